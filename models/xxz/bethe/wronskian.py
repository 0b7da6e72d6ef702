"""The XXZ and XXX Bethe equations, as equations for the polynomial whose zeros are the roots.

Let z = e^(2x), or z = x/γ for XXX, and let a + mark the shift x → x + γ. With Q = ∏_i (z - z(v_i))
and A = ∏_k (z - z(w_k - γ)), the Bethe equations say that the residues of A / (Q Q⁺) at v_i and at
v_i - γ cancel. So there is a polynomial R of degree below n with::

    R Q⁺ - κ R⁺ Q = A  modulo Q Q⁺,      κ = e^((2n - M)γ) / twist, or 1 / twist for XXX

This is the quantum Wronskian relation with its polynomial part divided out. Unlike the Bethe
equations it stays regular at exact strings, and of the singular solutions it admits only those that
are limits of regular ones, and so belong to a state.

With that part put back it reads P Q⁺ - κ P⁺ Q = A. The M - n zeros of P are the roots of the same
state with every spin flipped, at the inverse twist. So n > M/2 is solved through M - n.
"""

from __future__ import annotations

import math
from copy import copy
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx

from models.algebra.arithmetic import midpoints, simple_zeros
from models.bethe.enclose import converge
from models.bethe.family import Equations
from tn.numbers import Array, Number, convert, to_ball

# The first μ. It is neither real nor imaginary, like no twist at which solutions meet.
DETOUR = 0.11 + 0.27j
# Steps are in -log μ, in which roots that leave for infinity move evenly.
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.05, 1e-3, 4.0
_MAX_STEPS = 800
_POINTS = 5
# The Newton steps that a step aims at, and that it may take.
_AIM, _MAX_CORRECTIONS = 6.5, 8


class Wronskian:
    """The relation at the working precision. The unknowns are n coefficients of Q, then of R.

    Attributes
    ----------
    flipped : bool
        Whether the equations have more than M/2 roots, which are then the zeros of P.
    n, twist
        The degree of Q, and the twist of the equations that its zeros solve.
    """

    def __init__(self, equations: Equations, gamma: Number, w: Array) -> None:
        self.rational, self.flipped = equations.period is None, 2 * equations.n > len(w)
        self.n, self.twist = equations.n, to_ball(equations.twist)
        if self.flipped:
            self.n, self.twist = len(w) - self.n, 1 / self.twist
        self.gamma, w = to_ball(gamma), convert(w, "ball")
        self.centre = acb(complex(w.mean() - self.gamma / 2))
        self.step = acb_poly([1, 1] if self.rational else [0, (2 * self.gamma).exp()])
        self.kappa = acb(1) if self.rational else ((2 * self.n - len(w)) * self.gamma).exp()
        self.kappa /= self.twist
        self.a = acb_poly.from_roots([self.variable(x - self.gamma) for x in w])
        self.powers = [(acb_poly([0, 1]) ** k, self.step**k) for k in range(self.n)]

    def twisted_by(self, mu: Any) -> Wronskian:
        """The relation with the twist of Q multiplied by e^μ."""
        other = copy(self)
        other.twist, other.kappa = self.twist * mu.exp(), self.kappa / mu.exp()
        return other

    def variable(self, x: Any) -> Any:
        """z(x), measured from the middle of the chain."""
        return (x - self.centre) / self.gamma if self.rational else (2 * (x - self.centre)).exp()

    def mismatch(self, unknowns: Array) -> Array:
        q, q_up, r, r_up = self._polynomials(unknowns)
        return np.array(self._coefficients(r * q_up - self.kappa * r_up * q - self.a % (q * q_up)))

    def jacobian(self, unknowns: Array) -> Array:
        q, q_up, r, r_up = self._polynomials(unknowns)
        modulus = q * q_up
        quotient = self.a // modulus % modulus
        plain, shifted = quotient * q_up - self.kappa * r_up, quotient * q + r
        by_q = [(plain * z + shifted * z_up) % modulus for z, z_up in self.powers]
        return np.array([self._coefficients(p) for p in (*by_q, *self._by_r(q, q_up))]).T

    def complete(self, coefficients: Array) -> Array:
        """The unknowns, from the lower coefficients of an approximate Q."""
        q, q_up, _, _ = self._polynomials(coefficients)
        columns = [*self._by_r(q, q_up), -(self.a % (q * q_up))]
        rows = np.array([self._coefficients(p) for p in columns]).T
        # The coefficients of Q Q⁺ differ in size as widely as those of these equations.
        sizes = np.array(_envelope(q * q_up)[:-1])
        return np.concatenate([coefficients, least_squares(rows / sizes[:, None])])

    def string_gap(self, unknowns: Array) -> float:
        """The least distance of two zeros of Q from differing by γ, in units of that step."""
        zeros = simple_zeros(acb_poly([*unknowns[: self.n], 1])) or []
        gaps = (abs((self.step(z) - other) / (self.step(z) - z)) for z in zeros for other in zeros)
        return min(map(float, gaps), default=math.inf)

    def has_finite_roots(self, unknowns: Array) -> bool:
        polynomial = self._root_polynomial(unknowns)
        finite = all(c.is_finite() for c in polynomial.coeffs())
        return finite and (self.rational or not polynomial[0].contains(0))

    def roots(self, unknowns: Array) -> Array | None:
        """The roots as rapidities, in order. None if some coincide or are infinite."""
        polynomial = self._root_polynomial(unknowns)
        if (zeros := simple_zeros(polynomial)) is None:
            return None
        zeros = [_narrowed(polynomial, z) for z in zeros]
        if not self.rational and any(z.contains(0) for z in zeros):
            return None
        roots = sorted(map(self._rapidity, zeros), key=self._position)
        return np.array(roots)

    def dual_start(self, roots: Array) -> Array:
        """The zeros of P in doubles, from the regular zeros of Q. Fewer if some are lost."""
        zeros = [self.variable(root) for root in roots]
        q = acb_poly.from_roots(zeros)
        r = acb_poly.interpolate(zeros, [self.a(z) / q(self.step(z)) for z in zeros])
        p = self._dual(midpoints(np.array([*q.coeffs()[:-1], *(r[k] for k in range(self.n))])))
        if not all(c.is_finite() for c in p.coeffs()):
            return np.empty(0)
        duals = simple_zeros(acb_poly([c.mid() for c in p.coeffs()])) or []
        return np.array([complex(self._rapidity(z.mid())) for z in duals if not z.contains(0)])

    def _root_polynomial(self, unknowns: Array) -> Any:
        return self._dual(unknowns) if self.flipped else acb_poly([*unknowns[: self.n], 1])

    def _dual(self, unknowns: Array) -> Any:
        """P = R + f Q, where f - κ f⁺ = A // (Q Q⁺). Not finite if that does not determine f."""
        q, q_up, r, _ = self._polynomials(unknowns)
        rest, f = self.a // (q * q_up), acb_poly([])
        for k in reversed(range(rest.degree() + 1)):
            power = acb_poly([0] * k + [1])
            image = power - self.kappa * self.step**k
            coefficient = rest[k] / image[k]
            f, rest = f + coefficient * power, rest - coefficient * image
        return r + f * q

    def _rapidity(self, z: Any) -> Any:
        if self.rational:
            return self.centre + z * self.gamma
        # A ball on the branch cut would have a wide logarithm.
        logarithm = z.log() if z.real.mid() > 0 else (-z).log() + acb(0, arb.pi())
        x = self.centre + logarithm / 2
        return x - acb(0, arb.pi()) * math.ceil(float(x.imag) / math.pi - 0.5 - 1e-12)

    def _position(self, x: Any) -> tuple[float, float]:
        position = complex(x / abs(self.gamma))
        return round(position.real, 12), position.imag

    def _polynomials(self, unknowns: Array) -> tuple[Any, Any, Any, Any]:
        q, r = acb_poly([*unknowns[: self.n], 1]), acb_poly(list(unknowns[self.n :]))
        return q, q(self.step), r, r(self.step)

    def _by_r(self, q: Any, q_up: Any) -> list[Any]:
        return [z * q_up - self.kappa * z_up * q for z, z_up in self.powers]

    def _coefficients(self, polynomial: Any) -> list[Any]:
        return [polynomial[k] for k in range(2 * self.n)]


