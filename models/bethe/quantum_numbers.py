"""Bethe quantum numbers as users type them, and as they are listed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tn.display.strings import counted
from tn.errors import InputError
from tn.numbers import read_number, to_ball, working_precision

_BITS = 128


def read_quantum_numbers(given: Any, sites: int) -> list[Fraction]:
    """The numbers in increasing order. The family judges whether they are admissible."""
    if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
        raise InputError(
            f"quantum_numbers must be a list of numbers, one for each root, not {given!r}"
        )
    numbers = []
    with working_precision(_BITS):
        for j, entry in enumerate(given):
            if j == sites:
                raise InputError(
                    f"quantum_numbers has more entries than the {sites:,} sites: give one for "
                    "each down spin"
                )
            numbers.append(_read(entry, f"quantum_numbers[{j}]"))
    return sorted(numbers)


def _read(entry: Any, argument: str) -> Fraction:
    ball = to_ball(read_number(entry, argument))
    if not ball.imag.is_zero() or not math.isfinite(value := float(ball.real)):
        raise InputError(f"{argument} must be an integer or half an odd one, not {entry!r}")
    return Fraction(value)


@dataclass(frozen=True, repr=False)
class HolePairs(Sequence[tuple[float, ...]]):
    """The sets of n numbers that leave two holes among n + 2, each made when it is asked for.

    On a ``ring`` they are followed by the sets that use the next higher number and not the lowest.
    """

    lowest: Fraction
    n: int
    ring: bool

    def __len__(self) -> int:
        if self.n == 0:
            return 1
        return math.comb(self.n + 2, 2) + self.ring * math.comb(self.n + 1, 2)

    def __getitem__(self, index: Any) -> Any:
        position: Any = range(len(self))[index]
        if isinstance(position, range):
            return [self[k] for k in position]
        shift, position = divmod(position, math.comb(self.n + 2, 2))
        upper = (1 + math.isqrt(1 + 8 * position)) // 2
        holes, first = (position - math.comb(upper, 2), upper), float(self.lowest) + shift
        return tuple(first + j for j in range(self.n + 2) if j not in holes)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'set')} of {counted(self.n, 'quantum number')}>"
