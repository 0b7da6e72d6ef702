"""Ball arithmetic with the precision raised until the answer is certain."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb, arb

from tn.errors import PrecisionError
from tn.numbers.bridges import is_symbolic
from tn.numbers.number_types import Array, is_residue
from tn.numbers.precision import working_precision
from tn.numbers.scalars import elementwise, to_ball

DOUBLE_DIGITS = 17
UNIT_ROUNDOFF = 2.0**-53
_GUARD_BITS = 64
_MAX_LOST_BITS = 2**17


def log2_abs(number: Any) -> float:
    """An upper bound on ``log2 |number|``, for a number of any size."""
    with working_precision(64):
        upper = to_ball(number).abs_upper()
        if not upper.is_finite():
            return math.inf
        return -math.inf if upper.is_zero() else float(upper.log() / arb(2).log())


def relative_radius(ball: Any) -> float:
    """An upper bound on the relative error of the ball's midpoint; inf if it may be zero."""
    ball = to_ball(ball)
    if ball.is_exact():
        return 0.0
    if not ball.is_finite() or ball.contains(0):
        return math.inf
    with working_precision(64):
        bound = (ball.rad() / ball.abs_lower()).upper()
    return math.nextafter(float(bound), math.inf)


def starting_bits(digits: int) -> int:
    """The working precision of `tighten`'s first attempt."""
    return math.ceil(digits * math.log2(10)) + 4 + _GUARD_BITS


def tighten(evaluate: Callable[[], Any], digits: int, log2_floor: Callable[[], float]) -> Any:
    """Call ``evaluate`` at rising precision until its balls have ``digits`` correct digits.

    Parameters
    ----------
    evaluate
        Returns a ball, or an array of them, computed at the working precision.
    digits
        The relative accuracy wanted.
    log2_floor
        Gives a lower bound on the size of any term of the sum being computed. Terms that cancel
        exactly leave a ball about zero at every precision, so one that is far smaller than any
        term is accepted, and returned as it is.
    """
    bits = starting_bits(digits)
    wanted = bits - _GUARD_BITS
    previous, floor = math.inf, None
    while True:
        with working_precision(bits):
            value = evaluate()
            if is_symbolic(value) or is_residue(value):
                return value
            loose = [x for x in map(to_ball, np.ravel(value)) if x.rel_accuracy_bits() < wanted]
        if loose and all(x.is_finite() and x.contains(0) for x in loose):
            floor = log2_floor() - 4 * wanted - 256 if floor is None else floor
            loose = [x for x in loose if log2_abs(x) > floor]
        if not loose:
            return value
        radius = max(log2_abs(x.rad()) if x.is_finite() else math.inf for x in loose)
        if math.isfinite(radius) and abs(radius - previous) < 1:
            raise PrecisionError(
                f"{digits} digits are out of reach, because more precision does not narrow the "
                "result. Either a parameter lies on a branch cut, as a Felderhof field p can: "
                "give it as a float, which lies on one side. Or it is a ball that is too wide: "
                "give it as a Fraction or as text, or ask for fewer digits"
            )
        if bits > wanted + _MAX_LOST_BITS:
            raise PrecisionError(
                f"{digits} digits were not reached with {bits:,} bits of working precision: the "
                "parameters probably lie on a pole or a branch cut"
            )
        previous, bits = radius, 2 * bits


def widened(ball: Any, radius: Any) -> Any:
    """The ball with ``radius`` more in each of its parts."""
    slack = arb(0, radius)
    return ball + (acb(slack, slack) if isinstance(ball, acb) else slack)


def relative_width(balls: Array) -> float:
    """A bound on the largest radius over the largest entry, which is inf if that may be zero."""
    balls = elementwise(to_ball, balls)
    if not all(ball.is_finite() for ball in balls.flat):
        return math.inf
    with working_precision(64):
        radius = max(ball.rad().upper() for ball in balls.flat)
        size = max(ball.abs_lower() for ball in balls.flat)
        if radius.is_zero() or size.is_zero():
            return 0.0 if radius.is_zero() else math.inf
        return math.nextafter(float((radius / size).upper()), math.inf)
