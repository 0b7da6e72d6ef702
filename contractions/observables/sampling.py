"""Exact random configurations, drawn from the root of a contraction tree down to its vertices.

Once the edges that leave a part of the lattice have their states, the edges between its two halves
are distributed as the terms of the product that joined them. So no Markov chain is needed.
Larger rectangles that keep the ice rule have a quicker way, in `engines.sector.sampling`, and free
fermions another, in `engines.fermion.shuffling`.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from contractions.checking.true_weights import true_weights
from contractions.engines.fermion.shuffling import Diamond
from contractions.engines.path.choosing import least_bytes, least_seconds, plan_path
from contractions.engines.path.program import OperandView, Step
from contractions.engines.sector.sampling import SweepSampler
from contractions.observables.problem import (
    NO_CONFIGURATIONS,
    closed_grid,
    is_unbalanced,
    require_balanced_charge,
)
from contractions.observables.tree import (
    CONTRACTIONS,
    STEP_SECONDS,
    Tensor,
    Tree,
    plain,
    rearranged,
    tree_bytes,
    use_tree,
)
from contractions.running.managed import showing_progress
from contractions.running.runner import Runner
from contractions.sources.lattices import LatticeSource
from contractions.sources.source import Source
from tn.errors import InputError, PrecisionError
from tn.lattice.boundaries import SIDES
from tn.lattice.building import tensor_legs
from tn.lattice.configuration import Configuration
from tn.lattice.description import Lattice
from tn.lattice.net import Grid, Net
from tn.limits.memory import fits_in_memory, read_memory_limit, require_memory
from tn.numbers import Array, Scaled, nonzero, read_count
from tn.numbers.result import CHECKED_ERROR
from tn.numbers.systems.doubles import DOUBLES
from tn.tracebacks import public
from tn.weights.charges import has_colours
from tn.weights.model import Model
from tn.weights.tabulate import QUICK_VERTICES

# At most about this many terms are compared at once.
_TERMS_AT_ONCE = 2**20
_TERM_BYTES = 100
# What a sample holds for each vertex, while it is drawn and afterwards.
_VERTEX_BYTES = 48
# Phases this close are one, as rounding parts those of sinh(iθ) / i. Dropping them changes the
# probability of a configuration by at most twice this part of it for each vertex.
_ROUNDING = 1e-14
# A tree that is this quick is always taken, so that a seed keeps its samples on small lattices.
_QUICK_SECONDS = 0.1


@public
def sample(
    model: Model,
    lattice: Lattice,
    count: int = 1,
    seed: int | np.random.Generator | None = 0,
    memory_limit: float | str | None = None,
) -> list[Configuration]:
    """Draw independent configurations, each with probability (its weight) / Z.

    The weights must be non-negative, up to one common phase at each vertex. All the samples share
    one sweep, or one dense contraction if the lattice is small or no sweep takes it. Free-fermion
    weights with a fixed boundary take polynomial time, by domino shuffling.

    Parameters
    ----------
    model, lattice
        The weights, and the lines and boundaries that they are put on.
    count
        The length of the list that is returned.
    seed
        An integer, a numpy ``Generator``, or None for other configurations at each call.
    memory_limit
        As for `contract`, but nothing is sliced. A sweep recomputes the states that it has no
        room to keep, and draws the same samples.

    Raises
    ------
    RangeError, PrecisionError
        If doubles cannot stand for the weights: one underflows, or is not known to 1e-10.

    Examples
    --------
    >>> import vertexnet as vn
    >>> (drawn,) = vn.sample(vn.SixVertex(1, 1, 1), vn.domain_wall(6), seed=1)
    >>> drawn.alternating_sign_matrix().sum(axis=0).tolist()
    [1, 1, 1, 1, 1, 1]
    """
    count = read_count(count, "count", 1)
    if not isinstance(seed, np.random.Generator | None):
        seed = read_count(seed, "seed")
    limit, source = read_memory_limit(memory_limit), LatticeSource(model, lattice)
    grid = closed_grid(source, "double")
    if is_unbalanced(grid):  # this is refused at any size, unless a weight underflowed
        _true(source, grid)
    rows, columns = lattice.shape
    subject = f"sampling this {rows}×{columns} lattice"
    kept, rng = count * (rows * columns * _VERTEX_BYTES + 500), np.random.default_rng(seed)
    diamond, drawn = Diamond.of(grid) if isinstance(grid, Grid) else None, None
    if diamond and _prefers_shuffling(diamond, grid, count, limit):
        require_memory(diamond.peak_bytes + kept, limit, subject)
        # Moduli that pass are free to 1e-14, which is no more than dropping the phases costs.
        if isinstance(moduli := _moduli(_true(source, grid), lattice), Grid) and Diamond.of(moduli):
            with showing_progress(subject) as runner:
                if (drawn := diamond.draw(moduli, count, rng, runner)) is None:
                    raise InputError(NO_CONFIGURATIONS)
    if drawn is None and (sampler := _quicker_sweep(grid, count)):
        sampler.require_memory(grid, kept, limit, subject)
        moduli = _moduli(_true(source, grid), lattice)
        # Doubles may have taken a weight that breaks the ice rule for 0.
        if isinstance(moduli, Grid) and moduli.charges.ice_rule:
            with showing_progress(subject) as runner:
                if (drawn := sampler.draw(moduli, rng, kept, limit, runner)) is None:
                    raise InputError(NO_CONFIGURATIONS)
    if drawn is None:
        drawn = _from_tree(source, grid, count, rng, limit, subject)
    coloured = has_colours(grid.weights)
    return [Configuration(lattice, x, coloured) for x in drawn]


def _prefers_shuffling(diamond: Diamond, grid: Net, count: int, limit: int | None) -> bool:
    if not fits_in_memory(least_bytes(grid.geometry, "real"), limit):
        return True
    tree_seconds = CONTRACTIONS * least_seconds(grid.geometry, "real")
    quicker = tree_seconds > max(diamond.seconds(count), _QUICK_SECONDS)
    return quicker and fits_in_memory(diamond.peak_bytes, limit)


def _quicker_sweep(grid: Net, count: int) -> SweepSampler | None:
    """Memory has no say, since the tree would give a seed other samples."""
    seconds = CONTRACTIONS * least_seconds(grid.geometry, "real")
    stepping = STEP_SECONDS * grid.geometry.vertices
    if max(seconds, stepping) <= _QUICK_SECONDS:
        return None
    sampler = SweepSampler.of(grid, count)
    return sampler if sampler and sampler.least_seconds < seconds + stepping else None


def _from_tree(
    source: LatticeSource,
    grid: Net,
    count: int,
    rng: np.random.Generator,
    limit: int | None,
    subject: str,
) -> Array:
    """``state[sample, row, column, side]``."""
    rows, columns = source.lattice.shape
    if rows * columns > QUICK_VERTICES:  # even to build the path would keep the refusal waiting
        least = least_bytes(grid.geometry, "real") + count * rows * columns * _VERTEX_BYTES
        require_memory(least, limit, subject)
    program = plan_path(grid.geometry, "real").program
    most_terms = max(min(count, x.before * x.new * x.after) * x.shared for x in program.steps)
    drawing = count * (rows * columns * _VERTEX_BYTES + 500)
    drawing += min(most_terms, _TERMS_AT_ONCE) * _TERM_BYTES
    require_memory(tree_bytes(program, grid.map(np.abs)) + drawing, limit, subject)
    grid = _moduli(_true(source, grid), source.lattice)
    with showing_progress(subject) as runner:
        # A tree counts its growth as the first of several contractions, and here it is half.
        growing = runner.part("tree", 0, CONTRACTIONS / 2)
        tree = use_tree(lambda tree: tree, program, grid, drawing, limit, growing)
        entries = _descend(tree, count, rng, runner.part("draw", 0.5, 1))
    edges = grid.weights.shape[2:]
    states = np.array(list(np.ndindex(edges)), dtype=np.min_scalar_type(-max(edges)))
    vertices = math.prod(grid.vertices.shape[:2])
    chosen = states[np.stack([entries[vertex] for vertex in range(vertices)], axis=1)]
    if source.lattice.is_rectangle:
        return np.asarray(chosen.reshape(count, rows, columns, 4))
    outline, drawn = source.lattice._outline, np.full((count, rows, columns, 4), -1, states.dtype)
    drawn[:, *np.transpose(outline.vertices)] = chosen
    for tensor, (cell, turn) in enumerate(outline.corners.items(), vertices):
        for side, state in zip(turn, np.divmod(entries[tensor], edges[1]), strict=True):
            drawn[:, *cell, SIDES.index(side)] = state
    return drawn


def _descend(tree: Tree, count: int, rng: np.random.Generator, runner: Runner) -> dict[int, Array]:
    """For each tensor of the network, the entry that each sample takes."""
    if not _scaled(tree.tensors[-1]).mantissa.any():
        raise InputError(NO_CONFIGURATIONS)
    entries = {len(tree.tensors) - 1: np.zeros(count, dtype=np.int64)}
    for done, (product, step, large, small) in enumerate(tree.descend(), 1):
        operands = tree.tensors[large], tree.tensors[small]
        entries[large], entries[small] = _split(step, *operands, entries.pop(product), rng)
        runner.report(done / len(tree.program.steps))
    return entries


def _true(source: Source, grid: Net) -> Net:
    """Nothing cancels, so a probability is off by no more than twice the errors of its weights."""
    grid, error = true_weights(source, grid, _log2_spread(grid))
    if error > CHECKED_ERROR:
        raise PrecisionError(
            f"a weight has a relative error of {error:.1e}, and more digits cannot be had: give "
            "exact parameters, and write the weights with arithmetic and numpy's functions"
        )
    require_balanced_charge(grid)
    return grid


def _log2_spread(grid: Net) -> float:
    """All the configurations with some weight w have at most w 2^this of the probability."""
    spread = 0.0
    for group in grid.groups:
        sizes = np.abs(group.flat).astype(float)
        sizes = sizes[sizes.any(axis=1)]
        least = np.where(sizes > 0, sizes, np.inf).min(axis=1, initial=np.inf)
        most = np.log2(sizes.max(axis=1, initial=0)) + np.log2(np.count_nonzero(sizes, axis=1) + 1)
        spread += group.repeats * float((most - np.log2(least)).sum())
    return spread


def _moduli(grid: Net, lattice: Lattice) -> Net:
    """Take the phase out of each tensor, which leaves the distribution as it is."""
    for number, group in enumerate(grid.groups):
        tensors, angles = group.flat, np.angle(group.flat)
        first = np.take_along_axis(angles, nonzero(tensors).argmax(axis=1)[:, None], axis=1)
        turned = nonzero(tensors) & (np.abs(np.exp(1j * (angles - first)) - 1) > _ROUNDING)
        if turned.any():
            where = _name(grid, lattice, number, int(np.argwhere(turned)[0, 0]))
            raise InputError(
                f"sampling needs non-negative weights, and those of {where} differ in sign or "
                "phase: vertex_probabilities takes any weights"
            )
    return grid.map(np.abs, DOUBLES)


def _name(grid: Net, lattice: Lattice, group: int, place: int) -> str:
    if isinstance(grid, Grid):
        return (
            f"{SIDES[group - 1]}[{place}]" if group else f"vertex {divmod(place, lattice.shape[1])}"
        )
    legs = tensor_legs(lattice._outline)[[*grid.geometry.by_shape.values()][group][place]]
    return f"the edges {list(legs)}" if group else f"vertex {legs[0][:2]}"


def _split(
    step: Step, large: Tensor, small: Tensor, entries: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For each of these entries of a product, draw one term: an entry of each operand."""
    b, s, a, n = step.before, step.shared, step.after, step.new
    large = rearranged(large, lambda x: step.large.apply(x).reshape(b, s, a))
    small = rearranged(small, step.small.apply)
    distinct, which = np.unique(entries, return_inverse=True)
    uniform, shared = rng.random(len(entries)), np.empty_like(entries)
    at_once = max(1, _TERMS_AT_ONCE // s)
    for first in range(0, len(distinct), at_once):
        before, new, after = np.unravel_index(distinct[first : first + at_once], (b, n, a))
        terms = _scaled(rearranged(large, partial(_pick, (before, slice(None), after))))
        terms *= _scaled(rearranged(small, lambda x, new=new: x.T[new]))  # type: ignore[misc]
        relative = terms.exponent - terms.exponent.max(axis=1, keepdims=True)
        totals = np.cumsum(Scaled(terms.mantissa, relative).to_double(), axis=1)
        now = (which >= first) & (which < first + at_once)
        shared[now] = _first_above(totals, which[now] - first, uniform[now])
    before, new, after = np.unravel_index(entries, (b, n, a))
    return (
        _stored_at(step.large, (before * s + shared) * a + after),
        _stored_at(step.small, shared * n + new),
    )


def _pick(index: tuple[Array | slice, ...], array: Array) -> Array:
    return array[index]


def _scaled(tensor: Tensor) -> Scaled:
    values = plain(tensor)
    assert isinstance(values, Scaled)
    return values


def _first_above(totals: Array, rows: Array, fractions: Array) -> Array:
    """Bisect each row of running totals, for the first that exceeds a fraction of the last."""
    last = totals[rows, -1]
    targets = np.minimum(fractions * last, np.nextafter(last, 0))
    low, high = np.zeros_like(rows), np.full_like(rows, totals.shape[1] - 1)
    while (low < high).any():
        middle = (low + high) // 2
        above = totals[rows, middle] > targets
        low, high = np.where(above, low, middle + 1), np.where(above, middle, high)
    return low


def _stored_at(layout: OperandView, places: Array) -> Array:
    """Where entries lie in a tensor, given their places once ``layout`` is applied."""
    if layout.axes is None:
        return places
    permuted = np.unravel_index(places, [layout.split[axis] for axis in layout.axes])
    stored = [permuted[k] for k in np.argsort(layout.axes)]
    return np.asarray(np.ravel_multi_index(stored, layout.split))
