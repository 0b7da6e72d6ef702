"""The upper half of a split sweep, and the pairing of its state with its half-turn image.

The state is paired where it lies in the pool. It is cut into *pieces*, whose two sides have equally
many columns: the state of a middle column is part of a piece's name. The half turn exchanges the
sides.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import product
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from contractions.engines.sector.kernel.arguments import SIDE, SUMS, WEIGHTS, Packed
from contractions.engines.sector.kernel.machine_code import load_kernel
from contractions.engines.sector.kernel.pages import aligned_slots
from contractions.engines.sector.kernel.run import (
    SplitState,
    effort,
    parts,
    run_passes,
    zero_planes,
)
from contractions.engines.sector.kernel.schedule import Matrix
from contractions.engines.sector.kernel.tables import Tables, check_range, moduli_of
from contractions.engines.sector.kernel.tile import LANES, pages_for
from contractions.engines.sector.sweep import Batch
from contractions.engines.sector.symmetry import UpperHalf
from contractions.running.runner import Runner
from contractions.running.threads import Team
from tn.lattice.basis import configurations, counts
from tn.limits.host import thread_count
from tn.numbers import Array, Scaled
from tn.numbers.scaled import OutOfRangeError
from tn.numbers.systems.ring import Ring

# The kernel adds up this many products in each lane, whatever the number of threads.
TERMS_PER_SUM = 256
_STRETCH = TERMS_PER_SUM // LANES
# A product of two amplitudes from memory takes about as long as this many updates.
UPDATES_PER_PRODUCT = 8
# An underflow loses 2**-1074 at most. Even 2**50 of those are less than a rounding of 2**this.
_CLEAR_OF_UNDERFLOW = -1074 + 50 + 53


class Stub(NamedTuple):
    """What a piece leaves open at the centre: a term of the row's ends, a link and a column."""

    term: int
    link: int
    column: int


class Joint(NamedTuple):
    """How two pieces meet. Their product counts ``times``: twice, if it stands for its image too.

    ``vertex`` is the entry of W that stands between them, if there is a vertex at the centre.
    """

    first: Stub
    second: Stub
    vertex: tuple[int, int, int, int] | None
    times: int


class Side(NamedTuple):
    """Some tiles of a matrix, and ``meets[tile, lane]``: a slot of the other matrix, or -1."""

    matrix: Matrix
    tiles: Array
    meets: Array


class _Piece(NamedTuple):
    matrix: Matrix
    slots: Array
    lanes: Array
    tiles: int


@lru_cache(maxsize=8)
def pairs_of(half: UpperHalf, matrices: tuple[Matrix, ...]) -> dict[Joint, list[tuple[Side, Side]]]:
    """The products among the matrices of the last pass. One that is missing adds nothing to Z."""
    pieces, pairs, sites = dict(_pieces(half, matrices)), defaultdict(list), half.columns // 2
    for name, piece in pieces.items():
        stub = name[0]
        (other_across, slots), (other_along, lanes) = (half.image(q, sites) for q in name[1:])
        for other_stub, vertex in _partners(half, stub):
            other_name = other_stub, other_along, other_across
            other = pieces.get(other_name)
            # Of a pair and its image, the one with the longer sums is taken.
            if other is None or (len(piece.lanes), name) > (len(other.lanes), other_name):
                continue
            first = _side(piece, piece.lanes, other.slots[lanes])
            second = _side(other, other.lanes[slots], piece.slots)
            joint = Joint(stub, other_stub, vertex, 1 if name == other_name else 2)
            pairs[joint].append((first, second))
    return dict(pairs)


