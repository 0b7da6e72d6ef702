"""One batch of rectangles through a sweep, row by row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

from contractions.engines.sector.half_turn import run_half, upper_batch
from contractions.engines.sector.kernel.run import run_narrow, run_split
from contractions.engines.sector.kernel.tables import GateTables, Tables
from contractions.engines.sector.plain import Watch, sweep_half_plainly, sweep_plainly
from contractions.engines.sector.rings import Sweeper, crude_bits, run_sweep
from contractions.engines.sector.sweep import Batch, Style, Sweep
from contractions.engines.sector.symmetry import HalfTurn, UpperHalf
from contractions.running.runner import QUIET, Runner
from tn.numbers import Array
from tn.numbers.systems.ring import Ring
from tn.numbers.systems.system import NumberSystem

Drive: TypeAlias = Callable[[Sweep, Tables, Runner], Any]
_RUN: dict[Style, Drive] = {"narrow": run_narrow, "split": run_split}


def evaluate(
    batch: Batch,
    style: Style,
    runner: Runner = QUIET,
    allow_wide: Callable[[], None] = lambda: None,
    watch: Watch | None = None,
    drive: Drive | None = None,
    turn: HalfTurn | None = None,
) -> Any:
    """``value[output, lattice]``, as from `run_sweep`. A compiled style needs a ring.

    ``drive`` takes the place of the style's own way through the kernel. With a ``turn`` that
    leaves the batch's one lattice as it is, a plain or a split sweep stops at the middle.
    """
    if (sweep := Sweep(batch)).vanishes:
        return batch.numbers.zeros((sweep.outputs, len(batch)), batch.weights)
    sweeper = _ByRows(batch, sweep, style, watch, drive)
    if turn:
        sweeper = _ByHalf(batch, UpperHalf(batch, turn), style, watch, drive)
    return run_sweep(sweeper, style != "plain", runner, allow_wide)


@dataclass(frozen=True, eq=False)
class _ByRows(Sweeper):
    batch: Batch
    sweep: Sweep
    style: Style
    watch: Watch | None
    drive: Drive | None

    @property
    def numbers(self) -> NumberSystem:
        return self.batch.numbers

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.batch.arrays

    @property
    def has_free_lanes(self) -> bool:
        return self.style == "narrow" and len(self.batch) == 1

    def map(self, function: Callable[[Array], Array], numbers: NumberSystem | None = None) -> Self:
        return replace(self, batch=self.batch.map(function, numbers), watch=None)

    def crude_bits(self) -> float:
        return crude_bits(self.batch)

    def plainly(self, runner: Runner = QUIET) -> Array:
        return sweep_plainly(self.batch, self.sweep, runner, self.watch)

    def in_ring(self, ring: Ring, runner: Runner) -> Any:
        return (self.drive or _RUN[self.style])(
            self.sweep, Tables.of(self._gate_tables, ring), runner
        )

    @cached_property
    def _gate_tables(self) -> GateTables:
        return GateTables.of(self.batch, alternate=self.style == "split")


@dataclass(frozen=True, eq=False)
class _ByHalf(_ByRows):
    sweep: UpperHalf

    def plainly(self, runner: Runner = QUIET) -> Array:
        return sweep_half_plainly(self.batch, self.sweep, runner, self.watch)

    def in_ring(self, ring: Ring, runner: Runner) -> Any:
        return run_half(self.batch, self.sweep, Tables.of(self._gate_tables, ring), runner)

    @cached_property
    def _gate_tables(self) -> GateTables:
        return GateTables.of(upper_batch(self.batch, self.sweep), alternate=True)
