"""A user's function gives the digits that were asked for, whatever it does with its labels."""

import cmath
import functools
import math
import threading
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy
from flint import acb, arb, fmpq

import vertexnet as vn
from tests.tn.weights.test_model import matrix
from tn.numbers import working_precision

CLONE = mp.mp.clone()
DATA = np.random.default_rng(0).random((6, 6))


def single(c):
    """On the 1×1 domain wall its value is c."""
    return vn.Model(lambda u, w: matrix(1, 1, c(u, w)))


def assert_true(model, labels, expected):
    result = vn.contract(model, vn.domain_wall(labels[:1], labels[1:]), precision=40)
    assert result.error < 1e-40
    with working_precision(2000):
        assert result.ball.contains(acb(expected()))


def own_precision(u, w):
    x = mp.mpf(u - w)
    with mp.workdps(30):
        value = mp.sinh(x / 3 + 1)
    return value * mp.pi / mp.pi


def new_clone(u, w):
    context = mp.mp.clone()
    context.dps = 20
    return context.sinh(context.mpf(u - w) / 3 + 1)


def interrupted(u, w):
    thread = threading.Thread(target=setattr, args=(mp.mp, "dps", 20))
    thread.start()
    thread.join()
    return mp.sinh((u - w) / 3 + 1)


@pytest.mark.parametrize("labels", [(5, 1), (4.5, 0.5), (Fraction(13, 3), Fraction(1, 3))])
@pytest.mark.parametrize(
    "c",
    [
        lambda u, w: mp.sinh((u - w) / 3 + 1),
        lambda u, w: np.sinh((u - w) / 3 + 1),
        lambda u, w: np.sinh(Fraction(1, 3) * (u - w) + 1),
        lambda u, w: CLONE.sinh((u - w) / 3 + 1),
        lambda u, w: u * mp.sinh((u - w) / 3 + 1) / u,
        lambda u, w: np.sinh((u - w) / 3 + 1) if u > w and u - w and not w - w else 0,
        lambda u, w: np.sinh((u - w) / 3 + 1) if complex(u) != 0 else 0,
        own_precision,
        new_clone,
        interrupted,
    ],
)
def test_every_digit_is_had(c, labels):
    with mp.workdps(15):
        assert_true(single(c), labels, lambda: (arb(7) / 3).sinh())
        assert (mp.mp.dps, CLONE.dps) == (20 if c is interrupted else 15, 15)


@pytest.mark.parametrize(
    ("c", "expected"),
    [
        (lambda u, w: 0.1 * u, lambda: arb(0.1) * 5),
        (lambda u, w: np.exp(u + 0.3 + 0.7j), lambda: (acb(0.3, 0.7) + 5).exp()),
        (lambda u, w: u * acb(np.pi / 3), lambda: arb.pi() / 3 * 5),
        (lambda u, w: DATA[u, w], lambda: DATA[5, 1]),
        (lambda u, w: {5: DATA[0, 0]}[u], lambda: DATA[0, 0]),
        (lambda u, w: {"5": 2, "1": 3}[f"{u}"] * (u % 3) / 3, lambda: arb(4) / 3),
        (lambda u, w: arb(fmpq(u, 3)).exp(), lambda: (arb(5) / 3).exp()),
        (lambda u, w: mp.exp(Fraction(u - w, 3)), lambda: (arb(4) / 3).exp()),
        (lambda u, w: arb(u).sqrt(), lambda: arb(5).sqrt()),
        (lambda u, w: 1 + 2**300 * mp.sin(mp.pi * u), lambda: 1),
    ],
)
def test_integer_labels_keep_all_their_uses(c, expected):
    assert_true(single(c), (5, 1), expected)


