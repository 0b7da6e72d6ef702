"""Numbers as people type them, read without ``eval`` and without passing through a double."""

from __future__ import annotations

import operator
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import acb, arb, ctx, fmpq, fmpz

from tn.errors import InputError
from tn.numbers.precision import working_precision


def _acosh(z: Any) -> Any:
    """flint's leaves a radius on the real part where that is exactly zero."""
    return acb(0, z.real.acos()) if z.imag.is_zero() and abs(z.real) <= 1 else z.acosh()


CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(acb, name) for name in ("sqrt", "exp", "log", "cot", "coth", *CIRCULAR)},
    **{arc + name: getattr(acb, "a" + name) for name in CIRCULAR for arc in ("a", "arc")},
    "ln": acb.log,
    "acosh": _acosh,
    "arccosh": _acosh,
}
# What multiplies without a sign. Not e, since 2e is more likely the start of 2e-3.
_FACTORS = ("i", "j", "pi", "(", *FUNCTIONS)
_NAME = re.compile("|".join(sorted([*FUNCTIONS, "pi", "i", "j", "e"], key=len, reverse=True)))
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|[a-z]+|\*\*|\S")
_VULGAR = "[¼-¾⅐-⅞]"
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⁄": "/", "π": "pi", "[": "(", "]": ")", "√": "sqrt"}
)
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Far above real use, and low enough that no text takes long to read.
_MAX_EXPONENT = 10_000
_MAX_BITS = 1_000_000
# Text that cancels by more than `_LOST_BITS` is read again, with each of these added.
_EXTRA_BITS, _LOST_BITS = (0, 64, 512, 4096), 24
_SHOWN = 80


class _UnresolvedError(ValueError):
    """More bits may help."""


def parse_number(text: str) -> Any:
    """Read ``0.3+0.7j``, ``0.3 + 0.7 I``, ``−1/3``, ``2pi*i/3``, ``√2``, ``acosh(1/2)`` and so on.

    Returns
    -------
    Fraction or flint.acb
        A Fraction if the text is a rational expression, else a ball at the working precision.
    """
    try:
        return _evaluate(tokens_of(text))
    except ZeroDivisionError:
        reason = "it divides by zero"
    except RecursionError:
        reason = "it is nested too deeply"
    except ValueError as problem:
        reason = str(problem)
    shown = text if len(text) <= _SHOWN else text[:_SHOWN] + "..."
    raise InputError(
        f"cannot read {shown!r} as a number: {reason}. Write it like 0.3+0.7i, 1/3 or 2pi*i/3"
    )


def tokens_of(text: str) -> list[str]:
    """Its numerals, names and signs, each in one spelling."""
    raised = ("<super>", "<sub>", "<circle>")  # NFKC would turn 2³ into 23
    if re.search(rf"[0-9]\s*{_VULGAR}", text) or any(
        unicodedata.decomposition(letter).startswith(raised) for letter in set(text)
    ):
        raise ValueError("write powers with ^ and fractions with /")
    text = unicodedata.normalize("NFKC", re.sub(_VULGAR, r"(\g<0>)", text))
    text = text.lower().translate(_SPELLINGS).replace("*^", "e")  # Mathematica's 1*^-3
    tokens: list[str] = []
    for token in _TOKEN.findall(text):
        names = _NAME.findall(token) if token.isalpha() else [token]
        if "".join(names) != token:
            raise ValueError(f"unexpected {token[:_SHOWN]!r}")
        tokens += ["^"] if token == "**" else names
    if not tokens:
        raise ValueError("it is empty")
    return tokens


def _evaluate(tokens: list[str]) -> Any:
    bits = ctx.prec
    for extra in _EXTRA_BITS:
        try:
            with working_precision(bits + extra):
                value = _Reader(tokens).whole()
        except _UnresolvedError:
            if extra == _EXTRA_BITS[-1]:
                raise
            continue
        if isinstance(value, fmpq):
            return Fraction(int(value.p), int(value.q))
        if value.rel_accuracy_bits() >= bits - _LOST_BITS:
            return value
    # A zero such as sin(pi) has no digits, but its ball is narrower than any double.
    if value.rel_accuracy_bits() < 53 and not (value.contains(0) and value.rad() < arb((1, -1100))):
        raise ValueError("it lies on a branch cut, or has parts too large to leave it any digits")
    return value


