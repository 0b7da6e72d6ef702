"""Driving the kernel through a narrow or a split sweep."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from contractions.engines.sector.kernel.arguments import MEMORY, WORK, Packed
from contractions.engines.sector.kernel.machine_code import Variant, load_kernel
from contractions.engines.sector.kernel.pages import (
    Allocation,
    FreePages,
    Phase,
    aligned_slots,
    allocate_beside,
    allocate_pass,
    allocations,
    page_bytes,
    pages_needed,
    pool_of,
    read_matrix,
    seed_matrices,
    state_pages,
    write_seeds,
)
from contractions.engines.sector.kernel.processor import update_seconds
from contractions.engines.sector.kernel.schedule import (
    Matrix,
    SplitPass,
    narrow_schedule,
    split_schedule,
)
from contractions.engines.sector.kernel.tables import (
    EXTREMES,
    SHIFTS,
    Tables,
    check_range,
    fresh_statuses,
    recentre,
)
from contractions.engines.sector.kernel.tile import LANES, SEED, Tile, pages_for
from contractions.engines.sector.sweep import Sweep
from contractions.running.runner import QUIET, Runner, saved_count
from contractions.running.threads import Team
from tn.lattice.basis import positions
from tn.limits.host import thread_count
from tn.numbers import Array
from tn.numbers.systems.ring import Ring

# A call of the kernel makes at most about this many updates, so that Ctrl-C is felt at once.
_UPDATES_PER_CALL = 2**26
# Fewer updates than this take less time than waking another thread.
_UPDATES_PER_THREAD = 2**18
_JOBS_PER_THREAD = 6
# An update that takes longer than this counts as several.
_UPDATE_SECONDS = 1e-9
# A page of a `PagePool` is listed as free, in a state, and in the lists of a pass.
_PAGE_LIST_BYTES = 24


def run_narrow(sweep: Sweep, tables: Tables, runner: Runner) -> Any:
    """``value[output, lattice]``, with all the columns in one tile and a lattice in each lane."""
    tile, instructions, updates, stored = narrow_schedule(sweep)
    updates *= effort(tables.ring)
    tiles, each = pages_for(tables.lattices), max(1, sum(tile.pages(q) for *_, q in stored))
    pool = aligned_slots(LANES * tiles * each, tables.planes)
    write_seeds(pool, tables.ring, slice(None))
    pages = np.arange(tiles * each, dtype=np.int32).reshape(tiles, each)
    statuses = fresh_statuses(tiles)
    threads = max(1, min(thread_count(), tiles, updates * tiles // _UPDATES_PER_THREAD))
    buffers = [aligned_slots(tile.slots(sweep.terms), tables.planes) for _ in range(threads)]
    run = load_kernel(tables.ring)
    calls = min(updates // _UPDATES_PER_CALL + 1, len(instructions))
    cuts = np.linspace(0, len(instructions), calls + 1).astype(int)

    table = np.repeat(pages[:, :1].astype(np.int64), 3, axis=1)
    work = Packed(WORK, instructions, table, pages.ravel())
    memories = [Packed(MEMORY, buffer, pool, statuses) for buffer in buffers]
    # Several tiles are brief, or are checkpointed as a whole by the caller.
    state = {"tile": buffers[0], "statuses": statuses, "pool": pool}
    if saved := runner.restore(into=state) if tiles == 1 else None:
        line = saved_count(saved["lines"], len(instructions))
        cuts = np.array([line, *cuts[cuts > line]])

    def job(first: int, stop: int, thread: int) -> Iterator[None]:
        for lines in pairwise(cuts.tolist()):  # several only if the job is a single tile
            table[first:stop, :2] = lines
            run(work, memories[thread], tile.layout, tables.packed, first, stop, 0, 0, False)
            if thread == 0:
                runner.report((first + (stop - first) * lines[1] / len(instructions)) / tiles)
            if tiles == 1 and lines[1] < len(instructions):
                runner.offer(partial(dict, state, lines=lines[1]))
            yield

    with Team(threads) as team:
        ranges = parts(updates * np.arange(1, tiles + 1), threads)
        team.run([partial(job, *part) for part in ranges])
    exponent, furthest = statuses[:, SHIFTS].transpose(1, 0, 2).reshape(2, -1)[:, : tables.lattices]
    check_range(furthest.max() + tables.span)
    values, place = zero_planes(tables, sweep.outputs), 0
    for *_, charge in stored:
        block = read_matrix(pool, pages[:, place : place + tile.pages(charge)].T)
        values[:, _positions(tile, charge)] = block[:, : tile.count(charge), : tables.lattices]
        place += tile.pages(charge)
    return tables.decode(values, exponent)


class SplitState(NamedTuple):
    """The ``matrices`` in the ``pool``, times ``2**exponent``.

    ``extremes`` are the exponents of the least and the greatest amplitude where a row last ended.
    """

    pool: Array
    matrices: dict[Matrix, Array]
    exponent: int
    extremes: tuple[int, int]


def run_passes(
    sweep: Sweep, tables: Tables, runner: Runner, count: int | None = None
) -> SplitState:
    """All, or the first ``count``, of which the last is not saved: its extremes would be lost."""
    passes = split_schedule(sweep)[:count]
    pool = pool_of(LANES * pages_needed(sweep), tables.planes)
    write_seeds(pool[:LANES], tables.ring, slice(1))
    finished = exponent = shift = taken = 0
    if saved := runner.restore(into={"pool": pool}):
        finished = saved_count(saved["passes"], len(passes) - bool(count))
        exponent, shift = saved["exponent"], saved["shift"]
    done = pass_fractions(sweep)
    with Team(thread_count()) as team:
        statuses = fresh_statuses(team.size)
        memories = thread_memories(sweep, pool, statuses)
        for number, (step, allocation) in enumerate(zip(passes, allocations(sweep), strict=False)):
            if number < finished:
                continue
            statuses[:] = fresh_statuses(1, shift)
            run_pass(step, allocation, tables, team, memories, runner, done[number : number + 2])
            taken = 0
            if 0 <= step.first_row < sweep.rows:
                taken, shift = shift, recentre(statuses, shift, tables.span)
            exponent += taken
            state = {"passes": number + 1, "exponent": exponent, "shift": shift}
            if number + 1 != count:
                runner.offer(partial(dict, state, pool=pool[: LANES * allocation.pages_touched]))
    _, (low, high) = np.frexp([statuses[:, EXTREMES, 0].min(), statuses[:, EXTREMES, 1].max()])
    return SplitState(pool, allocation.matrices, exponent, (int(low) - taken, int(high) - taken))


def run_split(sweep: Sweep, tables: Tables, runner: Runner) -> Any:
    """``value[output, lattice]`` for one lattice."""
    passes, (pool, matrices, exponent, _) = split_schedule(sweep), run_passes(sweep, tables, runner)
    # The matrices are laid out for a pass on the half that the last one did not work on.
    last, other = passes[-1], passes[-2].tile
    values = zero_planes(tables, sweep.outputs)
    stride = sweep.states ** (sweep.columns - sweep.columns // 2) if sweep.open_bottom else 0
    for (*_, charge, last_charge), pages in matrices.items():
        down, across = _positions(last.tile, last_charge)[:, None], _positions(other, charge)
        left, right = (down, across) if last.first_column == 0 else (across, down)
        places = left * stride + right
        values[:, places, 0] = read_matrix(pool, pages)[:, : len(down), : len(across)]
    return tables.decode(values, exponent)


class PagedState(NamedTuple):
    """What enters a pass, whose row starts with a scale of ``2**-shift``."""

    matrices: dict[Matrix, Array]
    shift: int


class PagePool:
    """Several states of one split sweep, each in pages of its own, for `run_backwards`.

    Beside the seed it has ``room``, in the bytes of `pool_state_bytes`. A state must stay in range
    when its magnitudes move by ``span`` bits.
    """

    def __init__(
        self, sweep: Sweep, tables: Tables, room: int, team: Team, span: float, variant: Variant
    ) -> None:
        self.tables, self.team, self.span, self.variant = tables, team, span, variant
        self.passes, self.rows = split_schedule(sweep), sweep.rows
        pages = 1 + room // (page_bytes(tables.planes) + _PAGE_LIST_BYTES)
        self.slots, self.free = aligned_slots(LANES * pages, tables.planes), FreePages(pages)
        self._statuses = fresh_statuses(team.size)
        self._memories = thread_memories(sweep, self.slots, self._statuses)

    def seed(self) -> PagedState:
        matrices = seed_matrices(self.free)
        first = LANES * matrices[*SEED, None].item()
        write_seeds(self.slots[first : first + LANES], self.tables.ring, slice(1))
        return PagedState(matrices, 0)

    def advance(self, number: int, state: PagedState, keep: bool) -> PagedState:
        step, shift = self.passes[number], state.shift
        allocation = (allocate_beside if keep else allocate_pass)(step, state.matrices, self.free)
        self._statuses[:] = fresh_statuses(1, shift)
        threads = self.team, self._memories
        run_pass(step, allocation, self.tables, *threads, QUIET, np.zeros(2), self.variant)
        if 0 <= step.first_row < self.rows:
            shift = recentre(self._statuses, shift, self.span)
        return PagedState(allocation.matrices, shift)

    def release(self, state: PagedState) -> None:
        for pages in state.matrices.values():
            self.free.give(pages)


def pool_state_bytes(sweep: Sweep, planes: int) -> list[int]:
    """The room that the state before each pass takes in a `PagePool`."""
    return [pages * (page_bytes(planes) + _PAGE_LIST_BYTES) for pages in state_pages(sweep)[:-1]]


def pass_fractions(sweep: Sweep) -> Array:
    """The part of the work that comes before each pass. A pass is half of each of two rows."""
    return np.cumsum([0, 0, *np.convolve(sweep.row_fractions(alternate=True), [0.5, 0.5]), 0])


def split_tile_slots(sweep: Sweep) -> int:
    return max(step.tile.slots(sweep.terms) for step in split_schedule(sweep)[:2])


def thread_memories(sweep: Sweep, pool: Array, statuses: Array) -> list[Packed]:
    """A tile for each status."""
    slots = split_tile_slots(sweep)
    return [Packed(MEMORY, aligned_slots(slots, pool.shape[1]), pool, x[None]) for x in statuses]


def run_pass(
    step: SplitPass,
    allocation: Allocation,
    tables: Tables,
    team: Team,
    memories: list[Packed],
    runner: Runner,
    progress: Array,
    variant: Variant = "rows",
) -> None:
    """``progress`` is the fraction of the sweep that is done before and after."""
    run, place = load_kernel(tables.ring, variant), (step.first_row, step.first_column, True)
    layout, numbers = step.tile.layout, tables.packed
    done, updates = 0, sum(int(phase.updates[-1]) for phase in allocation.phases)
    each, (before, after) = effort(tables.ring), progress.tolist()

    def job(phase: Phase, first: int, stop: int, thread: int) -> Iterator[None]:
        run(phase.work, memories[thread], layout, numbers, first, stop, *place)
        if thread == 0 and each * updates > _UPDATES_PER_THREAD:
            part = (done + phase.updates.item(stop - 1)) / updates
            runner.report(before + part * (after - before))
        yield

    for phase in allocation.phases:
        team.run([partial(job, phase, *x) for x in dwindling_parts(phase.updates, each, team.size)])
        done += int(phase.updates[-1])
    runner.report(after)


def effort(ring: Ring) -> int:
    """How many updates each of this ring's counts as, when work is cut up."""
    return max(1, int(update_seconds(ring) / _UPDATE_SECONDS))


