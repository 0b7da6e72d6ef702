"""The zeros of polynomials that are built from them."""

import pytest
from flint import acb, acb_poly, arb

from models.algebra.arithmetic import simple_zeros
from tn.numbers import working_precision


@pytest.mark.parametrize(
    "zeros",
    [
        lambda: [acb(1), acb(0, 2), acb(-3)],
        lambda: [acb(arb(0, "1e-500")), acb(0.5), acb(-0.5), acb(0, 1), acb(0, -1)],
        lambda: [acb(0), acb("1e-400"), acb(1), acb("1e400")],
        lambda: [1 + acb("1e-100"), acb(1), acb(1, "1e-100"), acb(3)],
    ],
    ids=["plain", "odd", "spread", "cluster"],
)
def test_each_zero_lies_in_one_narrow_ball(zeros):
    with working_precision(2000):
        zeros = zeros()
        balls = simple_zeros(7 * acb_poly.from_roots(zeros))
        assert [sum(ball.overlaps(z) for ball in balls) for z in zeros] == [1] * len(balls)
        assert all(ball.rad() < 1e-290 * (1 + abs(ball)) for ball in balls)


@pytest.mark.parametrize("coefficients", [[2, -3, 0, 1], [1, arb("nan"), 1], [1, 1, arb(0, 1)]])
def test_zeros_that_cannot_be_parted_are_not_given(coefficients):
    with working_precision(128):
        assert simple_zeros(acb_poly(coefficients)) is None