class _Reader:
    """Recursive descent over sum > product > signed power > atom, in ``fmpq`` or ``acb``."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self) -> str:
        if not self.tokens:
            raise ValueError("it ends too early")
        return self.tokens.pop()

    def whole(self) -> Any:
        value = self.sum()
        if self.peek():
            raise ValueError(f"unexpected {self.peek()[:_SHOWN]!r}")
        return value

    def sum(self) -> Any:
        total = self.product()
        while self.peek() in ("+", "-"):
            total = _combine(total, self.take(), self.product())
        return total

    def product(self) -> Any:
        total, sign = self.signed(), "*"
        while True:
            if self.peek() in ("*", "/"):
                sign = self.take()
            elif self.peek() not in _FACTORS:
                return total
            elif sign == "/":  # Python reads 1/2j as 1/(2j), Mathematica 1/2 I as I/2
                raise ValueError("a factor right after a divisor is ambiguous, so add * or ( )")
            total = _combine(total, sign, self.signed())

    def signed(self) -> Any:
        if self.peek() in ("+", "-"):
            return self.signed() if self.take() == "+" else -self.signed()
        base = self.atom()
        if self.peek() != "^":
            return base
        self.take()
        return _power(base, self.signed())

    def atom(self) -> Any:
        token = self.take()
        if token in ("i", "j"):
            return acb(0, 1)
        if token in ("pi", "e"):
            return acb.pi() if token == "pi" else acb(1).exp()
        if token in FUNCTIONS:
            if token != "sqrt" and self.peek() != "(":
                raise ValueError(f"{token} needs brackets around its argument")
            argument = acb(self.atom())
            if (value := FUNCTIONS[token](argument)).is_finite():
                return value
            if abs(argument).upper() > _MAX_BITS:
                raise _UnresolvedError(f"the argument of {token} is too large")
            raise _UnresolvedError(f"{token} is infinite there")
        if token == "(":
            inner = self.sum()
            if self.peek() != ")":
                found = f"unexpected {self.peek()[:_SHOWN]!r}"
                raise ValueError(found if self.tokens else "a bracket is not closed")
            self.take()
            return inner
        return _numeral(token)


def _numeral(token: str) -> Any:
    if not re.match(r"\.?[0-9]", token):
        raise ValueError(f"unexpected {token!r}")
    digits, _, exponent = token.partition("e")
    whole, _, decimals = digits.partition(".")
    power = fmpz(exponent.lstrip("+") or 0)  # int() stops at 4,300 digits
    if abs(power) > _MAX_EXPONENT:
        raise ValueError("the exponent is too large")
    return fmpz(whole + decimals) * fmpq(10) ** int(power - len(decimals))


def _combine(first: Any, sign: str, second: Any) -> Any:
    if isinstance(first, fmpq) and isinstance(second, fmpq):
        value = _OPERATIONS[sign](first, second)
        # Python takes quadratic time to reduce a Fraction.
        shorter, longer = sorted((value.p.bit_length(), value.q.bit_length()))
        if shorter > _MAX_BITS or longer > 8 * _MAX_BITS:
            raise ValueError("it has too many digits")
        return value
    if not (value := _OPERATIONS[sign](acb(first), acb(second))).is_finite():
        raise _UnresolvedError("it divides by zero, or by what cannot be told from zero")
    return value


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, fmpq) and isinstance(exponent, fmpq):
        if base == 0 and exponent < 0:
            raise ZeroDivisionError
        if base.height_bits() <= 1 and exponent.q == 1:  # 0 and ±1 do not grow
            return base ** int(exponent.p and 2 + exponent.p % 2)
        if abs(exponent) * base.height_bits() > _MAX_BITS:
            raise ValueError("the power is too large")
        if exponent.q == 1:
            return base ** int(exponent.p)
    if (value := acb(base) ** acb(exponent)).is_finite():
        return value
    if acb(base).contains(0):
        raise _UnresolvedError("it raises zero to a power that is not positive")
    raise _UnresolvedError("the power is too large")
