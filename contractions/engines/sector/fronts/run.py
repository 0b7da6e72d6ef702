"""Running the stages of a sweep by fronts, in the kernel or in numpy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from contractions.engines.sector.fronts.passes import StagePass, StagePasses, schedule_of
from contractions.engines.sector.fronts.stages import ChargeStructure, Course, staging_of
from contractions.engines.sector.kernel.arguments import ADDRESSES, STAGE, STATES, WEIGHTS, Packed
from contractions.engines.sector.kernel.instructions import ADD, COMBINE
from contractions.engines.sector.kernel.machine_code import load_kernel
from contractions.engines.sector.kernel.pages import aligned_slots
from contractions.engines.sector.kernel.run import effort
from contractions.engines.sector.kernel.tables import check_range, moduli_of
from contractions.engines.sector.kernel.tile import LANES
from contractions.engines.sector.rings import Sweeper
from contractions.running.runner import QUIET, Runner, saved_count
from contractions.running.threads import Team
from tn.lattice.net import Net
from tn.limits.host import thread_count
from tn.numbers import Array, ldexp, magnitude
from tn.numbers.systems.ring import Ring
from tn.numbers.systems.system import NumberSystem

# A job has about so many updates, or tiles: enough to hide numpy, and soon over after Ctrl-C.
_JOB_UPDATES, JOB_TILES = 2**24, 2**10
# A tile takes as many lanes as give it about so many amplitudes.
TILE_AMPLITUDES = 2**15


@dataclass(frozen=True, eq=False)
class FrontSweeper(Sweeper):
    """The ``structure`` are those of the numbers that it began with, before any `map`."""

    net: Net
    structure: ChargeStructure
    course: Course

    @property
    def numbers(self) -> NumberSystem:
        return self.net.numbers

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.net.arrays

    @property
    def schedule(self) -> StagePasses:
        return schedule_of(staging_of(self.structure, self.course))

    def map(
        self, function: Callable[[Array], Array], numbers: NumberSystem | None = None
    ) -> FrontSweeper:
        return replace(self, net=self.net.map(function, numbers))

    def crude_bits(self) -> float:
        sums = ((x.repeats, np.abs(x.flat).sum(axis=1).tolist()) for x in self.net.groups)
        return 1 + math.fsum(n * math.log2(max(total, 1)) for n, totals in sums for total in totals)

    def plainly(self, runner: Runner = QUIET) -> Array:
        state = sweep_in_numpy(self.schedule, self.net.tensors(), runner)
        values = np.zeros((math.prod(self.net.geometry.open_shape), 1), dtype=state.dtype)
        values[self.schedule.places_in_result(), 0] = state
        return values

    def in_ring(self, ring: Ring, runner: Runner) -> Any:
        state, exponent = sweep_in_ring(self.schedule, self.net.tensors(), ring, runner)
        outputs = math.prod(self.net.geometry.open_shape)
        values = np.tile(np.reshape(ring.zero, (-1, 1, 1)), (outputs, 1))
        values[:, self.schedule.places_in_result(), 0] = state.T
        return ring.numbers(values, exponent)


def sweep_in_ring(
    schedule: StagePasses, tensors: Sequence[Array], ring: Ring, runner: Runner
) -> tuple[Array, int]:
    """``plane[amplitude, plane]`` of the last state, and the exponent that was taken out of it.

    In a bounded ring each stage starts with a power of two that centres the magnitudes, and moves
    them by at most a span that is known from its weights, as in `kernel.tables`.
    """
    passes, planes = schedule.passes, len(ring.zero)
    sizes = [1, *(step.size for step in passes)]
    # A tile loads whole vectors, and so can run past the end of a state, and of its slots.
    buffers = [np.empty((max(sizes[parity::2]) + LANES, planes)) for parity in (0, 1)]
    finished, exponent, low, high = 0, 0, 0, 0
    if saved := runner.restore():
        finished = saved_count(saved["stages"], len(passes))
        exponent, low, high = saved["exponents"]
    buffers[finished % 2][: sizes[finished]] = saved["state"] if saved else ring.one
    del saved
    done = np.cumsum([0, *(_updates(step) @ step.lanes + 1 for step in passes)], dtype=float)
    with Team(thread_count()) as team:
        slots = max(step.program.slots for step in passes)
        tiles = [aligned_slots(slots + LANES, planes) for _ in range(team.size)]
        for k, step in list(enumerate(passes))[finished:]:
            table, taken = _weights([tensors[x] for x in step.tensors], ring, low, high)
            exponent += taken
            extremes = np.zeros((team.size, 1, 2, LANES))
            extremes[:, 0, 0] = math.inf
            before, after = buffers[k % 2], buffers[1 - k % 2][: step.size]
            pairs = zip(tiles, extremes, strict=True)
            memories = [Packed(STATES, tile, before, after, own) for tile, own in pairs]
            _run_stage(step, table, ring, team, memories, runner, done[k : k + 2] / done[-1])
            ends = extremes[:, 0, 0].min(), extremes[:, 0, 1].max()
            low, high = (math.frexp(end)[1] if ends[1] else 0 for end in ends)
            runner.offer(partial(dict, stages=k + 1, exponents=[exponent, low, high], state=after))
    return buffers[len(passes) % 2][: sizes[-1]], exponent


def _weights(tensors: list[Array], ring: Ring, low: int, high: int) -> tuple[Array, int]:
    """``[entry, plane, 1]`` for magnitudes between these exponents, and the exponent taken out."""
    weights, taken = np.concatenate([tensor.ravel() for tensor in tensors]), 0
    if ring.bounded:
        lengths, sizes = np.array([tensor.size for tensor in tensors]), magnitude(weights)
        starts, shift = np.cumsum(lengths) - lengths, (low + high) // 2
        most = np.frexp(np.maximum.reduceat(sizes, starts))[1].astype(np.int64)
        sizes[sizes == 0] = sizes.max()
        least = np.frexp(np.minimum.reduceat(sizes, starts))[1]
        span = (np.maximum(most - least, 0) + np.log2(4 * lengths)).sum()
        check_range(max(high - shift, abs(shift)) + span)
        most[0] += shift
        weights, taken = ldexp(weights, -np.repeat(most, lengths)), int(most.sum())
    return np.ascontiguousarray(ring.planes(weights[None])[0, ..., None]), taken


def _updates(step: StagePass) -> Array:
    """For a lane of each group, with its loads and stores."""
    runs, _, loaded, _, bounds, _ = step.program
    return np.asarray((runs[..., 4] - runs[..., 3]).sum(axis=1) + 4 * (loaded + np.diff(bounds)))


def _run_stage(
    step: StagePass,
    weights: Array,
    ring: Ring,
    team: Team,
    memories: list[Packed],
    runner: Runner,
    progress: Array,
) -> None:
    """``progress`` is the fraction of the sweep that is done before and after."""
    run, stage = load_kernel(ring, "fronts"), Packed(STAGE, *step.program[:5], *step.tables)
    numbers, tiles = Packed(WEIGHTS, weights, moduli_of(ring)), -(-step.lanes // LANES)
    lane_ends, tile_ends = np.cumsum([0, *step.lanes]), np.cumsum([0, *tiles])
    each = np.maximum(LANES * effort(ring) * _updates(step), _JOB_UPDATES // JOB_TILES)
    work = np.cumsum([0, *(each * tiles)])
    marks = np.linspace(0, work[-1], work[-1] // _JOB_UPDATES + 2)
    cuts = np.unique(np.interp(marks, work, tile_ends).round().astype(np.int64)).tolist()

    def job(first: int, stop: int, thread: int) -> Iterator[None]:
        ours = np.arange(first, stop)
        groups = tile_ends.searchsorted(ours, "right") - 1
        lanes = (lane_ends[groups] + LANES * (ours - tile_ends[groups]))[:, None] + np.arange(LANES)
        # A group's last tile repeats its last lane, which only stores the same numbers again.
        addresses = step.addresses(np.minimum(lanes, lane_ends[groups + 1, None] - 1))
        addresses = np.ascontiguousarray(addresses.swapaxes(0, 1))
        addresses[:, 0] *= len(ring.zero)
        run(stage, memories[thread], Packed(ADDRESSES, groups, addresses), numbers, 0, 0, 0, 0, 0)
        if thread == 0:
            runner.report(progress[0] + (progress[1] - progress[0]) * stop / cuts[-1])
        yield

    team.run([partial(job, *part) for part in pairwise(cuts)])


def sweep_in_numpy(schedule: StagePasses, tensors: Sequence[Array], runner: Runner) -> Array:
    """The last state, in the arithmetic of the tensors' dtype."""
    passes, finished, state = schedule.passes, 0, np.ones(1, dtype=tensors[0].dtype)
    if saved := runner.restore():
        finished, state = saved_count(saved["stages"], len(passes)), saved["state"]
    done = np.cumsum([step.size * len(step.tensors) for step in passes], dtype=float)
    for k, step in list(enumerate(passes))[finished:]:
        weights = np.concatenate([tensors[tensor].ravel() for tensor in step.tensors])
        after, first = np.empty(step.size, dtype=state.dtype), 0
        at_once = max(1, TILE_AMPLITUDES // step.program.slots)
        for group, count in enumerate(step.lanes.tolist()):
            for start in range(first, first + count, at_once):
                lanes = np.arange(start, min(start + at_once, first + count))
                _run_tile(step, group, lanes, weights, state, after)
            first += count
        state = after
        runner.report(done[k] / done[-1])
        runner.offer(partial(dict, stages=k + 1, state=state))
    return state


def _run_tile(
    step: StagePass, group: int, lanes: Array, weights: Array, before: Array, after: Array
) -> None:
    program, (heads, following, tails) = step.program, step.tables
    source, base, node, tail = step.addresses(lanes)
    tile, loaded = np.zeros((program.slots, len(lanes)), before.dtype), program.loaded[group]
    tile[1 : 1 + loaded] = before[source + np.arange(loaded)[:, None]]

    def times(entry: int, slots: Array) -> Array:
        """With objects, multiplying by one costs more than checking for it."""
        weight = weights[entry : entry + 1]
        return tile[slots] if weight.dtype == object and weight[0] == 1 else weight * tile[slots]

    for operation, a, b, start, stop in program.runs[group].tolist():
        if start < stop:
            target, x, y = program.members[start:stop].T
            total = times(a, x) + times(b, y) if operation == COMBINE else times(a, x)
            tile[target] = tile[target] + total if operation == ADD else total
    slots, codes = program.stored[program.bounds[group] : program.bounds[group + 1]].T
    place = node, codes[:, None]
    after[base + heads[place] + tails[following[place], tail]] = tile[slots]
