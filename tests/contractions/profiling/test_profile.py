"""Profiles: what is run, what is measured, and what is only listed."""

import json
import math
import random
import sys
import threading
import time
import tracemalloc

import numpy as np
import opt_einsum
import psutil
import pytest
from flint import acb, fmpz_poly

import vertexnet as vn
from contractions.profiling.api import _difference, traced_peak
from tests.reference import GAMMA, XXZ_S, U, V, W
from tn.limits.work import format_count, format_seconds
from tn.numbers.scaled import Scaled

XXZ = vn.XXZ(GAMMA)


def test_every_candidate_gives_the_published_value():
    lattice = vn.scalar_product(U[:1], V, W)
    path = vn.plan(XXZ, lattice, optimize="rows").path
    mine = {"function": opt_einsum.paths.greedy, "path": path}
    report = vn.profile(XXZ, lattice, optimizers=mine, search_time=math.inf)
    names = ["sector", "quadrants", "rows", "columns", "greedy", "random-greedy", "dp", "hyper"]
    assert [row.name for row in report] == [*names, *mine]
    assert report["dp"].status == "not applicable"
    for row in report:
        if row.name != "dp":
            for result in row.result, row.plan.contract(XXZ, lattice):
                assert complex(result) == pytest.approx(XXZ_S[1], rel=1e-12)
            assert row.difference < 1e-12
    assert report["path"].plan.flops == report["rows"].plan.flops
    assert report.fastest.seconds == min(row.seconds or math.inf for row in report)


def test_measured_memory_is_near_the_prediction():
    (row,) = vn.profile(XXZ, vn.domain_wall(15), "quadrants")
    assert row.measured_bytes == pytest.approx(row.plan.peak_bytes, rel=0.1)


def test_what_is_not_run_is_listed_with_the_reason():
    model = vn.EightVertex(0.4j, 0.2)
    slow = vn.profile(model, vn.domain_wall(8), "sector, Rows optimal", time_limit=1e-9)
    assert [row.status for row in slow] == ["not applicable", "too slow", "not applicable"]
    large = vn.profile(XXZ, vn.domain_wall(8), ["sector", "rows"], memory_limit=10)
    assert [row.status for row in large] == ["too large"] * 2
    for report in slow, large:
        assert report.fastest is None
        for row in report:
            assert row.result is row.seconds is row.measured_bytes is None
            assert f"{row.name}: {row.reason}" in repr(report)


def test_a_slow_optimiser_is_called_as_given_and_never_cut_short():
    def host():
        return threading.enumerate(), sys.unraisablehook, random.random, random.getstate()

    def slow(*network):
        time.sleep(0.02)
        seen.append(host())
        return opt_einsum.paths.greedy(*network)

    seen, before = [], host()
    report = vn.profile(XXZ, vn.domain_wall(3), "rows", {"slow": slow}, search_time=0.01)
    assert [row.status for row in report] == ["ok", "too slow"]
    assert seen == [before]


def test_a_library_search_is_stopped_within_its_first_trial():
    children = psutil.Process().children()
    report = vn.profile(XXZ, vn.domain_wall(40), "hyper random-greedy", search_time=0.02)
    assert [(row.status, row.plan) for row in report] == [("too slow", None)] * 2
    assert psutil.Process().children() == children


def test_a_running_trace_is_left_alone():
    tracemalloc.start()
    try:
        kept = np.ones(10**5)
        assert traced_peak(lambda: np.ones(10**6)) == pytest.approx(8e6, rel=0.01)
        peak = tracemalloc.get_traced_memory()[1]
        assert traced_peak(lambda: np.ones(10**4)) is None
        assert tracemalloc.get_traced_memory()[1] == peak
        assert tracemalloc.get_object_traceback(kept) is not None
    finally:
        tracemalloc.stop()
    assert traced_peak(lambda: np.ones(10**6)) == pytest.approx(8e6, rel=0.01)
    assert not tracemalloc.is_tracing()


@pytest.mark.parametrize("size", [3, 80, 1100])
def test_records_are_plain_however_large_the_figures(size):
    report = vn.profile(vn.SixVertex(1.0, 2.0, 3.0), vn.domain_wall(size), "sector")
    (record,) = report.records()
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert {type(value) for value in record.values()} <= {str, int, float, type(None)}
    assert record["flops"] == (float(report[0].plan.flops) if size < 1000 else None)
    assert format_count(report[0].plan.flops) in repr(report)


@pytest.mark.parametrize(
    ("model", "precision"),
    [
        (XXZ, None),
        (XXZ, 30),
        (vn.SixVertex(1e200, 2e200, 3e200), None),
        (vn.SixVertex(1, 2, 3), None),
        (vn.SixVertex(1, 1, fmpz_poly([0, 1])), None),
    ],
)
@pytest.mark.parametrize("bottom", [0, 1, "open"])
def test_values_of_every_kind_are_compared(model, precision, bottom):
    lattice = vn.Lattice(2, 2, 0, 1, 0, bottom)
    report = vn.profile(model, lattice, "sector rows", precision=precision)
    assert report["rows"].difference < 1e-12


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (3, 4, 0.25),
        (10**200, 10**200 + 1, 1e-200),
        (acb(0, 3), acb(0, 4), 0.25),
        (acb(2**400), acb(2**400 + 1), 2.0**-400),
        (Scaled.of(3.0, 5000), Scaled.of(4.0, 5000), 0.25),
        (Scaled.of(np.array([0.0, 4.0]), 5000), Scaled.of(np.array([1.0, 4.0]), 5000), 0.25),
        (Scaled.of(0.0), Scaled.of(1.0), 1),
        (fmpz_poly([0, 1]), fmpz_poly([1, 1]), math.inf),
    ],
)
def test_values_that_differ_show_it(first, second, expected):
    difference = _difference(vn.Result(first, "path"), vn.Result(second, "path"))
    assert difference == pytest.approx(expected, rel=1e-9, abs=0)


def test_figures_print_briefly():
    assert [*map(format_count, (945, 99_700, 3 * 10**5000))] == ["945", "1.0e5", "3.0e5000"]
    times = ["0.42 ms", "250 ms", "1.5 s", "2 h", "> 1e9 years"]
    assert [*map(format_seconds, (4.2e-4, 0.25, 1.5, 7200, 1e290))] == times


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": ["fastest"]}, "candidates must be among"),
        ({"candidates": []}, "candidates is empty"),
        ({"candidates": {"mine": "rows"}}, "optimizers="),
        ({"optimizers": [opt_einsum.paths.greedy]}, "optimizers must name"),
        ({"optimizers": {"rows": "columns"}}, "no other candidate"),
        ({"candidates": [], "optimizers": {"mine": [(0, 1)]}}, "candidate 'mine'.* leaves"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": "long"}, "time_limit"),
        ({"search_time": 0}, "search_time"),
        ({"search_time": math.nan}, "search_time"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(vn.InputError, match=message):
        vn.profile(XXZ, vn.domain_wall(3), **options)
