"""Limits of the closed formulas, in a coordinate in which products of brackets are polynomials.

The closed formulas divide by brackets that cancel against their numerators. On polynomials that
division can be done once and for all, which leaves nothing to divide by when parameters coincide.
No coincidence has to be detected, so the outcome is a true enclosure however close they are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from flint import acb_poly, fmpq, fmpq_poly

from models.algebra.arithmetic import any_vanishes, det, product

Ball: TypeAlias = Any
Balls: TypeAlias = Sequence[Ball]
Polynomial: TypeAlias = Any
Bracket: TypeAlias = Callable[[Ball], Ball]


class Coordinate:
    """The coordinate t(z) = [z - origin] / ([pole - z] [pole - origin]).

    For [x] = sinh x and for [x] = x alike, with the scale s(z) = [pole - z]::

        [z - z'] = s(z) s(z') (t(z) - t(z'))

    So a product of d brackets [z - a] is s(z)^d times a polynomial in t(z).

    Parameters
    ----------
    points
        Where t must be finite. The origin is put at the first, and the pole clear of them all.
        They are balls, or all ``fmpq`` for exact polynomials.
    """

    def __init__(self, bracket: Bracket, points: Balls) -> None:
        self._bracket = bracket
        exact = isinstance(points[0], fmpq)
        self.polynomial: Callable[[Any], Polynomial] = fmpq_poly if exact else acb_poly
        self._origin = points[0] if exact else points[0].mid()
        # |[x]| ≥ |Re x|, so each point rules out at most one of these.
        poles = [self._origin + step + fmpq(1, 2) for step in range(len(points) + 1)]
        clear = (o for o in poles if not any(4 * abs(bracket(o - z)) < 1 for z in points))
        self.pole = next(clear, poles[-1])
        self._unit = bracket(self.pole - self._origin)

    def scale(self, z: Ball) -> Ball:
        """s(z)."""
        return self._bracket(self.pole - z)

    def __call__(self, z: Ball) -> Ball:
        """t(z)."""
        return self._bracket(z - self._origin) / (self.scale(z) * self._unit)

    def factor(self, a: Ball) -> Polynomial:
        """[z - a] / s(z), as a polynomial in t(z)."""
        return self.polynomial([-self._bracket(a - self._origin) / self._unit, self.scale(a)])

    def factors(self, zeros: Iterable[Ball]) -> Polynomial:
        """The product of `factor` over ``zeros``."""
        return self.polynomial(product(map(self.factor, zeros)))

    def nodal(self, points: Iterable[Ball]) -> Polynomial:
        """The monic polynomial ∏ (t - t(z)) over ``points``."""
        return self.polynomial(product(self.polynomial([-self(z), 1]) for z in points))


def remainder(polynomial: Polynomial, nodal: Polynomial) -> list[Ball]:
    """The coefficients of ``polynomial`` modulo ``nodal``.

    They are the rows that take the limit of an alternant. If ``nodal`` has the zeros t_j::

        det(P_i(t_j)) / ∏_{j<k} (t_k - t_j) = det(remainder(P_i, nodal))
    """
    coefficients = (type(nodal)(polynomial) % nodal).coeffs()
    return [*coefficients, *[fmpq(0)] * (nodal.degree() - len(coefficients))]


def bracket_quotient(
    bracket: Bracket, x: Ball, terms: Sequence[tuple[Ball, Balls]], roots: Balls
) -> Ball:
    """Σ c ∏ [x - zero] / ∏ [x - root] over ``terms`` of (c, zeros), also where x is a root.

    The terms have equally many zeros, and their sum must vanish at every root.
    """
    denominator = [bracket(x - root) for root in roots]
    if not any_vanishes(denominator):
        total = sum(c * product(bracket(x - z) for z in zeros) for c, zeros in terms)
        return total / product(denominator)
    t = Coordinate(bracket, [x, *roots])
    quotient = sum(c * t.factors(zeros) for c, zeros in terms) // t.factors(roots)
    return t.scale(x) ** (len(terms[0][1]) - len(roots)) * quotient(t(x))


def izergin_limit(bracket: Bracket, gamma: Ball, v: Balls, w: Balls, zeros: Balls = ()) -> Ball:
    """Izergin's determinant over ∏_j ∏ [w_j - zero], where any v and any w may coincide.

    Let a_k = [v_k - w + γ] / s(v_k) and b_k = [v_k - w] / s(v_k). Both are linear in t(v_k), with
    slopes a' and b'. Dividing by ∏ [v_i - v_j] turns row i into the divided difference of 1/(ab)
    over v_1..v_i, times ∏_k a_k b_k. By Leibniz's rule that is, up to sign, the polynomial::

        P_i ∏_{k>i} a_k b_k,   P_i = P_{i-1} b' a_i + ∏_{k<i} a' b_k,   P_0 = 0

    `remainder` then divides by ∏ [w_j - w_i]. Every row must vanish at the ``zeros``.
    """
    t = Coordinate(bracket, [*w, *v])
    a = [t.factor(vk + gamma) * (1 / t.scale(vk)) for vk in v]
    b = [t.factor(vk) * (1 / t.scale(vk)) for vk in v]
    a_slope, b_slope = t.factor(t.pole + gamma), -1

    heads, head, term = [], t.polynomial(0), t.polynomial(1)
    for ak, bk in zip(a, b, strict=True):
        head, term = head * b_slope * ak + term, term * a_slope * bk
        heads.append(head)
    nodal, common = t.nodal(w), t.factors(zeros)
    rows, tail = [], t.polynomial(1)
    for head, ak, bk in zip(heads[::-1], a[::-1], b[::-1], strict=True):
        rows.append(remainder(head * tail // common if zeros else head * tail, nodal))
        tail *= ak * bk
    N = len(v)
    scale = product(map(t.scale, v)) ** (N - 1) * product(map(t.scale, w)) ** (N - 1 - len(zeros))
    return bracket(gamma) ** N * scale * det(rows[::-1])
