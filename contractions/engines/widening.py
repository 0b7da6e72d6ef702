"""Trying plain doubles first, and an exponent for each entry if they run out of range."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from tn.errors import RangeError
from tn.numbers import Array, Scaled
from tn.numbers.scaled import OutOfRangeError

Value = TypeVar("Value")
TOO_WIDE = "the entries span more than the range of doubles, and giving each its own exponent"
# What one amplitude may take: a complex mantissa, an exponent, and the temporaries of a product.
BYTES_PER_AMPLITUDE = 64


def doubles_then_wide(in_doubles: Callable[[], Value], wide: Callable[[], Value]) -> Value:
    with suppress(OutOfRangeError, FloatingPointError):  # leaving frees the abandoned state
        return in_doubles()
    return wide()


class ScaledArray(Scaled):
    """`Scaled`, with as much of the interface of an array as the sweeps use."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mantissa.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.mantissa.dtype

    def reshape(self, *shape: int) -> ScaledArray:
        return ScaledArray(self.mantissa.reshape(shape), self.exponent.reshape(shape))

    def __getitem__(self, index: Any) -> ScaledArray:
        return ScaledArray(np.asarray(self.mantissa[index]), np.asarray(self.exponent[index]))

    def __setitem__(self, index: Any, values: Scaled) -> None:
        self.mantissa[index], self.exponent[index] = values.mantissa, values.exponent


def zeros(shape: tuple[int, ...], like: Any) -> Any:
    """Zeros of the same kind as ``like``, which is an array or a `ScaledArray`."""
    values = np.zeros(shape, dtype=like.dtype)
    return ScaledArray.of(values) if isinstance(like, Scaled) else values


def within_range(compute: Callable[..., Any], *arrays: Array, subject: str, advice: str) -> Array:
    """`in_any_range`, refused if an entry of the result is outside the range of a double."""
    return as_doubles(in_any_range(compute, *arrays), subject, advice)


def in_any_range(compute: Callable[..., Any], *arrays: Array) -> Array | Scaled:
    """``compute(*arrays)``, which is `Scaled` if it left the range of doubles on the way.

    ``compute`` may only index, multiply and add, since BLAS does not report an underflow.
    """
    dtype = np.result_type(float, *arrays)
    arrays = tuple(array.astype(dtype, copy=False) for array in arrays)

    def in_doubles() -> Array | Scaled:
        with np.errstate(over="raise", under="raise", invalid="raise"):
            return np.asarray(compute(*arrays))

    def with_exponents() -> Array | Scaled:
        with np.errstate(under="ignore"):
            found = compute(*map(ScaledArray.of, arrays))
        return Scaled(found.mantissa, found.exponent)

    return doubles_then_wide(in_doubles, with_exponents)


def as_doubles(result: Array | Scaled, subject: str, advice: str) -> Array:
    if not isinstance(result, Scaled):
        return result
    if not result.fits():
        sizes = result.exponent[result.mantissa != 0] * math.log10(2)
        raise RangeError(
            f"{subject} has entries from 1e{sizes.min():+.0f} to 1e{sizes.max():+.0f}, which is "
            f"outside the range of a double: {advice}"
        )
    return result.to_double()
