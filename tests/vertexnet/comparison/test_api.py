import cmath
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy
from flint import fmpz_poly

import vertexnet as vn
from contractions.accuracy import rung
from tests.reference import ALTERNATING_SIGN_MATRICES, GAMMA, random_complex

XXZ, ICE = vn.XXZ(GAMMA), vn.SixVertex(1, 1, 1)
RNG = np.random.default_rng(5)
W = random_complex(RNG, 6, spread=0.4)
TAME = vn.domain_wall(random_complex(RNG, 4, spread=0.4), W[:4])

# Felderhof's Z_N has the factor sinh(v_0 - v_1 + q_0 + q_1), which is 1e-13 here, so that the
# lattice's terms cancel and doubles keep three digits.
ROWS, COLUMNS = random_complex(RNG, 2, 4, 2, spread=0.5)
ROWS[1, 0] = ROWS[0, 0] + ROWS[0, 1] + ROWS[1, 1] + 1e-13
CANCELLING = vn.Felderhof(), vn.domain_wall(ROWS, COLUMNS)


@pytest.fixture
def large(monkeypatch):
    """Treat every lattice as too large for ball arithmetic."""
    monkeypatch.setattr(rung, "_PATIENT_SECONDS", 0)
    monkeypatch.setattr(rung, "_PATIENT_RUNS", 0)


def scaled_formula(factor):
    return lambda model, lattice: factor * vn.formula(model, lattice).value


def test_rounding_is_not_mistaken_for_disagreement():
    in_doubles = vn.contract(*CANCELLING, precision="double").value / vn.formula(*CANCELLING).value
    assert abs(in_doubles - 1) > 1e-6
    for precision in None, "double":
        outcome = vn.compare(*CANCELLING, precision=precision)
        assert (outcome.ok, outcome.lattice.rigorous) == (True, True)
        assert outcome.relative_error < 1e-15


@pytest.mark.parametrize("problem", [(XXZ, TAME), CANCELLING])
@pytest.mark.parametrize("factor", [-1, 1 + 1e-6, 1j, 0])
def test_a_wrong_formula_never_passes_and_the_ratio_shows_why(problem, factor):
    outcome = vn.compare(*problem, scaled_formula(factor))
    assert (outcome.verdict, bool(outcome)) == ("disagree", False)
    if factor:
        assert complex(outcome.ratio) == pytest.approx(1 / factor, rel=1e-12)
        assert "lattice / formula" in repr(outcome)


@pytest.mark.parametrize(
    ("ratio", "text"), [(-2, "-2"), (3j, "3j"), (0.5 - 3j, "0.5-3j"), (1 + 1e-9, "1.000000001")]
)
def test_the_ratio_is_shown_without_its_rounding(ratio, text):
    lines = repr(vn.compare(XXZ, TAME, scaled_formula(1 / ratio))).splitlines()
    assert lines[4].split()[-1] == text


def test_a_ratio_beyond_doubles_is_still_shown():
    outcome = vn.compare(vn.SixVertex(1e-200, 1e-200, 1e-200), vn.domain_wall(2), formula=1.0)
    assert "e-800" in repr(outcome).splitlines()[4]


@pytest.mark.usefixtures("large")
def test_without_balls_the_scatter_decides_or_says_that_it_cannot():
    assert vn.compare(XXZ, TAME, scaled_formula(1 + 1e-6)).verdict == "disagree"
    for formula in None, scaled_formula(1 + 1e-6):
        outcome = vn.compare(*CANCELLING, formula)
        assert (outcome.verdict, outcome.ok) == ("undecided", False)
        assert "precision=20" in outcome.reason
    assert vn.compare(*CANCELLING, precision=20).ok


def test_weights_stuck_in_doubles_leave_a_cancelling_lattice_undecided():
    model, lattice = CANCELLING
    stuck = vn.Model(lambda *lines: scipy.sparse.csr_array(model.r_matrix(*lines)).toarray())
    outcome = vn.compare(stuck, lattice, vn.formula(model, lattice))
    assert outcome.verdict == "undecided"
    assert "floats from" in outcome.reason


@pytest.fixture(scope="module", params=[XXZ, vn.Felderhof()], ids=repr)
def two_states(request):
    model = request.param
    w = W if model is XXZ else [(x, 0.3 + 0.5j + x / 2) for x in W]
    v, *others = (vn.bethe_roots(model, w, 3, seed) for seed in range(6))
    u = next(roots for roots in others if not np.allclose(roots, v))
    return model, u, v, w


@pytest.mark.parametrize("formula", [None, 0])
@pytest.mark.parametrize("precision", [None, 30])
def test_different_on_shell_states_compare_as_zero(two_states, precision, formula):
    model, u, v, w = two_states
    outcome = vn.compare(model, vn.scalar_product(u, v, w), formula, precision=precision)
    assert (outcome.ok, outcome.relative_error) == (True, 0)
    assert not vn.compare(model, vn.scalar_product(v, v, w), 0, precision=precision).ok


