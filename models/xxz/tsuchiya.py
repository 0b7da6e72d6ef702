"""Tsuchiya's determinant for the reflecting wall, on balls or exactly on ``fmpq``."""

from __future__ import annotations

from itertools import combinations

from flint import acb_poly, fmpq, fmpq_poly

from models.algebra.arithmetic import all_but_one, any_vanishes, det, product
from models.algebra.limits import Ball, Balls, Bracket, remainder


def tsuchiya(bracket: Bracket, gamma: Ball, zeta: Ball, v: Balls, w: Balls) -> Ball:
    """The partition function of ``reflecting_wall(v, w, zeta)``::

            ∏_i [γ] [2v_i + γ] [ζ - w_i + γ/2]  det(∏_{k≠i} φ(v_k, w_j))
        Z = -------------------------------------------------------------
            ∏_{i<j} [v_i - v_j] [v_i + v_j] [w_j - w_i] [w_j + w_i - γ]

        φ(v, w) = [v - w + γ] [v - w] [v + w - γ] [v + w]

    References
    ----------
    [Hietala2022] describes it, and credits it to Tsuchiya.
    """
    denominator = [bracket(x) for vi, vj in combinations(v, 2) for x in (vi - vj, vi + vj)]
    denominator += [bracket(x) for wi, wj in combinations(w, 2) for x in (wj - wi, wj + wi - gamma)]
    prefactor = wall_factor(bracket, gamma, zeta, v, w)
    if any_vanishes(denominator):
        return prefactor * quotient_limit(bracket, gamma, v, w)

    def phi(vk: Ball, wj: Ball) -> Ball:
        return product(map(bracket, (vk - wj + gamma, vk - wj, vk + wj - gamma, vk + wj)))

    columns = [all_but_one([phi(vk, wj) for vk in v]) for wj in w]
    return prefactor * det(columns) / product(denominator)


def wall_factor(bracket: Bracket, gamma: Ball, zeta: Ball, v: Balls, w: Balls) -> Ball:
    """∏_i [γ] [2v_i + γ] [ζ - w_i + γ/2]."""
    return product(
        bracket(gamma) * bracket(2 * vi + gamma) * bracket(zeta - wi + gamma / 2)
        for vi, wi in zip(v, w, strict=True)
    )


def quotient_limit(bracket: Bracket, gamma: Ball, v: Balls, w: Balls) -> Ball:
    """The determinant of `tsuchiya` over its denominator, which may vanish in any way.

    Since [a - b] [a + b] = [a]² - [b]², the denominator is the Vandermonde products of X = [v]²
    and Y = [w - γ/2]². With h = [γ/2]², and κ = 2 cosh γ for [x] = sinh x or 2 for [x] = x::

        φ = X² - (2h + κY) X + (Y - h)²

    Dividing by the first product turns row i into the divided difference of 1/φ over X_1..X_i,
    times ∏_k φ_k. By Leibniz's rule for φ · 1/φ = 1 that is, up to sign, the polynomial in Y::

        P_i ∏_{k>i} φ_k,   P_i = (X_{i-1} + X_i - 2h - κY) P_{i-1} - φ_{i-1} P_{i-2}

    from P_0 = 0 and P_1 = 1. `remainder` then divides by the second.
    """
    polynomial = fmpq_poly if isinstance(gamma, fmpq) else acb_poly
    half, one = gamma / 2, type(gamma)(1)
    h, X = bracket(half) ** 2, [bracket(vi) ** 2 for vi in v]
    kappa = (bracket(one + gamma) + bracket(one - gamma)) / bracket(one)
    phi = [polynomial([(x - h) * (x - h), -2 * h - kappa * x, 1]) for x in X]

    heads = [polynomial(0), polynomial(1)]
    for i in range(1, len(v)):
        slope = polynomial([X[i - 1] + X[i] - 2 * h, -kappa])
        heads.append(slope * heads[-1] - phi[i - 1] * heads[-2])
    nodal = product(polynomial([-(bracket(wj - half) ** 2), 1]) for wj in w)
    rows, tail = [], polynomial(1)
    for head, factor in zip(heads[:0:-1], phi[::-1], strict=True):
        rows.append(remainder(head * tail, nodal))
        tail *= factor
    return det(rows[::-1])
