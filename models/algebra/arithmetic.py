"""The products, determinants and polynomial zeros that the formulas are made of.

The plain way to compute each would lose bits in ball arithmetic, or give up on a singular matrix
or a cluster of zeros. These versions narrow whenever the precision grows.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import accumulate, combinations, pairwise
from operator import mul
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_mat, fmpz

from tn.display.progress import still_working
from tn.errors import NoFormulaError
from tn.numbers import Array, elementwise

# Up to this size, polynomials are expanded in all 2^n minors. Elimination multiplies one minor by
# another, which in many variables costs more.
_MOST_EXPANDED = 8


def product(factors: Iterable[Any]) -> Any:
    """Multiply in a balanced tree: a running product of complex balls loses bits at every step."""
    still_working()
    level = list(factors) or [fmpz(1)]
    while len(level) > 1:
        unpaired = level[-1:] if len(level) % 2 else []
        level = [*map(mul, level[::2], level[1::2]), *unpaired]
    return level[0]


def all_but_one(factors: Sequence[Any]) -> list[Any]:
    """``∏_{k≠i} factors[k]`` for each i, without dividing, so that a factor may vanish."""
    still_working()
    before = accumulate(factors[:-1], mul, initial=fmpz(1))
    after = list(accumulate(reversed(factors[1:]), mul, initial=fmpz(1)))
    return list(map(mul, before, reversed(after)))


def any_vanishes(factors: Iterable[Any]) -> bool:
    """Whether some factor is zero, or a ball that cannot be told from zero."""
    return any(x == 0 if isinstance(x, fmpq) else x.contains(0) for x in factors)


def midpoints(balls: Array) -> Array:
    return elementwise(lambda ball: ball.mid(), balls)


def largest_modulus(balls: Iterable[Any]) -> Any:
    """An upper bound on the modulus of every ball."""
    return max(ball.abs_upper() for ball in balls)


def to_float(ball: Any) -> float:
    """Round a real ball, to 0 if it may be zero."""
    return 0.0 if ball.contains(0) else float(ball)


def bracket_table(x: Any, y: Any, rational: bool) -> Array:
    """``[x_i - y_j]`` for balls, where [x] is x if ``rational``, and sinh x if not."""
    if rational:
        return np.subtract.outer(_vector(x), _vector(y))
    rising, falling = _exponentials(_vector(x), _vector(y))
    return np.asarray(rising - falling)


def brackets_and_slopes(x: Any, y: Any, rational: bool) -> tuple[Array, Any]:
    """`bracket_table`, and its derivative by x_i."""
    if rational:
        return bracket_table(x, y, rational), acb(1)
    rising, falling = _exponentials(_vector(x), _vector(y))
    return rising - falling, rising + falling


def cotangent_table(x: Any, y: Any, rational: bool) -> Array:
    """The logarithmic derivative of `bracket_table` by x_i."""
    brackets, slopes = brackets_and_slopes(x, y, rational)
    return np.asarray(slopes / brackets)


def row_products(table: Array) -> Array:
    """The product of each row, in a balanced tree as in `product`."""
    if not table.shape[1]:
        return np.full(len(table), acb(1))
    while (width := table.shape[1]) > 1:
        table = np.hstack([table[:, : width - 1 : 2] * table[:, 1::2], table[:, width & ~1 :]])
    return table[:, 0]


def _vector(balls: Any) -> Array:
    return np.asarray(balls, dtype=object)


def _exponentials(x: Array, y: Array) -> tuple[Array, Array]:
    """e^(x_i - y_j) / 2 and e^(y_j - x_i) / 2."""
    x, y = np.exp(x), np.exp(y)
    return np.multiply.outer(x / 2, 1 / y), np.multiply.outer(1 / (2 * x), y)


def det(rows: Sequence[Sequence[Any]]) -> Any:
    """The determinant of a square matrix of ``acb``, or exactly of ``fmpq``.

    flint stops at the first column without a pivot and bounds the rest of the matrix, a bound
    that no precision improves. So a determinant that may be zero is redone with column swaps.
    """
    if all(isinstance(x, fmpq | fmpz) for row in rows for x in row):
        return fmpq_mat(rows).det()
    value = acb_mat(rows).det()
    if value.is_zero() or not value.is_finite() or not value.contains(0):
        return value
    block = [list(row) for row in rows]
    factors: list[Any] = []
    while block:
        columns = (j for j in range(len(block)) if any(not row[j].contains(0) for row in block))
        j = next(columns, None)
        if j is None:
            bound = product(sum(x.abs_upper() for x in row) for row in block)
            about_zero = arb(0, bound.upper())
            real = all(x.imag.is_zero() for row in block for x in row)
            return product(factors) * acb(about_zero, 0 if real else about_zero)
        column = [row.pop(j) for row in block]
        i = max(range(len(column)), key=[x.abs_lower() for x in column].__getitem__)
        pivot, pivot_row = column.pop(i), block.pop(i)
        factors.append((-1) ** (i + j) * pivot)
        ratios = [x / pivot for x in column]
        block = [
            [x - ratio * y for x, y in zip(row, pivot_row, strict=True)]
            for row, ratio in zip(block, ratios, strict=True)
        ]
    return product(factors)


def polynomial_det(rows: Sequence[Sequence[Any]]) -> Any:
    """The determinant of a square matrix of flint polynomials."""
    return _by_minors(rows) if len(rows) <= _MOST_EXPANDED else _by_elimination(rows)


def _by_minors(rows: Sequence[Sequence[Any]]) -> Any:
    minors: dict[tuple[int, ...], Any] = {(): 1}
    for size, row in enumerate(reversed(rows), 1):
        minors = {
            columns: sum(
                (-1) ** k * row[j] * minors[columns[:k] + columns[k + 1 :]]
                for k, j in enumerate(columns)
            )
            for columns in combinations(range(len(rows)), size)
        }
    return minors.popitem()[1]


def _by_elimination(rows: Sequence[Sequence[Any]]) -> Any:
    """Bareiss's algorithm, in which every division is exact."""
    entry = rows[0][0]
    ring = entry.context() if hasattr(entry, "context") else entry
    if hasattr(ring, "modulus") and not fmpz(ring.modulus()).is_prime():
        raise NoFormulaError(
            f"at this size the formula divides, and {ring.modulus()} is not prime: use contract"
        )
    block, sign, previous = list(rows), 1, 0 * entry + 1
    while block:
        i = next((i for i, row in enumerate(block) if row[0] != 0), None)
        if i is None:
            return 0 * entry
        pivot, *top = block.pop(i)
        block = [
            [(pivot * x - first * y) / previous for x, y in zip(rest, top, strict=True)]
            for first, *rest in block
        ]
        sign, previous = sign * (-1) ** i, pivot
    return sign * previous


