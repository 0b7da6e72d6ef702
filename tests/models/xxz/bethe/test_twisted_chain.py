import cmath
import math

import numpy as np
import pytest

import vertexnet as vn

MODELS = [
    vn.XXX(),
    vn.XXX(-0.5j),
    vn.XXZ(delta=2),
    vn.XXZ(-0.7),
    vn.XXZ(delta=0.5),
    vn.XXZ(-1.2j),
    vn.XXZ(delta=-0.3),
]


def assert_eigenstate(model, state):
    sites, n = len(state.w), len(state)
    ket = np.asarray(vn.bethe_vector(model, state, state.w)).ravel()
    ket = ket / np.linalg.norm(ket)
    hamiltonian = vn.hamiltonian(model, sites, twist=state.twist)
    assert np.linalg.norm(hamiltonian.sector(n) @ ket - state.energy * ket) < 1e-10
    assert state.residual < 1e-12


def lowest_energy(model, sites, twist):
    return np.linalg.eigvalsh(vn.hamiltonian(model, sites, twist=twist).dense())[0]


@pytest.mark.parametrize("twist", ["exp(0.4i)", cmath.exp(-2.5j), 1j], ids=str)
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_ground_state_is_the_lowest_of_any_sector(model, twist):
    for sites in (2, 5, 6):
        state = vn.ground_state(model, sites, twist=twist)
        assert state.twist == twist
        assert state.energy == pytest.approx(lowest_energy(model, sites, twist), abs=1e-12)
        assert_eigenstate(model, state)


@pytest.mark.parametrize("twist", [-1, "exp(pi*i)", cmath.exp(-1j * math.pi)], ids=str)
@pytest.mark.parametrize("sites", [6, 7])
def test_antiperiodic_chains(sites, twist):
    for model in (vn.XXX(), vn.XXZ(delta=0.5), vn.XXZ(delta=2)):
        state = vn.ground_state(model, sites, twist=twist)
        assert state.energy == pytest.approx(lowest_energy(model, sites, twist), abs=1e-12)


@pytest.mark.parametrize("model", MODELS[:-1], ids=repr)
def test_a_chosen_state_has_its_energy_and_momentum(model):
    twist = cmath.exp(0.9j)
    state = vn.chain_state(model, 7, [-1, 0], twist=twist)
    assert_eigenstate(model, state)
    assert state.momentum == pytest.approx(2 * math.pi + (2 * 0.9 - 2 * math.pi) / 7)
    spins = np.zeros(2**7, complex)
    spins[[k for k in range(2**7) if k.bit_count() == 2]] = vn.bethe_vector(model, state, state.w)
    spins = spins.reshape([2] * 7)
    moved = np.moveaxis(spins * [1, 1 / twist], -1, 0)
    assert np.abs(moved - cmath.exp(-1j * state.momentum) * spins).max() < 1e-12 * abs(spins).max()


@pytest.mark.parametrize("precision", [None, 30])
@pytest.mark.parametrize(
    ("gamma", "twist"),
    [("pi*i/2", -1), ("-pi*i/2", -1), ("2pi*i/3", "exp(2pi*i/3)"), ("2pi*i/3", "exp(-2pi*i/3)")],
)
def test_a_root_is_infinite_at_the_last_twist(gamma, twist, precision):
    model = vn.XXZ(gamma)
    for sites in (2, 6):
        state = vn.ground_state(model, sites, precision, twist=twist)
        assert float(state.energy) == pytest.approx(lowest_energy(model, sites, twist), abs=1e-12)
        near = vn.ground_state(model, sites, twist=f"exp(log({twist}) * (1 - 1/10^12))")
        roots = [complex(x).real for x in state]
        assert np.tanh(roots) == pytest.approx(np.tanh(near), abs=1e-9)
        assert float(state.momentum) == pytest.approx(near.momentum)


def test_a_twist_moves_the_range_of_the_numbers():
    model = vn.XXZ(delta=0)
    state = vn.chain_state(model, 8, [2], twist="exp(-0.1i)")
    assert state.energy == pytest.approx(-2 * math.cos((4 * math.pi - 0.1) / 8))
    with pytest.raises(vn.InputError, match=r"twist = .* from -2 to 1"):
        vn.chain_state(model, 8, [2], twist="exp(0.1i)")


def test_digits_hold_the_exact_energy_at_the_combinatorial_point():
    # At Δ = 1/2 and this twist the energy is exactly -M/2 (Razumov and Stroganov).
    energy = vn.ground_state(vn.XXZ(delta="1/2"), 20, 40, twist="exp(2pi*i/3)").energy
    assert energy.contains(-10)
    assert energy.rad() < 1e-38


@pytest.mark.parametrize("model", [vn.XXZ(delta=0.5), vn.XXX(0.3j)], ids=repr)
def test_digits_with_a_twist_of_modulus_1_only_to_rounding(model):
    twist = cmath.exp(0.4j)
    energy = vn.ground_state(model, 6, 30, twist=twist).energy
    assert float(energy) == pytest.approx(lowest_energy(model, 6, twist), abs=1e-12)
    assert energy.rad() < 1e-29


@pytest.mark.parametrize(
    ("delta", "sites", "twist", "reason"),
    [
        (0.5, 6, 2, "modulus 1"),
        (0.5, 6, 0, "twist"),
        (-0.9, 6, 1j, r"\|φ\| ≤ 2 arccos"),
        (-0.9, 7, 1j, r"π - \|φ\| < 3 arccos"),
    ],
)
def test_twists_that_cannot_be_followed_are_refused(delta, sites, twist, reason):
    with pytest.raises(vn.InputError, match=reason):
        vn.ground_state(vn.XXZ(delta=delta), sites, twist=twist)
