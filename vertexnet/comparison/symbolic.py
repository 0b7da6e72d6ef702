"""Whether two exact expressions are equal, and what their ratio is."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import acb

from tn.errors import InputError
from tn.numbers import as_quotient, is_exact, is_polynomial, one_flint_ring, working_precision
from tn.numbers.constants import constant_ball
from tn.numbers.formatting import is_short, symbolic_text

_POINTS = 12
# A ball about zero from `constant_ball` is narrower than 10 to the minus this.
_DIGITS = 300
# A ratio of more terms than this names no missing factor.
_MOST_TERMS = 12


class Equality(NamedTuple):
    """``holds`` is None if it could not be decided."""

    holds: bool | None
    reason: str


_EXACTLY, _DIFFER = Equality(True, "exactly"), Equality(False, "the two expressions differ")


def equality(first: Any, second: Any) -> Equality:
    try:
        difference = first - second
    except Exception as error:  # flint and sympy have several classes for this
        raise InputError(
            f"formula is a {type(second).__name__}, which cannot be compared with the lattice's "
            f"{type(first).__name__}: build both from the same variables"
        ) from error
    if is_polynomial(difference) or is_exact(difference):
        return _EXACTLY if difference == 0 else _DIFFER
    if quotient := as_quotient(difference, list(difference.free_symbols)):
        return _EXACTLY if quotient[0].is_zero() else _DIFFER
    return _EXACTLY if difference.expand() == 0 else _at_random_points(difference)


def _at_random_points(difference: Any) -> Equality:
    """A ball that excludes zero disproves an identity. sympy's simplifying decides neither way."""
    import sympy

    rng, symbols = np.random.default_rng(0), sorted(difference.free_symbols, key=str)
    longest = max(
        (max(abs(x.p), x.q).bit_length() for x in difference.atoms(sympy.Rational)), default=0
    )
    points = _POINTS if symbols else 1
    for _ in range(points):
        point = {symbol: _random_value(symbol, rng) for symbol in symbols}
        ball = acb("nan")
        # A long fraction may differ from its neighbour only in its last digits.
        with suppress(TypeError, ValueError, ArithmeticError), working_precision(64 + 4 * longest):
            ball = constant_ball(difference, point)
        if not ball.is_finite():
            return Equality(None, "the difference does not simplify, and has no numerical value")
        if not ball.contains(0):
            return _DIFFER
    where = f" at {points} random points" * bool(symbols)
    return Equality(True, f"to {_DIGITS} digits{where}")


def _random_value(symbol: Any, rng: np.random.Generator) -> Any:
    """One that meets the symbol's assumptions."""
    import sympy

    real, imag = (sympy.Rational(int(k), 10**9 + 7) for k in rng.integers(-(2**31), 2**31, 2))
    whole = 2 * int(8 * real) + bool(symbol.is_odd or (imag > 0 and not symbol.is_even))
    value = sympy.Integer(whole or 2) if symbol.is_integer else real
    if symbol.is_nonnegative or symbol.is_nonpositive:
        return abs(value) if symbol.is_nonnegative else -abs(value)
    return value if symbol.is_real else sympy.I * imag + (0 if symbol.is_imaginary else real)


def exact_ratio(first: Any, second: Any) -> Any:
    """The quotient, if flint can divide exactly, or else None. For sympy it is factorised."""
    if second == 0:
        return None
    try:
        ratio = first / second
    except Exception:  # the division leaves a remainder
        return None
    if is_polynomial(ratio):
        return ratio
    return (_in_lowest_terms(ratio) or ratio).factor()


def ratio_if_simple(first: Any, second: Any) -> str | None:
    """As text, and quickly: factorising a quotient of long expressions can take minutes."""
    if second == 0:
        return None
    if is_polynomial(first) or is_polynomial(second):
        forth, _ = one_flint_ring([first, second])
        top, bottom = forth(first) + 0 * forth(second), forth(second) + 0 * forth(first)
        top, bottom = (part / top.gcd(bottom) for part in (top, bottom))
        if not all(map(_has_few_terms, (top, bottom))):
            return None
        return (
            symbolic_text(top)
            if bottom == 1
            else f"({symbolic_text(top)}) / ({symbolic_text(bottom)})"
        )
    ratio = _in_lowest_terms(first / second)
    if ratio is None and not (is_short(first) and is_short(second)):
        return None
    return symbolic_text((first / second if ratio is None else ratio).factor())


def _in_lowest_terms(ratio: Any) -> Any:
    """A rational function, if it then has few terms, and else None."""
    import sympy

    symbols = list(ratio.free_symbols)
    parts = as_quotient(ratio, symbols)
    if parts is None or not all(map(_has_few_terms, parts)):
        return None
    top, bottom = (
        sympy.Add(*(int(c) * sympy.Mul(*map(pow, symbols, map(int, k))) for k, c in part.terms()))
        for part in parts
    )
    return top / bottom


def _has_few_terms(polynomial: Any) -> bool:
    return sum(c != 0 for c in polynomial.coeffs()) <= _MOST_TERMS
