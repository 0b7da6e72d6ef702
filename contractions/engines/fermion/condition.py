"""Whether the weights are free fermions, which means a+ a- + b+ b- = c+ c- at every vertex.

The *defect* of a vertex is the difference between those two sides.

A formula in doubles can lose any number of digits, as sinh(u - w + p + r) does where its argument
nearly vanishes. So its doubles can break a condition that the true weights keep. Balls decide: one
vertex can prove that the condition fails, and otherwise every weight is rounded from its ball.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from flint import ctx

from contractions.engines.seam import ONLY_RECTANGLES
from contractions.sources.source import Source
from tn.errors import PrecisionError
from tn.lattice.net import Grid, Net, cancellation_bound
from tn.numbers import Array, is_exact, nonzero, working_precision
from tn.numbers.systems.doubles import DOUBLES
from tn.numbers.systems.system import NumberSystem, Tensors

# The entries W[left, bottom, right, top] of a+, a-, b+, b-, c+ and c-, in pairs that multiply.
SIX = (0, 0, 0, 0), (1, 1, 1, 1), (0, 1, 0, 1), (1, 0, 1, 0), (0, 1, 1, 0), (1, 0, 0, 1)
PLACES = [int(np.ravel_multi_index(entry, (2,) * 4)) for entry in SIX]
# A defect this small beside the products is taken for rounding. That only chooses the engine: the
# error of a result covers whatever defect there is. A larger one in doubles proves nothing, unless
# they are the nearest to the true weights, which `with_free_weights` sees to.
_ROUNDING_IN_DOUBLES, _ROUNDING_IN_BALLS = 2.0**-47, 2.0**-45
NOT_FREE = "the weights break a+ a- + b+ b- = c+ c-"
FREE_TO_ROUNDING = "the weights are free only to rounding, which is too little where terms cancel"
# The second is enough to find the smallest double as a difference of two of the largest.
_ROUNDING_BITS = 128, 2200
# A lattice this narrow is swept in less time than the fermion engine takes.
_NARROW = 12


def six_weights(weights: Array) -> Array:
    """a+, a-, b+, b-, c+ and c- of each vertex, as ``[vertex, weight]``."""
    return weights.reshape(-1, 16)[:, PLACES]


def defect_of(six: Any) -> Any:
    return six[0] * six[1] + six[2] * six[3] - six[4] * six[5]


def why_wrong_shape(net: Net) -> str | None:
    """Why the net is not a rectangle with two states on each edge, or None if it is one."""
    if not isinstance(net, Grid):
        return ONLY_RECTANGLES
    return None if net.weights.shape[2:] == (2,) * 4 else "its edges must have two states"


def why_not_free(net: Net) -> str | None:
    """Why the net is not a rectangle of free fermions, or None if it is one."""
    if reason := why_wrong_shape(net):
        return reason
    grid = cast(Grid, net)
    six = six_weights(grid.weights)
    if grid.numbers.in_doubles:
        reason = None if least_free_vertex(grid.weights) is None else NOT_FREE
    elif grid.numbers.exact:
        reason = None if all(map(partial(_is_exactly_free, grid.numbers), six)) else NOT_FREE
    else:
        reason = _why_balls_are_not_free(six, grid)
    return reason or (None if grid.charges.ice_rule else "the weights break the ice rule")


def is_free_only_to_rounding(grid: Net) -> bool:
    """For balls: whether some defect is known not to be zero."""
    with working_precision(512):
        return not all(defect_of(six).contains(0) for six in six_weights(grid.weights).tolist())


def least_free_vertex(weights: Array) -> tuple[int, int] | None:
    """For doubles: the row and column of the largest defect, unless none is beyond rounding.

    The products are scaled by the largest of them, so that they cannot all underflow.
    """
    six = six_weights(weights)
    with np.errstate(all="ignore"):
        fractions, powers = np.frexp(np.abs(six))
        mantissas = fractions * np.sign(six)
        products = mantissas[:, ::2] * mantissas[:, 1::2]
        powers = np.where(products == 0, -9999, powers[:, ::2] + powers[:, 1::2])
        products = products * np.ldexp(1.0, powers - powers.max(axis=1, keepdims=True))
        defects = np.abs(products[:, 0] + products[:, 1] - products[:, 2])
        excess = defects - _ROUNDING_IN_DOUBLES * np.abs(products).sum(axis=1)
    return None if (excess <= 0).all() else divmod(int(excess.argmax()), weights.shape[1])


def _is_exactly_free(numbers: NumberSystem, vertex: Array) -> bool:
    if not all(map(is_exact, vertex)):
        vertex = numbers.prepare([Tensors(vertex[None], 1)])[0][0][0]
    return bool(vertex[0] * vertex[1] + vertex[2] * vertex[3] == vertex[4] * vertex[5])


def _why_balls_are_not_free(six: Array, grid: Grid) -> str | None:
    rounded = False
    with working_precision(max(ctx.prec, 128)):
        for vertex in six.tolist():
            if not (defect := defect_of(vertex)).contains(0):
                size = sum(abs(vertex[k] * vertex[k + 1]) for k in (0, 2, 4))
                if not abs(defect) <= _ROUNDING_IN_BALLS * size:
                    return NOT_FREE
                rounded = True
    return FREE_TO_ROUNDING if rounded and cancellation_in_balls(grid) is None else None


def cancellation_in_balls(grid: Grid) -> float | None:
    """`cancellation_bound`, if each ball is zero, or narrow and within the range of doubles."""
    arrays = []
    for array in grid.arrays:
        doubles, present = array.astype(complex), nonzero(array)
        sizes = np.abs(doubles[present])
        if not ((sizes > 1e-300) & (sizes < 1e300)).all():
            return None
        arrays.append(doubles)
    found = cancellation_bound(Grid(grid.geometry, DOUBLES, *arrays), try_gauge=True)
    if found and any(x.rel_accuracy_bits() < 30 for array in grid.arrays for x in array.flat):
        return None
    # The angles of the balls differ from those of their midpoints by less than 2**-30 each.
    return found and 1.2 * found


def with_free_weights(source: Source, net: Net, is_named: bool) -> Net:
    """The source's net, with its doubles replaced if rounding alone kept them from being free."""
    if why_wrong_shape(net) or not net.numbers.in_doubles:
        return net
    grid = cast(Grid, net)
    if not ((is_named or min(grid.geometry.shape) > _NARROW) and grid.charges.ice_rule):
        return grid
    if (place := least_free_vertex(grid.weights)) is None:
        return grid
    if (vertex := source.vertex(*place)) is None or _nearest_if_free(vertex, grid) is None:
        return grid
    weights = _nearest_if_free(source, grid)
    return grid if weights is None else replace(grid, weights=weights)


def _nearest_if_free(source: Source, like: Grid) -> Array | None:
    """The doubles that are nearest to the true weights, if they can be had and are free."""
    for bits in _ROUNDING_BITS:
        try:
            with working_precision(bits):
                balls = source.in_balls().weights
        except PrecisionError:  # the doubles are all that there is
            return None
        if all(ball.rel_accuracy_bits() > 60 for ball in balls.flat):
            break
    # No precision proves that a weight such as sinh(iπ) is zero, but its nearest double is.
    present = np.reshape([not ball.contains(0) for ball in balls.flat], balls.shape)
    nearest = np.where(present, DOUBLES.convert(balls), 0)
    nearest = (nearest if like.arithmetic == "complex" else nearest.real).astype(like.weights.dtype)
    return nearest if least_free_vertex(nearest) is None else None
