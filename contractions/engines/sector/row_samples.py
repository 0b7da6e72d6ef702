"""Samples of a rectangle, from a sweep by whole rows or from a split sweep."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contractions.engines.sector.kernel import walks
from contractions.engines.sector.kernel.arguments import Packed
from contractions.engines.sector.kernel.machine_code import load_kernel
from contractions.engines.sector.kernel.pages import (
    FreePages,
    aligned_slots,
    allocate_pass,
    write_seeds,
)
from contractions.engines.sector.kernel.run import run_pass, thread_memories
from contractions.engines.sector.kernel.schedule import Matrix, SplitPass, split_schedule
from contractions.engines.sector.kernel.tables import Tables, check_range, fresh_statuses, recentre
from contractions.engines.sector.kernel.tile import LANES, SEED
from contractions.engines.sector.kernel.walks import Columns, fresh_samples
from contractions.engines.sector.reversal import least_room, reversal
from contractions.engines.sector.sweep import Sweep
from contractions.running.runner import QUIET, Runner
from contractions.running.threads import Team
from tn.limits.host import thread_count
from tn.numbers import Array
from tn.numbers.systems.doubles import REAL

# One call takes at most about this many of each, so that Ctrl-C is felt at once.
_UPDATES_PER_CALL, _DRAWS_PER_CALL = 2**24, 2**15
_UPDATE_SECONDS = 1e-9
_NO_POOL = np.zeros((0, 1, 1)), np.zeros(0, dtype=np.int32), np.zeros((0,) * 4, dtype=np.int64)
# A page is listed as free, in a state, and in the lists of a pass.
_PAGE_LIST_BYTES = 24
# What Python holds for each matrix of a state, and for each instruction.
_MATRIX_BYTES, _LINE_BYTES = 300, 160
_PAGES_PER_COPY = 256
_UPDATES_PER_JOB = 2**21
# Seconds: for both directions of a pass, and for an update in the kernel and in the walker.
_PASS, _UPDATE, _SAMPLE_UPDATE = 6e-4, 4e-10, 5e-10


@dataclass(frozen=True, eq=False)
class WholeRows:
    sweep: Sweep
    count: int

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.sweep, 0, self.sweep.columns)

    @property
    def seconds(self) -> float:
        return 2 * min(self.sweep.work(alternate=True)[0], 10**100) * _UPDATE_SECONDS

    def least_bytes(self, planes: int) -> int:
        return self._bytes(planes, math.isqrt(self.sweep.rows))

    def draw(
        self, tables: Tables, rng: np.random.Generator, room: int, runner: Runner
    ) -> Array | None:
        """If not all the states fit, those of a stretch of rows are found again from its first."""
        rows, columns, planes = self.sweep.rows, self.columns, tables.planes
        stretch = rows if self._bytes(planes, rows) <= room else math.isqrt(rows)
        stretches = _cut(0, rows, stretch)
        states, status = np.empty((stretch + 1, columns.places, planes)), np.zeros(3)
        amplitudes = Packed(walks.AMPLITUDES, columns.tapes(planes), states, *_NO_POOL, status)
        run = partial(load_kernel(REAL, "walks"), columns.wiring, columns.numbers(tables))
        samples = fresh_samples(self.count)
        entries = np.empty((rows, self.count, columns.sites), dtype=np.int32)
        at_once = max(1, _UPDATES_PER_CALL // (columns.indices * columns.sites))

        def call(task: int, first: int, stop: int, origin: int, steps: int = 0) -> None:
            fractions = rng.random((steps, self.count, columns.sites + 1))
            draws = Packed(walks.DRAWS, samples, fractions, entries)
            run(amplitudes, draws, task, first, stop, origin, 0)

        call(walks.OPEN, 0, 0, 0)
        kept = np.empty((len(stretches), *states.shape[1:]))
        for number, (origin, end) in enumerate(stretches):
            kept[number] = states[0] = states[stretch if number else 0]
            for first, stop in _cut(origin, end, at_once):
                call(walks.ADVANCE, first, stop, origin)
                check_range(status[walks.FURTHEST] + tables.span)
                runner.report(stop / rows / 3)
        call(walks.CLOSE, rows, rows, stretches[-1][0], steps=1)
        if status[walks.VANISHED]:
            return None
        each = min(at_once, max(1, _DRAWS_PER_CALL // (self.count * (columns.sites + 1))))
        for state, (origin, end) in zip(kept[::-1], stretches[::-1], strict=True):
            if end < rows:
                states[0] = state
                for first, stop in _cut(origin, end - 1, at_once):
                    call(walks.ADVANCE, first, stop, origin)
            for first, stop in reversed(_cut(origin, end, each)):
                call(walks.DRAW_ROWS, first, stop, origin, steps=stop - first)
                runner.report(1 - 2 / 3 * first / rows)
        return entries

    def _bytes(self, planes: int, stretch: int) -> int:
        states = stretch + 2 + self.sweep.rows // stretch
        fixed = self.columns.bytes(planes, threads=1) + 8 * _DRAWS_PER_CALL
        return int(fixed + 8 * planes * self.columns.places * states)


def _cut(first: int, stop: int, length: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(first, stop, length), stop]))


class _State(NamedTuple):
    """What enters the pass of that ``number``, whose row starts with a scale of 2^-``shift``."""

    number: int
    matrices: dict[Matrix, Array]
    shift: int


@dataclass(frozen=True, eq=False)
class HalfRows:
    sweep: Sweep
    count: int

    @cached_property
    def halves(self) -> dict[int, Columns]:
        """By their first column."""
        seam, columns = self.sweep.seam, self.sweep.columns
        return {0: Columns(self.sweep, 0, seam), seam: Columns(self.sweep, seam, columns)}

    @property
    def seconds(self) -> float:
        each = sum(min(half.indices * half.sites, 10**100) for half in self.halves.values())
        swept = min(self.sweep.work(alternate=True)[0], 10**100) * _UPDATE
        drawn = min(self.count, 10**100) * each * _SAMPLE_UPDATE
        return float(swept + self.sweep.rows * (_PASS + drawn))

    def least_bytes(self, planes: int) -> int:
        return self._other_bytes(planes) + least_room(self._pages) * _page_bytes(planes)

    def draw(
        self, tables: Tables, rng: np.random.Generator, room: int, runner: Runner
    ) -> Array | None:
        passes, sizes = split_schedule(self.sweep), self._pages
        if not any(group.writes for group in passes[-1].groups):
            return None
        pages = (room - self._other_bytes(tables.planes)) // _page_bytes(tables.planes)
        pages = max(min(pages, sum(sizes) + max(sizes)), least_room(sizes))
        moves = list(reversal(sizes, pages))[:-1]  # nothing is drawn from the seed
        with Team(thread_count()) as team:
            pool = _Pool(self.sweep, tables, 1 + pages, team)
            walk = _Walk(self, tables, pool.slots, team)
            stack = [pool.seed]
            for done, move in enumerate(moves, 1):
                if move is None:
                    if not walk.back_through(passes[stack[-1].number], stack[-1], rng):
                        return None
                    pool.release(stack.pop())
                else:
                    state = pool.copy(stack[-1])
                    while state.number < move:
                        state = pool.advance(passes[state.number], state)
                        runner.report((done - 1) / len(moves))
                    stack.append(state)
                runner.report(done / len(moves))
        return walk.entries

    @cached_property
    def _pages(self) -> list[int]:
        """Of the state that enters each pass."""
        passes = split_schedule(self.sweep)[:-1]
        return [1, *(sum(group.tiles * group.pages for group in x.groups) for x in passes)]

    def _other_bytes(self, planes: int) -> int:
        passes, threads = split_schedule(self.sweep), thread_count()
        groups = [group for step in passes for group in step.groups]
        lists = sum(len(group.writes) for group in groups) * _MATRIX_BYTES
        lists += sum(len(group.instructions) for group in set(groups)) * _LINE_BYTES
        slots = max(step.tile.slots(self.sweep.terms) for step in passes[:2])
        buffers = threads * (slots + LANES * _PAGES_PER_COPY) * LANES * 8 * planes
        return lists + buffers + sum(half.bytes(planes, threads) for half in self.halves.values())


def _page_bytes(planes: int) -> int:
    return LANES * LANES * 8 * planes + _PAGE_LIST_BYTES


class _Pool:
    """Several states of one sweep, each in pages of its own."""

    def __init__(self, sweep: Sweep, tables: Tables, pages: int, team: Team) -> None:
        self.tables, self.team, self.rows = tables, team, sweep.rows
        self.slots, self.free = aligned_slots(LANES * pages, tables.planes), FreePages(pages)
        self.statuses = fresh_statuses(team.size)
        self.memories = thread_memories(sweep, self.slots, self.statuses)
        write_seeds(self.slots[:LANES], tables.ring, slice(1))
        self.seed = _State(0, {(*SEED, None): self.free.take(1).reshape(1, 1).copy()}, 0)

    def copy(self, state: _State) -> _State:
        old, starts = _listed(state)
        new, pages = (
            self.free.take(len(old)).copy(),
            self.slots.reshape(-1, self.slots[:LANES].size),
        )

        def job(first: int, stop: int, _: int) -> Iterator[None]:
            for k in range(first, stop, _PAGES_PER_COPY):
                part = slice(k, min(k + _PAGES_PER_COPY, stop))
                pages[new[part]] = pages.take(old[part], axis=0)
                yield

        jobs = min(self.team.size, 1 + len(old) // (16 * _PAGES_PER_COPY))
        cuts = [len(old) * k // jobs for k in range(jobs + 1)]
        self.team.run([partial(job, *part) for part in pairwise(cuts)])
        matrices = {
            name: new[start : start + matrix.size].reshape(matrix.shape)
            for (name, matrix), start in zip(state.matrices.items(), starts, strict=False)
        }
        return state._replace(matrices=matrices)

    def advance(self, step: SplitPass, state: _State) -> _State:
        """In place."""
        allocation, shift = allocate_pass(step, state.matrices, self.free), state.shift
        self.statuses[:] = fresh_statuses(1, shift)
        run_pass(step, allocation, self.tables, self.team, self.memories, QUIET, np.zeros(2))
        if 0 <= step.first_row < self.rows:
            shift = recentre(self.statuses, shift, self.tables.span)
        return _State(state.number + 1, allocation.matrices, shift)

    def release(self, state: _State) -> None:
        self.free.give(_listed(state)[0])


def _listed(state: _State) -> tuple[Array, Array]:
    """The pages of all its matrices, and where each one's start."""
    matrices = state.matrices.values()
    return np.concatenate(list(matrices), axis=None), np.cumsum([0, *(x.size for x in matrices)])


