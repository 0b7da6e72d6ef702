"""A contraction that has been validated and planned, and can be run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flint import ctx

from contractions.checking.checked import Checked, checked
from contractions.checking.digits import (
    BITS_PER_VERTEX,
    FIRST_BITS,
    ZERO_SECONDS,
    TooLongError,
    snapped_to_zero,
)
from contractions.checking.doubles import Calculation
from contractions.checking.floats import doubt_about, effect_of_floats
from contractions.engines.registry import engine_named
from contractions.engines.seam import Route, UnsuitedError
from contractions.engines.settings import Settings
from contractions.evaluation.resuming import (
    grid_record,
    outcome_of,
    problem_digest,
    recorded_route,
    stored_run,
)
from contractions.evaluation.warning import warn_if_unconverged
from contractions.planning.choice import can_run, choose_route
from contractions.planning.free_weights import with_free_weights
from contractions.planning.oversize import refuse_hopeless
from contractions.running.checkpoint import Checkpoint, Manifest
from contractions.running.managed import RunOptions, running
from contractions.running.runner import QUIET, Runner
from contractions.sources.source import Refine, Source
from tn.errors import PrecisionError, PrecisionWarning, TooLargeError
from tn.lattice.net import Net
from tn.limits.memory import require_memory
from tn.numbers import tighten, working_precision
from tn.numbers.result import CHECKED_ERROR, Result, ball_result
from tn.tracebacks import warn

# Enough to tell which weights are zero, and how small the others are.
_PLANNING_BITS = 512


class Job:
    """Building one does all the checking and planning, and none of the heavy work."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        choose: Callable[[Net, Settings], Route] = choose_route,
    ) -> None:
        self.source, self.settings = source, settings
        refuse_hopeless(source, settings)
        self.grid = planning_grid(source, settings)
        self.route = choose(self.grid, settings)

    def with_numbers(self, source: Source) -> Job:
        """The job for other parameters on the same boundaries, planned again only if it must be."""

        def choose(grid: Net, settings: Settings) -> Route:
            return self.route if can_run(self.route, grid) else choose_route(grid, settings)

        return Job(source, self.settings, choose)

    def run(self, runner: Runner | None = None, refine: Refine | None = None) -> Result:
        """``refine`` gives the lattice at the working precision, if its labels depend on that."""
        runner = runner or QUIET
        if (digits := self.settings.digits) is not None:
            ball = self._to_digits(digits, refine, runner)
            return self.allowing_for_floats(ball, self.route.method, runner)
        if self.is_checked:
            found = self.check(runner, refine)
            found.complain()
            return found.result(self.route.method)
        grid, wrap = prepare(self.route, self.grid)
        result = wrap(run_route(self.route, grid, runner))
        warn_if_unconverged([result])
        return result

    def allowing_for_floats(
        self, ball: Any, method: str, runner: Runner, prefix: str = ""
    ) -> Result:
        """The result to its digits, with a warning if the floats of a user's function spoil it.

        A stored float is data, and is doubted only if it spoils the default's digits too.
        """
        digits, floats = self.settings.digits or 0, self.source.floats
        result = ball_result(ball, method, digits=digits)
        if floats.count and result.error is not None:
            effect = self.effect_of_floats(result, runner)
            if effect > min(CHECKED_ERROR, 10.0**-digits if floats.culprit else 1):
                doubt = doubt_about(floats, effect)
                warn(prefix + doubt.message, PrecisionWarning)
                result.error, result.rigorous = doubt.effect if np.any(ball != 0) else None, False
        return result

    def effect_of_floats(self, result: Result, runner: Runner) -> float:
        value, vertices = result._scaled(), self.grid.geometry.vertices
        return effect_of_floats(
            self.source, value, self.calculation, vertices, self.in_balls_within, runner
        )

    def _to_digits(self, digits: int, refine: Refine | None, runner: Runner) -> Any:
        attempt = partial(
            tighten, partial(self.enclose, refine, runner), digits, self.log2_negligible
        )
        try:
            return attempt()
        except (PrecisionError, UnsuitedError) as error:
            if not (self.route.needs_balls and self.settings.method == "auto"):
                raise
            try:
                self.route = self._other_route()
            except TooLargeError:
                raise error from None
        return attempt()

    def _other_route(self) -> Route:
        """The choice of "auto", once a route that needs balls has turned out not to suit."""
        self.settings = replace(self.settings, true_weights_suit=False)
        return choose_route(self.grid, self.settings)

    @property
    def is_checked(self) -> bool:
        return self.settings.checks(self.grid)

    @property
    def calculation(self) -> Calculation:
        return calculation_of(self.route, self.grid, self.settings.memory_limit)

    def check(
        self, runner: Runner, refine: Refine | None = None, earlier: Checked | None = None
    ) -> Checked:
        """The value in doubles with its error, whatever that is, and with no warning."""
        source = self.source.refined(refine)
        attempt = partial(
            checked, source=source, grid=self.grid, enclose=self.in_balls_within, runner=runner
        )
        if not self.route.needs_balls:
            return attempt(self.calculation, earlier=earlier)
        # The true weights may not bear out what their doubles suggested.
        found, is_auto = None, self.settings.method == "auto"
        with suppress(UnsuitedError) if is_auto else nullcontext():
            found = attempt(self.calculation)
        if found is None or (found.obstacle and is_auto):
            with suppress(TooLargeError) if found else nullcontext():
                self.route = self._other_route()
                found = attempt(self.calculation)
        assert found is not None
        return found

    def in_balls_within(self, grid: Net, seconds: float, runner: Runner) -> Any:
        """An `Enclose`. It is planned anew, unless a checkpoint has its value."""

        def compute(part: Runner) -> Any:
            route, bits = self.route, ctx.prec
            if route.needs_balls:
                predicted = route.cost.seconds * (bits / self.calculation.first_bits) ** 1.5
            else:
                route = self._route_in_balls(grid, bits)
                predicted, bits = route.cost.seconds, route.working_bits(grid, bits)
            if predicted > seconds:
                raise TooLongError
            with working_precision(bits):
                return run_route(route, grid, part)

        return outcome_of(runner.once(partial(grid_record, grid), compute)).value

    def log2_negligible(self) -> float:
        """For `tighten`: as far below the smallest term as a zero can be followed quickly."""
        extra = BITS_PER_VERTEX * self.grid.geometry.vertices
        while extra > 256 and not self._is_quick_with(ctx.prec + extra):
            extra //= 2
        return self.grid.log2_smallest_term() - extra

    def _is_quick_with(self, bits: int) -> bool:
        try:
            return self._route_in_balls(self.grid, 2 * bits).cost.seconds <= ZERO_SECONDS
        except TooLargeError:
            return False

    def _route_in_balls(self, grid: Net, bits: int) -> Route:
        digits = max(math.floor((bits - 68) * math.log10(2)), 1)  # as `tighten` would ask for them
        return choose_route(grid, replace(self.route.settled(self.settings), precision=digits))

    def enclose(self, refine: Refine | None, runner: Runner = QUIET) -> Any:
        """One contraction in balls, at about the working precision."""
        return self.enclosing(refine)(runner)

    def enclosing(self, refine: Refine | None = None) -> Callable[[Runner], Any]:
        """`enclose` as a task that holds the weights, and so can travel without the model."""
        bits = self.route.working_bits(self.grid, ctx.prec)
        with working_precision(bits):
            grid, _ = self.source.refined(refine).build("ball").prepared()
        return partial(run_balls, self.route, grid, bits)

    @property
    def precision(self) -> str:
        """In words."""
        return f"{self.settings.digits} digits" if self.settings.digits else self.grid.numbers.name


