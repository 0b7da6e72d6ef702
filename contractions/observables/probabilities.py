"""The distribution of every vertex."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from contractions.checking.checked import checked
from contractions.checking.digits import TooLongError
from contractions.engines.seam import UnsuitedError
from contractions.observables.marginals import choose_way
from contractions.observables.problem import (
    NO_CONFIGURATIONS,
    closed_grid,
    is_unbalanced,
    require_balanced_charge,
)
from contractions.observables.ratios import EDGES, Ratios, normalised, with_total
from contractions.running.managed import showing_progress
from contractions.running.runner import Runner
from contractions.sources.lattices import LatticeSource
from contractions.sources.source import Source
from tn.errors import InputError, PrecisionError, RangeError, TooLargeError
from tn.lattice.description import Lattice
from tn.lattice.net import Net
from tn.lattice.phases import cancellation_bound
from tn.limits.memory import read_memory_limit
from tn.numbers import Array, Scaled, elementwise, read_precision, to_ball
from tn.tracebacks import public
from tn.weights.model import Model

# A raw pass is refused if its own entries contradict one another by more than this.
_PLAINLY_NOISE = 1e-6


@public
def vertex_probabilities(
    model: Model,
    lattice: Lattice,
    precision: str | None = None,
    memory_limit: float | str | None = None,
) -> Array:
    """The probability of each state of each vertex, from one sweep forwards and one backwards.

    Free-fermion weights take polynomial time instead, except on a torus or with a free side.

    Parameters
    ----------
    model, lattice
        The weights, and the lines and boundaries that they are put on.
    precision
        None gives doubles, even for exact weights, each within 1e-10 of the largest probability of
        its vertex. Digits are added where that takes them. "double" is one pass with no such
        promise. "exact" gives Fractions, needs exact weights and is much slower.
    memory_limit
        As for `contract`. All the states of a forward sweep are kept.

    Returns
    -------
    array [row, column, left, bottom, right, top]
        The part of Z from configurations with that vertex, over Z. It sums to 1 at each vertex,
        and is complex if the weights are. Outside the domain it is 0.

    Raises
    ------
    InputError
        If Z is proved to be 0.
    PrecisionError
        If Z cannot be told from 0, or no digit can be vouched for.

    Warns
    -----
    PrecisionWarning
        If only fewer digits could be had.

    Examples
    --------
    Of the seven 3×3 alternating sign matrices, one has a -1 in the middle.

    >>> import vertexnet as vn
    >>> vn.vertex_probabilities(vn.SixVertex(1, 1, 1), vn.domain_wall(3), "exact")[1, 1, 1, 0, 0, 1]
    Fraction(1, 7)
    """
    kind, limit = read_precision(precision), read_memory_limit(memory_limit)
    if kind is not None and not isinstance(kind, str):
        raise InputError(
            f'precision must be None, "double" or "exact" for probabilities, not {kind}'
        )
    source = LatticeSource(model, lattice)
    grid, _ = closed_grid(source, kind or "double").prepared()
    with showing_progress("{}×{} probabilities".format(*lattice.shape)) as runner:
        found = _of_vertices(source, grid, kind, limit, runner)
    inside = np.ones(lattice.shape, dtype=bool)
    if not lattice.is_rectangle:
        inside, cells = ~inside, tuple(np.transpose(lattice._outline.vertices))
        table = np.full((*lattice.shape, *found.shape[2:]), 0 * abs(found.flat[0]), found.dtype)
        table[cells], inside[cells] = found[:, 0], True
        found = table
    return _unless_plainly_noise(found, inside) if kind == "double" else found


def _of_vertices(
    source: Source, grid: Net, kind: str | None, limit: int | None, runner: Runner
) -> Array:
    """In the shape of the net's ``vertices``."""
    if kind is None:
        with suppress(UnsuitedError):  # the true weights are not as free as their doubles
            return _checked(source, grid, limit, runner, fermions=True)
        return _checked(source, grid, limit, runner, fermions=False)
    require_balanced_charge(grid)
    # One raw pass cannot see whether doubles stand for free weights, unless that is no matter.
    fermions = grid.numbers.exact or cancellation_bound(grid, try_gauge=True) is not None
    marginals = choose_way(grid, limit, fermions=fermions).run(grid, limit, runner)
    if grid.numbers.in_doubles:
        return _as_doubles(normalised(marginals))
    total = marginals[0, 0].sum()
    if total == 0:
        raise InputError(NO_CONFIGURATIONS)
    return elementwise(lambda part: Fraction(part, total), marginals)


