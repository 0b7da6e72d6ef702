"""The exact solution that a `BetheRoots` stands for, at any precision, singular or not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations, product
from typing import Any

import numpy as np
from flint import arb, ctx

from models.algebra.arithmetic import largest_modulus
from models.bethe.enclose import isolate
from models.bethe.family import Equations, family_of
from models.bethe.roots import BetheRoots
from models.bethe.solve import refine_roots
from tn.errors import BetheError
from tn.numbers import Array, convert, to_ball, working_precision
from tn.weights.labels import Label, label_array
from tn.weights.model import Model

# Precisions are rounded up to a multiple of this, so that nearby ones share a proof.
_BITS_STEP = 64
# How far rounding may have moved a root, relative to the labels and the scale of the equations.
_ROUNDING = 1e-14


class _Request:
    """The key of a cache. Roots are immutable, and their balls have no hash, so identity serves."""

    def __init__(self, model: Model, roots: BetheRoots, w: Sequence[Label]) -> None:
        self.parts = model, roots, w

    def __hash__(self) -> int:
        return hash(tuple(map(id, self.parts)))

    def __eq__(self, other: Any) -> bool:
        return all(x is y for x, y in zip(self.parts, other.parts, strict=True))


def true_roots(model: Model, roots: BetheRoots, columns: Sequence[Label]) -> Sequence[Label]:
    """Balls at the working precision. ``columns`` serve for old pickles, which hold no ``w``."""
    request = _Request(model, roots, roots.w or columns)
    try:
        return _enclosed(request, -(-ctx.prec // _BITS_STEP) * _BITS_STEP)
    except BetheError:
        if roots._model is None:  # an old pickle, which may solve other equations than these
            return tuple(roots)
        raise


@lru_cache(maxsize=64)
def _enclosed(request: _Request, bits: int) -> tuple[Label, ...]:
    model, roots, w = request.parts
    with working_precision(bits):
        if roots.singular:
            return tuple(singular_solution(model, roots, w).roots)
        return tuple(refine_roots(model, roots, w))


@dataclass(frozen=True)
class SingularSolution:
    """Balls, of which ``roots[upper]`` is a column's label and ``roots[lower]`` is γ less.

    As a `System`, it is the equations of the other roots, which are regular.
    """

    equations: Equations
    roots: Array
    upper: int
    lower: int

    @property
    def others(self) -> list[int]:
        return [j for j in range(len(self.roots)) if j not in (self.upper, self.lower)]

    def with_others(self, x: Array) -> Array:
        roots = self.roots.copy()
        roots[self.others] = x
        return roots

    def mismatch(self, x: Array) -> Array:
        return self.equations.mismatch(self.with_others(x))[self.others]

    def jacobian(self, x: Array) -> Array:
        return self.equations.jacobian(self.with_others(x))[np.ix_(self.others, self.others)]


def singular_solution(model: Model, roots: BetheRoots, w: Sequence[Label]) -> SingularSolution:
    """Enclose a solution whose only singularity is one pair w_k, w_k - γ, or say why it is not."""
    family, columns = family_of(model), label_array(w, model.label_parts, "w")
    crossing = family.crossing() if family else None
    equations = family.equations(columns, len(roots), roots.twist) if family else None
    if crossing is None or equations is None:
        raise _unknown(f"no limit is known for the singular roots of {model!r}")
    gamma, labels = to_ball(crossing[0]), convert(columns[0], "ball")
    given = convert(label_array(roots, model.label_parts, "v")[0], "ball")
    slack = _ROUNDING * (equations.scale + float(largest_modulus([*given, *labels])))

    def is_zero(ball: Any) -> bool:
        return bool(abs(equations.reduce(complex(ball))) < slack)

    def placed(root: Any, point: Any) -> Any:
        """The point, moved by whole periods to where the root is."""
        turns = round((complex(root - point) / equations.period).real) if equations.period else 0
        return point + turns * to_ball(1j) * arb.pi()

    for (upper, lower), label in product(permutations(range(len(given)), 2), labels):
        if is_zero(given[upper] - label) and is_zero(given[lower] - label + gamma):
            break
    else:
        raise _unknown("they hold no pair w, w - γ, the one singularity with a known limit")
    x = given.copy()
    x[upper], x[lower] = placed(x[upper], label), placed(x[lower], label - gamma)
    solution = SingularSolution(equations, x, upper, lower)
    if not solution.others:
        return solution
    with working_precision(2 * ctx.prec):
        others = isolate(solution, start := x[solution.others])
    if others is not None and all(map(is_zero, others - start)):
        x = solution.with_others(others)
        factors = (equations.bracket(side[solution.others]) for side in equations.arguments(x))
        if not any(factor.contains(0) for side in factors for factor in side.flat):
            return SingularSolution(equations, x, upper, lower)
    raise _unknown(
        "the roots beside the pair w, w - γ are singular too, as in an exact string of three or "
        "more, or do not solve their equations"
    )


def _unknown(reason: str) -> BetheError:
    return BetheError(
        f'the roots are singular, and {reason}. A small twist, such as "exp(0.001i)", gives the '
        "state regular roots"
    )
