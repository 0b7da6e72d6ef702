"""The default's check for many lattices, in the bundles in which they were contracted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from contractions.checking.checked import Checked
from contractions.checking.doubles import PERTURBED_RUNS, Accuracy, Calculation, bound, estimated
from contractions.engines.sector.side_by_side import SideBySide
from contractions.evaluation.bundles import Shape, naming
from contractions.evaluation.job import Job
from contractions.running.runner import QUIET, Runner
from contractions.sources.lattices import side_error_of
from contractions.sources.rounded import RoundedWeights, perturbed
from tn.errors import TooLargeError
from tn.lattice.description import Lattice
from tn.numbers import UNIT_ROUNDOFF, Array, Scaled, ldexp
from tn.numbers.result import CHECKED_ERROR, Result
from tn.weights.double_errors import running_errors

# An error, and whether it is a bound, as a checkpoint can hold them. None is for the lattice to
# be checked again on its own, from the start.
Finding: TypeAlias = tuple[float, bool] | None
Task: TypeAlias = Callable[[Runner], list[Finding]]


def check_many(
    shapes: list[Shape], lattices: Sequence[Lattice], results: dict[int, Result], runner: Runner
) -> None:
    """Replace the results that are doubles. Their checks spread, and more digits follow in turn."""
    bundles = [
        replace(bundle, places=places)
        for shape in shapes
        for bundle in shape.bundles()
        if (places := [x for x in bundle.places if _is_unchecked(results[x])])
    ]
    if not bundles:
        return
    tasks = (_task(x, lattices, [results[place]._number for place in x.places]) for x in bundles)
    workloads = [len(x.places) * (x.job.route.cost.seconds + 1e-6) for x in bundles]
    findings = runner.stage("check", "checking").map(_call, tasks, workloads)
    worst = None
    for bundle, its_findings in zip(bundles, findings, strict=True):
        for place, finding in zip(bundle.places, its_findings, strict=True):
            method = results[place].method
            found = Checked(results[place]._number, finding and Accuracy(*finding))
            is_doubtful_zero = finding == (0, False)  # of weights that exist only in doubles
            if finding is None or finding[0] > CHECKED_ERROR or is_doubtful_zero:
                with naming(place):
                    job = bundle.job_for(lattices[place])
                    found = job.check(
                        runner.part(f"lattice {place}", 0, 1), None, finding and found
                    )
                method = job.route.method if bundle.job.route.needs_balls else method
                if (found.obstacle or found.doubt) and not (worst and found.has_digits):
                    found.complain(worst := f"lattices[{place}]: ")
            results[place] = found.result(method)


def _is_unchecked(result: Result) -> bool:
    return result._system.in_doubles and not result.rigorous


def _task(bundle: Shape, lattices: Sequence[Lattice], values: list[Scaled]) -> Task:
    weights, jobs = bundle.tabulated(lattices)
    plan, model = bundle.side_by_side, bundle.source.model
    if weights is None or plan is None:
        problems = [(job.calculation, _rounding(job)) for job in jobs]
        return partial(_one_by_one, problems, values)
    if side_error_of(bundle.source.lattice):
        return partial(_one_by_one, [(bundle.job.calculation, None)] * len(values), values)
    errors = None if jobs else running_errors(model, [lattices[x] for x in bundle.places], weights)
    rigorous = [True] * len(values)
    if errors is None:
        known = list(map(_rounding, jobs or bundle.jobs(lattices)))
        errors = np.array([x.errors if x else np.full(weights.shape[1:], math.inf) for x in known])
        rigorous = [x is not None and not x.in_doubles_only for x in known]
    stacked = Scaled(
        *(np.array(x) for x in zip(*((x.mantissa, x.exponent) for x in values), strict=True))
    )
    return partial(_side_by_side, plan, weights, errors, stacked, rigorous)


def _rounding(job: Job) -> RoundedWeights | None:
    """None if better weights were found than those that were contracted."""
    weights = job.source.rounding_of(job.grid)
    return weights if weights.grid is job.grid else None


def _call(task: Task, runner: Runner) -> list[Finding]:
    return task(runner)


def _one_by_one(
    problems: list[tuple[Calculation, RoundedWeights | None]], values: list[Scaled], runner: Runner
) -> list[Finding]:
    findings: list[Finding] = [None] * len(values)
    runner = runner if len(problems) == 1 else QUIET
    for k, (calculation, weights) in enumerate(problems):
        if weights is not None:
            with suppress(TooLargeError):
                error, rigorous = calculation.accuracy(values[k], weights, runner)
                findings[k] = error, rigorous
    return findings


def _side_by_side(
    plan: SideBySide,
    weights: Array,
    errors: Array,
    values: Scaled,
    rigorous: list[bool],
    runner: Runner,
) -> list[Finding]:
    """`Calculation.accuracy` in the lanes of the kernel, for boundaries of zeros and ones."""
    vertices = plan.batch.left.shape[1] * plan.batch.top.shape[1]
    totals = errors.max(axis=(3, 4, 5, 6)).mean(axis=(1, 2)) * vertices
    drifts = (totals + plan.roundings() * UNIT_ROUNDOFF).tolist()
    terms = replace(plan, batch=plan.batch.map(np.abs)).values(np.abs(weights), QUIET)
    bounds = list(map(bound, drifts, np.abs(_ratios(terms, values)).tolist()))
    findings: list[Finding] = [
        x if x[0] <= CHECKED_ERROR else None for x in zip(bounds, rigorous, strict=True)
    ]
    if doubtful := [k for k, x in enumerate(findings) if x is None and totals[k] <= CHECKED_ERROR]:
        rng, scatter = np.random.default_rng(0), np.zeros(len(doubtful))
        for _ in range(PERTURBED_RUNS):
            moved = plan.values(perturbed(weights[doubtful], 3, errors[doubtful], rng), QUIET)
            scatter = np.maximum(scatter, np.abs(_ratios(moved, values[doubtful]) - 1))
        for k, gap in zip(doubtful, scatter.tolist(), strict=True):
            if (error := estimated(float(totals[k]), vertices, gap)) <= CHECKED_ERROR:
                findings[k] = error, False
    return findings


def _ratios(first: Scaled, second: Scaled) -> Array:
    with np.errstate(all="ignore"):
        return ldexp(first.mantissa / second.mantissa, first.exponent - second.exponent)
