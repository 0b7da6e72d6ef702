"""Identities of the R-matrix itself."""

from __future__ import annotations

from typing import Any

import numpy as np

from models import XXZ, Felderhof
from tn.numbers import Array, to_double
from tn.weights.model import triple_products, yang_baxter_sides
from vertexnet.identities.case import Case, crossing_of
from vertexnet.identities.claims import Claim
from vertexnet.identities.registry import identity

_SIGMA_Y = np.array([[0, -1j], [1j, 0]])
_SIGMA_PLUS = np.array([[0, 1], [0, 0]])
_SPINS = np.array([1, -1])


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
