"""Doubles that stand for the true weights, for work whose result cannot be checked afterwards."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from contractions.sources.source import Source
from tn.errors import RangeError
from tn.lattice.net import Net
from tn.numbers import log2_abs, working_precision
from tn.numbers.result import CHECKED_ERROR
from tn.numbers.systems.doubles import DOUBLES
from tn.weights.double_errors import errors_against

_LOG2_TINY = math.log2(np.finfo(float).tiny)
# Beyond the depth at which a weight counts as zero: for the largest double, and then its digits.
_SPARE_BITS = 1200


def true_weights(source: Source, grid: Net, depth: float = 0) -> tuple[Net, float]:
    """The problem's grid in doubles, rounded from balls if need be, and its worst relative error.

    No precision proves that a weight such as sinh(iπ) is zero. One counts as zero if its ball holds
    zero, and lies ``depth`` bits below every double. Raises `RangeError` if a weight underflows.
    """
    found = source.rounding_of(grid)
    error = float(found.errors.max())
    if found.in_doubles_only:
        return grid, max(source.floats.scatter, found.side_error)
    if error <= CHECKED_ERROR:
        return found.grid, max(error, found.side_error)
    floor = _LOG2_TINY - 53 - depth
    with working_precision(math.ceil(_SPARE_BITS - floor)):
        balls = source.in_balls().weights
    zero = np.reshape([x.contains(0) and log2_abs(x) < floor for x in balls.flat], balls.shape)
    if any(not x.contains(0) and log2_abs(x) < _LOG2_TINY for x in balls.flat):
        raise RangeError("a weight is outside the range of a double: rescale the weights")
    nearest = np.where(zero, 0, DOUBLES.convert(balls))
    nearest = nearest if grid.arithmetic == "complex" else nearest.real
    error = float(np.where(zero, 0, errors_against(balls, nearest)).max())
    weights = nearest.astype(grid.weights.dtype)
    return replace(grid, weights=weights), max(error, found.side_error)
