"""Long strips, whose planning and weights must cost no more than their length."""

import gc
import tracemalloc
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import vertexnet as vn
from tn.numbers import working_precision
from tn.numbers.systems.balls import BALLS
from tn.weights.tabulate import tabulate

ICE = vn.SixVertex(1.0, 1.1, 0.9)


def held_and_peak(call):
    tracemalloc.start()
    try:
        call()
        gc.collect()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("limit", [None, "200kB"])
@pytest.mark.parametrize("shape", [(900, 3), (3, 900)])
def test_planning_a_long_torus_takes_little_memory(shape, limit):
    def plan():
        with suppress(vn.TooLargeError):
            vn.plan(ICE, vn.Lattice(*shape, periodic="both"), memory_limit=limit)

    vn.plan(ICE, vn.Lattice(20, 3, periodic="both"), "path")
    assert held_and_peak(plan)[1] < 2e7


def test_only_the_last_long_plan_is_remembered():
    def plan(*lengths):
        for length in lengths:
            vn.plan(ICE, vn.Lattice(length, 4, periodic="both"))

    plan(1001)
    one, _ = held_and_peak(lambda: plan(1002))
    assert held_and_peak(lambda: plan(1003, 1004, 1005))[0] < 1.5 * one


@pytest.mark.parametrize("shape", [(200, 3), (3, 200)])
def test_a_long_torus_is_the_trace_of_a_power(shape):
    model = vn.SixVertex(2, 3, 1)
    row = vn.Lattice(1, 3, periodic="rows", top="open", bottom="open")
    matrix = np.asarray(vn.contract(model, row).value, object).reshape(8, 8)
    found = vn.contract(model, vn.Lattice(*shape, periodic="both"))
    assert found.value == np.trace(np.linalg.matrix_power(matrix, 200))


@pytest.mark.parametrize(
    ("model", "labels"),
    [
        (vn.XXZ(0.3 + 0.7j), [0.4 + 0.5j, 0.1, Fraction(1, 10), 2]),
        (vn.Felderhof(), [(0.1, 0.2), (0.2, 0.1), (0.1, 0.3j), (0.4, 0.2)]),
    ],
)
def test_equal_labels_share_their_balls(model, labels):
    rows, columns = [labels[k] for k in (1, 0, 1, 2, 3, 0)], [labels[k] for k in (3, 3, 0)]
    with working_precision(200):
        table = tabulate(model, rows, columns, BALLS)
        for i, j in np.ndindex(6, 3):
            alone = tabulate(model, rows[i : i + 1], columns[j : j + 1], BALLS)
            assert list(map(str, table[i, j].flat)) == list(map(str, alone.flat))
    assert table[0, 0, 0, 0, 0, 0] is table[2, 1, 0, 0, 0, 0]


def test_repeated_labels_keep_their_places_in_doubles():
    rows, columns = np.resize([0.3, 0.1j, 0.3, -0.2], 400), np.array([0.5, 0.7, 0.5])
    table = tabulate(vn.XXZ(0.4), rows.tolist(), columns.tolist())
    expected = np.sinh(rows[:, None] - columns + 0.4)
    np.testing.assert_allclose(table[:, :, 0, 0, 0, 0], expected, rtol=1e-14)


def test_a_users_function_is_called_at_equal_vertices_too():
    calls = iter(range(1, 10**4))
    model = vn.Model(lambda row, column: [[next(calls)]])
    assert len(set(tabulate(model, [0.5] * 600, [0.5] * 2).flat)) == 1200
