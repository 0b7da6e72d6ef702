import cmath

import numpy as np
import pytest

from models import XXZ, Felderhof
from tests.reference import GAMMA, random_complex
from tn import InputError, Lattice, Model, domain_wall
from tn.lattice.building import build_grid

RNG = np.random.default_rng(0)
V, W = random_complex(RNG, 2, 35)


def matrix(a, b, c):
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


def scalars_only(u, w):
    return np.array(matrix(cmath.sinh(u - w + GAMMA), cmath.sinh(u - w), cmath.sinh(GAMMA)))


def nested_list(u, w):
    return matrix(np.sinh(u - w + GAMMA), np.sinh(u - w), np.sinh(GAMMA))


def matrix_axes_first(u, w):
    return np.array([np.broadcast_arrays(*row, u + w)[:4] for row in nested_list(u, w)])


def matrix_axes_last(u, w):
    return np.moveaxis(matrix_axes_first(u, w), (0, 1), (-2, -1))


def broadcasts_wrongly(u, w):
    return nested_list(np.mean(u), w)


@pytest.mark.parametrize("shape", [(2, 2), (5, 5), (4, 5), (35, 35), (32, 35)])
@pytest.mark.parametrize(
    "weights", [scalars_only, nested_list, matrix_axes_first, matrix_axes_last, broadcasts_wrongly]
)
def test_every_way_to_write_the_weights_gives_the_same_table(weights, shape):
    lattice = Lattice(V[: shape[0]], W[: shape[1]], 0, 1, 0, 1)
    expected = build_grid(XXZ(GAMMA), lattice).weights
    np.testing.assert_allclose(build_grid(Model(weights), lattice).weights, expected, rtol=1e-14)


@pytest.mark.parametrize("lattice", [domain_wall(35), domain_wall(V, W), domain_wall(V[:4], W[:4])])
@pytest.mark.parametrize("weights", [nested_list, matrix_axes_first, matrix_axes_last])
def test_a_function_said_to_broadcast_is_not_called_at_every_vertex(weights, lattice):
    calls = []
    model = Model(lambda u, w: calls.append(1) or weights(u, w), broadcasts=True)
    expected = build_grid(XXZ(GAMMA), lattice).weights
    np.testing.assert_allclose(build_grid(model, lattice).weights, expected, rtol=1e-14)
    assert len(calls) <= 3


def test_a_broadcast_keeps_integers_exact_and_falls_back_on_single_labels():
    model = Model(lambda u, w: matrix((u - w) ** 41, 1, 1), broadcasts=True)
    assert build_grid(model, domain_wall(5)).weights[0, 4, 0, 0, 0, 0] == (-4) ** 41
    model = Model(lambda u, w: matrix([2, 3][u], 1, 1), broadcasts=True)
    assert build_grid(model, domain_wall(2)).weights[:, 0, 0, 0, 0, 0].tolist() == [2, 3]
    with pytest.raises(InputError, match="True or False"):
        Model(nested_list, broadcasts="no")


def guarded(i, j):
    try:
        return {(17, 3): 2}.get((i, j), 1)
    except TypeError:
        return 1


@pytest.mark.parametrize(
    "c",
    [
        lambda i, j: 1 + ((i == 17) + (j == 3)),
        lambda i, j: 1 + np.array_equal([i, j], [17, 3]),
        lambda i, j: {"17,3": 2}.get(f"{i},{j}", 1),
        guarded,
    ],
)
def test_a_function_is_called_at_every_vertex_of_a_large_lattice(c):
    lattice = Lattice(171, 6, "free", "free", "free", "free")
    weights = build_grid(Model(lambda i, j: matrix(1, 1, c(i, j))), lattice).weights
    assert weights[:, :, 0, 1, 1, 0].tolist() == [[c(i, j) for j in range(6)] for i in range(171)]


def test_integer_labels_never_wrap():
    labels = np.arange(5, dtype=np.uint8)
    grid = build_grid(Model(lambda u, w: matrix((u - w) ** 41, 1, 1)), domain_wall(labels, labels))
    assert (grid.numbers.name, grid.weights[0, 4, 0, 0, 0, 0]) == ("exact", (-4) ** 41)


def test_the_matrix_is_indexed_left_bottom_by_right_top():
    entries = np.arange(16).reshape(4, 4)
    assert build_grid(Model(entries), domain_wall(1)).weights[0, 0, 0, 1, 1, 0] == entries[1, 2]
    assert (Model(entries.reshape(2, 2, 2, 2)).r_matrix() == entries).all()


def test_text_labels_reach_a_users_function_as_text():
    model = Model(lambda row, column: matrix(len(row), len(column), 1))
    assert model.r_matrix("0.25", "abc")[:2].tolist() == [[4, 0, 0, 0], [0, 3, 1, 0]]


@pytest.mark.parametrize(
    "weights", [np.ones((3, 3)), np.ones(16), np.ones((2, 3, 3, 2)), [[1, 2], [3]], 5, "ice", None]
)
def test_weights_of_the_wrong_shape_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        Model(weights)
    with pytest.raises(InputError, match="weights at row 0, column 0"):
        build_grid(Model(lambda u, w: weights), domain_wall(5))


@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, np.inf)])
def test_a_weight_that_is_not_finite_names_its_vertex(size, bad):
    model = Model(lambda i, j: matrix(1.0, np.where((i == 1) & (j == 2), bad, 1.0), 1))
    with pytest.raises(InputError, match="row 1, column 2"):
        build_grid(model, domain_wall(size))


@pytest.mark.parametrize(
    ("model", "lattice", "message"),
    [
        (XXZ(1), domain_wall([0, 900], [0, 0]), "inf at the vertex in row 1, column 0"),
        (XXZ(1), domain_wall([0, np.nan], [0, 0]), r"rows\[1\] must be finite"),
        (XXZ(1), domain_wall([0], [(0, 1)]), r"columns\[0\] must be a number"),
        (Felderhof(), domain_wall([(0, 1)], [0.5]), r"columns\[0\] is 0.5.*its field"),
        (XXZ(1), Lattice(2, 2, 0, [1, 2], 0, 1), r"right\[1\] is 2.*from 0 to 1"),
        (XXZ(1), Lattice(1, 1, 0, 1, [[1, 2, 3]], 1), "vector of length 2"),
        (Model(lambda u, w: matrix(1 / (u - w), 1, 1)), domain_wall(2), "row 0, column 0.*Zero"),
        (domain_wall(2), XXZ(1), "the model comes first"),
        (Felderhof, domain_wall(2), r"Felderhof\(...\)"),
        (XXZ(1), 4, "lattice must be a Lattice"),
    ],
)
def test_a_model_that_does_not_fit_its_lattice_is_explained(model, lattice, message):
    with pytest.raises(InputError, match=message):
        build_grid(model, lattice)
