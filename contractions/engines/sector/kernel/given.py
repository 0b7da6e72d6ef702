"""A split sweep that starts from a given state of one sector, and leaves one.

The states are vectors in the sector's lexicographic order. They are copied into the pages of the
sweep's matrices, and out of them, by the place that each amplitude has there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from contractions.engines.sector.kernel.pages import allocations, pages_needed, pool_of
from contractions.engines.sector.kernel.run import run_pass, thread_memories
from contractions.engines.sector.kernel.schedule import split_schedule
from contractions.engines.sector.kernel.tables import Tables, fresh_statuses, recentre
from contractions.engines.sector.kernel.tile import LANES
from contractions.engines.sector.sweep import Batch, Sweep
from contractions.running.runner import Runner
from contractions.running.threads import Team
from tn.lattice.basis import configurations, counts
from tn.limits.host import thread_count
from tn.numbers import Array

# So many amplitudes are copied at a time, with all their planes, while they are in the cache.
_CHUNK = 2**14


class SectorSweep(Sweep):
    """The rows of a batch with a free top and an open bottom, between two charges."""

    given_top = True

    def __init__(self, batch: Batch, before: int, after: int) -> None:
        super().__init__(batch, ((before, before), (after, after)))
        self.key += (b"given top",)

    @property
    def outputs(self) -> int:
        return counts(self.columns, self.states)[self.totals[1][0]]

    def part_window(self, first: int, stop: int) -> Array:
        """In a nearly empty or full sector, so is each half."""
        window, rest = super().part_window(first, stop), self.columns - (stop - first)
        if not rest:
            return window
        return window.clip(self.window[:, :1] - rest * (self.states - 1), self.window[:, 1:])


class GivenSweep:
    """Runs a `SectorSweep` on any number of states, in rings of so many ``planes``."""

    def __init__(self, sweep: SectorSweep, planes: int) -> None:
        self.sweep, self.planes = sweep, planes

    def run(self, tables: Tables, state: Array, runner: Runner) -> tuple[Array, int]:
        """The image of ``state[configuration, plane]``, and the exponent that was taken out of it.

        In a bounded ring, the caller must know that the first row stays in range.
        """
        sweep, (entering, leaving) = self.sweep, self._places
        pool = pool_of(LANES * pages_needed(sweep), self.planes)
        planes = [pool.reshape(-1)[LANES * plane :] for plane in range(self.planes)]
        image, exponent, shift = np.empty((len(leaving), self.planes)), 0, 0

        def copy_in(part: slice) -> None:
            for plane, values in zip(planes, state[part].T, strict=True):
                plane[entering[part]] = values

        def copy_out(part: slice) -> None:
            for plane, values in zip(planes, image[part].T, strict=True):
                values[:] = plane.take(leaving[part], mode="clip")  # the quickest mode

        passes = islice(zip(split_schedule(sweep), allocations(sweep), strict=True), 1, None)
        pool[: LANES * next(passes)[1].pages_touched] = np.array(tables.ring.zero)[:, None]
        done = np.cumsum([0, *np.convolve(sweep.row_fractions(alternate=True), [0.5, 0.5])])
        with Team(thread_count()) as team:
            statuses = fresh_statuses(team.size)
            memories = thread_memories(sweep, pool, statuses)
            _in_chunks(team, len(state), copy_in)
            for row, (step, allocation) in enumerate(passes):
                statuses[:] = fresh_statuses(1, shift)
                run_pass(step, allocation, tables, team, memories, runner, done[row : row + 2])
                if row < sweep.rows:
                    exponent, shift = exponent + shift, recentre(statuses, shift, tables.span)
            _in_chunks(team, len(image), copy_out)
        return image, exponent

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """Where the first plane of each amplitude lies in the pool, before and after."""
        ends = 1, self.sweep.rows + 2
        first, last = (x.matrices for k, x in enumerate(allocations(self.sweep)) if k in ends)
        return self._places_in(first, True), self._places_in(last, self.sweep.rows % 2 == 1)

    def _places_in(self, matrices: dict[Any, Array], left_in_lanes: bool) -> Array:
        """Each configuration of the left half begins a run of all those of the right half."""
        sweep, blocks, lefts = self.sweep, [], []
        right_counts = counts(sweep.columns - sweep.seam, sweep.states)
        slot = LANES * self.planes
        in_page = np.add.outer(np.arange(LANES), slot * np.arange(LANES))[:, None]  # lane, _, slot
        for (*_, in_slots, in_lanes), pages in matrices.items():
            left, right = (in_lanes, in_slots) if left_in_lanes else (in_slots, in_lanes)
            lefts.append(configurations(sweep.seam, sweep.states, left))
            block = LANES * slot * pages.astype(np.intp)[:, None, :, None] + in_page
            block = block.reshape(LANES * len(pages), -1)
            block = block if left_in_lanes else block.T
            blocks += list(block[: lefts[-1].shape[1], : right_counts[right]])
        return np.concatenate([blocks[k] for k in np.lexsort(np.hstack(lefts)[::-1])])


def _in_chunks(team: Team, size: int, copy: Callable[[slice], None]) -> None:
    def job(first: int, _: int) -> Iterator[None]:
        copy(slice(first, first + _CHUNK))
        yield

    team.run([partial(job, first) for first in range(0, size, _CHUNK)])
