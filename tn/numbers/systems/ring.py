"""The algebra that a number system offers: a `Ring` for the kernel, and a `Field` to divide in.

In a ring, a number is a tuple of *planes*. The arithmetic runs while the kernel is compiled, on
vectors of doubles whose operators emit instructions. A ring is compiled once for each `Ring.name`.

A *long* ring's numbers stay in memory, and rings of one name may differ in their count of planes.
Its arithmetic gets slots that can be indexed, and their ``frame`` gives it loops, scratch space
and the slot for its result, which may be one of the operands.

The fields' determinants are here for the cases in which flint's own fall short. The formulas keep
another, so that they share no evaluation code with an engine.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpz, fmpz_mat, nmod_mat

from tn.numbers.accuracy import widened
from tn.numbers.number_types import Array

Planes: TypeAlias = tuple[Any, ...]
# From this size flint's own call would keep Ctrl-C waiting. Below it, it is several times faster.
_LARGE = 110


class Ring(ABC):
    """How the numbers of a system are held and combined in the kernel.

    Attributes
    ----------
    zero
        The planes of 0.
    bounded
        Whether the sweep must keep the numbers within the range of doubles.
    bits
        For floats that are longer than doubles, how many bits they have. Else 0.
    primes
        The moduli, one for all the lanes or one for each. They reach the arithmetic as ``moduli``.
        Empty stands for the integers, which need as many as their size demands.
    most_planes
        For a long ring, the most that any of its name has. Else 0.
    update_seconds, start_seconds, number_seconds
        The time of one update of an amplitude, of starting a sweep, and of taking one number into
        planes or out of them if that is not negligible, on two 3 GHz cores.
    unfused_slowness
        How many times longer an update takes where a fused multiply-add has to be emulated.
    """

    name: str
    zero: tuple[float, ...]
    bounded, bits = False, 0
    primes: Sequence[int] = (1,)
    most_planes = 0
    update_seconds, start_seconds, number_seconds = 1e-9, 1.5e-3, 0.0
    unfused_slowness = 1.0

    @property
    def one(self) -> tuple[float, ...]:
        """The planes of the amplitude that a sweep starts from."""
        return (1.0,) + (0.0,) * (len(self.zero) - 1)

    @property
    def wide(self) -> Ring:
        """The ring to go on in if the numbers leave the range of doubles."""
        return self

    @property
    def unrestricted(self) -> Ring:
        """The ring of the same planes in which an amplitude can serve as a weight."""
        return self

    def holds(self, arrays: Iterable[Array], factors: int) -> bool:
        """Whether it can take sums of products of so many of these numbers."""
        return True

    @abstractmethod
    def planes(self, values: Array) -> Array:
        """``double[..., plane]`` for ``values[...]``."""

    @abstractmethod
    def numbers(self, planes: Array, exponent: Array | int = 0) -> Any:
        """The numbers in ``planes[plane, ...]``, times ``2**exponent`` if the ring is bounded."""

    def rounded(self, planes: Array, exponent: Array | int = 0) -> Any:
        """`numbers`, but floats of several doubles come as doubles, and no objects are made."""
        return self.numbers(planes, exponent)

    @abstractmethod
    def times(self, weight: Planes, x: Planes, moduli: Planes) -> Planes: ...

    @abstractmethod
    def add_times(self, total: Planes, weight: Planes, x: Planes, moduli: Planes) -> Planes: ...

    def combine(self, a: Planes, x: Planes, b: Planes, y: Planes, moduli: Planes) -> Planes:
        """``a x + b y``."""
        return self.add_times(self.times(a, x, moduli), b, y, moduli)

    def scaled(self, x: Planes, factor: Any) -> Planes:
        """``x`` times a power of two. Like `magnitude`, it is needed only in a bounded ring."""
        return tuple(plane * factor for plane in x)

    def magnitude(self, x: Planes) -> Any:
        return abs(x[0])


class Field(NamedTuple):
    """Numbers that can be divided, and flint's matrices of them.

    ``matrix(rows, columns, entries)`` takes what ``element`` gives, and ``back`` undoes that.
    ``determinant(matrix, report)`` may report the fraction that it has done.
    """

    matrix: Callable[[int, int, list[Any]], Any]
    element: Callable[[Any], Any] = lambda number: number
    back: Callable[[Any], Any] = lambda number: number
    determinant: Callable[[Any, Callable[[float], None]], Any] = lambda matrix, _: matrix.det()


class Packing(NamedTuple):
    """A homomorphism to the integers, and the way back for a lattice sum of that many bits."""

    pack: Callable[[Any], int]
    unpack: Callable[[int], Any]
    bits: int


def ball_determinant(matrix: Any, report: Callable[[float], None]) -> Any:
    """A determinant whose radius shrinks with the precision, even where flint finds no pivot."""
    if not (found := matrix.det()).contains(0) or found.is_zero():
        return found
    size = matrix.nrows()
    rest = np.fromiter(matrix.entries(), object, size**2).reshape(size, size)
    total = type(found)(1)
    while rest.size:
        report(1 - (len(rest) / size) ** 3)
        sizes = [x.abs_lower() for x in rest[:, 0]]
        if (pivot := rest[best := sizes.index(max(sizes)), 0]).contains(0):
            # Hadamard's inequality by columns, of which the first is as small as its radii.
            norms: Any = (sum(x.abs_upper() for x in column) for column in rest.T)
            return widened(type(found)(0), math.prod(norms, start=total.abs_upper()).upper())
        others = np.delete(rest, best, axis=0)
        total *= -pivot if best % 2 else pivot
        rest = others[:, 1:] - np.outer(others[:, 0] / pivot, rest[best, 1:])
    return total


def rational_determinant(matrix: Any, report: Callable[[float], None]) -> Any:
    """A large determinant is taken modulo primes, until their product exceeds Hadamard's bound."""
    if matrix.nrows() < _LARGE:
        return matrix.det()
    rows, denominator, bits = [], fmpz(1), 2
    for row in matrix.tolist():
        scale = math.lcm(*(int(x.q) for x in row))
        rows.append([(x * scale).p for x in row])
        denominator *= scale
        bits += (sum(x * x for x in rows[-1]).bit_length() + 1) // 2
    integers, value, modulus, prime = fmpz_mat(rows), fmpz(0), fmpz(1), 2**60 + 1
    while modulus.bit_length() <= bits:
        if fmpz(prime := prime - 2).is_prime():
            missing = (nmod_mat(integers, prime).det() - value) / modulus
            value, modulus = value + int(missing) * modulus, modulus * prime
            report(min(modulus.bit_length() / bits, 1))
    return fmpq(value - modulus if 2 * value > modulus else value, denominator)
