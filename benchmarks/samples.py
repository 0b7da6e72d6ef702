"""Samples and probabilities, in units of one contraction."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, best_time, in_new_process, require_close
from tn.numbers import Array

WEIGHTS = 1.0, 1.1, 0.9
FREE = dict.fromkeys(("left", "bottom", "right", "top"), "free")
_STEP = 1e-4


def require_typical(states: Array, lattice: vn.Lattice) -> str:
    """Samples must be configurations, and have as many c vertices as log Z's derivatives say."""
    left, bottom, right, top = np.moveaxis(states, -1, 0)
    conserved = np.array_equal(left + bottom, right + top)
    joined = np.array_equal(left[..., 1:], right[..., :-1])
    joined &= np.array_equal(top[:, 1:], bottom[:, :-1])
    rims = {
        "left": left[..., 0],
        "right": right[..., -1],
        "top": top[:, 0],
        "bottom": bottom[:, -1],
    }
    bounded = all(
        wanted == "free" or (rim[:, k] == wanted).all()
        for side, rim in rims.items()
        for k, wanted in enumerate(getattr(lattice, side))
    )
    if not (conserved and joined and bounded):
        raise AssertionError("a sample is no configuration of the lattice")
    a, b, c = WEIGHTS
    models = (vn.SixVertex(a, b, c * math.exp(k * _STEP)) for k in (-1, 0, 1))
    less, middle, more = (vn.contract(model, lattice, precision="double") for model in models)
    down, up = math.log(float(middle / less)), math.log(float(more / middle))
    mean, error = (up + down) / (2 * _STEP), math.sqrt((up - down) / len(states)) / _STEP
    seen = np.count_nonzero(left != right) / len(states)
    if abs(seen - mean) > 4 * error:
        raise AssertionError(f"samples have {seen} c vertices, and not {mean} ± {error}")
    return f"{seen:.1f} c vertices, for {mean:.1f} ± {error:.1f}"


@benchmark
def wall_samples() -> Iterator[Figure]:
    for limit in "5GB", "2GB":
        report = in_new_process(f"""
import numpy as np
import vertexnet as vn
from benchmarks.harness import best_time
from benchmarks.samples import WEIGHTS, require_typical

model, wall = vn.SixVertex(*WEIGHTS), vn.domain_wall(28)
vn.sample(model, vn.domain_wall(21))  # compiles
report["seconds"], drawn = best_time(lambda: vn.sample(model, wall, 100, 0, {limit!r}), 1)
report["one"], _ = best_time(lambda: vn.contract(model, wall, precision="double"), 2)
report["check"] = require_typical(np.array([x.vertices for x in drawn]), wall)
""")
        case, seconds = f"100 samples at 28×28 in {limit}", report["seconds"]
        detail = f"{seconds:.3g} s; {report['check']}"
        yield Figure(f"{case}, in contractions", seconds / report["one"], "×", None, 20, detail)
        yield Figure(f"{case}, peak memory", report["peak_bytes"] / 1e9, "GB", None, 5)


@benchmark
def strip_observables() -> Iterator[Figure]:
    model = vn.SixVertex(*WEIGHTS)
    for rows, columns in (10_000, 6), (6, 10_000), (2_000, 10), (10, 2_000):
        lattice, name = vn.Lattice(rows, columns, **FREE), f"{rows:,}×{columns:,}"
        one, total = best_time(partial(vn.contract, model, lattice))
        seconds, drawn = best_time(partial(vn.sample, model, lattice, 10), 2)
        detail = (
            f"{seconds:.3g} s; {require_typical(np.array([x.vertices for x in drawn]), lattice)}"
        )
        yield Figure(f"10 samples at {name}, in contractions", seconds / one, "×", None, 6, detail)
        row, column = rows // 2, columns // 2
        pinned = vn.contract(model, lattice.pinned({(row, column, "left"): 1}))
        seconds, found = best_time(partial(vn.vertex_probabilities, model, lattice), 2)
        require_close(found[row, column, 1].sum(), float(pinned / total))
        case = f"probabilities at {name}, in contractions"
        yield Figure(case, seconds / one, "×", None, 10, f"{seconds:.3g} s")


@benchmark
def reflecting_probabilities() -> Iterator[Figure]:
    """The terms cancel, so this takes balls. A dense tree would need 8.6 GB even in doubles."""
    report = in_new_process("""
import vertexnet as vn
from benchmarks.harness import best_time, require_close

n, model = 20, vn.XXZ("pi*i/3")
wall = vn.reflecting_wall([0.5 + k / n for k in range(n)], [k / n + 0.013 for k in range(n)], 0.3)
call = lambda: vn.vertex_probabilities(model, wall, memory_limit="2GB")
report["seconds"], found = best_time(call, 1)
pinned = vn.contract(model, wall.pinned({(n, n // 2, "left"): 1}), memory_limit="2GB")
require_close(found[n, n // 2, 1].sum(), complex(pinned / vn.formula(model, wall)))
""")
    case = "Probabilities on a reflecting wall, N = 20, in 2GB: peak memory"
    yield Figure(case, report["peak_bytes"] / 1e9, "GB", None, 2, f"{report['seconds']:.3g} s")
