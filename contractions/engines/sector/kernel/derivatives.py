"""The passes of a split sweep that is run forwards and then backwards. Geometry only.

Forwards, every pass writes fresh pages, so that all the states are kept. Backwards, each tile runs
twice. First it repeats its forward program, recording what enters each vertex on a tape. Then it
runs the transposed program, and writes its result over the state that it read::

    tile:  | amplitudes | sums: row that ends | sums: row that starts | tape ...
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from contractions.engines.sector.kernel import instructions as op
from contractions.engines.sector.kernel.arguments import MEMORY, WORK, Packed
from contractions.engines.sector.kernel.machine_code import load_kernel
from contractions.engines.sector.kernel.pages import Phase, aligned_slots, gather_phase, write_seeds
from contractions.engines.sector.kernel.run import effort, largest_part, parts
from contractions.engines.sector.kernel.schedule import (
    Group,
    Matrix,
    SplitPass,
    narrow_schedule,
    split_schedule,
)
from contractions.engines.sector.kernel.tables import (
    RANGE_BITS,
    SHIFTS,
    Tables,
    check_range,
    fresh_statuses,
    recentre,
    transposed_entries,
)
from contractions.engines.sector.kernel.tile import LANES, SEED, Tile, entry_offsets, pages_for
from contractions.engines.sector.sweep import Sweep
from contractions.running.runner import QUIET, Runner
from contractions.running.threads import Team
from tn.limits.host import thread_count
from tn.numbers import Array

# Work is cut up as if for this many threads, so that the sums have the same bits on any number.
_THREADS = 4
# The part of the time that the sweep forwards takes.
_FORWARDS = 0.25
# The tape of a stretch has about this many slots, so that it stays in the second-level cache.
_TAPE_SLOTS = 2**13
# The part of the time that the sweep forwards takes.
_STRIP_FORWARDS = 0.2
# An instruction is held in the schedule and in three programs.
_STRIP_LINE_BYTES, _STRETCH_BYTES = 4 * 48, 1000
Line = tuple[int, int, int, int, int, int]
# An instruction is held in three programs, and a page in the lists of four passes.
_LINE_BYTES, _PAGE_LIST_BYTES = 160, 24


def gate_marginals(sweep: Sweep, tables: Tables, runner: Runner = QUIET) -> Any:
    """``gate[row, column, entry] × ∂Z/∂gate``, up to a factor for each vertex.

    They are the ring's numbers: `Scaled` for doubles, or an array of balls.

    Raises `OutOfRangeError` if the ring is bounded and the amplitudes span too much for it.
    """
    # Amplitudes from the two directions are multiplied, so each may take half the range.
    span = tables.span + RANGE_BITS / 2
    check_range(span)
    passes = list(taped_passes(sweep))
    pool = aligned_slots(LANES * pages_kept(sweep), tables.planes)
    weights, marginals = gate_weights(tables, sweep), gate_weights(tables, sweep)
    with Team(thread_count()) as team:
        slots = max(taped.slots for taped in passes)
        buffers = [aligned_slots(slots, tables.planes) for _ in range(team.size)]
        run = partial(_run_pass, team, buffers, pool, span)
        write_seeds(pool[:LANES], tables.ring, slice(1))
        shifts = [0]
        for taped in passes:
            shifts.append(run(taped, taped.forward, tables, shifts[-1:])[0])
            runner.report(_FORWARDS * (len(shifts) - 1) / len(passes))
        write_seeds(pool[-LANES:], tables.ring, slice(1))
        both_ways, back = with_transposes(tables, sweep), 0
        for taped, shift in zip(passes[:0:-1], shifts[-2:0:-1], strict=True):
            back, found = run(taped, taped.backward, both_ways, [shift, back])
            step = taped.step
            runner.report(1 - (1 - _FORWARDS) * max(step.first_row, 0) / len(passes))
            columns = slice(step.first_column, step.first_column + step.tile.sites)
            for k, row in enumerate((step.first_row - 1, step.first_row)):
                if 0 <= row < sweep.rows:
                    marginals[row, columns] = found[k]
    return marginals * weights


def gate_weights(tables: Tables, sweep: Sweep) -> Any:
    """``gate[row, column, entry]``, as the ring's numbers."""
    gates = tables.arrays[0][0, ..., 0][np.arange(sweep.rows) % tables.arrays[0].shape[1]]
    gates = np.moveaxis(gates, -1, 0).reshape(tables.planes, sweep.rows, sweep.columns, -1)
    return tables.ring.numbers(gates)


