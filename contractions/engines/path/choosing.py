"""Choosing a path, and a slicing of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from contractions.engines.path.cost import STEP_SECONDS, program_cost
from contractions.engines.path.dense import (
    LONG_SLICED_SECONDS,
    MOST_SLICED_SECONDS,
    MOST_SLOWDOWN,
    PathRoute,
)
from contractions.engines.path.irregular import quick_paths, search_among_hosts
from contractions.engines.path.live_slices import LiveSlices
from contractions.engines.path.orders import Pairs
from contractions.engines.path.program import compile_path
from contractions.engines.path.schemes import PATCHES, Estimate, Scheme, estimate, scheme_path
from contractions.engines.path.search import SEARCHES, FoundPath, search_path
from contractions.engines.seam import SearchTimeError, UnsuitedError
from tn.errors import InputError
from tn.lattice.net import AnyGeometry, Net
from tn.lattice.wiring import Geometry, Legs, Wiring
from tn.limits.memory import memory_budget
from tn.numbers.systems.system import TYPICAL_BYTES, Arithmetic

PRESETS = ("auto", *PATCHES, *SEARCHES)
# Schemes are built and compared in full only until this many tensors have been spent on them.
_PLANNING_TENSORS = 2500
_WORTH_A_SEARCH_SECONDS, _MOST_SEARCHED_TENSORS = 10.0, 1500


def plan_path(
    geometry: AnyGeometry,
    arithmetic: Arithmetic,
    optimize: Any = None,
    seed: int = 0,
    seconds_to_beat: float = math.inf,
) -> PathRoute:
    """Choose a contraction path, and compile it.

    Parameters
    ----------
    optimize
        None or "auto" is the cheapest of "quadrants", "rows" and "columns". The searches are
        "greedy", "random-greedy" and "dp" from opt_einsum, and "hyper" and "optimal" from
        cotengra. An opt_einsum path, an optimiser from either library or a cotengra tree also
        serves. A tree gives its order of products only, not its slices.
    seconds_to_beat
        A network that is no rectangle has no schemes, and "auto" searches if that could pay.
    """
    if optimize is None:
        optimize = "auto"
    if not isinstance(optimize, str):
        return _searched_route(geometry, arithmetic, optimize, seed)
    preset = _spelled(optimize)
    if preset not in PRESETS:
        raise InputError(
            f"optimize must be one of {', '.join(map(repr, PRESETS))}, a path or an optimiser, "
            f"not {optimize!r}"
        )
    if isinstance(geometry, Geometry) or preset in SEARCHES:
        return _preset_route(geometry, arithmetic, preset, seed if preset in SEARCHES else 0)
    if preset != "auto":
        raise UnsuitedError("path", f"the scheme {preset!r} takes only rectangles, with no joins")
    routes = [_preset_route(geometry, arithmetic, preset, 0)]
    worth_it = min(routes[0].cost.seconds, seconds_to_beat) > _WORTH_A_SEARCH_SECONDS
    if worth_it and len(geometry.inputs) <= _MOST_SEARCHED_TENSORS:
        with suppress(SearchTimeError):
            routes.append(_preset_route(geometry, arithmetic, "hyper", seed))
    return min(routes, key=lambda route: route.cost.seconds)


def find_path(optimize: Any, geometry: AnyGeometry, seed: int) -> FoundPath:
    if isinstance(geometry, Geometry):
        return search_path(optimize, geometry.wiring(), seed)
    return search_among_hosts(optimize, geometry, seed)


def plan_slices(
    route: PathRoute, grid: Net, optimize: Any, ball_bits: int, most_seconds: float
) -> PathRoute | None:
    """The quickest slicing that fits, of a route from `plan_path` or of another of its schemes."""
    entry = grid.numbers.entry_bytes(grid.groups, ball_bits)
    budget = memory_budget(route.memory_limit, route.cost.peak_bytes)
    tolerable = max(LONG_SLICED_SECONDS, MOST_SLOWDOWN * route.cost.seconds)
    most_seconds, best = min(most_seconds, tolerable, MOST_SLICED_SECONDS), None
    if route.cost.seconds > most_seconds:
        return None
    for rival in _rivals(route, "auto" if optimize is None else optimize):
        fitted: PathRoute | None = rival.for_numbers(grid, ball_bits, route.memory_limit)
        if fitted and fitted.cost.peak_bytes > budget:
            fitted = fitted.sliced_to_fit(grid, entry, budget, most_seconds)
        if fitted and fitted.cost.seconds <= most_seconds:
            most_seconds, best = fitted.cost.seconds, fitted
    return best


def given_route(
    grid: Net, arithmetic: Arithmetic, pairs: Pairs, sliced: Legs, memory_limit: int | None
) -> PathRoute:
    """The route with exactly these `Program.operands` and sliced edges."""
    graph = grid.geometry.wiring()
    program = compile_path(graph.sliced(sliced), pairs)
    slices = LiveSlices.of(grid, graph, sliced).count if sliced else None
    cost = program_cost(program, arithmetic, slices=slices)
    return PathRoute("explicit", grid.geometry, arithmetic, cost, program, sliced, memory_limit)


def forget_paths() -> None:
    """Make the next plan start from nothing, so that it can be timed."""
    _preset_route.cache_clear()


def least_seconds(geometry: AnyGeometry, arithmetic: Arithmetic) -> float:
    """A lower estimate of the default path's `Cost.seconds`, in a time independent of its size."""
    if not isinstance(geometry, Geometry):
        return STEP_SECONDS * (geometry.vertices - 1)
    return _ranked_schemes(geometry, arithmetic, "auto")[0][0].seconds


