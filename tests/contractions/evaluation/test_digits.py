"""Contraction to a number of digits."""

import cmath
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, fmpq
from hypothesis import given, settings

import vertexnet as vn
from tests.reference import brute_force
from tests.strategies import conserving_problems, table_model
from tn.numbers.kinds import convert
from tn.numbers.precision import working_precision
from tn.numbers.scalars import to_ball

GAMMA = Fraction(7, 10)
V, W = [Fraction(1, 10), Fraction(1, 3), 2], [0, Fraction(-3, 10), 1]


def matrix(a, b, c):
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


def assert_encloses(result, expected, digits):
    assert result.error < 10.0**-digits
    with working_precision(1000):
        assert abs(result.ball.mid() - expected) <= result.error * abs(expected) * (1 + 1e-9)


@pytest.mark.parametrize("method", ["path", "sector"])
@settings(max_examples=25)
@given(problem=conserving_problems(kinds=("real", "complex"), max_states=3, max_side=3))
def test_the_error_bound_holds_against_brute_force(method, problem):
    table, lattice = problem
    result = vn.contract(table_model(table), lattice, method, precision=50)
    with working_precision(3000):
        expected = to_ball(brute_force(convert(table, "ball"), lattice, acb(1))).mid()
    assert_encloses(result, expected, 50)


def with_numpy(u, w):
    gamma = acb(fmpq(7, 10))
    return matrix(np.sinh(u - w + gamma), np.sinh(u - w), np.sinh(gamma))


def with_mpmath(u, w):
    x, gamma = mpmath.mpmathify(u - w), mpmath.mpf(7) / 10
    return matrix(mpmath.sinh(x + gamma), mpmath.sinh(x), mpmath.sinh(gamma))


@pytest.mark.parametrize(
    "model",
    [
        vn.XXZ(GAMMA),
        vn.XXZ("0.7"),
        vn.XXZ(fmpq(7, 10)),
        vn.Model(with_numpy),
        vn.Model(with_mpmath),
    ],
    ids=repr,
)
def test_parameters_never_pass_through_a_double(model):
    expected = vn.formula(vn.XXZ(GAMMA), vn.domain_wall(V, W), precision=200).ball.mid()
    assert_encloses(vn.contract(model, vn.domain_wall(V, W), precision=50), expected, 50)


def test_mpmath_parameters_keep_their_digits():
    with mpmath.workdps(80):
        model = vn.XXZ(mpmath.mpf(7) / 10)
    found = vn.contract(model, vn.domain_wall(["0.1", "1/3", 2], W), precision=50)
    assert vn.compare(vn.XXZ(GAMMA), vn.domain_wall(V, W), found, precision=50).ok


@pytest.mark.parametrize("size", [1, 3, 5])
@pytest.mark.parametrize(
    "weights",
    [
        lambda u, w: matrix(math.sinh(u - w + 1), math.sinh(u - w), math.sinh(1)),
        lambda u, w: matrix(cmath.sinh(u - w + 1), cmath.sinh(u - w), math.sinh(1)),
        lambda u, w: matrix(np.sinh(u - w + 1), np.sinh(u - w), np.sinh(1)),
        lambda u, w: np.array(
            matrix(np.sinh(u - w + 1), np.sinh(u - w), np.sinh(1)), dtype=complex
        ),
    ],
)
def test_functions_of_doubles_give_every_digit(weights, size):
    for lattice in (
        vn.domain_wall(range(2, 2 + size), [0] * size),
        vn.domain_wall([0.3] * size, [0.1] * size),
    ):
        assert vn.compare(
            vn.Model(weights), lattice, vn.formula(vn.XXZ(1), lattice, 40), precision=30
        )


def test_a_parameter_with_too_few_digits_is_reported():
    with pytest.raises(vn.PrecisionError, match="out of reach"):
        vn.contract(vn.XXZ(acb(7) / 10), vn.domain_wall(V, W), precision=50)


def test_terms_that_cancel_exactly_give_a_ball_about_zero():
    # Z_2 = c²(a² + b²).
    result = vn.contract(vn.SixVertex("pi", "pi*i", 1), vn.domain_wall(2), precision=30)
    assert result.error is None
    assert abs(result.value) < 1e-150
