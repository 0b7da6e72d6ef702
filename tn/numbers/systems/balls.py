"""Balls: flint's arb and acb, at the working precision."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from flint import acb, acb_mat, arb, arb_mat, ctx

from tn.numbers.number_types import Array
from tn.numbers.scalars import is_ball, once_each, to_ball
from tn.numbers.systems.limbs import limbs_for
from tn.numbers.systems.ring import Field, Ring, ball_determinant
from tn.numbers.systems.system import (
    TYPICAL_BYTES,
    Codec,
    EntryBytes,
    Finish,
    NumberSystem,
    Tensors,
)

# A ball has two mantissas, each a block of the heap once it outgrows this.
_INLINE_BITS, _BLOCK_BYTES = 128, 32
# flint holds a radius in 30 bits, and rounds a given one up by a unit even if it fits.
_RADIUS_NUDGE_BITS = 40


def _ball_parts(ball: Any) -> list[Any]:
    if not ball.is_finite():
        return []
    return [int(part) for number in (ball.mid(), ball.rad()) for part in number.man_exp()]


def _ball(*parts: int) -> Any:
    if not parts:
        return arb("nan")
    midpoint, (mantissa, exponent) = parts[:2], parts[2:]
    if not mantissa:
        return arb(midpoint)
    return arb(midpoint, ((mantissa << _RADIUS_NUDGE_BITS) - 1, exponent - _RADIUS_NUDGE_BITS))


def _parts(balls: Array) -> int:
    """1 for real balls and 2 for complex ones. `Balls.prepare` never mixes the two."""
    return 2 if isinstance(balls.flat[0], acb) else 1


class Balls(NumberSystem):
    name, exact, numeric, encloses = "ball", False, True, True
    codecs: ClassVar[Mapping[type, Codec]] = {
        arb: (_ball_parts, _ball),
        acb: (lambda z: [z.real, z.imag], acb),
    }

    def owns(self, value: Any) -> bool:
        return is_ball(value)

    def convert(self, values: Array) -> Array:
        """Equal integers, which are most of a boundary, share one ball."""
        return once_each(to_ball, values.astype(object))

    def ring(self, like: Array) -> Ring | None:
        return limbs_for(ctx.prec, _parts(like))

    def field(self, like: Array) -> Field:
        matrix, element = (acb_mat, acb) if _parts(like) == 2 else (arb_mat, arb)
        return Field(matrix, element, determinant=ball_determinant)

    def slowness(self, like: Array, bits: int) -> float:
        """Measured on python-flint 0.9."""
        return float(1 + _parts(like) ** 2 * (0.25 + 0.005 * (bits / 64) ** 1.7))

    def entry_bytes(self, tensors: Sequence[Tensors], bits: int) -> EntryBytes:
        slot, fixed, *_ = TYPICAL_BYTES["object"]
        return EntryBytes(slot, fixed + 2 * (bits // 8 + _BLOCK_BYTES) * (bits > _INLINE_BITS))

    def prepare(self, tensors: Sequence[Tensors]) -> tuple[list[Array], Finish]:
        """Make the balls real if all of them are, since real ones are several times faster."""
        arrays = [group.array for group in tensors]
        if all(ball.imag.is_zero() for array in arrays for ball in array.flat):
            arrays = [once_each(lambda ball: ball.real, array) for array in arrays]
        return arrays, lambda value: value[()]

    def text(self, number: Any, error: float | None) -> str:
        if error is None:
            return str(number.str(3))
        bits = min(number.rel_accuracy_bits(), max(number.bits(), 57))
        return str(number.str(max(1, math.floor(bits * math.log10(2))), radius=False))


BALLS = Balls()
