"""The programs that run a sweep by rows backwards. Geometry only.

Going back, a tile runs twice. First it repeats its forward program, recording what enters each
vertex on a *tape*. Then it runs the transposed program on the derivatives of Z by its output, and
adds their products with the tape to a sum for each weight. A pass of a split sweep has two rows::

    tile:  | amplitudes | sums: row that ends | sums: row that starts | tape ...

A strip is one tile, and a call of the kernel takes a *stretch* of its rows::

    tile:  | amplitudes | sums of each row | tape of each row ...
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contractions.engines.sector.kernel import instructions as op
from contractions.engines.sector.kernel.arguments import WORK, Packed
from contractions.engines.sector.kernel.schedule import Group
from contractions.engines.sector.kernel.tile import LANES, Tile, entry_offsets, pages_for
from contractions.engines.sector.sweep import Sweep
from tn.numbers import Array

# (operation, row, target, source, count, detail), as in `instructions`.
Line = tuple[int, int, int, int, int, int]
# The tape of a stretch has about this many slots, so that it stays in the second-level cache.
_TAPE_SLOTS = 2**13


def sum_slots(tile: Tile, terms: int) -> slice:
    """Where the sums of a split sweep's pass lie."""
    start = tile.slots(terms)
    return slice(start, start + 2 * _row_entries(tile))


def taped_slots(tile: Tile, terms: int) -> int:
    """The most that a tile of a split sweep needs: a tape has each slot once for each vertex."""
    return int(sum_slots(tile, terms).stop) + 2 * tile.sites * tile.slots(terms)


def backward_programs(group: Group, tile: Tile, terms: int) -> list[Array]:
    """The replay, and the transpose, which writes its result over the pages that were replayed.

    A tile's list has the pages of the state before the pass, and then those of the derivatives.
    """
    sums, entries = sum_slots(tile, terms), _row_entries(tile)
    replay = recording(group.instructions_keeping_input, tile, sums.stop)
    unwind = transposed(replay, tile, sums.start + entries, entries)
    return [replay[replay[:, 0] != op.STORE], unwind]


def _row_entries(tile: Tile) -> int:
    return tile.sites * entry_offsets(tile.link_states, tile.states)[-1]


def recording(lines: Array, tile: Tile, tape: int) -> Array:
    """The program with each CROSS made a RECORD, on a tape that starts at that slot."""
    lines, (bounds, runs, *_) = lines.copy(), tile.layout.arrays
    for line in np.flatnonzero(lines[:, 0] == op.CROSS):
        members = runs[bounds[lines[line, 5]] : bounds[lines[line, 5] + 1], 3:]
        lines[line, 0], lines[line, 3] = op.RECORD, tape - members.min()
        tape += int(np.ptp(members))
    return lines