def _checked(source: Source, grid: Net, limit: int | None, runner: Runner, fermions: bool) -> Array:
    # Planning comes first, so that a refusal does not wait for the weights in balls.
    planned = None if is_unbalanced(grid) else choose_way(grid, limit, 0, fermions)
    weights = source.rounding_of(grid)
    if weights.total < 1:
        require_balanced_charge(weights.grid)
    way = (
        planned
        if planned and weights.grid is grid
        else choose_way(weights.grid, limit, 0, fermions)
    )
    totals = []

    def in_doubles(grid: Net, runner: Runner) -> Scaled:
        return normalised(way.run(grid, limit, runner))

    def in_balls(grid: Net, seconds: float, runner: Runner) -> Any:
        require_balanced_charge(grid)
        chosen = way if way.first_bits else choose_way(grid, limit, ctx.prec)
        if chosen.seconds * (ctx.prec / (way.first_bits or ctx.prec)) ** 1.5 > seconds:
            raise TooLongError
        sums = with_total(chosen.run(grid, limit, runner))
        totals.append(to_ball(sums[0, -1]))
        return sums

    roundings = way.roundings(weights.grid) + 4 * math.prod(grid.weights.shape[2:])
    ratios = Ratios(in_doubles, way.seconds, roundings, first_bits=way.first_bits)
    found = checked(ratios, source, grid, in_balls, runner, weights=weights)
    if way.first_bits and found.obstacle:
        with suppress(TooLargeError):
            choose_way(weights.grid, limit, fermions=False)
            raise UnsuitedError("fermion", found.obstacle)
    if found.within is not None or (totals and not found.has_digits and totals[-1].contains(0)):
        size = totals[-1].abs_upper().str(2, radius=False)
        raise PrecisionError(
            f"Z is 0 to within {size}, so Z may be 0 and have no probabilities: {found.obstacle}"
        )
    if found.doubt and not found.value.mantissa.any():
        raise PrecisionError(f"Z may be 0 and have no probabilities, as {found.doubt.message}")
    found.complain()
    return _as_doubles(found.value).reshape(grid.vertices.shape)


def _as_doubles(probabilities: Scaled) -> Array:
    if not probabilities.mantissa.any():
        raise InputError(NO_CONFIGURATIONS)
    if not np.isfinite(doubles := probabilities.to_double()).all():
        raise RangeError(
            "Z cancels so far that a probability is outside the range of a double: divide the "
            "contraction of a pinned lattice by Z"
        )
    return doubles


def _unless_plainly_noise(probabilities: Array, inside: Array) -> Array:
    """Neighbours must agree on their common edge. That is free to see, and vouches for nothing."""
    left, bottom, right, above = (
        probabilities.sum(axis=EDGES[:k] + EDGES[k + 1 :]) for k in range(4)
    )
    across = (right[:, :-1] - left[:, 1:])[inside[:, :-1] & inside[:, 1:]]
    gaps = np.append(across, (bottom[:-1] - above[1:])[inside[:-1] & inside[1:]])
    size = np.abs(probabilities).max()
    if max(np.abs(gaps).max(initial=0) / size, size * np.finfo(float).eps) > _PLAINLY_NOISE:
        raise PrecisionError(
            "the terms of Z cancel down to the rounding of doubles, so Z may be 0 and its "
            'probabilities cannot be trusted: leave out precision="double"'
        )
    return probabilities
