"""A task on a problem, with the route that was planned for it. It runs in any kind of number."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from flint import ctx

from contractions.engines.seam import Outcome, Route, Settings
from contractions.planning.choice import can_run, choose_route, planning_grid, refuse_hopeless
from contractions.running.runner import Runner
from contractions.sources.source import Source
from contractions.tasks import VALUE, Task
from tn.errors import PrecisionError
from tn.lattice.net import Net, Web
from tn.limits.memory import require_memory
from tn.numbers import Scaled, working_precision

Choose = Callable[[Net, Settings], Route]


class TooLongError(PrecisionError):
    """An attempt is predicted to take more than the seconds that it was given."""


class Job:
    """Building one does all the checking and planning, and none of the heavy work."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        task: Task = VALUE,
        choose: Choose | None = None,
        grid: Net | None = None,
    ) -> None:
        """``grid`` is the `planning_grid`, if that has been built."""
        self.source, self.settings, self.task = source, settings, task
        if grid is None:
            refuse_hopeless(source, settings, task)
        self.grid = grid or planning_grid(source, settings)
        self.route = choose(self.grid, settings) if choose else self._choose(self.grid, settings)

    def with_numbers(self, source: Source) -> Job:
        """The job for other parameters on the same boundaries, planned again only if it must be."""
        return Job(source, self.settings, self.task, lambda grid, _: self.route_for(grid))

    def reading(self, source: Source) -> Job:
        """The job with a source that has the same doubles, and differs only beyond them."""
        job = copy(self)
        job.source = source
        return job

    def keeping_method(self) -> Job:
        """The job, but with no other engine than that of its route for any more digits."""
        job = copy(self)
        job.settings = replace(self.settings, method=self.route.method)
        return job

    def route_for(self, grid: Net) -> Route:
        """For other numbers of the same kind."""
        if grid is self.grid or can_run(self.route, grid):
            return self.route
        return self._choose(grid, self.settings)

    def plan_without_balls(self) -> None:
        """Let "auto" choose again, as a route that needs balls has turned out not to suit."""
        self.settings = replace(self.settings, true_weights_suit=False)
        self.route = self._choose(self.grid, self.settings)

    @property
    def is_checked(self) -> bool:
        return self.settings.checks(self.grid)

    def route_with(self, grid: Net, bits: int) -> Route:
        """For the problem in other numbers, which have so many bits."""
        return self._choose(grid, self.route.settled(self.settings).at(bits))

    def seconds_in_balls(self, bits: int) -> float:
        """If its route needs balls, and so serves every precision: the time with so many bits."""
        growth = bits / self.route.working_bits(self.grid, 128)
        return float(self.route.cost.seconds * growth**1.5)

    def with_more_digits(self, grid: Net, seconds: float, runner: Runner) -> Any:
        """What a route gives for a prepared net at the working precision, within that time.

        It is planned anew, unless a checkpoint has its value or its route serves every precision.
        """

        def compute(part: Runner) -> Any:
            route, bits = self.route, ctx.prec
            if route.needs_balls:
                predicted = self.seconds_in_balls(bits)
            else:
                route = self.route_with(grid, bits)
                predicted, bits = route.cost.seconds, route.working_bits(grid, bits)
            if predicted > seconds:
                raise TooLongError(f"more digits would take too long{self.task.insisting}")
            with working_precision(bits):
                return run_route(route, grid, part)

        return outcome_of(runner.once(partial(grid_record, grid), compute)).value

    def _choose(self, grid: Net, settings: Settings) -> Route:
        return choose_route(grid, settings, self.task)


def source_for(source: Source, settings: Settings) -> Source:
    """A network is rearranged as a rectangle only if no option speaks of its tensors."""
    return source if isinstance(settings.optimize, str | None) else source.as_given()


def run_route(route: Route, grid: Net, runner: Runner) -> Any:
    """`stored_run`. Saved work is found by the very numbers and route, so none is misused."""
    return runner.once(
        lambda: [grid_record(grid), route.record()], partial(stored_run, route, grid)
    )


def run_in_doubles(
    task: Task, route: Route, memory_limit: int | None, grid: Net, runner: Runner
) -> Scaled:
    """A finished checkpoint is read back with a route that need not fit, so that is asked again."""

    def compute(part: Runner) -> Any:
        require_memory(route.cost.needed_bytes, memory_limit, f"{task.doing} {route.geometry}")
        return stored_run(route, grid, part)

    stored = runner.once(lambda: [grid_record(grid), route.record()], compute)
    return task.from_doubles(outcome_of(stored).value)


def grid_record(grid: Net) -> list[Any]:
    """What version 1 digests. Spelt out, so that a change to `Geometry` orphans no checkpoint."""
    if isinstance(grid, Web):
        wiring = grid.geometry.inputs, grid.geometry.output, grid.geometry.sizes
        return [wiring, grid.numbers.name, *grid.arrays]
    geometry = grid.geometry
    shape = (
        geometry.rows,
        geometry.columns,
        geometry.row_states,
        geometry.column_states,
        geometry.periodic_rows,
        geometry.periodic_columns,
        geometry.open_edges,
    )
    return [shape, grid.numbers.name, grid.weights, grid.left, grid.bottom, grid.right, grid.top]


def stored_run(route: Route, grid: Net, runner: Runner) -> Any:
    """A route's outcome as version 1 keeps it: a pair if the error is known, else the value."""
    outcome = route.run(grid, runner)
    return outcome.value if outcome.error is None else tuple(outcome)


def outcome_of(stored: Any) -> Outcome:
    return Outcome(*stored) if isinstance(stored, tuple) else Outcome(stored)
