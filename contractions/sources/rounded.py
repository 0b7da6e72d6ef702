"""The weights of a problem in doubles, with what is known of their rounding."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tn.lattice.web import Net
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

    def perturbed(self, seed: int, gain: float = 1) -> Net:
        rng, (weights, *sides) = np.random.default_rng(seed), self.grid.arrays
        moved = (perturbed(side, self.side_error, rng, gain) for side in sides)
        weights = perturbed(weights, self.errors, rng, gain)
        return self.grid.perturbed_to((weights, *moved))


def perturbed(
    array: Array, error: Array | float, rng: np.random.Generator, gain: float = 1
) -> Array:
    """With each entry moved on its own, by ``gain`` times about its error and its last bits.

    Terms that cancel differ in some entry, so no cancellation survives this.
    """
    noise = rng.uniform(-1, 1, (*array.shape, array.itemsize // 8)).view(array.dtype)[..., 0]
    return np.asarray(array + array * noise * (gain * (error / 2 + 3 * UNIT_ROUNDOFF)))
