"""Weights that are free, though their formula loses too many digits in doubles to show it."""

import numpy as np
import pytest

import vertexnet as vn
from contractions.engines.fermion.condition import NOT_FREE, why_not_free
from tn.lattice.building import build_grid

FELDERHOF = vn.Felderhof()
LABELS = {
    "a small field": ((0.3, 1e-4), (0.9, 0.6)),
    "a tiny field": ((0.3, 1e-12), (0.9, 0.6)),
    "a field below 128 bits": ((0.5, 1e-50), (1.0, 0.5)),
    "large fields": ((0.3, 300.1), (0.9, 250.6)),
    "complex labels": ((0.3 + 0.1j, 1e-4j), (0.9 + 0.3j, 0.6 + 0.2j)),
    "positive weights": ((0.9, 1e-4), (0.3, 0.6)),
}


def wall(name, size):
    row, column = LABELS[name]
    return vn.domain_wall([row] * size, [column] * size)


def assert_is_the_formula(found, lattice):
    assert found.method == "fermion"
    assert abs(complex(found / vn.formula(FELDERHOF, lattice, precision=30)) - 1) < 1e-14


@pytest.mark.parametrize("name", LABELS)
def test_the_true_weights_decide(name):
    lattice = wall(name, 3)
    assert why_not_free(build_grid(FELDERHOF, lattice)) == NOT_FREE
    assert_is_the_formula(vn.contract(FELDERHOF, lattice, "fermion"), lattice)


def test_a_wall_that_no_other_engine_can_take():
    lattice = wall("a small field", 40)
    assert_is_the_formula(vn.contract(FELDERHOF, lattice), lattice)


def test_one_such_vertex_among_others_in_a_list_and_a_profile():
    lattice = vn.domain_wall([(0.1, 0.2), (0.3, 1e-4)], [(0.9, 0.6), (0.2, 0.3)])
    assert_is_the_formula(vn.contract_many(FELDERHOF, [lattice], "fermion")[0], lattice)
    assert [row.status for row in vn.profile(FELDERHOF, lattice, ["fermion"])] == ["ok"]


def test_a_wall_that_is_planned_from_one_vertex():
    planned = vn.plan(FELDERHOF, wall("positive weights", 101))
    assert (planned.method, planned.fits) == ("fermion", True)


def test_probabilities_and_samples_in_less_memory_than_a_sweep_takes():
    found = vn.vertex_probabilities(FELDERHOF, wall("positive weights", 26), memory_limit="100 MB")
    # Each row of an alternating sign matrix sums to 1.
    turns = found[..., 0, 1, 1, 0] - found[..., 1, 0, 0, 1]
    assert turns.sum(axis=1) == pytest.approx(1, rel=1e-9)
    lattice = wall("positive weights", 40)
    (drawn,) = vn.sample(FELDERHOF, lattice, memory_limit="100 MB")
    assert (drawn.alternating_sign_matrix().sum(axis=0) == 1).all()


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_true_defect_is_not_taken_for_rounding(elsewhere):
    """It is smaller than the error of the doubles, at their worst vertex or at another."""

    def weights(row, column):
        table = np.array(FELDERHOF.weights(row, column), dtype=object)
        if (row[0] == 0.1) == elsewhere:
            table[1, 2] *= 1 + 2.0**-42
        return table

    lattice = vn.domain_wall([(0.1, 0.2), (0.3, 1e-9)], [(0.9, 0.6)] * 2)
    with pytest.raises(vn.InputError, match="break a"):
        vn.contract(vn.Model(weights), lattice, "fermion")