def _pieces(
    half: UpperHalf, matrices: tuple[Matrix, ...]
) -> Iterator[tuple[tuple[Stub, int, int], _Piece]]:
    """Each is named by its stub, and the charges along its slots and across its lanes."""
    sites, lanes_are_right = half.columns // 2, half.last_pass % 2 == 0
    size = counts(sites, half.states)
    for matrix in matrices:
        term, link, along, across = matrix
        assert along is not None
        assert across is not None
        if half.columns % 2 == 0:
            whole = np.arange(size[along]), np.arange(size[across]), pages_for(size[across])
            yield (Stub(term, link, 0), along, across), _Piece(matrix, *whole)
            continue
        is_right = half.seam == sites
        in_lanes = is_right == lanes_are_right
        middle = configurations(sites + 1, half.states, across if in_lanes else along)
        middle = middle[0 if is_right else -1]
        for state in np.unique(middle).tolist():
            stub, places = Stub(term, link, state), np.flatnonzero(middle == state)
            if in_lanes:
                piece = _Piece(matrix, np.arange(size[along]), places, pages_for(len(middle)))
                yield (stub, along, across - state), piece
            else:
                piece = _Piece(matrix, places, np.arange(size[across]), pages_for(size[across]))
                yield (stub, along - state, across), piece


def _partners(
    half: UpperHalf, stub: Stub
) -> Iterator[tuple[Stub, tuple[int, int, int, int] | None]]:
    """The stubs whose images fit this one, each with the entry of the vertex between them."""
    image, links, odd = half.turn.image, half.link_states, half.columns % 2
    column = image(stub.column, half.states) if odd else 0
    if not half.has_middle_row:
        yield Stub(0, 0, column), None
        return
    term = image(stub.term, half.terms)
    if not odd:
        yield Stub(term, image(stub.link, links), 0), None
        return
    for link, bottom in product(range(links), range(half.states)):
        if link + bottom == stub.link + stub.column:
            left, right = link, stub.link
            if half.last_pass % 2:  # the row runs rightwards, and its link counts from the top
                left, right = links - 1 - stub.link, links - 1 - link
            other = Stub(term, image(link, links), image(bottom, half.states))
            yield other, (left, bottom, right, stub.column)


def _side(piece: _Piece, lanes: Array, slots: Array) -> Side:
    meets = np.full((piece.tiles, LANES), -1, dtype=np.int32)
    meets.reshape(-1)[lanes] = slots
    tiles = np.flatnonzero(meets.max(axis=1) >= 0)
    return Side(piece.matrix, tiles, meets[tiles])


def upper_batch(batch: Batch, half: UpperHalf) -> Batch:
    """The numbers that are swept. What a middle row leaves to the pairing is made trivial."""
    weights, left, right = (x[:, : half.rows] for x in (batch.weights, batch.left, batch.right))
    if half.has_middle_row:
        shape, dtype, crossed = weights.shape[3:], weights.dtype, half.columns // 2
        weights = np.broadcast_to(weights, (1, half.rows, half.columns, *shape)).copy()
        left, right, rightwards = left.copy(), right.copy(), half.last_pass % 2
        rest = slice(crossed, None) if rightwards else slice(-crossed)
        weights[:, -1, rest] = np.eye(shape[0] * shape[1], dtype=dtype).reshape(shape)
        if half.terms > 1:
            left[:, -1] = right[:, -1]
        (right if rightwards else left)[:, -1] = 1
    bottom = np.ones_like(batch.bottom)
    return replace(batch, weights=weights, left=left, right=right, bottom=bottom, open_bottom=True)


def run_half(batch: Batch, half: UpperHalf, tables: Tables, runner: Runner) -> Any:
    """``value[output, lattice]`` of one whole lattice, from the tables of its `upper_batch`."""
    ring, state = tables.ring, run_passes(half, tables, runner, half.last_pass + 2)
    # One factor of each product is scaled to about 1, since singles could not hold a square.
    bottom, top = state.extremes if ring.bounded else (0, 0)
    pairs, total = pairs_of(half, tuple(state.matrices)), ring.numbers(zero_planes(tables, 1))
    for joint, sides in pairs.items():
        planes = _sums(sides, state, ring, -top).transpose(1, 0, 2).reshape(tables.planes, -1)
        if ring.bounded and not np.isfinite(planes).all():
            raise OutOfRangeError
        sums, factors = ring.numbers(planes), _factors(joint, batch, half, tables)
        if isinstance(sums, Scaled):
            term = sums.sum()
            if ring.bounded:
                _check_underflow(term, bottom, top, tables.span)
            total = total + reduce(mul, map(Scaled.of, factors), term)
        else:
            term = reduce(mul, factors, sums.astype(object).sum())
            # Integers stand for their residues, and must stay within a machine word.
            total = total + (term if sums.dtype == object else int(term) % ring.primes[0])
    runner.report(1)
    if tables.factor is None:
        return total
    scale = Scaled.of(_over_seed(ring, batch), 2 * state.exponent + top)
    return total * tables.factor * tables.factor * scale


