"""The weights as the kernel reads them, and the scales that keep a bounded ring in range.

At the end of each row the kernel notes the smallest non-zero and the largest amplitude, and the
next row starts with a power of two that centres them. A row can move a magnitude by at most its
*span*, which is known from the weights. So while the furthest magnitude seen, plus the span, is
below `RANGE_BITS`, nothing has overflowed and no term has been lost to underflow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from flint import ctx

from contractions.engines.sector.kernel.arguments import TABLES, Packed
from contractions.engines.sector.kernel.tile import LANES, entry_offsets, pages_for
from contractions.engines.sector.sweep import Batch
from tn.lattice.basis import link_range
from tn.numbers import Array, Scaled, ldexp, magnitude
from tn.numbers.scaled import OutOfRangeError
from tn.numbers.systems.ring import Ring

# A row whose diagonal weights are too uneven to divide by is left as it is.
_MAX_GAUGE_SPAN = 300
RANGE_BITS = 1000
_MOST_BITS_LOST = 16

# A status is ``double[3, 2, lane]``, with these three pairs:
EXTREMES = 0  # the smallest and the largest magnitude since the last rescaling
FACTOR = 1  # the scale that the next row starts with, and nothing
SHIFTS = 2  # the exponent taken out so far, and the furthest exponent seen


@dataclass(frozen=True, eq=False)
class GateTables:
    """A batch's numbers, in the order and direction in which a sweep meets them.

    Axis 0 is the lattice, as in `Batch`.

    Attributes
    ----------
    gates
        ``[lattice, row, column, entry]``: for each local charge in turn, its matrix
        ``[link out, link in]``. A constant model has at most two rows, which repeat.
    edges
        ``[lattice, row, (start, end), term, link]``.
    caps
        ``[lattice, (top, bottom), column, state]``.
    alternate
        Whether odd rows run from left to right. Even rows always run from right to left.
    """

    gates: Array
    edges: Array
    caps: Array
    alternate: bool

    @classmethod
    def of(cls, batch: Batch, alternate: bool) -> GateTables:
        lattices, rows = batch.weights.shape[:2]
        if rows == 1 and alternate:
            rows = min(2, batch.left.shape[1])
        weights = batch.weights.reshape(*batch.weights.shape[:3], -1)
        weights = np.broadcast_to(weights, (lattices, rows, batch.top.shape[1], weights.shape[3]))
        leftwards, rightwards = gate_entries(*batch.weights.shape[3:5])
        gates = weights.take(leftwards, axis=3)
        edges = np.stack(np.broadcast_arrays(batch.right, batch.left), axis=2)
        if alternate:
            gates[:, 1::2] = weights[:, 1::2].take(rightwards, axis=3)
            edges[:, 1::2] = edges[:, 1::2, ::-1, :, ::-1]
        caps = np.stack(np.broadcast_arrays(batch.top, batch.bottom), axis=1)
        return cls(gates, edges, caps, alternate)


@cache
def single_entries(link_states: int, states: int) -> list[int]:
    """The entries of a gate that are 1×1 matrices."""
    offsets = entry_offsets(link_states, states)
    return [start for start, stop in pairwise(offsets) if stop == start + 1]


@cache
def transposed_entries(link_states: int, states: int) -> list[int]:
    """The order of a gate's entries that transposes each of its matrices."""
    blocks = (np.arange(*ends) for ends in pairwise(entry_offsets(link_states, states)))
    return [int(k) for block in blocks for k in block.reshape(math.isqrt(len(block)), -1).T.flat]


@cache
def gate_entries(link_states: int, states: int) -> tuple[list[int], list[int]]:
    """Where each entry of a gate lies in a flattened W, for either direction."""
    place = np.arange((link_states * states) ** 2).reshape((link_states, states) * 2)
    last = link_states - 1
    leftwards, rightwards = [], []
    for charge in range(link_states + states - 1):
        for out in link_range(charge, link_states, states):
            for into in link_range(charge, link_states, states):
                leftwards.append(place[out, charge - out, into, charge - into])
                rightwards.append(place[last - into, charge - out, last - out, charge - into])
    return leftwards, rightwards


