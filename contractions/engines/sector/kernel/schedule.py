"""The passes of a sweep: which program runs on which tiles. Geometry only.

A *narrow* sweep holds all the columns in one tile, whose lanes are different lattices or primes.

A *split* sweep holds the state as matrices, left half × right half, one for each link and pair of
charges. A pass works on one half, with the other half's configurations as its lanes. Rows run in
alternate directions, so a pass ends one row and starts the next, and memory is crossed once a row::

         left half    right half
        <---- 2 ----  <--- 1 ----      row 0
        ----- 2 --->  ---- 3 --->      row 1      (1, 2, 3, 4: the passes)
        <---- 4 ----  <--- 3 ----      row 2
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from contractions.engines.sector.kernel.instructions import LOAD, STORE, Assembler, Wanted
from contractions.engines.sector.kernel.tile import SEED, Block, Tile, shared_tile
from contractions.engines.sector.sweep import Interval, RowEnds, Style, Sweep
from tn.numbers import Array

# A matrix of the state: (term, link, charge along its tiles, charge across their lanes).
Matrix: TypeAlias = tuple[int, int, int | None, int | None]
# The charges that one cut allows: in the half being worked on, in the other half, and in all.
Cut: TypeAlias = tuple[Interval, Interval, Interval]


@dataclass(frozen=True, eq=False)
class Group:
    """The tiles of one pass that share the other half's charge, and so share a program.

    ``writes`` holds the pages per tile of each matrix, named as the next pass sees it: transposed.
    """

    instructions: Array
    tiles: int
    reads: tuple[Matrix, ...]
    writes: tuple[tuple[Matrix, int], ...]
    updates_per_tile: int

    @cached_property
    def pages(self) -> int:
        """The pages that each tile writes."""
        return sum(pages for _, pages in self.writes)

    @cached_property
    def instructions_keeping_input(self) -> Array:
        """The program for a tile whose list has the pages that it reads, then those it writes."""
        lines = self.instructions.copy()
        lines[lines[:, 0] == STORE, 2] += lines[lines[:, 0] == LOAD, 4].sum()
        return lines

    def pages_read(self, matrices: dict[Matrix, Array]) -> Array:
        """``page[tile, place]`` of its input, in a state with these matrices."""
        return np.concatenate([matrices[name] for name in self.reads], axis=1)

    def matrices(self, pages: Array) -> dict[Matrix, Array]:
        """``page[tile, place]`` of each matrix for the next pass, from those that are written."""
        matrices, first = {}, 0
        for name, count in self.writes:
            matrices[name], first = pages[:, first : first + count].T, first + count
        return matrices


@dataclass(frozen=True, eq=False)
class SplitPass:
    """It ends the row above ``first_row`` in one half of the columns, and starts that row."""

    tile: Tile
    first_column: int
    first_row: int
    groups: tuple[Group, ...]


@lru_cache(maxsize=32)
def narrow_schedule(sweep: Sweep) -> tuple[Tile, Array, int, list[Block]]:
    """The tile, the instructions for the whole lattice, their updates, and the blocks stored."""
    tile = _tile_for(sweep, sweep.columns, sweep.window)
    window, ends = _as_tuples(sweep.window), _as_tuples(sweep.ends(alternate=False))

    @cache
    def one_row(blocks: tuple[Block, ...], ends: RowEnds, below: Interval) -> Any:
        program = Assembler(tile, sweep.terms, blocks)
        program.rescale()
        program.start(0, ends, _can_end(ends, below))
        program.end(0)
        return program.instructions(), tuple(program.blocks), program.updates

    first = Assembler(tile, sweep.terms, [SEED])
    first.load()
    first.open(range(window[0][0], window[0][1] + 1))
    pieces, blocks, updates = [first.instructions()], tuple(first.blocks), 0
    for row in range(sweep.rows):
        piece, blocks, row_updates = one_row(blocks, ends[row], window[row + 1])
        pieces.append(piece)
        updates += row_updates
    last = Assembler(tile, sweep.terms, blocks)
    if not sweep.open_bottom:
        last.close()
    last.store()
    pieces.append(last.instructions())
    instructions = np.concatenate(pieces)
    instructions[:, 1] = np.repeat([0, *range(sweep.rows), 0], list(map(len, pieces)))
    return tile, instructions, updates, last.blocks


@lru_cache(maxsize=32)
def split_schedule(sweep: Sweep) -> tuple[SplitPass, ...]:
    """The passes, from the top boundary to the bottom one."""
    seam = sweep.seam
    halves = ((seam, sweep.columns), (0, seam))  # row 0 starts on the right
    windows = [sweep.part_window(*half) for half in halves]
    tiles = [_tile_for(sweep, b - a, w) for (a, b), w in zip(halves, windows, strict=True)]
    cuts = [_as_tuples(np.stack([windows[k], windows[1 - k], sweep.window], 1)) for k in (0, 1)]
    ends = _as_tuples(sweep.ends(alternate=True))

    @cache
    def groups_for(half: int, matrices: tuple[Matrix, ...], *steps: Any) -> tuple[Group, ...]:
        blocks = defaultdict(list)
        for term, link, charge, other in matrices:
            blocks[other].append((term, link, charge))
        return tuple(
            _group(Assembler(tiles[half], sweep.terms, held), other, tiles[1 - half], *steps)
            for other, held in blocks.items()
        )

    passes, matrices = [], [(*SEED, None)]
    # Two passes open the top. If a state is given in its place, they only lay out its matrices.
    first = -2 if sweep.given_top else -1
    for row in range(first, sweep.rows + (1 if sweep.open_bottom else 2)):  # the row that it starts
        half = row % 2
        groups = groups_for(
            half,
            tuple(matrices),
            cuts[half][0] if row < first + 2 else None,
            (ends[row - 1], cuts[half][row]) if 0 < row <= sweep.rows else None,
            (ends[row], cuts[half][row + 1]) if 0 <= row < sweep.rows else None,
            row >= sweep.rows and not sweep.open_bottom,
        )
        passes.append(SplitPass(tiles[half], halves[half][0], row, groups))
        matrices = [matrix for group in groups for matrix, _ in group.writes]  # type: ignore[misc]
    return tuple(passes)


def reaches_bottom(sweep: Sweep, style: Style) -> bool:
    """Whether a compiled sweep leaves any amplitude. If it does not, Z is 0."""
    if style == "split":
        return any(group.writes for group in split_schedule(sweep)[-1].groups)
    return bool(narrow_schedule(sweep)[3])


def _group(
    program: Assembler,
    other: int | None,
    other_tile: Tile,
    opening: Cut | None,
    ending: tuple[RowEnds, Cut] | None,
    starting: tuple[RowEnds, Cut] | None,
    closing: bool,
) -> Group:
    reads = tuple((*block, other) for block in program.blocks)
    program.load()
    if opening:
        low, high = _allowed(opening, other)
        program.open(range(low, high + 1))
    if ending:
        program.cross(-1, _can_end(ending[0], _allowed(ending[1], other)))
        program.end(-1)
    if starting:
        assert other is not None
        program.start(0, starting[0], _can_continue(*starting, other))
    if closing:
        program.close()
    program.store()
    writes = tuple(
        ((term, link, other, charge), program.tile.pages(charge))
        for term, link, charge in program.blocks
    )
    return Group(program.instructions(), other_tile.pages(other), reads, writes, program.updates)


def _allowed(cut: Cut, other: int | None) -> Interval:
    """The charges that a cut allows in this half, given the other half's."""
    (low, high), _, total = cut
    if other is None:
        return low, high
    return max(low, total[0] - other), min(high, total[1] - other)


