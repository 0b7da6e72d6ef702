"""Paths that know the lattice.

Each absorbs the boundary vectors, fuses the vertices into small patches, and adds one patch at a
time to a growing block. Larger patches cost more arithmetic but cross memory less often.
A sweep starts far from the open edges, since it has to carry each along once it has passed it.
::

    quadrants               rows                columns
    1 2 | 2 1               1 2 3 4             1 4 7
    3 4 | 4 3               5 6 7 8             2 5 8
    ----+----               . . . .             3 6 9
    3 4 | 4 3
    1 2 | 2 1
"""

from __future__ import annotations

from bisect import bisect_left
from functools import lru_cache
from math import ceil, floor, isqrt, prod
from typing import NamedTuple, TypeGuard

from contractions.engines.path.cost import RATES, STEP_SECONDS, work_seconds
from contractions.engines.path.program import Pairs, PathBuilder
from tn.lattice.boundaries import SIDES
from tn.lattice.net import AnyGeometry
from tn.lattice.wiring import Geometry, Graph
from tn.numbers.systems.system import Arithmetic

# Patches of a sweep are one line thick, which keeps its width at one edge more than the line has.
PATCHES = {
    "quadrants": ((1, 1), (2, 2), (3, 3)),
    "rows": ((1, 1), (1, 2), (1, 3), (1, 4)),
    "columns": ((1, 1), (2, 1), (3, 1), (4, 1)),
}
# No front of more edges can be held, so estimates need not tell longer ones apart exactly.
_LONGEST_FRONT = 2000


class Scheme(NamedTuple):
    """A family of `PATCHES`, the rows and columns of its patch, and the rectangle to contract.

    Quadrants that grow ``by_columns`` make their horizontal cut early, so slicing it saves more.
    """

    name: str
    height: int
    breadth: int
    geometry: Geometry
    by_columns: bool = False


class Estimate(NamedTuple):
    """The time and the largest front of a scheme: a little below its full cost."""

    seconds: float
    entries: int


def has_schemes(geometry: AnyGeometry) -> TypeGuard[Geometry]:
    return isinstance(geometry, Geometry)


def ranked_schemes(
    geometry: AnyGeometry, arithmetic: Arithmetic, preset: str = "auto"
) -> list[tuple[Estimate, Scheme]]:
    """Those of a family, or of all for "auto", the quickest first. Only a rectangle has any."""
    return _ranked(geometry, arithmetic, preset) if has_schemes(geometry) else []


@lru_cache(maxsize=256)
def _ranked(
    geometry: Geometry, arithmetic: Arithmetic, preset: str
) -> list[tuple[Estimate, Scheme]]:
    names = PATCHES if preset == "auto" else [preset]
    schemes = [Scheme(name, *patch, geometry) for name in names for patch in PATCHES[name]]
    return sorted((_estimate(scheme, arithmetic), scheme) for scheme in schemes)


def scheme_path(scheme: Scheme, graph: Graph) -> Pairs:
    geometry = scheme.geometry
    builder, columns = PathBuilder(len(graph.inputs)), geometry.columns
    fuse = builder.fuse
    rim: dict[int, list[int]] = {}
    for tensor in range(geometry.rows * columns, len(graph.inputs)):
        rim.setdefault(graph.sites[tensor], []).append(tensor)

    def absorb(site: int) -> int:
        return fuse([site, *rim[site]]) if site in rim else site

    def patch(band: range, stripe: range) -> int:
        sites = [i * columns + j for i in band for j in stripe]
        return fuse(sites if rim.keys().isdisjoint(sites) else map(absorb, sites))

    def block(down: range, across: range) -> int:
        bands, stripes = _chunks(down, scheme.height), _chunks(across, scheme.breadth)
        if scheme.name == "columns" or scheme.by_columns:
            return fuse(patch(band, stripe) for stripe in stripes for band in bands)
        return fuse(patch(band, stripe) for band in bands for stripe in stripes)

    fuse(fuse(block(*lines) for lines in half) for half in _blocks(scheme.name, geometry))
    return builder.pairs


def _blocks(name: str, geometry: Geometry) -> list[list[tuple[range, range]]]:
    """The rows and columns of each block in the order in which they are added, half by half."""
    rows, columns = range(geometry.rows), range(geometry.columns)
    if name != "quadrants":
        left, bottom, right, top = _open_lines(geometry)
        return [
            [
                (
                    _towards(rows, top, bottom, left + right),
                    _towards(columns, left, right, top + bottom),
                )
            ]
        ]
    stacked = [[(i, j) for j in _halves(columns)] for i in _halves(rows)]
    abreast = [[(i, j) for i in _halves(rows)] for j in _halves(columns)]
    return min(stacked, abreast, key=lambda halves: _joining_flops(geometry, halves))


