"""The weights of a problem in doubles, with what is known of their rounding."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tn.lattice.net import Net
from tn.numbers import UNIT_ROUNDOFF, Array
from tn.weights.double_errors import errors_against


@dataclass(frozen=True, eq=False)
class RoundedWeights:
    """A net of doubles. It holds arrays only, and so can travel to a worker.

    Attributes
    ----------
    errors, side_error
        The relative error of each of the ``weights``, and of any entry of the other arrays.
    in_doubles_only
        Whether the model cannot give more digits. The errors are then estimates, and else bounds.
    """

    grid: Net
    errors: Array
    side_error: float
    in_doubles_only: bool = False

    @classmethod
    def against(cls, balls: Net, doubles: Net) -> RoundedWeights:
        """Given balls about the true numbers."""
        errors, *others = map(errors_against, balls.arrays, doubles.arrays)
        return cls(doubles, errors, max((float(x.max(initial=0)) for x in others), default=0.0))

    @cached_property
    def total(self) -> float:
        """The most by which they can change the logarithm of any one term."""
        vertices, *others = self.grid.groups
        each = self.errors.reshape(len(vertices.flat), -1).max(axis=1)
        sides = sum(len(group.flat) for group in others) * self.side_error if others else 0
        return float(vertices.repeats * each.sum()) + sides

    def perturbed(self, seed: int, gain: float = 1, alike: bool = True) -> Net:
        rng, (weights, *sides) = np.random.default_rng(seed), self.grid.arrays
        moved = (perturbed(side, 1, self.side_error, rng, gain, alike) for side in sides)
        weights = perturbed(weights, 2, self.errors, rng, gain, alike)
        return self.grid.perturbed_to((weights, *moved))


def perturbed(
    array: Array,
    axes: int,
    error: Array | float,
    rng: np.random.Generator,
    gain: float = 1,
    alike: bool = True,
) -> Array:
    """With each entry moved by ``gain`` times about its error and its last bits.

    One part of the move is the entry's own. Terms that cancel differ in some entry, so no
    cancellation survives it. But over n vertices it adds up to only √n times as much, and errors
    that are alike add up to n times. So a second part is common to equal entries. A third is common
    to each place in the tensors, since one formula with the same rounded constants fills it. The
    first ``axes`` of the array number the tensors. Without ``alike`` there is only the first part.
    """

    def draw(count: int) -> Array:
        return rng.uniform(-1, 1, (count, array.itemsize // 8)).view(array.dtype)[:, 0]

    size = gain * (error / 2 + 3 * UNIT_ROUNDOFF)
    if not alike:
        return np.asarray(array + array * draw(array.size).reshape(array.shape) * size)
    present, places = np.flatnonzero(array), math.prod(array.shape[axes:])
    values, which = np.unique(array.flat[present], return_inverse=True)
    common = draw(len(values))[which] + draw(places)[present % places]
    noise = np.zeros(array.shape, array.dtype)
    noise.flat[present] = draw(len(present)) / math.sqrt(2) + common / 2  # the variance of one
    return np.asarray(array + array * noise * size)
