"""A net's numbers on their way through the stages."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contractions.engines.sector.fronts.compiled import sweep_in_ring
from contractions.engines.sector.fronts.costs import staging_of
from contractions.engines.sector.fronts.flows import Flows
from contractions.engines.sector.fronts.plain import sweep_plainly
from contractions.engines.sector.fronts.schedule import Schedule, schedule_of
from contractions.engines.sector.fronts.stages import Course
from contractions.engines.sector.rings import Sweeper
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Net
from tn.numbers import Array
from tn.numbers.systems.ring import Ring
from tn.numbers.systems.system import NumberSystem


@dataclass(frozen=True, eq=False)
class FrontSweeper(Sweeper):
    """The ``flows`` are those of the numbers that it began with, before any `map`."""

    net: Net
    flows: Flows
    course: Course

    @property
    def numbers(self) -> NumberSystem:
        return self.net.numbers

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.net.arrays

    @property
    def schedule(self) -> Schedule:
        return schedule_of(staging_of(self.flows, self.course))

    def map(
        self, function: Callable[[Array], Array], numbers: NumberSystem | None = None
    ) -> FrontSweeper:
        return replace(self, net=self.net.map(function, numbers))

    def crude_bits(self) -> float:
        sums = ((x.repeats, np.abs(x.flat).sum(axis=1).tolist()) for x in self.net.groups)
        return 1 + math.fsum(n * math.log2(max(total, 1)) for n, totals in sums for total in totals)

    def plainly(self, runner: Runner = QUIET) -> Array:
        state = sweep_plainly(self.schedule, self.net.tensors(), runner)
        values = np.zeros((math.prod(self.net.geometry.open_shape), 1), dtype=state.dtype)
        values[self.schedule.places_in_result(), 0] = state
        return values

    def in_ring(self, ring: Ring, runner: Runner) -> Any:
        state, exponent = sweep_in_ring(self.schedule, self.net.tensors(), ring, runner)
        outputs = math.prod(self.net.geometry.open_shape)
        values = np.tile(np.reshape(ring.zero, (-1, 1, 1)), (outputs, 1))
        values[:, self.schedule.places_in_result(), 0] = state.T
        return ring.numbers(values, exponent)
