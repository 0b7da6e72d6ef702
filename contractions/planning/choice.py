"""Choosing the route: the fastest that is predicted to fit in memory."""

from __future__ import annotations

import math
from dataclasses import replace

from contractions.engines.registry import engine_named, engines_for
from contractions.engines.seam import Route, SearchTimeError, UnsuitedError
from contractions.engines.settings import Settings
from contractions.planning.digits import require_digits
from contractions.planning.refusal import require_fit
from tn.errors import InputError, TooLargeError
from tn.lattice.net import Net
from tn.lattice.phases import cancellation_bound
from tn.limits.memory import NO_LIMIT

# A route this quick is done before an engine that has to plan could even name its cost.
_INSTANT_SECONDS = 1.5e-3
# A route in balls includes its check. One in doubles takes about so many passes where terms cancel.
_CANCELLING_PASSES = 5
# numpy holds 64 axes, of which a sweep takes one, and iterates over the objects of at most 32.
_MOST_AXES, _MOST_OBJECT_AXES = 63, 32


def choose_route(grid: Net, settings: Settings) -> Route:
    """Raises `TooLargeError`, with the smallest estimate, if no route fits."""
    engines, limit = engines_for(settings.method), settings.memory_limit
    least = {x: cost for x in engines if (cost := x.least_cost(grid)) and not x.objection(grid)}
    sure_to_fit = limit is None and grid.numbers.numeric  # a polynomial can be of any length
    if sure_to_fit and any(seconds < _INSTANT_SECONDS for seconds, _ in least.values()):
        engines = list(least)
    routes: list[Route] = []
    best = None
    for engine in engines:
        to_beat = best.cost.seconds if best else math.inf
        if best and engine in least and least[engine][0] >= to_beat:
            continue
        if (reason := engine.objection(grid)) is None:
            routes += engine.routes(grid, settings, to_beat)
            best = _fastest_fitting(routes, grid, settings)
        elif settings.method != "auto":
            raise UnsuitedError(engine.name, reason)
    if best is None:
        needs = [(route.cost.peak_bytes, route.name) for route in routes]
        require_fit(grid, settings, *min(needs or [(cost[1], x.name) for x, cost in least.items()]))
        return choose_route(grid, settings)  # memory has come free since it was measured
    _require_axes(grid)
    require_digits(best, grid, settings.digits)
    return best


def route_or_refusal(grid: Net, settings: Settings) -> tuple[Route, TooLargeError | None]:
    """`choose_route`, or else the route that it would take with unlimited memory, and why not."""
    try:
        return choose_route(grid, settings), None
    except SearchTimeError:
        raise
    except TooLargeError as refusal:
        return choose_route(grid, replace(settings, memory_limit=NO_LIMIT)), refusal


def can_run(route: Route, grid: Net) -> bool:
    """Whether a route that was planned for other numbers can take these."""
    alike = grid.geometry == route.geometry and grid.arithmetic == route.arithmetic
    return alike and engine_named(route.method).objection(grid) is None and route.can_take(grid)


def _fastest_fitting(routes: list[Route], grid: Net, settings: Settings) -> Route | None:
    passes = 1
    if settings.checks(grid) and any(route.needs_balls for route in routes):
        passes = 1 if cancellation_bound(grid, try_gauge=True) else _CANCELLING_PASSES
    for route in sorted(routes, key=lambda x: x.cost.seconds * (1 if x.needs_balls else passes)):
        if route.cost.fits(settings.memory_limit):
            return route
    return None


def _require_axes(grid: Net) -> None:
    """So many open edges fit in memory only if they have one state."""
    most = _MOST_AXES if grid.numbers.in_doubles else _MOST_OBJECT_AXES
    if (axes := len(grid.geometry.open_shape)) > most:
        raise InputError(
            f"there are {axes} open edges, and an array of these numbers can have {most} axes: "
            'write 0 for "open" where an edge has only that state'
        )
