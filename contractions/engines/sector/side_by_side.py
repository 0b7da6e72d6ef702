"""Lattices of one shape in the lanes of a narrow sweep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from contractions.engines.seam import BatchRoute, Cost
from contractions.engines.sector.by_rows import evaluate, single_sweeps
from contractions.engines.sector.costs import compiled_cost, sweep_roundings
from contractions.engines.sector.kernel.processor import can_compile
from contractions.engines.sector.sweep import Batch, Sweep, oriented
from contractions.running.runner import Runner
from tn.lattice.net import Grid, Net
from tn.numbers import Array, Scaled
from tn.numbers.systems.doubles import COMPLEX


@dataclass(frozen=True, eq=False)
class SideBySide(BatchRoute):
    method: ClassVar[str] = "sector"

    by_columns: bool
    sweep: Sweep

    def roundings(self) -> int:
        """For complex weights, which any of the lattices may have."""
        return 4 * sweep_roundings(self.sweep, "narrow")

    def record(self) -> dict[str, Any]:
        return {"by_columns": self.by_columns}

    def values(self, grid: Net, weights: Array, runner: Runner) -> Scaled:
        grid = oriented(grid, self.by_columns)
        weights = weights.transpose(0, 2, 1, 6, 5, 4, 3) if self.by_columns else weights
        dtype = np.result_type(weights, grid.weights)
        batch = replace(Batch.of(grid), weights=weights).map(lambda x: x.astype(dtype, copy=False))
        values = evaluate(batch, "narrow", runner)
        assert isinstance(values, Scaled)
        return values[0]


def side_by_side(grid: Grid, lattices: int) -> Iterator[SideBySide]:
    """Each is costed with an exponent for each amplitude, which any lattice might need."""
    if not grid.numbers.in_doubles or grid.geometry.open_edges or not can_compile():
        return
    for by_columns, sweep in single_sweeps(grid):
        seconds, peak = compiled_cost(sweep, COMPLEX.wide, "narrow", lattices)
        problem = grid.geometry, grid.arithmetic, Cost(0, 0, peak, seconds)
        yield SideBySide("side by side", *problem, by_columns, sweep)
