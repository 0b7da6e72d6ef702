"""The last rung: balls, whose radius is a bound, with as many bits as the goal needs.

A sum that is zero leaves a ball about zero at every precision. If the weights are binary fractions,
so is the sum, and a ball that is narrow enough proves it. Otherwise nothing does, and the search
stops far below the smallest term, or far beyond the bits that its route loses on other sums, with
the ball as all that is known.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from flint import arb, ctx

from contractions.accuracy.doubles import DOUBLE_BITS
from contractions.accuracy.rung import (
    FIRST_BITS,
    Accuracy,
    Answer,
    Goal,
    Rung,
    patience,
    stage_with,
)
from contractions.engines.seam import Route, Settings
from contractions.job import Job, TooLongError, outcome_of, run_route
from contractions.running.runner import QUIET, Runner
from contractions.sources.source import Source
from tn.errors import PrecisionError, TooLargeError, VertexnetError
from tn.lattice.net import Grid, Net
from tn.numbers import (
    UNIT_ROUNDOFF,
    Array,
    Scaled,
    elementwise,
    is_ball,
    log2_abs,
    working_precision,
)
from tn.numbers.accuracy import Digits, Target, attempts, starting_bits
from tn.numbers.systems.balls import BALLS

# Below the smallest term, or beyond `Route.ample_bits`, a sum is taken to be zero, and is followed
# only while that is quick, for up to so many bits for each vertex: enough for every weight to
# cancel to its last bit.
_BELOW_TERMS, _BITS_PER_VERTEX, _ZERO_SECONDS = 256, 64, 5.0
# The bits that balls lose grow with the number of vertices. The goal takes 35 more, and the rest of
# these are a margin.
_SPARE_BITS = 44
_PREDICTIONS: WeakKeyDictionary[Job, int] = WeakKeyDictionary()


class BallsRung(Rung):
    def answers(self, job: Job, goal: Goal, below: Answer, runner: Runner) -> Iterator[Answer]:
        if goal.digits:
            yield _to_digits(job, goal.digits, below, runner)
            return
        target = _Width(job, goal.error / 2)
        if below.bits > DOUBLE_BITS or _PREDICTIONS.get(job):
            target.first_bits = max(below.bits + _SPARE_BITS, predicted_bits(job))
        for sums, bits in attempts(partial(target.evaluate, runner), target):
            accuracy = None if target.seems_zero else Accuracy(job.task.width(sums), True)
            yield Answer.of_sums(job, sums, bits, accuracy)

    def again(self, job: Job, found: Answer, runner: Runner) -> Scaled:
        lost = found.bits - starting_bits(found.digits)
        with working_precision(first_bits(job) + lost if found.digits else found.bits):
            sums = _Width(job, 0).evaluate(runner)
        return Scaled.nearest(BALLS.convert(job.task.from_sums(sums)))


def first_bits(job: Job) -> int:
    return job.route.working_bits(job.grid, FIRST_BITS) if job.route.needs_balls else FIRST_BITS


def predicted_bits(job: Job) -> int:
    """From what balls lose on half the lines. It only saves attempts that would fail."""
    if job not in _PREDICTIONS:
        smaller = job.source.halved()
        _PREDICTIONS[job] = _extrapolated(job, smaller) if smaller else 0
    return _PREDICTIONS[job]


def _extrapolated(job: Job, smaller: Source) -> int:
    with suppress(VertexnetError):
        trial = Job(smaller, Settings(), job.task)
        target = _Width(trial, 2.0**-10)
        *_, (sums, bits) = attempts(partial(target.evaluate, QUIET), target)
        if (width := job.task.width(sums)) > 0:
            growth = job.grid.geometry.vertices / trial.grid.geometry.vertices
            return int((bits + math.log2(width)) * growth) + _SPARE_BITS
    return 0


class _Width(Target):
    """The task's own measure of its error is small enough. It also makes the attempts."""

    most_bits = 2**17
    stuck = "more digits do not help, as a parameter is a wide ball or lies on a branch cut"

    def __init__(self, job: Job, width: float) -> None:
        self.job, self.width, self.first_bits = job, width, first_bits(job)
        self.exhausted = f"more digits would take too long{job.task.insisting}"
        self.seems_zero = self._is_hopeless = False

    def evaluate(self, runner: Runner) -> Array:
        job = self.job
        seconds = patience(job, _ZERO_SECONDS if self.seems_zero else None)
        is_known = self.seems_zero and job.route.needs_balls
        if seconds < (job.seconds_in_balls(ctx.prec) if is_known else 0):
            raise TooLongError(self.exhausted)
        grid = job.source.in_balls()
        found = job.with_more_digits(grid.prepared()[0], seconds, stage_with(ctx.prec, runner))
        sums = _snapped_to_zero(job.task.sums(np.asarray(found, dtype=object)), grid)
        depth, is_ample = -math.inf, False
        if job.task.width(sums) == math.inf:
            radii = (log2_abs(x.rad()) if x.is_finite() else math.inf for x in sums.flat)
            depth = grid.log2_smallest_term() - max(radii)
            if all(x.is_finite() and x.mid().is_zero() for x in sums.flat):
                is_ample = ctx.prec >= job.route.ample_bits(job.grid, FIRST_BITS)
        self.seems_zero = depth > _BELOW_TERMS or is_ample
        is_deep = depth > _BELOW_TERMS + _BITS_PER_VERTEX * grid.geometry.vertices
        self._is_hopeless = is_deep and _log2_quantum(grid) is None
        return sums

    def loose(self, value: Array) -> list[Any]:
        if self._is_hopeless:
            raise PrecisionError("no precision can prove a zero")
        return [] if self.job.task.width(value) <= self.width else list(value.flat)

    def next_bits(self, bits: int, value: Array) -> int:
        width = self.job.task.width(value)
        return bits + (math.ceil(math.log2(width / UNIT_ROUNDOFF)) + 8 if width < 1 else bits)


