"""Whether the terms of a lattice sum can cancel, read from the phases of its weights.

If the entries of each tensor lie within an angle of one phase, and those angles add up to Θ < π/2,
every term lies within Θ of one phase, and the sum of |terms| is at most |Z| / cos Θ. A gauge on
the edges changes no term, so any that is tried can only help.
"""

from __future__ import annotations

import math

import numpy as np

from tn.lattice.net import Grid, Net
from tn.numbers import Array
from tn.numbers.systems.system import Tensors

_WIDEST_ANGLE = 1.0
# The vertices with one path: along the row, along the column, and from the left to the top.
_ONE_PATH = (1, 0, 1, 0), (0, 1, 0, 1), (1, 0, 0, 1)
# A gauge differs from vertex to vertex, and would make the table of a larger constant model huge.
_MOST_GAUGED_VERTICES = 2**16


def cancellation_bound(grid: Net, try_gauge: bool) -> float | None:
    """A bound on Z(|W|) / |Z| for every entry of the result, if the phases give one."""
    angle = sum(_spread(group, np.angle(group.array)) for group in grid.groups)
    try_gauge &= angle > _WIDEST_ANGLE and grid.geometry.vertices <= _MOST_GAUGED_VERTICES
    if try_gauge and isinstance(grid, Grid) and min(grid.weights.shape[2:]) > 1:
        groups = [Tensors(grid.vertices, 4), *grid.groups[1:]]
        angle = sum(map(_spread, groups, _gauged_angles(grid)))
    return 1 / math.cos(angle) if angle <= _WIDEST_ANGLE else None


def _spread(group: Tensors, angles: Array) -> float:
    """The sum over the tensors of the widest angle from the first entry that is not zero."""
    present = group.flat != 0
    angles = angles.reshape(present.shape)
    first = angles[np.arange(len(angles)), present.argmax(axis=1)]
    turns = (angles - first[:, None]) / (2 * math.pi)
    widest = (np.abs(turns - np.rint(turns)) * present).max(axis=1)
    return float(2 * math.pi * group.repeats * widest.sum())


def _gauged_angles(grid: Grid) -> list[Array]:
    """The angles of each array, after a gauge puts a phase on each unit of charge on each edge.

    The phases make b+, b- and, in the first row and column, c as positive as a+ is.
    """
    angles = np.angle(grid.vertices)
    along, down, turn = (angles[:, :, *k] - angles[:, :, 0, 0, 0, 0] for k in _ONE_PATH)
    across = np.pad(np.cumsum(along, axis=1), ((0, 0), (1, 0)))
    upright = np.pad(-np.cumsum(down, axis=0), ((1, 0), (0, 0))) + across[0, :-1] + turn[0]
    across += (upright[:-1, 0] - turn[:, 0])[:, None]
    left, bottom, right, top = np.ix_(*map(range, angles.shape[2:]))
    edges = across[:, :-1], upright[1:], across[:, 1:], upright[:-1]
    for phases, charge in zip(edges, (left, bottom, -right, -top), strict=True):
        angles = angles + phases[:, :, None, None, None, None] * charge
    ends = -across[:, 0], -upright[-1], across[:, -1], upright[0]
    gauged = [angles]
    for k, side in enumerate(grid.arrays[1:]):
        states = np.arange(side.shape[-1])
        phases = np.outer(ends[k][: len(side)], states)
        if side.ndim == 3:  # a twist, whose first axis is the far end
            phases = phases[:, None, :] + np.outer(ends[k + 2], states)[:, :, None]
        gauged.append(np.angle(side) + phases)
    return gauged
