"""Refusals that cannot wait for the table of weights, which can itself take minutes."""

from __future__ import annotations

from dataclasses import replace

from contractions.engines.settings import Settings
from contractions.planning.choice import choose_route
from contractions.planning.free_weights import with_free_weights
from contractions.sources.source import Source
from tn.errors import TooLargeError
from tn.lattice.net import Net


def refuse_hopeless(source: Source, settings: Settings) -> None:
    """Refuse a large lattice that would not fit even if all its vertices were alike."""
    if grid := _stand_in(source, settings):
        choose_route(grid, replace(settings, optimize=None))


def hopeless_grid(source: Source, settings: Settings) -> Net | None:
    """If `refuse_hopeless` would refuse: a grid to describe the cost by, and never to contract."""
    if grid := _stand_in(source, settings):
        try:
            choose_route(grid, replace(settings, optimize=None))
        except TooLargeError:
            return grid
    return None


def _stand_in(source: Source, settings: Settings) -> Net | None:
    if (grid := source.stand_in(settings.kind)) is None:
        return None
    second = source.vertex(0, 1)  # which all of its vertices are like
    return with_free_weights(second, grid, settings.method) if second else grid
