"""What stands on each cell of a lattice, and what closes each of its boundary edges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any, NamedTuple

from tn.errors import InputError
from tn.lattice.boundaries import JOINED, SIDES, Cell, Entry, Leg
from tn.lattice.joins import EdgeName
from tn.lattice.wiring import Position

# From a cell to its neighbour on each side, in the order of `SIDES`.
STEPS = {"left": (0, -1), "bottom": (1, 0), "right": (0, 1), "top": (-1, 0)}


class Join(NamedTuple):
    """``key`` is that of ``Lattice.joins``, or "rows" or "columns" for a periodic line."""

    first: Leg
    second: Leg
    key: Any


@dataclass(frozen=True)
class Outline:
    """A lattice's corners, ends and joins. It needs no model, so it is checked at once.

    Attributes
    ----------
    shape, domain
        As of the `Lattice`.
    corners
        For each, the side of its row's edge and of its column's.
    ends
        The condition on each boundary edge that is not joined: by side, then line by line.
    """

    shape: tuple[int, int]
    domain: Set[Cell] | None
    corners: dict[Cell, tuple[str, str]]
    ends: dict[Leg, Entry]
    joins: list[Join]

    @classmethod
    def of(
        cls,
        shape: tuple[int, int],
        sides: Mapping[str, tuple[Entry, ...]],
        closed: Collection[str],
        domain: Set[Cell] | None,
        corner_cells: Collection[Cell],
        pairs: Collection[tuple[EdgeName, EdgeName]],
    ) -> Outline:
        inside = partial(_is_vertex, shape, domain)
        corners = {cell: _turn(cell, inside, sides, shape) for cell in sorted(corner_cells)}
        if not (corners or domain is None or domain):
            raise InputError("domain is empty: a lattice needs a vertex or a corner")

        def is_leg(leg: Leg) -> bool:
            return inside(leg[:2]) or leg[2] in corners.get(leg[:2], ())

        cells = [*(_border(shape) if domain is None else domain), *corners]
        legs = ((*cell, side) for cell in cells for side in SIDES)
        rim = sorted((x for x in legs if not is_leg(_facing(x)) and is_leg(x)), key=_by_side)
        joins = _periodic_joins(shape, closed)
        taken = {leg for join in joins for leg in join[:2]}
        rim = [leg for leg in rim if leg not in taken]
        joins += _given_joins(pairs, rim)
        joined = {leg for join in joins for leg in join[:2]}
        ends = {leg: _condition(leg, sides[leg[2]], leg in joined) for leg in rim}
        ends = {leg: entry for leg, entry in ends.items() if entry != JOINED}
        return cls(shape, domain, corners, ends, joins)

    @cached_property
    def vertices(self) -> list[Cell]:
        """The cells that hold vertices, row by row."""
        every = product(range(self.shape[0]), range(self.shape[1]))
        return sorted(every if self.domain is None else self.domain)

    def sides_of(self, cell: Cell) -> tuple[str, ...]:
        """The sides on which a cell has an edge."""
        return self.corners.get(cell) or (
            SIDES if _is_vertex(self.shape, self.domain, cell) else ()
        )


def position(leg: Leg) -> Position:
    row, column, side = leg
    return 2 * column + 1 + STEPS[side][1], 2 * row + 1 + STEPS[side][0]


def line_of(leg: Leg) -> int:
    return leg[SIDES.index(leg[2]) % 2]  # type: ignore[return-value]


def _is_vertex(shape: tuple[int, int], domain: Set[Cell] | None, cell: Cell) -> bool:
    return 0 <= cell[0] < shape[0] and 0 <= cell[1] < shape[1] if domain is None else cell in domain


def _border(shape: tuple[int, int]) -> Iterable[Cell]:
    rows, columns = shape
    return {*product((0, rows - 1), range(columns)), *product(range(rows), (0, columns - 1))}


def _by_side(leg: Leg) -> tuple[int, int, Leg]:
    return SIDES.index(leg[2]), line_of(leg), leg


def _facing(leg: Leg) -> Leg:
    row, column, side = leg
    return row + STEPS[side][0], column + STEPS[side][1], SIDES[SIDES.index(side) - 2]


def _turn(
    cell: Cell,
    inside: Callable[[Cell], bool],
    sides: Mapping[str, tuple[Entry, ...]],
    shape: tuple[int, int],
) -> tuple[str, str]:
    """Each line runs from a corner into the domain, or else to the side that has its condition."""
    if inside(cell):
        raise InputError(f"corners has {cell}, which is a vertex: leave that cell out of domain")
    turn = []
    for line, opposite in ("row", ("left", "right")), ("column", ("top", "bottom")):
        beyond = {side: _facing((*cell, side))[:2] for side in opposite}
        given = [side for side in opposite if sides[side]]
        outermost = [side for side in given if not _is_vertex(shape, None, beyond[side])]
        found = [side for side in opposite if inside(beyond[side])]
        if len(found) > 1:
            raise InputError(
                f"corners has {cell}, which is no corner: its {line} has a vertex on either side"
            )
        if len(found := found or outermost or given) != 1:
            raise InputError(
                f"corners has {cell}, whose {line} meets no vertex there: give just one of "
                f"{' and '.join(opposite)}, for the side that it runs to"
            )
        turn += found
    return turn[0], turn[1]


def _periodic_joins(shape: tuple[int, int], closed: Collection[str]) -> list[Join]:
    rows, columns = shape
    joins = [Join((i, columns - 1, "right"), (i, 0, "left"), "rows") for i in range(rows)]
    joins += [Join((0, j, "top"), (rows - 1, j, "bottom"), "columns") for j in range(columns)]
    return [join for join in joins if join.key in closed]


def _given_joins(pairs: Collection[tuple[EdgeName, EdgeName]], rim: list[Leg]) -> list[Join]:
    named: dict[EdgeName, list[Leg]] = defaultdict(list)
    for leg in rim:
        named[leg].append(leg)
        named[leg[2], line_of(leg)].append(leg)
    taken: set[Leg] = set()

    def take(edge: EdgeName) -> Leg:
        if not named[edge]:
            raise InputError(f"joins names the edge {edge!r}, which is not on the boundary")
        if len(named[edge]) > 1:
            raise InputError(
                f"joins names the edge {edge!r}, but that line has several ends on that side: name "
                f"one of {named[edge]}"
            )
        if (leg := named[edge][0]) in taken:
            raise InputError(f"the edge {edge!r} is joined twice")
        taken.add(leg)
        return leg

    return [Join(take(pair[0]), take(pair[1]), pair) for pair in pairs]


def _condition(leg: Leg, entries: tuple[Entry, ...], is_joined: bool) -> Entry:
    side, line = leg[2], line_of(leg)
    if not entries and not is_joined:
        raise InputError(
            f'{side} is missing, but the edge {leg} ends there: give a state, "free", "open" or '
            "one entry per line"
        )
    entry = entries[line] if entries else JOINED
    if entry == JOINED and not is_joined:
        raise InputError(
            f'{side}[{line}] is "joined", but joins gives the edge {leg} no partner: add one, or '
            "give it a state"
        )
    if is_joined and entry != JOINED:
        raise InputError(f'{side}[{line}] is {entry!r}, but joins names it: make it "joined"')
    return entry
