"""What a checkpoint records of a problem and of its route, and the route from that record."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from flint import ctx

from contractions.engines.registry import engine_named, method_names
from contractions.engines.seam import Outcome, Route, SearchTimeError
from contractions.engines.settings import Settings
from contractions.planning.choice import choose_route
from contractions.running.checkpoint import Checkpoint
from contractions.running.checkpoint_files import digest_of
from contractions.running.managed import RunOptions
from contractions.running.runner import Runner
from contractions.sources.source import Source
from tn.errors import CheckpointError, TooLargeError
from tn.lattice.net import Net, Web
from tn.limits.memory import NO_LIMIT, require_memory
from tn.numbers import working_precision

# Balls are compared with this many more bits than the digits asked for need, four to a digit.
_SPARE_BITS = 2560


def problem_digest(source: Source, settings: Settings, route: Route) -> str:
    """Stands for the numbers, the boundaries and the precision, however they were written."""
    digits = settings.digits
    with working_precision(4 * digits + _SPARE_BITS if digits else ctx.prec):
        grid = source.build(settings.kind)
    return digest_of([grid_record(grid.map(grid.numbers.storable)), digits, route.truncation()])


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


def route_to_run_or_read(options: RunOptions, grid: Net, settings: Settings) -> Route:
    """`choose_route`, except that no route need fit for a finished checkpoint to be read back."""
    if options.checkpoint is None:
        return choose_route(grid, settings)
    try:
        return choose_route(grid, settings)
    except TooLargeError as refusal:
        if isinstance(refusal, SearchTimeError) or not Checkpoint.has_finished(options.checkpoint):
            raise
    return choose_route(grid, replace(settings, memory_limit=NO_LIMIT))


def recorded_route(
    record: dict[str, Any], planned: Route, grid: Net, settings: Settings, checkpoint: Checkpoint
) -> Route:
    """The route that a checkpoint began on, which need not be the one that was ``planned`` now."""
    if record == planned.record():
        return planned
    if record["method"] not in method_names() or record["method"] == "auto":
        raise CheckpointError(
            f"checkpoint {checkpoint.directory} names the unknown method {record['method']!r}: it "
            "is damaged, or needs a newer vertexnet. It was left as it is"
        )
    if settings.method not in ("auto", record["method"]):
        raise CheckpointError(
            f"checkpoint {checkpoint.directory} was begun with method={record['method']!r}, and "
            f"cannot go on with {settings.method!r}: drop method and optimize, or give another "
            "directory. It was left as it is"
        )
    route = engine_named(record["method"]).restore(record, grid, settings)
    require_room(route.cost.needed_bytes, settings, checkpoint)
    return route


def require_room(peak_bytes: int, settings: Settings, checkpoint: Checkpoint) -> None:
    if not checkpoint.finished:
        require_memory(
            peak_bytes,
            settings.memory_limit,
            f"checkpoint {checkpoint.directory} must keep to the route that it began on, which",
            "resume with more memory, or give another directory to start afresh",
        )
