"""Reading a request for a form factor, and putting it to the model's family."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import acb, ctx

from models.algebra.cost import product_work
from models.algebra.limits import Ball
from models.bethe.columns import Columns, distinct_columns
from models.bethe.cost import proof_work
from models.bethe.element import Element, State
from models.bethe.family import BetheFamily, family_of
from models.bethe.lost_twist import refine_given
from models.bethe.solve import read_columns, read_root_twist
from models.formula import log2_smallest_term
from tn.errors import BetheError, InputError, NoFormulaError
from tn.lattice.description import Lattice
from tn.limits.work import ball_products, balls_held, digits_for
from tn.numbers import Array, Number, log2_abs, native, read_count, read_number, to_ball
from tn.numbers.storage import key_of
from tn.weights.labels import Label, Labels, ball_labels, is_sequence, label_array, read_labels
from tn.weights.model import Model

# So many proofs are kept, if their roots have at most so many bits in all: 100 MB at worst.
_REMEMBERED, _MOST_REMEMBERED_BITS = 1024, 2**17


@dataclass(frozen=True)
class GivenState:
    """Roots as they were given. States that were given alike are equal, and share one proof."""

    model: Model
    key: Hashable
    roots: tuple[Label, ...] = field(compare=False)
    twist: Number = field(compare=False)
    w: tuple[Label, ...] = field(compare=False)
    name: str = field(compare=False)
    carries_twist: bool = field(compare=False)

    def proved(self) -> list[Label]:
        """Balls that hold the roots, at the working precision."""
        small = len(self.roots) * ctx.prec <= _MOST_REMEMBERED_BITS
        return list((_remembered_proof if small else _proof)(self, ctx.prec))


def _proof(state: GivenState, _bits: int) -> list[Label]:
    call = None if state.carries_twist else "form_factor(model, bra, operator, ket, w, twist=κ)"
    try:
        return refine_given(state.model, state.roots, state.w, state.twist, call)
    except BetheError as error:
        raise BetheError(f"with {state.name} as v: {error}") from None


_remembered_proof = lru_cache(_REMEMBERED)(_proof)


class _Given(NamedTuple):
    roots: tuple[Label, ...]
    twist: Number
    carries_twist: bool


class FormFactor:
    """The arguments of `form_factor`, validated."""

    def __init__(
        self,
        model: Model,
        bra: Labels,
        operator: Any,
        ket: Labels,
        w: Labels,
        site: int,
        twist: Number,
    ) -> None:
        if (family := family_of(model)) is None:
            raise NoFormulaError(
                f"model is {model!r}, which has no Bethe states: use XXZ(gamma), XXX(eta) or "
                "Felderhof()"
            )
        self.family: BetheFamily = family
        self.model, self.w, self.operator = model, read_columns(w), _read_operator(operator)
        self.site = read_count(site, "site")
        if self.site >= len(self.w):
            raise InputError(f"site is {site}, but the sites of w are 0 to {len(self.w) - 1}")
        self._given = {"bra": self._read_state(bra, "bra", twist)}
        self._given["ket"] = self._read_state(ket, "ket", twist)
        if twist is not None and not any(
            not given.carries_twist or _are_equal(given.twist, read_root_twist(twist))
            for given in self._given.values()
        ):
            raise InputError(
                f"twist is {twist!r}, but bra and ket each carry another: leave it out, or give "
                "the roots that it is meant for as a list"
            )

    def _read_state(self, given: Labels, name: str, stated: Number) -> _Given:
        roots = read_labels(given, name)
        if len(roots) > len(self.w):
            raise BetheError(
                f"{name} has {len(roots)} roots, but a Bethe state on M = {len(self.w)} "
                "columns has at most M"
            )
        label_array(roots, self.model.label_parts, name)
        twist = getattr(given, "twist", 1 if stated is None else stated)
        return _Given(roots, read_root_twist(twist), hasattr(given, "twist"))

    def _require_affordable(self) -> None:
        """Refuse it if it is too much at the working precision."""
        n, M = max(len(given.roots) for given in self._given.values()), len(self.w)
        digits, rational = digits_for(ctx.prec), self.model.rational
        # Between two solutions the determinant hardly cancels, and most proofs are the quick one.
        work = proof_work(n, M, digits, rational) + product_work(3 * M, None, rational)
        work += ball_products(n**3, ctx.prec) + balls_held(8 * n**2, ctx.prec)
        subject = f"a form factor with {n:,} roots on {M:,} columns"
        work.require(subject, "use fewer roots or a shorter chain", digits)

    @cached_property
    def states(self) -> tuple[GivenState, ...]:
        """The bra and the ket."""
        # The vacuum is a Bethe state at every twist, so it takes that of the other state.
        shared = next((given.twist for given in self._given.values() if given.roots), 1)
        states = []
        for name, (roots, own, carries_twist) in self._given.items():
            twist = own if roots else shared
            key = _key(roots), _key(twist), self._columns.key
            states.append(GivenState(self.model, key, roots, twist, self.w, name, carries_twist))
        return tuple(states)

    def closed_form(self) -> Ball | None:
        """Its value at the working precision, if the family has a formula for it."""
        self._require_affordable()
        bra, ket = (State(state.proved(), to_ball(state.twist)) for state in self.states)
        constant, weight = self._coefficients(len(bra.roots) - len(ket.roots))
        if constant.is_zero() and weight.is_zero():
            return acb(0)
        labels, kinds, _ = self._columns
        labels = ball_labels(labels, self.model.label_parts, "w")
        same_twist = _are_equal(*(state.twist for state in self.states))
        element = Element(bra, ket, constant, weight, self.site, labels, kinds, same_twist)
        return self.family.form_factor(element)

    def log2_smallest_term(self) -> float:
        """A lower bound on the weight of any configuration whose weight is not zero."""
        bra, ket = (state.roots for state in self.states)
        entry = min(
            (log2_abs(x) for x in self.operator.flat if not to_ball(x).contains(0)), default=0.0
        )
        if not bra and not ket:
            return entry
        return entry + log2_smallest_term(self.model, Lattice(ket + bra, self.w, 0, 0, 0, 0))

    @cached_property
    def _columns(self) -> Columns:
        return distinct_columns(self.w)

    def _coefficients(self, surplus: int) -> tuple[Ball, Ball]:
        """The constant and the weight of an `Element`."""
        (up, raising), (lowering, down) = self.operator
        if surplus:
            return acb(0), to_ball({1: lowering, -1: raising}.get(surplus, 0))
        return to_ball(up), acb(0) if _are_equal(up, down) else to_ball(down) - to_ball(up)


def _key(value: Any) -> Hashable:
    return key_of(value, keeps_exact=False)


def _are_equal(first: Number, second: Number) -> bool:
    """Whether they were given alike, or are one exact ball, as "2i" and 2j are."""
    return _key(first) == _key(second) or bool(to_ball(first) == to_ball(second))


def _read_operator(operator: Any) -> Array:
    rows = operator = native(operator)
    if hasattr(rows, "toarray"):  # a sparse matrix
        rows = rows.toarray() if rows.shape == (2, 2) else []
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    rows = [[*row] if is_sequence(row) else [] for row in rows] if is_sequence(rows) else []
    if [*map(len, rows)] != [2, 2]:
        raise InputError(
            "operator must be a 2×2 matrix [bra state, ket state], such as [[1, 0], [0, -1]] for "
            f"σᶻ or [[0, 0], [1, 0]] for σ⁻, not {operator!r}"
        )
    entries = (read_number(rows[i][j], f"operator[{i}][{j}]") for i, j in np.ndindex(2, 2))
    return np.fromiter(entries, dtype=object, count=4).reshape(2, 2)
