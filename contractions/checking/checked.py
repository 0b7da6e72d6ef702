"""A value in doubles that meets the target, or else the best that can be had, and why."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from contractions.checking.digits import TOO_LONG, Enclose, enclose_to
from contractions.checking.doubles import UNKNOWN, Accuracy, Calculation
from contractions.checking.floats import Doubt, doubt_about, effect_of_floats
from contractions.running.runner import Runner
from contractions.sources.rounded import RoundedWeights
from contractions.sources.source import Source
from tn.errors import PrecisionError, PrecisionWarning, TooLargeError
from tn.lattice.net import Net
from tn.numbers import UNIT_ROUNDOFF, Scaled, relative_width
from tn.numbers.arithmetic import to_doubles
from tn.numbers.result import CHECKED_ERROR, Result
from tn.numbers.systems.balls import BALLS
from tn.numbers.systems.doubles import DOUBLES
from tn.tracebacks import warn

_ONE_DIGIT = 0.1


class Checked(NamedTuple):
    """A value, and what is known of it.

    Attributes
    ----------
    accuracy
        None if no check could be run.
    obstacle
        Why the target was missed, if it was.
    within
        The ball about zero in which it lies, if it seems to be zero and is not proved to be.
    doubt
        What the rounding of the floats in a user's function can do to it, if that is too much.
    """

    value: Scaled
    accuracy: Accuracy | None
    obstacle: str | None = None
    within: Any = None
    doubt: Doubt | None = None

    @property
    def has_digits(self) -> bool:
        return self.accuracy is None or self.accuracy.error < _ONE_DIGIT

    def result(self, method: str) -> Result:
        error, rigorous = self.accuracy or (None, False)
        if self.doubt:
            error, rigorous = self.doubt.effect if self.value.mantissa.any() else None, False
        return Result(self.value, method, error, rigorous=rigorous, within=self.within)

    def complain(self, prefix: str = "") -> None:
        """Warn if the target was missed, or raise `PrecisionError` if no digit stands."""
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


def checked(
    calculation: Calculation,
    source: Source,
    grid: Net,
    enclose: Enclose,
    runner: Runner,
    earlier: Checked | None = None,
    weights: RoundedWeights | None = None,
) -> Checked:
    """For the problem's ``grid`` in doubles. ``earlier`` and ``weights`` are given if known."""
    if calculation.first_bits:
        nothing = Checked(DOUBLES.zeros((), grid.weights), UNKNOWN)
        return _with_more_digits(nothing, calculation, source, grid, enclose, runner)
    weights = weights or source.rounding_of(grid)
    found = earlier or Checked(DOUBLES.zeros((), grid.weights), UNKNOWN)
    if earlier is None and weights.total < 1:
        value = calculation.run(weights.grid, runner)
        try:
            accuracy = calculation.accuracy(value, weights, runner.stage("check", "checking"))
        except TooLargeError:
            return Checked(value, None, "a check would not fit in memory")
        found = Checked(value, accuracy)
    error = (found.accuracy or UNKNOWN).error
    if error > CHECKED_ERROR:
        return _with_more_digits(found, calculation, source, grid, enclose, runner)
    if weights.in_doubles_only and not found.value.mantissa.any():
        return found._replace(doubt=doubt_about(source.floats, math.inf))
    return found


def _with_more_digits(
    found: Checked,
    calculation: Calculation,
    source: Source,
    grid: Net,
    enclose: Enclose,
    runner: Runner,
) -> Checked:
    error, vertices = (found.accuracy or UNKNOWN).error, grid.geometry.vertices
    balls, obstacle, negligible, bits = enclose_to(
        CHECKED_ERROR / 2,
        source.in_balls,
        vertices,
        enclose,
        calculation.seconds,
        runner,
        calculation.width,
        calculation.first_bits,
    )
    if obstacle == TOO_LONG:
        obstacle += calculation.insisting
    width = math.inf if balls is None else calculation.width(balls)
    if balls is None or not (negligible or width < error):
        return found._replace(obstacle=obstacle)
    is_real = grid.arithmetic == "real"
    found = _rounded(calculation.from_sums(balls), width, obstacle, negligible, is_real)
    if found.accuracy is None or not found.has_digits or not source.floats.count:
        return found
    effect = effect_of_floats(source, found.value, calculation, vertices, enclose, runner, bits)
    if effect > CHECKED_ERROR:
        return found._replace(doubt=doubt_about(source.floats, effect))
    if source.floats.culprit:
        return found._replace(accuracy=Accuracy(max(found.accuracy.error, effect), False))
    return found


def if_narrow(ball: Any, is_real: bool) -> Checked:
    """The double in a ball that meets the target, or else a zero of which nothing is known."""
    balls = BALLS.convert(np.array(ball, dtype=object))
    if (width := relative_width(balls)) <= CHECKED_ERROR / 2:
        return _rounded(balls, width, None, False, is_real)
    return Checked(Scaled.of(np.zeros((), float if is_real else complex)), None)


def _rounded(
    balls: Any, width: float, obstacle: str | None, negligible: bool, is_real: bool
) -> Checked:
    balls = BALLS.convert(balls)
    is_real = is_real and all(ball.imag.contains(0) for ball in balls.flat)
    if negligible:
        radius = arb(0, max(ball.abs_upper() for ball in balls.flat))
        zeros = Scaled.of(np.zeros(balls.shape, float if is_real else complex))
        return Checked(zeros, None, obstacle, acb(radius, 0 if is_real else radius))
    value = to_doubles(balls, is_real).number
    error = width + 2 * UNIT_ROUNDOFF * bool(value.mantissa.any())
    return Checked(value, Accuracy(error, True), obstacle if error > CHECKED_ERROR else None)
