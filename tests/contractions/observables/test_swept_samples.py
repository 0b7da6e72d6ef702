"""Samples from a sweep, in both styles, against the exact frequency of every configuration."""

import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest
from scipy.stats import chisquare

import vertexnet as vn
from contractions.engines.seam import Draws, Settings
from contractions.engines.sector import route, sampling
from contractions.engines.sector.reversal import least_room, reversal
from contractions.job import Job
from contractions.sources.lattices import LatticeSource
from contractions.tasks import Samples
from tests.reference import SIDES, brute_force, ice_mask
from tests.strategies import table_model

MODEL = vn.SixVertex(1.2, 0.8, 1.1)
FREE = dict.fromkeys(SIDES, "free")
VECTORS = {"left": [(1, 3), "free"], "right": [0, (2, 1)], "top": [(1, 2), 1, 0]}
STYLES = sampling.WholeRows, sampling.HalfRows
CASES = {
    "wall": (vn.domain_wall(4), ice_mask()),
    "pin": (vn.domain_wall(4).pinned({(1, 1, "right"): 1}), ice_mask()),
    "vectors": (vn.Lattice(2, 3, bottom=[(3, 1), "free", (1, 2)], **VECTORS), ice_mask()),
    "periodic rows": (
        vn.Lattice(3, 3, top=[1, 0, 0], bottom="free", periodic="rows", twist={"rows": 2.0}),
        ice_mask(),
    ),
    "periodic columns": (vn.Lattice(3, 2, [0, 1, 0], "free", periodic="columns"), ice_mask()),
    "three states": (vn.Lattice(2, 2, "free", 1, [2, 0], "free"), ice_mask(2, 3)),
    "three by three states": (vn.Lattice(3, 2, [2, 0, 1], 1, 1, 1), ice_mask(3, 3)),
    "zeros": (vn.domain_wall(4), ice_mask() * (np.arange(16) != 0b1001).reshape(2, 2, 2, 2)),
}


@pytest.fixture(params=STYLES)
def style(request, monkeypatch):
    monkeypatch.setattr(vn, "sample", partial(vn.sample, method="sector"))
    (other,) = set(STYLES) - {request.param}
    monkeypatch.setattr(other, "seconds", lambda *_: np.inf)
    return request.param


def draw(*arguments, **options):
    return np.array([x.vertices for x in vn.sample(*arguments, **options)])


def assert_edges_agree(states):
    assert np.array_equal(states[:, :, 1:, 0], states[:, :, :-1, 2])
    assert np.array_equal(states[:, 1:, :, 3], states[:, :-1, :, 1])


def without_room(monkeypatch):
    monkeypatch.setattr(route, "available_memory", lambda: 0)
    monkeypatch.setattr(sampling, "_STRETCH_AMPLITUDES", 1)


def boundary_weights(lattice, configurations, shape):
    """By brute force with 1 for a configuration's weights and 0 for others, once for each rim."""
    found = {}
    for vertices in configurations:
        edges = vertices[:, 0, 0], vertices[-1, :, 1], vertices[:, -1, 2], vertices[0, :, 3]
        if (rim := np.concatenate(edges).tobytes()) not in found:
            single = np.zeros(shape)
            single[*np.indices(lattice.shape), *np.moveaxis(vertices, -1, 0)] = 1
            found[rim] = brute_force(single, lattice)
        yield found[rim]


@pytest.mark.parametrize("name", CASES)
def test_frequencies_are_the_weights_over_z(name, style, monkeypatch):
    (lattice, mask), count = CASES[name], 5000
    table = np.random.default_rng(1).uniform(0.7, 1.4, lattice.shape + mask.shape) * mask
    samples = draw(table_model(table), lattice, count, seed=3)
    tally = Counter(map(bytes, samples))
    distinct = np.frombuffer(b"".join(tally), samples.dtype).reshape(-1, *samples.shape[1:])
    seen = list(tally.values())
    assert_edges_agree(distinct)
    inner = table[*np.indices(lattice.shape), *np.moveaxis(distinct, -1, 0)].prod(axis=(1, 2))
    expected = inner * list(boundary_weights(lattice, distinct, table.shape))
    expected /= brute_force(table, lattice)
    assert expected.min() > 0
    assert expected.sum() == pytest.approx(1)
    assert chisquare(seen, expected * count).pvalue > 0.001
    assert chisquare(seen).pvalue < 1e-9  # the test can tell distributions apart
    without_room(monkeypatch)
    assert np.array_equal(draw(table_model(table), lattice, count, seed=3), samples)


