"""Every entry holds for the true models, and fails for wrong ones."""

import math
from functools import cache

import numpy as np
import pytest

import vertexnet as vn
from vertexnet.identities.case import FAMILIES, generic_model
from vertexnet.identities.registry import CATALOGUE
from vertexnet.identities.run import make_cases

ENTRIES = [
    (family, name)
    for family in FAMILIES
    for name, entry in CATALOGUE.items()
    if isinstance(generic_model(family, 0), entry.family)
]
PROBLEMS = [(1, 1, 0), (3, 5, 2), (2, 4, 3)]  # N, M, seed
ICE_VERTICES = [(0, 0), (1, 1), (1, 2), (2, 1), (2, 2), (3, 3)]


def with_wrong_weights(model, shipped=True):
    """The same model, with a different small function of the labels added to each weight."""

    class Wrong(type(model)):
        _shipped = shipped  # so its balls are trusted; a user's function is copied, which is slow

        def _r_matrix(self, row, column):
            matrix = [list(line) for line in super()._r_matrix(row, column)]
            u, w = (label[0] if isinstance(label, tuple) else label for label in (row, column))
            for k, (i, j) in enumerate(ICE_VERTICES, start=1):
                matrix[i][j] = matrix[i][j] + np.sinh(k * u * u + u - 2 * w + 1) * k / 10_000
            return matrix

    return Wrong(model.gamma) if isinstance(model, vn.XXZ) else Wrong()


@cache
def rows(family, roots, sites, seed, wrong=False):
    model = generic_model(family, seed)
    model = with_wrong_weights(model) if wrong else model
    return {row.name: row for row in vn.verify(model=model, N=roots, M=sites, seed=seed).rows}


@pytest.mark.parametrize(("family", "name"), ENTRIES)
def test_the_entry_holds(family, name):
    outcomes = [rows(family, *problem)[name] for problem in PROBLEMS]
    assert [str(row) for row in outcomes if row.status == "failed"] == []
    assert outcomes[-1].ok, outcomes[-1].reason


@pytest.mark.parametrize(("family", "name"), ENTRIES)
def test_the_entry_fails_on_wrong_weights(family, name):
    row = rows(family, *PROBLEMS[-1], wrong=True)[name]
    assert row.status == "failed"
    assert 1e-8 < row.relative_error < math.inf, row.reason  # it disagreed, rather than crashed


@pytest.mark.parametrize("family", FAMILIES)
def test_wrong_weights_in_a_users_subclass_fail_too(family):
    model = with_wrong_weights(generic_model(family, 3), shipped=False)
    names = ["*.yang_baxter", "*.z_initial", "*.expand_z", "*.eigenvector"]
    report = vn.verify(names, model=model, N=2, M=4, seed=3)
    assert [row.status for row in report.rows] == ["failed"] * 4
    assert all(1e-8 < row.relative_error < math.inf for row in report.rows), report


@pytest.mark.parametrize("family", FAMILIES)
def test_entries_that_need_roots_fail_on_wrong_ones(family):
    (case,) = make_cases(family, 2, 5, seed=1)
    first, *others = case.roots()
    moved = (first[0] + 1e-6, first[1]) if isinstance(first, tuple) else first + 1e-6
    right, wrong = (
        vn.verify("*eigenv*", model=case.model, w=case.w, roots=[root, *others]).rows
        for root in (first, moved)
    )
    assert [row.status for row in right] == ["ok"] * 3
    assert [row.status for row in wrong] == ["failed"] * 3
    assert all(row.relative_error > 1e-8 for row in wrong if row.name.endswith("eigenvector"))


def test_products_along_a_long_chain_neither_underflow_nor_blur():
    report = vn.verify("xxz.vacuum_up", model="xxz", N=1, M=1000)
    assert report.ok, report
