"""Lattices of one shape in the lanes of a narrow sweep."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from contractions.engines.sector.costs import MAX_WIDTH, compiled_cost, sweep_roundings
from contractions.engines.sector.evaluate import evaluate
from contractions.engines.sector.kernel.processor import can_compile
from contractions.engines.sector.sweep import Batch, Sweep
from contractions.running.runner import Runner
from tn.lattice.net import Grid
from tn.limits.memory import fits_in_memory
from tn.numbers import Array, Scaled
from tn.numbers.systems.doubles import COMPLEX


@dataclass(frozen=True, eq=False)
class SideBySide:
    """One lattice, turned the cheaper way, whose boundaries all the others share."""

    batch: Batch
    by_columns: bool

    @classmethod
    def of(cls, grid: Grid, by_columns: bool) -> SideBySide:
        return cls(Batch.of(grid.transposed() if by_columns else grid), by_columns)

    def cost(self, lattices: int) -> tuple[float, int]:
        """Seconds and bytes, with an exponent for each amplitude, which any lattice might need."""
        return compiled_cost(Sweep(self.batch), COMPLEX.wide, "narrow", lattices)

    def roundings(self) -> int:
        """As `Route.roundings`, for complex weights."""
        return 4 * sweep_roundings(Sweep(self.batch), "narrow")

    def run(self, weights: Array, runner: Runner) -> list[Scaled]:
        values = self.values(weights, runner)
        return [values[lattice, ...] for lattice in range(len(weights))]

    def values(self, weights: Array, runner: Runner) -> Scaled:
        """The values for ``W[lattice, row, column, left, bottom, right, top]``."""
        if self.by_columns:
            weights = weights.transpose(0, 2, 1, 6, 5, 4, 3)
        dtype = np.result_type(weights, self.batch.weights)
        batch = replace(self.batch, weights=weights).map(
            lambda array: array.astype(dtype, copy=False)
        )
        values = evaluate(batch, "narrow", runner)
        assert isinstance(values, Scaled)
        return values[0]


def plan_side_by_side(
    grid: Grid, lattices: int, seconds_each: float, memory_limit: int | None
) -> SideBySide | None:
    """A plan for so many lattices at a time, if one beats ``seconds_each`` and fits."""
    if not grid.numbers.in_doubles or grid.geometry.open_edges or not grid.charges.ice_rule:
        return None
    if not can_compile():
        return None
    best, least = None, lattices * seconds_each
    for by_columns, turned in enumerate((grid, grid.transposed())):
        if turned.geometry.periodic_columns or turned.geometry.columns > MAX_WIDTH:
            continue
        plan = SideBySide(Batch.of(turned), bool(by_columns))
        seconds, peak = plan.cost(lattices)
        if seconds < least and fits_in_memory(peak, memory_limit):
            best, least = plan, seconds
    return best
