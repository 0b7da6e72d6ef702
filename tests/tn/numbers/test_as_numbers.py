"""A result rounds, compares, hashes and formats as its number does, and numpy computes with it."""

import math
import operator
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy

import vertexnet as vn
from tests.reference import ALTERNATING_SIGN_MATRICES

wall, ICE = vn.domain_wall, vn.SixVertex(1, 1, 1)
COUNT = ALTERNATING_SIGN_MATRICES[12]
ROUNDINGS = math.floor, math.ceil, math.trunc, round
RELATIONS = operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt


def result(c, precision=None):
    return vn.contract(vn.SixVertex(1, 1, c), wall(1), precision=precision)


def power(x):
    """x^9 times 7, in doubles."""
    return vn.contract(vn.SixVertex(x, x, x), wall(3))


Z, BALL = result(COUNT), vn.contract(vn.SixVertex(1, 1, "sqrt(2)"), wall(4), precision=40)
HUGE, SMALL = power(2.0**500), power(2.0**-500)
STATE = vn.Lattice(1, 2, 0, 1, 0, "open")


@pytest.mark.parametrize("number", [COUNT, Fraction(-(10**30) - 1, 2), Fraction(10**400, 7)])
def test_exact_results_round_and_divide_exactly(number):
    z = result(number)
    for rounding in ROUNDINGS:
        assert (rounding(z), type(rounding(z))) == (rounding(number), int)
    assert [round(z, k) for k in (-3, 2)] == [round(number, k) for k in (-3, 2)]
    for other in 1000, Fraction(-7, 3), np.int64(11):
        plain = Fraction(other) if isinstance(other, Fraction) else int(other)
        assert [x.value for x in (z // other, z % other)] == list(divmod(number, plain))
        assert [x.value for x in divmod(other, z)] == list(divmod(plain, number))
    assert (z.real.value, z.imag.value, z.conjugate().value) == (number, 0, number)
    assert (np.floor(z), np.abs(z)) == (math.floor(number), abs(number))
    assert hash(z) == hash(number)
    with pytest.raises(ZeroDivisionError):
        z % 0


@pytest.mark.parametrize("c", ["-sqrt(2)*10^30", -sympy.sqrt(2) * 10**30])
def test_balls_and_constants_round_with_every_digit(c):
    z, whole = result(c, 50 if isinstance(c, str) else None), math.isqrt(2 * 10**60)
    assert [f(z) for f in ROUNDINGS] == [-whole - 1, -whole, -whole, -whole - 1]
    assert round(z, 5) == Fraction(-((math.isqrt(2 * 10**72) + 5) // 10), 10**5)
    assert isinstance(round(z, 5), Decimal)
    quotient, rest = divmod(z, 1000)
    assert (quotient.value, math.floor(rest)) == divmod(-whole - 1, 1000)


def test_doubles_round_and_divide_as_floats_do():
    z = result(-2.7182)
    assert [f(z) for f in ROUNDINGS] == [-3, -2, -2, -3]
    assert (round(z, 2), round(z, 30), np.ceil(z)) == (-2.72, -2.7182, -2.0)
    assert ((z // 0.5).value, float(z % 0.5)) == pytest.approx(divmod(-2.7182, 0.5))
    assert (math.floor(SMALL), math.ceil(SMALL), math.floor(-SMALL)) == (0, 1, -1)
    assert float(result(10**40 + 1) % 2.0) == 1


def test_what_the_error_leaves_undecided_is_never_silent():
    count = vn.contract(vn.SixVertex(1.0, 1, 1), wall(4)) / 3 * 3
    for z, whole in (BALL, 256), (count, 42):
        assert round(z) == whole
        for rounding in math.floor, math.ceil, math.trunc, np.floor, lambda x: x // 1:
            with pytest.warns(vn.PrecisionWarning, match=f"not decided.* of {whole},"):
                assert rounding(z) == whole
    with pytest.warns(vn.PrecisionWarning, match="513/2"):
        assert round(BALL + Fraction(1, 2)) == 256
    for z in HUGE, result(1e30, "double"), result("pi*10^300", 20):
        for rounding in *ROUNDINGS, lambda x: x % 7:
            with pytest.raises(vn.PrecisionError, match="not decided"):
                rounding(z)
    nearly_one = result(sympy.cos(sympy.Rational(1, 10**100)))
    assert math.floor(nearly_one) == 0
    with pytest.raises(vn.InputError, match="not an integer"):
        int(nearly_one)
    with pytest.warns(vn.PrecisionWarning, match="of 1/8,"):
        assert round(BALL / 2048, 2) == Decimal("0.12")
    for z in result(1 + 2j), result(flint.fmpz_poly([0, 1])), vn.contract(ICE, STATE):
        with pytest.raises(vn.InputError):
            math.floor(z)


def test_polynomials_divide_with_a_remainder():
    c = flint.fmpz_poly([0, 1])
    z = vn.contract(vn.SixVertex(1, 1, c), wall(3))  # c^5 + 6c^3
    assert [x.value for x in divmod(z, c**2 + 1)] == [c**3 + 5 * c, -5 * c]
    assert (z % (c**2 + 1)).value == -5 * c
    for bad in np.log, lambda x: x.real, lambda x: x < 1:
        with pytest.raises(vn.InputError):
            bad(z)


def test_real_and_imaginary_parts_keep_their_range_and_digits():
    z = HUGE * (3 - 4j)
    assert [float(x / HUGE) for x in (z.real, z.imag)] == pytest.approx([3, -4])
    assert complex(z.conjugate() / HUGE) == pytest.approx(3 + 4j)
    assert (result(1.5 - 2j).real.value, np.imag(result(1.5 - 2j)).value) == (1.5, -2.0)
    root = result("exp(pi*i/3)", 50)
    assert abs(root.real - Fraction(1, 2)) < 1e-50
    assert abs(root.imag**2 - Fraction(3, 4)) < 1e-50
    assert result(1 + sympy.sqrt(2) * sympy.I).imag.value == sympy.sqrt(2)


@pytest.mark.parametrize(
    "name",
    [
        "sqrt",
        "cbrt",
        "exp",
        "expm1",
        "log",
        "log10",
        "log1p",
        "sin",
        "tanh",
        "arcsin",
        "arccosh",
        "arctanh",
    ],
)
def test_numpy_keeps_the_digits_of_a_ball(name):
    found = getattr(np, name)(result(Fraction(1, 3), 50))
    with mpmath.workdps(70):
        expected = getattr(mpmath, name.replace("arc", "a"))(mpmath.mpf(1) / 3)
        assert abs(mpmath.mpmathify(found) / expected - 1) < 1e-50
    assert found.error < 1e-50


def test_numpy_takes_numbers_of_any_size():
    assert float(np.log(Z)) == pytest.approx(math.log(COUNT), rel=1e-15)
    assert float(np.log2(SMALL)) == pytest.approx(math.log2(7) - 4500, rel=1e-15)
    assert float(np.sqrt(HUGE) / 2**2250) == pytest.approx(7**0.5, rel=1e-14)
    assert float(np.log(result(1 + Fraction(1, 10**200))) * 10**200) == pytest.approx(1, rel=1e-15)
    assert float(np.square(result(1e-200)) * 10**400) == pytest.approx(1, rel=1e-14)
    assert complex(np.sqrt(result(-4))) == 2j
    assert (np.isfinite(HUGE), np.sign(-HUGE), np.maximum(Z, 1)) == (True, -1, COUNT)
    with pytest.warns(vn.PrecisionWarning, match="branch"):
        assert complex(np.log(HUGE * (-1 + 0j))) == pytest.approx(HUGE.log + math.pi * 1j)
    with pytest.raises(vn.RangeError):
        np.exp(result(10**30))


def test_numpy_gives_its_own_types_for_doubles_and_arrays():
    assert (type(np.log(result(2.0))), np.log(result(2.0))) == (np.float64, math.log(2))
    state = vn.contract(vn.SixVertex(1, 1, -4), STATE)
    assert (np.abs(state).max(), np.sum(state)) == (4, -8)
    assert np.asarray(state * 1.0, complex).tolist() == [[0, -4], [-4, 0]]
    assert np.sqrt(-state).tolist() == [[0, 2], [2, 0]]
    assert (np.array([255, 256, 257]) < BALL).tolist() == [True, False, False]
    values = np.ones(2)
    values *= result(3)
    assert values.tolist() == [3, 3]


def test_a_ball_equals_what_it_cannot_be_told_from():
    for same in 256, 256.0, Fraction(256), BALL, result(256), np.int64(256), BALL.value:
        assert [f(BALL, same) for f in RELATIONS] == [f(256, 256) for f in RELATIONS]
    for other in 256 + Fraction(1, 10**40), 256 - Fraction(1, 10**40), math.inf, math.nan:
        assert [f(BALL, other) for f in RELATIONS] == [f(256, other) for f in RELATIONS]
        assert [f(other, BALL) for f in RELATIONS] == [f(other, 256) for f in RELATIONS]
    assert (bool(BALL), bool(BALL - 256), BALL == "256") == (True, False, False)


def test_exact_numbers_and_doubles_compare_exactly():
    assert 7 * 2**4500 - 1 < HUGE == 7 * 2**4500 < 7 * 2**4500 + Fraction(1, 3)
    assert result(1 + Fraction(1, 10**200)) > 1.0
    assert result(0.1) == 0.1 != result(Fraction(1, 10))
    assert result(sympy.cos(sympy.Rational(1, 10**100))) < 1
    root = result(sympy.sqrt(2))
    assert (root + 1) * (root - 1) == 1
    with pytest.warns(vn.PrecisionWarning, match="not proved"):
        assert result(sympy.sin(1) ** 2 + sympy.cos(1) ** 2) == 1


def test_equal_numbers_have_equal_hashes():
    assert len({result(3), result(3.0), result(3 + 0j), 3}) == 1
    assert (hash(-HUGE), hash(SMALL)) == (hash(-7 * 2**4500), hash(Fraction(7, 2**4500)))
    for z in BALL, result(sympy.sqrt(2)), vn.contract(ICE, STATE):
        with pytest.raises(TypeError):
            hash(z)


SPECS = [
    "+.3e",
    "E",
    ".0e",
    "14.2e",
    "<+14.3e",
    "*^16.1f",
    "_.2f",
    ",f",
    "g",
    ".3g",
    "#.4g",
    ".12G",
    " .2f",
]


@pytest.mark.parametrize("number", [42.0, -1234567.875, 2.0**-20, 0.0, 1.5 - 2j, -0.25 + 3e7j, 2j])
def test_formats_are_those_of_floats(number):
    results = [result(number, 30)]
    if isinstance(number, float):
        results.append(result(Fraction(number)))
    for spec in SPECS + ["+012.2f", "=+12.1e", ".1%"] * isinstance(number, float):
        assert [format(z, spec) for z in results] == [format(number, spec)] * len(results), spec


def test_formats_beyond_the_range_of_doubles():
    z = power(1e200) * (1 + 2j)
    assert f"{z:+.3e}" == "+7.000e+1800+1.400e+1801j"
    assert f"{z.conjugate():>24.1e}" == "    7.0e+1800-1.4e+1801j"
    assert f"{result(Fraction(1, 3)):>+6}" == "  +1/3"
    with pytest.raises(vn.InputError, match="format"):
        f"{z:d}"
