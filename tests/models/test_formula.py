"""The call `formula`: kinds of number, zeros, users' own formulas and errors."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from models import XXX, XXZ, Felderhof, NineteenVertex, SixVertex, Tokuyama, bethe_roots, formula
from models.bethe.scalar_product import on_shell
from tests.reference import ALTERNATING_SIGN_MATRICES, GAMMA, Q, R, U, V, W
from tn import (
    BetheError,
    InputError,
    Lattice,
    Model,
    NoFormulaError,
    PrecisionError,
    domain_wall,
    scalar_product,
)
from tn.numbers.precision import working_precision

ICE = SixVertex(1, 1, 1)


def test_each_precision_gives_its_kind():
    lattice = domain_wall(17)
    count = ALTERNATING_SIGN_MATRICES[16]
    assert formula(ICE, lattice).value == formula(ICE, lattice, "exact").value == count
    assert formula(ICE, lattice, "double").value == float(count)
    assert formula(ICE, lattice, 50).value == arb(count)
    assert formula(ICE, lattice).method == "formula"
    third = formula(SixVertex(1, 1, Fraction(1, 3)), domain_wall(1), 200)
    with working_precision(1000):
        assert abs(3 * third.value - 1) < 1e-200


@pytest.mark.parametrize("lattice", [domain_wall(4), domain_wall([0.3] * 4, [0] * 4)])
def test_real_parameters_give_a_float(lattice):
    assert type(formula(XXZ(0.4), lattice).value) is float


@pytest.mark.parametrize("gamma", [1e-300, 900.0])
def test_results_outside_the_range_of_a_double(gamma):
    # At v = w = 0 the weight b vanishes, which leaves one configuration, of weight [γ]^(N²).
    result = formula(XXZ(gamma), domain_wall([0] * 3, [0] * 3))
    log_c = math.log(gamma) if gamma < 1 else gamma - math.log(2)
    assert result.log == pytest.approx(9 * log_c, rel=1e-14)


@pytest.mark.parametrize(
    ("model", "lattice"),
    [
        (XXZ(0), domain_wall(V, W[:3])),
        (XXZ("pi*i"), domain_wall(V, W[:3])),
        (XXZ(GAMMA), scalar_product([], [W[4], V[0]], W)),
        (XXZ(0.5), domain_wall([0.25, -0.25], [0.25, 0.7])),
        (XXZ(-1), domain_wall([0, 1, 1, 2], [0, 0, 1, 3])),
        (XXZ(1), domain_wall([0, 1, 1, 2], [0, 0, 1, 3])),
        (XXZ(1), domain_wall(8, [1, *range(20, 27)])),
        (Felderhof(), domain_wall([("0.1", "0.2"), ("0.6", "0.3")], [(0, 1), (1, 1)])),
        (Felderhof(), domain_wall([(0.1, 0)], [(0, 1)])),
        (SixVertex("i", 1.0, 0.3), domain_wall(2)),
    ],
)
def test_an_exact_zero_is_zero(model, lattice):
    assert formula(model, lattice).value == 0
    assert formula(model, lattice, 40).ball.contains(0)


def test_a_lattice_is_recognised_by_its_boundaries():
    model = XXZ(GAMMA)
    v = list(bethe_roots(model, W, 2))
    built = Lattice([*v, U[0]], W, left=[0, 0, 1], right=[1, 1, 0], top=0, bottom=[1, 0, 0, 0, 0])
    assert formula(model, built).value == formula(model, scalar_product(U[:1], v, W)).value


@pytest.mark.parametrize("model", [XXZ(GAMMA), ICE])
@pytest.mark.parametrize(
    "change",
    [
        {"left": 1},
        {"right": "free"},
        {"top": [1, 0, 0]},
        {"bottom": [1, 0, 1]},
        {"left": [1, 0], "right": [0, 1], "bottom": 0},
        {"rows": 4, "bottom": 1},
    ],
)
def test_other_boundaries_have_no_formula(model, change):
    given = {"rows": 2, "columns": 3, "left": 0, "right": 1, "top": 0, "bottom": [1, 1, 0]}
    with pytest.raises(NoFormulaError, match=r"domain_wall.*scalar_product"):
        formula(model, Lattice(**given | change))


TURN = [[2, 3], [5, 7]]
NO_RECTANGLES = {
    "domain": {"domain": [2, 1]},
    "corners": {"domain": [2, 1], "corners": {(1, 1): TURN}},
    "joins": {"right": "joined", "joins": {(("right", 0), ("right", 1)): TURN}},
}


@pytest.mark.parametrize("shape", NO_RECTANGLES)
@pytest.mark.parametrize(
    "model", [XXZ(GAMMA), XXX(), ICE, Felderhof(), Tokuyama(2), NineteenVertex(GAMMA)], ids=repr
)
def test_the_sides_of_a_domain_wall_are_not_enough(model, shape):
    full = 2 if isinstance(model, NineteenVertex) else 1
    v, w = ([(x, 0.3) if isinstance(model, Felderhof) else x for x in z] for z in (U, W[:2]))
    sides = {"left": 0, "right": full, "top": 0, "bottom": full}
    assert formula(model, Lattice(v, w, **sides)).value != 0
    with pytest.raises(NoFormulaError):
        formula(model, Lattice(v, w, **sides | NO_RECTANGLES[shape]))


def test_a_scalar_product_on_a_domain_is_left_as_it_is():
    model = XXZ(GAMMA)
    lattice = replace(scalar_product(U[:1], list(bethe_roots(model, W, 2)), W), domain=[5, 5, 4])
    assert on_shell(model, lattice) is lattice
    with pytest.raises(NoFormulaError):
        formula(model, lattice)


def test_a_users_formula_is_asked_about_any_lattice():
    model = Model(ICE.weights, formula=lambda _, lattice: len(lattice.domain))
    assert formula(model, replace(domain_wall(2), domain=[2, 1])).value == 3


def test_roots_must_be_on_shell_and_distinct():
    wr = list(zip(W, R, strict=True))
    for model, v, w in [(XXZ(GAMMA), V, W), (Felderhof(), list(zip(V, Q, strict=True)), wr)]:
        with pytest.raises(BetheError, match="residual"):
            formula(model, scalar_product(w[:1], v, w))
        root = bethe_roots(model, w, 2)[0]
        with pytest.raises(BetheError):
            formula(model, scalar_product(w[:1], [root, root], w))


def test_bad_input():
    with pytest.raises(NoFormulaError, match="n = 1"):
        formula(ICE, scalar_product(1, 2, 3))
    with pytest.raises(NoFormulaError, match="formula=function"):
        formula(Model(ICE.weights), domain_wall(2))
    with pytest.raises(InputError, match="field"):
        formula(Felderhof(), domain_wall(2))
    with pytest.raises(InputError, match="finite"):
        formula(XXZ(1), domain_wall([math.nan], [0]))
    with pytest.raises(InputError, match="exact"):
        formula(XXZ(1), domain_wall(2), "exact")
    with pytest.raises(InputError, match="model comes first"):
        formula(domain_wall(2), ICE)
    with pytest.raises(PrecisionError, match="fewer digits"):
        formula(XXZ(arb(1, 1e-10)), domain_wall(2), 30)


def test_a_users_formula():
    def evaluate(function, precision=None):
        return formula(Model(ICE.weights, lambda *_: function()), domain_wall(2), precision)

    assert evaluate(lambda: Fraction(2, 3)).value == Fraction(2, 3)
    rounded = evaluate(lambda: 0.25 + 1j)
    assert (rounded.value, rounded.error) == (0.25 + 1j, None)
    assert evaluate(lambda: (arb.pi() + 10**100) - 10**100).value == math.pi
    with pytest.raises(PrecisionError, match="flint ball"):
        evaluate(lambda: 0.25, 30)
    with pytest.raises(InputError, match="finite"):
        evaluate(lambda: math.nan)
    with pytest.raises(InputError, match="must return a number"):
        evaluate(lambda: None)


def test_models_keep_their_formula_when_pickled():
    assert formula(pickle.loads(pickle.dumps(ICE)), domain_wall(4)).value == 42