def _towards(lines: range, first: list[int], last: list[int], along: list[int]) -> range:
    """The lines, ending nearer the open edges: those beside the first, the last, or a given one."""
    end = len(lines) - 1
    lateness = end * (len(last) - len(first)) + sum(2 * line - end for line in along)
    return lines[::-1] if lateness < 0 else lines


def _halves(lines: range) -> list[range]:
    """Each half, from the outside in."""
    middle = len(lines) // 2
    return [half for half in (lines[:middle], lines[middle:][::-1]) if half]


def _chunks(lines: range, length: int) -> list[range]:
    """The short chunk comes first, while the block is still small."""
    stops = range(len(lines), 0, -length)[::-1]
    return [lines[max(stop - length, 0) : stop] for stop in stops]


@lru_cache(maxsize=16)
def _open_lines(geometry: Geometry) -> list[list[int]]:
    return [sorted(line for at, line in geometry.open_edges if at == side) for side in SIDES]


def _states(geometry: Geometry, rows: int, columns: int) -> int:
    """The number of states on a cut across so many rows and columns."""
    across_rows: int = geometry.row_states ** min(rows, _LONGEST_FRONT)
    across_columns: int = geometry.column_states ** min(columns, _LONGEST_FRONT)
    return across_rows * across_columns


def _border(geometry: Geometry, rows: range, columns: range) -> int:
    """The number of states on the edges that leave a rectangle."""
    if not rows or not columns:
        return 1
    left, bottom, right, top = _open_lines(geometry)

    def leaving(lines: range, span: range, length: int, periodic: bool, *opened: list[int]) -> int:
        if periodic:
            return 2 * len(lines) * (len(span) < length)
        first, last = sorted((lines[0], lines[-1]))
        return sum(
            bisect_left(side, last + 1) - bisect_left(side, first) if end in span else len(lines)
            for end, side in zip((0, length - 1), opened, strict=True)
        )

    return _states(
        geometry,
        leaving(rows, columns, geometry.columns, geometry.periodic_rows, left, right),
        leaving(columns, rows, geometry.rows, geometry.periodic_columns, top, bottom),
    )


def _joining_flops(geometry: Geometry, halves: list[list[tuple[range, range]]]) -> int:
    """Of joining each pair of quadrants: the root of the product of the three sizes."""
    flops = 0
    for first, second in (half for half in halves if len(half) == 2):
        rows = first[0] if first[0] == second[0] else range(geometry.rows)
        columns = first[1] if first[1] == second[1] else range(geometry.columns)
        flops += isqrt(
            prod(_border(geometry, *lines) for lines in (first, second, (rows, columns)))
        )
    return flops


def _estimate(scheme: Scheme, arithmetic: Arithmetic) -> Estimate:
    """From a scheme's largest steps, in a time that does not depend on the size of the lattice."""
    name, height, breadth, geometry, _ = scheme
    rows, columns = geometry.shape
    halves = _blocks(name, geometry)
    multiplied, streamed, entries = 0, 0, _border(geometry, range(rows), range(columns))
    for down, across in (lines for half in halves for lines in half):
        if name == "quadrants":
            front = _border(geometry, down, across)
            depths = range(len(down), height, -height)[:3]
            fronts = sum(_border(geometry, down[:depth], across) for depth in depths)
        else:
            front, fronts = _sweep_fronts(geometry, name, down, across)
        patches = len(down) / height if name == "columns" else len(across) / breadth
        # A short patch crosses memory like any other, but its arithmetic is slight.
        multiplied += max(floor(patches) - 1, 0) * fronts
        streamed += max((floor if name == "quadrants" else ceil)(patches) - 1, 0) * fronts
        entries = max(entries, front)
    flops = _joining_flops(geometry, halves) + multiplied * _states(geometry, height, breadth)
    if height * breadth > 1:
        inner_patches = max(rows // height - 2, 0) * max(columns // breadth - 2, 0)
        flops += inner_patches * _states(geometry, 2 * height, 2 * breadth)
    work = work_seconds(RATES[arithmetic], flops, max(2 * streamed, entries))
    return Estimate(rows * columns * STEP_SECONDS + work, entries)


def _sweep_fronts(geometry: Geometry, name: str, down: range, across: range) -> tuple[int, int]:
    """The entries of the largest front within an inner line, and their sum over those lines."""
    by_rows = name == "rows"
    inner = range(1, len(down if by_rows else across) - 1)
    if not inner:
        return _border(geometry, *((down[:1], across) if by_rows else (down, across[:1]))), 0
    first, last = (
        _border(geometry, *((down[:depth], across) if by_rows else (down, across[:depth])))
        for depth in (inner[0], inner[-1])
    )
    # An unfinished line adds its own edge, and if it is periodic the one that will close it.
    edges = (1 + geometry.periodic_rows, 0) if by_rows else (0, 1 + geometry.periodic_columns)
    unfinished = _states(geometry, *edges) if len(across if by_rows else down) > 1 else 1
    return last * unfinished, (first * (len(inner) - 1) + last) * unfinished