def simple_zeros(polynomial: Any) -> list[Any] | None:
    """Disjoint balls that hold one zero each. None if the working precision cannot part them."""
    if not all(c.is_finite() for c in polynomial.coeffs()):
        return None
    width = max(c.rad() for c in polynomial.coeffs())
    with suppress(ValueError):
        tolerance = max(arb(2) ** -(ctx.prec // 2), 256 * width)
        return list(polynomial.roots(tolerance, 4 * ctx.prec))
    # flint gives up on tight clusters, and on coefficients whose ratios overflow a double. The
    # constant term of an odd polynomial is one at high precision: a tiny ball about zero.
    zeros = isolated_zeros(polynomial)
    return zeros if len(zeros) == polynomial.degree() else None


def isolated_zeros(polynomial: Any) -> list[Any]:
    """Balls that hold one zero each. Zeros that the working precision cannot part are left out.

    It iterates z_i -= W_i, where W_i = p(z_i) / ∏_(j≠i) (z_i - z_j) for the monic p of degree n.
    The W_i prove the result too. By Gershgorin's theorem, each of the discs of radius n |W_i| about
    the z_i that meets no other holds one zero.
    """
    n = polynomial.degree()
    if polynomial[n].contains(0):
        return []
    z = _starting_zeros(polynomial)

    def correction(i: int) -> Any:
        return polynomial(z[i]) / (polynomial[n] * np.delete(z[i] - z, i).prod())

    for _ in range(ctx.prec):  # a cluster is approached at about one bit for each sweep
        settled = True
        for i in range(n):
            step = correction(i)
            if not step.contains(0):
                settled &= step.abs_upper() < z[i].abs_upper() * arb(2) ** (8 - ctx.prec)
                z[i] = (z[i] - step).mid()
        if settled:
            break
    radii = (arb(0, (n * correction(i)).abs_upper()) for i in range(n))
    balls = [centre + acb(radius, radius) for centre, radius in zip(z, radii, strict=True)]
    if not all(ball.is_finite() for ball in balls):
        return []
    return [ball for ball in balls if sum(map(ball.overlaps, balls)) == 1]


def _starting_zeros(polynomial: Any) -> Any:
    """Starting points, at the moduli that the slopes of the Newton polygon give."""
    sizes = [c.abs_upper() for c in polynomial.coeffs()]
    floor = min(size for size in sizes if size > 0) * arb(2) ** -ctx.prec
    heights = [float(max(size, floor).log()) for size in sizes]

    def slope(j: int, k: int) -> float:
        return (heights[k] - heights[j]) / (k - j)

    corners: list[int] = []
    for k in range(len(heights)):
        while len(corners) > 1 and slope(*corners[-2:]) <= slope(corners[-1], k):
            corners.pop()
        corners.append(k)
    points = [
        (arb(-slope(j, k)).exp() * acb(cmath.rect(1, 0.7 + j + 2 * cmath.pi * m / (k - j)))).mid()
        for j, k in pairwise(corners)
        for m in range(k - j)
    ]
    return np.array(points)
