"""Probabilities as a calculation that can be checked: each is a marginal over Z."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from contractions.checking.doubles import Accuracy, Calculation
from contractions.running.runner import Runner
from contractions.sources.rounded import RoundedWeights
from tn.lattice.net import Net
from tn.numbers import Array, Scaled, relative_width, working_precision

EDGES = (2, 3, 4, 5)
# A ratio has the error of a marginal and that of Z, and a little for their product.
_BOTH_ERRORS = 2.1


@dataclass(frozen=True)
class Ratios(Calculation):
    """``run`` gives `normalised` marginals, and the sums in balls are as from `with_total`.

    An error is relative to the largest entry of its vertex. Zeros throughout stand for Z = 0.
    """

    is_sum: bool = False
    insisting: ClassVar[str] = ""

    def accuracy(self, value: Scaled, weights: RoundedWeights, runner: Runner) -> Accuracy:
        if (
            not value.mantissa.any()
            and not self.run(weights.grid.map(np.abs), runner).mantissa.any()
        ):
            return Accuracy(0.0, not weights.in_doubles_only)
        return super().accuracy(value, weights, runner)

    def from_sums(self, balls: Array) -> Array:
        """Z alone, if it may be zero."""
        total = _total(balls)
        with working_precision(128):
            return np.asarray([total] if total.contains(0) else balls[:, :-1] / total)

    def width(self, balls: Array) -> float:
        if (total := _total(balls)).contains(0):
            return 0.0 if total.is_zero() else math.inf
        return max(map(relative_width, self.from_sums(balls)))

    def difference(self, other: Scaled, value: Scaled) -> float:
        if not value.mantissa.any():
            return math.inf
        found, expected = other.to_double(), value.to_double()
        edges = EDGES if expected.ndim > 2 else 1  # `from_sums` has one axis for them
        gaps = np.abs(found - expected).max(axis=edges) / np.abs(expected).max(axis=edges)
        return float(gaps.max())

    def _free_bound(self, grid: Net) -> float | None:
        cancellation = super()._free_bound(grid)
        return cancellation and _BOTH_ERRORS * cancellation


def _total(balls: Array) -> Any:
    return min(balls[:, -1], key=lambda ball: ball.rad() if ball.is_finite() else math.inf)


def normalised(marginals: Scaled) -> Scaled:
    """Divide by the sum at each vertex. If one of those is zero, so is every entry."""
    top = marginals.exponent.max(axis=EDGES, keepdims=True)
    values = Scaled(marginals.mantissa, marginals.exponent - top).to_double()
    totals = values.sum(axis=EDGES, keepdims=True)
    if not totals.all():
        return Scaled.of(np.zeros_like(values))
    divisors = Scaled.of(totals)
    return Scaled.of(values / divisors.mantissa, -divisors.exponent)


def with_total(marginals: Array) -> Array:
    """``[vertex, entry]``, with Z as a last entry of each."""
    table = marginals.reshape(math.prod(marginals.shape[:2]), -1)
    return np.column_stack([table, table.sum(axis=1)])
