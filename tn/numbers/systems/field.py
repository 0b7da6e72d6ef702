"""What a number system offers to an engine that divides: flint's matrices, and determinants.

The formulas keep a determinant of their own, so that they share no evaluation code with an engine.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpz, fmpz_mat, nmod_mat

from tn.numbers.accuracy import widened

# From this size flint's own call would keep Ctrl-C waiting. Below it, it is several times faster.
_LARGE = 110


class Field(NamedTuple):
    """``matrix(rows, columns, entries)`` takes what ``element`` gives, and ``back`` undoes that.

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
