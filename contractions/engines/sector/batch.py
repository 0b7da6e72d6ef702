"""Lattices of one shape, in the form that a sweep takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tn.lattice.net import Grid
from tn.numbers import Array
from tn.numbers.systems.system import NumberSystem


@dataclass(frozen=True, eq=False)
class Batch:
    """Weights and boundaries of several lattices. An axis of length 1 is shared by all.

    The ends of a row are a sum over terms of ``left ⊗ right``: one term for boundary vectors,
    and one per state for a row that closes on itself.

    Attributes
    ----------
    weights
        ``W[lattice, row, column, left, bottom, right, top]``.
    left, right
        ``vector[lattice, row, term, state]``.
    top, bottom
        ``vector[lattice, column, state]``.
    numbers
        Their system.
    open_bottom
        Whether the result is the state below the last row, in place of its product with `bottom`.
    """

    weights: Array
    left: Array
    right: Array
    top: Array
    bottom: Array
    numbers: NumberSystem
    open_bottom: bool = False

    @classmethod
    def of(cls, grid: Grid) -> Batch:
        """One lattice. If its columns are periodic, their ends are left free."""
        geometry, dtype = grid.geometry, grid.weights.dtype
        left, right, top, bottom = grid.left[:, None], grid.right[:, None], grid.top, grid.bottom
        if geometry.periodic_rows:
            left = grid.left
            right = np.broadcast_to(np.eye(geometry.row_states, dtype=dtype), left.shape)
        if geometry.periodic_columns:
            top = bottom = np.ones((geometry.columns, geometry.column_states), dtype=dtype)
        open_bottom = sum(side == "bottom" for side, _ in geometry.open_edges) == geometry.columns
        return cls(
            grid.weights[None],
            left[None],
            right[None],
            top[None],
            bottom[None],
            grid.numbers,
            open_bottom,
        )

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.weights, self.left, self.right, self.top, self.bottom

    def __len__(self) -> int:
        return max(map(len, self.arrays))

    def map(self, function: Callable[[Array], Array], numbers: NumberSystem | None = None) -> Batch:
        weights, left, right, top, bottom = map(function, self.arrays)
        return Batch(weights, left, right, top, bottom, numbers or self.numbers, self.open_bottom)
