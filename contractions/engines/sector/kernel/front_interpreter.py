"""The compiled interpreter of a `StageProgram`, for a sweep by fronts.

Going back through a stage, it runs a program that overwrites no slot, and then the transpose of
that program on the derivatives of Z by the amplitudes::

    tile:  | amplitudes | the derivative by each | for each weight, the derivative by it
"""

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


@inlined
def _run_forwards(ring: Any, tile: Array, runs: Array, members: Array, weights: Array) -> None:
    for line in runs:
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


@inlined
def _run_backwards(
    ring: Any, tile: Array, runs: Array, members: Array, weights: Array, tape: int
) -> None:
    """The derivative by slot k is in slot ``tape + k``, and that by weight k in ``2 tape + k``."""
    for number in range(len(runs) - 1, -1, -1):
        line = runs[number]
        if line[3] == line[4]:
            continue
        rows = members[line[3] : line[4]]
        for term in range(1, 3 if line[0] == COMBINE else 2):
            weight = lanes.read_shared(ring, weights, line[term])
            total = lanes.read_lanes(ring, tile, 2 * tape + line[term])
            for k in range(len(rows)):
                total = lanes.add_product(ring, total, tile, tape + rows[k, 0], rows[k, term])
                lanes.multiply_add(ring, tile, tape + rows[k, term], tape + rows[k, 0], weight)
            lanes.write_lanes(ring, tile, 2 * tape + line[term], total)


@inlined
def _clear_derivatives(
    ring: Any, tile: Array, runs: Array, members: Array, loaded: int, tape: int
) -> None:
    for slot in range(1 + loaded):
        lanes.clear(ring, tile, tape + slot)
    for line in runs:
        for k in range(line[3], line[4]):
            lanes.clear(ring, tile, tape + members[_at(k), 0])


def front_interpreter(rules: Ring, taped: bool) -> tuple[str, str]:
    """Compile it for a ring: its LLVM module, and its name there.

    Only a ``taped`` one can go back, which it does if it is given the ``tape``: the slots of the
    program. Each tile starts ``stride`` slots after the one before, so that all can be kept.
    """
    ring_name, known_planes = rules.name, 0 if rules.most_planes else len(rules.zero)
    lanes.RINGS[ring_name] = rules

    def run(
        stage: Any, states: Any, places: Any, numbers: Any, tape: int, stride: int, a: int, b: int,
        c: int,
    ) -> None:  # fmt: skip
        runs, members, loaded, stored, bounds, heads, following, tails = _unpack_stage(stage)
        tiles, before, written, derivatives, status = _unpack_states(states)
        groups, addresses = _unpack_addresses(places)
        weights, moduli = _unpack_weights(numbers)
        ring, planes = lanes.ring_named(ring_name, moduli, 0), known_planes or tiles.shape[1]
        tables = heads, following, tails
        for number in range(len(groups)):
            tile, group, own = tiles[number * stride :], groups[number], addresses[number]
            starts = own[0]
            lanes.clear(ring, tile, 0)
            for k in range(0, planes * loaded[group], LANES):
                lanes.gather(ring, tile, planes + k, before, starts, k)
            _run_forwards(ring, tile, runs[group], members, weights)
            extremes = lanes.read_pair(ring, status, 0)
            if taped and tape:
                live = LANES  # a lane that repeats the one before it must add nothing
                while live > 1 and starts[live - 1] == starts[live - 2]:
                    live -= 1
                _clear_derivatives(ring, tile, runs[group], members, loaded[group], tape)
                for k in range(bounds[group], bounds[group + 1]):
                    slot, code = _at(tape + stored[_at(k), 0]), stored[_at(k), 1]
                    for lane in range(live):
                        target = _at(_target(tables, own, lane, code))
                        for plane in range(planes):
                            tile[slot, plane, lane] = derivatives[target, plane]
                _run_backwards(ring, tile, runs[group], members, weights, tape)
                for k in range(loaded[group]):
                    extremes = lanes.widened(ring, extremes, tile, tape + 1 + k)
                for lane in range(live):
                    start = starts[lane] // planes
                    for k in range(loaded[group]):
                        for plane in range(planes):
                            written[_at(start + k), plane] = tile[_at(tape + 1 + k), plane, lane]
            else:
                is_full = own[1, -1] != own[1, -2] or own[3, -1] != own[3, -2]
                for k in range(bounds[group], bounds[group + 1]):
                    made, code = stored[_at(k), 0], stored[_at(k), 1]
                    extremes = lanes.widened(ring, extremes, tile, made)
                    if known_planes:
                        # Targets rise with the lanes, but for a last lane that is repeated.
                        first = _target(tables, own, 0, code)
                        lanes.prefetch(ring, written, first // LANES + _TILES_AHEAD)
                        if is_full and _target(tables, own, LANES - 1, code) == first + LANES - 1:
                            lanes.spread(ring, written, first, tile, made)
                            continue
                    for lane in range(LANES):
                        target = _at(_target(tables, own, lane, code))
                        for plane in range(planes):
                            written[target, plane] = tile[made, plane, lane]
            lanes.write_pair(ring, status, 0, extremes)

    return entry_point(run)
