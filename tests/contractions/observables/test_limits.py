"""memory_limit bounds the peak of the observables, at the least limit that they accept."""

import tracemalloc
from functools import partial

import pytest

import vertexnet as vn
from tests.irregular import u_turns

ICE, WIDE = vn.SixVertex(1.0, 1.1, 0.9), vn.SixVertex(1e200, 1e-200, 1.0)
LONG = vn.SixVertex(10**60, 3**100, 7**80)
FREE = dict.fromkeys(("left", "right", "top", "bottom"), "free")
STRIP = vn.Lattice(24, 12, **FREE)
CALLS = {
    "sweeps": partial(vn.vertex_probabilities, ICE, vn.domain_wall(16)),
    "wide sweeps": partial(vn.vertex_probabilities, WIDE, vn.domain_wall(15)),
    "strip": partial(vn.vertex_probabilities, ICE, STRIP),
    "thin strip": partial(vn.vertex_probabilities, ICE, vn.Lattice(5, 300, **FREE)),
    "wide tree": partial(vn.vertex_probabilities, WIDE, vn.Lattice(6, 6, periodic="both")),
    "long integers": partial(vn.vertex_probabilities, LONG, vn.domain_wall(8), "exact"),
    "fronts": partial(vn.vertex_probabilities, ICE, u_turns(13), method="sector"),
    "sample by fronts": partial(vn.sample, ICE, u_turns(13), 200, method="sector"),
    "wide sample": partial(vn.sample, WIDE, vn.domain_wall(12)),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_peak_is_within_the_limit(name):
    call, limit = CALLS[name], 100_000
    while True:
        try:
            call(memory_limit=limit)
            break
        except vn.TooLargeError:
            limit *= 1.2
    tracemalloc.start()
    try:
        call(memory_limit=limit)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert limit / 8 < peak <= limit
