"""The homogeneous Izergin determinant, in terms of the weights a, b, c themselves."""

from __future__ import annotations

from math import factorial
from typing import Any

from flint import acb, arb, fmpz

from models.algebra.arithmetic import det, product


def homogeneous_izergin(a: Any, b: Any, c: Any, N: int) -> Any:
    """The domain wall partition function, for weights that are all ``fmpq`` or all ``acb``::

        Z_N = (ab/c)^(N²) det((y - z)^(i+j)(0)) / ∏_{k<N} k!²

    Here y and z are [γ] coth(v - w) and [γ] coth(v - w + γ), as functions of (v - w) / [γ]. Both
    solve y' = Δ² - 1 - y², from y(0) = a/b - Δ and z(0) = Δ - b/a, with Δ = (a² + b² - c²) / 2ab.
    So γ is never needed, and Δ = ±1 is no special case.
    """
    if not all(x > 0 for x in map(abs, (a, b, c))):
        return _with_zero_weight(a, b, c, N)
    delta = (a * a + b * b - c * c) / (2 * a * b)
    y = _riccati_series(a / b - delta, delta * delta - 1, 2 * N - 1)
    z = _riccati_series(delta - b / a, delta * delta - 1, 2 * N - 1)
    derivatives = [factorial(k) * (y[k] - z[k]) for k in range(2 * N - 1)]
    rows = [derivatives[i : i + N] for i in range(N)]
    return (a * b / c) ** (N * N) * det(rows) / product(map(fmpz.fac_ui, range(N))) ** 2


def _riccati_series(start: Any, constant: Any, terms: int) -> list[Any]:
    """The Taylor coefficients of the solution of y' = constant - y² with y(0) = start."""
    y = [start, constant - start * start]
    for k in range(1, terms - 1):
        y.append(-sum(y[j] * y[k - j] for j in range(k + 1)) / (k + 1))
    return y


def _with_zero_weight(a: Any, b: Any, c: Any, N: int) -> Any:
    """Z_N when abc = 0. Only the two diagonal configurations can avoid a or b, and none c."""
    diagonals = c**N * (a ** (N * N - N) + b ** (N * N - N)) if N > 1 else c
    if not isinstance(a, acb):
        return diagonals
    # A ball about zero may not be zero. Fewer than 2^(N²) other terms each hold all of a, b, c.
    least, _, most = sorted(x.abs_upper() for x in (a, b, c))
    others = arb(0, (2 ** (N * N) * least * most ** (N * N - 1)).upper())
    return diagonals + acb(others, others)