def _to_digits(job: Job, digits: int, below: Answer, runner: Runner) -> Answer:
    """``below`` may be the first attempt, which a list of lattices makes on an executor."""

    def evaluate() -> Any:
        return below.sums if below.bits == ctx.prec else enclosing(job)(runner)

    *_, (sums, bits) = attempts(evaluate, Digits(digits, partial(_log2_negligible, job)))
    is_zero = all(x.contains(0) for x in sums.flat) and not all(x.is_zero() for x in sums.flat)
    accuracy = None if is_zero else Accuracy(job.task.width(sums), True)
    return Answer.of_sums(job, sums, bits, accuracy)._replace(digits=digits)


def enclosing(job: Job, padded: bool = True) -> Callable[[Runner], Array]:
    """The job's own route in balls, as a task that holds the weights and can travel to a worker.

    It has the working precision, ``padded`` by the bits that the route is expected to lose.
    """
    bits = job.route.working_bits(job.grid, ctx.prec) if padded else ctx.prec
    with working_precision(bits):
        grid, _ = job.source.in_balls().prepared()
    return partial(_run_balls, job.route, grid, bits)


def _run_balls(route: Route, grid: Net, bits: int, runner: Runner) -> Array:
    with working_precision(bits):
        stored = run_route(route, grid, runner.part(f"{bits} bits", 0, 1))
        return _snapped_to_zero(outcome_of(stored).value, grid)


def _log2_negligible(job: Job) -> float:
    """As far below the smallest term as a zero can be followed quickly."""

    def is_quick(bits: int) -> bool:
        try:
            return job.route_with(job.grid, 2 * bits).cost.seconds <= _ZERO_SECONDS
        except TooLargeError:
            return False

    extra = _BITS_PER_VERTEX * job.grid.geometry.vertices
    while extra > 256 and not is_quick(ctx.prec + extra):
        extra //= 2
    return job.grid.log2_smallest_term() - extra


def _snapped_to_zero(balls: Any, grid: Net) -> Array:
    """The sums on this grid, with an exact zero for each that is proved to be one."""
    balls = elementwise(lambda x: x if is_ball(x) else arb(x), np.asarray(balls, dtype=object))
    doubtful = any(ball.contains(0) and not ball.is_zero() for ball in balls.flat)
    if doubtful and isinstance(grid, Grid) and grid.has_blocked_line():
        return np.asarray(elementwise(lambda x: type(x)(0), balls))
    if doubtful and (quantum := _log2_quantum(grid)) is not None:
        bound = arb(2) ** (quantum - 1)
        balls = elementwise(lambda x: type(x)(0) if x.abs_upper() < bound else x, balls)
    return np.asarray(balls)


def _log2_quantum(grid: Net) -> int | None:
    """If every number is a binary fraction, the power of two of which each term is a multiple."""
    total = 0
    for group in grid.groups:
        for tensor in group.flat:
            parts = [part for ball in tensor for part in (ball.real, ball.imag)]
            if not all(part.is_exact() for part in parts):
                return None
            exponents = (int(part.man_exp()[1]) for part in parts if not part.is_zero())
            total += group.repeats * min(exponents, default=0)
    return total
