"""Refusing a precision at which the arithmetic alone is too much."""

from __future__ import annotations

import numpy as np

from contractions.engines.seam import Route
from tn.lattice.net import Net
from tn.limits.work import VAST_DIGITS, ball_products, bits_for


def require_digits(route: Route, grid: Net, digits: int | None) -> None:
    """With fewer than `VAST_DIGITS` any time is allowed, since a checkpoint can divide it."""
    if digits is None or digits <= VAST_DIGITS:
        return
    bits, tensors = bits_for(digits), sum(len(x.flat) * x.repeats for x in grid.groups)
    balls = [ball for array in grid.arrays for ball in np.ravel(array)]
    if all(ball.is_exact() for ball in balls):  # as doubles are: their products end
        bits = min(bits, (tensors + 4) * (2 + max(ball.bits() for ball in balls)))
    work = ball_products(min(route.cost.flops, 10**100), bits)
    work.require(f"contracting this {grid.geometry.title}", "use a smaller lattice", digits)
