"""Exact counts: speed against quimb, the published lists in full, and terms past their ends."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import flint

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, best_time, require_close, require_equal
from benchmarks.problems import quimb_along
from contractions.engines.sector.by_rows import RowSchedule
from contractions.engines.sector.route import SectorRoute
from tests.reference import TORUS_ICE, ice_mask
from tn.lattice.building import build_grid

ICE = vn.SixVertex(1, 1, 1)
SPIN_ONE = vn.Model(ice_mask(3, 3))


def alternating_sign_matrices(n: int) -> Fraction:
    terms = (Fraction(math.factorial(3 * k + 1), math.factorial(n + k)) for k in range(n))
    return math.prod(terms, start=Fraction(1))


@benchmark
def exact_domain_walls() -> Iterator[Figure]:
    lattice = vn.domain_wall(16)
    vn.contract(ICE, lattice)
    ours, result = best_time(partial(vn.contract, ICE, lattice), 20)
    theirs, value = best_time(quimb_along(ICE, lattice), 2)
    require_equal(result.value, value)
    detail = f"{1000 * ours:.1f} ms against {theirs:.2f} s"
    yield Figure("Exact count, N = 16: against quimb", theirs / ours, "×", 100, detail=detail)

    seconds, result = best_time(partial(vn.contract, ICE, vn.domain_wall(24)), 2)
    require_equal(result.value, alternating_sign_matrices(24))
    yield Figure("Exact count, N = 24", seconds, "s", detail=str(result))

    model = vn.SixVertex(1, 1, flint.fmpz_poly([0, 1]))
    seconds, result = best_time(partial(vn.contract, model, vn.domain_wall(12)))
    require_equal(result.value(1), alternating_sign_matrices(12).numerator)
    yield Figure("Generating function in c, N = 12", seconds, "s", at_most=5)


@benchmark
def published_tori() -> Iterator[Figure]:
    for n in 12, 13, 14:  # the tests have the smaller ones
        seconds, result = best_time(partial(vn.contract, ICE, vn.Lattice(n, n, periodic="both")), 1)
        require_equal(result.value, TORUS_ICE[n - 1])
        yield Figure(f"Exact torus, n = {n}", seconds, "s", detail=str(result))


@benchmark
def further_terms() -> Iterator[Figure]:
    for n in range(7, 13):
        lattice = vn.Lattice(n, n, left=0, right=2, top=0, bottom=2)
        seconds, result = best_time(partial(vn.contract, SPIN_ONE, lattice), 1)
        require_equal(result.value, vn.contract(SPIN_ONE, lattice, method="path").value)
        yield Figure(f"Exact spin-1 domain wall, n = {n}", seconds, "s", detail=str(result))


def _without_symmetry(model: vn.Model, n: int) -> tuple[float, Any]:
    """The sweep from every starting state, which is all that the first release had."""
    grid, finish = build_grid(model, vn.Lattice(n, n, periodic="both")).prepared()
    route = SectorRoute.of(grid, RowSchedule.of(grid, False, False, "narrow"), None, 0)
    seconds, outcome = best_time(partial(route.run, grid), 1)
    return seconds, finish(outcome.value)


@benchmark
def symmetric_tori() -> Iterator[Figure]:
    def count(n: int, repeats: int = 1) -> tuple[float, vn.Result]:
        return best_time(partial(vn.contract, ICE, vn.Lattice(n, n, periodic="both")), repeats)

    (ours, result), (theirs, value) = count(15, 3), _without_symmetry(ICE, 15)
    require_equal(result.value, value)
    detail = f"{ours:.2f} s against {theirs:.0f} s: {value}"
    yield Figure("Exact torus, n = 15: against no symmetry", theirs / ours, "×", 15, detail=detail)

    seconds, result = count(16)
    residue = _without_symmetry(vn.SixVertex(flint.nmod(1, 2**31 - 1), 1, 1), 16)[1]
    require_equal(residue, result.value)
    yield Figure("Exact torus, n = 16", seconds, "s", detail=f"{result.value}")

    seconds, result = count(17)
    doubles = vn.contract(ICE, vn.Lattice(17, 17, periodic="both"), precision="double")
    require_close(float(result), doubles.value, 1e-13)
    yield Figure("Exact torus, n = 17", seconds, "s", detail=f"{result.value}")
