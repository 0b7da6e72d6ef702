"""One term of a lattice sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tn.errors import InputError, public
from tn.lattice.description import Lattice
from tn.lattice.drawing.drawing import Drawing
from tn.numbers import Array


@public
@dataclass(frozen=True, eq=False, repr=False)
class Configuration:
    """A state for every edge of a lattice. It displays as its `paths`.

    Attributes
    ----------
    lattice
        The lattice that it was drawn on.
    vertices
        ``state[row, column, side]``, for the sides left, bottom, right and top. It is -1 where
        there is no edge: outside the domain, and on two sides of a corner.
    """

    lattice: Lattice
    vertices: Array
    _coloured: bool = False

    def __post_init__(self) -> None:
        self.vertices.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Configuration) and np.array_equal(self.vertices, other.vertices)

    def __hash__(self) -> int:
        return hash((self.vertices.shape, *self.vertices.ravel().tolist()))

    @property
    def horizontal(self) -> Array:
        """``state[row, j]`` of the edge left of column j, and last of the rightmost edge.

        It is -1 where there is no edge.
        """
        return _along_lines(self.vertices[..., 0], self.vertices[..., 2])

    @property
    def vertical(self) -> Array:
        """``state[i, column]`` of the edge above row i, and last of the lowest edge.

        It is -1 where there is no edge.
        """
        return _along_lines(self.vertices[..., 3].T, self.vertices[..., 1].T).T

    def paths(self) -> Drawing:
        """A picture with n paths along an edge in state n. ``.save(path)`` keeps it as SVG.

        If the model's states are colours, state n is one path of the nth colour instead. Paths of
        one colour that meet at a vertex turn away from each other. Past 64 rows or columns, each
        vertex is a pixel in the colour of its kind. A strip, or a lattice with more than two
        states, has its middle lines left out instead.
        """
        return self._drawing(as_paths=True)

    def arrows(self) -> Drawing:
        """A picture with an arrow on each edge. ``.save(path)`` keeps it as SVG.

        State 0 points up or to the right, and state 1 down or to the left. Lines that have a
        higher state show numbers instead. Past 64 rows or columns it is reduced as `paths` is.
        """
        return self._drawing(as_paths=False)

    def _drawing(self, as_paths: bool) -> Drawing:
        return Drawing(self.lattice, self.vertices, as_paths, self._coloured)

    def _repr_svg_(self) -> str:
        return self.paths()._repr_svg_()

    def __str__(self) -> str:
        return repr(self.paths())

    def __repr__(self) -> str:
        # The heading takes whatever precedes it in a list, so that the picture stays aligned.
        return f"Configuration:\n{self}"

    def alternating_sign_matrix(self) -> Array:
        """For six-vertex domain walls: ±1 where the paths turn, and 0 elsewhere."""
        if not self.lattice.is_rectangle:
            raise InputError(
                "a lattice with joins, a domain or corners holds only part of an alternating sign "
                "matrix, if any: read the states from .horizontal and .vertical, or sample on "
                "domain_wall(n)"
            )
        matrix = np.diff(self.horizontal.astype(int), axis=1)
        sign = 1 if matrix[0].sum() > 0 else -1
        partial_sums = [np.cumsum(sign * matrix, axis=axis) for axis in (0, 1)]
        conserved = np.array_equal(matrix, np.diff(self.vertical.astype(int), axis=0))
        ends = np.append(partial_sums[0][-1], partial_sums[1][:, -1])
        if not (conserved and (ends == 1).all() and np.isin(partial_sums, (0, 1)).all()):
            raise InputError(
                "only a six-vertex configuration with domain walls is an alternating sign matrix: "
                "sample on domain_wall(n)"
            )
        return sign * matrix


def _along_lines(before: Array, after: Array) -> Array:
    """The edges of each line, from the states before and after each of its cells."""
    edges = np.concatenate([before, after[:, -1:]], axis=1)
    edges[:, 1:] = np.where(edges[:, 1:] < 0, after, edges[:, 1:])
    return edges