def least_bytes(geometry: AnyGeometry, arithmetic: Arithmetic) -> int:
    """A lower estimate of the `Cost.peak_bytes` of every scheme, unsliced."""
    entry = TYPICAL_BYTES[arithmetic]
    if not isinstance(geometry, Geometry):
        return math.prod(geometry.open_shape) * (entry.slot + entry.fixed)
    fronts = (guess.entries for guess, _ in _ranked_schemes(geometry, arithmetic, "auto"))
    return min(fronts) * (entry.slot + entry.fixed)


def _spelled(preset: str) -> str:
    return preset.strip().lower().replace("_", "-")


def _rivals(route: PathRoute, optimize: Any) -> Iterator[PathRoute]:
    """The quickest scheme is not always the one that slices best."""
    yield route
    geometry, arithmetic = route.geometry, route.arithmetic
    is_scheme = isinstance(optimize, str) and _spelled(optimize) not in SEARCHES
    if not (is_scheme and isinstance(geometry, Geometry)):
        return
    graph = geometry.wiring()
    ranked = [scheme for _, scheme in _ranked_schemes(geometry, arithmetic, _spelled(optimize))]
    quadrants = [scheme for scheme in ranked if scheme.name == "quadrants"]
    sweeps = {scheme.name: scheme for scheme in reversed(ranked) if scheme.name != "quadrants"}
    schemes = [scheme._replace(by_columns=True) for scheme in quadrants[:2]]
    schemes += [*quadrants[:1], *sweeps.values()]
    for scheme in schemes[: max(1, 2 * _PLANNING_TENSORS // len(graph.inputs))]:
        pairs = scheme_path(scheme, geometry, graph)
        rival = _route(scheme.name, geometry, arithmetic, graph, pairs)
        if rival.program.operands != route.program.operands:
            yield rival


@lru_cache(maxsize=32)
def _preset_route(
    geometry: AnyGeometry, arithmetic: Arithmetic, preset: str, seed: int
) -> PathRoute:
    if preset in SEARCHES:
        return _searched_route(geometry, arithmetic, preset, seed)
    if not isinstance(geometry, Geometry):
        wiring = geometry.wiring()
        found = (_route(x, geometry, arithmetic, wiring, y) for x, y in quick_paths(geometry))
        return min(found, key=lambda route: route.cost.seconds)
    graph = geometry.wiring()
    routes: list[PathRoute] = []
    affordable = max(1, _PLANNING_TENSORS // len(graph.inputs))
    for guess, scheme in _ranked_schemes(geometry, arithmetic, preset)[:affordable]:
        if any(route.cost.seconds <= guess.seconds for route in routes):
            break
        pairs = scheme_path(scheme, geometry, graph)
        routes.append(_route(scheme.name, geometry, arithmetic, graph, pairs))
    return min(routes, key=lambda route: route.cost.seconds)


@lru_cache(maxsize=256)
def _ranked_schemes(
    geometry: Geometry, arithmetic: Arithmetic, preset: str
) -> list[tuple[Estimate, Scheme]]:
    names = PATCHES if preset == "auto" else [preset]
    schemes = [Scheme(name, *patch) for name in names for patch in PATCHES[name]]
    return sorted((estimate(scheme, geometry, arithmetic), scheme) for scheme in schemes)


def _searched_route(
    geometry: AnyGeometry, arithmetic: Arithmetic, optimize: Any, seed: int
) -> PathRoute:
    name, pairs = find_path(optimize, geometry, seed)
    return _route(name, geometry, arithmetic, geometry.wiring(), pairs)


def _route(
    name: str, geometry: AnyGeometry, arithmetic: Arithmetic, graph: Wiring, pairs: Pairs
) -> PathRoute:
    program = compile_path(graph, pairs)
    return PathRoute(name, geometry, arithmetic, program_cost(program, arithmetic), program)
