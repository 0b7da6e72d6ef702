"""Sliced paths against brute force, published counts and the memory that they really take."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import product
from math import comb

import numpy as np
import pytest
from flint import fmpz_poly
from hypothesis import given
from hypothesis import strategies as st

import vertexnet as vn
from contractions.engines.path.choosing import given_route, least_bytes, least_seconds, plan_path
from contractions.engines.path.slicing import LiveSlices
from contractions.running.runner import Runner
from tests import reference
from tests.reference import ice_mask
from tn.lattice.building import build_grid
from tn.lattice.wiring import Geometry, Graph

ICE = vn.SixVertex(1, 1, 1)
GENERIC = vn.SixVertex(0.9 + 0.2j, 1.1 - 0.3j, 0.7 + 0.6j)
EIGHT = vn.Model(np.array([[9, 0, 0, 2], [0, 7, 5, 0], [0, 5, 7, 0], [2, 0, 0, 9]]) / 10)
CYLINDER = vn.Lattice(8, 16, top=[0, 1] * 8, bottom="free", periodic="rows", twist=0.3j)


class Counting(Runner):
    slices = 0

    def fold(self, task, items, shares, combine, total):
        self.slices += len(items)
        return super().fold(task, items, shares, combine, total)


def sliced_at(grid, edges):
    arithmetic = grid.arithmetic
    pairs = plan_path(grid.geometry, arithmetic).program.operands
    return given_route(grid, arithmetic, pairs, tuple(edges), None)


def cut_below(geometry, row):
    vertices = Graph.of(geometry).inputs[row * geometry.columns : (row + 1) * geometry.columns]
    return [legs[1] for legs in vertices]


def traced(function):
    np.random.default_rng(0)  # numpy imports this on first use, which is no part of the peak
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@given(
    st.sampled_from([None, "rows", "columns", "both"]),
    st.sampled_from(["ice", "one broken vertex", "sparse"]),
    st.integers(0, 2**32),
)
def test_skipping_never_changes_the_value(periodic, weights, seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(1, 9, (3, 3, 2, 2, 2, 2))
    table *= rng.random(table.shape) < 0.6 if weights == "sparse" else ice_mask().astype(bool)
    if weights == "one broken vertex":
        table[tuple(rng.integers(table.shape))] = 3
    closed = {None: "", "rows": "left right", "columns": "top bottom"}.get(periodic)
    sides = {
        side: [
            (0, 1, "free", "open", (2, 3))[k] for k in rng.choice(5, 3, p=[0.35] * 2 + [0.1] * 3)
        ]
        for side in ("left", "right", "top", "bottom")
        if closed is not None and side not in closed
    }
    if periodic in ("rows", "columns"):
        sides["twist"] = [3, [[0, 1], [2, 0]], [[1, 1], [0, 1]]][rng.integers(3)]
    lattice = vn.Lattice(3, 3, periodic=periodic, **sides)
    grid = build_grid(vn.Model(lambda i, j: table[i, j]), lattice)
    graph = Graph.of(grid.geometry)
    inner = sorted(set(range(len(graph.sizes))) - set(graph.output))
    edges = {*rng.choice(inner, 3).tolist(), *cut_below(grid.geometry, rng.integers(2))}
    whole = plan_path(grid.geometry, "integer").run(grid).value
    np.testing.assert_array_equal(sliced_at(grid, sorted(edges)).run(grid).value, whole)


def test_a_cut_keeps_only_the_slices_of_its_charge_whatever_grid_it_was_planned_for():
    grid = build_grid(ICE, vn.domain_wall(6))
    route, runner = sliced_at(grid, cut_below(grid.geometry, 1)), Counting()
    assert route.run(grid, runner).value[()] == reference.ALTERNATING_SIGN_MATRICES[5]
    assert route.cost.slices == runner.slices == comb(6, 2)
    eight = vn.Model([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]])
    assert (
        route.run(build_grid(eight, vn.domain_wall(6))).value[()] == 2**25
    )  # a free choice per face
    free = vn.Lattice(6, 6, "free", "free", "free", "free")
    assert (
        route.run(build_grid(ICE, free)).value[()] == vn.contract(ICE, free, method="sector").value
    )


def test_two_cuts_of_a_torus_have_equal_charges():
    grid = build_grid(ICE, vn.Lattice(4, 4, periodic="both"))
    graph = Graph.of(grid.geometry)
    edges = *cut_below(grid.geometry, 0), *cut_below(grid.geometry, 2)
    live = LiveSlices.of(grid, graph, edges)
    balanced = [list(s) for s in product((0, 1), repeat=8) if sum(s[:4]) == sum(s[4:])]
    assert [live.states(rank) for rank in range(live.count)] == balanced
    assert sliced_at(grid, edges).run(grid).value[()] == 2970


@pytest.mark.parametrize("weights", [(1.0, 2.0, 3.0), (1e-200,) * 3, (1e200, 1e-200, 1.0)])
def test_slices_that_come_to_zero_leave_the_scale_alone(weights):
    model = vn.SixVertex(*weights)
    grid = build_grid(model, vn.domain_wall(4))
    exact = reference.brute_force(np.frompyfunc(Fraction, 1, 1)(grid.vertices), vn.domain_wall(4))
    found = sliced_at(grid, [1, 2, 7, 8, 25, 26]).run(grid).value
    assert (
        abs(Fraction(float(found.mantissa)) * Fraction(2) ** int(found.exponent) / exact - 1)
        < 1e-13
    )
    impossible = build_grid(model, vn.Lattice(4, 4, 0, 1, 0, 0))
    route = sliced_at(impossible, [1, 2])
    assert (route.cost.slices, route.run(impossible).value.to_double()) == (0, 0)


@pytest.mark.parametrize(
    ("model", "lattice", "optimize", "limit"),
    [
        (GENERIC, vn.domain_wall(16), None, 1_500_000),
        (GENERIC, vn.domain_wall(14), "greedy", 1_300_000),
        (EIGHT, vn.Lattice(8, 8, periodic="both"), None, 600_000),
        (GENERIC, CYLINDER, None, 900_000),
        (EIGHT, vn.Lattice(16, 16, 0, "free", 0, ["open"] * 3 + ["free"] * 13), None, 1_500_000),
    ],
)
def test_slices_keep_the_value_and_the_limit(model, lattice, optimize, limit):
    plan = vn.plan(model, lattice, "path", optimize, memory_limit=limit)
    result, peak = traced(lambda: plan.contract(model, lattice))
    assert plan.slices > 1
    assert peak <= limit
    assert plan.peak_bytes <= limit
    np.testing.assert_allclose(result.value, vn.contract(model, lattice).value, rtol=1e-10)


def test_exact_numbers_are_sliced():
    lattice, count = vn.domain_wall(11), reference.ALTERNATING_SIGN_MATRICES[10]
    third, x = Fraction(1, 3), fmpz_poly([0, 1])
    for model, precision, limit, expected in [
        (vn.SixVertex(third, third, third), None, 350_000, count * third**121),
        (vn.SixVertex(x, x, x), None, 2_500_000, count * x**121),
        (ICE, 30, 1_000_000, count),
    ]:
        plan = vn.plan(model, lattice, "path", precision=precision, memory_limit=limit)
        assert plan.slices > 1
        assert plan.contract(model, lattice).value == expected


def test_long_integers_keep_the_limit_even_on_a_plan_for_short_ones():
    lattice, limit, weight = vn.Lattice(10, 10, "free", "free", "free", "free"), 600_000, 3**20
    model, plan = vn.SixVertex(*[weight] * 3), vn.plan(ICE, lattice, "path", memory_limit=limit)
    whole, unlimited = traced(lambda: vn.contract(model, lattice, "path"))
    assert limit < unlimited <= vn.plan(model, lattice, "path").peak_bytes < 3 * unlimited
    result, peak = traced(lambda: plan.contract(model, lattice))
    assert (plan.slices, result.value) == (1, whole.value)
    assert peak <= limit


@pytest.mark.parametrize("phase", [1, 1j])
def test_an_exponent_for_each_entry_keeps_the_limit(phase):
    model, lattice, limit = vn.SixVertex(1e90, 1e-90, phase), vn.domain_wall(13), 1_500_000
    whole, unlimited = traced(lambda: vn.contract(model, lattice, "path"))
    result, peak = traced(lambda: vn.contract(model, lattice, "path", memory_limit=limit))
    assert peak <= limit < unlimited
    assert result.log == pytest.approx(whole.log, rel=1e-13)


def test_an_executor_gives_the_same_bits():
    options = {"method": "path", "memory_limit": 600_000}
    with ThreadPoolExecutor(2) as executor:
        spread = vn.contract(GENERIC, vn.domain_wall(14), executor=executor, **options)
    assert spread.value == vn.contract(GENERIC, vn.domain_wall(14), **options).value


def test_a_checkpoint_keeps_its_slices_under_another_limit(tmp_path):
    problem, options = (GENERIC, vn.domain_wall(14), "path"), {"checkpoint": tmp_path}
    first = vn.contract(*problem, memory_limit=600_000, **options)
    assert vn.contract(*problem, **options).value == first.value


@pytest.mark.parametrize(
    ("model", "lattice", "options", "advice"),
    [
        (GENERIC, vn.domain_wall(12), {"memory_limit": 1000}, "a larger memory_limit"),
        (
            EIGHT,
            vn.domain_wall(40),
            {"memory_limit": "1GB"},
            'far too long.*"boundary" with max_bond',
        ),
        (EIGHT, vn.domain_wall(2000), {}, "more memory"),
        (GENERIC, vn.Lattice(60, 22, 0, 0, 0, 0), {"memory_limit": 3e7}, '"sector", which fits'),
        (EIGHT, vn.Lattice(30, 30, periodic="both"), {}, "more memory, or a smaller"),
    ],
)
def test_refusals_give_the_estimate_and_the_alternatives(model, lattice, options, advice):
    with pytest.raises(vn.TooLargeError, match=rf"needs about \d.*{advice}"):
        vn.contract(model, lattice, "path", **options)


@pytest.mark.parametrize(
    ("geometry", "width"),
    [
        (Geometry(10, 10, 2, 2, True, True), 20),
        (Geometry(12, 30, 2, 2, False, True), 14),
        (Geometry(12, 30, 2, 2, True, False), 25),
        (Geometry(30, 12, 2, 2, open_edges=tuple(("top", j) for j in range(12))), 13),
        (Geometry(8, 400, 2, 2, open_edges=tuple(("top", j) for j in range(8))), 15),
        (Geometry(6, 60, 2, 2, True, True), 14),
        (Geometry(2, 1500, 2, 2), 5),
    ],
)
def test_schemes_and_their_estimates_know_the_boundaries(geometry, width):
    cost = plan_path(geometry, "complex").cost
    assert cost.width <= width
    assert cost.seconds / 5 < least_seconds(geometry, "complex") <= cost.seconds
    assert least_bytes(geometry, "complex") <= cost.peak_bytes


def test_a_brief_job_is_not_sliced_into_hours():
    problem = vn.SixVertex(0.9, 1.1, 1.3j), vn.domain_wall(13)
    limit = 0.8 * vn.plan(*problem, optimize="rows").peak_bytes
    with pytest.raises(vn.TooLargeError, match="far too long"):
        vn.contract(*problem, optimize="rows", memory_limit=limit)
