"""mpmath and sympy inside a private copy. No context of mpmath but our own is ever changed."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache, partial
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from tn.numbers import Array, is_exact, is_number, to_ball, to_exact, working_precision
from tn.weights.private_copy.functions import FUNCTIONS, jacobi, theta
from tn.weights.private_copy.strict import (
    COPYING,
    OnlyDoublesError,
    Strict,
    StrictMatrix,
    Whole,
    array_of,
    as_strict,
    plain_of,
    strict,
)

# mpmath's functions of these names differ from scipy's.
_OTHER_MEANING = {"psi", "airy", "elliprc", "hypot", "rect"}
_PREDICATES = {"almosteq", "floor", "ceil", "nint", "sign", "isinf", "isnan", "isint", "nstr"}
_BLOCKS = {"workdps", "workprec", "extradps", "extraprec"}


class Mpmath:
    """Stands for the module, and for any of its contexts. Setting its precision does nothing."""

    def __init__(self) -> None:
        self.mp, self.prec, self.dps = self, ctx.prec, ctx.dps

    def __getattr__(self, name: str) -> Any:
        if name in _BLOCKS:
            return lambda *_: nullcontext()
        if name in _PREDICATES:
            return lambda *x: _from_mpmath(getattr(_context(53), name)(*plain_of(x)))
        member = getattr(_context(ctx.prec), name)
        if name in ("inf", "ninf"):
            return strict(float(member), float(member))
        if hasattr(member, "_mpf_") or hasattr(member, "_mpc_"):
            return strict(to_ball(member))
        return partial(_call, name)

    def clone(self) -> Mpmath:
        return Mpmath()

    @staticmethod
    def mpf(x: Any = 0) -> Any:
        if isinstance(x, tuple):  # as lambdify writes a Float
            x = _context(max(x[-1], 53)).mpf(plain_of(x))
        return strict(to_ball(x)) if isinstance(x, str) else number_of(x)

    mpmathify = convert = mpf
    fsum, fprod = staticmethod(sum), staticmethod(math.prod)

    def mpc(self, real: Any = 0, imag: Any = 0) -> Any:
        return self.mpf(real) + self.mpf(imag) * 1j

    def matrix(self, *given: Any) -> Any:
        if isinstance(given[0], int):
            return self.zeros(*given)
        return array_of(given[0]).reshape(len(given[0]), -1).view(StrictMatrix)

    def zeros(self, rows: int, columns: int | None = None) -> Any:
        return self.matrix(np.zeros((rows, columns or rows), dtype=int))

    def eye(self, size: int) -> Any:
        return self.matrix(np.eye(size, dtype=int))

    def jtheta(self, n: int, z: Any, q: Any, derivative: int = 0) -> Any:
        if derivative:
            return _call("jtheta", n, z, q, derivative)
        return strict(theta(int(n), number_of(z).ball, number_of(q).ball))

    def ellipfun(self, kind: str, u: Any = None, m: Any = None, **others: Any) -> Any:
        if u is None:
            return partial(self.ellipfun, kind)
        if m is None and others.keys() != {"k"}:
            return _call("ellipfun", kind, u, **others)
        m = number_of(others["k"]) ** 2 if m is None else number_of(m)
        values = dict(zip("scdn", (*jacobi(number_of(u).ball, m.ball), 1), strict=True))
        return strict(values[kind[0]] / values[kind[1]])


def number_of(value: Any) -> Any:
    """Any number or sympy expression that the copy has made."""
    if (number := as_strict(value)) is not None:
        return number
    if hasattr(value, "free_symbols"):
        return from_sympy(value)
    if hasattr(value, "context") and (copy := COPYING.get()):
        return copy(value, "a number of mpmath")
    if not is_number(value):
        raise OnlyDoublesError
    return strict(to_ball(value))


def balls_of(table: Array) -> Array:
    """Ordinary balls for a table of weights from the copy."""
    zero = acb(0)
    balls = (
        x.ball if type(x) is Strict else zero if type(x) is Whole and not x else number_of(x).ball
        for x in table.ravel().tolist()
    )
    return np.fromiter(balls, object, table.size).reshape(table.shape)


def from_sympy(node: Any) -> Any:
    if hasattr(node, "stands_for"):
        return node.stands_for
    if node.is_Float and (copy := COPYING.get()):
        return copy(node, "sympy's Float")
    if not node.args:
        if not node.is_number:
            raise OnlyDoublesError(f"an expression in which sympy leaves the symbol {node}")
        return strict(to_ball(node), to_exact(node) if is_exact(node) else None)
    parts = list(map(from_sympy, node.args))
    if node.is_Add or node.is_Mul:
        return sum(parts) if node.is_Add else math.prod(parts)
    return _call("power" if node.is_Pow else type(node).__name__, *parts)


def _call(name: str, *arguments: Any, **options: Any) -> Any:
    """flint's function if it has one. mpmath gives no bound, so its own is evaluated twice.

    The second time has more digits, and arguments from the edges of their balls. The difference
    counts as the error.
    """
    if name in FUNCTIONS and name not in _OTHER_MEANING and not options:
        # Neither library has a negative zero, so the plain values are made afresh.
        numbers = [strict(number_of(x).ball) for x in arguments]
        with suppress(TypeError):  # an optional argument that flint's lacks
            found = FUNCTIONS[name](*numbers)
            return tuple(map(strict, found)) if type(found) is tuple else strict(found)
    values = []
    for edge, bits in (0, ctx.prec + 16), (1, 2 * ctx.prec):
        context = _context(bits)
        given = [_to_mpmath(x, context, edge / (k + 1)) for k, x in enumerate(arguments)]
        named = {key: _to_mpmath(x, context, edge) for key, x in options.items()}
        values.append(to_ball(getattr(context, name)(*given, **named)))
    first, second = values
    size = arb(2) ** -ctx.prec if second.is_zero() else abs(second)  # it proves no zero
    slack = arb(0, 4 * abs(second - first) + size * arb(2) ** -ctx.prec)
    return strict(second + acb(slack, 0 if second.imag.is_zero() else slack))


@cache
def _context(bits: int) -> Any:
    from mpmath import MPContext

    context = MPContext()
    context.prec = bits
    return context


def _to_mpmath(value: Any, context: Any, edge: float) -> Any:
    if type(value) in (list, tuple):
        return [_to_mpmath(x, context, edge) for x in value]
    if isinstance(value, int | str):
        return plain_of(value)
    if callable(value):
        return _in_context(value, context, edge)
    ball = number_of(value).ball
    if not ball.is_finite():  # the end of a sum
        return context.mpf(number_of(value).plain)
    real, imag = (
        context.mpf(x.mid()) + edge * context.mpf(x.rad()) for x in (ball.real, ball.imag)
    )
    return real if ball.imag.is_zero() else context.mpc(real, imag)


def _in_context(function: Callable[..., Any], context: Any, edge: float) -> Callable[..., Any]:
    """A summand or an integrand, for which mpmath may have raised its precision."""

    def call(*arguments: Any) -> Any:
        with working_precision(context.prec):
            return _to_mpmath(function(*map(_from_mpmath, arguments)), context, edge)

    return call


def _from_mpmath(value: Any) -> Any:
    return strict(to_ball(value)) if hasattr(value, "context") else value
