"""Weights in doubles that are good enough to tell whether the true ones are free fermions.

A formula in doubles can lose any number of digits, as sinh(u - w + p + r) does where its argument
nearly vanishes. So its doubles can break a condition that the true weights keep. Balls decide: one
vertex can prove that the condition fails, and otherwise every weight is rounded from its ball.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from contractions.engines.fermion.condition import least_free_vertex
from contractions.sources.source import Source
from tn.errors import PrecisionError
from tn.lattice.net import Grid, Net
from tn.numbers import Array, working_precision
from tn.numbers.systems.doubles import DOUBLES

# The second is enough to find the smallest double as a difference of two of the largest.
_BITS = 128, 2200
# A lattice this narrow is swept in less time than the fermion engine takes.
_NARROW = 12


def with_free_weights(source: Source, grid: Net, is_named: bool) -> Net:
    """The source's net, with its doubles replaced if rounding alone kept them from being free."""
    if not (isinstance(grid, Grid) and grid.numbers.in_doubles):
        return grid
    is_wide = min(grid.geometry.shape) > _NARROW
    if not (is_named or is_wide):
        return grid
    if grid.weights.shape[2:] != (2,) * 4 or not grid.charges.ice_rule:
        return grid
    if (place := least_free_vertex(grid.weights)) is None:
        return grid
    if (vertex := source.vertex(*place)) is None or _if_free(vertex, grid) is None:
        return grid
    weights = _if_free(source, grid)
    return grid if weights is None else replace(grid, weights=weights)


def _if_free(source: Source, like: Grid) -> Array | None:
    """The doubles that are nearest to the true weights, if they can be had and are free."""
    for bits in _BITS:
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