def _can_end(ends: RowEnds, charges: Interval) -> Wanted:
    return lambda term, link, charge: _within(link, ends[term][1]) and _within(charge, charges)


def _can_continue(ends: RowEnds, below: Cut, other: int) -> Wanted:
    """Whether the other half can complete the row from a block at the seam."""

    def wanted(term: int, link: int, charge: int) -> bool:
        low, high = ends[term][1]
        return any(
            _within(after, below[1]) and _within(charge, _allowed(below, after))
            for after in range(other + link - high, other + link - low + 1)
        )

    return wanted


def _within(value: int, interval: Interval) -> bool:
    return interval[0] <= value <= interval[1]


def charge_range(sweep: Sweep, sites: int, window: Array) -> Interval:
    """The charges that a tile meets: those of its window, give or take what the link holds."""
    margin, full = sweep.link_states - 1, sites * (sweep.states - 1)
    return max(int(window.min()) - margin, 0), min(int(window.max()) + margin, full)


def _tile_for(sweep: Sweep, sites: int, window: Array) -> Tile:
    return shared_tile(sites, sweep.link_states, sweep.states, *charge_range(sweep, sites, window))


def _as_tuples(array: Array) -> list[Any]:
    """The rows of an array as nested tuples. A long strip has few distinct ones."""

    @cache
    def nested(row: tuple[int, ...]) -> Any:
        for length in array.shape[:1:-1]:
            row = tuple(row[k : k + length] for k in range(0, len(row), length))  # type: ignore[misc]
        return row

    return [nested(tuple(row)) for row in array.reshape(len(array), -1).tolist()]
