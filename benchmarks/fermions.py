"""The free-fermion engine at sizes that no sweep reaches, against the closed formulas."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import vertexnet as vn
from benchmarks.harness import (
    Figure,
    benchmark,
    best_time,
    in_new_process,
    in_turns,
    require_close,
    require_equal,
)
from benchmarks.problems import domain_wall, labels
from tn.lattice.boundaries import SIDES

FELDERHOF, FREE_ICE = vn.Felderhof(), vn.SixVertex(1, 1, 2**0.5)


def _spaced(size: int, p: float = 0.3137, r: float = 0.2071, shift: float = 0.013) -> vn.Lattice:
    """Real and evenly spaced. Fields such as 0.3 would put it on a zero of the product."""
    steps = np.arange(size) / size
    return vn.domain_wall([(x, p) for x in steps], [(x + shift, r) for x in steps])


def _require_formula(result: vn.Result, lattice: vn.Lattice) -> None:
    require_equal((result.method, result.rigorous), ("fermion", True))
    require_close(complex(result / vn.formula(FELDERHOF, lattice)), 1, 1e-10)


@benchmark
def fermion_walls() -> Iterator[Figure]:
    raw_sweep = partial(vn.contract, FELDERHOF, method="sector", precision="double")
    small = domain_wall("Felderhof", 24)
    checked = partial(vn.contract, FELDERHOF, small, "fermion")
    _require_formula(checked(), small)
    ours, sweep = in_turns([checked, partial(raw_sweep, small)], 15)
    detail = f"{ours:.3f} s against {sweep:.3f} s"
    yield Figure(
        "Felderhof N = 24: checked, against a raw sweep", ours / sweep, "×", None, 1, detail
    )
    sweep, _ = best_time(partial(raw_sweep, domain_wall("Felderhof", 30)), 1)
    for name, lattice in ("complex", domain_wall("Felderhof", 100)), ("real", _spaced(100)):
        seconds, result = best_time(partial(vn.contract, FELDERHOF, lattice), 1)
        _require_formula(result, lattice)
        detail = f"a raw sweep of N = 30 takes {sweep:.1f} s"
        yield Figure(f"Felderhof N = 100, {name}", seconds, "s", None, min(10, sweep), detail)
    seconds, result = best_time(partial(vn.contract, vn.SixVertex(3, 4, 5), vn.domain_wall(100)), 1)
    require_equal(result.value, 5**10000)
    yield Figure("SixVertex(3, 4, 5), N = 100, exact", seconds, "s")


@benchmark
def fermion_zeros() -> Iterator[Figure]:
    ordinary = partial(vn.contract, FELDERHOF, _spaced(70))
    for name, lattice in {
        "round fields": _spaced(70, 0.3, 0.2),
        "round fields, with weights that nearly vanish": _spaced(70, 0.3, 0.2, 0),
        "a field of 0": _spaced(70, 0),
    }.items():
        with warnings.catch_warnings(action="ignore", category=vn.PrecisionWarning):
            seconds, result = best_time(partial(vn.contract, FELDERHOF, lattice), 2)
        require_equal((complex(result), vn.formula(FELDERHOF, lattice).ball.is_zero()), (0, True))
        ratio = seconds / best_time(ordinary, 2)[0]
        yield Figure(f"a zero at N = 70, {name}", ratio, "×", None, 5, repr(result))


@benchmark
def fermion_scalar_product() -> Iterator[Figure]:
    def on_shell() -> vn.Comparison:
        w, u = labels("Felderhof", 100, 2), labels("Felderhof", 25, 3, centre=0.1 - 0.4j)
        roots = vn.bethe_roots(FELDERHOF, w, 50, fields=labels("Felderhof", 50, 1)[:, 1])
        return vn.compare(FELDERHOF, vn.scalar_product(u, roots, w))

    seconds, comparison = best_time(on_shell, 1)
    require_equal(comparison.ok, True)
    yield Figure("S_25, N = 50, M = 100, with roots and formula", seconds, "s", None, 30)


@benchmark
def fermion_observables() -> Iterator[Figure]:
    seconds, table = best_time(partial(vn.vertex_probabilities, FREE_ICE, vn.domain_wall(100)), 1)
    require_close(table[0, 50, 0, 1, 1, 0], math.comb(99, 50) / 2**99)
    yield Figure("all probabilities at 100×100", seconds, "s", None, 30)
    lattice = domain_wall("Felderhof", 100)
    seconds, table = best_time(partial(vn.vertex_probabilities, FELDERHOF, lattice), 1)
    largest = max(np.ndindex(2, 2, 2, 2), key=lambda entry: abs(table[50, 50][entry]))
    pins = {(50, 50, side): state for side, state in zip(SIDES, largest, strict=True)}
    pinned = vn.contract(FELDERHOF, lattice.pinned(pins))
    require_close(table[50, 50][largest], complex(pinned / vn.formula(FELDERHOF, lattice)))
    yield Figure("the same for complex Felderhof", seconds, "s")
    seconds, (drawn,) = best_time(partial(vn.sample, FREE_ICE, vn.domain_wall(300)), 2)
    require_equal(set(drawn.alternating_sign_matrix().sum(axis=0)), {1})
    yield Figure("one sample at 300×300", seconds, "s", None, 5)


@benchmark
def fermion_growth() -> Iterator[Figure]:
    """Each size has a process of its own, for its peak memory."""
    sizes, seconds, peaks = (50, 100, 200), [], []
    for size in sizes:
        report = in_new_process(f"""
from benchmarks.fermions import FELDERHOF, _require_formula, _spaced, best_time, vn
report["seconds"], result = best_time(lambda: vn.contract(FELDERHOF, _spaced({size})), 1)
_require_formula(result, _spaced({size}))
plan = vn.plan(FELDERHOF, _spaced({size}))
report["plan"] = plan.seconds, plan.peak_bytes
""")
        seconds.append(report["seconds"])
        peaks.append(report["peak_bytes"] / 1e6)
        detail = "{:.0f} MB in all; planned {:.1f} s and {:.0f} MB".format(
            peaks[-1], report["plan"][0], report["plan"][1] / 1e6
        )
        yield Figure(f"real Felderhof N = {size}", seconds[-1], "s", detail=detail)
    exponent = np.polyfit(np.log(sizes), np.log(seconds), 1)[0]
    yield Figure("exponent of the time, from N = 50 to 200", exponent, "")
