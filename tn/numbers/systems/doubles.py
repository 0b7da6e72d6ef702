"""Doubles, real and complex."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from tn.numbers.number_types import Array
from tn.numbers.scalars import to_double
from tn.numbers.scaled import Scaled
from tn.numbers.systems.ring import Planes, Ring
from tn.numbers.systems.system import Arithmetic, Codec, Finish, NumberSystem, Tensors

# The exponent of zero in a wide ring: lower than any other, so that it never aligns a sum.
NO_EXPONENT = -(2.0**60)


class Real(Ring):
    """Plain doubles. The sweep must keep them in range."""

    name, bounded = "real", True
    zero: tuple[float, ...] = (0.0,)
    update_seconds = 1.4e-10

    @property
    def wide(self) -> Ring:
        return Wide(self)

    def planes(self, values: Array) -> Array:
        return np.ascontiguousarray(values).view(float).reshape(*values.shape, -1)

    def numbers(self, planes: Array, exponent: Array | int = 0) -> Scaled:
        return Scaled.of(planes[0], exponent)

    def times(self, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        return (weight[0] * x[0],)

    def add_times(self, total: Planes, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        return (weight[0].multiply_add(x[0], total[0]),)


class Complex(Real):
    """(real part, imaginary part)."""

    name = "complex"
    zero = (0.0, 0.0)
    update_seconds, start_seconds = 2.7e-10, 1.7e-3

    def numbers(self, planes: Array, exponent: Array | int = 0) -> Scaled:
        return Scaled.of(planes[0] + 1j * planes[1], exponent)

    def times(self, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        (a, b), (c, d) = weight, x
        return (-b).multiply_add(d, a * c), b.multiply_add(c, a * d)

    def add_times(self, total: Planes, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        (a, b), (c, d) = weight, x
        return (
            (-b).multiply_add(d, a.multiply_add(c, total[0])),
            b.multiply_add(c, a.multiply_add(d, total[1])),
        )

    def magnitude(self, x: Planes) -> Any:
        return abs(x[0]).maximum(abs(x[1]))


class Wide(Ring):
    """(mantissa..., exponent): for states whose amplitudes span more than doubles can."""

    def __init__(self, base: Ring) -> None:
        self.base, self.name, self.zero = base, f"wide_{base.name}", (*base.zero, NO_EXPONENT)
        self.update_seconds, self.start_seconds = base.update_seconds, base.start_seconds
        self.bits, self.unfused_slowness = base.bits, base.unfused_slowness

    def planes(self, values: Array) -> Array:
        scaled = Scaled.of(values)
        exponent = np.where(values == 0, NO_EXPONENT, scaled.exponent)
        return np.concatenate([self.base.planes(scaled.mantissa), exponent[..., None]], axis=-1)

    def numbers(self, planes: Array, exponent: Array | int = 0) -> Any:
        return self.base.numbers(planes, np.where(planes[:-1].any(axis=0), planes[-1], 0))

    def rounded(self, planes: Array, exponent: Array | int = 0) -> Any:
        return self.base.rounded(planes, np.where(planes[:-1].any(axis=0), planes[-1], 0))

    def times(self, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        return self._normalised(self.base.times(weight[:-1], x[:-1], moduli), weight[-1] + x[-1])

    def add_times(self, total: Planes, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        exponent = weight[-1] + x[-1]
        top = exponent.maximum(total[-1])
        total = _shifted(total[:-1], total[-1] - top)
        weight = _shifted(weight[:-1], exponent - top)
        return self._normalised(self.base.add_times(total, weight, x[:-1], moduli), top)

    def _normalised(self, mantissa: Planes, exponent: Any) -> Planes:
        size = self.base.magnitude(mantissa)
        shift = size.exponent()
        return *_shifted(mantissa, -shift), size.if_zero(NO_EXPONENT, exponent + shift)


def _shifted(mantissa: Planes, exponent: Any) -> Planes:
    factor = exponent.power_of_two()
    return tuple(plane * factor for plane in mantissa)


REAL, COMPLEX = Real(), Complex()


class Doubles(NumberSystem):
    """Arrays of float64 or complex128, whose contractions are `Scaled`."""

    name, exact, in_doubles, numeric = "double", False, True, True
    codecs: ClassVar[Mapping[type, Codec]] = {
        float: (lambda x: [x.hex()], float.fromhex),
        complex: (lambda z: [z.real, z.imag], complex),
    }

    def owns(self, value: Any) -> bool:
        return isinstance(value, Scaled | float | complex)

    def convert(self, values: Array) -> Array:
        if values.dtype == object:
            values = np.array([to_double(x) for x in values.flat]).reshape(values.shape)
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)

    def zeros(self, shape: tuple[int, ...], like: Array) -> Scaled:
        return Scaled.of(np.zeros(shape, like.dtype))

    def arithmetic(self, like: Array) -> Arithmetic:
        return "complex" if like.dtype.kind == "c" else "real"

    def ring(self, like: Array) -> Ring:
        return COMPLEX if like.dtype.kind == "c" else REAL

    def prepare(self, tensors: Sequence[Tensors]) -> tuple[list[Array], Finish]:
        return [group.array for group in tensors], lambda value: value

    def text(self, number: Scaled, error: float | None) -> str:
        if number.fits():
            return str(number.to_double().item()).strip("()")
        ball = number.to_ball()
        shown = ball.real if ball.imag.is_zero() else ball
        return str(shown.str(16, radius=False)).replace(" ", "")


DOUBLES = Doubles()
