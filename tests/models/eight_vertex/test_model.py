"""The elliptic weights and their theta functions."""

from math import prod

import mpmath
import numpy as np
import pytest

import vertexnet as vn
from models.eight_vertex.model import thetas
from tests.reference import GAMMA, V, W
from tn.numbers.kinds import convert
from tn.numbers.precision import working_precision
from tn.numbers.scalars import to_ball


@pytest.mark.parametrize("p", [0.3, -0.3, 0.2 + 0.4j, -0.5 + 0.1j, 0.9])
def test_elliptic_weights_match_mpmath(p):
    with mpmath.workdps(60):
        x, q = mpmath.mpc(V[0]) - W[0], mpmath.mpc(p) ** 2
        points = [1j * y for y in (mpmath.mpc(GAMMA), x, x + GAMMA)]
        odd = [mpmath.jtheta(1, y, q) / (2j * q**0.25) for y in points]
        even = [mpmath.jtheta(4, y, q) for y in points]
        expected = [even[0] * even[1] * odd[2], even[0] * odd[1] * even[2]]
        expected += [odd[0] * even[1] * even[2], -4 * p * prod(odd)]
    R = vn.EightVertex(GAMMA, p).r_matrix(V[0], W[0])
    found = R[0, 0], R[1, 1], R[1, 2], R[0, 3]
    np.testing.assert_allclose(found, np.array(expected, dtype=complex), rtol=1e-13)


@pytest.mark.parametrize("nome", [0, 1e-9])
def test_eight_vertex_reduces_to_xxz(nome):
    found, xxz = (m.r_matrix(V[0], W[0]) for m in (vn.EightVertex(GAMMA, nome), vn.XXZ(GAMMA)))
    np.testing.assert_allclose(found, xxz, rtol=1e-15, atol=4 * nome)


def test_real_elliptic_weights_stay_real():
    model, lattice = vn.EightVertex(0.4, -0.2), vn.Lattice(2, 2, periodic="both")
    value = vn.contract(model, lattice).value
    assert isinstance(value, float)
    assert float(vn.contract(model, lattice, precision=30)) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize("nome", [0.0, 1e-90, 0.2, -0.3 + 0.4j, 0.9])
def test_thetas_in_doubles_keep_their_digits_near_zeros_and_far_out(nome):
    rng = np.random.default_rng(0)
    zeros = [0, 1e-20, np.pi * 1j, *(k * np.log(abs(nome) or 0.5) + 1e-9 for k in (1, 2))]
    points = np.array([*rng.uniform(-2, 2, (40, 2)) @ [1, 1j], *zeros, 3 + 40j])
    with working_precision(2000):
        balls = thetas(convert(points, "ball"), to_ball(nome))
    for found, expected in zip(thetas(points, nome), balls, strict=True):
        np.testing.assert_allclose(found, convert(expected, "double"), rtol=4e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vn.EightVertex(0.3, 1j), "nome must be less than 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(vn.InputError, match=message):
        call()
