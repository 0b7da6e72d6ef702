"""Walls whose Z is zero, and walls that only look so at first."""

import numpy as np
import pytest

import vertexnet as vn
from contractions.accuracy import balls
from tn.lattice.building import build_grid

FELDERHOF = vn.Felderhof()


def wall(p=0.3137, r=0.2071, shift=0.013, size=24):
    steps = np.arange(size) / 32
    fields = np.broadcast_to(p, size).tolist()
    return vn.domain_wall(list(zip(steps, fields, strict=True)), [(x + shift, r) for x in steps])


@pytest.fixture
def nothing_is_quick(monkeypatch):
    """As on a large wall."""
    monkeypatch.setattr(balls, "_ZERO_SECONDS", 0)


@pytest.mark.parametrize("precision", [None, 20])
@pytest.mark.parametrize("fields", [{"p": 0}, {"r": 0}, {"p": [0.3] * 23 + [0]}])
def test_a_field_of_zero_is_proved_to_give_zero(fields, precision):
    z = vn.contract(FELDERHOF, wall(**fields), "fermion", precision=precision)
    assert (complex(z), z.error) == (0, 0)


def test_a_field_of_zero_blocks_no_line_whose_ends_agree():
    rows, columns = [(0.1, 0), (0.3, 0.2)], [(0.5, 0.3), (0.9, 0.1)]
    for right, is_blocked in ([0, 1], False), ([1, 0], True):
        lattice = vn.Lattice(rows, columns, left=0, right=right, top=0, bottom=[0, 1])
        grid = build_grid(FELDERHOF, lattice)
        assert grid.has_blocked_line() == grid.transposed().has_blocked_line() == is_blocked
        assert (complex(vn.contract(FELDERHOF, lattice, "path")) == 0) == is_blocked


@pytest.mark.usefixtures("nothing_is_quick")
def test_a_zero_of_the_product_is_bounded_and_left_to_no_sweep():
    with pytest.warns(vn.PrecisionWarning, match="not proved"):
        z = vn.contract(FELDERHOF, wall(p=0.25))
    assert (complex(z), z.error, z.method) == (0, None, "fermion")
    assert z.ball.contains(0)


@pytest.mark.usefixtures("nothing_is_quick")
@pytest.mark.parametrize(
    "parameters",
    [{"p": 1 / 64 + 1e-17}, {"shift": 5}, {"shift": 15}, {"r": 0.1863, "shift": 0}],
)
def test_a_value_that_needs_many_bits_is_not_taken_for_zero(parameters):
    lattice = wall(**parameters)
    ratio = vn.contract(FELDERHOF, lattice, "fermion") / vn.formula(FELDERHOF, lattice)
    assert complex(ratio) == pytest.approx(1, rel=1e-12)
