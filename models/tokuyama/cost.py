"""What Tokuyama's formula costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from operator import sub
from typing import Any

from flint import ctx

from models.algebra.cost import height, product_work
from tn.limits.work import Work, ball_products, balls_held
from tn.numbers import (
    Number,
    has_variables,
    is_exact,
    is_polynomial,
    is_symbolic,
    one_flint_ring,
    to_fmpq,
)
from tn.numbers.systems.polynomial_bytes import product_bytes

# With more rows, the factors are too many to bound one by one.
_FEW_ROWS = 12


def formula_work(partition: Sequence[int], t: Number, z: Sequence[Number]) -> Work:
    """For the parameters as they were given."""
    n, parts = len(z), sum(map(bool, partition))
    pairs, complete = n * (n - 1) // 2, partition[0] + parts
    if any(map(has_variables, (t, *z))):
        return Work(size=_polynomial_bytes(partition, t, z))
    if not all(map(is_exact, (t, *z))):
        steps = ball_products(n * complete + parts**3, ctx.prec) + balls_held(complete, ctx.prec)
        return steps + product_work(pairs, rational=True)
    bits = height(map(to_fmpq, (t, *z))) or 1
    # The complete symmetric functions h_k are all kept. They are short only if every z is 0 or ±1.
    longest = complete * bits if (height(map(to_fmpq, z)) or 0) > 1 else n + 64
    seconds = 3e-11 * (n * complete + parts**4) * longest
    return Work(seconds, complete * longest / 16) + product_work(pairs, bits)


def _polynomial_bytes(partition: Sequence[int], t: Number, z: Sequence[Number]) -> int:
    forth, _ = one_flint_ring(stand_ins := [_exact(x) for x in (t, *z)])
    t, *z = map(forth, stand_ins)
    n, tz = len(z), [t * x for x in z]
    factors = [([z[i], tz[j]], 1) for i, j in combinations(range(min(n, _FEW_ROWS)), 2)]
    factors.append(([*z, *tz], n * (n - 1) // 2 - len(factors)))
    # s_λ has no term that the product of the elementary functions of its columns lacks.
    if n <= _FEW_ROWS:
        widths = enumerate(map(sub, partition, [*partition[1:], 0]), 1)
        factors += [([*map(math.prod, combinations(z, h))], width) for h, width in widths if width]
    else:
        factors.append((z, sum(partition)))
    # The mean of the h_k, which are all kept, is at least a share of the longest.
    kept = product_bytes([(z, partition[0])]) * partition[0] // (n + 1)
    return kept + 2 * product_bytes(factors)


def _exact(value: Any) -> Any:
    """flint's rings take no rounded coefficient, and its value adds no terms."""
    if not is_symbolic(value) or is_polynomial(value):
        return value
    from sympy import Float, Rational

    return value.xreplace({x: Rational(x) for x in value.atoms(Float)})
