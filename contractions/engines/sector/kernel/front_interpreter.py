"""The compiled interpreter of a stage's `StageProgram`, for a sweep of any front."""

from __future__ import annotations

from typing import Any

import numpy as np

from contractions.engines.sector.kernel import arguments, lanes
from contractions.engines.sector.kernel.compiling import entry_point, inlined, unpacker
from contractions.engines.sector.kernel.instructions import COMBINE, SCALE
from contractions.engines.sector.kernel.tile import LANES
from tn.numbers import Array
from tn.numbers.systems.ring import Ring

_unpack_stage, _unpack_states, _unpack_addresses, _unpack_weights = map(
    unpacker, (arguments.STAGE, arguments.STATES, arguments.ADDRESSES, arguments.WEIGHTS)
)
# Indices are unsigned, so that numba does not test each for being negative.
_at = np.uint64
_TILES_AHEAD = 2


@inlined
def _target(tables: Any, addresses: Array, lane: int, code: int) -> Any:
    """As `StagePass.addresses` says."""
    heads, following, tails = tables
    node, tail = _at(addresses[2, lane]), _at(addresses[3, lane])
    return addresses[1, lane] + heads[node, code] + tails[_at(following[node, code]), tail]


def front_interpreter(rules: Ring) -> tuple[str, str]:
    """Compile it for a ring: its LLVM module, and its name there."""
    ring_name, known_planes = rules.name, 0 if rules.most_planes else len(rules.zero)
    lanes.RINGS[ring_name] = rules

    def run(
        stage: Any, states: Any, places: Any, numbers: Any, a: int, b: int, c: int, d: int, e: int
    ) -> None:
        runs, members, loaded, stored, bounds, heads, following, tails = _unpack_stage(stage)
        tile, before, after, status = _unpack_states(states)
        groups, addresses = _unpack_addresses(places)
        weights, moduli = _unpack_weights(numbers)
        ring, planes = lanes.ring_named(ring_name, moduli, 0), known_planes or tile.shape[1]
        tables = heads, following, tails
        lanes.clear(ring, tile, 0)
        for number in range(len(groups)):
            group, starts = groups[number], addresses[number, 0]
            for k in range(0, planes * loaded[group], LANES):
                lanes.gather(ring, tile, planes + k, before, starts, k)
            for line in runs[group]:
                if line[3] == line[4]:
                    continue
                first, rows = lanes.read_shared(ring, weights, line[1]), members[line[3] : line[4]]
                if line[0] == SCALE:
                    for k in range(len(rows)):
                        lanes.multiply(ring, tile, rows[k, 0], rows[k, 1], first)
                elif line[0] == COMBINE:
                    second = lanes.read_shared(ring, weights, line[2])
                    for k in range(len(rows)):
                        lanes.combine(ring, tile, rows[k, 0], rows[k, 1], rows[k, 2], first, second)
                else:
                    for k in range(len(rows)):
                        lanes.multiply_add(ring, tile, rows[k, 0], rows[k, 1], first)
            extremes, own = lanes.read_pair(ring, status, 0), addresses[number]
            is_full = own[1, -1] != own[1, -2] or own[3, -1] != own[3, -2]
            for k in range(bounds[group], bounds[group + 1]):
                slot, code = stored[_at(k), 0], stored[_at(k), 1]
                extremes = lanes.widened(ring, extremes, tile, slot)
                if known_planes:
                    # Targets rise with the lanes, but for a last lane that is repeated.
                    target = _target(tables, own, 0, code)
                    lanes.prefetch(ring, after, target // LANES + _TILES_AHEAD)
                    if is_full and _target(tables, own, LANES - 1, code) == target + LANES - 1:
                        lanes.spread(ring, after, target, tile, slot)
                        continue
                for lane in range(LANES):
                    target = _target(tables, own, lane, code)
                    for plane in range(planes):
                        after[_at(target), plane] = tile[slot, plane, lane]
            lanes.write_pair(ring, status, 0, extremes)

    return entry_point(run)
