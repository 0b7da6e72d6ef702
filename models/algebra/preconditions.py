"""What a closed formula checks first: that the lattice is its own, and the work affordable."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from flint import ctx, fmpq

from tn.display.progress import still_working
from tn.lattice.boundaries import Entry
from tn.lattice.description import Lattice
from tn.limits.work import Work, ball_functions, ball_products, balls_held, digits_for

Side = tuple[Entry, ...]
# Izergin's determinant cancels by about this many bits for each row.
_LOST_BITS = 10
# An exact determinant takes this for each of size³ steps, and each bit of its value.
_EXACT_SECONDS = 3e-11


def has_only_sides(lattice: Lattice, left: Side, right: Side, top: Side, bottom: Side) -> bool:
    """Whether it is the whole rectangle with these sides, and no pins, joins or corners."""
    sides = lattice.left, lattice.right, lattice.top, lattice.bottom
    return lattice.is_rectangle and not lattice.pins and sides == (left, right, top, bottom)


def height(parameters: Iterable[Any]) -> int | None:
    """The bits of the longest of these ``fmpq``. None if they are not all ``fmpq``."""
    parameters = list(parameters)
    if not all(isinstance(x, fmpq) for x in parameters):
        return None
    return max((int(x.height_bits()) for x in parameters), default=0)


def product_work(factors: int, height: int | None = None, rational: bool = False) -> Work:
    """A product of brackets, in balls at the working precision or exactly at that height."""
    if height is None:
        return ball_functions(factors, ctx.prec, rational) + balls_held(1.5 * factors, ctx.prec)
    return Work(factors * (1e-6 + 1e-7 * height), factors * (100 + height))


def determinant_work(size: int, height: int | None = None) -> Work:
    """A determinant like Izergin's, whose every entry is a product over all the lines."""
    if height is None:
        bits = max(ctx.prec, _LOST_BITS * size)
        rounds = 3 if bits > ctx.prec else 1  # the precision is doubled until it suffices
        return ball_products(rounds * size**3, bits) + balls_held(4 * size**2, bits)
    entry_bits = size * (height + math.log2(size or 1))
    return Work(_EXACT_SECONDS * size**4 * entry_bits, size**2 * entry_bits)


def require_formula(work: Work, rows: int, columns: int) -> None:
    """Refuse a formula that would take too long or not fit in memory."""
    subject = f"the formula on this {rows:,}×{columns:,} lattice"
    work.require(subject, "use a smaller lattice", digits_for(ctx.prec))
    still_working(work.seconds)  # flint's determinant is one long call
