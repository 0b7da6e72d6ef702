"""From the transfer matrix T to Z, by the boundary.

Fixed states pick a minor of T. A periodic line adds its two ends to the minor in every way, and a
sum of principal minors is one determinant. With s paths round the rows and n round the columns the
minor has the sign (-1)^(s n), which a torus resolves into four determinants. Free ends sum over the
rows of the minor, which gives a Pfaffian (Okada, Stembridge).
"""

from __future__ import annotations

import math
from bisect import bisect
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from contractions.engines.fermion.orientation import may_be_zero
from contractions.engines.fermion.transfer import as_array, as_matrix
from tn.lattice.net import Grid
from tn.lattice.wiring import Graph
from tn.numbers import Array, is_ball, nonzero
from tn.numbers.accuracy import widened
from tn.numbers.systems.field import Field

# (-1)^(s n) as a sum of (±1)^s (±1)^n, times two.
_TORUS = (1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)


class Term(NamedTuple):
    """``coefficient`` times the determinant of ``scales[:, None] * T`` plus ``diagonal``."""

    coefficient: Any
    scales: Array
    diagonal: Array

    def matrix(self, transfer: Array) -> Array:
        matrix = transfer.copy()
        for k in np.flatnonzero(nonzero(self.scales - 1)).tolist():
            matrix[k] *= self.scales[k]
        for k, column in enumerate(self.diagonal):
            if column is not None:
                matrix[k, column[0]] += column[1]
        return matrix


@dataclass
class Ends:
    """The boundary of an oriented lattice, in a field.

    Attributes
    ----------
    sources, sinks
        The edges at which paths enter, and at which they may leave, in the order of the minor.
    optional
        The weight of taking each sink that can also be left empty.
    closed
        For the sink of each periodic line: 0 for a row or 1 for a column, its source and twist.
    """

    factor: Any
    sources: list[int] = field(default_factory=list)
    sinks: list[int] = field(default_factory=list)
    vacant: set[int] = field(default_factory=set)
    optional: dict[int, Any] = field(default_factory=dict)
    closed: dict[int, tuple[int, int, Any, Any]] = field(default_factory=dict)
    entering: list[int] = field(default_factory=lambda: [0, 0])

    @classmethod
    def of(cls, grid: Grid, graph: Graph, one: Any) -> Ends:
        ends, geometry = cls(one), grid.geometry
        sites = np.arange(geometry.rows * geometry.columns).reshape(geometry.rows, -1)
        rims = sites[:, 0], sites[-1], sites[:, -1], sites[0]
        edges = [[graph.inputs[site][k] for site in rim] for k, rim in enumerate(rims)]
        periodic = geometry.periodic_rows, geometry.periodic_columns
        for direction in 1, 0:
            ends.sources += edges[direction + 2] * periodic[direction]
            for edge, (empty, full) in zip(
                edges[direction + 2], grid.arrays[direction + 3], strict=False
            ):
                ends._fix(edge, empty, full, ends.sources)
                ends.entering[direction] += edge not in ends.vacant
        for direction in (1, 0) if any(periodic) else (0, 1):
            for k, (edge, vector) in enumerate(
                zip(edges[direction], grid.arrays[direction + 1], strict=True)
            ):
                if periodic[direction]:
                    ends.closed[edge] = (
                        direction,
                        edges[direction + 2][k],
                        vector[0, 0],
                        vector[1, 1],
                    )
                    ends.sinks.append(edge)
                elif nonzero(vector).all():
                    ends.factor *= vector[0]
                    ends.optional[edge] = vector[1] / vector[0]
                    ends.sinks.append(edge)
                else:
                    ends._fix(edge, vector[0], vector[1], ends.sinks)
        return ends

    @property
    def is_balanced(self) -> bool:
        """Whether as many paths can leave as enter."""
        return len(self.sinks) - len(self.optional) <= len(self.sources) <= len(self.sinks)

    def terms(self, borders: int, one: Any) -> list[Term]:
        directions = {line[0] for line in self.closed.values()}
        signs = [(1, (-1) ** self.entering[1], (-1) ** self.entering[0])]
        terms = []
        for coefficient, *by_direction in _TORUS if len(directions) == 2 else signs:
            scales, diagonal = np.full((2, len(self.sinks) + borders), None)
            scales.fill(one)
            for k, sink in enumerate(self.sinks):
                if sink in self.closed:
                    direction, source, empty, full = self.closed[sink]
                    scales[k] = by_direction[direction] * full
                    diagonal[k] = self.sources.index(source), empty
            terms.append(
                Term(one * coefficient / (2 if len(directions) == 2 else 1), scales, diagonal)
            )
        return terms

    def _fix(self, edge: int, empty: Any, full: Any, taken: list[int]) -> None:
        if full == 0:
            self.vacant.add(edge)
        else:
            taken.append(edge)
        self.factor *= empty if full == 0 else full


def sum_of_minors(matrix: Array, weights: list[Any], ring: Field) -> Any:
    """Σ over the rows of a square minor, of their ``weights``. None is for a row that is in all."""
    zero, one = ring.element(0), ring.element(1)
    if (matrix.shape[1] + weights.count(None)) % 2:  # a path of its own makes the Pfaffian even
        matrix = np.pad(matrix, (0, 1), constant_values=zero)
        matrix[-1, -1], weights = one, [*weights, one]
    forced = [k for k, weight in enumerate(weights) if weight is None]
    # Each optional row is moved before the forced ones.
    chosen = np.array(
        [
            matrix[k] * (weight * (-1) ** bisect(forced, k))
            for k, weight in enumerate(weights)
            if weight is not None
        ]
    )
    earlier = np.cumsum(chosen, axis=0) - chosen
    pairs = (
        as_array(as_matrix(ring, earlier.T) * as_matrix(ring, chosen))
        if chosen.size
        else chosen[:0]
    )
    corner = np.full((len(forced),) * 2, zero, object)
    skew = np.block([[pairs - pairs.T, matrix[forced].T], [-matrix[forced], corner]])
    return pfaffian(skew, one) * (-1) ** math.comb(len(forced), 2)


def pfaffian(matrix: Array, one: Any) -> Any:
    """By elimination, two rows at a time. flint has none, and a root of its determinant no sign."""
    total = one
    while len(matrix):
        row = matrix[0, 1:].tolist()
        sizes = [abs(x).lower() if is_ball(x) else x != 0 for x in row]
        if may_be_zero(pivot := row[best := sizes.index(max(sizes))]):
            return total * _about_zero(matrix) if nonzero(matrix[0, 1:]).any() else 0 * one
        rest = [k for k in range(1, len(matrix)) if k != best + 1]
        update = np.outer(matrix[best + 1, rest] / pivot, matrix[0, rest])
        total *= -pivot if best % 2 else pivot
        matrix = matrix[np.ix_(rest, rest)] + update - update.T
    return total


def _about_zero(matrix: Array) -> Any:
    """For balls with no pivot: Pf² is the determinant, which Hadamard's inequality bounds.

    The first row is small, and so is the first column, which is taken out of the other rows.
    """
    first: Any = sum(abs(x).upper() for x in matrix[0, 1:])
    norms: list[Any] = [
        first * first,
        *(1 + sum(abs(x).upper() for x in row[1:]) for row in matrix[1:]),
    ]
    radius = math.prod(norms, start=arb(1)).upper().sqrt().upper()
    return widened(type(matrix.flat[0])(0), radius)
