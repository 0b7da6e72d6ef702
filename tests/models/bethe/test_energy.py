"""The columns, energy and momentum that roots carry, against exact diagonalisation."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import vertexnet as vn
from tn.numbers import to_ball


def joint_spectrum(model, sites, n, twist):
    """The eigenvalues of H + 0.37 t(w) / c^M, which pair each energy with its momentum."""
    hamiltonian = vn.hamiltonian(model, sites, twist=twist).sector(n)
    transfer = vn.monodromy(model, 0, [0] * sites, twist=twist).transfer.sector(n)
    c = complex(model.bracket(to_ball(model.gamma)))
    identity = np.eye(math.comb(sites, n))
    return np.linalg.eigvals(hamiltonian @ identity + 0.37 * (transfer @ identity) / c**sites)


@pytest.mark.parametrize(
    ("model", "sites", "n", "twist"),
    [
        (vn.XXX(), 8, 4, 1),
        (vn.XXX(2j), 4, 2, 1),
        (vn.XXX(), 2, 2, -1),
        (vn.XXX(), 5, 2, -1),
        (vn.XXX(), 4, 3, "exp(0.3i)"),
        (vn.XXZ(delta=2), 20, 2, 1),
        (vn.XXZ(delta=0.5), 6, 3, 1),
        (vn.XXZ(delta=-0.5), 6, 3, 1),
        (vn.XXZ(0.3 + 0.7j), 5, 3, 0.7 + 0.4j),
        (vn.XXZ(0.3 + 0.7j), 4, 0, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:found")
def test_energies_and_momenta_are_eigenvalues(model, sites, n, twist):
    states = vn.all_bethe_roots(model, [0.25] * sites, n, twist=twist)
    found = np.array([v.energy + 0.37 * np.exp(1j * v.momentum) for v in states])
    distances = np.abs(found[:, None] - joint_spectrum(model, sites, n, twist))
    assert distances[linear_sum_assignment(distances)].max() < 1e-11
    assert all(0 <= v.momentum.real < 2 * np.pi for v in states)


def test_the_conventions_are_those_of_chain_states():
    model = vn.XXZ(delta=0.3)
    state = vn.chain_state(model, 6, [-0.5, 1.5])
    states = vn.all_bethe_roots(model, state.w, 2)
    same = min(states, key=lambda v: np.abs(np.sort(v) - np.sort(state)).max())
    assert (same.energy, same.momentum) == pytest.approx((state.energy, state.momentum), abs=1e-14)


def test_a_hermitian_chain_has_floats():
    for v in vn.all_bethe_roots(vn.XXX(), [0, 0.0, 0j, 0], 2, twist=np.exp(0.3j)):
        assert type(v.energy) is type(v.momentum) is float


def test_digits_give_balls():
    v = vn.bethe_roots(vn.XXX(), [0] * 4, 2, precision=50)
    assert v.energy.contains(-2)
    assert v.energy.rad() < 1e-50
    assert v.momentum.contains(0)
    assert v.momentum.rad() < 1e-50


@pytest.mark.parametrize(("sites", "n", "digits"), [(4, 2, 30), (4, 2, 16), (6, 3, 30), (8, 2, 50)])
def test_singular_solutions_have_any_number_of_digits(sites, n, digits):
    states = vn.all_bethe_roots(vn.XXX(), [0] * sites, n, precision=digits)
    (singular,) = (v for v in states if v.singular)
    assert states.complete
    assert singular[0].contains(-1)
    assert singular[-1].contains(0)
    assert singular.energy.contains(sites - 2 - 4 * (n - 2))
    assert all(x.rad() < 10.0**-digits for x in (*singular, singular.energy))


def test_roots_show_and_keep_their_columns():
    counted, equal = (vn.bethe_roots(vn.XXZ(0.4j), w, 1) for w in (4, [0] * 4))
    assert counted.w == (0, 1, 2, 3)
    assert "w=[0, 1, 2, 3]" in repr(counted)
    assert "w = [0, 1, 2, 3]" in str(counted)
    assert "w = [0] * 4" in str(vn.all_bethe_roots(vn.XXX(), [0] * 4, 1))
    copy = pickle.loads(pickle.dumps(equal))
    assert (copy.w, copy.energy) == (equal.w, equal.energy)


@pytest.mark.parametrize("name", ["energy", "momentum"])
def test_other_chains_say_why_they_have_none(name):
    for model, w in (vn.XXZ(0.4j), 4), (vn.XXZ(0.4j), [0]), (vn.Felderhof(), [(0, 0.3)] * 3):
        with pytest.raises(vn.BetheError, match=f"no {name}.*equal columns"):
            getattr(vn.bethe_roots(model, w, 1, twist=2), name)
    with pytest.raises(vn.BetheError, match="solve for them again"):
        getattr(vn.BetheRoots((0.5,), 0.0), name)
