"""Homogeneous domain walls, swept to the middle, against the sweep of the whole lattice."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import flint

import vertexnet as vn
from benchmarks.counts import ICE, alternating_sign_matrices
from benchmarks.harness import Figure, benchmark, in_turns, require_close, require_equal
from contractions.engines.sector import by_rows

_COMPLEX = vn.SixVertex(1.1 + 0.1j, 0.9, 1.2 - 0.1j)


def in_full(call: Callable[[], Any]) -> Any:
    """The call, as it is made on a lattice that has no half turn."""
    with patch.object(by_rows, "half_turn_of", lambda _: None):
        return call()


def _gain(case: str, call: Callable[[], Any], turns: int, least: float) -> Figure:
    half, whole = in_turns([call, partial(in_full, call)], turns)
    detail = f"{half:.3f} s against {whole:.3f} s"
    return Figure(f"Half a sweep, {case}", whole / half, "×", least, detail=detail)


@benchmark
def half_turn() -> Iterator[Figure]:
    for n, least in (24, 1.5), (25, 1.3):
        wall = vn.domain_wall(n)
        raw = partial(vn.contract, _COMPLEX, wall, "sector", precision="double")
        require_close(raw().value, vn.formula(_COMPLEX, wall).value)
        yield _gain(f"N = {n}, complex doubles", raw, 7, least)
        exact = partial(vn.contract, ICE, wall, "sector")
        require_equal(exact().value, alternating_sign_matrices(n))
        yield _gain(f"N = {n}, exact count", exact, 4, least)
    for n in 18, 19:
        balls = partial(vn.contract, _COMPLEX, vn.domain_wall(n), "sector", precision=30)
        expected = vn.formula(_COMPLEX, vn.domain_wall(n), precision=30)
        require_equal(balls().ball.overlaps(expected.ball), True)
        yield _gain(f"N = {n}, 30 digits", balls, 2, 1.3)
    for n in 12, 13:
        model = vn.SixVertex(1, 1, flint.fmpz_poly([0, 1]))
        formal = partial(vn.contract, model, vn.domain_wall(n), "sector")
        require_equal(formal().value(1), alternating_sign_matrices(n).numerator)
        yield _gain(f"N = {n}, a polynomial in c", formal, 2, 1.3)