def transposed(lines: Array, tile: Tile, sums: int, entries: int) -> Array:
    """The transpose of each instruction, from last to first.

    A block is named by its first slot. One that is not ``live`` stands for zeros.
    """
    live: set[int] = set()
    result: list[Line] = []

    def require(slot: int, pages: int) -> None:
        if slot not in live:
            result.append((op.CLEAR, 0, slot, 0, LANES * pages, 0))
            live.add(slot)

    for operation, row, target, source, count, detail in lines[::-1].tolist():
        if operation == op.OPEN:  # nothing above the top boundary is asked for
            break
        if operation == op.STORE:
            result.append((op.LOAD, 0, source, target, count, 0))
            live.add(source)
        elif operation == op.LOAD:
            require(target, count)
            result.append((op.STORE, 0, source, target, count, 0))
        elif operation == op.CLEAR:
            live.discard(target)
        elif operation == op.CLOSE:
            require(target, pages_for(count))
            result.append((op.OPEN, 0, target, 0, count, 0))
        elif operation == op.RECORD:
            for block in tile.sector(target // tile.term_slots, detail):
                require(tile.slot(block), tile.pages(block[2]))
            result.append((op.UNWIND, row, target, source, sums + row * entries, detail))
        elif target in live:
            if operation != op.END_ADD:
                live.discard(target)
            ending = op.END_ADD if source in live else op.END
            move = ending if operation == op.START else op.START
            result.append((move, row, source, target, count, detail))
            live.add(source)
    return np.array(result, dtype=np.int64).reshape(-1, 6)


class StripLayout(NamedTuple):
    """The rows of a stretch. In slots: where the sums and the tape start, and a row's length."""

    stretch: int
    sums: int
    row_sums: int
    tape: int
    row_tape: int

    @classmethod
    def of(cls, sweep: Sweep, tile: Tile) -> StripLayout:
        amplitudes = tile.slots(sweep.terms)
        row_sums = _row_entries(tile)
        row_tape = tile.sites * amplitudes
        stretch = min(max(1, _TAPE_SLOTS // row_tape), sweep.rows)
        return cls(stretch, amplitudes, row_sums, amplitudes + stretch * row_sums, row_tape)

    @property
    def slots(self) -> int:
        return self.tape + self.stretch * self.row_tape


def strip_programs(
    tile: Tile, instructions: Array, layout: StripLayout
) -> tuple[Packed, list[tuple[Packed, Packed]], Packed]:
    """The programs of the top, of each stretch (forwards, and both ways), and of the bottom."""
    starts = np.flatnonzero(instructions[:, 0] == op.RESCALE).tolist()
    closing = np.flatnonzero((instructions[:, 0] == op.CLEAR) & (instructions[:, 2] == 0))[-1]
    lines = instructions.copy()
    lines[:, 1] = 0
    # Bytes, so that like rows share their programs. A strip has few distinct ones.
    pieces = [lines[first:stop].tobytes() for first, stop in pairwise([0, *starts, closing])]

    @cache
    def of_row(above: bytes, row: bytes) -> tuple[Array, Array, Array]:
        forward = _lines(row)
        replay = recording(forward, tile, layout.tape)
        loads = [(op.LOAD, 0, slot, 0, pages, 0) for slot, pages in _blocks_left(_lines(above))]
        stores = [(op.STORE, 0, 0, slot, pages, 0) for slot, pages in _blocks_left(forward)]
        # Transposed as if it were a pass, which tells what blocks it is given and must leave.
        unwind = transposed(np.array([*loads, *replay[1:], *stores]), tile, layout.sums, 0)
        unwind = unwind[~np.isin(unwind[:, 0], (op.LOAD, op.STORE))]
        return forward, replay, np.concatenate([unwind, forward[:1]])

    @cache
    def of_stretch(*rows: bytes) -> tuple[Packed, Packed]:
        programs = zip(*(of_row(*pair) for pair in pairwise(rows)), strict=True)
        forward, replay, unwind = (
            [_moved(program, row, layout) for row, program in enumerate(x)] for x in programs
        )
        return _work(forward, []), _work(replay, unwind[::-1])

    firsts = range(0, len(starts), layout.stretch)
    stretches = [of_stretch(*pieces[first : first + layout.stretch + 1]) for first in firsts]
    bottom = transposed(lines[closing:], tile, 0, 0)
    return _work([lines[: starts[0]]], []), stretches, _work([], [bottom])


def _lines(piece: bytes) -> Array:
    return np.frombuffer(piece, dtype=np.int64).reshape(-1, 6)


def _blocks_left(lines: Array) -> list[tuple[int, int]]:
    """The first slot and the pages of each block that a row, or the top, leaves."""
    made = lines[np.isin(lines[:, 0], (op.END, op.OPEN))]
    return [(slot, -(-count // LANES)) for slot, count in made[:, [2, 4]].tolist()]


def _moved(lines: Array, row: int, layout: StripLayout) -> Array:
    """A row's program, moved to that row of a stretch."""
    lines = lines.copy()
    lines[:, 1] = row
    lines[np.isin(lines[:, 0], (op.RECORD, op.UNWIND)), 3] += row * layout.row_tape
    lines[lines[:, 0] == op.UNWIND, 4] += row * layout.row_sums
    return lines


def _work(forwards: Sequence[Array], backwards: Sequence[Array]) -> Packed:
    """Two tiles, of which the second has the transposed tables. Their one page is the seed."""
    lines, middle = np.concatenate([*forwards, *backwards]), sum(map(len, forwards))
    tiles = np.array([(0, middle, 0), (middle, len(lines), 0)])
    return Packed(WORK, lines, tiles, np.zeros(1, dtype=np.int32))
