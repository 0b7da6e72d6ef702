"""Python's format specifications, for numbers that ``format`` would take through a double."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Any

from flint import ctx

from tn.errors import InputError
from tn.numbers.accuracy import log2_abs
from tn.numbers.precision import working_precision
from tn.numbers.rationals import is_exact, to_exact
from tn.numbers.scalars import to_ball

_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ]?)(?P<no_minus_zero>z?)(?P<alternate>#?)"
    r"(?P<zeros>0?)(?P<width>[0-9]*)(?P<group>[,_]?)(?:\.(?P<digits>[0-9]+))?(?P<style>[eEfFgG%]?)",
    re.DOTALL,
)
_DEFAULT_DIGITS = 6
# Python will not write a longer integer in decimal, but Decimal will.
_LONGEST_INT_BITS = 14_000


def format_builtin(value: Any, spec: str) -> str:
    try:
        return format(value, spec)
    except ValueError as error:
        raise InputError(f"the format {spec!r} does not suit this result: {error}") from None


def format_number(number: Any, spec: str, text: str) -> str:
    """As a float or a complex is written. ``text`` serves if no style or digits are asked for."""
    if (
        is_exact(number)
        and isinstance(whole := to_exact(number), int)
        and spec[-1] not in "eEfFgG%"
    ):
        if whole.bit_length() > _LONGEST_INT_BITS and spec[-1] not in "bcoxX":
            return format_builtin(Decimal(whole), spec.rstrip("dn"))
        return format_builtin(whole, spec)
    if not (match := _SPEC.fullmatch(spec)):
        raise InputError(f"the format {spec!r} does not suit this result: use e, f, g or %")
    parts = match.groupdict("")
    if parts["style"] or parts["digits"]:
        text = _rounded(number, parts)
    sign, text = ("-", text[1:]) if text.startswith("-") else (parts["sign"].strip("-"), text)
    fill = parts["fill"] or parts["zeros"] or " "
    align, width = parts["align"] or ("=" if parts["zeros"] else ">"), int(parts["width"] or 0)
    if align == "=":
        return sign + text.rjust(width - len(sign), fill)
    return format(sign + text, f"{fill}{align}{width or ''}")


def _rounded(number: Any, parts: dict[str, str]) -> str:
    digits = int(parts["digits"] or _DEFAULT_DIGITS)
    whole = math.ceil(max(log2_abs(number), 0)) if parts["style"] in ("f", "F", "%") else 0
    with working_precision(whole + 4 * digits + 128):
        ball = to_ball(number)
        real, imag = (
            _real(Decimal(part.mid().str(ctx.dps, radius=False)), digits, parts)
            for part in (ball.real, ball.imag)
        )
    return real if ball.imag.is_zero() else f"{real}{'' if imag[0] == '-' else '+'}{imag}j"


def _real(number: Decimal, digits: int, parts: dict[str, str]) -> str:
    """Decimal has its own ways with zero, with exponents and with the style g."""
    style, flags = parts["style"].lower() or "g", parts["no_minus_zero"]
    if not number:
        return format(0.0, f"{parts['alternate']}.{digits}{parts['style'] or 'g'}")
    is_general = style == "g"
    if is_general:
        digits = max(digits, 1) - 1
        exponent = int(format(number, f".{digits}e").partition("e")[2])
        style, digits = ("f", digits - exponent) if -4 <= exponent <= digits else ("e", digits)
    text = format(number, f"{flags}{',' * bool(parts['group'])}.{digits}{style}")
    figures, _, power = text.replace(",", parts["group"]).partition("e")
    if is_general and "." in figures and not parts["alternate"]:
        figures = figures.rstrip("0").rstrip(".")
    letter = "E" if parts["style"].isupper() else "e"
    return f"{figures}{letter}{int(power):+03d}" if power else figures
