"""What the default costs on rapidities as people draw them, in raw passes on the same lattice."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, best_time, in_turns, require_close
from benchmarks.problems import quimb_along

Problem = tuple[vn.Model, vn.Lattice]


def ordinary_set(size: int, rng: np.random.Generator) -> dict[str, Problem]:
    """Complex rapidities of four spreads, real ones in both regimes, and a norm on shell."""

    def complex_normal(spread: float) -> np.ndarray:
        return rng.normal(0, spread, (2, size, 2)) @ [1, 1j]

    model = vn.XXZ(0.3 + 0.7j)
    problems = {
        f"complex, spread {spread}": (model, vn.domain_wall(*complex_normal(spread)))
        for spread in (0.4, 0.6, 0.8, 1.0)
    }
    problems["uniform, Δ > 1"] = vn.XXZ(0.5), vn.domain_wall(*rng.uniform(0, 1, (2, size)))
    problems["uniform, |Δ| < 1"] = vn.XXZ(0.7j), vn.domain_wall(*1j * rng.uniform(0, 1, (2, size)))
    u, w = complex_normal(0.4)
    v = vn.bethe_roots(model, w, size // 2)
    problems[f"S_{size // 2} on shell"] = model, vn.scalar_product(u[: size // 2], v, w)
    return problems


def _in_raw_passes(*problem: Any) -> tuple[float, float, vn.Result]:
    default = partial(vn.contract, *problem)
    result = default()
    checked, raw = in_turns([default, partial(default, precision="double")], 3)
    return checked / raw, checked, result


@benchmark
def ordinary_input() -> Iterator[Figure]:
    seed, ratios = int(np.random.default_rng().integers(10**6)), []
    rng = np.random.default_rng(seed)
    for _ in range(3):
        for name, (model, lattice) in ordinary_set(22, rng).items():
            ratio, seconds, result = _in_raw_passes(model, lattice)
            if "on shell" not in name:  # there the formula is that of the unrounded roots
                require_close(complex(result / vn.formula(model, lattice)), 1, result.error + 1e-15)
            ratios.append(ratio)
            yield Figure(
                f"N = 22, {name}", ratio, "×", detail=f"{seconds:.2f} s, {result.error:.0e}"
            )
    yield Figure("N = 22: the median of those", median(ratios), "×", None, 12, f"seed {seed}")


@benchmark
def evenly_spaced() -> Iterator[Figure]:
    for size, most in (14, None), (18, None), (22, 130):
        steps, model = np.arange(size) / size, vn.XXZ(0.5)
        ratio, seconds, result = _in_raw_passes(model, wall := vn.domain_wall(steps, steps + 0.013))
        require_close(complex(result / vn.formula(model, wall)), 1, 1e-10)
        yield Figure(
            f"N = {size}, real and evenly spaced", ratio, "×", None, most, f"{seconds:.2f} s"
        )


@benchmark
def long_cylinder() -> Iterator[Figure]:
    ends = [0, 1, 0, 1]
    cylinder = vn.Lattice(10000, 4, periodic="rows", top=ends, bottom=ends)
    ratio, seconds, _ = _in_raw_passes(vn.SixVertex(1 + 0.3j, 0.7, 0.9j), cylinder)
    yield Figure("a complex 10000×4 cylinder", ratio, "×", None, 25, f"{seconds:.2f} s")


@benchmark
def cancelling_overlap() -> Iterator[Figure]:
    """Two matrix product states, of which one has lost its part along the other."""
    import quimb.tensor as qtn

    for dtype in float, complex:
        a, b = (qtn.MPS_rand_state(40, 32, seed=seed, dtype=dtype) for seed in (1, 2))
        ratio, seconds, _ = _in_raw_passes(a.H & (b - a * (a.H @ b)))
        case = f"{dtype.__name__} orthogonalised states, 40 sites and bond 32"
        yield Figure(case, ratio, "×", None, 40, f"{seconds:.2f} s")


@benchmark
def ordinary_against_quimb() -> Iterator[Figure]:
    """The default against the dense baseline's unchecked answer, whose time no value affects."""
    problems = ordinary_set(24, np.random.default_rng(0))
    ratios, baselines = [], {}
    for name, (model, lattice) in problems.items():
        if "on shell" not in name:
            is_real = "Δ > 1" in name
            if is_real not in baselines:
                baselines[is_real] = best_time(quimb_along(model, lattice), 2)[0]
            seconds, _ = best_time(partial(vn.contract, model, lattice))
            ratios.append(baselines[is_real] / seconds)
            yield Figure(
                f"N = 24, {name}: quimb over ours", ratios[-1], "×", detail=f"{seconds:.2f} s"
            )
    yield Figure("N = 24: the median of those", median(ratios), "×")
