"""Weights as users write them, read into arrays ``W[..., left, bottom, right, top]``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from flint import acb, arb

from tn.errors import InputError
from tn.numbers import Array, elementwise, is_finite, is_formal, is_number, native, read_number
from tn.numbers.wrapping import refuse_wrapped
from tn.weights.labels import Label
from tn.weights.private_copy.strict import Strict, StrictArray, Whole

_DOUBLES = {float, complex, np.float64, np.complex128}
_PLAIN = {int, *_DOUBLES, acb, arb, Strict, Whole}


def read_weights(weights: Any, argument: str) -> Array:
    """Validate one vertex's weights, and return them as ``W[left, bottom, right, top]``."""
    if hasattr(weights, "toarray"):  # scipy.sparse
        weights = weights.toarray()
    if isinstance(weights, np.ndarray) and weights.dtype.kind in "fc":
        array = np.array(weights)
    elif isinstance(weights, np.ndarray) and weights.dtype.kind in "iu":
        array = np.array(weights, dtype=object)
    else:
        if hasattr(weights, "tolist"):  # also sympy, mpmath and flint matrices
            weights = weights.tolist()
        leaves, shape = flatten(native(weights), argument)
        leaves = list(map(native, leaves))
        array = np.fromiter(leaves, dtype=object, count=len(leaves)).reshape(shape)
        for index, leaf in enumerate(leaves):
            if not is_number(leaf) and not is_formal(leaf):
                array.flat[index] = read_number(leaf, f"each entry of {argument}")
    return array.reshape(_vertex_shape(array.shape, argument))


def plain_matrix(weights: Any) -> Array | None:
    """`read_weights`, many times faster, for the usual forms that need no checks. Else None."""
    if type(weights) is StrictArray or (type(weights) is np.ndarray and weights.dtype.kind in "fc"):
        array = np.array(weights)
    elif type(weights) is list and set(map(type, weights)) == {list}:
        leaves = [*chain.from_iterable(weights)]
        if set(map(len, weights)) != {len(weights)} or not _PLAIN.issuperset(map(type, leaves)):
            return None
        array = np.fromiter(leaves, object, len(leaves)).reshape(len(weights), -1)
    else:
        return None
    states = math.isqrt(len(array)) if array.ndim == 2 else 0
    return array.reshape((states,) * 4) if states and array.shape == (states**2,) * 2 else None


def packed(table: Array) -> Array:
    """As an array of doubles, if it has some and that loses nothing. All that follows is faster."""
    if table.dtype != object:
        return table
    entries = table.ravel().tolist()
    types = set(map(type, entries))
    if types == {int} or not types <= _DOUBLES | {int}:
        return table
    if any(abs(x) > 2**53 for x in entries if type(x) is int):
        return table
    return table.astype(complex if types & {complex, np.complex128} else float)


def assemble(given: Any, extent: tuple[int, int]) -> Array:
    """Lay out what a broadcasting function returned: a nested list, or an array."""
    refuse_wrapped(given, "weights")
    if isinstance(given, np.ndarray):
        if given.shape[:2] != extent:
            given = np.moveaxis(given, (-2, -1), (0, 1))
        table = np.broadcast_to(given, extent + given.shape[2:])
        return table.reshape(extent + _vertex_shape(given.shape[2:], "weights"))
    leaves, shape = [native(given)], []
    while isinstance(leaves[0], list | tuple):
        shape.append(len(leaves[0]))
        leaves = [child for leaf in leaves for child in leaf]
    leaves = list(map(native, leaves))
    kinds = {np.asarray(leaf).dtype.kind for leaf in leaves}
    dtype = object if "O" in kinds or not kinds & {"f", "c"} else complex if "c" in kinds else float
    table = np.zeros((*extent, len(leaves)), dtype=dtype)
    for index, leaf in enumerate(leaves):
        if type(leaf) is not int or leaf:
            table[..., index] = leaf
    return table.reshape(extent + _vertex_shape(tuple(shape), "weights"))


def finite_entries(array: Array) -> Array:
    if array.dtype != object:
        return np.asarray(np.isfinite(array))
    if set(map(type, array.flat)) == {acb}:
        return np.fromiter(map(acb.is_finite, array.flat), bool, array.size).reshape(array.shape)
    return elementwise(lambda x: type(x) is int or is_formal(x) or is_finite(x), array).astype(bool)


def check_finite(
    table: Array,
    rows: Sequence[Label],
    columns: Sequence[Label],
    cells: Sequence[tuple[int, int]] = (),
) -> None:
    """Refuse NaN and infinite weights, naming the first such vertex.

    The table has a row and a column as its first axes, or else one axis for the ``cells``.
    """
    if not (finite := finite_entries(table)).all():
        place = np.argwhere(~finite)[0].tolist()
        row, column = cells[place[0]] if cells else place[:2]
        raise InputError(
            f"the weight W{place[-4:]} is {table[*place]} at the vertex in row {row}, "
            f"column {column} (labels {rows[row]!r} and {columns[column]!r}): weights must be "
            "finite, so check the parameters there"
        )


def flatten(nested: Any, argument: str) -> tuple[list[Any], tuple[int, ...]]:
    """The leaves and shape of a nested list. numpy would look inside the leaves."""
    leaves, shape = [nested], []
    while leaves and any(map(_is_branch, leaves)):
        lengths = {len(leaf) if _is_branch(leaf) else None for leaf in leaves}
        if len(lengths) > 1:
            raise InputError(f"{argument} has rows of different lengths: give a full matrix")
        shape.append(len(leaves[0]))
        leaves = [child for leaf in leaves for child in leaf]
    return leaves, tuple(shape)


def _is_branch(node: Any) -> bool:
    return isinstance(node, list | tuple) or (isinstance(node, np.ndarray) and node.ndim > 0)


def _vertex_shape(shape: tuple[int, ...], argument: str) -> tuple[int, ...]:
    if len(shape) == 2 and shape[0] == shape[1] == math.isqrt(shape[0]) ** 2 > 0:
        return (math.isqrt(shape[0]),) * 4
    if len(shape) == 4 and shape[:2] == shape[2:] and min(shape) > 0:
        return shape
    raise InputError(
        f"{argument} has shape {shape}: give a d²×d² matrix R[(left, bottom), (right, top)], or a "
        "rank-4 array W[left, bottom, right, top] of shape (m, n, m, n)"
    )
