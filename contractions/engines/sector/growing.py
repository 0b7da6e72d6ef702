"""The memory of a plain sweep whose amplitudes are polynomials.

The bound takes every amplitude to be as long as any can be, which can be a thousand times too much.
So a sweep that might fit is started, and measures itself before each vertex.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from contractions.engines.seam import Cost
from contractions.engines.sector.enumeration import Enumeration
from contractions.engines.sector.plain import Watch
from tn.lattice.net import Net
from tn.limits.memory import fits_in_memory, require_memory
from tn.numbers import Array
from tn.numbers.systems.system import Growth

# By how much the bound may exceed the room: that of the sweep, and the closer one of its result.
_MOST_OVERSTATED, _RESULT_OVERSTATED = 1000, 20
# The amplitudes above the row, within it and below it.
_COPIES = 3
_SUBJECT, _ADVICE = "this sweep of polynomials", "use fewer variables, or a smaller lattice"


def growth_in(grid: Net) -> Growth | None:
    return None if grid.numbers.numeric else grid.numbers.entry_bytes(grid.groups, 0).growth


def with_growth(cost: Cost, enumeration: Enumeration, growth: Growth) -> Cost:
    """The cost, with what the amplitudes gain."""
    gained = _gained_bytes(enumeration, growth)
    geometry = enumeration.grid.geometry
    least = max(
        gained // _MOST_OVERSTATED, growth(geometry.rows * geometry.columns) // _RESULT_OVERSTATED
    )
    least_bytes = cost.peak_bytes + min(least, gained) if growth.watchable else None
    return replace(cost, peak_bytes=cost.peak_bytes + gained, least_bytes=least_bytes)


def watch_for(enumeration: Enumeration, limit: int | None) -> Watch | None:
    """None if the sweep is sure to fit."""
    growth = growth_in(enumeration.grid)
    if growth is None or fits_in_memory(gained := _gained_bytes(enumeration, growth), limit):
        return None
    if not growth.watchable:
        require_memory(gained, limit, _SUBJECT, _ADVICE)

    def watch(waiting: Sequence[Array], crossing: Sequence[Array], row: int) -> None:
        vertices = (row + 1) * enumeration.grid.geometry.columns
        held, wanted = growth.measure(crossing, vertices)
        if limit is not None:  # the memory that is available is already less what is held
            wanted += held + growth.measure(waiting, vertices)[0]
        require_memory(wanted, limit, f"row {row} of {_SUBJECT}", _ADVICE)

    return watch


def _gained_bytes(enumeration: Enumeration, growth: Growth) -> int:
    geometry, peak, results = enumeration.grid.geometry, 0, 0
    for sweep, count in enumeration.sectors:
        if not sweep.vanishes:
            # A size is at its worst in the last row that has it.
            last = {size: row for row, size in enumerate(sweep.row_sizes(alternate=False), 1)}
            held = max(size * growth(row * sweep.columns) for size, row in last.items())
            peak = max(peak, held * min(count, enumeration.chunk_size(sweep, "plain")))
            results += count * sweep.outputs
    return _COPIES * peak + results * growth(geometry.rows * geometry.columns)
