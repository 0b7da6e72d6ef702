"""Probabilities and samples where doubles fail: by cancelling, or in the weights themselves."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import vertexnet as vn
from contractions.accuracy import rung
from contractions.engines.sector.route import ReturnRoute
from tests.reference import GAMMA, SIDES, random_complex
from tests.tn.weights.spellings import compiled_sinh

TURN = (0, 1, 1, 0)


def spaced(n, shift=0.013):
    return vn.domain_wall([k / n for k in range(n)], [k / n + shift for k in range(n)])


def homogeneous(n):
    return vn.domain_wall([(1, 0.1)] * n, [(0, 0.1)] * n)


def by_pins(model, lattice, row, column):
    total, found = vn.contract(model, lattice, precision=20).ball, np.zeros((2,) * 4, complex)
    for entry in np.ndindex(found.shape):
        if entry[0] + entry[1] == entry[2] + entry[3]:
            pins = {(row, column, side): k for side, k in zip(SIDES, entry, strict=True)}
            found[entry] = complex(
                vn.contract(model, lattice.pinned(pins), precision=20).ball / total
            )
    return found


def assert_promise(found, expected):
    gaps, sizes = (np.abs(x).max(axis=(-4, -3, -2, -1)) for x in (found - expected, expected))
    assert (gaps <= 1e-10 * sizes).all()


CASES = {
    "generic": (vn.XXZ(GAMMA), vn.domain_wall(*random_complex(np.random.default_rng(1), 2, 6))),
    "evenly spaced": (vn.XXZ(0.5), spaced(9)),
    "evenly spaced, in the kernel": (vn.XXZ(0.5), spaced(14)),
    "homogeneous": (vn.Felderhof(), homogeneous(7)),
    "nearly degenerate": (
        vn.XXZ(0.3),
        vn.domain_wall([0.1, 0.1 + 1e-9, 0.7], [0.4, 0.4 + 1e-12, 1]),
    ),
    "underflow": (vn.XXZ("1e-400"), vn.domain_wall([1, 2, 4], [0, 3, 5])),
}


@pytest.mark.parametrize(("model", "lattice"), CASES.values(), ids=CASES)
def test_probabilities_are_ratios_of_pinned_contractions(model, lattice):
    found, size = vn.vertex_probabilities(model, lattice), len(lattice.rows)
    assert found.dtype == (complex if model is CASES["generic"][0] else float)
    for site in (0, 0), (size // 2, size // 3):
        assert_promise(found[site], by_pins(model, lattice, *site))


def test_a_homogeneous_free_fermion_wall():
    found = vn.vertex_probabilities(vn.Felderhof(), homogeneous(7))
    assert found[0, 0][TURN] == pytest.approx(1.5641896e9, rel=1e-7)


@pytest.mark.parametrize("lattice", [vn.domain_wall(6), vn.Lattice(3, 4, periodic="both")])
def test_fractions_that_cancel_give_the_exact_probabilities(lattice):
    model = vn.SixVertex(Fraction(1000, 3), Fraction(-999, 3), Fraction(1, 7))
    exact = vn.vertex_probabilities(model, lattice, "exact").astype(float)
    assert_promise(vn.vertex_probabilities(model, lattice), exact)


def test_non_negative_weights_take_one_pass(monkeypatch):
    runs, run = [], ReturnRoute.run
    monkeypatch.setattr(ReturnRoute, "run", lambda *args: runs.append(1) or run(*args))
    vn.vertex_probabilities(vn.SixVertex(0.7, 1.3, 0.9), vn.domain_wall(17))
    assert len(runs) == 1


def test_a_zero_that_cannot_be_proved_says_how_small_it_is():
    with pytest.raises(vn.PrecisionError, match=r"Z is 0 to within \d.*e-\d{3}"):
        vn.vertex_probabilities(vn.SixVertex("1/3", "i/3", 1), vn.domain_wall(2))


def test_a_zero_that_doubles_miss_is_proved():
    with pytest.raises(vn.InputError, match="Z = 0"):
        vn.vertex_probabilities(vn.SixVertex(0.1 + 0.7j, 0.7 - 0.1j, 0.3), vn.domain_wall(2))


def in_doubles_only(u, w):
    a, b, c = map(compiled_sinh, (u - w + 0.5, u - w, 0.5))
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


def test_weights_that_exist_only_in_doubles_warn():
    with pytest.warns(vn.PrecisionWarning, match="floats from"):
        vn.vertex_probabilities(vn.Model(in_doubles_only), spaced(7))
    with pytest.warns(vn.PrecisionWarning, match="entirely"):
        vn.vertex_probabilities(vn.Model(in_doubles_only), spaced(11))


def test_digits_that_would_take_too_long_are_refused(monkeypatch):
    monkeypatch.setattr(rung, "_PATIENT_SECONDS", 0)
    monkeypatch.setattr(rung, "_PATIENT_RUNS", 0)
    with pytest.raises(vn.PrecisionError, match=r"too long$"):
        vn.vertex_probabilities(vn.XXZ(0.5), spaced(11))


def test_samples_follow_weights_that_doubles_round_to_zero():
    """Here b = u - w is 1e-30 as c is, and a is twice that."""
    tiny = Fraction(1, 10**30)
    drawn = vn.sample(vn.XXX(tiny), vn.domain_wall([1 + tiny] * 2, [1] * 2), 4000)
    assert sorted(x / 4000 for x in Counter(drawn).values()) == pytest.approx([0.2, 0.8], abs=0.03)


def test_samples_take_a_zero_weight_that_no_ball_proves():
    model, lattice = vn.XXZ(0.5), vn.domain_wall(["1/3"] * 3, ["1/3"] * 3)
    assert len(set(vn.sample(model, lattice, 20))) == 1


def test_sampling_refuses_weights_that_underflow():
    with pytest.raises(vn.RangeError, match="outside the range"):
        vn.sample(vn.XXZ("1e-400"), vn.domain_wall([3, 4], [0, 1]))


@pytest.mark.parametrize("call", [vn.sample, vn.vertex_probabilities])
def test_a_given_weight_out_of_range_gets_advice_that_applies(call):
    with pytest.raises(vn.RangeError, match='precision="exact"'):
        call(vn.SixVertex(10**400, 1, 1), vn.domain_wall(3))
