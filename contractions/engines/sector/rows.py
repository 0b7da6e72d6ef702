"""Rows applied to given states of a sector, vertex by vertex or as matrix products.

The products are for solvers that apply one row many times to a large sector. Cut the chain in two.
The amplitudes with a given charge on the left form a matrix X, indexed by left configuration and
right configuration, and the row sends it to ``Σ_link L X Rᵀ``. The half rows L and R are about as
large as one vector. This takes more arithmetic than a sweep, but BLAS does it and nothing is
gathered at each vertex.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, ClassVar, TypeAlias

import numpy as np

from contractions.engines.seam import Cost, RowRoute, RowSpec, UnsuitedError, padded_bits
from contractions.engines.sector.plain import cross_row
from contractions.engines.widening import BYTES_PER_AMPLITUDE, in_any_range, within_range, zeros
from contractions.running.runner import QUIET, Runner
from tn.errors import RangeError
from tn.lattice.basis import configurations, sector_size, transposed
from tn.lattice.net import Net
from tn.limits.host import lock_that_forks_await
from tn.numbers import Array, Scaled, magnitude
from tn.weights.charges import Charges

# Below this dimension a sweep is as quick, and above this side the products cost more than one.
_SMALLEST_SECTOR, _LARGEST_SIDE = 500, 2000
# In a nearly empty or full sector X is thin, and L and R would be many times a vector.
_MOST_ENTRIES_PER_AMPLITUDE = 8
# Clear of the ends of the range by the digits that can cancel and the terms that can add up.
_SAFE_BITS = 900
# BLAS's thread count is global to the process, so callers take turns to lower and restore it.
_BLAS_LOCK = lock_that_forks_await()
# Of one update of an amplitude.
_UPDATE_SECONDS, _BALL_SECONDS = 1.2e-8, 3e-7
Ends: TypeAlias = Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class SectorRows(RowRoute):
    method: ClassVar[str] = "sector"

    spec: RowSpec
    by_halves: bool
    most_roundings: int

    def roundings(self) -> float:
        return self.most_roundings

    def action(self, grid: Net, runner: Runner = QUIET) -> Callable[[Array], Array | Scaled]:
        if not Charges.of(grid.weights).ice_rule:
            raise UnsuitedError(self.method, "the weights break the ice rule")
        weights = transposed(grid.vertices[::-1]) if self.spec.transposed else grid.vertices
        sweep, halves = partial(_apply_rows, self.spec, runner), None
        if weights.dtype == object:
            return partial(sweep, weights[..., None])
        if self.by_halves:
            with suppress(RangeError):  # the sweep has no limit on what it meets on the way
                halves = Halves(weights[0], self.spec.particles, self.spec.ends)

        def apply(vectors: Array) -> Array | Scaled:
            if halves is not None and halves.stays_in_range(vectors):
                return halves.apply(vectors)
            return in_any_range(sweep, weights, vectors)

        return apply


def row_route(grid: Net, spec: RowSpec, bits: int) -> SectorRows:
    rows, sites, links, states = grid.vertices.shape[:4]
    shift, copies, each = spec.ends[0][1] - spec.ends[0][0], spec.vectors, _UPDATE_SECONDS
    sectors = [spec.particles + shift * row for row in range(rows)]
    if bits:
        bits = padded_bits(bits, grid.geometry)
        each = _BALL_SECONDS * grid.numbers.slowness(grid.weights, bits)
        copies += math.ceil(
            4 * grid.numbers.entry_bytes(grid.groups, bits).fixed / BYTES_PER_AMPLITUDE
        )
    largest = min(sectors, key=lambda n: abs(2 * n - sites * (states - 1)))
    peak = max(_row_bytes(grid.vertices, largest + right, copies) for _, right in spec.ends)
    if by_halves := rows == 1 and not bits and worth_splitting(grid.vertices[0], spec.particles):
        peak += len(spec.ends) * halves_bytes(grid.vertices[0], spec.particles)
    updates = sites * links * sum(sector_size(sites, states, n + shift) for n in sectors)
    roundings = rows * sites * (states + 1) * (3 if grid.arithmetic == "complex" else 1)
    cost = Cost(0, updates, peak, updates * each)
    return SectorRows("rows", grid.geometry, grid.arithmetic, cost, spec, by_halves, roundings)


def _apply_rows(spec: RowSpec, runner: Runner, weights: Any, vectors: Any) -> Any:
    rows, (left, right) = weights.shape[0], spec.ends[0]
    for row in range(rows):
        vectors = apply_row(weights[row], vectors, spec.particles + (right - left) * row, spec.ends)
        runner.report((row + 1) / rows)
    return vectors


def apply_row(weights: Any, vectors: Any, particles: int, ends: Ends) -> Any:
    """The row times ``vectors[configuration, vector]``, between sectors that are not empty."""
    sites, links, states = weights.shape[:3]
    image = None
    for left, right in ends:
        total = particles + right
        sizes = {link: sector_size(sites, states, total - link) for link in range(links)}
        blocks = {k: zeros((n, vectors.shape[1]), vectors) for k, n in sizes.items() if n}
        blocks[right][:] = vectors
        cross_row(blocks, total, weights)
        image = blocks[left] if image is None else image + blocks[left]
    return image


def _row_bytes(weights: Array, total: int, vectors: int) -> int:
    """The most that `apply_row` takes, if the sites and the link hold ``total`` particles."""
    sites, links, states = weights.shape[-5:-2]
    size = sum(sector_size(sites, states, total - link) for link in range(links))
    return int(size * (2 * vectors * BYTES_PER_AMPLITUDE + 4 * sites))


class Halves:
    """The half rows that act on one sector.

    Raises
    ------
    RangeError
        If one of their entries is outside the range of a double.
    """

    def __init__(self, weights: Array, particles: int, ends: Ends) -> None:
        sites, links, states = weights.shape[:3]
        cut, self._dtype = sites // 2, weights.dtype
        sources = _places(sites, states, particles)
        shift = ends[0][1] - ends[0][0]
        targets = _places(sites, states, particles + shift) if shift else sources
        self._size = sector_size(sites, states, particles + shift)
        self._terms = []
        for charge, (left, right), link in product(sources, ends, range(links)):
            if (after := charge + link - left) in targets:
                first = _matrix(weights[:cut], charge, (left, link))
                second = _matrix(weights[cut:], particles - charge, (link, right))
                self._terms.append((sources[charge], first, second.T, targets[after]))
        self._bits = sum(max((_bits(term[k]) for term in self._terms), default=0) for k in (1, 2))

    def stays_in_range(self, vectors: Array) -> bool:
        """Whether no product can overflow or underflow, which BLAS would not report."""
        return self._bits + _bits(vectors) < _SAFE_BITS

    def apply(self, vectors: Array) -> Array:
        """The row times ``vectors[configuration, vector]``."""
        image = np.zeros((vectors.shape[1], self._size), np.result_type(self._dtype, vectors))
        # The products are many and small: waking BLAS's threads for each, beside those of the
        # solver that calls this, can cost ten times the work.
        with _BLAS_LOCK, _blas().limit(limits=1, user_api="blas"):
            for vector, result in zip(vectors.T, image, strict=True):
                for source, first, second, target in self._terms:
                    result[target] += first @ vector[source] @ second
        return image.T


def worth_splitting(weights: Array, particles: int) -> bool:
    sites, _, states = weights.shape[:3]
    size = sector_size(sites, states, particles)
    if not _SMALLEST_SECTOR <= size <= _LARGEST_SIDE**2 * sites:
        return False
    sides = _sides(weights, particles)
    entries = sum(side**2 for side in sides)
    return max(sides) <= _LARGEST_SIDE and entries <= _MOST_ENTRIES_PER_AMPLITUDE * size


def halves_bytes(weights: Array, particles: int) -> int:
    """The memory of `Halves` for one pair of ends, with as much again while it is built."""
    return int(2 * 16 * weights.shape[1] * sum(side**2 for side in _sides(weights, particles)))


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _sides(weights: Array, particles: int) -> list[int]:
    """The dimensions of the sectors of each half that occur."""
    sites, _, states = weights.shape[:3]
    cut, full = sites // 2, states - 1
    charges = range(max(0, particles - (sites - cut) * full), min(particles, cut * full) + 1)
    left = [sector_size(cut, states, charge) for charge in charges]
    return left + [sector_size(sites - cut, states, particles - charge) for charge in charges]


def _places(sites: int, states: int, particles: int) -> dict[int, Array]:
    """Where each X lies in its sector, as ``{charge: index[left, right configuration]}``."""
    cut = sites // 2
    on_left = configurations(sites, states, particles)[:cut].sum(axis=0, dtype=np.int32)
    return {
        charge: np.flatnonzero(on_left == charge).reshape(sector_size(cut, states, charge), -1)
        for charge in np.unique(on_left).tolist()
    }


def _matrix(weights: Array, charge: int, ends: tuple[int, int]) -> Array:
    identity = np.eye(sector_size(len(weights), weights.shape[2], charge))
    sweep = partial(apply_row, particles=charge, ends=[ends])
    return within_range(sweep, weights, identity, subject="a half row", advice="sweep instead")


def _bits(values: Array) -> float:
    """The largest ``|log2|`` among the entries that are not zero."""
    sizes = magnitude(values)
    return max(math.log2(sizes.max(initial=1)), -math.log2(sizes.min(initial=1, where=sizes > 0)))
