"""The marginal W ∂Z/∂W of each weight, from one sweep down and one back up."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from contractions.engines.seam import Cost, Outcome, Route, marginal_bytes
from contractions.engines.sector.costs import kernel_ring, sweep_roundings
from contractions.engines.sector.kernel.derivatives import (
    gate_marginals,
    narrow_bytes,
    narrow_marginals,
    summing_roundings,
    tape_bytes,
)
from contractions.engines.sector.kernel.schedule import narrow_schedule, split_schedule
from contractions.engines.sector.kernel.tables import GateTables, Tables, gate_entries
from contractions.engines.sector.route import by_rows, sector_routes
from contractions.engines.sector.sweep import Batch, Style, Sweep
from contractions.engines.widening import TOO_WIDE, doubles_then_wide
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Grid, Net
from tn.limits.host import thread_count
from tn.limits.memory import fits_in_memory, require_memory
from tn.numbers import working_precision

# The two sweeps take about as long as this many contractions.
_CONTRACTIONS = 6
# What Python adds to each pass of a split sweep, there and back.
_PASS_SECONDS = 1e-3
_STRIP_AMPLITUDES = 2**14
# For each plane and each entry of a gate in one row: its sums, by job and lane, and their copies.
_SUM_BYTES = 12_000


@dataclass(frozen=True, eq=False)
class SweepBothWays(Route):
    method: ClassVar[str] = "sector"

    by_columns: bool
    style: Style
    sweep: Sweep
    wide_bytes: int
    memory_limit: int | None

    def roundings(self) -> float:
        """The two directions together take a term once through the lattice."""
        sweep, split = self.sweep, self.style == "split"
        summing = summing_roundings(sweep) if split else sweep.work(alternate=False)[1]
        real = sweep_roundings(sweep, self.style) + summing + 4
        return real * (4 if self.arithmetic == "complex" else 1)

    def working_bits(self, grid: Net, bits: int) -> int:
        return bits

    def can_take(self, grid: Net) -> bool:
        return by_rows(grid) is not None

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        """Balls need the working precision that was planned for."""
        assert isinstance(grid, Grid)
        batch = Batch.of(grid.transposed() if self.by_columns else grid)
        split = self.style == "split"
        sweep, numbers = Sweep(batch), GateTables.of(batch, alternate=split)
        if not _reaches_bottom(sweep, split):
            return Outcome(grid.numbers.zeros(grid.vertices.shape, grid.weights))
        drive = gate_marginals if split else narrow_marginals
        ring = grid.numbers.ring(grid.weights)
        assert ring is not None

        def wide() -> Any:
            require_memory(self.wide_bytes, self.memory_limit, TOO_WIDE)
            return drive(sweep, Tables.of(numbers, ring.wide), runner)

        found = doubles_then_wide(lambda: drive(sweep, Tables.of(numbers, ring), runner), wide)
        edges = batch.weights.shape[3:]
        shape = sweep.rows, sweep.columns, math.prod(edges)
        marginals = grid.numbers.zeros(shape, grid.weights)
        directions = gate_entries(*edges[:2])[: 1 + split]
        for first, entries in enumerate(directions):
            marginals[first :: len(directions), :, entries] = found[first :: len(directions)]
        axes = (1, 0, 5, 4, 3, 2) if self.by_columns else range(6)
        row, column = np.indices((*shape[:2], 1, 1, 1, 1), sparse=True)[:2]
        entry = np.arange(shape[2]).reshape(1, 1, *edges)
        return Outcome(marginals[tuple(index.transpose(axes) for index in (row, column, entry))])


def sweeps_both_ways(
    grid: Grid, memory_limit: int | None = None, bits: int = 0
) -> list[SweepBothWays]:
    """The directions in which the compiled kernel can take this grid, if it is worth compiling.

    Balls must be prepared, and need the ``bits`` that they will be run with.
    """
    if grid.numbers.exact or not grid.charges.ice_rule:
        return []
    with working_precision(bits) if bits else nullcontext():
        ring = kernel_ring(grid)
    if ring is None:
        return []
    found = []
    for route in sector_routes(grid, bits=bits):
        turned = grid.transposed() if route.by_columns else grid
        if route.in_kernel and not turned.geometry.periodic_columns:
            sweep, split = Sweep(Batch.of(turned)), route.style == "split"
            if not split and not _is_strip(sweep):
                continue
            seconds = _CONTRACTIONS * route.cost.seconds + split * sweep.rows * _PASS_SECONDS
            planes = (len(x.zero) for x in (ring, ring.wide))
            peak, wide = (_peak_bytes(grid, sweep, split, x, memory_limit) for x in planes)
            cost = Cost(0, 0, peak, seconds)
            how = route.by_columns, route.style, sweep, wide, memory_limit
            found.append(SweepBothWays(route.name, grid.geometry, grid.arithmetic, cost, *how))
    return found


def _is_strip(sweep: Sweep) -> bool:
    """Otherwise a narrow sweep gains nothing, and even its schedule takes long."""
    return sweep.work(alternate=False)[1] <= _STRIP_AMPLITUDES and sweep.rows > sweep.columns


def _reaches_bottom(sweep: Sweep, split: bool) -> bool:
    if split:
        return any(group.writes for group in split_schedule(sweep)[-1].groups)
    return bool(narrow_schedule(sweep)[3])


def _peak_bytes(
    grid: Grid, sweep: Sweep, split: bool, planes: int, memory_limit: int | None
) -> int:
    if not split:
        return narrow_bytes(sweep, planes) + planes * marginal_bytes(grid)
    least = 8 * planes * (sweep.work(alternate=True)[0] // sweep.columns) + marginal_bytes(grid)
    if not fits_in_memory(least, memory_limit):
        return least  # even to schedule the sweep would keep the refusal waiting
    sums = sweep.columns * len(gate_entries(sweep.link_states, sweep.states)[0]) * _SUM_BYTES
    return tape_bytes(sweep, planes, thread_count()) + planes * sums + marginal_bytes(grid)
