"""The routes that the sector engine offers for each task."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from contractions.engines.path.tree import is_quick_to_sample
from contractions.engines.seam import (
    BatchRoute,
    Draws,
    Engine,
    Route,
    RowRoute,
    RowSpec,
    Settings,
    UnsuitedError,
)
from contractions.engines.sector.fronts.route import front_route, why_no_front
from contractions.engines.sector.marginals import sweeps_both_ways
from contractions.engines.sector.route import by_rows, halved_routes, sector_route, sector_routes
from contractions.engines.sector.rows import row_route
from contractions.engines.sector.sampling import SweepSampler
from contractions.engines.sector.sharded.driver import sharded
from contractions.engines.sector.side_by_side import side_by_side
from contractions.engines.sector.sweep import Batch, Sweep
from tn.lattice.net import Grid, Net

# A quicker sweep by the ice rule would be over before one by all the charges was planned.
_WORTH_A_FRONT_SECONDS = 0.05


class SectorEngine(Engine):
    name = "sector"

    def objection(self, grid: Net) -> str | None:
        return None if by_rows(grid) else why_no_front(grid)

    def routes(self, grid: Net, settings: Settings, seconds_to_beat: float) -> Sequence[Route]:
        limit, routes = settings.memory_limit, list[Route]()
        if rectangle := by_rows(grid):
            routes += (whole := sector_routes(rectangle, limit, settings.bits))
            if not any(route.cost.fits(limit) for route in routes):
                shared = [sharded(route, rectangle, settings) for route in routes]
                routes += [route for route in shared if isinstance(route, Route)]
            routes += halved_routes(whole, rectangle)
            quick = (x for x in routes if x.cost.seconds < _WORTH_A_FRONT_SECONDS)
            if rectangle.charges.only_ice_rule or any(x.cost.fits(limit) for x in quick):
                return routes
            if why_no_front(grid):
                return routes
        try:
            return [*routes, front_route(grid, limit, settings.bits)]
        except UnsuitedError:
            if routes or settings.method == "auto":
                return routes
            raise

    def marginal_routes(self, grid: Net, settings: Settings, _: float) -> Sequence[Route]:
        rectangle = by_rows(grid)
        return (
            sweeps_both_ways(rectangle, settings.memory_limit, settings.bits) if rectangle else ()
        )

    def sample_routes(self, grid: Net, settings: Settings, _: float, draws: Draws) -> list[Route]:
        if (rectangle := by_rows(grid)) is None or is_quick_to_sample(grid, settings):
            return []
        sampler = SweepSampler.of(rectangle, draws, settings.memory_limit)
        return [sampler] if sampler else []

    def batch_routes(self, grid: Net, settings: Settings, lattices: int) -> Sequence[BatchRoute]:
        return list(side_by_side(rectangle, lattices)) if (rectangle := by_rows(grid)) else ()

    def row_routes(self, grid: Net, settings: Settings, rows: RowSpec) -> Sequence[RowRoute]:
        return [row_route(grid, rows, settings.bits)]

    def proves_zero(self, grid: Net) -> bool:
        return (rectangle := by_rows(grid)) is not None and Sweep(Batch.of(rectangle)).vanishes

    def restore(self, record: dict[str, Any], grid: Net, settings: Settings) -> Route:
        limit = settings.memory_limit
        if "order" in record:
            return front_route(grid, limit, settings.bits, record)
        assert isinstance(grid, Grid)
        how = record["by_columns"], record["backwards"], record["style"]
        uses = "symmetric" in record, "half_turn" in record
        route = sector_route(grid, *how, limit, settings.bits, *uses)
        shared = None if route.cost.fits(limit) else sharded(route, grid, settings)
        return shared if isinstance(shared, Route) else route

    def shortfall(self, grid: Net, settings: Settings) -> str | None:
        if not (settings.workers and (rectangle := by_rows(grid))):
            return None
        routes = sector_routes(rectangle, settings.memory_limit, settings.bits)
        reasons = (sharded(x, rectangle, settings) for x in sorted(routes, key=_peak_bytes))
        return next((reason for reason in reasons if isinstance(reason, str)), None)


def _peak_bytes(route: Route) -> int:
    return route.cost.peak_bytes
