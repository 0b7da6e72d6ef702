"""Input that could pass for something else, and so give a wrong number without a word."""

import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpz

import vertexnet as vn
from tn.errors import InputError, RangeError
from tn.numbers.precision import working_precision
from tn.weights.tabulate import tabulate

ICE = vn.SixVertex(1, 1, 1)


def with_c(c):
    return vn.Model(
        lambda u, w: [[1, 0, 0, 0], [0, 1, c(u, w), 0], [0, c(u, w), 1, 0], [0, 0, 0, 1]]
    )


def single(c, **options):
    """The 1×1 domain wall, whose value is c."""
    return vn.contract(vn.SixVertex(1, 1, c), vn.domain_wall(1), **options)


@pytest.mark.parametrize("size", [6, 40])
@pytest.mark.parametrize(
    "c",
    [
        lambda u, w: 2 if np.all(u == w + 1) else 1,
        lambda u, w: 2 if str(u) == "2" else 1,
        lambda u, w: 1 + ((u == 2) + (w == 2)),
        lambda u, w: 1.0 * ((u + 9) ** 20 % 7),
    ],
)
def test_a_function_that_means_something_else_on_arrays(c, size):
    rows, columns = range(1, size + 1), range(size)
    table = tabulate(with_c(c), tuple(rows), tuple(columns))
    assert table[:, :, 0, 1, 1, 0].tolist() == [[c(u, w) for w in columns] for u in rows]


def test_text_labels_are_not_joined_into_a_number():
    wall = vn.domain_wall(["0.1"], ["1"])
    with pytest.raises(InputError, match="join labels"):
        vn.contract(with_c(lambda u, w: u + w), wall)
    assert vn.contract(with_c(lambda u, w: u), wall).value == Fraction(1, 10)


def test_rounded_decimals_are_not_exact():
    model, wall = with_c(lambda u, w: u / w), vn.domain_wall([Decimal(1)], [Decimal(3)])
    assert vn.contract(model, wall).value == 1 / 3
    with pytest.warns(vn.PrecisionWarning, match="Decimals"):
        vn.contract(model, wall, precision=50)
    assert vn.contract(model, vn.domain_wall([Decimal(1)], [Decimal(5)])).value == Fraction(1, 5)


def test_a_double_computed_away_from_the_corners_has_every_digit():
    root, exact = (with_c(lambda u, w, f=f: f(u) if u == 2 else 1) for f in (math.sqrt, sympy.sqrt))
    assert vn.compare(root, vn.domain_wall(4), vn.contract(exact, vn.domain_wall(4)), precision=30)


def test_mpmath_constants_have_every_digit():
    result = single(mpmath.pi, precision=60)
    with working_precision(300):
        assert abs(result.value - arb.pi()) < 1e-59


@pytest.mark.parametrize("number", [Fraction(1, 10**400), Fraction(1, 10**320), "pi*1e-400"])
def test_a_weight_below_the_range_of_doubles(number):
    with pytest.raises(RangeError, match="precision=20"):
        single(number, precision="double")


@pytest.mark.parametrize("number", [1e200, 1e-200, 1e200j])
def test_a_boundary_outside_the_range_of_doubles(number):
    ring = vn.Lattice(1, 1, top=0, bottom=0, periodic="rows", twist=number)
    with pytest.raises(RangeError):
        vn.contract(vn.Model(np.ones((9, 9))), ring)
    with pytest.raises(RangeError):
        vn.contract(ICE, vn.Lattice(1, 1, [[10**400, 1.0]], 1, 0, 1))


def test_a_second_pin_does_not_replace_the_first():
    edge = (0, 0, "right")
    pinned = vn.domain_wall(3).pinned({edge: 1})
    assert pinned.pinned({edge: 1}) == pinned
    with pytest.raises(InputError, match="already pinned"):
        pinned.pinned({edge: 0})


def test_states_and_vectors_of_any_kind():
    assert vn.Lattice(2, 2, fmpz(0), sympy.Integer(1), Fraction(0), 1) == vn.domain_wall(2)
    assert vn.Lattice(1, 1, [sympy.Matrix([2, 3])], 1, 0, 1).left == ((2, 3),)
    with pytest.raises(InputError, match="periodic"):
        vn.Lattice(2, 2, periodic=np.array([True, True]))


@pytest.mark.parametrize("c", [sympy.oo * sympy.Symbol("x"), sympy.Symbol("q", commutative=False)])
def test_symbols_that_make_no_polynomial(c):
    with pytest.raises(InputError, match="finite and commute"):
        single(c)


def test_formats_do_not_pass_through_a_double():
    assert f"{single(10**30 + 1):.0f}" == str(10**30 + 1)
    assert f"{single(10**400):.2e}" == "1.00e+400"
    assert f"{single(1234567):,}" == "1,234,567"
    assert f"{single(Fraction(1, 3)):.25f}" == "0." + "3" * 25
    assert f"{single('2/3 - i/3', precision=30):.3f}" == "0.667-0.333j"
    assert f"{single(sympy.Symbol('x')):>3}" == "  x"


def test_a_result_is_equal_to_its_value():
    assert single(7) == 7
    assert single(7.0) == single(7) != 8
    assert single(7)
    assert not single(0)


def test_a_symbolic_result_that_is_a_whole_number_prints():
    assert str(vn.contract(vn.SixVertex(1, 1, sympy.sqrt(2)), vn.domain_wall(2))) == "4"


@pytest.mark.parametrize("interval", [mpmath.iv.mpf([1, 2]), mpmath.iv.mpc(1, 2), mpmath.iv.pi])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: vn.XXZ(x),
        lambda x: vn.contract(vn.XXZ(0.3), vn.domain_wall([x], [0])),
        lambda x: vn.contract(vn.SixVertex(1, 1, x), vn.domain_wall(2)),
        lambda x: vn.contract(vn.Model(lambda u, w: [[x] * 4] * 4), vn.domain_wall(2)),
        lambda x: vn.compare(vn.SixVertex(1, 1, 1), vn.domain_wall(2), x),
    ],
)
def test_mpmath_intervals_are_refused_with_advice(call, interval):
    with pytest.raises(InputError, match=r"mpmath interval.*flint\.arb"):
        call(interval)


@pytest.mark.parametrize("weights", [lambda u: np.eye(4), lambda u, w, eta: np.eye(4)])
def test_weights_with_the_wrong_arguments_get_advice(weights):
    with pytest.raises(InputError, match="must take a row's label and a column's"):
        vn.contract(vn.Model(weights), vn.domain_wall(2))


def test_domain_wall_says_what_was_meant():
    with pytest.raises(InputError, match=r"N is the float 4\.0"):
        vn.domain_wall(8 / 2)
    with pytest.raises(InputError, match="partial domain wall"):
        vn.domain_wall(2, 4)