def parts(updates: Array, threads: int) -> list[tuple[int, int]]:
    """Cut tiles, given their running total of updates, into ranges that balance the threads."""
    total = int(updates[-1])
    if total < 2 * _UPDATES_PER_THREAD:
        return [(0, len(updates))]
    share = min(max(total // (threads * _JOBS_PER_THREAD), _UPDATES_PER_THREAD), _UPDATES_PER_CALL)
    stops = np.searchsorted(updates, np.arange(share, total, share)) + 1
    return list(pairwise(sorted({0, *stops.tolist(), len(updates)})))


def dwindling_parts(updates: Array, each: int, threads: int) -> Iterator[tuple[int, int]]:
    """Like `parts`, where an update counts as ``each``: few calls, and the threads end together.

    A range takes so little of what is left that its thread could run at half the others' speed.
    """
    first, done, total = 0, 0, updates.item(-1)
    least, most = _UPDATES_PER_THREAD // each, _UPDATES_PER_CALL // each
    while first < len(updates):
        goal = done + min(max((total - done) // (2 * threads - 1), least), most)
        stop = len(updates) if goal + least >= total else bisect_right(updates.data, goal, first)
        stop = max(stop, first + 1)
        yield first, stop
        first, done = stop, updates.item(stop - 1)


def largest_part(total: int, tile: int, threads: int) -> int:
    """The most updates in one of `parts`, given those of all the tiles and of the largest."""
    return max(total // (threads * _JOBS_PER_THREAD), 2 * _UPDATES_PER_THREAD) + tile


def zero_planes(tables: Tables, outputs: int) -> Array:
    """``zero[plane, output, lattice]``."""
    return np.tile(np.reshape(tables.ring.zero, (-1, 1, 1)), (outputs, tables.lattices))


def _positions(tile: Tile, charge: int | None) -> Array:
    return np.zeros(1, dtype=int) if charge is None else positions(tile.sites, tile.states, charge)
