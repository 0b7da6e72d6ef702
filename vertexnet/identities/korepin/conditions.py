"""The four conditions that determine Z_N, and the four that determine S_n, in the paper's order.

They are its Lemmas 6 and 9 for XXZ and XXX, and 12 and 14 for Felderhof's model, whose labels are
(u, p), (v, q) and (w, r). Statements count from 1, as the paper does, and Ñ = N - n.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from numpy import sinh

from models import XXZ, Felderhof
from models.algebra.arithmetic import product
from models.felderhof.formulas import line_factor
from tn.numbers import to_ball
from tn.weights.model import Model
from vertexnet.identities.case import balls, crossing_of
from vertexnet.identities.korepin.trial import Claims, Condition, KorepinTrial
from vertexnet.identities.registry import Claim

CONDITIONS: list[Condition] = []


def condition(
    family: type[Model], on: str, name: str, statement: str
) -> Callable[[Claims], Claims]:
    """Add the decorated function to the conditions."""

    def register(claims: Claims) -> Claims:
        CONDITIONS.append(Condition(family, on, name, statement, claims))
        return claims

    return register


def _symbols(trial: KorepinTrial) -> tuple[Any, Any, list[Any], list[Any]]:
    """[x], γ, v and w."""
    gamma, bracket = crossing_of(trial.model)
    return bracket, to_ball(gamma), balls(trial.v), balls(trial.w)


@condition(XXZ, "z", "symmetry", "Z_N is symmetric in w_1..w_N")
def xxz_z_symmetry(trial: KorepinTrial) -> Iterator[Claim]:
    return trial.is_symmetric(0, fixed=0)


@condition(Felderhof, "z", "degree", "Z_N is a polynomial of degree N-1 in v_N")
@condition(XXZ, "z", "degree", "Z_N is a polynomial of degree N-1 in v_N")
def z_degree(trial: KorepinTrial) -> Iterator[Claim]:
    return trial.has_degree(trial.z_in_last_v(), len(trial.v) - 1)


@condition(Felderhof, "z", "zeros", "Z_N is zero at v_N = v_j+q_j+q_N for j < N")
def felderhof_z_zeros(trial: KorepinTrial) -> Iterator[Claim]:
    *others, (_, q) = balls(trial.v)
    for vj, qj in others:
        yield from trial.takes_value(trial.z_in_last_v(), vj + qj + q, 0)


@condition(XXZ, "z", "recursion", "Z_N(v_N = w_N-γ) = [γ] ∏_{i<N} [v_i-w_N] [w_N-w_i-γ] Z_{N-1}")
def xxz_z_recursion(trial: KorepinTrial) -> Iterator[Claim]:
    bracket, gamma, v, w = _symbols(trial)
    factor = bracket(gamma) * product(
        bracket(vi - w[-1]) * bracket(w[-1] - wi - gamma)
        for vi, wi in zip(v[:-1], w[:-1], strict=True)
    )
    smaller = trial.candidate([], trial.v[:-1], trial.w[:-1])
    return trial.takes_value(trial.z_in_last_v(), w[-1] - gamma, factor * smaller)


@condition(
    Felderhof,
    "z",
    "recursion",
    "Z_N(v_N = w_N+q_N+r_N) = √[2q_N] √[2r_N] ∏_{j<N} [w_N-w_j+r_j+r_N] [v_j-w_N+q_j-r_N] Z_{N-1}",
)
def felderhof_z_recursion(trial: KorepinTrial) -> Iterator[Claim]:
    (*rows, (_, q)), (*columns, (w, r)) = balls(trial.v), balls(trial.w)
    factor = (
        line_factor(q)
        * line_factor(r)
        * product(sinh(w - wj + rj + r) for wj, rj in columns)
        * product(sinh(vj - w + qj - r) for vj, qj in rows)
    )
    smaller = trial.candidate([], trial.v[:-1], trial.w[:-1])
    return trial.takes_value(trial.z_in_last_v(), w + q + r, factor * smaller)


@condition(XXZ, "z", "initial", "Z_1 = [γ]")
def xxz_z_initial(trial: KorepinTrial) -> Iterator[Claim]:
    bracket, gamma, _, _ = _symbols(trial)
    yield trial.candidate([], trial.v[:1], trial.w[:1]), bracket(gamma)


@condition(Felderhof, "z", "initial", "Z_1 = √[2q_1] √[2r_1]")
def felderhof_z_initial(trial: KorepinTrial) -> Iterator[Claim]:
    (_, q), (_, r) = balls([trial.v[0], trial.w[0]])
    yield trial.candidate([], trial.v[:1], trial.w[:1]), line_factor(q) * line_factor(r)


@condition(Felderhof, "s", "symmetry", "S_n is symmetric in the pairs (w_j,r_j) with j > Ñ")
@condition(XXZ, "s", "symmetry", "S_n is symmetric in w_{Ñ+1}..w_M")
def s_symmetry(trial: KorepinTrial) -> Iterator[Claim]:
    for n in trial.orders:
        yield from trial.is_symmetric(n, fixed=len(trial.v) - n)


@condition(XXZ, "s", "degree", "S_n is a polynomial of degree M-1 in u_n, zero at w_i-γ for i ≤ Ñ")
def xxz_s_degree(trial: KorepinTrial) -> Iterator[Claim]:
    _, gamma, v, w = _symbols(trial)
    for n in trial.orders:
        s_n = trial.s_in_last_u(n)
        yield from trial.has_degree(s_n, len(w) - 1)
        for wi in w[: len(v) - n]:
            yield from trial.takes_value(s_n, wi - gamma, 0)


@condition(
    Felderhof,
    "s",
    "degree",
    "S_n is a polynomial of degree M-1 in u_n, zero at p_n+w_j+r_j for j ≤ Ñ",
)
def felderhof_s_degree(trial: KorepinTrial) -> Iterator[Claim]:
    up, wr = balls(trial.u), balls(trial.w)
    for n in trial.orders:
        s_n, (_, p) = trial.s_in_last_u(n), up[n - 1]
        yield from trial.has_degree(s_n, len(wr) - 1)
        for wj, rj in wr[: len(trial.v) - n]:
            yield from trial.takes_value(s_n, p + wj + rj, 0)


@condition(XXZ, "s", "recursion", "S_n(u_n = w_{Ñ+1}) = ∏_i [w_{Ñ+1}-w_i+γ] S_{n-1}")
def xxz_s_recursion(trial: KorepinTrial) -> Iterator[Claim]:
    bracket, gamma, v, w = _symbols(trial)
    for n in trial.orders:
        point = w[len(v) - n]
        factor = product(bracket(point - wi + gamma) for wi in w)
        smaller = trial.candidate(trial.u[: n - 1], trial.v, trial.w)
        yield from trial.takes_value(trial.s_in_last_u(n), point, factor * smaller)


@condition(
    Felderhof,
    "s",
    "recursion",
    "S_n(u_n = w_k+r_k-p_n) = √[2p_n] √[2r_k] ∏_{j<k} [w_j-w_k+r_j-r_k+2p_n] "
    "∏_{j>k} [w_k-w_j+r_j+r_k] S_{n-1}, with k = Ñ+1",
)
def felderhof_s_recursion(trial: KorepinTrial) -> Iterator[Claim]:
    up, wr = balls(trial.u), balls(trial.w)
    for n in trial.orders:
        k = len(trial.v) - n
        (_, p), (w, r) = up[n - 1], wr[k]
        factor = (
            line_factor(p)
            * line_factor(r)
            * product(sinh(wj - w + rj - r + 2 * p) for wj, rj in wr[:k])
            * product(sinh(w - wj + rj + r) for wj, rj in wr[k + 1 :])
        )
        smaller = trial.candidate(trial.u[: n - 1], trial.v, trial.w)
        yield from trial.takes_value(trial.s_in_last_u(n), w + r - p, factor * smaller)


@condition(XXZ, "s", "initial", "S_0 = ∏_i ∏_{j>N} [v_i-w_j] Z_N")
def xxz_s_initial(trial: KorepinTrial) -> Iterator[Claim]:
    bracket, _, v, w = _symbols(trial)
    z = trial.partition_function([], trial.v, trial.w[: len(v)])
    frozen = product(bracket(vi - wj) for vi in v for wj in w[len(v) :])
    yield trial.candidate([], trial.v, trial.w), frozen * z


@condition(Felderhof, "s", "initial", "S_0 = ∏_j ∏_{k>N} [v_j-w_k+q_j-r_k] Z_N")
def felderhof_s_initial(trial: KorepinTrial) -> Iterator[Claim]:
    vq, wr = balls(trial.v), balls(trial.w)
    z = trial.partition_function([], trial.v, trial.w[: len(vq)])
    frozen = product(sinh(v - w + q - r) for v, q in vq for w, r in wr[len(vq) :])
    yield trial.candidate([], trial.v, trial.w), frozen * z
