"""The compiled interpreter of tile programs.

::

    pool: pages of 8 × 8 amplitudes, anywhere in memory      tile: one thread's, in cache

              lanes: the other half                            lane 0 ......... 7
            +------+------+------+                    slot 0   re re re re re re re re
      this  | page | page | page |      LOAD                   im im im im im im im im
      half  +------+------+------+     ------>        slot 1   re re re re re re re re
            | page | page | page |     <------                 im im im im im im im im
            +------+------+------+      STORE          ...
               ^ one tile's pages    (transposing)

A vertex replaces pairs of slots by a 2×2 matrix times them, alike in every lane, so the work is
vector arithmetic with no shuffles. STORE transposes each page, which makes the next pass, over
the other half, the same as this one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from contractions.engines.sector.kernel import arguments, lanes
from contractions.engines.sector.kernel import instructions as op
from contractions.engines.sector.kernel.compiling import entry_point, inlined, unpacker
from contractions.engines.sector.kernel.tables import EXTREMES, FACTOR, SHIFTS
from contractions.engines.sector.kernel.tile import LANES
from tn.numbers import Array
from tn.numbers.systems.ring import Ring

_SCRATCH = LANES
_PAGES_AHEAD = 2

_unpack_work, _unpack_memory, _unpack_layout, _unpack_tables = map(
    unpacker, (arguments.WORK, arguments.MEMORY, arguments.LAYOUT, arguments.TABLES)
)
_unpack_side, _unpack_sums, _unpack_scales = map(
    unpacker, (arguments.SIDE, arguments.SUMS, arguments.WEIGHTS)
)
_TRANSPOSED, _OPERAND = LANES, 2 * LANES
_TILES_AHEAD = 3


@inlined
def _index(table: Array, number: int, row: int) -> int:
    """Where a row starts in ``table[tile, row, entry, plane, lane]``. Short axes repeat."""
    return int((number % table.shape[0] * table.shape[1] + row % table.shape[1]) * table.shape[2])


@inlined
def _weight(ring: Any, table: Array, index: int) -> Any:
    if table.shape[4] == 1:
        return lanes.read_shared(ring, table, index)
    return lanes.read_lanes(ring, table, index)


@inlined
def _mix_pairs(ring: Any, tile: Array, members: Array, start: int, stop: int, matrix: Any) -> None:
    a, b, c, d = matrix
    # Unsigned, so that numba does not test each index for being negative.
    k, one = np.uint64(start), np.uint64(1)
    while k < np.uint64(stop):
        lanes.mix(ring, tile, members[k], members[k + one], a, b, c, d)
        k += one + one


@inlined
def _apply(
    ring: Any,
    whole: Array,
    offset: int,
    run: Array,
    members: Array,
    gates: Array,
    at: int,
    unit: bool,
) -> None:
    """Apply a run of `Tile.visits`. ``unit`` says that every 1×1 matrix is the identity."""
    tile, size, start, stop = whole[offset:], run[2], run[3], run[4]
    if size == 1:
        if not unit:
            weight = _weight(ring, gates, at)
            for k in range(start, stop):
                lanes.multiply(ring, tile, members[k], members[k], weight)
    elif size == 2 and gates.shape[4] == 1:  # a loop of its own, with half the registers
        a, b = lanes.read_shared(ring, gates, at), lanes.read_shared(ring, gates, at + 1)
        c, d = lanes.read_shared(ring, gates, at + 2), lanes.read_shared(ring, gates, at + 3)
        _mix_pairs(ring, tile, members, start, stop, (a, b, c, d))
    elif size == 2:
        a, b = lanes.read_lanes(ring, gates, at), lanes.read_lanes(ring, gates, at + 1)
        c, d = lanes.read_lanes(ring, gates, at + 2), lanes.read_lanes(ring, gates, at + 3)
        _mix_pairs(ring, tile, members, start, stop, (a, b, c, d))
    else:
        for k in range(start, stop, size):
            for i in range(size):
                lanes.copy(ring, whole, _SCRATCH + i, tile, members[k + i])
                lanes.clear(ring, tile, members[k + i])
            for i in range(size):
                for j in range(size):
                    weight = _weight(ring, gates, at + i * size + j)
                    lanes.multiply_add(ring, whole, offset + members[k + i], _SCRATCH + j, weight)


@inlined
def _record(ring: Any, tile: Array, offset: int, run: Array, members: Array, tape: int) -> None:
    for k in range(run[3], run[4]):
        lanes.copy(ring, tile, tape + k, tile, offset + members[k])


@inlined
def _correlate(
    ring: Any, tile: Array, offset: int, run: Array, members: Array, tape: int, sums: int
) -> None:
    """Add what leaves a run's matrix times what entered it to the sum for each of its entries."""
    size = run[2]
    for i in range(size):
        for j in range(size):
            total = lanes.read_lanes(ring, tile, sums + i * size + j)
            for k in range(run[3], run[4], size):
                total = lanes.add_product(ring, total, tile, offset + members[k + i], tape + k + j)
            lanes.write_lanes(ring, tile, sums + i * size + j, total)


