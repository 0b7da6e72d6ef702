"""sympy's constants become balls that hold them, however they cancel."""

import flint
import mpmath
import pytest
import sympy
from sympy import I, Rational, cos, pi, sin, sqrt

import vertexnet as vn
from tn.numbers import to_ball, working_precision

TINY = cos(Rational(1, 10**100)) - 1  # -5e-201, to 200 digits
ZERO = sin(1) ** 2 + cos(1) ** 2 - 1
VERTEX = vn.domain_wall(1)


def weight(c, **options):
    return vn.contract(vn.SixVertex(1, 1, c), VERTEX, **options)


@pytest.mark.parametrize(
    ("constant", "expected"),
    [
        (TINY, "-5e-201"),
        (sympy.sinh(TINY, evaluate=False), "-5e-201"),
        (sympy.log(TINY + 1), "-5e-201"),
        (1 / TINY, "-2e200"),
        (sympy.besselj(1, TINY), "-2.5e-201"),
    ],
    ids=["plain", "sinh", "log", "divisor", "function of sympy's"],
)
def test_a_constant_that_cancels_has_its_digits(constant, expected):
    beside_a_float = vn.contract(vn.SixVertex(1.0, 1, constant), VERTEX)
    with working_precision(200):
        for found, error in (
            (weight(constant, precision=20), 1e-20),
            (weight(constant), 1e-20),
            (beside_a_float, 1e-10),
        ):
            assert abs(found.ball / flint.arb(expected) - 1) < error
            assert found.error <= error


def test_a_constant_below_every_double_is_not_taken_for_zero():
    constant = cos(Rational(1, 10**1000)) - 1
    assert f"{weight(constant, precision=20):.3e}" == "-5.000e-2001"
    with pytest.raises(vn.RangeError):
        vn.contract(vn.SixVertex(1.0, 1, constant), VERTEX)


def test_the_same_holds_for_labels_parameters_and_boundaries():
    results = [
        vn.contract(vn.XXZ(TINY), vn.domain_wall([0.3], [0.1])),  # sinh γ
        vn.contract(vn.XXZ(0.5), vn.Lattice([TINY], [0], 0, 0, 1, 1)),  # sinh(u - w)
        vn.contract(vn.SixVertex(1.0, 1, 1), vn.Lattice(1, 1, [(TINY, 0)], 0, 0, 0)),
        vn.formula(vn.SixVertex(1, 1, TINY), VERTEX, precision=20),
        weight(TINY, precision="double"),
    ]
    assert [float(z) / -5e-201 for z in results] == pytest.approx([1] * 5, rel=1e-12)


@pytest.mark.parametrize("zero", [ZERO, sympy.besselj(1, ZERO)])
def test_a_zero_that_is_not_proved_is_not_called_one(zero):
    found = weight(zero, precision=20)
    assert (found.error, found.rigorous, found.ball.is_zero()) == (None, False, False)
    assert found.ball.contains(0)
    with pytest.warns(vn.PrecisionWarning, match="not proved"):
        assert vn.contract(vn.SixVertex(1.0, 1, zero), VERTEX).error is None


def test_a_constant_without_digits_is_refused():
    with pytest.raises(vn.PrecisionError, match="pole"):
        weight(1 / ZERO, precision=20)
    for infinite in sympy.oo, sympy.nan, sympy.zoo:
        with pytest.raises(vn.InputError, match="finite"):
            weight(infinite)


def test_each_function_has_sympys_branch():
    names = "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh"
    names += " acosh atanh erf erfc gamma Abs re im arg conjugate sqrt cbrt acot zeta"
    points = [sign * x for sign in (1, -1, I, -I) for x in (Rational(1, 3), sqrt(7))] + [1 + I / 3]
    constants = [getattr(sympy, name)(x) for name in names.split() for x in points]
    constants += [sympy.EulerGamma, sympy.Catalan, sympy.GoldenRatio, sympy.E**pi, (-pi) ** I]
    k = sympy.Symbol("k")
    constants += [sympy.CRootOf(k**5 - k - 1, 0), sympy.Sum(k**-2, (k, 1, sympy.oo))]
    with mpmath.workdps(50), working_precision(100):
        for constant in constants:
            expected = flint.acb(mpmath.mpc(*constant.evalf(50).as_real_imag()))
            assert abs(to_ball(constant) - expected) <= 1e-28 * abs(expected), constant


def test_an_argument_that_is_on_its_cut_only_when_expanded():
    assert complex(to_ball(sqrt((1 + sqrt(3) * I) ** 3))) == pytest.approx(8**0.5 * 1j)