def source_for(source: Source, settings: Settings) -> Source:
    """A network is rearranged as a rectangle only if no option speaks of its tensors."""
    return source if isinstance(settings.optimize, str | None) else source.as_given()


def planning_grid(source: Source, settings: Settings) -> Net:
    if settings.digits is None:
        return with_free_weights(source, source.build(settings.kind), settings.method)
    with working_precision(_PLANNING_BITS):
        source.require_digits(settings.digits)
        return source.build("ball")


def run_job(job: Job, options: RunOptions) -> Result:
    """Run a job with the executor, the checkpoint and the progress bar that were asked for."""
    with running_job(job, options) as (job, runner):
        return job.run(runner)


@contextmanager
def running_job(job: Job, options: RunOptions) -> Iterator[tuple[Job, Runner]]:
    """A runner, and the job on the route that its checkpoint began on."""
    job, title = copy(job), job.grid.geometry.title

    def manifest() -> Manifest:
        problem = problem_digest(job.source, job.settings, job.route)
        return Manifest(problem, f"a {title}, {job.precision}", job.route.record())

    def resume(checkpoint: Checkpoint) -> None:
        record = checkpoint.manifest.plan
        job.route = recorded_route(record, job.route, job.grid, job.settings, checkpoint)

    with running(options, title, manifest, resume) as runner:
        yield job, runner


def prepare(route: Route, grid: Net) -> tuple[Net, Callable[[Any], Result]]:
    """The grid in the numbers of the engines, and what makes a result of `run_route`'s value."""
    grid, finish = grid.prepared()
    exact = grid.numbers.exact

    def wrap(stored: Any) -> Result:
        value, error = outcome_of(stored)
        return Result(finish(value), route.method, 0.0 if exact else error, route.approximate)

    return grid, wrap


def run_route(route: Route, grid: Net, runner: Runner) -> Any:
    """`stored_run`. Saved work is found by the very numbers and route, so none is misused."""
    return runner.once(
        lambda: [grid_record(grid), route.record()], partial(stored_run, route, grid)
    )


def calculation_of(route: Route, grid: Net, memory_limit: int | None) -> Calculation:
    run = partial(_in_doubles, route, memory_limit)
    bits = route.working_bits(grid, FIRST_BITS) if route.needs_balls else 0
    return Calculation(run, route.cost.seconds, route.roundings(), route.in_kernel, first_bits=bits)


def suits_true_weights(route: Route, source: Source) -> bool:
    """Whether a route that was chosen for a grid in doubles will hold for the check's balls."""
    with working_precision(FIRST_BITS):
        return engine_named(route.method).objection(source.in_balls()) is None


def _in_doubles(route: Route, memory_limit: int | None, grid: Net, runner: Runner) -> Any:
    """A finished checkpoint is read back with a route that need not fit, so that is asked again."""

    def compute(part: Runner) -> Any:
        require_memory(route.cost.needed_bytes, memory_limit, f"contracting {route.geometry}")
        return stored_run(route, grid, part)

    return outcome_of(runner.once(lambda: [grid_record(grid), route.record()], compute)).value


def run_balls(route: Route, grid: Net, bits: int, runner: Runner) -> Any:
    with working_precision(bits):
        stored = run_route(route, grid, runner.part(f"{bits} bits", 0, 1))
        return snapped_to_zero(outcome_of(stored).value, grid)[()]
