"""Turning a lattice so that its paths are few, enter in known places, and rarely meet a+ = 0.

Paths enter at the top and the right, and leave at the left and the bottom. Reversing every arrow,
mirroring the lattice, and turning it by 180° each keep the sum and the free-fermion condition, and
together they can put any of a± and b± in the place of a+.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from contractions.engines.fermion.condition import PLACES, six_weights
from tn.lattice.net import Grid
from tn.numbers import Array, nonzero


class Orientation(NamedTuple):
    reversed: bool
    mirrored: bool
    rotated: bool

    @property
    def empty_vertex(self) -> int:
        """Which of a+, a-, b+ and b- takes the place of a+."""
        return self.reversed ^ 3 * self.mirrored

    def apply(self, grid: Grid) -> Grid:
        if self.reversed:
            sides = (np.flip(side, tuple(range(1, side.ndim))) for side in grid.arrays[1:])
            grid = Grid(grid.geometry, grid.numbers, _reversed(grid.weights), *sides)
        if self.mirrored:
            left, right = grid.right[:, ::-1], grid.left[:, ::-1]
            if grid.geometry.periodic_rows:
                left, right = grid.left.mT[:, ::-1, ::-1], grid.right
            sides_now = left, grid.bottom[::-1], right, grid.top[::-1]
            grid = Grid(grid.geometry, grid.numbers, _mirrored(grid.weights), *sides_now)
        return grid.rotated() if self.rotated else grid

    def undo(self, table: Array) -> Array:
        """For ``[row, column, left, bottom, right, top]`` of the turned lattice."""
        table = table[::-1, ::-1].transpose(0, 1, 4, 5, 2, 3) if self.rotated else table
        table = _mirrored(table) if self.mirrored else table
        return _reversed(table) if self.reversed else table


class Oriented(NamedTuple):
    """``size`` is that of the determinant, and ``sums`` says that it is a Pfaffian instead.

    ``growth`` is larger where a+, which everything is divided by, is smaller. That costs bits.
    """

    size: int
    sums: bool
    growth: float
    orientation: Orientation


def orient(grid: Grid) -> Oriented | str:
    """The way with the smallest determinant, or why there is none."""
    geometry = grid.geometry
    if geometry.open_edges:
        return "it gives one number, and the lattice has open edges"
    for twist in (side for side in (grid.left, grid.bottom) if side.ndim == 3):
        if nonzero(twist[:, [0, 1], [1, 0]]).any():
            return "a twist is not diagonal"
    table = np.zeros((*grid.weights.shape[:2], 16), dtype=bool)
    table[..., PLACES[:4]] = ~may_be_zero(grid.weights.reshape(*table.shape)[..., PLACES[:4]])
    # 1 is a number that is not zero, and 2 a ball that may be.
    sides = (nonzero(side) * (1 + may_be_zero(side)) for side in grid.arrays[1:])
    pattern = Grid(geometry, grid.numbers, table.reshape(grid.weights.shape), *sides)
    found, growths = [], _growths(grid)
    for choice in product((False, True), repeat=3):
        turned = (orientation := Orientation(*choice)).apply(pattern)
        entering = [side for side in (turned.top, turned.right) if side.size]
        leaving = [side for side in (turned.left, turned.bottom) if side.ndim == 2]
        if any(side.all(axis=1).any() for side in entering):
            continue
        if any(((side[:, 0] == 2) & (side[:, 1] > 0)).any() for side in leaving):
            continue
        size = sum(int(np.count_nonzero(side[:, 1])) for side in entering)
        size += (
            geometry.rows * geometry.periodic_rows + geometry.columns * geometry.periodic_columns
        )
        size += int(np.count_nonzero(~turned.vertices[:, :, 0, 0, 0, 0]))
        sums = any(side.all(axis=1).any() for side in leaving)
        growth = growths[orientation.empty_vertex]
        found.append(Oriented(size, sums, growth, orientation))
    return min(found, default="two opposite sides are free, or hold vectors with both states")


def _growths(grid: Grid) -> list[float]:
    """-Σ log |x| for x = a+, a-, b+ and b-, over some vertices: it only breaks ties."""
    if grid.numbers.exact:
        return [0.0] * 4
    six = six_weights(grid.weights)
    some = six[:: len(six) // 100 | 1, :4].astype(complex)
    return list(-np.log(np.abs(some).clip(1e-300, 1e300)).sum(axis=0))


def may_be_zero(values: Array) -> Array:
    """Unlike ``== 0``, this counts a ball about zero."""
    return np.logical_not(values != 0)  # type: ignore[no-any-return]


def _reversed(table: Array) -> Array:
    return table[:, :, ::-1, ::-1, ::-1, ::-1]


def _mirrored(table: Array) -> Array:
    return table[:, ::-1, ::-1, :, ::-1].swapaxes(2, 4)
