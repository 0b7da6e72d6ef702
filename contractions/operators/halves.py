"""A row on a large sector as matrix products, for solvers that apply it many times.

Cut the chain in two. The amplitudes with a given charge on the left form a matrix X, indexed by
left configuration and right configuration, and the row sends it to ``Σ_link L X Rᵀ``. The half
rows L and R are about as large as one vector. This takes more arithmetic than a sweep, but BLAS
does it and nothing is gathered at each vertex.
"""

from __future__ import annotations

import math
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from contractions.engines.sector.basis import configurations
from contractions.operators.operator import sector_size
from contractions.operators.ranges import within_range
from contractions.operators.row_action import Ends, apply_row
from tn.limits.host import lock_that_forks_await
from tn.numbers import Array, magnitude

# Below this dimension a sweep is as quick, and above this side the products cost more than one.
_SMALLEST_SECTOR, _LARGEST_SIDE = 500, 2000
# In a nearly empty or full sector X is thin, and L and R would be many times a vector.
_MOST_ENTRIES_PER_AMPLITUDE = 8
# Clear of the ends of the range by the digits that can cancel and the terms that can add up.
_SAFE_BITS = 900
# BLAS's thread count is global to the process, so callers take turns to lower and restore it.
_BLAS_LOCK = lock_that_forks_await()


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
