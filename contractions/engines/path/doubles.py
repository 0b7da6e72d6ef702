"""Running a program in doubles without overflow or underflow.

Each tensor carries bounds on its non-zero entries, which multiply along with it at no cost. Only
when they near the limits of a double is it measured and rescaled. If its entries really span too
much for one scale, each gets its own exponent, for the small ones may be those that survive.
An entry can still fall below its bound by cancelling, but then it is mere rounding error.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contractions.engines.path.loop import Loop
from contractions.engines.path.program import Layout, Program, Step
from contractions.engines.path.wide import multiply_wide
from contractions.running.runner import Runner
from tn.lattice.net import Net
from tn.numbers import Array, Scaled, ldexp, magnitude
from tn.numbers.scaled import OutOfRangeError

# Terms stay within 2**±_LIMIT, which leaves their last digits normal too.
_LIMIT = 960
# Measuring this many entries at a time keeps the temporaries in cache.
_CHUNK = 2**14


class Bounded(NamedTuple):
    """``array * 2**shift``, where non-zero entries of the array have 2**low ≤ modulus ≤ 2**high."""

    array: Array
    shift: int
    low: int
    high: int


class Range(NamedTuple):
    """The bounds of `Bounded` for every input, and the bits that one adds to the count of terms."""

    low: int
    high: int
    terms: float


def weight_range(grid: Net) -> Range:
    low, high = _measure(np.concatenate([array.ravel() for array in grid.arrays]))
    entries = max(group.flat.shape[1] for group in grid.groups)
    return Range(low, high, math.log2(entries) / 2)  # each edge has two ends


def run_doubles(
    program: Program, inputs: list[Array], bounds: Range, runner: Runner, may_widen: bool
) -> Scaled:
    low, high, terms = bounds
    with np.errstate(under="ignore"):
        if len(inputs) * max(-low, high + terms) <= _LIMIT:
            return Scaled.of(program.result.apply(Loop(program, runner).run(inputs)))
        loop = ScalingLoop(program, runner, may_widen)
        product = loop.run([Bounded(array, 0, low, high) for array in inputs])
        if isinstance(product, Scaled):
            return _arrange(product, program.result)
        return Scaled.of(program.result.apply(product.array), product.shift)


class ScalingLoop(Loop):
    """Multiplies tensors that carry their scale."""

    def __init__(self, program: Program, runner: Runner, may_widen: bool) -> None:
        super().__init__(program, runner)
        self.may_widen = may_widen

    def multiply(
        self, step: Step, large: Bounded | Scaled, small: Bounded | Scaled
    ) -> Bounded | Scaled:
        if isinstance(large, Bounded) and isinstance(small, Bounded):
            if (product := self._multiply_if_safe(step, large, small)) is not None:
                return product
            large, small = _centre(large), _centre(small)
            if (product := self._multiply_if_safe(step, large, small)) is not None:
                return product
        if not self.may_widen:
            raise OutOfRangeError
        stack = replace(step.large, shape=(step.before, step.shared, step.after))
        operands = _arrange(widen(large), stack), _arrange(widen(small), step.small)
        return _narrow(multiply_wide(*operands, lambda done: self.report(done * step.work)))

    def _multiply_if_safe(self, step: Step, large: Bounded, small: Bounded) -> Bounded | None:
        low, high = large.low + small.low, large.high + small.high + step.shared.bit_length()
        if low < -_LIMIT or high > _LIMIT:
            return None
        array = Loop.multiply(self, step, large.array, small.array)
        return Bounded(array, large.shift + small.shift, low, high)

    def parts(self, tensor: Bounded | Scaled) -> dict[str, Array]:
        if isinstance(tensor, Scaled):
            return {"entries": tensor.mantissa, "exponents": tensor.exponent}
        return {"entries": tensor.array, "scale": np.array(tensor[1:], np.int64)}

    def from_parts(self, parts: Mapping[str, Array]) -> Bounded | Scaled:
        if "exponents" in parts:
            return Scaled(parts["entries"], parts["exponents"])
        return Bounded(parts["entries"], *parts["scale"].tolist())


def _measure(array: Array) -> tuple[int, int]:
    """The ``low`` and ``high`` of `Bounded`. Any will do for an array of zeros."""
    entries, least, most = array.reshape(-1), math.inf, 0.0
    for start in range(0, entries.size, _CHUNK):
        sizes = magnitude(entries[start : start + _CHUNK])
        most = max(most, sizes.max())
        sizes[sizes == 0] = math.inf
        least = min(least, sizes.min())
    return (math.frexp(least)[1] - 1, math.frexp(most)[1] + 1) if most else (0, 0)


def _centre(tensor: Bounded) -> Bounded:
    """Make the bounds tight and, unless that would itself lose entries, symmetric."""
    array, (low, high) = tensor.array, _measure(tensor.array)
    middle = (low + high) // 2 if high - low <= 2 * _LIMIT else 0
    if array.flags.owndata and array.flags.c_contiguous:
        parts = array.view(np.float64)  # an intermediate, which nothing else refers to
        np.ldexp(parts, -middle, out=parts)
    else:
        array = ldexp(array, -middle)
    return Bounded(array, tensor.shift + middle, low - middle, high - middle)


def widen(tensor: Bounded | Scaled) -> Scaled:
    return Scaled.of(tensor.array, tensor.shift) if isinstance(tensor, Bounded) else tensor


def _narrow(tensor: Scaled) -> Bounded | Scaled:
    """Go back to a single scale, if that leaves room for further steps."""
    exponents = tensor.exponent[tensor.mantissa != 0]
    low, high = (int(exponents.min()) - 1, int(exponents.max()) + 1) if exponents.size else (0, 0)
    if high - low > _LIMIT:
        return tensor
    middle = (low + high) // 2
    array = ldexp(tensor.mantissa, tensor.exponent - middle)
    return Bounded(array, middle, low - middle, high - middle)


def _arrange(tensor: Scaled, layout: Layout) -> Scaled:
    return Scaled(layout.apply(tensor.mantissa), layout.apply(tensor.exponent))