def test_exact_sides_must_be_equal():
    count = ALTERNATING_SIGN_MATRICES[11]
    assert vn.compare(ICE, vn.domain_wall(12), count).reason == "exactly"
    outcome = vn.compare(ICE, vn.domain_wall(12), count + 1)
    assert (outcome.ok, outcome.ratio.value) == (False, Fraction(count, count + 1))


def test_more_digits_make_a_stricter_test():
    lattice = vn.scalar_product([0.1, 0.2j], vn.bethe_roots(XXZ, W, 3), W)
    assert vn.compare(XXZ, lattice, precision=60).relative_error < 1e-60

    def nearly(model, lattice):
        return vn.formula(model, lattice, 60).value * (10**40 + 1) / 10**40

    assert vn.compare(XXZ, TAME, nearly).ok
    assert not vn.compare(XXZ, TAME, nearly, precision=60).ok


def test_a_formula_may_be_any_kind_of_number():
    lattice = vn.domain_wall(1)
    for formula in cmath.sinh(GAMMA), np.sinh(GAMMA), vn.formula(XXZ, lattice, 30):
        assert vn.compare(XXZ, lattice, formula).ok
    assert vn.compare(vn.XXZ("pi*i/3"), lattice, "i*sqrt(3)/2", precision=40).ok
    assert vn.compare(ICE, vn.domain_wall(3), 7.001, tolerance=1e-3).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": float("nan")}, "formula must be finite"),
        ({"formula": lambda model, lattice: None}, "formula must be a number"),
        ({"tolerance": 2}, "tolerance"),
        ({}, "no closed formula"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(vn.InputError, match=message):
        vn.compare(vn.Model(np.ones((4, 4))), TAME, **options)


def test_exact_irrationals_must_be_equal():
    sympy = pytest.importorskip("sympy")
    model, wall = vn.SixVertex(1, 1, sympy.sqrt(2)), vn.domain_wall(1)
    assert vn.compare(model, wall, sympy.sqrt(2)).ok
    assert vn.compare(model, wall, sympy.sqrt(2) + sympy.Rational(1, 10**12)).verdict == "disagree"


@pytest.mark.parametrize("few", [1, 5])
def test_few_digits_do_not_let_a_wrong_formula_pass(few):
    model, wall = vn.SixVertex(1, 1, 1), vn.domain_wall(4)
    assert vn.compare(model, wall, 42, precision=few).ok
    assert vn.compare(model, wall, "42.000042", precision=few).verdict == "disagree"


@pytest.mark.parametrize(("remainder", "verdict"), [(1.0, "disagree"), (0.0, "agree")])
def test_a_zero_by_cancellation_in_doubles_is_checked(remainder, verdict):
    model = vn.Model([[1e20, 0, 0, 0], [0, -1e20, 0, 0], [0, 0, 0, 0], [0, remainder, 0, 0]])
    lattice = vn.Lattice(1, 1, left="free", right=0, top="free", bottom="free")
    assert vn.compare(model, lattice, 0).verdict == verdict


def test_a_formula_with_the_wrong_arguments():
    with pytest.raises(vn.InputError, match=r"\(model, lattice\)"):
        vn.compare(vn.SixVertex(1, 1, 1), vn.domain_wall(4), lambda n: 42)


@pytest.mark.parametrize("convert", [float, complex, mpmath.mpf])
def test_a_formula_in_doubles_is_not_cleared_of_rounding(convert):
    outcome = vn.compare(ICE, vn.domain_wall(4), convert(42.0001))
    assert (outcome.verdict, outcome.reason) == (
        "disagree",
        "the difference is not the lattice's rounding",
    )
    assert "mp.dps" in str(outcome)
    assert "mp.dps" not in str(vn.compare(ICE, vn.domain_wall(4), convert(42)))


def test_a_formula_with_more_digits_is_cleared_of_rounding():
    with mpmath.workdps(40):
        for formula in (43, mpmath.mpf("42.0001")):
            outcome = vn.compare(ICE, vn.domain_wall(4), formula)
            assert outcome.reason == "the difference is not rounding"
            assert "mp.dps" not in str(outcome)


@pytest.mark.parametrize("formula", [1.5, 2])
def test_a_plain_disagreement_prints_the_digits_of_a_double(formula):
    outcome = vn.compare(
        vn.XXZ(GAMMA), vn.domain_wall([0.1, 0.3j], [0.2, -0.4]), formula, precision=30
    )
    assert outcome.lattice.kind == "ball"
    assert complex(str(outcome).splitlines()[1].split(maxsplit=1)[1]) == complex(outcome.lattice)
    assert len(str(outcome).splitlines()[1].split(maxsplit=1)[1]) < 48


def test_a_symbolic_determinant_is_compared_without_simplifying(monkeypatch):
    monkeypatch.setattr(sympy.Expr, "equals", lambda *_: pytest.fail("this takes minutes"))
    x, y = sympy.symbols("x:2"), sympy.symbols("y:2")
    ab = sympy.Matrix(2, 2, lambda i, j: (x[i] - y[j] + 1) * (x[i] - y[j]))
    determinant = 1 / (ab[0, 0] * ab[1, 1]) - 1 / (ab[0, 1] * ab[1, 0])
    izergin = sympy.prod(ab) * determinant / ((x[0] - x[1]) * (y[1] - y[0]))
    model, wall = vn.XXX(), vn.domain_wall(x, y)
    assert vn.compare(model, wall, izergin).ok
    assert vn.compare(model, wall, izergin * x[0] / x[1]).verdict == "disagree"


FROZEN = vn.Felderhof(), vn.domain_wall([(2, 0.2)] * 8, [(0, 0.2)] * 8)


@pytest.mark.parametrize("precision", [None, "double", 20])
@pytest.mark.parametrize(
    "problem", [FROZEN, *((vn.SixVertex(761, 760j, 39), vn.domain_wall(n)) for n in (8, 12))]
)
def test_a_sum_far_below_its_terms_is_not_zero(problem, precision):
    assert vn.compare(*problem, 0, precision=precision).verdict == "disagree"


def test_a_zero_is_proved_or_else_undecided():
    assert (
        vn.compare(vn.SixVertex(0.7, 0.7j, 1), vn.domain_wall(2), 0).reason == "both sides vanish"
    )
    weights = vn.SixVertex("sqrt(2)", "sqrt(2)*i", 1).weights
    outcome = vn.compare(vn.Model(weights), vn.domain_wall(2), 0)
    assert outcome.verdict == "undecided"
    assert "of 0" in outcome.reason


@pytest.mark.parametrize("as_function", [False, True])
def test_the_rounding_of_given_weights_is_named(as_function):
    model, wall = vn.SixVertex(np.cosh(2), 1j * np.sinh(2), 1), vn.domain_wall(6)
    if as_function:
        model = vn.Model(lambda u, w, table=model.weights: table)
    outcome = vn.compare(model, wall, 1)
    assert outcome.verdict == "undecided"
    assert "rounding of the weights" in outcome.reason
    assert vn.compare(model, wall, 2).verdict == "disagree"


def test_a_tolerance_below_the_checked_error_gets_more_digits():
    assert vn.compare(XXZ, TAME, tolerance=1e-15).ok
    assert vn.compare(XXZ, TAME, scaled_formula(1 + 1e-14), tolerance=1e-15).verdict != "agree"


Q, X = sympy.symbols("q x")


@pytest.mark.parametrize(
    ("model", "formula", "verdict"),
    [
        (vn.SixVertex(sympy.sin(Q), sympy.cos(Q), 1), 1, "agree"),
        (vn.SixVertex(sympy.sin(Q), sympy.cos(Q), 1), 1 + Q / 10**400, "disagree"),
        (vn.SixVertex(sympy.sin(Q), sympy.cos(Q), 1), sympy.sqrt(Q**2) / Q, "disagree"),
        (vn.SixVertex(sympy.sin(Q), sympy.cos(Q), 1), sympy.Function("f")(Q), "undecided"),
        (vn.SixVertex(1, 1, X), sympy.Poly(X**5 + 6 * X**3), "agree"),
        (vn.SixVertex(1, 1, X), lambda *_: sympy.Poly(X**5), "disagree"),
    ],
)
def test_identities_in_symbols(model, formula, verdict):
    assert vn.compare(model, vn.domain_wall(3), formula).verdict == verdict


def test_a_simple_ratio_of_long_expressions_is_shown():
    model, wall = vn.SixVertex(*sympy.symbols("a b"), X), vn.domain_wall(7)
    outcome = vn.compare(model, wall, (vn.contract(model, wall).value * (X + 1) / X**3).expand())
    assert str(outcome).endswith("x**3/(x + 1)")
    c = fmpz_poly([0, 1])
    outcome = vn.compare(vn.SixVertex(1, 1, c), vn.domain_wall(2), c**3 + c)
    assert str(outcome).endswith("(2*x) / (x^2 + 1)")


def test_each_verdict_has_its_own_badge():
    rounded = vn.SixVertex(np.cosh(2), 1j * np.sinh(2), 1), vn.domain_wall(6), 1
    outcomes = vn.compare(XXZ, TAME), vn.compare(XXZ, TAME, 1), vn.compare(*rounded)
    assert [[sign in x._repr_html_() for sign in "✓✗?"] for x in outcomes] == np.eye(3).tolist()
