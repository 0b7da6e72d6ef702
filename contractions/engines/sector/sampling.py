"""The choice of a direction and a style, which depends on the lattice and the count alone.

So a seed gives the same samples with any memory and on any number of threads.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from contractions.engines.sector.costs import MAX_WIDTH
from contractions.engines.sector.kernel.processor import can_compile
from contractions.engines.sector.kernel.tables import GateTables, Tables, gate_entries
from contractions.engines.sector.row_samples import HalfRows, WholeRows
from contractions.engines.sector.sweep import Batch, Sweep
from contractions.engines.widening import TOO_WIDE, doubles_then_wide
from contractions.running.runner import Runner
from tn.lattice.net import Grid, Net
from tn.limits.memory import ALWAYS_AVAILABLE, available_memory, require_memory
from tn.numbers import Array
from tn.numbers.systems.doubles import REAL
from tn.numbers.systems.ring import Ring

# Whole rows are taken only while a tape has at most this many amplitudes.
_LONGEST_TAPE = 2**22
# For each entry of a gate and of a row's ends: the tables, and the copies that make them.
_TABLE_BYTES = 80


@dataclass(frozen=True, eq=False)
class SweepSampler:
    by_columns: bool
    style: WholeRows | HalfRows

    @classmethod
    def of(cls, grid: Net, count: int) -> SweepSampler | None:
        """The quickest, if any sweep takes this net."""
        if not (isinstance(grid, Grid) and grid.charges.ice_rule and can_compile()):
            return None
        found = []
        for by_columns, turned in enumerate((grid, grid.transposed())):
            if turned.geometry.periodic_columns or turned.geometry.columns > MAX_WIDTH:
                continue
            whole = WholeRows(sweep := Sweep(Batch.of(turned)), count)
            if sweep.columns == 1 or whole.columns.indices * sweep.columns <= _LONGEST_TAPE:
                found.append(cls(bool(by_columns), whole))
            if sweep.columns > 1:
                found.append(cls(bool(by_columns), HalfRows(sweep, count)))
        return min(found, key=lambda sampler: sampler.style.seconds, default=None)

    @property
    def least_seconds(self) -> float:
        return replace(self.style, count=1).seconds

    def require_memory(
        self, grid: Net, other_bytes: int, limit: int | None, subject: str, planes: int = 1
    ) -> None:
        other_bytes += self._table_bytes(grid, planes)
        # One state comes first, since even to schedule the sweep would keep a refusal waiting.
        state = 8 * planes * self.style.sweep.work(alternate=True)[1]
        require_memory(state + other_bytes, limit, subject)
        require_memory(self.style.least_bytes(planes) + other_bytes, limit, subject)

    def draw(
        self,
        grid: Net,
        rng: np.random.Generator,
        other_bytes: int,
        limit: int | None,
        runner: Runner,
    ) -> Array | None:
        """``state[sample, row, column, side]``, or None if Z is 0. No weight may be negative."""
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
                tables, rng, room - self._table_bytes(grid, tables.planes), runner
            )

        def wide() -> Array | None:
            self.require_memory(grid, other_bytes, limit, TOO_WIDE, planes=2)
            return in_ring(REAL.wide)

        if (entries := doubles_then_wide(lambda: in_ring(REAL), wide)) is None:
            return None
        edges = batch.weights.shape[3:]
        states = np.array(list(np.ndindex(edges)), dtype=np.min_scalar_type(-max(edges)))
        states = states[:, ::-1] if self.by_columns else states
        leftwards, rightwards = gate_entries(*edges[:2])
        entries[1::2] += len(leftwards)
        entries = entries.transpose((1, 2, 0) if self.by_columns else (1, 0, 2))
        return np.asarray(states[leftwards + rightwards].take(entries, axis=0))

    def _table_bytes(self, grid: Net, planes: int) -> int:
        sweep = self.style.sweep
        gates = (
            len(gate_entries(sweep.link_states, sweep.states)[0])
            * grid.weights[..., 0, 0, 0, 0].size
        )
        return int(gates + 2 * sweep.rows * sweep.terms * sweep.link_states) * planes * _TABLE_BYTES
