"""Complex numbers in single precision, for a run whose only use is to check one in doubles.

Both parts share the 64 bits of one plane, so a sweep moves half the memory and does half the
operations. Nothing guards their range: what underflows or overflows only makes the check fail.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tn.numbers.number_types import Array
from tn.numbers.scaled import OutOfRangeError, Scaled
from tn.numbers.systems.doubles import COMPLEX, Doubles
from tn.numbers.systems.ring import Planes, Ring

# A sweep centres the magnitudes that it sees. Seeing none below this, it keeps the largest near
# the reciprocal, which leaves 150 bits below it and room to grow above.
_SMALLEST_SEEN = 2.0**-30
# The seed. With a general phase, rounding is complex even where the weights are all but real.
_PHASE = np.complex64(0.6 + 0.8j)


class PackedComplex(Ring):
    name, zero, bounded = "single", (0.0,), True
    update_seconds = COMPLEX.update_seconds / 2

    @property
    def one(self) -> tuple[float, ...]:
        return (float(_PHASE.view(float)),)

    @property
    def wide(self) -> Ring:
        raise OutOfRangeError

    def planes(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(values, np.complex64).view(float)[..., None]

    def numbers(self, planes: Array, exponent: Array | int = 0) -> Scaled:
        values = np.ascontiguousarray(planes[0]).view(np.complex64)
        if not np.isfinite(values).all():
            raise OutOfRangeError
        return Scaled.of(values.astype(complex) / complex(_PHASE), exponent)

    def times(self, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        (real, imag), pairs = _spread(weight), x[0].as_singles()
        return (imag.multiply_add(pairs.from_pairs(pairs, 1, 0), real * pairs).as_doubles(),)

    def add_times(self, total: Planes, weight: Planes, x: Planes, moduli: Planes) -> Planes:
        (real, imag), pairs = _spread(weight), x[0].as_singles()
        sums = real.multiply_add(pairs, total[0].as_singles())
        return (imag.multiply_add(pairs.from_pairs(pairs, 1, 0), sums).as_doubles(),)

    def scaled(self, x: Planes, factor: Any) -> Planes:
        return ((x[0].as_singles() * factor.in_both_singles()).as_doubles(),)

    def magnitude(self, x: Planes) -> Any:
        sizes = abs(x[0].as_singles())
        return sizes.maximum(sizes.from_pairs(sizes, 1, 0)).first_singles().maximum(_SMALLEST_SEEN)


def _spread(weight: Planes) -> tuple[Any, Any]:
    """(a, a) and (-b, b), for a + ib."""
    pairs = weight[0].as_singles()
    return pairs.from_pairs(pairs, 0, 0), (-pairs).from_pairs(pairs, 1, 1)


class Singles(Doubles):
    """Single precision. No input is ever of this kind, so it is not in the list of systems."""

    name = "single"

    def ring(self, like: Array) -> Ring:
        return _RING


_RING, SINGLES = PackedComplex(), Singles()
