"""Repeating a calculation in balls until it has the digits of a checked double.

A sum that is zero leaves a ball about zero at every precision. If the weights are binary fractions,
so is the sum, and a ball that is narrow enough proves it. Otherwise nothing does, and the search
stops far below the smallest term, with the ball as all that is known.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb

from contractions.running.runner import Runner
from tn.errors import PrecisionError, TooLargeError
from tn.lattice.net import Net
from tn.numbers import (
    UNIT_ROUNDOFF,
    Array,
    elementwise,
    is_ball,
    log2_abs,
    relative_width,
    working_precision,
)

FIRST_BITS, _MOST_BITS = 128, 2**17
# Below the smallest term a sum is taken to be zero, and is followed only while that is quick, for
# up to so many bits for each vertex: enough for every weight to cancel to its last bit.
_BELOW_TERMS, BITS_PER_VERTEX, ZERO_SECONDS = 256, 64, 5.0
# Otherwise an attempt may take this long, or so many times the run in doubles.
_PATIENT_SECONDS, _PATIENT_RUNS = 600.0, 300
# Of computing one vertex's weights in balls.
_VERTEX_SECONDS = 1e-4
TOO_LONG = "more digits would take too long"


class TooLongError(Exception):
    """An attempt is predicted to take more than the seconds that it was given."""


# Balls for a prepared grid of balls, within so many seconds, at the working precision.
Enclose: TypeAlias = Callable[[Net, float, Runner], Array]


class Enclosure(NamedTuple):
    """The narrowest balls that were found, if any, and why the search ended too soon, if it did.

    ``negligible`` says that they all lie about zero, far below any term, and ``bits`` is the
    precision that met the target.
    """

    balls: Array | None
    obstacle: str | None = None
    negligible: bool = False
    bits: int = 0


def enclose_to(
    target: float,
    in_balls: Callable[[], Net],
    vertices: int,
    enclose: Enclose,
    seconds_in_doubles: float,
    runner: Runner,
    width_of: Callable[[Array], float] | None = None,
    first_bits: int = 0,
) -> Enclosure:
    """Raise the precision until the width, by default `relative_width`, is below the target."""
    found, bits = Enclosure(None), first_bits or FIRST_BITS
    patience, widest = max(_PATIENT_SECONDS, _PATIENT_RUNS * seconds_in_doubles), math.inf
    while bits <= _MOST_BITS:
        seconds = (ZERO_SECONDS if found.negligible else patience) - vertices * _VERTEX_SECONDS
        stage = runner.stage(f"{bits} bits", f"{math.floor(bits * math.log10(2))} digits")
        try:
            if seconds < 0:
                raise TooLongError
            with working_precision(bits):
                grid = in_balls()
                balls = snapped_to_zero(enclose(grid.prepared()[0], seconds, stage), grid)
        except PrecisionError as error:
            return found._replace(obstacle=str(error))
        except TooLargeError:
            return found._replace(obstacle="more digits would not fit in memory")
        except TooLongError:
            break
        if (width := (width_of or relative_width)(balls)) <= target:
            return Enclosure(balls, bits=bits)
        radius = max(log2_abs(ball.rad()) if ball.is_finite() else math.inf for ball in balls.flat)
        if abs(radius - widest) < 1:
            return Enclosure(
                balls,
                "more digits do not help, as a parameter is a wide ball or lies on a branch cut",
            )
        depth = grid.log2_smallest_term() - radius if width == math.inf else -math.inf
        found = Enclosure(balls, negligible=depth > _BELOW_TERMS)
        if depth > _BELOW_TERMS + BITS_PER_VERTEX * vertices and _log2_quantum(grid) is None:
            return found._replace(obstacle="no precision can prove a zero")
        missing = math.ceil(math.log2(width / UNIT_ROUNDOFF)) + 8 if width < 1 else bits
        widest, bits = radius, bits + missing
    return found._replace(obstacle=TOO_LONG)


def snapped_to_zero(balls: Any, grid: Net) -> Array:
    """The sums on this grid, with an exact zero for each that is proved to be one."""
    balls = elementwise(lambda x: x if is_ball(x) else arb(x), np.asarray(balls, dtype=object))
    doubtful = any(ball.contains(0) and not ball.is_zero() for ball in balls.flat)
    if doubtful and (quantum := _log2_quantum(grid)) is not None:
        bound = arb(2) ** (quantum - 1)
        balls = elementwise(lambda x: type(x)(0) if x.abs_upper() < bound else x, balls)
    return np.asarray(balls)


def _log2_quantum(grid: Net) -> int | None:
    """If every number is a binary fraction, the power of two of which each term is a multiple."""
    total = 0
    for group in grid.groups:
        for tensor in group.flat:
            parts = [part for ball in tensor for part in (ball.real, ball.imag)]
            if not all(part.is_exact() for part in parts):
                return None
            exponents = (int(part.man_exp()[1]) for part in parts if not part.is_zero())
            total += group.repeats * min(exponents, default=0)
    return total
