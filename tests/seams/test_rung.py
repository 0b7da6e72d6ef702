"""A precision is one module, and one entry in the ladder. Every task then climbs it."""

import numpy as np
import pytest

import vertexnet as vn
from contractions.accuracy.ladder import LADDER
from tests.seams.toy_rung import RUNG
from tests.tn.weights.test_spellings import rapidities, true_error, wall

XXZ = vn.XXZ(0.5)


@pytest.fixture
def listed():
    LADDER.insert(1, RUNG)
    yield
    LADDER.remove(RUNG)


@pytest.mark.usefixtures("listed")
@pytest.mark.parametrize("method", ["sector", "path"])
def test_it_gives_the_digits_that_doubles_lack(method):
    for result in vn.contract(XXZ, wall(7), method), *vn.contract_many(XXZ, [wall(7)], method):
        assert not result.rigorous
        assert true_error(result, vn.formula(XXZ, wall(7), 30)) <= result.error <= 1e-10


@pytest.mark.usefixtures("listed")
def test_it_leaves_to_the_next_rung_what_it_cannot_do():
    assert vn.contract(XXZ, wall(7), precision=20).rigorous
    # Z = a² + b², and both doubles and the rung round a to 1.
    cancelling = vn.contract(vn.SixVertex("1 + 1e-40", "i + 1e-45", 1), vn.domain_wall(2))
    assert cancelling.rigorous
    assert cancelling.value == pytest.approx(2e-40 + 2e-45j, rel=1e-10, abs=0)


def test_it_serves_probabilities_and_vectors(request, monkeypatch):
    calls = [
        lambda: vn.vertex_probabilities(XXZ, wall(7)),
        lambda: vn.bethe_vector(XXZ, *rapidities(7)),
    ]
    expected = [call() for call in calls]
    request.getfixturevalue("listed")
    monkeypatch.setattr(LADDER[-1], "answers", None)
    for call, in_balls in zip(calls, expected, strict=True):
        assert np.abs(call() - in_balls).max() <= 1e-10 * np.abs(in_balls).max()
