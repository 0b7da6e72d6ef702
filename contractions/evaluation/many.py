"""Many lattices at once, swept side by side where that pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from copy import copy
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

from flint import arb, ctx

from contractions.checking.checked import if_narrow
from contractions.engines.seam import Route, UnsuitedError
from contractions.engines.sector.sector_engine import SectorEngine
from contractions.engines.sector.side_by_side import SideBySide
from contractions.engines.settings import Settings
from contractions.evaluation.bundles import Shape, naming, plan_shapes
from contractions.evaluation.checking_many import check_many
from contractions.evaluation.job import Job, prepare, run_balls, run_route
from contractions.evaluation.resuming import (
    problem_digest,
    recorded_route,
    require_room,
    route_to_run_or_read,
)
from contractions.evaluation.warning import warn_if_unconverged
from contractions.running.checkpoint import Checkpoint, Manifest
from contractions.running.checkpoint_files import digest_of
from contractions.running.managed import RunOptions, running
from contractions.running.runner import QUIET, Runner
from contractions.sources.lattices import LatticeSource
from tn.errors import PrecisionError
from tn.lattice.description import Lattice
from tn.lattice.net import Grid, Net
from tn.limits.memory import require_memory
from tn.numbers import EXPONENT_BYTES, tighten, working_precision
from tn.numbers.result import Result, ball_result
from tn.numbers.systems.system import TYPICAL_BYTES
from tn.weights.model import Model
from tn.weights.tabulate import has_users_function

Task: TypeAlias = Callable[[Runner], list[Any]]
Wrap: TypeAlias = Callable[[Any], Result]


def run_many(
    model: Model, lattices: Sequence[Lattice], settings: Settings, options: RunOptions
) -> list[Result]:
    shapes = plan_shapes(model, lattices, settings, partial(route_to_run_or_read, options))
    _require_room_for_results(shapes, settings)
    title = f"{len(lattices):,} lattice{'s' * (len(lattices) != 1)}"

    def manifest() -> Manifest:
        digests = []
        for shape in shapes:
            for place in shape.places:
                with naming(place):
                    source = LatticeSource(model, lattices[place])
                    digests.append(problem_digest(source, settings, shape.job.route))
        problem = digest_of([digests, [shape.places for shape in shapes]])
        return Manifest(problem, f"a list of {title}", list(map(_shape_record, shapes)))

    def resume(checkpoint: Checkpoint) -> None:
        pairs = zip(checkpoint.manifest.plan, shapes, strict=True)
        shapes[:] = [_recorded_shape(record, shape, checkpoint) for record, shape in pairs]

    with running(options, title, manifest, resume) as runner:
        run = _run_in_balls if settings.digits else _run_bundles
        places = [place for shape in shapes for place in shape.places]
        by_place = dict(zip(places, run(shapes, lattices, runner), strict=True))
        if settings.precision is None:
            check_many(shapes, lattices, by_place, runner)
    warn_if_unconverged(by_place.values())
    return [by_place[place] for place in range(len(lattices))]


def _require_room_for_results(shapes: list[Shape], settings: Settings) -> None:
    """A route counts its own result, but those of open lattices pile up."""
    held = 0
    for shape in shapes:
        geometry, entry = shape.job.grid.geometry, TYPICAL_BYTES[shape.job.grid.arithmetic]
        if geometry.open_shape:
            entries = math.prod(geometry.open_shape)
            held += len(shape.places) * entries * (entry.slot + (entry.fixed or EXPONENT_BYTES))
    advice = "contract fewer lattices at a time, or allow more memory"
    require_memory(held, settings.memory_limit, "holding all the results", advice)


def _shape_record(shape: Shape) -> dict[str, Any]:
    plan = shape.side_by_side
    return {
        "route": shape.job.route.record(),
        "per_task": shape.per_task,
        "side_by_side": None if plan is None else {"by_columns": plan.by_columns},
    }


def _recorded_shape(record: dict[str, Any], shape: Shape, checkpoint: Checkpoint) -> Shape:
    job, plan = copy(shape.job), None
    job.route = recorded_route(record["route"], job.route, job.grid, job.settings, checkpoint)
    if record["side_by_side"]:
        assert isinstance(job.grid, Grid)
        plan = SideBySide.of(job.grid, record["side_by_side"]["by_columns"])
        _, peak = plan.cost(min(record["per_task"], len(shape.places)))
        require_room(peak, job.settings, checkpoint)
    return Shape(shape.places, shape.source, job, record["per_task"], plan)


def _run_bundles(shapes: list[Shape], lattices: Sequence[Lattice], runner: Runner) -> list[Result]:
    bundles = [bundle for shape in shapes for bundle in shape.bundles()]
    wraps: list[Wrap] = []

    def tasks() -> Iterator[Task]:
        for bundle in bundles:
            task, its_wraps = _task(bundle, lattices)
            wraps.extend(its_wraps)
            yield task

    workloads = [len(bundle.places) * (bundle.job.route.cost.seconds + 1e-6) for bundle in bundles]
    values = chain.from_iterable(runner.map(_call, tasks(), workloads))
    return [wrap(value) for wrap, value in zip(wraps, values, strict=True)]


def _run_in_balls(shapes: list[Shape], lattices: Sequence[Lattice], runner: Runner) -> list[Result]:
    """Spread the first attempts. A lattice that needs more bits is taken up again on its own."""
    planned = [(place, shape) for shape in shapes for place in shape.places]
    methods: dict[int, str] = {}
    first_attempts: dict[int, list[Any]] = {}  # by their precision, which `tighten` chooses

    def job_of(k: int) -> Job:
        place, shape = planned[k]
        job = shape.job_for(lattices[place])
        methods[k] = job.route.method
        return job

    def tasks() -> Iterator[Callable[[Runner], Any]]:
        for k, (place, _) in enumerate(planned):
            with naming(place):
                task = job_of(k).enclosing()
            yield task

    def enclose(k: int) -> Any:
        if not first_attempts:
            workloads = [shape.job.route.cost.seconds + 1e-6 for _, shape in planned]
            first_attempts[ctx.prec] = runner.part("first", 0, 0.9).map(_call, tasks(), workloads)
        if ctx.prec in first_attempts:
            return first_attempts[ctx.prec][k]
        span = (0.9 + 0.1 * end / len(planned) for end in (k, k + 1))
        return job_of(k).enclosing()(runner.part(f"lattice {k}", *span))

    def floor(k: int) -> float:
        return job_of(k).log2_negligible()

    def result_of(k: int, digits: int, may_not_suit: bool) -> Result:
        with suppress(PrecisionError, UnsuitedError) if may_not_suit else nullcontext():
            ball = tighten(partial(enclose, k), digits, partial(floor, k))
            if not has_users_function(planned[k][1].source.model):
                return ball_result(ball, methods[k], digits=digits)
            part, prefix = runner.part(f"lattice {k} floats", 1, 1), f"lattices[{planned[k][0]}]: "
            return job_of(k).allowing_for_floats(ball, methods[k], part, prefix)
        return job_of(k).run(runner.part(f"lattice {k} alone", 1, 1))

    results = []
    for k, (place, shape) in enumerate(planned):
        job = shape.job
        with naming(place):
            results.append(result_of(k, job.settings.digits or 0, job.route.needs_balls))
    return results


def _task(bundle: Shape, lattices: Sequence[Lattice]) -> tuple[Task, list[Wrap]]:
    weights, jobs = bundle.tabulated(lattices)
    if weights is not None and bundle.side_by_side:
        wrap = partial(Result, method=SectorEngine.name)
        return partial(bundle.side_by_side.run, weights), [wrap] * len(weights)
    tasks, wraps = zip(*(_first_pass(job, bundle) for job in jobs), strict=True)
    return partial(_run_one_by_one, tasks), list(wraps)


def _first_pass(job: Job, bundle: Shape) -> tuple[Callable[[Runner], Any], Wrap]:
    """A route that needs balls starts in them, and leaves to `check_many` only what fails."""
    route = job.route
    if not (job.is_checked and route.needs_balls) or bundle.side_by_side:
        grid, wrap = prepare(route, job.grid)
        return partial(run_route, route, grid), wrap
    balls: Net | None = None
    is_real = job.grid.arithmetic == "real"
    with working_precision(bits := job.calculation.first_bits), suppress(PrecisionError):
        balls, _ = job.source.in_balls().prepared()
    # The effect of rounded floats takes a second contraction, which is left to the check.
    task = partial(_in_balls_if_suited, route, None if job.source.floats.count else balls, bits)
    return task, lambda ball: if_narrow(ball, is_real).result(route.method)


def _in_balls_if_suited(route: Route, grid: Net | None, bits: int, runner: Runner) -> Any:
    with suppress(UnsuitedError):
        if grid is not None:
            return run_balls(route, grid, bits, runner)
    return arb(0, 1)


def _call(task: Callable[[Runner], Any], runner: Runner) -> Any:
    return task(runner)


def _run_one_by_one(tasks: Sequence[Callable[[Runner], Any]], runner: Runner) -> list[Any]:
    """Several lattices are bundled only if they are too brief to be spread or saved midway."""
    runner = runner if len(tasks) == 1 else QUIET
    return [task(runner) for task in tasks]
