"""The predicted cost of a course, and the choice of one."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

from contractions.engines.seam import Cost, UnsuitedError
from contractions.engines.sector.costs import PLAIN_UPDATE, RESULT_BYTES, NumberCosts
from contractions.engines.sector.fronts.run import JOB_TILES, TILE_AMPLITUDES
from contractions.engines.sector.fronts.stages import ChargeStructure, Course, staging_of
from contractions.engines.sector.kernel.processor import update_seconds
from contractions.engines.sector.kernel.tile import LANES
from contractions.engines.sweep_orders import front_entries, sweep_orders
from tn.limits.host import thread_count
from tn.numbers.systems.doubles import COMPLEX
from tn.numbers.systems.exact import PRIME_BITS
from tn.numbers.systems.ring import Ring

# Seconds on two cores. Planning takes these for a tensor of one order, and for a tensor, a member
# and an entry of a table in the schedule.
_COMPARING, _TENSOR, _MEMBER, _ENTRY = 3e-5, 2.5e-4, 6e-8, 5e-9
# Running takes these to move a plane of an amplitude into or out of a tile, for the addresses of a
# lane, and for a run in numpy.
_MOVE, _LANE, _PLAIN_RUN = 1e-9, 1e-7, 1e-5
# An update here, over one along a row, where half of the amplitudes need no work.
_UPDATE = 0.8
# An order whose fronts have this power of the least number of entries is not worth costing.
_HOPELESS = 1.7
_ENDLESS = 1e9
# Seconds for one of `Staging.sums`, and the most that are spent on those to compare orders.
_SUM, _MOST_SUMMING = 3e-7, 2.0
# A schedule serves about so many: for the check, or for primes.
_PASSES = 2
# A larger tile crosses memory less often, and the largest fills a second-level cache.
TILES = 2**11, 2**9, 2**12, 2**13, 2**14
_MEMBER_BYTES, _TABLE_BYTES, _LANE_BYTES = 12, 16, 200


class FrontWork(NamedTuple):
    """What a sweep does, whatever its numbers.

    Attributes
    ----------
    updates, moves, lanes
        The amplitudes that are computed, that are loaded or stored, and the lanes of all stages.
    held, largest
        The amplitudes of the two states that are in use together, and of the largest one.
    entries, members, runs, slots
        Of the tables that are kept, of the programs, and of the largest tile.
    """

    updates: float = 0
    moves: float = 0
    lanes: float = 0
    held: float = 1
    largest: float = 1
    entries: float = 0
    members: float = 0
    runs: float = 0
    slots: int = 1


@lru_cache(maxsize=32)
def work_of(structure: ChargeStructure, course: Course) -> FrontWork:
    if structure.vanishes or (staging := staging_of(structure, course)).vanishes:
        return FrontWork()
    states = [float(window.counts.sum()) for window in staging.windows]
    updates = lanes = entries = members = runs = 0.0
    for k, stage in enumerate(staging.stages):
        census, sizes = staging.lanes(k), staging.sizes(k)
        groups, its_lanes = len(census.charges), float(census.counts.sum())
        updates, lanes = updates + sum(sizes), lanes + its_lanes
        entries += len(staging.census(staging.fronts[k]).charges) * max(stage.tiles)
        members += sum(stage.tiles) * min(groups, len(staging.windows[k].charges))
        runs += 4 * len(sizes) * (groups + sum(sizes) / len(sizes) / TILE_AMPLITUDES)
    held, slots = max(states[::2]) + max(states[1::2]), max(max(x.tiles) for x in staging.stages)
    tables = entries, members, runs, 2 * slots
    return FrontWork(updates, 2 * sum(states), lanes, held, max(states), *tables)


@lru_cache(maxsize=8)
def best_course(structure: ChargeStructure) -> Course:
    """Courses are compared for no longer than the best so far would take to run."""
    count, wiring = len(structure.supports), structure.wiring
    if structure.vanishes:
        return Course(tuple(range(count)), TILES[0])

    @cache
    def seconds(course: Course) -> float:
        try:
            work = work_of(structure, course)
        except UnsuitedError:
            if course == courses[0]:
                raise
            return math.inf
        return _PASSES * _compiled_seconds(work, COMPLEX) + _scheduling_seconds(work)

    courses, least, summing = list[Course](), math.inf, 0.0
    for tried, clusters in enumerate(sweep_orders(wiring), 1):
        least = min(least, bits := math.log2(front_entries(clusters, wiring)))
        if bits <= _HOPELESS * least:
            courses.append(last := Course(tuple(chain.from_iterable(clusters)), TILES[0]))
            summing += _SUM * staging_of(structure, last).sums if seconds(last) < math.inf else 1
        spent, best = tried * count * _COMPARING + summing, min(courses, key=seconds)
        if 8 * spent > seconds(best) or summing > _MOST_SUMMING:
            break
    each = count * _COMPARING + _SUM * staging_of(structure, best).sums
    if not len(TILES) * each < seconds(best) < _ENDLESS:
        return best
    return min((best._replace(tile=tile) for tile in TILES), key=seconds)


def front_cost(
    structure: ChargeStructure, course: Course, rates: NumberCosts, compiled: bool
) -> Cost:
    work, ring, tensors = work_of(structure, course), rates.ring, len(course.order)
    results = math.prod(structure.geometry.open_shape)
    seconds = tensors * _TENSOR + _scheduling_seconds(work)
    peak = work.entries * _TABLE_BYTES + work.members * _MEMBER_BYTES
    if compiled and ring:
        # The weights are not known here: guess at 0.6 bits a tensor.
        sweeps = 1 if ring.primes else 2 + 0.6 * tensors // PRIME_BITS
        entries = sum(len(support.allowed) for support in structure.supports)
        seconds += sweeps * (_compiled_seconds(work, ring) + entries * ring.number_seconds / 2)
        each_thread = LANES * (work.slots * 8 * len(ring.zero) + JOB_TILES * _LANE_BYTES)
        peak += (work.held + results) * 8 * len(ring.zero) + thread_count() * each_thread
    else:
        seconds += work.updates * PLAIN_UPDATE[rates.arithmetic] * rates.slowness
        seconds += work.runs * _PLAIN_RUN
        peak += (work.held + 2 * min(TILE_AMPLITUDES, work.largest)) * rates.plain_bytes
    peak = int(peak) + results * (RESULT_BYTES + 2 * rates.plain_bytes)
    return Cost(math.log2(max(int(work.largest), results)), int(1.5 * work.updates), peak, seconds)


def _compiled_seconds(work: FrontWork, ring: Ring) -> float:
    seconds = work.updates * _UPDATE * update_seconds(ring) + work.lanes * _LANE
    return seconds + work.moves * len(ring.zero) * _MOVE


def _scheduling_seconds(work: FrontWork) -> float:
    return work.members * _MEMBER + work.entries * _ENTRY
