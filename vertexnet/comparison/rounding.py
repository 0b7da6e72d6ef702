"""Keeping rounding from deciding a verdict."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import models
from contractions.accuracy.ladder import climb, effect_of_floats
from contractions.accuracy.rung import Goal
from contractions.evaluation.single import result_of
from contractions.job import Job
from contractions.running.runner import Runner
from tn.errors import NoFormulaError, PrecisionWarning, VertexnetError, warn
from tn.numbers import Number, Precision, working_precision
from tn.numbers.result import CHECKED_ERROR, Result, ball_result
from vertexnet.comparison.verdict import Comparison, allow_for_error, compare_results, vanishes

# A difference that is more than this many times the scatter of so many moved inputs is real.
_CLEAR_OF_SCATTER, _DRAWS = 4, 3


def settle(job: Job, expected: Result, tolerance: Number, runner: Runner) -> Comparison:
    """Contract the lattice with as many digits as the verdict needs, if they can be had."""
    if not job.is_checked:
        found = result_of(job, runner)
        comparison = compare_results(found, expected, tolerance)
        if found.approximate:
            advice = "raise max_bond or tolerance, or use an exact method"
            reason = f"the lattice is approximate, to about {found.error:.1e}: {advice}"
            return allow_for_error(comparison, tolerance, reason)
        # Raw doubles cannot match a formula by chance, unless they cancel to zero.
        if found.kind != "double" or (comparison.ok and not vanishes(found)):
            return comparison
    checked = climb(job, runner)
    comparison = compare_results(checked.result(), expected, tolerance)
    if checked.doubt and comparison.ok and not vanishes(comparison.lattice):
        warn(checked.doubt.message, PrecisionWarning)
    if checked.doubt or checked.within is not None:  # `allow_for_floats` judges a doubt
        return comparison
    if not checked.obstacle and allow_for_error(comparison, tolerance, "").verdict == "undecided":
        checked = climb(job, runner, Goal(max(tolerance / 500, 2.0**-99), in_balls=True))
        if checked.sums is not None and checked.obstacle is None:
            ball = ball_result(checked.sums[()], checked.method)
            return compare_results(ball, expected, tolerance)
    reason = f"rounding could change the verdict, and {checked.obstacle}"
    return allow_for_error(comparison, tolerance, reason)


def allow_for_floats(job: Job, comparison: Comparison, runner: Runner) -> Comparison:
    """Withdraw a verdict that the rounding of the floats in a user's function may have made.

    An agreement stands, since it cannot be chance, unless it is one of two zeros.
    """
    floats, found, difference = job.source.floats, comparison.lattice, comparison.relative_error
    if not floats.count or found.approximate or comparison.verdict == "undecided":
        return comparison
    effect = math.inf if found.error is None else max(found.error, CHECKED_ERROR)
    if comparison.ok:
        explained = bool(floats.culprit) and vanishes(found)
    else:
        if effect == CHECKED_ERROR and difference < _CLEAR_OF_SCATTER * effect:
            stage = runner.stage("compared", "checking")
            effect = effect_of_floats(job, climb(job, stage, Goal(in_balls=True)), stage)
        explained = effect > 1 / _CLEAR_OF_SCATTER or difference < _CLEAR_OF_SCATTER * effect
    reason = (
        f"the rounding of the weights, in {floats.cause}, can change the verdict: {floats.remedy}"
    )
    return replace(comparison, verdict="undecided", reason=reason) if explained else comparison


def allow_for_rounded_input(
    job: Job, comparison: Comparison, formula_side: Callable[[Job], Result], runner: Runner
) -> Comparison:
    """A user's formula may be for the numbers that the doubles stand for, such as cosh 2.

    The disagreement holds for the doubles as given. It is withdrawn if moving their last bits moves
    the difference about as far.
    """
    found, rng = comparison.lattice, np.random.default_rng(0)
    for draw in range(_DRAWS * (not found.approximate)):
        try:
            moved = job.with_numbers(job.source.with_last_bits_moved(rng))
            # A formula may read the parameters of its own model, which a moved one has not.
            same_model = moved.source.arguments[0] is job.source.arguments[0]
            expected = formula_side(moved) if same_model else comparison.formula
        except VertexnetError:  # its labels are keys, which no rounding made
            break
        pairs = zip(moved.grid.arrays, job.grid.arrays, strict=True)
        if _row_labels(moved) == _row_labels(job) and all(np.array_equal(*x) for x in pairs):
            break
        other = climb(moved, runner.stage(f"moved {draw}", "moving the last bits"))
        with working_precision(128):
            difference = found.ball - comparison.formula.ball
            scatter = abs(other.result().ball - expected.ball - difference)
            explained = abs(difference) < _CLEAR_OF_SCATTER * scatter
        if explained and other.has_digits:
            reason = (
                "the rounding of the weights can explain the difference: give those that are "
                'doubles exactly, as Fractions or as text such as "sqrt(2)"'
            )
            return replace(comparison, verdict="undecided", reason=reason)
    return comparison


def confirm_zero(job: Job, comparison: Comparison) -> Comparison:
    """A ball about zero agrees with a user's 0 only if a second, independent route vanishes too."""
    if not comparison.ok or not vanishes(comparison.lattice) or comparison.lattice.error == 0:
        return comparison
    with suppress(VertexnetError):
        if vanishes(closed_formula(job, job.settings.digits)):
            return replace(
                comparison, reason=f"{comparison.reason}, and so does the closed formula"
            )
    size = comparison.lattice.ball.abs_upper().str(2, radius=False)
    reason = f"the lattice is within {size} of 0, which no precision can prove: use exact weights"
    return replace(comparison, verdict="undecided", reason=reason)


def closed_formula(job: Job, precision: Precision) -> Result:
    if len(job.source.arguments) != 2:
        raise NoFormulaError("a network has no closed formula of its own: give formula=")
    model, lattice = job.source.arguments
    return models.formula(model, lattice, precision)


def _row_labels(job: Job) -> list[tuple[Any, ...]]:
    return [lattice.rows for lattice in job.source.arguments[1:]]