@inlined
def _exponent(value: float) -> Any:
    """The exponent of `math.frexp`, for which numba would call a library of its own."""
    return (np.float64(value).view(np.int64) >> 52) - 1022


@inlined
def _rescale(status: Array) -> None:
    """`tables.recentre`, for each lane on its own."""
    for lane in range(LANES):
        low, high = status[EXTREMES, 0, lane], status[EXTREMES, 1, lane]
        shift = 0
        if 0 < high < math.inf:
            bottom, top = _exponent(low), _exponent(high)
            shift = (bottom + top) // 2
            status[SHIFTS, 0, lane] += shift
            if top - shift > status[SHIFTS, 1, lane]:
                status[SHIFTS, 1, lane] = top - shift
        status[FACTOR, 0, lane] = np.int64((1023 - shift) << 52).view(np.float64)
        status[EXTREMES, 0, lane], status[EXTREMES, 1, lane] = math.inf, 0.0


def interpreter(rules: Ring, taped: bool) -> tuple[str, str]:
    """Compile the interpreter for a ring: its LLVM module, and its name there.

    Only a ``taped`` one knows RECORD and UNWIND, so that a contraction compiles sooner.
    """
    ring_name = rules.name
    lanes.RINGS[ring_name] = rules

    def run(
        work: Any,
        memory: Any,
        layout: Any,
        tables: Any,
        first_tile: int,
        stop_tile: int,
        first_row: int,
        first_column: int,
        alternate: int,
    ) -> None:
        instructions, tiles, pages = _unpack_work(work)
        tile, pool, statuses = _unpack_memory(memory)
        bounds, runs, members, states_at, sizes = _unpack_layout(layout)
        gates, unit, edges, caps, moduli = _unpack_tables(tables)
        entries, states = sizes[0], sizes[1]
        for number in range(first_tile, stop_tile):
            ring = lanes.ring_named(ring_name, moduli, number % len(moduli))
            status = statuses[number % len(statuses)]
            place = tiles[number, 2]
            # The next tile's pages are fetched a few at a time, while this one's vertices run.
            coming = tiles[min(number + 1, stop_tile - 1), 2]
            fetched = tiles[min(number + 2, stop_tile - 1), 2]
            for line in range(tiles[number, 0], tiles[number, 1]):
                operation, row = instructions[line, 0], first_row + instructions[line, 1]
                target, source = instructions[line, 2], instructions[line, 3]
                count, detail = instructions[line, 4], instructions[line, 5]
                if operation == op.CROSS or operation >= op.RECORD:
                    origin = _index(gates, number, row) + first_column * entries
                    first, stop, is_unit = bounds[detail], bounds[detail + 1], unit[row % len(unit)]
                    backwards = (alternate * row % 2 == 1) == (operation == op.UNWIND)
                    for r in range(first, stop):
                        run = runs[np.uint64(first + stop - 1 - r if backwards else r)]
                        if is_unit and not taped and run[2] == 1:
                            continue
                        entry = run[0] * entries + run[1]
                        if coming < fetched and run[2] > 1:
                            for k in range(LANES):
                                lanes.prefetch(ring, pool, LANES * pages[coming] + k)
                            coming += 1
                        if taped:
                            if operation == op.RECORD:
                                _record(ring, tile, target, run, members, source)
                            elif operation == op.UNWIND:
                                _correlate(ring, tile, target, run, members, source, count + entry)
                        _apply(ring, tile, target, run, members, gates, origin + entry, is_unit)
                elif operation == op.LOAD:
                    for page in range(place + source, place + source + count):
                        here = LANES * pages[page]
                        ahead = LANES * pages[min(page + _PAGES_AHEAD, len(pages) - 1)]
                        for k in range(LANES):
                            lanes.prefetch(ring, pool, ahead + k)
                            lanes.copy(ring, tile, target + k, pool, here + k)
                        target += LANES
                elif operation == op.STORE:
                    for page in range(count):
                        to = LANES * pages[place + target + page]
                        lanes.transpose_page(ring, pool, to, tile, source + LANES * page)
                elif operation == op.CLEAR:
                    for k in range(count):
                        lanes.clear(ring, tile, target + k)
                elif operation == op.START:
                    weight = _weight(ring, edges, _index(edges, number, row) + detail)
                    weight = lanes.rescaled(ring, weight, lanes.read_pair(ring, status, FACTOR))
                    for k in range(count):
                        lanes.multiply(ring, tile, target + k, source + k, weight)
                elif operation == op.RESCALE:
                    _rescale(status)
                elif operation >= op.OPEN:
                    opening = operation == op.OPEN
                    origin = _index(caps, number, 0 if opening else 1) + first_column * states
                    for site in range(len(states_at)):
                        for slot in range(target, target + count):
                            at = origin + site * states + states_at[site, slot]
                            weight = _weight(ring, caps, at)
                            if opening or site < len(states_at) - 1:
                                source = 0 if opening and site == 0 else slot
                                lanes.multiply(ring, tile, slot, source, weight)
                            else:
                                lanes.multiply_add(ring, tile, 0, slot, weight)
                else:
                    weight = _weight(ring, edges, _index(edges, number, row) + detail)
                    extremes = lanes.read_pair(ring, status, EXTREMES)
                    for k in range(count):
                        if operation == op.END:
                            lanes.multiply(ring, tile, target + k, source + k, weight)
                        else:
                            lanes.multiply_add(ring, tile, target + k, source + k, weight)
                        extremes = lanes.widened(ring, extremes, tile, target + k)
                    lanes.write_pair(ring, status, EXTREMES, extremes)

    return entry_point(run)


