"""The choice of a direction and a style, which depends on the lattice and the count alone.

So a seed gives the same samples with any memory and on any number of threads.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from contractions.engines.seam import Cost, Draws, Outcome, Route
from contractions.engines.sector.costs import MAX_WIDTH
from contractions.engines.sector.kernel.processor import can_compile
from contractions.engines.sector.kernel.tables import GateTables, Tables, gate_entries
from contractions.engines.sector.route import by_rows
from contractions.engines.sector.row_samples import HalfRows, WholeRows
from contractions.engines.sector.sweep import Batch, Sweep
from contractions.engines.widening import TOO_WIDE, doubles_then_wide
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Grid, Net
from tn.limits.memory import ALWAYS_AVAILABLE, available_memory, fits_in_memory, require_memory
from tn.numbers import Array
from tn.numbers.systems.doubles import REAL
from tn.numbers.systems.ring import Ring

# Whole rows are taken only while a tape has at most this many amplitudes.
_LONGEST_TAPE = 2**22
# For each entry of a gate and of a row's ends: the tables, and the copies that make them.
_TABLE_BYTES = 80


@dataclass(frozen=True, eq=False)
class SweepSampler(Route):
    method: ClassVar[str] = "sector"

    by_columns: bool
    style: WholeRows | HalfRows
    draws: Draws
    memory_limit: int | None

    @classmethod
    def of(cls, grid: Grid, draws: Draws, limit: int | None) -> SweepSampler | None:
        """The quickest, if any sweep takes this rectangle. Its time is that of one sample."""
        if not can_compile():
            return None
        count = draws.number
        found: list[tuple[bool, WholeRows | HalfRows]] = []
        for by_columns, turned in enumerate((grid, grid.transposed())):
            if turned.geometry.periodic_columns or turned.geometry.columns > MAX_WIDTH:
                continue
            whole = WholeRows(sweep := Sweep(Batch.of(turned)), count)
            if sweep.columns == 1 or whole.columns.indices * sweep.columns <= _LONGEST_TAPE:
                found.append((bool(by_columns), whole))
            if sweep.columns > 1:
                found.append((bool(by_columns), HalfRows(sweep, count)))
        if not found:
            return None
        across, style = min(found, key=lambda way: way[1].seconds)
        peak = _least_bytes(grid, style, 1, draws, limit)
        cost = Cost(0, 0, peak, replace(style, count=1).seconds)
        return cls("sweep", grid.geometry, grid.arithmetic, cost, across, style, draws, limit)

    def can_take(self, grid: Net) -> bool:
        return by_rows(grid) is not None

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        limit, (count, rng, other_bytes) = self.memory_limit, self.draws
        assert isinstance(grid, Grid)
        batch = Batch.of(grid.transposed() if self.by_columns else grid)
        numbers = GateTables.of(batch, alternate=True)
        # Keeping more states only saves time, so it leaves half of the free memory to others.
        spare = limit if limit and limit <= ALWAYS_AVAILABLE else available_memory() // 2
        room = min(spare, limit or spare) - other_bytes

        def in_ring(ring: Ring) -> Array | None:
            """A ring is found too narrow on the way down, before any random number is taken."""
            tables = Tables.of(numbers, ring)
            return self.style.draw(
                tables, rng, room - _table_bytes(grid, self.style.sweep, tables.planes), runner
            )

        def wide() -> Array | None:
            require_memory(_least_bytes(grid, self.style, 2, self.draws, limit), limit, TOO_WIDE)
            return in_ring(REAL.wide)

        if (entries := doubles_then_wide(lambda: in_ring(REAL), wide)) is None:
            return Outcome(None)
        edges = batch.weights.shape[3:]
        states = np.array(list(np.ndindex(edges)), dtype=np.min_scalar_type(-max(edges)))
        states = states[:, ::-1] if self.by_columns else states
        leftwards, rightwards = gate_entries(*edges[:2])
        entries[1::2] += len(leftwards)
        entries = entries.transpose((1, 2, 0) if self.by_columns else (1, 0, 2))
        return Outcome(states[leftwards + rightwards].take(entries, axis=0).reshape(count, -1, 4))


def _least_bytes(
    grid: Net, style: WholeRows | HalfRows, planes: int, draws: Draws, limit: int | None
) -> int:
    others = draws.kept_bytes + _table_bytes(grid, style.sweep, planes)
    # One state comes first, since even to schedule the sweep would keep a refusal waiting.
    state = 8 * planes * style.sweep.work(alternate=True)[1]
    return others + (style.least_bytes(planes) if fits_in_memory(state + others, limit) else state)


def _table_bytes(grid: Net, sweep: Sweep, planes: int) -> int:
    entries = len(gate_entries(sweep.link_states, sweep.states)[0])
    gates = entries * grid.weights[..., 0, 0, 0, 0].size
    return int(gates + 2 * sweep.rows * sweep.terms * sweep.link_states) * planes * _TABLE_BYTES