@dataclass(frozen=True, eq=False)
class Tables:
    """What the kernel reads for one batch.

    Attributes
    ----------
    arrays
        The gates, the rows whose 1×1 gates are all 1, the edges, the caps and the moduli. Numbers
        are laid out as ``[tile, row, entry, plane, lane]``, with one tile and lane if shared.
    lattices
        How many lanes are in use, over all tiles.
    factor, span
        As from `normalise`.
    """

    ring: Ring
    arrays: tuple[Array, ...]
    lattices: int
    factor: Any = None
    span: float = 0

    @classmethod
    def of(cls, numbers: GateTables, ring: Ring, gauges: bool = False) -> Tables:
        """Raises `OutOfRangeError` if the weights alone are too uneven for a bounded ring.

        A bounded ring always has its diagonal weights divided out, and real balls if it ``gauges``.
        """
        factor: Any = None
        span, primes = 0.0, ring.primes
        if ring.bounded:
            numbers, factor, span = normalise(numbers)
            check_range(span := span + ring.bits)  # the last limb must not underflow
        elif gauges:
            numbers, factor = _gauged_balls(numbers)
        singles = single_entries(numbers.edges.shape[-1], numbers.caps.shape[-1])
        unit = np.ascontiguousarray((numbers.gates[..., singles] == 1).all(axis=(0, 2, 3)))
        parts = numbers.gates, numbers.edges, numbers.caps
        gates, edges, caps = (in_lanes(ring.planes(part)) for part in parts)
        arrays = gates, unit, edges, caps, moduli_of(ring)
        return cls(ring, arrays, max(map(len, (*parts, primes))), factor, span)

    @cached_property
    def packed(self) -> Packed:
        return Packed(TABLES, *self.arrays)

    @property
    def planes(self) -> int:
        return len(self.ring.zero)

    def decode(self, planes: Array, exponent: Array | int) -> Any:
        """Turn ``planes[plane, ..., lattice]`` into the ring's numbers."""
        value = self.ring.numbers(planes, exponent)
        return value if self.factor is None else value * self.factor


def moduli_of(ring: Ring) -> Array:
    """``[tile, (prime, inverse), lane]``, padded by the last."""
    moduli = np.resize(np.array(ring.primes, dtype=float), (pages_for(len(ring.primes)), LANES))
    moduli.reshape(-1)[len(ring.primes) :] = ring.primes[-1]
    return np.stack([moduli, 1 / moduli], axis=1)


