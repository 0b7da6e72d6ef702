"""How far the sum on the true weights can be from that on free weights beside them.

Balls never show that a defect is zero, and where Z cancels a tiny one can matter. So the engine
takes exactly free weights W' at the midpoints, and bounds Z(W) - Z(W') from the distance δ between
the two at each vertex, by one of three arguments.

Terms that cannot cancel
    Each changes by the sum of the relative distances, and so does Z.
Any terms
    A vertex multiplies the 1-norm of a state by at most its largest column sum s, so the difference
    is at most ∏(s + δ) - ∏ s. This takes as many bits as the terms cancel, which is of order N².
One determinant
    Z(W') = det K, for a sparse K in which each vertex has m rows. A term of the difference replaces
    the rows of k vertices by unit rows, so it is Z(W') ∏ δ times a minor of K⁻¹. Hadamard's
    inequality bounds the sum of all by Z(W') (exp Σ δ γ^m - 1), with γ = 2 √V max |K⁻¹|. The
    entries of K⁻¹ belong to one path, so this takes bits of order N.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from operator import mul
from typing import Any, NamedTuple

from flint import arb

from contractions.engines.fermion.gates import Gate
from tn.lattice.net import Grid
from tn.numbers import Array, working_precision

_BITS = 32


class Nearby(NamedTuple):
    """Free weights for one vertex, and the sums of their distances and relative distances."""

    six: list[Any]
    distance: Any
    relative: Any


def nearby_free(balls: list[Any]) -> Nearby:
    """The defect is taken out of the largest product, where it changes a weight least."""
    kind = type(balls[0])
    six = [x.mid() if x != 0 else kind(0) for x in balls]
    products = [six[k] * six[k + 1] for k in (0, 2, 4)]
    sizes = [x.abs_upper() for x in products]
    if not (largest := max(sizes)).is_zero():
        k = sizes.index(largest)
        others = products[0] + products[1] if k == 2 else products[2] - products[1 - k]
        six[2 * k] = others / six[2 * k + 1]
    gaps = [(x - y).abs_upper() for x, y in zip(balls, six, strict=True)]
    ratios = (gap / x.abs_lower() for gap, x in zip(gaps, six, strict=True) if not gap.is_zero())
    return Nearby(six, sum(gaps), sum(ratios, arb(0)))


def without_cancellation(nearby: Sequence[Nearby], repeats: int, cancellation: float | None) -> Any:
    """Relative to |Z(W')|."""
    with working_precision(_BITS):
        drift = repeats * sum((x.relative for x in nearby), arb(0))
        return (
            (drift.expm1() * cancellation).upper()
            if cancellation and drift < 0.01
            else arb.pos_inf()
        )


def for_any_terms(nearby: Sequence[Nearby], repeats: int, grid: Grid) -> Any:
    with working_precision(_BITS):
        size, part = arb(1), arb(0)
        for six, distance, _ in nearby:
            a, full, down, across, turn_down, turn_left = (x.abs_upper() for x in six)
            norm = (
                max(a, full, (down + turn_left).upper(), (across + turn_down).upper()) + distance
            ).upper()
            size, part = size * norm, part + (0 if norm.is_zero() else distance / norm)
        vectors = (vector for group in grid.groups[1:] for vector in group.flat)
        sides = math.prod(sum(x.abs_upper() for x in vector) for vector in vectors)
        return (size**repeats * sides * part * repeats).upper()


def for_one_determinant(
    nearby: Sequence[Nearby], gates: Sequence[Gate], columns: int, inverse: Array, scales: Array
) -> tuple[Any, Any]:
    """Relative to |Z(W')|, and the factor by which that is larger for one weight's marginal."""
    with working_precision(_BITS):
        largest = max((x.abs_upper() for x in inverse.flat), default=arb(0))
        twist = max((x.abs_upper() for x in scales), default=arb(1))
        paths = _largest_path_sum(gates, columns)
        gamma = (
            2
            * arb(len(gates)).sqrt()
            * (paths + (len(inverse) * paths) ** 2 * largest * (1 + twist))
        )
        powers, total, marginal = [gamma**m for m in range(5)], arb(0), arb(0)
        for gate, (six, distance, _) in zip(gates, cycle(nearby), strict=False):
            gain = powers[len(gate.matrix)] / gate.scalar.abs_lower()
            total += distance * gain
            marginal += sum(x.abs_upper() for x in six) * gain
        return total.expm1().upper() if total < 1 else arb.pos_inf(), (1 + marginal).upper()


def _largest_path_sum(gates: Sequence[Gate], columns: int) -> Any:
    """A bound on the amplitude of one path, from any edge or border to any other."""
    one = largest = arb(1)
    down = [one] * columns
    for start in range(0, len(gates), columns):
        across = one
        for column in reversed(range(columns)):
            entering = down[column], across, one, one
            leaving = [
                max(one, sum(map(mul, map(abs, row), entering), arb(0)).upper())
                for row in gates[start + column].matrix.tolist()
            ]
            across, down[column], largest = leaving[0], leaving[1], max(largest, *leaving)
    return largest