class _Walk:
    """The samples on their way up. Each has a place in both halves, and a link between them."""

    def __init__(self, plan: HalfRows, tables: Tables, pool: Array, team: Team) -> None:
        self.sweep, self.halves, self.pool, self.team = plan.sweep, plan.halves, pool, team
        self.samples = fresh_samples(plan.count)
        self.places = {first: np.zeros(plan.count, dtype=np.int64) for first in self.halves}
        self.entries = np.empty((self.sweep.rows, plan.count, self.sweep.columns), dtype=np.int32)
        self.numbers = {first: half.numbers(tables) for first, half in self.halves.items()}
        self.buffers = {
            first: [
                (half.tapes(tables.planes), np.empty((1, half.places, tables.planes)))
                for _ in range(team.size)
            ]
            for first, half in self.halves.items()
        }

    def back_through(self, step: SplitPass, state: _State, rng: np.random.Generator) -> bool:
        """False if Z is 0."""
        sweep, half, samples = self.sweep, self.halves[step.first_column], self.samples
        other = self.halves[half.stop % sweep.columns]
        lanes = self.places[other.first]
        if step.first_row <= sweep.rows:  # after that the other half is closed
            samples[:, walks.OTHER] = np.searchsorted(other.firsts, lanes, side="right") - 1
            samples[:, walks.LANE] = lanes - other.firsts[samples[:, walks.OTHER]]
        samples[:, walks.PLACE] = self.places[half.first]
        order = np.lexsort((samples[:, walks.PLACE], lanes))  # so that neighbours share a tape
        ordered, fractions = samples[order], rng.random((2, len(samples), half.sites + 1))
        draws = Packed(walks.DRAWS, ordered, fractions, self.entries)

        pages, starts = _listed(state)
        directory = np.full((len(other.sizes), sweep.terms, sweep.link_states, len(half.sizes)), -1)
        for (term, link, charge, across), start in zip(state.matrices, starts, strict=False):
            directory[across or 0, term, link, charge or 0] = start
        status = np.zeros(3)
        status[walks.FACTOR] = 2.0**-state.shift
        run = partial(load_kernel(REAL, "walks"), half.wiring, self.numbers[half.first])

        def job(first: int, stop: int, thread: int) -> Iterator[None]:
            arrays = *self.buffers[half.first][thread], self.pool, pages, directory, status
            amplitudes = Packed(walks.AMPLITUDES, *arrays)
            run(amplitudes, draws, walks.DRAW_PASS, first, stop, step.first_row, half.first)
            yield

        each = max(1, _UPDATES_PER_JOB // (half.indices * half.sites))
        cuts = [*range(0, len(samples), each), len(samples)]
        self.team.run([partial(job, *part) for part in pairwise(cuts)])
        samples[order] = ordered
        self.places[half.first] = samples[:, walks.PLACE].copy()
        return not status[walks.VANISHED]
