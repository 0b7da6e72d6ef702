"""`check_model`: three conditions, tested on a model's weights at three crossing lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from flint import nmod_mpoly, nmod_poly

from models.check.report import Finding, ModelReport
from tn.errors import InputError, public
from tn.lattice.building import check_arguments
from tn.lattice.description import domain_wall
from tn.limits.work import Work
from tn.numbers import (
    Array,
    Number,
    all_exact,
    convert,
    elementwise,
    has_variables,
    is_ball,
    is_exact,
    is_polynomial,
    read_count,
    relative_difference,
    working_precision,
)
from tn.numbers.systems.balls import BALLS
from tn.weights.calling import check_finite
from tn.weights.enclosing import ERROR_BITS, Evaluations
from tn.weights.labels import Label, Labels, read_labels
from tn.weights.model import Model, triple_products
from tn.weights.tabulate import has_users_function, tabulate

_CLEAR_OF_ERROR = 1000
_DRAWS = 6
_MOST_PARTS = 3


@public
def check_model(
    model: Model, labels: Labels | None = None, seed: int = 0, *, tolerance: float = 1e-10
) -> ModelReport:
    """Test a model's weights for three conditions::

        yang_baxter        R_12(u,v) R_13(u,w) R_23(v,w) = R_23(v,w) R_13(u,w) R_12(u,v)
        conserves_charge   a weight is zero unless left + bottom = right + top
        free_fermion       a+ a- + b+ b- = c+ c- + d+ d-

    Constant weights put the same matrix at all three crossings. Variables in the weights are given
    random rational values.

    Parameters
    ----------
    model
        Any `Model`.
    labels
        Three or more different labels. By default they are random complex numbers, or else the
        real numbers, integers, pairs or triples that the weights accept.
    seed
        Fixes the random draws.
    tolerance
        The largest relative residual that counts as rounding. Exact weights are allowed none.

    Returns
    -------
    ModelReport
        Each of ``yang_baxter``, ``conserves_charge`` and ``free_fermion`` is true if the condition
        holds, and has a ``verdict`` and a ``residual``.

    Examples
    --------
    >>> from models import SixVertex
    >>> check_model(SixVertex(3, 4, 5)).free_fermion
    holds, residual 0
    """
    check_arguments(model, domain_wall(1))
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"tolerance must be a relative error from 0 up to 1, not {tolerance!r}")
    rng = np.random.default_rng(read_count(seed, "seed"))
    if labels is None and callable(model.weights):
        lines, samples = _generic_triangles(model, rng)
    else:
        lines = list(read_labels(3 if labels is None else labels, "labels"))
        # Labels need not be hashable, so every pair is compared.
        Work(2e-8 * len(lines) ** 2 + 5e-4 * len(lines), 1000 * len(lines)).require(
            f"checking {len(lines):,} labels", "six labels are enough"
        )
        if len(lines) < 3 or any(x == y for k, x in enumerate(lines) for y in lines[:k]):
            raise InputError(
                f"labels is {lines!r}: give three or more, all different, since the Yang-Baxter "
                "equation can hold trivially at equal ones"
            )
        samples = _triangles(model, lines, rng)

    vertices = [vertex for triangle in samples for vertex in triangle.vertices]
    if not any(vertex.any() for vertex in vertices):
        nothing = Finding("undecided", note="all weights are zero")
        return ModelReport(nothing, nothing, nothing, tuple(lines))
    yang_baxter = _yang_baxter([triangle.vertices for triangle in samples], tolerance)
    if not callable(model.weights) and not yang_baxter.note:
        yang_baxter = replace(yang_baxter, note="with the same matrix at all three crossings")
    charge = _judge([_largest_outside(x, _charge(x) == 0) for x in vertices], tolerance)
    allow = partial(_allowing_for, max(triangle.error for triangle in samples))
    free_fermion = _free_fermion(vertices, tolerance)
    return ModelReport(allow(yang_baxter), allow(charge), allow(free_fermion), tuple(lines))


def _allowing_for(error: float, finding: Finding) -> Finding:
    """Call a failure undecided if the rounding of floats in a user's function can explain it."""
    if finding.verdict != "fails" or (finding.residual or 0) > _CLEAR_OF_ERROR * error:
        return finding
    return replace(
        finding, verdict="undecided", note="rounded floats in the weights can explain it"
    )


def _yang_baxter(samples: Sequence[Sequence[Array]], tolerance: float) -> Finding:
    row_states, column_states = samples[0][0].shape[:2]
    if row_states != column_states:
        note = f"rows have {row_states} states and columns {column_states}"
        return Finding("not applicable", note=note)
    finding = _triangle_relation(samples, tolerance)
    if finding.verdict == "fails":
        swapped = [[vertex.swapaxes(0, 1) for vertex in triangle] for triangle in samples]
        if _triangle_relation(swapped, tolerance):
            return replace(finding, note="it holds for P R: is this the braid form?")
    return finding


def _triangle_relation(samples: Sequence[Sequence[Array]], tolerance: float) -> Finding:
    sides = (triple_products(*triangle) for triangle in samples)
    if measured := [relative_difference(x, y) for x, y in sides if x.any() or y.any()]:
        return _judge(measured, 0 if all(all_exact(x[0]) for x in samples) else tolerance)
    return Finding("undecided", note="both sides vanish")


