"""Form factors on long chains: one, and all that a structure factor needs."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, best_time, require_close

_ONE, _Z, _LOWER = [[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 0], [1, 0]]


@benchmark
def one_form_factor() -> Iterator[Figure]:
    """Each is timed once, so that the proofs of both states are included.

    It is checked at 60 digits, and against the next site by the momenta of the quantum numbers.
    """
    for model in vn.XXX(), vn.XXZ(delta=0.5):
        numbers = vn.two_spinon_numbers(model, 200)
        ground = vn.ground_state(model, 200)
        excited = vn.chain_state(model, 200, numbers[len(numbers) // 3])
        element = partial(vn.form_factor, model, ground, _LOWER, excited, ground.w)
        seconds, found = best_time(partial(element, 77, 15), 1)
        shift = np.exp(1j * (excited.momentum - ground.momentum))
        require_close(complex(found / element(76, 60)), shift, 1e-13)
        require_close(complex(found / element(77, 60)), 1, 1e-15)
        case = f"form_factor, {model!r}, 200 sites"
        yield Figure(case, seconds, "s", at_most=2, detail=f"error {found.error:.0e}")


@benchmark
def gaudin_norm() -> Iterator[Figure]:
    """One norm by two calls. The best of five runs is one whose state is already proved."""
    for model in vn.XXX(), vn.XXZ(delta=0.5):
        g = vn.ground_state(model, 100)
        seconds, norm = best_time(partial(vn.formula, model, vn.scalar_product(g, g, g.w)), 5)
        other, element = best_time(partial(vn.form_factor, model, g, _ONE, g, g.w), 5)
        require_close(complex(norm / element), 1, 1e-14)
        case = f"Gaudin's norm, {model!r}, 100 sites: formula over form_factor"
        yield Figure(case, seconds / other, "×", at_most=1, detail=f"{seconds:.2f} s")


@benchmark
def many_form_factors() -> Iterator[Figure]:
    model, sites = vn.XXX(), 60
    ground = vn.ground_state(model, sites)
    states = [vn.chain_state(model, sites, x) for x in vn.two_spinon_numbers(model, sites)]
    element = partial(vn.form_factor, model, w=ground.w)
    start = time.perf_counter()
    norm = element(ground, _ONE, ground)
    weights = (
        abs(element(ground, _LOWER, state) ** 2 / (norm * element(state, _ONE, state)))
        for state in states
    )
    part = 2 * sum(map(float, weights))  # ⟨σ⁻σ⁺⟩ = 1/2
    seconds = time.perf_counter() - start
    case = f"{len(states)} form factors and norms, XXX on {sites} sites"
    yield Figure(case, seconds, "s", at_most=20)
    yield Figure("their part of the sum rule", 100 * part, "%", at_most=100)


@benchmark
def sum_rule() -> Iterator[Figure]:
    """Σ_m ⟨v|σᶻ|m⟩⟨m|σᶻ|v⟩ / ⟨m|m⟩ = ⟨v|v⟩, over all the states of 8 sites at half filling."""
    model, w = vn.XXZ(delta=0.5), [0] * 8
    states = vn.all_bethe_roots(model, w, 4, twist=0.7 + 0.4j)
    element, v = partial(vn.form_factor, model, w=w, site=3, precision=30), states[0]
    total = sum(element(v, _Z, m) * element(m, _Z, v) / element(m, _ONE, m) for m in states)
    defect = float((total / element(v, _ONE, v) - 1).ball.abs_upper())
    yield Figure(f"the sum rule over {len(states)} states: its defect", defect, "", at_most=1e-25)
