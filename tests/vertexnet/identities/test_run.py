import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb

import vertexnet as vn
from tn.numbers import relative_difference, working_precision
from tn.weights.model import yang_baxter_sides
from vertexnet.identities.registry import CATALOGUE


@pytest.fixture(autouse=True)
def _restore_the_catalogue():
    before = dict(CATALOGUE)
    yield
    CATALOGUE.clear()
    CATALOGUE.update(before)


def outcome(function, **options):
    vn.identity("mine", "a claim", vn.XXZ)(function)
    report = vn.verify("mine", model="xxz", **options)
    (row,) = report.rows
    assert report.ok == bool(report) == row.ok
    return row


HUGE = acb(10) ** 1000


@pytest.mark.parametrize(
    ("sides", "status", "reason"),
    [
        ((1.0, 1 + 1e-13), "ok", ""),
        ((1.0, 1 + 1e-8), "failed", "differ"),
        ((1e-200, -1e-200), "failed", "differ"),
        ((HUGE, HUGE * (1 + 1e-13)), "ok", ""),
        ((HUGE, -HUGE), "failed", "differ"),
        ((10**30, 10**30 + 1), "failed", "exact"),
        ((Fraction(4, 2), 2), "ok", ""),
        ((np.uint8(1), np.uint8(2)), "failed", "exact"),
        ((acb(arb(1, 0.1)), 1), "failed", "differ"),
        ((1e-17, 0), "failed", "differ"),
        ((1e-17, 0, 1), "ok", ""),
        (([1e-17, 0], 0, [1, 2]), "ok", ""),
        ((0, 0), "failed", "vanish"),
        ((np.zeros(3), np.zeros(3), 0), "failed", "vanish"),
        (([], []), "failed", "nothing"),
        ((math.nan, math.nan), "failed", "finite"),
        (([1, math.nan], [1, acb(1)]), "failed", "finite"),
        ((1, 2, math.inf), "failed", "finite"),
        ((np.ones(3), np.ones((3, 1))), "failed", "shapes"),
        (("1", "1"), "failed", "must be a number"),
        (True, "failed", "(left, right)"),
        (None, "failed", "(left, right)"),
    ],
)
def test_sides_are_judged_soundly(sides, status, reason):
    row = outcome(lambda case: sides)
    assert row.status == status
    assert reason in row.reason


def test_every_yielded_claim_counts_on_its_own_scale():
    row = outcome(lambda case: iter([(1e30, 1e30), (1.0, 1.5), (2.0, 2.0)]))
    assert (row.status, row.relative_error) == ("failed", pytest.approx(1 / 3))
    assert "nothing" in outcome(lambda case: iter([])).reason


def test_an_entry_that_raises_fails_with_the_reason():
    row = outcome(lambda case: 1 / 0)
    assert (row.status, row.reason) == ("failed", "ZeroDivisionError: division by zero")


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda case: case.require(case.N > 5, "it needs N > 5"), "N > 5"),
        (lambda case: case.vector(2**60), "memory"),
        (lambda case: case.roots(), "finite"),
    ],
)
def test_an_impossible_size_is_skipped_and_is_no_success(function, reason):
    row = outcome(function, N=3, M=4)
    assert row.status == "skipped"
    assert reason in row.reason


def test_defining_a_name_again_replaces_it_unless_it_is_built_in():
    assert not outcome(lambda case: (1, 2)).ok
    assert outcome(lambda case: (2, 2)).ok
    with pytest.raises(vn.InputError, match="built-in"):
        vn.identity("xxz.crossing", "mine")(lambda case: (1, 1))


def test_draws_depend_on_the_seed_and_not_on_other_entries():
    drawn = []
    vn.identity("mine", "a claim")(lambda case: drawn.append((case.w, case.labels(2))))
    for names, seed in ("mine", 1), (["xxz.crossing", "mine"], 1), ("mine", 2):
        vn.verify(names, model="xxz", seed=seed)
    assert drawn[0] == drawn[1] != drawn[2]


def test_the_report_prints_as_a_table():
    lines = repr(vn.verify("*.yang_baxter", N=2, seed=5)).splitlines()
    assert lines[0] == "N = 2, M = 4, seed = 5"
    assert [line.split()[1] for line in lines[2:-1]] == ["XXZ", "XXX", "Felderhof"]
    assert lines[-1] == "3 hold, 0 failed, 0 skipped"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"names": "xxz.crosing"}, "did you mean 'xxz.crossing'"),
        ({"names": vn.XXZ(1)}, "model="),
        ({"names": "xxz.*", "model": "felderhof"}, "about XXZ"),
        ({"model": "ising"}, "model must be"),
        ({"N": 0}, "N must be"),
        ({"N": 4, "M": 3}, "M ≥ N"),
        ({"model": "xxz", "roots": [0.1]}, "pass w"),
        ({"w": [0.1, 0.2]}, "pass model"),
        ({"model": "xxz", "w": [0.1, 0.2], "M": 3}, "w has 2 labels"),
        ({"model": "felderhof", "w": [0.1, 0.2]}, "field"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(vn.InputError, match=message):
        vn.verify(**arguments)


def test_the_yang_baxter_residual_takes_any_number_of_states():
    identity = np.eye(9)
    swap = identity.reshape(3, 3, 3, 3).transpose(1, 0, 2, 3).reshape(9, 9)
    labels = 0.3 + 0.1j, -0.2j, 0.7
    yang = vn.Model(lambda u, w: (u - w) * identity + swap)
    wrong = vn.Model(lambda u, w: (u + w) * identity + swap)
    assert relative_difference(*yang_baxter_sides(yang, *labels)) < 1e-14
    assert relative_difference(*yang_baxter_sides(wrong, *labels)) > 1e-2


@pytest.mark.parametrize(("lefts", "in_doubles"), [(["free"], [True]), ([0, 1], [True, False])])
def test_cancellation_in_doubles_is_settled_with_more_digits(lefts, in_doubles):
    """Within a lattice sum by its own check, and between two sums by a second run."""
    runs = []

    @vn.identity("mine", "a sum that cancels to one part in 10¹²")
    def cancelling(case):
        runs.append(case.digits())
        vertices = (vn.Lattice([0], [0], left=x, right="free", top=0, bottom=0) for x in lefts)
        with working_precision(256):
            return sum(case.contract(vertex).ball for vertex in vertices), 1e-12

    model = vn.SixVertex(Fraction(1, 3), Fraction(1, 10**12) - Fraction(1, 3), 1.5)
    assert vn.verify("mine", model=model).ok
    assert [digits is None for digits in runs] == in_doubles


def test_a_value_that_is_zero_but_for_rounding_is_no_disagreement():
    """Two of these columns differ by γ, up to their last bits."""
    w = [k / 14 + 0.013 for k in (0, 2, 7, 9)]
    for order in w, w[::-1]:
        assert vn.verify("xxz.s_recursion", model=vn.XXZ(0.5), w=order, N=2).ok


def test_a_bethe_vector_that_loses_digits_is_still_an_eigenvector():
    row = vn.verify("felderhof.eigenvector", N=6, M=12, seed=3).rows[0]
    assert row.ok, row
