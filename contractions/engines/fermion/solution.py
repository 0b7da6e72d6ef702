"""Z, and the marginal of every weight, for one grid of exact numbers or balls."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import arb, ctx

from contractions.engines.fermion.closing import Ends, sum_of_minors
from contractions.engines.fermion.condition import PLACES, cancellation_in_balls, six_weights
from contractions.engines.fermion.gates import gate_of
from contractions.engines.fermion.orientation import Orientation
from contractions.engines.fermion.perturbation import (
    for_any_terms,
    for_one_determinant,
    nearby_free,
    without_cancellation,
)
from contractions.engines.fermion.transfer import Transfer, as_array, as_matrix
from contractions.running.runner import Runner
from tn.lattice.net import Grid
from tn.lattice.wiring import Graph
from tn.numbers import Array, elementwise, nonzero, working_precision
from tn.numbers.accuracy import widened


class Solution:
    """The grid is prepared and has a `Field`. `marginals` needs ``keep``.

    Balls are read to ``weight_bits``. With none, their distance from free weights is left out of
    every radius.

    Attributes
    ----------
    value
        Z. For balls it is that of the free weights beside them, and `enclosure` has the true one.
    """

    def __init__(
        self,
        grid: Grid,
        orientation: Orientation,
        runner: Runner,
        keep: bool = False,
        weight_bits: int = 0,
    ) -> None:
        field = grid.numbers.field(grid.weights)
        assert field is not None
        self._field, self._orientation, self._runner = field, orientation, runner
        self._bounded, self._nearby = weight_bits > 0, []
        self._grid = grid = orientation.apply(grid)
        self._repeats, self._inverses = grid.groups[0].repeats, dict[int, Array]()
        self._graph, one = Graph.of(grid.geometry), field.element(1)
        sides = (elementwise(field.element, side) for side in grid.arrays[1:])
        self._ends = ends = Ends.of(
            Grid(grid.geometry, grid.numbers, grid.weights, *sides), self._graph, one
        )
        six = six_weights(grid.weights).tolist()
        if grid.numbers.encloses:
            with working_precision(weight_bits or ctx.prec):
                self._nearby = list(map(nearby_free, six))
        six = [x.six for x in self._nearby] or [list(map(field.element, x)) for x in six]
        self._gates = list(map(gate_of, six)) * self._repeats
        self._scale = balanced_product([ends.factor, *(gate.scalar for gate in self._gates)])
        self._matrices: list[Any] = []
        self._summands: list[Any] = []
        self.value = 0 * one
        if ends.is_balanced:
            joined, closed = (0.25, 0.5) if keep else (0.6, 1)
            part = runner.part("transfer", 0, joined)
            self._transfer = Transfer(self._graph, self._gates, ends.vacant, field, part, keep)
            self._close(one, joined, closed)

    @property
    def exact_value(self) -> Any:
        return self._field.back(self.value)

    def enclosure(self) -> Any:
        """A ball about the sum on the true weights."""
        return widened(self.value, self._radius(for_marginals=False))

    def marginals(self) -> Array:
        """``W ∂Z/∂W`` as ``[row, column, left, bottom, right, top]``, for one determinant."""
        zero, shape = self._field.element(0), self._grid.vertices.shape
        table = np.full((len(self._gates), 16), zero, object)
        inverse = self._inverse(0) if self._matrices and self.value != 0 else None
        if inverse is None:
            table[:, 0] = self.enclosure() * _unit_disc(self.value) if self._nearby else zero
            return table.reshape(shape)
        by_entry = self._terms[0].scales[:, None] * inverse.T
        part = self._runner.part("derivatives", 0.5, 1)
        for vertex, green in self._transfer.derivatives(*self._names, by_entry, part):
            table[vertex, PLACES] = [x * self.value for x in self._probabilities(vertex, green)]
        present = np.broadcast_to(nonzero(self._grid.weights), shape).reshape(table.shape)
        table[~present] = zero
        if self._nearby:
            radius = self._radius(for_marginals=True)
            table[present] = [widened(x, radius) for x in table[present].tolist()]
        return self._orientation.undo(elementwise(self._field.back, table).reshape(shape))

    def _close(self, one: Any, start: float, stop: float) -> None:
        ends, borders = self._ends, self._transfer.borders
        self._names = ends.sinks + borders, ends.sources + borders
        transfer, self._terms = self._transfer.matrix(*self._names), ends.terms(len(borders), one)
        for k, term in enumerate(self._terms):
            if ends.optional:
                weights = [ends.optional.get(sink) for sink in self._names[0]]
                total = sum_of_minors(term.matrix(transfer), weights, self._field)
            else:
                self._matrices.append(as_matrix(self._field, term.matrix(transfer)))
                span = (start + (stop - start) * x / len(self._terms) for x in (k, k + 1))
                report = self._runner.part(f"determinant {k}", *span).report
                total = (
                    self._field.determinant(self._matrices[-1], report) if transfer.size else one
                )
            self._summands.append(self._scale * term.coefficient * total)
        self.value = sum(self._summands)

    def _inverse(self, term: int) -> Array | None:
        if term not in self._inverses:
            try:
                self._inverses[term] = as_array(self._matrices[term].inv())
            except ZeroDivisionError:
                return None
        return self._inverses[term]

    def _radius(self, for_marginals: bool) -> Any:
        """The first of the bounds in `perturbation` that applies."""
        if not (self._bounded and self._ends.is_balanced):
            return arb(0)
        cancellation = cancellation_in_balls(self._grid)
        radius = without_cancellation(self._nearby, self._repeats, cancellation) * abs(self.value)
        if not radius.is_finite():
            radius = self._radius_by_determinants(for_marginals)
        if not radius.is_finite():
            radius = for_any_terms(self._nearby, self._repeats, self._grid)
        return radius.upper()

    def _radius_by_determinants(self, for_marginals: bool) -> Any:
        if not (self._matrices and all(x != 0 for x in self._summands)):
            return arb.pos_inf()
        total, columns = arb(0), self._grid.geometry.columns
        for k, (term, summand) in enumerate(zip(self._terms, self._summands, strict=True)):
            if (inverse := self._inverse(k)) is None:
                return arb.pos_inf()
            relative, gain = for_one_determinant(
                self._nearby, self._gates, columns, inverse, term.scales
            )
            total += summand.abs_upper() * relative * (gain if for_marginals else 1)
        return total

    def _probabilities(self, vertex: int, green: Array) -> list[Any]:
        """Of the six weights, from ``green``, which is ∂ log Z by the entries of the gate H.

        Any other gate H' would give Z det(1 + (H' - H) greenᵀ). With rows and columns of H set to
        zero, that is the probability that their edges are empty.
        """
        matrix = self._gates[vertex].matrix
        if len(matrix) == 2:
            (h00, h01), (h10, h11) = matrix.tolist()
            (g00, g01), (g10, g11) = green.tolist()
            pair = g00 * g11 - g01 * g10
            both = (h00 * h11 - h01 * h10) * pair
            singles = [h10 * (g10 + h01 * pair), h01 * (g01 + h10 * pair)]
            singles += h11 * (g11 - h00 * pair), h00 * (g00 - h11 * pair)
            return [1 - both - sum(singles), both, *singles]

        def only(out: int | None, into: int | None) -> Any:
            kept = [
                np.array([k > 1 or k == edge for k in range(len(matrix))]) for edge in (out, into)
            ]
            change = matrix * (np.outer(*kept).astype(int) - 1).astype(object)
            return as_matrix(
                self._field, change.dot(green.T) + np.eye(len(matrix), dtype=int).astype(object)
            ).det()

        empty = only(None, None)
        singles = [only(*edges) - empty for edges in ((1, 0), (0, 1), (1, 1), (0, 0))]
        return [empty, 1 - empty - sum(singles), *singles]


def balanced_product(factors: list[Any]) -> Any:
    """In pairs, which keeps integers short and complex balls narrow."""
    while len(factors) > 1:
        factors = [
            math.prod(factors[k + 1 : k + 2], start=factors[k]) for k in range(0, len(factors), 2)
        ]
    return factors[0]


def _unit_disc(like: Any) -> Any:
    return widened(type(like)(0), 1)
