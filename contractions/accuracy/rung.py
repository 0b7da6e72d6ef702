"""The seam for a precision: a `Rung` computes a job's answer, and says how far to trust it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from contractions.job import Job
from contractions.running.runner import Runner
from tn.errors import PrecisionError, PrecisionWarning, warn
from tn.numbers import UNIT_ROUNDOFF, Array, Scaled
from tn.numbers.arithmetic import to_doubles
from tn.numbers.result import CHECKED_ERROR, Result, ball_result
from tn.numbers.systems.balls import BALLS

# Of the first attempt in balls, unless something is known of the loss.
FIRST_BITS = 128
_ONE_DIGIT = 0.1
# An attempt may take this long, or so many times the run in doubles.
_PATIENT_SECONDS, _PATIENT_RUNS = 600.0, 300
# Of computing one vertex's weights in balls.
_VERTEX_SECONDS = 1e-4


class Goal(NamedTuple):
    """The relative error that is wanted.

    Attributes
    ----------
    in_balls
        Whether only balls will do.
    digits
        If the user asked for so many. Each entry must then have them, however long that takes.
    """

    error: float = CHECKED_ERROR
    in_balls: bool = False
    digits: int = 0

    @classmethod
    def of(cls, job: Job) -> Goal:
        digits = job.settings.digits
        return cls(10.0**-digits, True, digits) if digits else cls()


class Accuracy(NamedTuple):
    """A relative error, and whether it is a bound."""

    error: float
    rigorous: bool


UNKNOWN = Accuracy(math.inf, False)


class Doubt(NamedTuple):
    """The relative change that the rounding of some floats can make, and what the user is told."""

    effect: float
    message: str


class Answer(NamedTuple):
    """A job's answer, and what is known of it.

    Attributes
    ----------
    value
        Its entries, rounded to doubles.
    accuracy
        None if no check could be run, or if it seems to be zero.
    method
        That of the job's route.
    sums, bits
        If it was found with more digits: the task's sums as balls, and the precision.
    digits
        Those of the `Goal`.
    within
        The ball about zero in which it lies, if it seems to be zero and is not proved to be.
    obstacle
        Why the goal was missed, if it was.
    doubt
        What the rounding of the floats in a user's function can do to it, if that is too much.
    """

    value: Scaled
    accuracy: Accuracy | None
    method: str
    sums: Array | None = None
    bits: int = 0
    digits: int = 0
    within: Any = None
    obstacle: str | None = None
    doubt: Doubt | None = None

    @classmethod
    def of_sums(cls, job: Job, sums: Array, bits: int, accuracy: Accuracy | None) -> Answer:
        """With no ``accuracy``, they are taken to be zero."""
        balls = BALLS.convert(job.task.from_sums(sums))
        is_real = job.grid.arithmetic == "real" and all(x.imag.contains(0) for x in balls.flat)
        if accuracy is None:
            radius = arb(0, max(ball.abs_upper() for ball in balls.flat))
            zeros = Scaled.of(np.zeros(balls.shape, float if is_real else complex))
            within = acb(radius, 0 if is_real else radius)
            return cls(zeros, None, job.route.method, sums, bits, within=within)
        value = to_doubles(balls, is_real).number
        error = accuracy.error + 2 * UNIT_ROUNDOFF * bool(value.mantissa.any())
        return cls(value, accuracy._replace(error=error), job.route.method, sums, bits)

    @property
    def error(self) -> float:
        return (self.accuracy or UNKNOWN).error

    @property
    def has_digits(self) -> bool:
        return self.accuracy is None or self.accuracy.error < _ONE_DIGIT

    def result(self) -> Result:
        if self.digits and self.sums is not None:
            result = ball_result(self.sums[()], self.method, digits=self.digits)
        else:
            error, rigorous = self.accuracy or (None, False)
            result = Result(self.value, self.method, error, rigorous=rigorous, within=self.within)
        if self.doubt:
            result.error = self.doubt.effect if self.value.mantissa.any() else None
            result.rigorous = False
        return result

    def complain(self, prefix: str = "") -> None:
        """Warn if the goal was missed, or raise `PrecisionError` if no digit stands."""
        if self.doubt:
            warn(f"{prefix}{self.doubt.message}", PrecisionWarning)
        if self.obstacle is None:
            return
        if not self.has_digits:
            raise PrecisionError(
                f"{prefix}no digit of the result can be vouched for: {self.obstacle}"
            )
        if self.within is not None:
            size = self.within.abs_upper().str(2, radius=False)
            known = f"the result is 0 to within {size}, but is not proved to be 0"
        elif self.accuracy is None:
            known = "the error of the result is unknown"
        else:
            kind = "at most" if self.accuracy.rigorous else "estimated at"
            known = f"the relative error is {kind} {self.accuracy.error:.1e}"
        warn(f"{prefix}{known}: {self.obstacle}", PrecisionWarning)


class Rung(ABC):
    """One kind of precision in the ladder."""

    @abstractmethod
    def answers(self, job: Job, goal: Goal, below: Answer, runner: Runner) -> Iterator[Answer]:
        """Ever better ones, for as long as they are asked for, or none if it does not suit.

        ``below`` is the best so far. It raises `PrecisionError` or `TooLargeError` to say why it
        cannot go on, and the next rung is then tried.
        """

    def again(self, job: Job, found: Answer, runner: Runner) -> Scaled | None:
        """The entries for slightly different numbers, by the attempt that gave ``found``.

        None if the error of its findings already covers the last bits of a user's floats.
        """
        return None


def patience(job: Job, seconds: float | None = None) -> float:
    """How long an attempt with more digits may take, apart from computing its weights."""
    if seconds is None:
        seconds = max(_PATIENT_SECONDS, _PATIENT_RUNS * job.route.cost.seconds)
    return seconds - job.grid.geometry.vertices * _VERTEX_SECONDS


def stage_with(bits: int, runner: Runner, name: str = "bits") -> Runner:
    return runner.stage(f"{bits} {name}", f"{math.floor(bits * math.log10(2))} digits")