def _narrowed(polynomial: Any, zero: Any) -> Any:
    """The ball of a zero after an interval Newton step, which narrows as the precision rises.

    flint's own radii fall only in jumps, and so can look as if more precision did not help.
    """
    image = zero.mid() - polynomial(zero.mid()) / polynomial.derivative()(zero)
    return image if image.is_finite() and image.rad() < zero.rad() else zero


def least_squares(rows: Array) -> Array:
    """The c that makes ``rows @ [*c, 1]`` smallest, or NaN. The working precision must be ample."""
    matrix = acb_mat(rows.tolist()).mid()
    normal = np.array((matrix.conjugate().transpose() * matrix).tolist())
    left, right = acb_mat(normal[:-1, :-1].tolist()), acb_mat(normal[:-1, -1:].tolist())
    return midpoints(-np.array(left.solve(right, nonstop=True, algorithm="approx").entries()))


def _envelope(polynomial: Any) -> list[Any]:
    """The sizes of the coefficients, with those that are small by cancellation raised."""
    sizes = [c.abs_upper() for c in polynomial.coeffs()]
    for _ in sizes:
        for k in range(1, len(sizes) - 1):
            sizes[k] = max(sizes[k], (sizes[k - 1] * sizes[k + 1]).sqrt().mid())
    return sizes


def follow_detour(system: Wronskian, start: Array, nearest: float) -> Array | None:
    """Follow a solution from the twist times e^μ at μ = `DETOUR` to |μ| ≈ ``nearest``.

    Near a special twist or γ, doubles cannot tell some states apart, by their eigenvalues or by
    their roots. At the generic twist they can, and the relation stays regular as μ shrinks.
    Returns None if the path is lost.
    """
    path: list[tuple[float, Array]] = []
    t, step, guess = 0.0, _FIRST_STEP, start
    for _ in range(_MAX_STEPS):
        twisted = system.twisted_by(acb(DETOUR) * arb(-t).exp())
        # To many digits, as zeros of Q that crowd together differ only in the last ones.
        x, corrections = converge(twisted, guess, ctx.prec // 12, _MAX_CORRECTIONS)
        if corrections <= _MAX_CORRECTIONS:
            if t > -math.log(nearest):
                return x
            path = [*path[1 - _POINTS :], (t, x)]
            step = min(step * min(1.3 ** (_AIM - corrections), 2), _LONGEST_STEP)
        elif not path or (step := step / 2) < _SHORTEST_STEP:
            break
        t = path[-1][0] + step
        guess = _extrapolate(path, t)
    return None


def _extrapolate(path: list[tuple[float, Array]], t: float) -> Array:
    """Lagrange's formula. Its weights are balls, as doubles would not sum to 1."""
    terms = [
        x * math.prod((arb(t) - other) / (arb(own) - other) for other, _ in path if other != own)
        for own, x in path
    ]
    return midpoints(np.sum(terms, axis=0))