def _free_fermion(vertices: Sequence[Array], tolerance: float) -> Finding:
    if vertices[0].shape != (2, 2, 2, 2):
        return Finding("not applicable", note="it needs two states on every edge")
    even = _charge(vertices[0]) % 2 == 0
    if not _judge([_largest_outside(vertex, even) for vertex in vertices], tolerance):
        return Finding("not applicable", note="there are weights beyond the eight vertices")
    residuals = []
    for vertex in vertices:
        R = vertex.reshape(4, 4)
        a, b, c, d = R[0, 0] * R[3, 3], R[1, 1] * R[2, 2], R[1, 2] * R[2, 1], R[0, 3] * R[3, 0]
        residuals.append(abs(a + b - c - d) / (max(map(abs, (a, b, c, d))) or 1))
    return _judge(residuals, tolerance)


def _charge(vertex: Array) -> Array:
    left, bottom, right, top = np.indices(vertex.shape)
    return np.asarray(left + bottom - right - top)


def _largest_outside(vertex: Array, allowed: Array) -> Number:
    return np.abs(vertex[~allowed]).max(initial=0)


def _judge(residuals: Sequence[Number], tolerance: float) -> Finding:
    holds = all(residual <= (0 if is_exact(residual) else tolerance) for residual in residuals)
    return Finding("holds" if holds else "fails", float(max(residuals)))


class Triangle(NamedTuple):
    """R(u, v), R(u, w) and R(v, w), in Fractions or in doubles, each with 1 as its largest modulus.

    ``error`` is how far the rounding of floats in a user's function can move an entry.
    """

    vertices: Sequence[Array]
    error: float


def _generic_triangles(
    model: Model, rng: np.random.Generator
) -> tuple[list[Label], list[Triangle]]:
    """The first kind of generic label that the weights accept, and `_triangles` there."""
    first_error = None
    for labels in _generic_labels(model, rng):
        try:
            return labels, _triangles(model, labels, rng)
        except InputError as error:
            first_error = first_error or error
    raise InputError(
        f"the weights of {model!r} could not be evaluated at random numbers, nor at tuples of "
        f"them. If they need other labels, pass three or more as labels=. At first: {first_error}"
    ) from first_error


def _triangles(model: Model, labels: Sequence[Label], rng: np.random.Generator) -> list[Triangle]:
    """The weights for each three consecutive labels, in a cycle. No line crosses itself."""
    found: list[Triangle] = []
    for k in range(len(labels)):
        u, v, w = (labels[(k + step) % len(labels)] for step in range(3))
        values: Mapping[Any, int] = defaultdict(lambda: int(rng.integers(100, 1000)))
        tables, errors = zip(
            *(_vertex(model, x, y, values) for x, y in ((u, v), (u, w), (v, w))), strict=True
        )
        if len({table.shape for table in tables}) > 1:
            raise InputError(f"weights changes shape among the labels {u!r}, {v!r} and {w!r}")
        if all(map(all_exact, tables)):
            tables = tuple(elementwise(Fraction, convert(table, "exact")) for table in tables)
        else:
            tables = tuple(convert(table, "double") for table in tables)
            for table, (x, y) in zip(tables, ((u, v), (u, w), (v, w)), strict=True):
                check_finite(table[None, None], [x], [y])
        found.append(Triangle([x / (np.abs(x).max() or 1) for x in tables], max(errors)))
    return found


def _generic_labels(model: Model, rng: np.random.Generator) -> Iterator[list[Label]]:
    draws: list[Callable[[int], Array]] = [
        lambda n: rng.uniform(-1, 1, n) + 1j * rng.uniform(-1, 1, n),
        lambda n: rng.uniform(0.1, 1, n),  # for the functions of `math`
        lambda n: 2 + rng.choice(98, n, replace=False),  # to stand beside polynomials
    ]
    for width in [len(model.label_parts)] if model.label_parts else range(1, _MOST_PARTS + 1):
        for draw in draws:
            parts = draw(_DRAWS * width).reshape(_DRAWS, width).tolist()
            yield [tuple(label) if width > 1 else label[0] for label in parts]


def _vertex(
    model: Model, row: Label, column: Label, values: Mapping[Any, int]
) -> tuple[Array, float]:
    """One vertex and its error. A user's function runs in balls, as its doubles may cancel."""
    evaluations, lines = Evaluations(widened=True), ([row], [column])
    if has_users_function(model):
        with working_precision(ERROR_BITS):
            table = tabulate(model, *lines, BALLS, evaluations)
            if any(map(is_ball, table.flat)):
                balls = convert(table, "ball")
                check_finite(balls, *lines)
                size = max(abs(ball.mid()).mid() for ball in balls.flat) or 1
                error = max(float(ball.rad() / size) for ball in balls.flat)
                mids = elementwise(lambda x: 0 if x.contains(0) else x.mid() / size, balls[0, 0])
                return convert(mids, "double"), error
    table = tabulate(model, *lines, None, evaluations)
    if table.dtype == object:
        table = elementwise(lambda entry: _substituted(entry, values), table)
    check_finite(table, [row], [column])
    return np.asarray(table[0, 0]), 0.0


def _substituted(entry: Number, values: Mapping[Any, int]) -> Number:
    if not has_variables(entry):
        return entry
    if isinstance(entry, nmod_poly | nmod_mpoly):
        raise InputError("weights modulo a number have no residual: check them over the integers")
    if is_polynomial(entry):
        names = entry.context().names() if hasattr(entry, "context") else ["x"]
        return entry(*(values[name] for name in names))
    from sympy import Rational

    # Below 1, so that an exponential of the symbol does not drown the other weights.
    symbols = sorted(entry.free_symbols, key=str)
    return entry.subs({symbol: Rational(values[symbol], 1009) for symbol in symbols})