@inlined
def _slot(pages: Array, tile: int, slot: int) -> Any:
    return LANES * pages[tile, slot // LANES] + slot % LANES


def pair_interpreter(rules: Ring) -> tuple[str, str]:
    """Compile the sum of products of two matrices, of which one is permuted and transposed.

    A lane of the first meets a slot of the second, and a slot a lane. So for one tile of the first,
    the slots that its lanes meet are gathered from each tile of the second, and transposed.
    Each sum takes one tile of the first matrix, scaled, and a ``stretch`` of the second's tiles.
    """
    ring_name = rules.name
    lanes.RINGS[ring_name] = rules

    def run(
        first: Any, second: Any, memory: Any, numbers: Any, start: int, stop: int, stretch: int,
        origin: int, _: int,
    ) -> None:  # fmt: skip
        pages, meets = _unpack_side(first)
        other_pages, other_meets = _unpack_side(second)
        tile, pool, sums = _unpack_sums(memory)
        scales, moduli = _unpack_scales(numbers)
        ring = lanes.ring_named(ring_name, moduli, 0)
        scale, others = lanes.read_pair(ring, scales, 0), len(other_pages)
        stretches = (others + stretch - 1) // stretch
        for number in range(start, stop):
            own, begin = number // stretches, number % stretches * stretch
            lanes.clear(ring, sums, origin + number)
            total = lanes.read_lanes(ring, sums, origin + number)
            for other in range(begin, min(begin + stretch, others)):
                ahead = min(other + _TILES_AHEAD, others - 1)
                for k in range(LANES):
                    slot = meets[own, k]
                    if slot < 0:
                        lanes.clear(ring, tile, k)
                    else:
                        lanes.prefetch(ring, pool, _slot(other_pages, ahead, slot))
                        lanes.copy(ring, tile, k, pool, _slot(other_pages, other, slot))
                lanes.transpose_page(ring, tile, _TRANSPOSED, tile, 0)
                for k in range(LANES):
                    lanes.prefetch(ring, pool, _slot(pages, own, max(other_meets[ahead, k], 0)))
                    slot = other_meets[other, k]
                    if slot >= 0:
                        operand = lanes.read_lanes(ring, pool, _slot(pages, own, slot))
                        operand = lanes.rescaled(ring, operand, scale)
                        lanes.write_lanes(ring, tile, _OPERAND, operand)
                        total = lanes.add_product(ring, total, tile, _OPERAND, _TRANSPOSED + k)
            lanes.write_lanes(ring, sums, origin + number, total)

    return entry_point(run)
