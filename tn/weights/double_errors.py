"""How far the weights that a model gives in doubles are from the true ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from tn.numbers import Array, working_precision
from tn.numbers.rounded import Rounded
from tn.weights.arrays import flatten
from tn.weights.labels import label_array


def running_errors(model: Any, lattices: Sequence[Any], doubles: Array) -> Array | None:
    """Bounds on the relative errors of ``W[lattice, row, column, ...]``, found in doubles.

    None unless it is a shipped model with numeric labels, and functions that `Rounded` knows.
    """
    if not model.label_parts or not vars(type(model)).get("_shipped"):
        return None
    count, (rows, columns), parts = len(lattices), lattices[0].shape, model.label_parts
    arguments = []
    for name, shape in ("rows", (count, rows, 1)), ("columns", (count, 1, columns)):
        labels = label_array([x for each in lattices for x in getattr(each, name)], parts, name)
        split = [Rounded.of(part.reshape(shape)) for part in labels]
        arguments.append(tuple(split) if len(split) > 1 else split[0])
    flat = doubles.reshape(count, rows, columns, -1)
    errors = np.zeros(flat.shape)
    try:
        with np.errstate(all="ignore"), working_precision(128):
            leaves, _ = flatten(model.weights(*arguments), "weights")
            for k, leaf in zip(range(flat.shape[3]), leaves, strict=True):
                if type(leaf) is not int or leaf:
                    bound, double = Rounded.of(leaf), flat[..., k]
                    gap = np.abs(bound.value - double) + bound.error
                    errors[..., k] = np.where(gap == 0, 0, gap / np.abs(double))
    except Exception:  # a function can fail on these in any way at all, and balls then serve
        return None
    return np.where(np.isnan(errors), math.inf, errors).reshape(doubles.shape)


def errors_against(balls: Array, doubles: Array) -> Array:
    """Bounds on the relative errors of ``doubles``, given balls about the true numbers."""
    shape, balls, doubles = doubles.shape, balls.ravel(), doubles.ravel()
    # A table repeats its balls, so each is measured once unless it stands for different doubles.
    identities = np.fromiter(map(id, balls.tolist()), np.uint64, len(balls))
    _, firsts, places = np.unique(identities, return_index=True, return_inverse=True)
    if not np.array_equal(doubles[firsts][places], doubles):
        firsts = places = np.arange(len(balls))
    with working_precision(128):
        pairs = zip(balls[firsts].tolist(), doubles[firsts].tolist(), strict=True)
        gaps = [(ball - double).abs_upper() for ball, double in pairs]
    sizes = np.array([0 if gap.is_zero() else float(gap) + math.ulp(0) for gap in gaps], float)
    with np.errstate(all="ignore"):
        errors = np.maximum(sizes / np.abs(doubles[firsts]) * (1 + 2.0**-50), 2.0**-1000)
    errors = np.where(sizes == 0, 0, np.where(np.isnan(errors), math.inf, errors))
    return errors[places].reshape(shape)


def last_bits_moved(rng: np.random.Generator) -> Callable[[Any], Any]:
    """A function that moves a double by a few units in the last place, and equal ones equally.

    One that is exactly the decimal that it prints as, such as 0.5 or 1e20, was not rounded and
    stays. So does any other kind of number.
    """

    @cache
    def moved(x: float) -> float:
        if x < 0:
            return -moved(-x)
        if not math.isfinite(x) or Fraction(repr(float(x))) == x:
            return x
        return x + int(rng.integers(1, 5) * rng.choice([-1, 1])) * math.ulp(x)

    def function(number: Any) -> Any:
        if isinstance(number, complex):
            return complex(moved(number.real), moved(number.imag))
        return moved(number) if isinstance(number, float) else number

    return function
