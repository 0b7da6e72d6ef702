"""An engine that only samples is one module, and one line in the list of engines."""

import numpy as np
import pytest

import vertexnet as vn
from contractions.engines.registry import ENGINES
from tests.seams.toy_sampler import RejectionEngine

MODEL, LATTICE = vn.SixVertex(1.2, 0.7, 1.0), vn.Lattice(1, 2, "free", "free", "free", "free")


@pytest.fixture(autouse=True)
def _listed():
    ENGINES.append(RejectionEngine())
    yield
    ENGINES.pop()


def test_its_samples_have_the_exact_probabilities():
    drawn = np.array([x.vertices for x in vn.sample(MODEL, LATTICE, 2000, method="rejection")])
    counts = np.zeros((2,) * 4)
    np.add.at(counts, tuple(drawn[:, 0, 0].T), 1)
    assert counts / 2000 == pytest.approx(vn.vertex_probabilities(MODEL, LATTICE)[0, 0], abs=0.03)


def test_auto_takes_it_where_it_is_fastest():
    forced = vn.sample(MODEL, LATTICE, 20, method="rejection")
    assert vn.sample(MODEL, LATTICE, 20) == forced != vn.sample(MODEL, LATTICE, 20, method="path")
    assert len(vn.sample(MODEL, vn.domain_wall(3))) == 1


def test_it_says_what_it_cannot_do():
    with pytest.raises(vn.InputError, match="gives no samples"):
        vn.sample(MODEL, vn.domain_wall(3), method="rejection")
    with pytest.raises(vn.InputError, match="gives no value"):
        vn.contract(MODEL, LATTICE, "rejection")
    with pytest.raises(vn.InputError, match="gives no probabilities"):
        vn.vertex_probabilities(MODEL, LATTICE, method="rejection")
    with pytest.raises(vn.TooLargeError, match=r"sampling .* 1 kB is allowed by memory_limit"):
        vn.sample(MODEL, LATTICE, memory_limit="1kB")
    assert vn.contract(MODEL, LATTICE).method != "rejection"
