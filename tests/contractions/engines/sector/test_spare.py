"""The pool that one sweep leaves for the next."""

import tracemalloc

import numpy as np
import pytest

import vertexnet as vn
from contractions.engines.sector.kernel import pages
from tests.reference import GAMMA, random_complex


@pytest.fixture(autouse=True)
def nothing_kept(monkeypatch):
    monkeypatch.setattr(pages, "_kept", [])


def test_memory_is_used_again_only_when_no_view_of_it_is_left():
    view = pages.pool_of(64, 2)[8:].T
    view[:] = 1
    other = pages.pool_of(64, 2)
    assert not np.shares_memory(view, other)
    del view
    again = pages.pool_of(64, 1)
    assert (again[16:] == 1).all()
    assert again.ctypes.data % 64 == 0


def test_a_large_pool_takes_the_place_of_the_spare_and_is_not_kept():
    pages.pool_of(64, 2)
    assert pages._kept
    pages.pool_of(pages.MOST_KEPT_BYTES // 64 + 1, 1)
    assert not pages._kept


def test_a_profile_counts_the_pool():
    pages.pool_of(2**14, 1)
    tracemalloc.start()
    try:
        pages.pool_of(2**14, 1)
        assert tracemalloc.get_traced_memory()[1] >= 2**20
    finally:
        tracemalloc.stop()


def test_what_was_left_in_the_pool_does_not_reach_the_value():
    v, w = random_complex(np.random.default_rng(0), 2, 17, spread=0.2)
    problem = vn.XXZ(GAMMA), vn.domain_wall(v + 0.5, w)
    first = vn.contract(*problem, "sector", precision="double").value
    (memory,) = pages._kept
    memory[:] = np.nan
    assert vn.contract(*problem, "sector", precision="double").value == first
    assert not np.isnan(memory).all()
    assert first == pytest.approx(vn.formula(*problem).value, rel=1e-10)