@pytest.mark.parametrize("labels", [(50, 1), (50.5, 0.25)])
@pytest.mark.parametrize(
    ("c", "expected"),
    [
        (lambda u, w: u * cmath.sinh(u - w), lambda u, w: u * (u - w).sinh()),
        (lambda u, w: u * math.tanh(u), lambda u, w: u * u.tanh()),
        (lambda u, w: acb(cmath.exp(np.sinh(w))), lambda u, w: w.sinh().exp()),
        (lambda u, w: mp.sinh(math.sqrt(abs(u))), lambda u, w: u.sqrt().sinh()),
        (lambda u, w: cmath.sinh(acb(u)), lambda u, w: u.sinh()),
        (lambda u, w: u * float(mp.sinh(w)), lambda u, w: u * w.sinh()),
        (lambda u, w: sympy.sinh(u / 3), lambda u, w: (u / 3).sinh()),
        (lambda u, w: 2.5 if np.sinh(u) == np.sinh(u) else 1, lambda u, w: 2.5),
        (functools.cache(lambda u, w: u / 3), lambda u, w: u / 3),
        (lambda u, w: sum(w / k for k in range(1, 4)) + 3**-w, lambda u, w: w * 11 / 6 + 3**-w),
        (lambda u, w: mp.nsum(lambda k: w**k / mp.fac(k), [0, 2]), lambda u, w: 1 + w + w * w / 2),
        (lambda u, w: mp.nsum(lambda k: w**k / mp.fac(k), [0, mp.inf]), lambda u, w: w.exp()),
        (lambda u, w: mp.fprod(w + k for k in range(2)), lambda u, w: w * (w + 1)),
        (lambda u, w: mp.diff(mp.sin, w), lambda u, w: w.cos()),
        (mp.workdps(20)(lambda u, w: mp.exp(w)), lambda u, w: w.exp()),
        (lambda u, w: (mp.matrix([[w, 1], [1, 0]]) ** 2 * mp.eye(2))[0, 0], lambda u, w: w * w + 1),
        (lambda u, w: 0 if math.isclose(u, w) else np.exp(w, dtype=complex), lambda u, w: w.exp()),
        (lambda u, w: np.maximum(0, 1 - np.tanh(u)), lambda u, w: 1 - u.tanh()),
        (lambda u, w: 1 - min(1.0, math.tanh(u)), lambda u, w: 1 - u.tanh()),
    ],
)
def test_no_label_becomes_a_double(c, expected, labels):
    assert_true(single(c), labels, lambda: expected(*map(arb, labels)))


def test_a_stored_constant_is_the_float_that_it_is():
    gamma = np.pi / 3
    assert_true(single(lambda u, w: u * gamma), (5, 1), lambda: arb(gamma) * 5)


def test_mpmath_does_not_drop_the_radius_of_a_label():
    wall = vn.domain_wall([arb(1, 1e-20)], [0])
    with pytest.raises(vn.PrecisionError, match="out of reach"):
        vn.contract(single(lambda u, w: mp.exp(u)), wall, precision=40)


def test_a_subclass_that_broadcasts_is_held_to_the_same():
    class Own(vn.Model):
        label_parts = ("rapidity",)

    class Bracketed(vn.XXZ):
        bracket = staticmethod(lambda x: np.sinh(np.asarray(x, dtype=complex)))

    assert_true(Own(lambda u, w: matrix(1, 1, np.exp(u / 3))), (3, 0), lambda: arb(1).exp())
    for model in Own(lambda u, w: matrix(np.sinh(u - w), 1, np.sinh(0.3))), Bracketed(0.3):
        assert_true(model, (1, 0), lambda: arb(0.3).sinh())


@pytest.mark.parametrize(
    "model", [vn.EightVertex(0.4, 0.1), vn.NineteenVertex(0.3), vn.Tokuyama(2)]
)
def test_shipped_weights_pass_as_a_users(model):
    lattice = vn.Lattice([0.1, 0.2], [0, 0.3], periodic="both")
    found, expected = (
        vn.contract(m, lattice, precision=30) for m in (vn.Model(model.weights), model)
    )
    assert found.ball.overlaps(expected.ball)
