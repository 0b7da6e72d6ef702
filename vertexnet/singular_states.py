"""The eigenvector of a singular solution, by the limit of Nepomechie and Wang [Nepomechie2013].

The pair v_1 = w, v_2 = w - γ makes both sides of its Bethe equations vanish, and the Bethe vector
too. Move it to v_1 = w + ε + δ and v_2 = w - γ + ε. To leading order each of the two equations then
fixes δ, which is of order ε^m if m columns have the label w. The solution is physical if they give
the same δ, and the Bethe vector over ε^m then tends to an eigenvector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from contractions.engines.widening import as_doubles
from contractions.operators.states import state_in_balls
from models.algebra.arithmetic import largest_modulus
from models.bethe.true_roots import SingularSolution, singular_solution
from tn.errors import BetheError
from tn.numbers import UNIT_ROUNDOFF, Array, to_ball, working_precision
from tn.numbers.arithmetic import to_doubles
from tn.numbers.systems.balls import BALLS
from tn.weights.labels import Label
from tn.weights.model import Model
from tn.weights.tabulate import tabulate

# ε is 2 to the minus each of these in turn, until two vectors agree to a double's last bit.
_EPSILON_BITS = (80, 120, 240, 480)
_GUARD_BITS = 128


def regularised_vector(model: Model, roots: Any, w: Sequence[Label], dual: bool) -> Array:
    """The limit in doubles. Raises `BetheError` if it is no eigenvector, or is not known."""
    with working_precision(2 * _GUARD_BITS):
        solution = singular_solution(model, roots, w)
        order = _order_if_physical(solution)
    previous = None
    for bits in _EPSILON_BITS:
        with working_precision((order + 3) * bits + _GUARD_BITS):
            solution = singular_solution(model, roots, w)
            epsilon = arb(2) ** -bits * solution.equations.scale
            weights = tabulate(model, _moved(solution, epsilon), tuple(w), BALLS)
            vector = BALLS.convert(state_in_balls(BALLS.convert(weights), dual)) / epsilon**order
            size = max(abs(x.mid()).mid() for x in vector)
            if previous is not None and largest_modulus(vector - previous) < UNIT_ROUNDOFF * size:
                # An amplitude whose limit is 0 is a power of ε, which a double may not hold.
                kept = [x.mid() * int(abs(x.mid()) > UNIT_ROUNDOFF**2 * size) for x in vector]
                value = to_doubles(np.array(kept), False).number
                return as_doubles(value, "the regularised vector", "use fewer sites")
        previous = vector
    raise BetheError(
        "the roots are singular, and their regularised Bethe vector has no limit but zero. A small "
        'twist, such as "exp(0.001i)", gives the state regular roots'
    )


def _order_if_physical(solution: SingularSolution) -> int:
    """The power m, if the equations of the pair agree: if their product holds without its zeros."""
    equations, pair = solution.equations, [solution.upper, solution.lower]
    left, right = (equations.bracket(x[pair]) for x in equations.arguments(solution.roots))
    M = equations.columns
    # [v_2 - w_k + γ] cancels [v_1 - w_k], and the factors within the pair cancel each other.
    order = sum(factor.contains(0) for factor in right[0, :M])
    others = [M + j for j in solution.others]
    first = left[0, :M].prod() * left[:, others].prod()
    second = right[1, :M].prod() * right[:, others].prod() * to_ball(equations.twist) ** 2
    # A root that is a period away from its place turns the sign of each of its brackets.
    upper, lower = solution.roots[pair]
    shift = equations.arguments(solution.roots)[0][solution.upper, M + solution.lower]
    sign = equations.slope(np.array([shift], dtype=object))[0] ** M
    if first.contains(0) or not (sign * first).overlaps(second):
        raise BetheError(
            f"the roots are singular and not physical on these columns: the equations of "
            f"v[{pair[0]}] = {complex(upper):.6g} and v[{pair[1]}] = {complex(lower):.6g} cannot "
            "both hold as the pair is approached, so no eigenvector belongs to them"
        )
    return int(order)


def _moved(solution: SingularSolution, epsilon: Any) -> tuple[Label, ...]:
    """The roots with the pair moved by ε, and parted by the δ that solves the first's equation."""
    equations, upper, x = solution.equations, solution.upper, solution.roots.copy()
    x[[upper, solution.lower]] += epsilon
    left, right = (side[upper] for side in equations.arguments(x))
    vanishing = equations.columns + solution.lower
    factors = equations.bracket(left)
    factors[vanishing] = equations.slope(left)[vanishing]
    twisted = to_ball(equations.twist) * equations.bracket(right).prod()
    x[upper] += twisted / (equations.sign * factors.prod())
    return tuple(x)