def summing_roundings(sweep: Sweep) -> int:
    """How often a real term can be rounded as the two directions are multiplied and summed.

    Each lane of each job has its own sum, with a term for each update of its vertex.
    """
    most = 0
    for tile, groups in {(step.tile, step.groups) for step in split_schedule(sweep)}:
        total = sum(group.tiles * group.updates_per_tile for group in groups)
        largest = max((group.updates_per_tile for group in groups), default=0)
        terms = largest_part(total, largest, _THREADS) // (tile.sites * LANES)
        most = max(most, terms + LANES * sum(group.tiles for group in groups))
    return most


def with_transposes(tables: Tables, sweep: Sweep) -> Tables:
    """Tables whose odd tiles run backwards: with transposed gates, from the bottom boundary."""
    gates, unit, edges, caps, moduli = tables.arrays
    by_column = gates.reshape(1, gates.shape[1], sweep.columns, -1, *gates.shape[3:])
    transposes = by_column[:, :, :, transposed_entries(sweep.link_states, sweep.states)]
    gates = np.concatenate([gates, transposes.reshape(gates.shape)])
    return replace(
        tables, arrays=(gates, unit, edges, np.concatenate([caps, caps[:, ::-1]]), moduli)
    )


def _run_pass(
    team: Team,
    buffers: list[Array],
    pool: Array,
    span: float,
    taped: TapedPass,
    phase: Phase,
    tables: Tables,
    exponents: list[int],
) -> tuple[int, Any]:
    """Run tiles that have one entry for each of ``exponents``, which their rows start with.

    Returns the last entry's exponent for the next pass, and ``sum[row, site, entry]``.
    """
    step, each = taped.step, len(exponents)
    statuses = np.stack([fresh_statuses(team.size, exponent) for exponent in exponents], axis=1)
    ranges = parts(effort(tables.ring) * phase.updates[each - 1 :: each], _THREADS)
    sums = np.empty((len(ranges), *buffers[0][taped.sums].shape))
    run, place = load_kernel(tables.ring, "taped"), (step.first_row, step.first_column, True)
    layout, numbers = step.tile.layout, tables.packed

    def job(number: int, thread: int) -> Iterator[None]:
        (first, stop), tile = ranges[number], buffers[thread]
        tile[taped.sums] = np.array(tables.ring.zero)[:, None]
        memory = Packed(MEMORY, tile, pool, statuses[thread])
        run(phase.work, memory, layout, numbers, each * first, each * stop, *place)
        sums[number] = tile[taped.sums]
        yield

    team.run([partial(job, number) for number in range(len(ranges))])
    terms = sums.transpose(2, 0, 3, 1).reshape(
        tables.planes, LANES * len(sums), 2, step.tile.sites, -1
    )
    return recentre(statuses[:, -1], exponents[-1], span), tables.ring.numbers(terms).sum(axis=0)


