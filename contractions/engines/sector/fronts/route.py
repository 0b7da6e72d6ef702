"""A sweep of any front as a route of the sector engine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from flint import ctx

from contractions.engines.line_steps import line_steps
from contractions.engines.seam import Cost, Outcome, PlanStep, Route
from contractions.engines.sector.costs import (
    TINY_UPDATES,
    NumberCosts,
    growth_in,
    kernel_ring,
    rates_at,
    rates_of,
    ring_of,
)
from contractions.engines.sector.fronts.costs import best_course, front_cost, work_of
from contractions.engines.sector.fronts.run import FrontSweeper
from contractions.engines.sector.fronts.stages import (
    ChargeStructure,
    Course,
    staging_of,
    structure_of,
    supports_of,
)
from contractions.engines.sector.rings import run_sweep
from contractions.engines.widening import TOO_WIDE
from contractions.running.runner import QUIET, Runner
from tn.lattice.conservation import MOST_SWEPT_TENSORS, mostly_conserves
from tn.lattice.net import Grid, Net
from tn.limits.memory import require_memory
from tn.numbers import Scaled, working_precision
from tn.weights.charges import free_charges

# In a larger tensor, merely to look for charges would take seconds.
_MOST_ENTRIES, _MOST_STATES = 2**16, 128


@dataclass(frozen=True, eq=False)
class FrontRoute(Route):
    """The ``structure`` are those that it was costed for."""

    method: ClassVar[str] = "sector"

    structure: ChargeStructure = field(repr=False)
    course: Course = field(repr=False)
    compiled: bool
    memory_limit: int | None
    amplitude_bytes: int

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        """Its zeros may not be those that were planned for, nor its precision."""
        self.require_shape(grid)
        structure, shape = structure_of(grid), grid.geometry.open_shape
        if structure.vanishes or (staging := staging_of(structure, self.course)).vanishes:
            return Outcome(grid.numbers.zeros(shape, grid.weights))
        ring = kernel_ring(grid) if self.compiled else None
        rates = rates_at(grid, ring, ctx.prec)
        peak = _cost(grid, structure, self.course, rates, self.compiled).peak_bytes
        if peak > self.cost.peak_bytes:
            require_memory(peak, self.memory_limit, "this sweep, with these numbers,")

        def allow_wide() -> None:
            wide = NumberCosts(self.arithmetic, ring and ring.wide)
            peak = front_cost(structure, self.course, wide, self.compiled).peak_bytes
            require_memory(peak, self.memory_limit, TOO_WIDE)

        # A saved state means something only for the same fronts and charges.
        sweeper, part = (
            FrontSweeper(grid, structure, self.course),
            runner.part(staging.digest, 0, 1),
        )
        values = run_sweep(sweeper, ring is not None, part, allow_wide)
        if isinstance(values, Scaled):
            return Outcome(values.rearranged(lambda array: array.reshape(shape)))
        return Outcome(values.reshape(shape))

    def steps(self) -> Iterator[PlanStep]:
        """One for each stage."""
        groups, sizes = [list(self.course.order)], [[0.0]]
        if work_of(self.structure, self.course).updates:
            staging = staging_of(self.structure, self.course)
            groups = [stage.tensors for stage in staging.stages]
            sizes = list(map(staging.sizes, range(len(groups))))
        lines = list(map(self.geometry.cells_of, groups))
        work, held = [round(sum(x)) for x in sizes], [round(x[-1]) for x in sizes]
        return line_steps(self, lines, work, held, self.amplitude_bytes)

    def record(self) -> dict[str, Any]:
        order, tile = self.course
        return {"method": self.method, "order": [*order], "tile": tile, "compiled": self.compiled}

    def working_bits(self, grid: Net, bits: int) -> int:
        """The kernel's radii are discs, which a product does not widen."""
        with working_precision(bits):
            compiled = self.compiled and ring_of(grid) is not None
        return bits if compiled else super().working_bits(grid, bits)

    @property
    def in_kernel(self) -> bool:
        return self.compiled

    def roundings(self) -> float:
        """A tensor's sum has a term for each state of the edges that it takes off the front."""
        terms, front = 0, set[int]()
        for tensor in self.course.order:
            legs = self.structure.whole.inputs[tensor]
            terms += 1 + math.prod(self.structure.whole.sizes[x] for x in front.intersection(legs))
            front.symmetric_difference_update(legs)
        return terms * (4 if self.arithmetic == "complex" else 1)

    def holds_for(self, grid: Net) -> bool:
        has_ring = not self.compiled or ring_of(grid) is not None
        return has_ring and supports_of(grid) == self.structure.supports


def why_no_front(net: Net) -> str | None:
    """Why its charges are not worth sweeping by, if they are not."""
    nothing = "the weights break the ice rule, and conserve no other charge"
    if net.geometry.vertices > MOST_SWEPT_TENSORS:
        if isinstance(net, Grid) and not free_charges(net.charges.support):
            return nothing
        return f"past {MOST_SWEPT_TENSORS:,} tensors it needs a rectangle and the ice rule"
    shapes = [array.shape[2:] for array in net.arrays]
    if max(map(math.prod, shapes)) > _MOST_ENTRIES or max(map(sum, shapes)) > _MOST_STATES:
        return "a tensor is too large to be searched for charges"
    if isinstance(net, Grid) and net.weights.shape[:2] == (1, 1):
        return None if free_charges(net.charges.support) else nothing
    guests = 0 if isinstance(net, Grid) else len(net.geometry.hosts)
    return None if mostly_conserves(supports_of(net), guests) else nothing


def front_route(
    net: Net, memory_limit: int | None, bits: int, record: dict[str, Any] | None = None
) -> FrontRoute:
    """The best one, or the one of that `FrontRoute.record`."""
    structure, rates = structure_of(net), rates_of(net, bits)
    if record is None:
        course = best_course(structure)
        compiled = rates.ring is not None and work_of(structure, course).updates > TINY_UPDATES
    else:
        course, compiled = Course(tuple(record["order"]), int(record["tile"])), record["compiled"]
        if sorted(course.order) != [*range(len(structure.supports))]:
            raise ValueError("the order is not one of these tensors")
    cost = _cost(net, structure, course, rates, compiled)
    entry = rates.amplitude_bytes("split" if compiled else "plain")
    how = structure, course, compiled, memory_limit, entry
    return FrontRoute("sector by fronts", net.geometry, net.arithmetic, cost, *how)


def _cost(
    net: Net, structure: ChargeStructure, course: Course, rates: NumberCosts, compiled: bool
) -> Cost:
    cost = front_cost(structure, course, rates, compiled)
    if (growth := growth_in(net)) is None:
        return cost
    gained = int(work_of(structure, course).held) * growth(net.geometry.vertices)
    return replace(cost, peak_bytes=cost.peak_bytes + gained)