def _sums(pairs: list[tuple[Side, Side]], state: SplitState, ring: Ring, shift: int) -> Array:
    """``sum[number, plane, lane]`` of the pairs' products, times ``2**shift``."""
    run, planes = load_kernel(ring.unrestricted, "pairs"), len(ring.zero)
    counts = [len(first.tiles) * -(-len(second.tiles) // _STRETCH) for first, second in pairs]
    starts = np.cumsum([0, *counts])
    sums = aligned_slots(starts[-1], planes)
    numbers = Packed(WEIGHTS, np.full((1, 2, LANES), math.ldexp(1, shift)), moduli_of(ring))

    def job(sides: list[Packed], origin: int, first: int, stop: int, thread: int) -> Iterator[None]:
        run(*sides, memories[thread], numbers, first, stop, _STRETCH, origin, 0)
        yield

    with Team(thread_count()) as team:
        tiles = (aligned_slots(2 * LANES + 1, planes) for _ in range(team.size))
        memories = [Packed(SUMS, tile, state.pool, sums) for tile in tiles]
        for pair, count, start in zip(pairs, counts, starts.tolist(), strict=False):
            pages = (np.ascontiguousarray(state.matrices[x.matrix][x.tiles]) for x in pair)
            sides = [Packed(SIDE, page, x.meets) for page, x in zip(pages, pair, strict=True)]
            each = LANES**2 * min(len(pair[1].tiles), _STRETCH) * UPDATES_PER_PRODUCT * effort(ring)
            ranges = parts(each * np.arange(1, count + 1), team.size)
            team.run([partial(job, sides, start, *part) for part in ranges])
    return sums


def _check_underflow(total: Scaled, bottom: int, top: int, span: float) -> None:
    """Either no product can have underflowed, or all that could have are less than a rounding.

    The amplitudes lie between ``2**bottom`` and ``2**top``, give or take the ``span``.
    """
    if total.exponent - 1 < max(top + span, 0) + _CLEAR_OF_UNDERFLOW:
        check_range(top - bottom + span + max(span - bottom, 0))


def _factors(joint: Joint, batch: Batch, half: UpperHalf, tables: Tables) -> Iterator[Any]:
    """What stands between two pieces: the vertex, a periodic row's twist, and the links' gauge."""
    yield joint.times
    if not half.has_middle_row:
        return
    ring, row = tables.ring, half.rows - 1
    if joint.vertex:
        rows, columns = batch.weights.shape[1:3]
        yield batch.weights.item(0, row % rows, half.columns // 2 % columns, *joint.vertex)
    if half.terms > 1:
        yield batch.left.item(0, row, joint.first.term, joint.first.term)
    if ring.bounded:  # the row's end vector, which was all ones, undoes the gauge
        _, ends = tables.arrays[2][0, row].reshape(2, half.terms, half.link_states, -1, 1)
        for term, link, _ in (joint.first, joint.second):
            yield ring.numbers(ends[term, link]).to_double().item() / _over_seed(ring, batch)


def _over_seed(ring: Ring, batch: Batch) -> Any:
    """Reading a number divides it by the seed. A weight holds no seed, and a product holds two."""
    return ring.numbers(ring.planes(np.ones(1, batch.weights.dtype)).T).to_double().item()
