"""sympy's constants as balls.

sympy's ``evalf`` gives up on an expression that cancels, and returns noise. Even with
``strict=True`` it checks nothing inside most functions, as in ``sinh(cos(x) - 1)`` at a tiny x. So
the expression is evaluated in flint's balls, and sympy is asked only for what flint lacks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from flint import acb, arb, ctx, fmpq

from tn.errors import InputError, PrecisionError
from tn.numbers.precision import working_precision
from tn.numbers.text import FUNCTIONS

# A constant that cancels is evaluated again with each of these added to the precision.
_EXTRA_BITS = (32, 256, 2048, 16384)
# sympy's own functions take minutes at the last of those.
_MOST_EXTRA_BITS_IN_SYMPY = 2048
_TINIEST = arb((1, -1100))


def _power(base: Any, exponent: Any) -> Any:
    """An odd power of the square root of a negative number is exactly imaginary."""
    twice = (2 * exponent).unique_fmpz() if exponent.is_exact() else None
    return base**exponent if twice is None or twice % 2 == 0 else base.sqrt() ** twice


# By the name of sympy's class. Each has the same branch in both libraries.
_IN_FLINT: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    **{name: getattr(acb, name) for name in ("sec", "csc", "sech", "csch", "erf", "erfc", "gamma")},
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Pow": _power,
    "Abs": abs,
    "re": lambda z: z.real,
    "im": lambda z: z.imag,
    "arg": acb.arg,
    "conjugate": acb.conjugate,
    "ImaginaryUnit": lambda: acb(0, 1),
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
    "GoldenRatio": lambda: (1 + arb(5).sqrt()) / 2,
    **dict.fromkeys(("Infinity", "NegativeInfinity", "ComplexInfinity", "NaN"), arb.nan),
}


def constant_ball(expression: Any) -> Any:
    """An ``acb`` with the working precision's digits, or else a narrow one about zero.

    A zero that sympy has not simplified, such as ``sin(1)**2 + cos(1)**2 - 1``, keeps a radius.
    """
    from sympy import nan

    if expression.free_symbols:
        raise InputError(f"{expression} has variables, so it is not a number")
    ball = _refined(expression)
    if not _is_usable(ball):  # expanding can put an argument exactly on its branch cut
        with suppress(ValueError):  # sympy cannot expand a sum over an index
            ball = _refined(expression.expand(complex=True))
    if not _is_usable(ball) and expression.is_finite is not False and expression is not nan:
        raise PrecisionError(
            f"the digits of {expression} cannot be found, because it lies on a pole or a branch "
            "cut, or cancels too far: simplify it"
        )
    return ball


def _refined(expression: Any) -> Any:
    bits = ctx.prec
    for extra in _EXTRA_BITS:
        with working_precision(bits + extra):
            ball, used_sympy = _evaluated(expression)
        if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
            break
        if used_sympy and extra >= _MOST_EXTRA_BITS_IN_SYMPY:
            break
    if ball.is_finite() and ball.contains(0):  # its midpoint is noise
        return acb(*(arb(0, part.abs_upper()) for part in (ball.real, ball.imag)))
    return ball


def _is_usable(ball: Any) -> bool:
    """Whether it has a double's digits, or is about zero and narrower than any double."""
    return bool(ball.is_finite() and (ball.rel_accuracy_bits() >= 53 or abs(ball) < _TINIEST))


def _evaluated(expression: Any) -> tuple[Any, bool]:
    """Its ball at the working precision, and whether sympy had to evaluate a part."""
    left_to_sympy: list[Any] = []

    @cache
    def ball(node: Any) -> Any:
        if node.is_Rational:
            return acb(fmpq(int(node.p), int(node.q)))
        if node.is_Float:
            return acb(node)
        name = type(node).__name__
        # sympy's log may have a base.
        if name in _IN_FLINT and (len(node.args) < 2 or not node.is_Function):
            return acb(_IN_FLINT[name](*map(ball, node.args)))
        left_to_sympy.append(node)
        return _by_sympy(node)

    return ball(expression), bool(left_to_sympy)


def _by_sympy(node: Any) -> Any:
    """The change from one precision to its double counts as an error, besides the last digit."""
    bits = ctx.prec
    rough = _strictly(node)
    with working_precision(2 * bits):
        fine = _strictly(node)
    # Nor does a zero of sympy's prove anything.
    size = arb(1) if fine.is_zero() else abs(fine)
    radius = arb(0, (abs(fine - rough) + size * arb((1, -bits))).abs_upper())
    return fine + acb(radius, 0 if fine.imag.is_zero() else radius)


def _strictly(node: Any) -> Any:
    """A function is given the far corner of each argument's ball, so that its width shows."""
    import sympy

    def corner(argument: Any) -> Any:
        if not isinstance(argument, sympy.Expr) or argument.is_Rational or argument.free_symbols:
            return argument
        if not (ball := _evaluated(argument)[0]).is_finite():
            return argument
        real, imag = (map(int, part.upper().man_exp()) for part in (ball.real, ball.imag))
        return dyadic(*real) + sympy.I * dyadic(*imag)

    def dyadic(mantissa: int, exponent: int) -> Any:
        return sympy.Float(mantissa, precision=ctx.prec) * sympy.Float(2) ** exponent

    try:
        call = node.func(*map(corner, node.args)) if node.is_Function else node
        # A series always ends a few bits short of what strictness asks.
        value = call.evalf(ctx.dps + 5, strict=not node.has(sympy.Sum), maxn=4 * ctx.dps)
    except (ArithmeticError, ValueError):  # as sympy's PrecisionExhausted is
        return acb("nan")
    parts = value.as_real_imag()
    if not all(part.is_Float or part.is_Rational for part in parts):
        return acb("nan")
    return acb(*(_evaluated(part)[0].real for part in parts))
