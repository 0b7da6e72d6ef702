"""Frozen rows and columns: parts of a lattice with one configuration, hence a product."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from models import XXZ, Felderhof
from tn.lattice.description import Lattice, domain_wall, scalar_product
from tn.numbers import to_ball, to_double, working_precision
from tn.numbers.result import Result
from vertexnet.identities.case import Case, has_fields
from vertexnet.identities.catalogue.algebra import crossing_and_bracket
from vertexnet.identities.registry import Claim, identity

_A, _B, _C, _D = (0, 0), (0, 1), (1, 0), (1, 1)


def _rows(
    case: Case, kind: tuple[int, int], rows: list[Any], top: list[int], bottom: list[int]
) -> Result:
    """⟨bottom| X(rows[-1]) … X(rows[0]) |top⟩ on the first columns, X being A, B, C or D."""
    left, right = kind
    lattice = Lattice(rows, case.w[: len(top)], left=left, right=right, top=top, bottom=bottom)
    return case.contract(lattice)


def _flipped(spins: Sequence[int], site: int) -> list[int]:
    return [spin ^ (index == site) for index, spin in enumerate(spins)]


def _product(factors: Iterable[complex]) -> Any:
    """As a ball, since the product over a long chain leaves the range of a double."""
    with working_precision(128):
        # Only the midpoint: a complex ball's radius grows by up to √2 with each factor.
        return math.prod(map(to_ball, factors), start=to_ball(1)).mid()


def _xxz_weights(case: Case, u: complex) -> tuple[list[complex], list[complex], complex]:
    """[u - w + γ] and [u - w] along the row, and [γ], without asking the model for a weight."""
    gamma, bracket = crossing_and_bracket(case)
    differences = [u - to_double(w) for w in case.w]
    return [bracket(x + gamma) for x in differences], [*map(bracket, differences)], bracket(gamma)


def _felderhof_columns(case: Case) -> list[tuple[complex, complex]]:
    return [(complex(to_double(w)), complex(to_double(r))) for w, r in case.w[: case.N]]


@identity("xxz.vacuum_up", "A(u) = ∏[u-w+γ] and D(u) = ∏[u-w] on |⇑⟩ and ⟨⇑|", XXZ)
def vacuum_up(case: Case) -> Iterator[Claim]:
    (u,), up = case.labels(1), [0] * case.M
    a, b, _ = _xxz_weights(case, u)
    yield _rows(case, _A, [u], up, up), _product(a)
    yield _rows(case, _D, [u], up, up), _product(b)


@identity("xxz.vacuum_down", "A(u) = ∏[u-w] and D(u) = ∏[u-w+γ] on |⇓⟩ and ⟨⇓|", XXZ)
def vacuum_down(case: Case) -> Iterator[Claim]:
    (u,), down = case.labels(1), [1] * case.M
    a, b, _ = _xxz_weights(case, u)
    yield _rows(case, _A, [u], down, down), _product(b)
    yield _rows(case, _D, [u], down, down), _product(a)


def _xxz_b_row(case: Case, v: complex, n: int) -> Any:
    a, b, c = _xxz_weights(case, v)
    return _product([*b[:n], c, *a[n + 1 : case.N]])


def _xxz_c_row(case: Case, u: complex, frozen: int, m: int) -> Any:
    a, b, c = _xxz_weights(case, u)
    return _product([*a[:frozen], *b[frozen:m], c, *a[m + 1 :]])


def _felderhof_b_row(case: Case, label: tuple[complex, complex], n: int) -> Any:
    (v, q), columns = label, _felderhof_columns(case)
    before = [np.sinh(v - w + r - q) for w, r in columns[:n]]
    after = [np.sinh(w - v + q + r) for w, r in columns[n + 1 :]]
    return _product([*np.sqrt(np.sinh([2 * q, 2 * columns[n][1]])), *before, *after])


def _b_row(case: Case, v: Any, n: int) -> Any:
    """The closed form of ⟨⇓|B(v) σ⁺_n|⇓⟩ on N sites."""
    return (_felderhof_b_row if has_fields(case.model) else _xxz_b_row)(case, v, n)


@identity(
    "felderhof.peel_b_row",
    "⟨⇓|B(v,q)σ⁺_n|⇓⟩ = √[2q] √[2r_n] ∏_(j<n) [v-w_j+r_j-q] ∏_(j>n) [w_j-v+q+r_j]",
    Felderhof,
)
@identity("xxz.peel_b_row", "⟨⇓|B(v)σ⁺_n|⇓⟩ = ∏_(i<n) [v-w_i] [γ] ∏_(i>n) [v-w_i+γ]", XXZ)
def peel_b_row(case: Case) -> Iterator[Claim]:
    (v,), down = case.labels(1), [1] * case.N
    for n in range(case.N):
        yield _rows(case, _B, [v], _flipped(down, n), down), _b_row(case, v, n)


@identity("felderhof.expand_z", "Z_N = Σ_n (peeled B row n) ⟨⇓|σ⁻_n B…B|⇑⟩", Felderhof)
@identity("xxz.expand_z", "Z_N = Σ_n (peeled B row n) ⟨⇓|σ⁻_n B…B|⇑⟩", XXZ)
def expand_z(case: Case) -> Claim:
    case.require(case.N >= 2, "it needs N ≥ 2, so that a row is left")
    v, up, down = case.labels(case.N), [0] * case.N, [1] * case.N
    terms = [
        _b_row(case, v[-1], n) * _rows(case, _B, v[:-1], up, _flipped(down, n)).ball
        for n in range(case.N)
    ]
    return case.contract(domain_wall(v, case.w[: case.N])), sum(terms), terms


def _peeled_column(case: Case, v: list[Any], weights: list[complex]) -> Claim:
    case.require(case.N >= 2, "it needs N ≥ 2, so that a column is left")
    smaller = case.contract(domain_wall(v, case.w[: len(v)]))
    return _rows(case, _B, v, [0] * case.N, [1] * len(v) + [0]), _product(weights) * smaller.ball


@identity("xxz.peel_column", "⟨⇓|σ⁻_N B(v_1)…B(v_(N-1))|⇑⟩ = ∏[v_i-w_N] Z_(N-1)", XXZ)
def xxz_peel_column(case: Case) -> Claim:
    _, bracket = crossing_and_bracket(case)
    rows, w = case.labels(case.N - 1), to_double(case.w[case.N - 1])
    return _peeled_column(case, rows, [bracket(v - w) for v in rows])


@identity("felderhof.peel_column", "⟨⇓|σ⁻_N B…B|⇑⟩ = ∏[v_j-w_N+q_j-r_N] Z_(N-1)", Felderhof)
def felderhof_peel_column(case: Case) -> Claim:
    rows, (w, r) = case.labels(case.N - 1), _felderhof_columns(case)[-1]
    return _peeled_column(case, rows, [np.sinh(v - w + q - r) for v, q in rows])


@identity(
    "xxz.peel_c_row",
    "⟨⇓_Ñ|C(u)σ⁻_m|⇓_Ñ⟩ = ∏_(i≤Ñ) [u-w_i+γ] ∏_(Ñ<i<m) [u-w_i] [γ] ∏_(i>m) [u-w_i+γ]",
    XXZ,
)
def peel_c_row(case: Case) -> Iterator[Claim]:
    (u,) = case.labels(1)
    for frozen in range(case.N):
        bottom = [1] * frozen + [0] * (case.M - frozen)
        for m in range(frozen, case.M):
            yield _rows(case, _C, [u], _flipped(bottom, m), bottom), _xxz_c_row(case, u, frozen, m)


@identity("xxz.expand_s", "S_n = Σ_(m>Ñ) (peeled C row m) ⟨⇓_Ñ|σ⁺_m C…C B…B|⇑⟩", XXZ)
def expand_s(case: Case) -> Claim:
    n = (case.N + 1) // 2
    u, v, frozen = case.labels(n), case.labels(case.N), case.N - n
    bottom = [1] * frozen + [0] * (case.M - frozen)
    left, right = zip(*[_B] * case.N, *[_C] * (n - 1), strict=True)
    terms = []
    for m in range(frozen, case.M):
        rest = Lattice(
            v + u[:-1], case.w, left=left, right=right, top=0, bottom=_flipped(bottom, m)
        )
        terms.append(_xxz_c_row(case, u[-1], frozen, m) * case.contract(rest).ball)
    return case.contract(scalar_product(u, v, case.w)), sum(terms), terms


@identity(
    "felderhof.reorder",
    "∏[v_N-v_j+q_j+q_N] Z_N = ∏[v_j-v_N+q_j+q_N] (Z_N with its last row moved to the top)",
    Felderhof,
)
def reorder(case: Case) -> Claim:
    case.require(case.N >= 2, "it needs N ≥ 2 rows to reorder")
    *others, last = case.labels(case.N)
    (v_last, q_last), w = last, case.w[: case.N]
    return (
        _product(np.sinh(v_last - v + q + q_last) for v, q in others)
        * case.contract(domain_wall([*others, last], w)).ball,
        _product(np.sinh(v - v_last + q + q_last) for v, q in others)
        * case.contract(domain_wall([last, *others], w)).ball,
    )
