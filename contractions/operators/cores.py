"""A matrix product on the whole space, given as ``core[left, bra, right, ket]`` for each site.

The outer bonds of the first and last core have one state.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import add
from typing import Any

import numpy as np

from contractions.engines.widening import within_range, zeros
from tn.numbers import Array, Scaled


def multiply_out(*cores: Any) -> Any:
    """The full matrix ``[bra, ket]``, with site 0 most significant."""
    matrix = cores[-1][:, :, 0, :]
    for core in reversed(cores[:-1]):
        (bond, states), size = core.shape[:2], matrix.shape[1]
        grown = zeros((bond, states, size, states, size), core)
        for left, bra, right, ket in _entries(core):
            grown[left, bra, :, ket] += core[left, bra, right, ket] * matrix[right]
        matrix = grown.reshape(bond, states * size, states * size)
    return matrix[0]


def apply_cores(vectors: Any, *cores: Any) -> Any:
    """The matrix times ``vectors[configuration, vector]``, without forming it."""
    size, count = vectors.shape
    state, later = vectors.reshape(1, size, count), 1
    for core in reversed(cores):
        states = core.shape[1]
        split = (size // (states * later), states, later * count)
        before, state = state.reshape(core.shape[2], *split), zeros((core.shape[0], *split), core)
        for left, bra, right, ket in _entries(core):
            state[left, :, bra] += core[left, bra, right, ket] * before[right, :, ket]
        later *= states
    return state.reshape(size, count)


def product_cores(first: Sequence[Array], second: Sequence[Array]) -> list[Array]:
    """The cores of ``first @ second``, whose bond is the pair of theirs."""

    def paired(a: Any, b: Any) -> Any:
        # The axes are a's left, b's left, bra, a's right, b's right, ket.
        terms = (
            a[:, None, :, :, None, k, None] * b[None, :, k, None, None] for k in range(b.shape[1])
        )
        return reduce(add, terms)

    cores, advice = [], "rescale the factors"
    for a, b in zip(first, second, strict=True):
        core = within_range(paired, a, b, subject="the MPO of this product", advice=advice)
        cores.append(core.reshape(len(a) * len(b), a.shape[1], -1, a.shape[1]))
    return cores


def sum_cores(terms: Sequence[Sequence[Array]]) -> list[Array]:
    """The cores of a sum, in which each term keeps to its own block of the bond."""
    cores = []
    for blocks in zip(*terms, strict=True):
        lefts, rights = (np.cumsum([0, *(x.shape[axis] for x in blocks)]) for axis in (0, 2))
        states, dtype = blocks[0].shape[1], np.result_type(*{x.dtype for x in blocks})
        cores.append(np.zeros((lefts[-1], states, rights[-1], states), dtype))
        for k, block in enumerate(blocks):
            cores[-1][lefts[k] : lefts[k + 1], :, rights[k] : rights[k + 1]] = block
    return close_ends(cores, np.ones(len(terms)), np.ones(len(terms)))


def close_ends(cores: Sequence[Array], left: Array, right: Array) -> list[Array]:
    """Contract the two outer bonds with these vectors."""
    cores = list(cores)
    cores[0] = np.tensordot(left, cores[0], (0, 0))[None]
    cores[-1] = np.tensordot(cores[-1], right, (2, 0))[:, :, None, :]
    return cores


def quimb_arrays(cores: Sequence[Array]) -> list[Array]:
    """Copies of ``core[left, bra, right, ...]`` in quimb's order, without the outer bonds."""
    arrays = [np.array(core.swapaxes(1, 2)) for core in cores]
    arrays[-1] = arrays[-1][:, 0]
    arrays[0] = arrays[0][0]
    return arrays


def _entries(core: Any) -> list[tuple[int, ...]]:
    values = core.mantissa if isinstance(core, Scaled) else core
    return [index for index in product(*map(range, core.shape)) if values[index]]
