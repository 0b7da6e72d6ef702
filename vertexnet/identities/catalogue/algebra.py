"""The R-matrix and what follows from it.

First come its own identities. Then come the relations between A, B, C and D, which are applied to
random vectors. Last, crossing turns a lattice by a quarter, so that its columns become rows.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from models import XXZ, Felderhof
from tn.lattice.description import Lattice, domain_wall, scalar_product
from tn.numbers import Array, to_ball, to_double, working_precision
from tn.weights.model import Model, triple_products, yang_baxter_sides
from vertexnet.identities.case import Case, at_each_twist, crossing_of, twist_in
from vertexnet.identities.registry import Claim, identity
from vertexnet.operators import monodromy

_SIGMA_Y = np.array([[0, -1j], [1j, 0]])
_SIGMA_PLUS = np.array([[0, 1], [0, 0]])
_SPINS = np.array([1, -1])
_ENTRIES = "AB", "CD"  # T_ij is _ENTRIES[i][j]
_CREATES = {"A": 0, "B": 1, "C": -1, "D": 0}
# As in "[u-v] A(v) B(u)" or "B(u,p) B(v,q)". Terms are added, so a sign goes in the bracket.
_TERM = re.compile(r"(?:\[(\S+)\] )?(\w)\((\w)\S* (\w)\((\w)")

Term = tuple[complex, str]  # a coefficient and a product, written as "Bu Av" for B(u) A(v)
_SAMPLES = 3  # one matrix element may happen to be small


def crossing_and_bracket(case: Case) -> tuple[complex, Any]:
    """γ as a double and the function [x], of an XXZ or XXX model."""
    gamma, bracket = crossing_of(case.model)
    return to_double(gamma), bracket


def r_tensor(case: Case, row: Any, column: Any) -> Array:
    """R_ab as ``[a out, b out, a in, b in]``."""
    return case.model.r_matrix(row, column).astype(complex).reshape(2, 2, 2, 2)


@identity("xxz.crossing", "R_ab(u,v) = -σʸ_b R_ba(v,u+γ)^(t_b) σʸ_b", XXZ)
def crossing(case: Case) -> Claim:
    gamma, _ = crossing_and_bracket(case)
    u, v = case.labels(2)
    transposed = np.einsum("yabx->abxy", r_tensor(case, v, u + gamma))
    return r_tensor(case, u, v), -np.einsum("bj,ajxk,ky->abxy", _SIGMA_Y, transposed, _SIGMA_Y)


@identity("felderhof.yang_baxter", "R_ab R_ac R_bc = R_bc R_ac R_ab, with three fields", Felderhof)
@identity("xxz.yang_baxter", "R_ab(u,v) R_ac(u,w) R_bc(v,w) = R_bc(v,w) R_ac(u,w) R_ab(u,v)", XXZ)
def yang_baxter(case: Case) -> Claim:
    return yang_baxter_sides(case.model, *case.labels(3))


def _l_tensor(case: Case, u: complex) -> Array:
    """L(u) = (([u + γσᶻ/2], [γ]σ⁻), ([γ]σ⁺, [u - γσᶻ/2])), from Pauli matrices alone."""
    gamma, bracket = crossing_and_bracket(case)
    blocks = [
        [np.diag(bracket(u + gamma / 2 * _SPINS)), bracket(gamma) * _SIGMA_PLUS.T],
        [bracket(gamma) * _SIGMA_PLUS, np.diag(bracket(u - gamma / 2 * _SPINS))],
    ]
    return np.block(blocks).reshape(2, 2, 2, 2)


@identity("xxz.l_matrix", "L(u) = (([u+γσᶻ/2], [γ]σ⁻), ([γ]σ⁺, [u-γσᶻ/2])) = R(u,γ/2)", XXZ)
def l_matrix(case: Case) -> Claim:
    gamma, _ = crossing_and_bracket(case)
    (u,) = case.labels(1)
    return _l_tensor(case, u), r_tensor(case, u, gamma / 2)


@identity("xxz.local_intertwining", "R_ab(u,v) L_a(u) L_b(v) = L_b(v) L_a(u) R_ab(u,v)", XXZ)
def local_intertwining(case: Case) -> Claim:
    u, v = case.labels(2)
    return triple_products(r_tensor(case, u, v), _l_tensor(case, u), _l_tensor(case, v))


@identity(
    "felderhof.free_fermion_point", "R(u,iπ/4; v,iπ/4) is XXZ's R(u,v) at γ = iπ/2", Felderhof
)
def free_fermion_point(case: Case) -> Claim:
    u, v = case.numbers(2)
    field = 0.25j * np.pi
    return case.model.r_matrix((u, field), (v, field)), XXZ(2 * field).r_matrix(u, v)


@identity("felderhof.free_fermion", "a₊a₋ + b₊b₋ = c₊c₋ at any fields", Felderhof)
def free_fermion(case: Case) -> Claim:
    r = case.model.r_matrix(*case.labels(2))
    return r[0, 0] * r[3, 3] + r[1, 1] * r[2, 2], r[1, 2] * r[2, 1], r[1, 1] * r[2, 2]


class _MonodromyPair:
    """The monodromy matrices at two generic labels u and v."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.u, self.v = case.labels(2)
        rows = {
            "u": monodromy(case.model, self.u, case.w),
            "v": monodromy(case.model, self.v, case.w),
        }
        # Building a sector's operator costs far more than applying it.
        self._operator = cache(
            lambda factor, particles: getattr(rows[factor[1]], factor[0]).sector(particles)
        )

    def relation(self, left: Sequence[Term], right: Sequence[Term]) -> Claim:
        """Both sums on a random vector, in the sector nearest to N that they do not annihilate."""
        sites = self.case.M
        created = sum(_CREATES[factor[0]] for factor in left[0][1].split())
        self.case.require(abs(created) <= sites, "it needs M ≥ 2: on one site both sides vanish")
        particles = min(max(self.case.N, -created), sites - max(created, 0))
        reached = range(max(particles - 2, 0), particles + 3)
        self.case.require_room(max(math.comb(sites, sector) for sector in reached))
        vector = self.case.vector(math.comb(sites, particles))
        sides = [
            [weight * self._apply(product, particles, vector) for weight, product in side]
            for side in (left, right)
        ]
        return sum(sides[0]), sum(sides[1]), [np.abs(t).max() for side in sides for t in side]

    def _apply(self, product: str, particles: int, vector: Array) -> Any:
        factors = product.split()[::-1]
        steps = (_CREATES[factor[0]] for factor in factors)
        sectors = list(itertools.accumulate(steps, initial=particles))
        if not all(0 <= sector <= self.case.M for sector in sectors):
            return np.zeros(math.comb(self.case.M, sectors[-1]))
        for factor, sector in zip(factors, sectors, strict=False):
            vector = self._operator(factor, sector) @ vector
        return vector


