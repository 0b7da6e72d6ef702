"""The determinant of balls."""

from flint import acb

from models.algebra.arithmetic import det
from tn.numbers.precision import working_precision


def test_a_singular_determinant_narrows_with_the_precision():
    # The second column has no pivot, and the third is of order one.
    with working_precision(300):
        x = acb(2, 1).sqrt()
        rows = [[acb(k), k * x, acb(k * k), acb(1)] for k in range(1, 5)]
        assert det(rows).contains(0)
        assert abs(det(rows)) < 1e-80
