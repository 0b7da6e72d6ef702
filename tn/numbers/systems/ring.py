"""The arithmetic of the sector kernel, written once over vectors of doubles.

A number is a tuple of *planes*. The arithmetic runs while the kernel is compiled, on vectors whose
operators emit instructions. A ring is compiled once for each `Ring.name`.

A *long* ring's numbers stay in memory, and rings of one name may differ in their count of planes.
Its arithmetic gets slots that can be indexed, and their ``frame`` gives it loops, scratch space
and the slot for its result, which may be one of the operands.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from tn.numbers.number_types import Array

Planes: TypeAlias = tuple[Any, ...]


class Ring(ABC):
    """How the numbers of a system are held and combined in the kernel.

    Attributes
    ----------
    zero
        The planes of 0.
    bounded
        Whether the sweep must keep the numbers within the range of doubles.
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
    bounded = False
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
