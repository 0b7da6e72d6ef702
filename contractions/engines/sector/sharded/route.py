"""A split sweep that fits in no one process, as a route over a cluster."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

from contractions.engines.seam import Outcome, PlanStep, Route
from contractions.engines.sector.batch import Batch
from contractions.engines.sector.evaluate import evaluate
from contractions.engines.sector.rates import kernel_ring, rates_of
from contractions.engines.sector.sharded.crew import Crew, too_few
from contractions.engines.sector.sharded.driver import run_sharded
from contractions.engines.sector.sharded.load import load_of, page_bytes
from contractions.engines.sector.sweep import Sweep
from contractions.engines.settings import Settings
from contractions.running.runner import QUIET, Runner
from tn.errors import TooLargeError
from tn.lattice.net import Grid, Net

# Measured between processes of one machine: the seconds of a byte for the worker that sends it, and
# of one task for the scheduler. A local sweep's are those of two cores.
_BYTE_SECONDS, _TASK_SECONDS, _LOCAL_CORES = 1.8e-9, 2.5e-3, 2
# The caller holds no more than the weights, which it has already.
_CALLER_BYTES = 1


@dataclass(frozen=True, eq=False)
class ShardedRoute(Route):
    """It has the arithmetic of the ``local`` route, and so its bits and its record.

    Its ``cost.peak_bytes`` are each worker's. It looks at the workers again whenever it runs.
    """

    method: ClassVar[str] = "sector"

    local: Route = field(repr=False)
    by_columns: bool
    memory_limit: int | None

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        assert isinstance(grid, Grid)
        if kernel_ring(grid) is None:
            raise TooLargeError("these numbers are too long for the kernel, and so for a cluster")
        batch = Batch.of(grid.transposed() if self.by_columns else grid)
        drive = partial(run_sharded, self.memory_limit)
        return Outcome(evaluate(batch, "split", runner.keeping_tasks(), drive=drive)[0, 0, ...])

    def steps(self) -> Iterable[PlanStep]:
        return self.local.steps()

    def record(self) -> dict[str, Any]:
        return self.local.record()

    def working_bits(self, grid: Net, bits: int) -> int:
        return self.local.working_bits(grid, bits)

    @property
    def in_kernel(self) -> bool:
        return True

    def roundings(self) -> float:
        return self.local.roundings()

    def can_take(self, grid: Net) -> bool:
        return self.local.can_take(grid)

    def holds_for(self, grid: Net) -> bool:
        return self.local.holds_for(grid)


def sharded(local: Route, grid: Grid, settings: Settings) -> ShardedRoute | str | None:
    """The route over the workers of the settings, or why they are too few, if it is for them."""
    record, geometry = local.record(), grid.geometry
    if not settings.workers or record.get("style") != "split" or geometry.open_edges:
        return None
    if "half_turn" in record:  # the pairing needs the whole state in one place
        return None
    turned = grid.transposed() if record["by_columns"] else grid
    if turned.geometry.periodic_columns or (ring := rates_of(grid, settings.bits).ring) is None:
        return None
    sweep, planes = Sweep(Batch.of(turned)), len(ring.zero)
    if not (crew := Crew.of(settings.workers, settings.memory_limit)).fits(sweep, planes):
        return too_few(crew, sweep, planes)
    load, (peak, each_round) = load_of(sweep, crew.size), crew.footprint(sweep, planes)
    exchanged = load.exchanged * page_bytes(planes)
    rounds = len(load.moving) + sum(load.moving) * page_bytes(planes) / each_round
    seconds = local.cost.seconds * _LOCAL_CORES / (crew.size * crew.threads)
    seconds += exchanged * _BYTE_SECONDS / crew.size + rounds * crew.size**2 * _TASK_SECONDS
    cost = replace(
        local.cost,
        peak_bytes=peak,
        seconds=seconds,
        least_bytes=_CALLER_BYTES,
        workers=crew.size,
        exchanged_bytes=exchanged,
    )
    name, how = f"{local.name}, sharded", (local, record["by_columns"], settings.memory_limit)
    return ShardedRoute(name, geometry, local.arithmetic, cost, *how)
