"""A model on a rectangle as plain arrays of one kind of number."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import ctx

from tn.errors import InputError
from tn.lattice.boundaries import CLOSED, FREE, JOINED, OPEN, SIDES, Entry, Leg
from tn.lattice.description import Lattice
from tn.lattice.graph import Geometry
from tn.lattice.stacks import Stacks, in_one_system
from tn.numbers import (
    Array,
    Kind,
    is_exact,
    is_formal,
    is_symbolic,
    system_named,
    to_ball,
    working_precision,
)
from tn.numbers.systems.system import NumberSystem, Tensors
from tn.weights.arrays import check_finite, flatten
from tn.weights.charges import Charges
from tn.weights.enclosing import Evaluations
from tn.weights.model import Model
from tn.weights.table_cost import require_table
from tn.weights.tabulate import tabulate


@dataclass(frozen=True, eq=False)
class Grid(Stacks):
    """The weights and boundary vectors of a lattice, all of one dtype.

    Attributes
    ----------
    weights
        ``W[row, column, left, bottom, right, top]``. A constant model has one row and one
        column here, and `vertices` gives the full view.
    left, bottom, right, top
        ``vector[line, state]`` for the edges of that side; all ones for an open edge. Periodic
        rows have the twist ``left[line, right state, left state]`` and no lines on the right.
        Periodic columns have ``bottom[line, top state, bottom state]`` and none on the top.
    unperturbed
        If this is a grid whose last bits were moved for a check: that grid, whose symmetries it
        may be taken to have.
    """

    geometry: Geometry
    numbers: NumberSystem
    weights: Array
    left: Array
    bottom: Array
    right: Array
    top: Array
    unperturbed: Grid | None = field(default=None, kw_only=True)

    @property
    def vertices(self) -> Array:
        extent = (self.geometry.rows, self.geometry.columns)
        return np.broadcast_to(self.weights, extent + self.weights.shape[2:])

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.weights, self.left, self.bottom, self.right, self.top

    @property
    def groups(self) -> list[Tensors]:
        repeats = self.geometry.rows * self.geometry.columns // math.prod(self.weights.shape[:2])
        sides = (Tensors(side, side.ndim - 1) for side in self.arrays[1:])
        return [Tensors(self.weights, 4, repeats), *sides]

    @cached_property
    def charges(self) -> Charges:
        return Charges.of(self.weights)

    def tensors(self) -> list[Array]:
        arrays = [vertex for row in self.vertices for vertex in row]
        open_edges = set(self.geometry.open_edges)
        for side in SIDES:
            lines = enumerate(getattr(self, side))
            arrays += [vector for line, vector in lines if (side, line) not in open_edges]
        return arrays

    def with_arrays(self, arrays: Iterable[Array], numbers: NumberSystem | None = None) -> Grid:
        return Grid(self.geometry, numbers or self.numbers, *arrays)

    def perturbed_to(self, arrays: Iterable[Array]) -> Grid:
        return replace(self.with_arrays(arrays), unperturbed=self)

    def transposed(self) -> Grid:
        """Mirror in the main diagonal, which keeps both the value and the ice rule."""
        old, mirror = self.geometry, dict(zip(SIDES, SIDES[::-1], strict=True))
        geometry = Geometry(
            old.columns,
            old.rows,
            old.column_states,
            old.row_states,
            old.periodic_columns,
            old.periodic_rows,
            tuple((mirror[side], line) for side, line in old.open_edges),
        )
        left, right = (
            (self.bottom.mT, self.top) if old.periodic_columns else (self.top, self.bottom)
        )
        top, bottom = (self.right, self.left.mT) if old.periodic_rows else (self.left, self.right)
        weights = self.weights.transpose(1, 0, 5, 4, 3, 2)
        return Grid(geometry, self.numbers, weights, left, bottom, right, top)

    def mirrored(self) -> Grid:
        """Exchange left and right, with the arrows along the rows. No edge may be open."""
        assert not self.geometry.open_edges
        weights = self.weights[:, ::-1, ::-1, :, ::-1].swapaxes(2, 4)
        left, right = self.right[:, ::-1], self.left[:, ::-1]
        if self.geometry.periodic_rows:
            left, right = self.left[:, ::-1, ::-1].mT, self.right
        return self.with_arrays((weights, left, self.bottom[::-1], right, self.top[::-1]))

    def with_arrows_reversed(self) -> Grid:
        """Count the states of every edge from the last, which keeps the value and the ice rule."""
        flipped = (np.flip(x.array, tuple(range(-x.rank, 0))) for x in self.groups)
        return self.with_arrays(flipped)

    def rotated(self) -> Grid:
        """Turn by 180°, which keeps both the value and the ice rule."""
        old, opposite = self.geometry, dict(zip(SIDES, SIDES[2:] + SIDES[:2], strict=True))
        open_edges = tuple(
            (opposite[side], len(getattr(self, side)) - 1 - line) for side, line in old.open_edges
        )
        left, right = (self.left.mT, self.right) if old.periodic_rows else (self.right, self.left)
        bottom, top = (
            (self.bottom.mT, self.top) if old.periodic_columns else (self.top, self.bottom)
        )
        weights = self.weights[::-1, ::-1].transpose(0, 1, 4, 5, 2, 3)
        sides = (side[::-1] for side in (left, bottom, right, top))
        return Grid(replace(old, open_edges=open_edges), self.numbers, weights, *sides)


def build_grid(
    model: Model, lattice: Lattice, kind: Kind | None = None, evaluations: Evaluations | None = None
) -> Grid:
    """Evaluate and validate everything that the contraction of a rectangle needs.

    Parameters
    ----------
    kind
        None is "exact" or "symbolic" if all weights and vectors are, else "double". Balls
        are computed at the working precision.
    evaluations
        As in `tabulate`.
    """
    require_weights(model, lattice, kind)
    assert lattice.is_rectangle
    wanted = None if kind is None else system_named(kind)
    weights = tabulate(model, lattice.rows, lattice.columns, wanted, evaluations)
    row_states, column_states = weights.shape[2:4]
    arrays = {"weights": weights}
    for side, states in zip(SIDES, weights.shape[2:], strict=True):
        arrays[side] = side_vectors(getattr(lattice, side), states, side)
    closed = CLOSED[lattice.periodic]
    for direction in closed:
        side, states = ("left", row_states) if direction == "rows" else ("bottom", column_states)
        twist = twist_matrix(lattice.twist.get(direction, 1), states, wanted)
        arrays[side] = np.repeat(twist[None], len(getattr(lattice, direction)), axis=0)

    def finite(named: Mapping[str, Array]) -> None:
        if "weights" in named:
            check_finite(named["weights"], lattice.rows, lattice.columns)

    numbers, arrays = in_one_system(arrays, wanted, finite)
    if lattice.pins:
        arrays["weights"] = pinned(arrays["weights"], lattice)
    open_edges = tuple(
        (side, line)
        for side in SIDES
        if OPEN in (entries := getattr(lattice, side))
        for line, entry in enumerate(entries)
        if entry == OPEN
    )
    periodic = "rows" in closed, "columns" in closed
    geometry = Geometry(*lattice.shape, row_states, column_states, *periodic, open_edges)
    return Grid(geometry, numbers, *(arrays[name] for name in ("weights", *SIDES)))


def require_weights(
    model: Model, lattice: Lattice, kind: Kind | None, digits: int | None = None
) -> None:
    """Refuse wrong arguments, and a table of weights that would not fit or not end."""
    check_arguments(model, lattice)
    varying, wanted = callable(model.weights), None if kind is None else system_named(kind)
    if varying or lattice.pins:
        first = partial(tabulate, model, lattice.rows[:1], lattice.columns[:1], wanted)
        in_balls = varying and wanted is not None and wanted.encloses
        require_table(lattice.shape, first, model.rational, digits, in_balls)


def pinned(weights: Array, lattice: Lattice) -> Array:
    """A pin is the same as zero weights for the other states of its edge."""
    weights = np.broadcast_to(weights, lattice.shape + weights.shape[2:]).copy()
    for edge, state in lattice.pins.items():
        pin(weights[edge[:2]], SIDES.index(edge[2]), edge, state)
    return weights


def pin(tensor: Array, axis: int, edge: Leg, state: int) -> None:
    by_state = np.moveaxis(tensor, axis, 0)
    if state >= len(by_state):
        raise InputError(
            f"pins[{edge!r}] is {state}, but the model's edges there have the states 0 to "
            f"{len(by_state) - 1}"
        )
    by_state[np.arange(len(by_state)) != state] *= 0


def twist_matrix(twist: Any, states: int, wanted: NumberSystem | None) -> Array:
    if not isinstance(twist, tuple):
        twist = (1, *(_power(twist, state, wanted) for state in range(1, states)))
    if not any(isinstance(entry, tuple) for entry in twist):
        twist = [
            [entry if i == j else 0 for j in range(len(twist))] for i, entry in enumerate(twist)
        ]
    entries, shape = flatten(twist, "twist")
    if shape != (states, states):
        raise InputError(
            f"twist does not fit edges of {states} states: give a number, a vector of length "
            f"{states} or a {states}×{states} matrix"
        )
    return np.fromiter(entries, dtype=object, count=len(entries)).reshape(shape)


def _power(number: Any, exponent: int, wanted: NumberSystem | None) -> Any:
    if exponent == 1:
        return number
    if is_exact(number) or is_symbolic(number) or is_formal(number):
        return number**exponent
    # As a ball, since a double could leave its range.
    with working_precision(ctx.prec if wanted and wanted.encloses else 128):
        return to_ball(number) ** exponent


def side_vectors(entries: tuple[Entry, ...], states: int, side: str) -> Array:
    """``vector[line, state]``."""
    types = set(map(type, entries))
    if types == {int} and max(entries) < states:  # type: ignore[operator]
        return np.eye(states, dtype=int).take(entries, axis=0)  # type: ignore[arg-type]
    vectors = np.zeros((len(entries), states), dtype=object if tuple in types else int)
    for line, entry in enumerate(entries):
        if entry in (FREE, OPEN, JOINED):
            vectors[line] = 1
        elif isinstance(entry, int) and entry < states:
            vectors[line, entry] = 1
        elif isinstance(entry, tuple) and len(entry) == states:
            for state, value in enumerate(entry):
                vectors[line, state] = value
        else:
            raise InputError(
                f"{side}[{line}] is {entry!r}, but the model's edges there have {states} states: "
                f"give a state from 0 to {states - 1}, or a vector of length {states}"
            )
    return vectors


def check_arguments(model: object, lattice: object) -> None:
    """Refuse anything but a Model and a Lattice, in that order."""
    if not isinstance(model, Model):
        hint = "wrap plain weights as Model(weights)"
        if isinstance(model, Lattice):
            hint = "the model comes first, then the lattice"
        elif isinstance(model, type):
            hint = f"call it, as in {model.__name__}(...)"
        raise InputError(f"model must be a Model, not {type(model).__name__}: {hint}")
    if not isinstance(lattice, Lattice):
        raise InputError(
            f"lattice must be a Lattice, not {type(lattice).__name__}: build one with Lattice, "
            "domain_wall or scalar_product"
        )