def in_lanes(numbers: Array) -> Array:
    """``[lattice, row, ..., plane]`` to ``[tile, row, entry, plane, lane]``, padded by the last."""
    lanes = LANES if len(numbers) > 1 else 1
    if len(numbers) % lanes:
        padded = np.arange(LANES * pages_for(len(numbers)))
        numbers = numbers[np.minimum(padded, len(numbers) - 1)]
    numbers = numbers.reshape(len(numbers) // lanes, lanes, numbers.shape[1], -1, numbers.shape[-1])
    return np.ascontiguousarray(np.moveaxis(numbers, 1, -1))


def normalise(numbers: GateTables) -> tuple[GateTables, Scaled, float]:
    """Take a common factor out of each vertex and vector.

    Returns
    -------
    numbers, factor, span
        The value of each lattice is its ``factor`` times that of the new ``numbers``. The ``span``
        bounds the bits by which a magnitude can move between two rescalings.
    """
    link_states, states = numbers.edges.shape[-1], numbers.caps.shape[-1]
    rows, period = numbers.edges.shape[1], numbers.gates.shape[1]
    growth = np.log2(2 * min(link_states, states))  # from a sum of complex products

    edges, edge_exponents, edge_spans = by_powers_of_two(numbers.edges, (3, 4))
    caps, cap_exponents, cap_spans = by_powers_of_two(numbers.caps, (3,))
    gates, gauged = numbers.gates, np.zeros(period, dtype=bool)
    factors, spans = np.ones(gates.shape[:3], dtype=gates.dtype), np.zeros(gates.shape[:2])
    if link_states == states == 2:
        divided, final_gauge, spans = _divide_out_diagonal(numbers)
        gauged = np.asarray((spans < _MAX_GAUGE_SPAN).all(axis=0))
        divided[:, ~gauged], final_gauge[:, ~gauged] = gates[:, ~gauged], 1
        gates, factors[:, gauged] = divided, gates[..., 0][:, gauged]
        if (final_gauge != 1).any():
            edges = np.repeat(edges, max(len(gates) // len(edges), 1), axis=0)
            edges[:, :, 1, :, 1] *= final_gauge[:, np.arange(rows) % period, None]
    exponents = np.zeros(factors.shape, dtype=np.int64)
    if not gauged.all():
        gates = gates.copy()
        gates[:, ~gauged], exponents[:, ~gauged], plain = by_powers_of_two(gates[:, ~gauged], (3,))
        spans[:, ~gauged] = plain.sum(axis=2)

    per_row = Scaled.of(factors.T, exponents.T).prod()
    factor = per_row[np.arange(rows) % period].prod()
    factor *= Scaled.of(1.0, edge_exponents.sum(axis=(1, 2)) + cap_exponents.sum(axis=(1, 2)))
    columns = gates.shape[2]
    span = spans.max() + columns * growth + 3 * (edge_spans.max() + np.log2(edges[0, 0].size))
    span += cap_spans.sum(axis=(1, 2)).max() + columns * np.log2(2 * states)
    return replace(numbers, gates=gates, edges=edges, caps=caps), factor, float(span)


def _gauged_balls(numbers: GateTables) -> tuple[GateTables, Array | None]:
    """With the diagonal divided out, and its product, unless a division would cost many bits."""
    rows, period = numbers.edges.shape[1], numbers.gates.shape[1]
    if numbers.edges.shape[-1] != 2 or numbers.caps.shape[-1] != 2:
        return numbers, None
    diagonal, least = numbers.gates[..., [0, 5]].flat, ctx.prec - _MOST_BITS_LOST
    if any(ball.contains(0) or ball.rel_accuracy_bits() < least for ball in diagonal):
        return numbers, None
    gates, final_gauge, _ = _divide_out_diagonal(numbers)
    edges = np.repeat(numbers.edges, max(len(gates) // len(numbers.edges), 1), axis=0)
    edges[:, :, 1, :, 1] *= final_gauge[:, np.arange(rows) % period, None]
    repeats = np.bincount(np.arange(rows) % period).astype(object)
    factor = (numbers.gates[..., 0].prod(axis=2) ** repeats).prod(axis=1)
    return replace(numbers, gates=gates, edges=edges), factor


def by_powers_of_two(values: Array, axes: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Scale each sub-array to a largest magnitude in (1/2, 1]; give the exponents and spans."""
    size = magnitude(values)
    largest = size.max(axis=axes, keepdims=True)
    smallest = np.where(size == 0, largest, size).min(axis=axes, keepdims=True)
    mantissa, exponent = np.frexp(largest)
    exponent = exponent.astype(np.int64) - (mantissa == 0.5)
    span = np.where(smallest == 0, 0, exponent - np.frexp(smallest)[1] + 1)
    return ldexp(values, -exponent), exponent.squeeze(axes), span.squeeze(axes)


def _divide_out_diagonal(numbers: GateTables) -> tuple[Array, Array, Array]:
    """Make both 1×1 weights of a six-vertex gate 1, so that half the amplitudes need no work.

    The first is a common factor. The second is absorbed by storing amplitudes with link 1 divided
    by g, its running product along the row, which the row's end vector multiplies back in.

    Returns the gates, the final g of each row, and each row's span.
    """
    first, last = numbers.gates[..., 0], numbers.gates[..., 5]
    with np.errstate(all="ignore"):
        gates = numbers.gates / first[..., None]
        gates[..., 0], gates[..., 5] = 1, np.where(first == last, 1, gates[..., 5])
        size = np.where(numbers.gates == 0, 1, magnitude(gates))
        furthest = np.maximum(size.max(axis=3), 1 / size.min(axis=3))
        spans = np.where((first == 0) | (last == 0), np.inf, np.log2(furthest)).sum(axis=2)
        if (gates[..., 5] == 1).all():
            return gates, np.ones(spans.shape, dtype=gates.dtype), spans

        after = np.cumprod(gates[..., ::-1, 5], axis=2)[..., ::-1]
        before = np.concatenate([after[..., 1:], np.ones_like(after[..., :1])], axis=2)
        final = after[..., 0].copy()
        if numbers.alternate:
            after[:, 1::2] = np.cumprod(gates[:, 1::2, :, 5], axis=2)
            before[:, 1::2, 1:], before[:, 1::2, 0] = after[:, 1::2, :-1], 1
            final[:, 1::2] = after[:, 1::2, -1]
        gates[..., 2] *= before
        gates[..., 3] /= after
        gates[..., 4] /= gates[..., 5]
        gates[..., 5] = 1
        return gates, final, spans + 2 * np.abs(np.log2(magnitude(after))).max(axis=2)


def fresh_statuses(count: int, shift: int = 0) -> Array:
    statuses = np.zeros((count, 3, 2, LANES))
    statuses[:, EXTREMES, 0], statuses[:, FACTOR, 0] = math.inf, math.ldexp(1, -shift)
    return statuses


def recentre(statuses: Array, shift: int, span: float) -> int:
    """The exponent to take out next, after a pass that took out ``shift``."""
    low, high = statuses[:, EXTREMES, 0].min(), statuses[:, EXTREMES, 1].max()
    if high == 0:
        return 0
    bottom, top = math.frexp(low)[1] - shift, math.frexp(high)[1] - shift
    check_range(max(-bottom, top) + span)
    return (bottom + top) // 2


def check_range(bits: float) -> None:
    if not bits < RANGE_BITS:
        raise OutOfRangeError