class _StripLayout(NamedTuple):
    """In slots: where the sums start, and those of one row; likewise for the tape."""

    stretch: int
    sums: int
    row_sums: int
    tape: int
    row_tape: int

    @classmethod
    def of(cls, sweep: Sweep, tile: Tile) -> _StripLayout:
        amplitudes = tile.slots(sweep.terms)
        row_sums = tile.sites * entry_offsets(tile.link_states, tile.states)[-1]
        row_tape = tile.sites * amplitudes
        stretch = min(max(1, _TAPE_SLOTS // row_tape), sweep.rows)
        return cls(stretch, amplitudes, row_sums, amplitudes + stretch * row_sums, row_tape)

    @property
    def slots(self) -> int:
        return self.tape + self.stretch * self.row_tape


def narrow_bytes(sweep: Sweep, planes: int) -> int:
    """The tile, the states that are kept, the sums, and the programs."""
    tile, instructions, *_ = narrow_schedule(sweep)
    layout = _StripLayout.of(sweep, tile)
    stretches = sweep.rows // layout.stretch + 2
    doubles = LANES * layout.slots + stretches * tile.link_slots + sweep.rows * layout.row_sums
    programs = len(instructions) * _STRIP_LINE_BYTES + stretches * _STRETCH_BYTES
    return int(8 * planes * doubles + programs)


def narrow_marginals(sweep: Sweep, tables: Tables, runner: Runner = QUIET) -> Any:
    """As `derivatives.gate_marginals`, for rows that all run from right to left."""
    span = tables.span + RANGE_BITS / 2
    check_range(span)
    tile, instructions, *_ = narrow_schedule(sweep)
    layout, planes = _StripLayout.of(sweep, tile), tables.planes
    opening, stretches, closing = _programs(tile, instructions, layout)
    buffer, seed = aligned_slots(layout.slots, planes), aligned_slots(LANES, planes)
    write_seeds(seed, tables.ring, slice(None))
    statuses = fresh_statuses(2)
    memory, numbers = Packed(MEMORY, buffer, seed, statuses), with_transposes(tables, sweep).packed
    kernel = load_kernel(tables.ring, "taped")

    def run(work: Packed, stretch: int, backwards: int) -> None:
        row = stretch * layout.stretch
        kernel(work, memory, tile.layout, numbers, backwards, backwards + 1, row, 0, False)

    # Every lane holds the same numbers, so one is kept.
    state = buffer[tile.first_slot :][: tile.link_slots]
    kept = np.empty((len(stretches), *state.shape[:2], 1))
    scales = np.empty((len(stretches), *statuses.shape[1:]))
    run(opening, 0, backwards=0)
    for number, (forward, _) in enumerate(stretches):
        kept[number], scales[number] = state[..., :1], statuses[0]
        run(forward, number, backwards=0)
        runner.report(_STRIP_FORWARDS * number / len(stretches))
    check_range(statuses[0, SHIFTS, 1, 0] + span)

    run(closing, 0, backwards=1)
    sums, zero = buffer[layout.sums : layout.tape], np.array(tables.ring.zero)[:, None]
    found, below = np.empty((len(stretches), *sums.shape[:2])), np.empty_like(state)
    for number, (_, backward) in reversed(list(enumerate(stretches))):
        below[:] = state
        state[:], statuses[0], sums[:] = kept[number], scales[number], zero
        run(backward, number, backwards=0)
        state[:] = below
        run(backward, number, backwards=1)
        found[number] = sums[..., 0]
        runner.report(1 - (1 - _STRIP_FORWARDS) * number / len(stretches))
    check_range(statuses[1, SHIFTS, 1, 0] + span)
    by_vertex = found.reshape(len(stretches) * layout.stretch, sweep.columns, -1, planes)
    derivatives = tables.ring.numbers(np.moveaxis(by_vertex[: sweep.rows], -1, 0))
    return derivatives * gate_weights(tables, sweep)


def _programs(
    tile: Tile, instructions: Array, layout: _StripLayout
) -> tuple[Packed, list[tuple[Packed, Packed]], Packed]:
    """For the top; for each stretch, forwards and both ways; and for the bottom, transposed."""
    starts = np.flatnonzero(instructions[:, 0] == op.RESCALE).tolist()
    closing = np.flatnonzero((instructions[:, 0] == op.CLEAR) & (instructions[:, 2] == 0))[-1]
    lines = instructions.copy()
    lines[:, 1] = 0
    # Bytes, so that like rows share their programs. A strip has few distinct ones.
    pieces = [lines[first:stop].tobytes() for first, stop in pairwise([0, *starts, closing])]

    @cache
    def of_row(above: bytes, row: bytes) -> tuple[Array, Array, Array]:
        forward = _lines(row)
        replay, _ = recording(forward, tile, layout.tape)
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


def _moved(lines: Array, row: int, layout: _StripLayout) -> Array:
    """For that row of a stretch."""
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


@dataclass(frozen=True, eq=False)
class TapedPass:
    """``backward`` has two entries for each tile, and ``slots`` is the room that they need."""

    step: SplitPass
    forward: Phase
    backward: Phase
    sums: slice
    slots: int


def pages_kept(sweep: Sweep) -> int:
    """The seed is the first page, and the value of the lattice is in the last."""
    return 1 + sum(times * group.tiles * group.pages for group, times in _groups(sweep))


def tape_bytes(sweep: Sweep, planes: int, threads: int) -> int:
    """The pool, the lists of all the passes, and each thread's tile with the longest tape."""
    passes, slot_bytes = split_schedule(sweep), 8 * planes * LANES
    lines = sum(times * len(group.instructions) for group, times in _groups(sweep))
    tiles = (step.tile for step in passes[:2])
    slots = max(2 * (1 + tile.sites) * tile.slots(sweep.terms) for tile in tiles)
    pool = pages_kept(sweep) * (LANES * slot_bytes + _PAGE_LIST_BYTES)
    return pool + lines * _LINE_BYTES + threads * slots * slot_bytes


def _groups(sweep: Sweep) -> Iterator[tuple[Group, int]]:
    """With the number of passes that have each. A strip has few distinct ones."""
    repeats = Counter(step.groups for step in split_schedule(sweep))
    return ((group, times) for groups, times in repeats.items() for group in groups)


def taped_passes(sweep: Sweep) -> Iterator[TapedPass]:
    matrices: dict[Matrix, Array] = {(*SEED, None): np.zeros((1, 1), dtype=np.int32)}
    used = 1
    for step in split_schedule(sweep):
        written: dict[Matrix, Array] = {}
        tile, forward, backward = step.tile, [], []
        start = tile.slots(sweep.terms)
        entries = tile.sites * entry_offsets(tile.link_states, tile.states)[-1]
        sums = slice(start, start + 2 * entries)
        slots = sums.stop
        for group in step.groups:
            reads = np.concatenate([matrices[name] for name in group.reads], axis=1)
            writes = used + np.arange(group.tiles * group.pages, dtype=np.int32).reshape(
                group.tiles, group.pages
            )
            used += writes.size
            written |= group.matrices(writes)
            pages = np.concatenate([reads, writes], axis=1)
            lines = group.instructions.copy()
            lines[lines[:, 0] == op.STORE, 2] += reads.shape[1]
            replay, end = recording(lines, tile, sums.stop)
            unwind = transposed(replay, tile, sums.start + entries, entries)
            forward.append(([lines], pages, group.updates_per_tile))
            backward.append(([replay[replay[:, 0] != op.STORE], unwind], pages, _effort(group)))
            slots = max(slots, end)
        yield TapedPass(step, gather_phase(forward), gather_phase(backward), sums, slots)
        matrices = written


def _effort(group: Group) -> int:
    """Each of the two entries of a tile counts as this many updates."""
    return 2 * group.updates_per_tile


def recording(lines: Array, tile: Tile, tape: int) -> tuple[Array, int]:
    """The program with each CROSS made a RECORD, and the slot at which their tape ends."""
    lines, (bounds, runs, *_) = lines.copy(), tile.layout.arrays
    for line in np.flatnonzero(lines[:, 0] == op.CROSS):
        members = runs[bounds[lines[line, 5]] : bounds[lines[line, 5] + 1], 3:]
        lines[line, 0], lines[line, 3] = op.RECORD, tape - members.min()
        tape += int(np.ptp(members))
    return lines, tape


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