@pytest.mark.parametrize("lattice", [vn.domain_wall(10), vn.Lattice(7, 45, **FREE)])
def test_larger_samples_follow_the_vertex_probabilities(lattice, style):
    count = 1500
    states = draw(MODEL, lattice, count)
    assert_edges_agree(states)
    seen = ((states @ [8, 4, 2, 1])[..., None] == np.arange(16)).sum(axis=0)
    expected = count * vn.vertex_probabilities(MODEL, lattice).reshape(seen.shape)
    assert (np.abs(seen - expected) <= 5 * np.sqrt(expected) + 2 * (expected > 0)).all()


def test_a_gauge_beyond_the_range_of_doubles_changes_no_sample(style):
    table = np.random.default_rng(2).uniform(0.7, 1.4, (6, 6, 2, 2, 2, 2)) * ice_mask()
    gauge = 2.0 ** (np.random.default_rng(3).integers(-400, 400, (7, 6, 1)) * [0, 1])
    gauged = table * gauge[1:, :, None, :, None, None] / gauge[:-1, :, None, None, None, :]
    plain, wide = (draw(table_model(x), vn.domain_wall(6), 200) for x in (table, gauged))
    assert len(Counter(map(bytes, plain))) > 100
    assert np.array_equal(plain, wide)


def test_memory_and_threads_change_no_sample(style, monkeypatch):
    lattice, limit = vn.Lattice(60, 12, **FREE), 100_000
    monkeypatch.setattr(sampling, "_UPDATES_PER_JOB", 1)
    ample = draw(MODEL, lattice, 4)
    monkeypatch.setattr(sampling, "thread_count", lambda: 3)
    while True:
        try:
            assert np.array_equal(draw(MODEL, lattice, 4, memory_limit=limit), ample)
            break
        except vn.TooLargeError:
            limit *= 1.2
    tracemalloc.start()
    try:
        draw(MODEL, lattice, 4, memory_limit=limit)
        assert limit / 8 < tracemalloc.get_traced_memory()[1] <= limit
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("model", [vn.SixVertex(1, 1, 0), vn.SixVertex(0, 0, 1)])
def test_a_lattice_without_configurations_is_refused(model, style):
    with pytest.raises(vn.InputError, match="Z = 0"):
        vn.sample(model, vn.domain_wall(4))


@pytest.mark.parametrize(
    ("lattice", "swept"),
    [
        (vn.domain_wall(18), False),
        (vn.domain_wall(22), True),
        (vn.Lattice(4, 100, **FREE), False),
        (vn.Lattice(4, 2000, **FREE), True),
        (vn.Lattice(2000, 1, **FREE), True),
        (vn.Lattice(3, 2000, top="free", bottom="free", periodic="rows"), False),
        (vn.Lattice(2000, 3, periodic="both"), False),
    ],
)
def test_small_lattices_and_those_that_no_sweep_suits_keep_the_tree(lattice, swept):
    task = Samples(Draws(1, None, 0))
    assert (Job(LatticeSource(MODEL, lattice), Settings(), task).route.method == "sector") == swept


@pytest.mark.parametrize("states", [2, 30, 200])
@pytest.mark.parametrize("spare", [0, 150, 1000, 10**6])
def test_every_state_is_visited_in_reverse_within_the_room(states, spare):
    sizes = np.random.default_rng(states).integers(1, 100, states).tolist()
    room, stack, visited, steps = least_room(sizes) + spare, [0], [], Counter()
    for move in reversal(sizes, room):
        if move is None:
            visited.append(stack.pop())
        else:
            assert sum(sizes[k] for k in stack[1:]) + max(sizes[stack[-1] : move + 1]) <= room
            steps.update(range(stack[-1], move))
            stack.append(move)
    assert visited == list(reversed(range(states)))
    assert max(steps.values()) <= (1 if spare == 10**6 else 40)