@identity("felderhof.intertwining", "R_ab T_a(u,p) T_b(v,q) = T_b(v,q) T_a(u,p) R_ab", Felderhof)
@identity("xxz.intertwining", "R_ab(u,v) T_a(u) T_b(v) = T_b(v) T_a(u) R_ab(u,v)", XXZ)
def intertwining(case: Case) -> Iterator[Claim]:
    pair = _MonodromyPair(case)
    r = r_tensor(case, pair.u, pair.v)
    states = list(itertools.product((0, 1), repeat=2))
    for (a, b), (x, y) in itertools.product(states, states):
        if abs(x + y - a - b) > case.M:
            continue  # BB and CC vanish on one site
        left = [
            (r[a, b, i, j], f"{_ENTRIES[i][x]}u {_ENTRIES[j][y]}v")
            for i, j in states
            if i + j == a + b
        ]
        right = [
            (r[i, j, x, y], f"{_ENTRIES[b][j]}v {_ENTRIES[a][i]}u")
            for i, j in states
            if i + j == x + y
        ]
        yield pair.relation(left, right)


def _exchange_relation(name: str, statement: str, family: type[Model]) -> None:
    """Add an entry that is read from its statement, so that what is printed is what is checked."""

    @identity(name, statement, family)
    def relation(case: Case) -> Claim:
        pair = _MonodromyPair(case)
        if family is XXZ:
            gamma, bracket = crossing_and_bracket(case)
            symbols = {"u": pair.u, "v": pair.v, "γ": gamma}
        else:
            bracket, symbols = np.sinh, dict(zip("upvq", (*pair.u, *pair.v), strict=True))

        def term(argument: str, *factors: str) -> Term:
            signed = re.findall(r"(-?)(\w)", argument)
            total = sum(-symbols[x] if minus else symbols[x] for minus, x in signed)
            return bracket(total) if argument else 1, "{}{} {}{}".format(*factors)

        left, right = ([term(*x) for x in _TERM.findall(side)] for side in statement.split("="))
        return pair.relation(left, right)


