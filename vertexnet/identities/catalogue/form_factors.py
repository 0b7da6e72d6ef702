"""Form factors against the lattice with the operator on an edge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from flint import acb

from contractions import contract
from models import XXZ, Felderhof, bethe_roots
from models.bethe import refine_roots
from tn.errors import BetheError
from tn.numbers import Array, elementwise, working_precision
from tn.numbers.result import Result
from tn.weights.labels import Label
from vertexnet.form_factors import form_factor
from vertexnet.form_factors.lattice import element_lattice, element_table, table_model
from vertexnet.identities.case import Case, at_each_twist, checked_sum, twist_in
from vertexnet.identities.claims import Claim
from vertexnet.identities.labels import BITS
from vertexnet.identities.registry import identity

_STATEMENT = "on shell, ⟨⇑|C…C O_j B…B|⇑⟩ is a determinant, for any O on one site"


@identity("felderhof.form_factor", _STATEMENT, Felderhof)
@identity("xxz.form_factor", _STATEMENT, XXZ)
@at_each_twist
def form_factor_determinant(case: Case) -> Iterator[Claim]:
    model, w, state = case.model, case.w, case.roots()
    operator, site = np.reshape(case.numbers(4), (2, 2)), int(case.rng.integers(case.M))
    pairs: list[tuple[Sequence[Label], Sequence[Label]]] = [(state, state)]
    with suppress(BetheError):
        fewer = bethe_roots(model, w, case.N - 1, case.seed, twist=twist_in(case))
        pairs.append((state, fewer) if case.rng.integers(2) else (fewer, state))
    with suppress(BetheError):
        pairs.append((bethe_roots(model, w, case.N, case.seed + 1, twist=twist_in(case)), state))
    for bra, ket in pairs:
        lattice = _on_lattice(case, bra, operator, ket, site)
        value = form_factor(model, bra, operator, ket, w, site)
        yield lattice, value, _scale(case, bra, ket) if value == 0 else 0


def _scale(case: Case, bra: Sequence[Label], ket: Sequence[Label]) -> Result:
    """What a zero is judged against: the geometric mean of the norms."""
    first, second = (abs(form_factor(case.model, v, np.eye(2), v, case.w)) for v in (bra, ket))
    return (first * second) ** 0.5


def _on_lattice(
    case: Case, bra: Sequence[Label], operator: Array, ket: Sequence[Label], site: int
) -> Result:
    """As `Case.contract`. The weights are rounded to points, so that even a zero has digits."""
    digits, lattice = case.digits(), element_lattice(len(bra), len(ket), case.M)
    with working_precision(BITS):
        if digits:
            bra, ket = (refine_roots(case.model, v, case.w) for v in (bra, ket))
        table = element_table(case.model, bra, operator, ket, case.w, site)
    if digits:
        return contract(table_model(elementwise(acb.mid, table)), lattice, precision=digits)
    # As balls, the doubles are exact data, whose rounding raises no doubt about a zero.
    return checked_sum(table_model(elementwise(acb, table.astype(complex))), lattice)
