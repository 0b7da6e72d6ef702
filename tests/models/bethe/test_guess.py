"""Rough roots lead to the solution that is near them, or to an error."""

import math

import numpy as np
import pytest

import vertexnet as vn


@pytest.mark.parametrize(
    ("model", "w", "n", "twist"),
    [
        (vn.XXX(), [0] * 8, 3, 1),
        (vn.XXZ(delta=2), [0] * 6, 3, 1),
        (vn.XXZ(delta=0.3), [0] * 5, 3, "exp(0.3i)"),
        (vn.XXZ(0.3 + 0.7j), [0.1, 0.4j, -0.3, 0.2 + 0.1j], 2, 0.7 + 0.4j),
        (vn.Felderhof(), [(0.1, 0.3), (0.2j, 0.4), (0.5, 0.2 + 0.1j)], 2, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:found")
def test_every_regular_solution_is_reached_from_two_decimals(model, w, n, twist):
    regular = [v for v in vn.all_bethe_roots(model, w, n, twist=twist) if not v.singular]
    assert regular
    for v in regular:
        rough = [(np.round(x[0], 2), x[1]) if type(x) is tuple else np.round(x, 2) for x in v]
        found = vn.bethe_roots(model, w, n, twist=twist, guess=rough[::-1])
        assert np.abs(np.array(found[::-1]) - np.array(v)).max() < 1e-15


@pytest.mark.parametrize(
    "guess",
    [
        [-1 + 0.67j, 0.67j],
        [-1 + 0.2j, 0.2j],
        [-1.5 + 0.6j, -0.5 + 0.6j, 0.5 + 0.6j],
    ],
)
def test_exact_strings_lead_to_eigenstates_of_16_sites(guess):
    model, n = vn.XXX(), len(guess)
    v = vn.bethe_roots(model, [0] * 16, n, guess=guess)
    levels = np.linalg.eigvalsh(vn.hamiltonian(model, 16).sector(n) @ np.eye(math.comb(16, n)))
    assert np.abs(levels - v.energy).min() < 1e-11
    assert np.abs(np.array(v) - guess).max() < 0.05


def test_a_string_too_tight_for_doubles_keeps_its_deviation():
    model, w = vn.XXZ(delta=2), [0] * 20
    v = vn.all_bethe_roots(model, w, 2)[8]
    found = vn.bethe_roots(model, w, 2, guess=np.round(v, 2), precision=40)
    assert float(found.energy) == pytest.approx(36.024472, abs=1e-6)
    assert found.residual < 1e-20


def test_felderhof_takes_rapidities_with_fields():
    columns, fields = [(0.1, 0.3), (0.2j, 0.4), (0.5, 0.2 + 0.1j)], [0.25, 0.1j]
    v = vn.bethe_roots(vn.Felderhof(), columns, 2, fields=fields)
    guess = [np.round(rapidity, 2) for rapidity, _ in v]
    assert vn.bethe_roots(vn.Felderhof(), columns, 2, fields=fields, guess=guess) == v


@pytest.mark.parametrize(
    ("guess", "error", "message"),
    [
        ([-0.5 + 0.2j, -0.5 - 0.7j], vn.BetheError, r"leads to \[.*too far"),
        ([-1, 0], vn.BetheError, "singular solutions"),
        ([50, 70j], vn.BetheError, "no admissible solution was found near guess"),
        ([0.3j, 0.3j], vn.BetheError, "coincide"),
        ([0.3j], vn.InputError, "guess has 1 entries"),
        (2, vn.InputError, "guess must be a list"),
        ([math.nan, 1], vn.InputError, "guess"),
    ],
)
def test_a_guess_with_no_solution_near_it_is_refused(guess, error, message):
    with pytest.raises(error, match=message):
        vn.bethe_roots(vn.XXX(), [0] * 4, 2, guess=guess)
