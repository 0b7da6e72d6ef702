"""The floor of a result, and all else that jumps: ceil, trunc, round, ``//`` and ``%``.

The rounding is applied to both ends of the interval in which the number lies. If they differ, the
interval holds a jump. A narrow one is taken to be exactly on it, with a warning, since that is how
a whole number looks once it is rounded. A wide one is refused.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from operator import floordiv, truediv
from typing import Any, TypeAlias

from flint import fmpq

from tn.errors import InputError, PrecisionError, PrecisionWarning
from tn.numbers.accuracy import UNIT_ROUNDOFF, log2_abs
from tn.numbers.aliases import Array
from tn.numbers.arithmetic import Operation, Quantity, bits_held, broadcast, calculate, exact_bits
from tn.numbers.bridges import is_symbolic
from tn.numbers.formatting import exact_text
from tn.numbers.kinds import is_formal
from tn.numbers.precision import working_precision
from tn.numbers.rationals import is_exact, to_exact, to_fmpq
from tn.numbers.scalars import elementwise
from tn.numbers.scaled import Scaled
from tn.warning import warn

# One of math.floor, math.ceil, math.trunc and round.
Rounding: TypeAlias = Callable[[Any], Any]

_GUARD_BITS = 64
# How far an exact constant such as cos(1/10**100) is followed towards a jump.
_CONSTANT_BITS = 4096
_ONE = Quantity(1)


def to_integers(
    rounding: Rounding, top: Quantity, bottom: Quantity = _ONE, unit: Fraction | int = 1
) -> Any:
    """``rounding(top / bottom)``, as an array of Python's integers. Messages count in ``unit``."""
    entries = [*top.entries.flat, *bottom.entries.flat]
    if all(map(is_exact, entries)):
        return elementwise(rounding, calculate(truediv, top, bottom).entries)
    quotients = _quotients(top, bottom, entries)
    if undecided := [ball for ball in quotients.flat if not _is_decided(rounding, ball)]:
        widest = max(undecided, key=lambda ball: ball.rad())
        width = (2 * widest.rad() * to_fmpq(unit)).str(2, radius=False)
        if not widest.rad() < 0.25:
            raise PrecisionError(
                f"{rounding.__name__}() is not decided, since its argument is uncertain by "
                f"{width}: contract with exact weights, or with more digits"
            )
        warn(
            f"{rounding.__name__}() is not decided: its argument is within {width} of "
            f"{exact_text(_nearest_jump(widest) * to_fmpq(unit))}, and is taken to be "
            "exactly that. Exact weights would decide it",
            PrecisionWarning,
        )
    return elementwise(lambda ball: _rounded(rounding, ball), quotients)


def to_decimals(quantity: Quantity, digits: int) -> Any:
    """``round(x, digits)``: an exact number or a float for its like, and else a Decimal."""
    number = quantity.number
    if is_exact(number):
        return round(to_exact(number), digits)
    unit = Fraction(10) ** -digits
    if isinstance(number, Scaled) and number.fits():
        size = abs(value := number.to_double().item())
        if not value.imag and unit < 4 * size * max(quantity.error or 0, UNIT_ROUNDOFF):
            return round(value.real, digits)  # a float claims no more digits than it did
        return float(to_integers(round, quantity, Quantity(unit), unit)[()] * unit)
    sign, figures, _ = Decimal(to_integers(round, quantity, Quantity(unit), unit)[()]).as_tuple()
    return Decimal((sign, figures, -digits))


def divide_whole(operation: Operation, top: Quantity, bottom: Quantity) -> Quantity:
    """``//`` or ``%``. Polynomials divide as their own library has it."""
    if any(map(is_formal, (*top.entries.flat, *bottom.entries.flat))):
        return calculate(operation, top, bottom)
    quotient = Quantity(to_integers(math.floor, top, bottom)[()])
    return quotient if operation is floordiv else calculate(_remainder, top, bottom, quotient)


def _remainder(top: Any, bottom: Any, quotient: Any) -> Any:
    return top - quotient * bottom


def _quotients(top: Quantity, bottom: Quantity, entries: list[Any]) -> Array:
    """As real balls, which are no wider than the errors of the two make them."""
    bits = bits_held(top, bottom) + exact_bits(top, bottom) + _GUARD_BITS
    bits += _CONSTANT_BITS * any(map(is_symbolic, entries))

    def at(bits: int) -> Array:
        with working_precision(bits):
            divisors = _enclosure(bottom)
            if any(ball.is_zero() for ball in divisors.flat):
                raise ZeroDivisionError("division by a result that is zero")
            return broadcast(truediv, [_enclosure(top), divisors])

    balls = at(bits)
    if not all(ball.is_finite() for ball in balls.flat):
        raise PrecisionError("the divisor may be zero within its error: contract with more digits")
    # Rounded operands leave no digit in the units' place of a long quotient, at any precision.
    is_long = (whole := max(map(log2_abs, balls.flat))) > _GUARD_BITS
    return at(bits + math.ceil(whole)) if is_long and not (top.error or bottom.error) else balls


def _enclosure(quantity: Quantity) -> Array:
    number = quantity.number
    in_doubles = isinstance(number, Scaled)
    # An unchecked double is taken at its word, as long as it has a digit in the units' place.
    if in_doubles and quantity.error is None and number.exponent.max() > 53:
        quantity = quantity._replace(error=2 * UNIT_ROUNDOFF)
    balls = quantity.enclosure()
    if not all(ball.imag.contains(0) for ball in balls.flat):
        raise InputError("a complex number has no integer part: take .real or abs() first")
    return elementwise(lambda ball: ball.real, balls)


def _is_decided(rounding: Rounding, ball: Any) -> bool:
    if not ball.rad() < 1:
        return False
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return bool(rounding(middle - radius) == rounding(middle + radius))


def _rounded(rounding: Rounding, ball: Any) -> int:
    return int(rounding(ball.mid().fmpq() if _is_decided(rounding, ball) else _nearest_jump(ball)))


def _nearest_jump(ball: Any) -> Any:
    """Every rounding jumps at multiples of a half."""
    return fmpq(round(2 * ball.mid().fmpq()), 2)
