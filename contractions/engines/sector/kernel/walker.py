"""The compiled code that follows samples back through rows of vertices.

It repeats a row on one vector of amplitudes, with a level of its tape for each vertex, and then
walks down the levels. `walks` describes its arrays and its tasks. One compile serves plain and wide
doubles: a number is a mantissa and an exponent, which is 0 unless the arrays have a second plane.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from contractions.engines.sector.kernel import walks
from contractions.engines.sector.kernel.compiling import (
    called,
    entry_point,
    inlined,
    pasted,
    unpacker,
)
from contractions.engines.sector.kernel.tile import LANES
from contractions.engines.sector.kernel.walks import LANE, LINK, OTHER, PLACE, SAMPLE, TERM
from tn.numbers import Array

Number: TypeAlias = tuple[float, float]
_START, _END = 0, 1
_TOP, _BOTTOM = 0, 1

_unpack_wiring, _unpack_numbers, _unpack_amplitudes, _unpack_draws = map(
    unpacker, (walks.WIRING, walks.NUMBERS, walks.AMPLITUDES, walks.DRAWS)
)


@inlined
def _signed(value: int) -> Any:
    """Each other type, and each literal, would have numba compile a function again."""
    return np.int64(value)


@inlined
def _power_of_two(exponent: float) -> Any:
    return np.int64((np.int64(min(max(exponent, -1023.0), 1023.0)) + 1023) << 52).view(np.float64)


@inlined
def _exponent(value: float) -> Any:
    return float((np.float64(value).view(np.int64) >> 52) - 1022)


@inlined
def _get(table: Array, row: int, index: int) -> Number:
    # Unsigned, so that numba does not test each index for being negative.
    i, j = np.uint64(row), np.uint64(index)
    return table[i, j, 0], table[i, j, 1] if table.shape[2] > 1 else 0.0


@inlined
def _put(table: Array, row: int, index: int, value: Number) -> None:
    i, j = np.uint64(row), np.uint64(index)
    table[i, j, 0] = value[0]
    if table.shape[2] > 1:
        table[i, j, 1] = value[1]


@inlined
def _add_times(wide: bool, total: Number, x: Number, y: Number) -> Number:
    product = x[0] * y[0]
    if not wide or product == 0:
        return total[0] + product, total[1]
    exponent = x[1] + y[1]
    top = max(exponent, total[1]) if total[0] else exponent
    mantissa = product * _power_of_two(exponent - top) + total[0] * _power_of_two(total[1] - top)
    shift = _exponent(mantissa)
    return mantissa * _power_of_two(-shift), top + shift


@inlined
def _exceeds(part: Number, fraction: float, whole: Number) -> Any:
    """A fraction is below 1, so the whole does, and a part that is 0 does not."""
    return part[0] / whole[0] * _power_of_two(part[1] - whole[1]) > fraction


@inlined
def _span(wiring: Any, numbers: Any, row: int, term: int, low: int, high: int) -> tuple[int, int]:
    """The indices from which a row can end in the charges from ``low`` to ``high``."""
    sectors, links = wiring[3], numbers[3][row, term, _END]
    last = len(sectors) - 1
    return sectors[min(low + links[0], last)], sectors[min(high + links[1] + 1, last)]


@inlined
def _clear(states: Array, number: int) -> None:
    for place in range(states.shape[1]):
        _put(states, number, place, (0.0, 0.0))


@called
def _cap(wiring: Any, numbers: Any, side: int, column: int, place: int, value: Number) -> Number:
    """The value times the vectors of the top or the bottom boundary."""
    states_at, caps = wiring[5], numbers[2]
    for site in range(states_at.shape[1]):
        vector = _get(caps[side], column + site, states_at[place, site])
        value = _add_times(caps.shape[3] > 1, (0.0, 0.0), value, vector)
    return value


@inlined
def _edge(numbers: Any, row: int, side: int, term: int, link: int) -> Number:
    return _get(numbers[1][row, side], term, link)


@called
def _enter(
    wiring: Any, numbers: Any, tape: Array, states: Array, number: int, at: Any, factor: float
) -> None:
    """Start a row from one of the states. ``at`` is the row, the term and a span of indices."""
    (row, term, first, stop), parts, wide = at, wiring[2], tape.shape[2] > 1
    for index in range(first, stop):
        weight = _edge(numbers, row, _START, term, parts[index, 1])
        state = _get(states, number, parts[index, 0])
        _put(tape, 0, index, _add_times(wide, (0.0, 0.0), (weight[0] * factor, weight[1]), state))


@called
def _cross(wiring: Any, numbers: Any, tape: Array, column: int, at: Any) -> None:
    """Fill each level of the tape from the one before. Even rows run from right to left."""
    (row, _, first, stop), ways, wide = at, wiring[0], tape.shape[2] > 1
    gates, sites = numbers[0][row % len(numbers[0])], len(ways)
    for level in range(sites):
        site = level if row % 2 else sites - 1 - level
        here = ways[site]
        if not wide and here.shape[1] == 4:  # the usual case, with no branch in its loop
            gate, before, after = gates[column + site], tape[level], tape[level + 1]
            for index in range(np.uint64(first), np.uint64(stop)):
                one = gate[here[index, 0], 0] * before[here[index, 1], 0]
                after[index, 0] = one + gate[here[index, 2], 0] * before[here[index, 3], 0]
            continue
        for index in range(first, stop):
            total = 0.0, 0.0
            for way in range(0, here.shape[1], 2):
                weight = _get(gates, column + site, here[index, way])
                total = _add_times(wide, total, weight, _get(tape, level, here[index, way + 1]))
            _put(tape, level + 1, index, total)


@called
def _leave(
    wiring: Any, numbers: Any, tape: Array, states: Array, number: int, at: Any, charges: Any
) -> None:
    """Add the end of a row to these charges of one of the states."""
    (row, term, first, stop), parts, firsts = at, wiring[2], wiring[4]
    lowest, beyond = firsts[charges[0]], firsts[charges[1] + 1]
    for index in range(first, stop):
        place = parts[index, 0]
        if lowest <= place < beyond:
            weight = _edge(numbers, row, _END, term, parts[index, 1])
            total, last = _get(states, number, place), _get(tape, len(tape) - 1, index)
            _put(states, number, place, _add_times(tape.shape[2] > 1, total, weight, last))


@called
def _load(wiring: Any, amplitudes: Any, tape: Array, at: Any, other: int, lane: int) -> None:
    """Take one lane of the pool's matrices whose other half has that charge."""
    (_, term, first, stop), parts, firsts = at, wiring[2], wiring[4]
    pool, pages, directory = amplitudes[2], amplitudes[3], amplitudes[4]
    for index in range(first, stop):
        charge, value = parts[index, 2], (0.0, 0.0)
        start = directory[other, term, parts[index, 1], charge]
        if start >= 0:
            width = (firsts[charge + 1] - firsts[charge] + LANES - 1) // LANES
            rank = parts[index, 0] - firsts[charge]
            slot = LANES * pages[start + lane // LANES * width + rank // LANES] + rank % LANES
            exponent = pool[slot, 1, lane % LANES] if pool.shape[1] > 1 else 0.0
            value = pool[slot, 0, lane % LANES], exponent
        _put(tape, 0, index, value)


@called
def _weigh_bottom(wiring: Any, numbers: Any, states: Array, number: int, column: int) -> Any:
    """Replace a state by the running totals of its product with the bottom. Is that not 0?"""
    total = 0.0, 0.0
    for place in range(states.shape[1]):
        value = _get(states, number, place)
        if value[0]:
            value = _cap(wiring, numbers, _BOTTOM, column, place, value)
            total = _add_times(states.shape[2] > 1, total, value, (1.0, 0.0))
        _put(states, number, place, total)
    return total[0] > 0


@inlined
def _draw_bottom(states: Array, number: int, fraction: float) -> int:
    low, high = 0, states.shape[1] - 1
    whole = _get(states, number, high)
    while low < high:
        middle = (low + high) // 2
        if _exceeds(_get(states, number, middle), fraction, whole):
            high = middle
        else:
            low = middle + 1
    return int(low)


@called
def _draw_end(
    wiring: Any, numbers: Any, tapes: Array, row: int, place: int, fraction: float
) -> Any:
    """The term and the index in which a row ended, given the place below it."""
    indices, wide, last = wiring[1], tapes.shape[3] > 1, tapes.shape[1] - 1
    whole, found = (0.0, 0.0), (0, 0)
    for summed in range(2):
        total = 0.0, 0.0
        for term in range(len(tapes)):
            for link in range(indices.shape[1]):
                weight = _edge(numbers, row, _END, term, link)
                index = indices[place, link]
                if weight[0] and index:
                    total = _add_times(wide, total, weight, _get(tapes[term], last, index))
                    found = term, _signed(index)
                    if summed and _exceeds(total, fraction, whole):
                        return found
        whole = total
    return found


@called
def _walk(
    wiring: Any, numbers: Any, tape: Array, row: int, column: int, index: int, draws: Any
) -> int:
    """Follow an index down the tape, and note the entry of each gate that it takes."""
    (fractions, entries), ways, wide = draws, wiring[0], tape.shape[2] > 1
    gates, sites = numbers[0][row % len(numbers[0])], len(ways)
    for level in range(sites - 1, -1, -1):
        site = level if row % 2 else sites - 1 - level
        whole, total = _get(tape, level + 1, index), (0.0, 0.0)
        entry = source = 0
        for way in range(0, ways.shape[2], 2):
            entry, source = ways[site, index, way], ways[site, index, way + 1]
            if way + 2 == ways.shape[2]:
                break
            weight = _get(gates, column + site, entry)
            total = _add_times(wide, total, weight, _get(tape, level, source))
            if _exceeds(total, fractions[site], whole):
                break
        entries[column + site], index = entry, source
    return index


@pasted
def _recentre(states: Array, number: int) -> float:
    """Centre plain doubles by a power of two. Returns the furthest exponent that is left."""
    low, high = math.inf, 0.0
    for place in range(states.shape[1]):
        value = states[number, place, 0]
        if value:
            low, high = min(low, value), max(high, value)
    if high == 0:
        return 0.0
    bottom, top = _exponent(low), _exponent(high)
    factor = _power_of_two(-((bottom + top) / 2))
    for place in range(states.shape[1]):
        states[number, place, 0] *= factor
    return float((top - bottom) / 2 + 1)


@called
def _open(wiring: Any, numbers: Any, states: Array, column: int) -> None:
    for place in range(states.shape[1]):
        _put(states, 0, place, _cap(wiring, numbers, _TOP, column, place, (1.0, 0.0)))


@inlined
def _draw_row(
    wiring: Any, numbers: Any, tapes: Array, row: int, column: int, sample: Array, draws: Any
) -> None:
    """Take a sample from below the end of a row to where the tapes begin."""
    term, index = _draw_end(wiring, numbers, tapes, row, sample[PLACE], draws[0][-1])
    part = wiring[2][_walk(wiring, numbers, tapes[term], row, column, index, draws)]
    sample[TERM], sample[PLACE], sample[LINK] = term, part[0], part[1]


@pasted
def _whole_rows(
    wiring: Any, numbers: Any, amplitudes: Any, draws: Any, rows: Any, origin: int, back: bool
) -> None:
    tapes, states, status = amplitudes[0][:-1], amplitudes[1], amplitudes[5]
    (samples, fractions, entries), window, column = draws, numbers[4], _signed(0)
    for step in range(rows[1] - rows[0]):
        row = rows[1] - 1 - step if back else rows[0] + step
        above, charges = row - origin, (window[row + 1, 0], window[row + 1, 1])
        if not back:
            _clear(states, above + 1)
        for term in range(len(tapes)):
            first, stop = _span(wiring, numbers, row, term, charges[0], charges[1])
            at = row, term, first, stop
            _enter(wiring, numbers, tapes[term], states, above, at, 1.0)
            _cross(wiring, numbers, tapes[term], column, at)
            if not back:
                _leave(wiring, numbers, tapes[term], states, above + 1, at, charges)
        if back:
            for k in range(len(samples)):
                own = fractions[step, k], entries[row, k]
                _draw_row(wiring, numbers, tapes, row, column, samples[k], own)
        elif states.shape[2] == 1:
            status[walks.FURTHEST] = max(status[walks.FURTHEST], _recentre(states, above + 1))


@pasted
def _repeat_pass(
    wiring: Any, numbers: Any, amplitudes: Any, row: int, column: int, key: Any
) -> Any:
    """Fill the tapes for one lane, and for the sector of the row that starts. Is it not all 0?"""
    (other, lane, started, total), indices, sectors = key, wiring[1], wiring[3]
    tapes, states, ends, window = amplitudes[0], amplitudes[1], numbers[3], numbers[4]
    zero = _signed(0)
    _clear(states, zero)
    if row == 0:
        _open(wiring, numbers, states, column)
    elif row > len(ends):
        _load(wiring, amplitudes, tapes[0], (row, zero, sectors[0], sectors[-1]), other, lane)
        for place in range(len(indices)):
            _put(states, 0, place, _get(tapes[0], 0, indices[place, 0]))
    else:
        low, high = window[row, 0], window[row, 1]
        if row < len(ends):
            links = ends[row, started, _START]
            low, high = max(total - links[1], low), min(total - links[0], high)
        for term in range(len(tapes) - 1):
            first, stop = _span(wiring, numbers, row - 1, term, low, high)
            at = row - 1, term, first, stop
            _load(wiring, amplitudes, tapes[term], at, other, lane)
            _cross(wiring, numbers, tapes[term], column, at)
            _leave(wiring, numbers, tapes[term], states, zero, at, (low, high))
    if row >= len(ends):
        return _weigh_bottom(wiring, numbers, states, zero, column)
    at = row, started, sectors[total], sectors[total + 1]
    _enter(wiring, numbers, tapes[-1], states, zero, at, amplitudes[5][walks.FACTOR])
    _cross(wiring, numbers, tapes[-1], column, at)
    return True


@pasted
def _half_rows(
    wiring: Any, numbers: Any, amplitudes: Any, draws: Any, share: Any, row: int, column: int
) -> None:
    (samples, fractions, entries), indices, parts = draws, wiring[1], wiring[2]
    tapes, states, rows = amplitudes[0], amplitudes[1], len(numbers[3])
    held = -1, -1, -1, -1
    for k in range(share[0], share[1]):
        sample = samples[k]
        number, index = sample[SAMPLE], _signed(indices[sample[PLACE], sample[LINK]])
        total = _signed(parts[index, 1] + parts[index, 2])
        key = sample[OTHER], sample[LANE], sample[TERM], total
        if key != held:
            held = key
            if not _repeat_pass(wiring, numbers, amplitudes, row, column, key):
                amplitudes[5][walks.VANISHED] = 1
                return
        if row >= rows:
            sample[PLACE] = _draw_bottom(states, 0, fractions[0, number, 0])
        else:
            own = fractions[0, number], entries[row, number]
            sample[PLACE] = parts[_walk(wiring, numbers, tapes[-1], row, column, index, own), 0]
        if 0 < row <= rows:
            own = fractions[1, number], entries[row - 1, number]
            _draw_row(wiring, numbers, tapes[:-1], row - 1, column, sample, own)


def walker() -> tuple[str, str]:
    """Compile it: its LLVM module, and its name there."""

    def run(
        packed_wiring: Any,
        packed_numbers: Any,
        packed_amplitudes: Any,
        packed_draws: Any,
        task: int,
        first: int,
        stop: int,
        row: int,
        column: int,
    ) -> None:
        wiring, numbers = _unpack_wiring(packed_wiring), _unpack_numbers(packed_numbers)
        amplitudes, draws = _unpack_amplitudes(packed_amplitudes), _unpack_draws(packed_draws)
        states, samples = amplitudes[1], draws[0]
        if task == walks.DRAW_PASS:
            _half_rows(wiring, numbers, amplitudes, draws, (first, stop), row, column)
        elif task == walks.OPEN:
            _open(wiring, numbers, states, column)
        elif task != walks.CLOSE:
            back = task == walks.DRAW_ROWS
            _whole_rows(wiring, numbers, amplitudes, draws, (first, stop), row, back)
        elif _weigh_bottom(wiring, numbers, states, first - row, column):
            for k in range(len(samples)):
                samples[k, PLACE] = _draw_bottom(states, first - row, draws[1][0, k, 0])
        else:
            amplitudes[5][walks.VANISHED] = 1

    return entry_point(run)
