import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb, fmpz_mat

import vertexnet as vn
from tn.numbers import working_precision

REGIMES = {
    "antiferroelectric": [(1, 1, 3), (1, 2, 4.5), (1e-9, 2e-9, 1)],
    "delta -1": [(1, 1, 2), (2, 1, 3), (0.1, 0.2, 0.3)],
    "disordered": [(1, 1, 1), (1, 1, 0.3), (0.7, 1.3, 1.1), (2, 3, 4.5), (1, 1 + 2**-52, 1)],
    "free fermions": [(3, 4, 5), (1, 1, "sqrt(2)"), ("1/sqrt(2)", "sqrt(2)/2", 1)],
    "nearly 1": [(2, 1, 1 + 1e-9), (1, 1, 1e-6), (1, 1, 1e-15), (1, 1, 1e-40), (1, 1e-9, 1)],
    "delta 1": [(2, 1, 1), (Fraction(1, 3), 1, Fraction(2, 3)), (0.3, 0.1, 0.2)],
    "ferroelectric": [(3, 1, 1), (1, 2.5, 0.2)],
}


def transfer(model, sites):
    return vn.monodromy(model, 0, [0] * sites).transfer


@pytest.mark.parametrize("weights", [x for regime in REGIMES.values() for x in regime], ids=str)
def test_it_is_the_largest_eigenvalue_of_any_sector(weights):
    model = vn.SixVertex(*weights)
    for sites in range(1, 8):
        expected = np.linalg.eigvals(transfer(model, sites).dense()).real.max()
        result = vn.leading_eigenvalue(model, sites)
        assert float(result) == pytest.approx(expected, rel=1e-13, abs=0)
        assert result.rigorous
        assert result.error < 1e-15


@pytest.mark.parametrize("sites", [4, 6, 7])
@pytest.mark.parametrize("weights", [(1, 1, 1), (2, 3, 4), (1, 1, 2), (1, 2, 5), (3, 1, 1)])
def test_its_ball_holds_the_root_of_the_exact_characteristic_polynomial(weights, sites):
    model = vn.SixVertex(*weights)
    matrix = fmpz_mat(np.rint(transfer(model, sites).dense().real).astype(int).tolist())
    result = vn.leading_eigenvalue(model, sites, 60)
    with working_precision(400):
        roots = [root.real for root, _ in matrix.charpoly().complex_roots()]
        assert result.ball.real.overlaps(max(roots, key=float))
    assert result.error < 1e-60


@pytest.mark.parametrize("sites", [8, 10])
def test_digits_very_near_delta_1_agree_with_perturbation_theory(sites):
    # At a = b = 1, each exchange of two opposite spins adds c² to 2.
    c = Fraction(1, 10**60)
    result = vn.leading_eigenvalue(vn.SixVertex(1, 1, c), sites, 150)
    assert float((result - 2) / c**2) == sites**2 / 4


def test_ice_tends_to_liebs_constant_with_central_charge_1():
    sites = 300
    entropy = vn.leading_eigenvalue(vn.SixVertex(1, 1, 1), sites).log.real / sites
    assert (entropy - 1.5 * math.log(4 / 3)) * sites**2 == pytest.approx(math.pi / 6, rel=1e-3)


def test_a_value_beyond_doubles_has_its_logarithm():
    scaled, plain = (vn.leading_eigenvalue(vn.SixVertex(k, 2 * k, 4 * k), 51) for k in (10**9, 1))
    assert scaled.log == pytest.approx(plain.log + 51 * math.log(1e9), rel=1e-14)


def test_the_error_covers_a_weight_that_is_a_wide_ball():
    model = vn.SixVertex(1, 1, arb(1, 1e-6))
    result = vn.leading_eigenvalue(model, 6)
    shifted = vn.leading_eigenvalue(vn.SixVertex(1, 1, 1 + 1e-6), 6)
    assert abs(float(shifted) / float(result) - 1) < result.error < 1e-4
    with pytest.raises(vn.PrecisionError, match="too wide for 30 digits"):
        vn.leading_eigenvalue(model, 6, 30)


@pytest.mark.parametrize("weight", [0, -1, 1j, 1 + 1e-30j, sympy.Symbol("x"), arb(0, 1)], ids=str)
def test_weights_must_be_positive(weight):
    with pytest.raises(vn.InputError, match="positive numbers, but b is not"):
        vn.leading_eigenvalue(vn.SixVertex(1, weight, 1), 4)


def test_other_models_and_lengths_are_refused():
    with pytest.raises(vn.InputError, match="must be SixVertex"):
        vn.leading_eigenvalue(vn.XXX(), 4)
    with pytest.raises(vn.InputError, match="sites must be"):
        vn.leading_eigenvalue(vn.SixVertex(1, 1, 1), 0)
    with pytest.raises(vn.TooLargeError, match="8,192"):
        vn.leading_eigenvalue(vn.SixVertex(1, 1, 1), 10**9)