_exchange_relation("xxz.bb", "B(u) B(v) = B(v) B(u)", XXZ)
_exchange_relation("xxz.ab", "[u-v+γ] B(u) A(v) = [γ] B(v) A(u) + [u-v] A(v) B(u)", XXZ)
_exchange_relation("xxz.db", "[γ] B(u) D(v) + [u-v] D(u) B(v) = [u-v+γ] B(v) D(u)", XXZ)
_exchange_relation("xxz.cc", "C(u) C(v) = C(v) C(u)", XXZ)
_exchange_relation("xxz.ca", "[γ] A(u) C(v) + [u-v] C(u) A(v) = [u-v+γ] A(v) C(u)", XXZ)
_exchange_relation("xxz.cd", "[u-v+γ] D(u) C(v) = [γ] D(v) C(u) + [u-v] C(v) D(u)", XXZ)
_exchange_relation("xxz.dd", "D(u) D(v) = D(v) D(u)", XXZ)
_exchange_relation("felderhof.bb", "[u-v+p+q] B(u,p) B(v,q) = [v-u+p+q] B(v,q) B(u,p)", Felderhof)
_exchange_relation("felderhof.cc", "[v-u+p+q] C(u,p) C(v,q) = [u-v+p+q] C(v,q) C(u,p)", Felderhof)


@identity("felderhof.commuting_transfer", "t(u,p) t(v,q) = t(v,q) t(u,p)", Felderhof)
@identity("xxz.commuting_transfer", "t(u) t(v) = t(v) t(u), with t = A + κD", XXZ)
@at_each_twist
def commuting_transfer(case: Case) -> Claim:
    factor = {"A": 1, "D": to_double(twist_in(case))}
    products = [(factor[x] * factor[y], x, y) for x, y in itertools.product("AD", repeat=2)]
    return _MonodromyPair(case).relation(
        [(k, f"{x}u {y}v") for k, x, y in products], [(k, f"{y}v {x}u") for k, x, y in products]
    )


def _shifted(case: Case, rapidities: list[complex]) -> list[Any]:
    """Each u + γ, with no rounding that more digits in the lattice could not remove."""
    gamma, _ = crossing_of(case.model)
    with working_precision(512):
        return [(to_ball(u) + to_ball(gamma)).mid() for u in rapidities]


@identity(
    "xxz.double_monodromy",
    "T_L(u_L)…T_1(u_1) = (-)^(LM) T̄_1(w_1,u+γ)…T̄_M(w_M,u+γ), with T̄ = ((D, -B), (-C, A))",
    XXZ,
)
def double_monodromy(case: Case) -> Claim:
    """Compared between random product states, which span the space, with L = N."""
    u = case.labels(case.N)

    def states(count: int) -> list[list[complex]]:
        return case.vector(2 * count).reshape(count, 2).tolist()

    def turned(spins: list[list[complex]]) -> list[list[complex]]:
        """⟨bra|T̄|ket⟩ = ⟨ε ket|T|ε bra⟩, with ε(x, y) = (y, -x). Column M acts first."""
        return [[y, -x] for x, y in reversed(spins)]

    direct, rotated = [], []
    for _ in range(_SAMPLES):
        left, right, top, bottom = map(states, (case.N, case.N, case.M, case.M))
        lattice = Lattice(u, case.w, left=left, right=right, top=top, bottom=bottom)
        quarter_turn = Lattice(
            case.w[::-1],
            _shifted(case, u),
            left=turned(top),
            right=turned(bottom),
            top=right,
            bottom=left,
        )
        direct.append(case.contract(lattice))
        rotated.append((-1) ** (case.N * case.M) * case.contract(quarter_turn).ball)
    return direct, rotated


@identity("xxz.rotated_z", "Z_N = ⟨⇑|C(w_1,v+γ)…C(w_N,v+γ)|⇓⟩", XXZ)
def rotated_z(case: Case) -> Claim:
    v, w = case.labels(case.N), case.w[: case.N]
    rotated = Lattice(w[::-1], _shifted(case, v), left=1, right=0, top=1, bottom=0)
    return case.contract(domain_wall(v, w)), case.contract(rotated)


@identity(
    "xxz.rotated_s",
    "S_n = (-)^((M+1)Ñ) ⟨⇑_N ⇓_n|C(w_1)…C(w_Ñ) D(w_(Ñ+1))…D(w_M)|⇓_N ⇑_n⟩ on the sites v+γ, u+γ",
    XXZ,
)
def rotated_s(case: Case) -> Iterator[Claim]:
    u, v = case.labels(case.N), case.labels(case.N)
    for n in range(case.N + 1):
        frozen = case.N - n
        rotated = Lattice(
            case.w[::-1],
            _shifted(case, v + u[:n]),
            left=1,
            right=[1] * (case.M - frozen) + [0] * frozen,
            top=[1] * case.N + [0] * n,
            bottom=[0] * case.N + [1] * n,
        )
        yield (
            case.contract(scalar_product(u[:n], v, case.w)),
            (-1) ** ((case.M + 1) * frozen) * case.contract(rotated).ball,
        )
