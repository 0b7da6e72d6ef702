"""Complex domain walls: speed against quimb and the machine, threads, reach and planning."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np

import vertexnet as vn
from benchmarks.half_turn import in_full
from benchmarks.harness import (
    Figure,
    benchmark,
    best_time,
    in_new_process,
    in_turns,
    require_close,
    require_equal,
)
from benchmarks.problems import MODELS, domain_wall, quimb_along

# An N×N domain wall takes N·2^(N+1) amplitude updates. Half are one complex product (6 flops), and
# half are two and a sum (14, or 16 as fused operations count).
FLOPS_PER_UPDATE = 11


@benchmark
def against_quimb() -> Iterator[Figure]:
    for name, model in MODELS.items():
        lattice = domain_wall(name, 24)
        sweep = partial(vn.contract, model, lattice, "sector")
        sweep()
        theirs, value = best_time(quimb_along(model, lattice), 2)
        require_close(value, vn.formula(model, lattice).value)
        for kind, precision, target in ("raw", "double", 140), ("checked", None, 90):
            ours, result = best_time(partial(sweep, precision=precision), 7)
            require_close(result.value, value)
            case, detail = f"{name} N = 24, {kind}", f"{ours:.3f} s against {theirs:.1f} s"
            yield Figure(f"{case}: against quimb", theirs / ours, "×", target, detail=detail)


@benchmark
def arithmetic_limit() -> Iterator[Figure]:
    matrix = np.random.default_rng(0).random((3000, 6000)).view(complex)
    rate = 8 * len(matrix) ** 3 / best_time(lambda: matrix @ matrix, 3)[0]
    limit = FLOPS_PER_UPDATE * 28 * 2**29 / rate
    for name, model in MODELS.items():
        lattice = domain_wall(name, 28)
        ours, result = best_time(
            partial(vn.contract, model, lattice, "sector", precision="double"), 3
        )
        require_close(result.value, vn.formula(model, lattice).value)
        detail = f"{ours:.2f} s against {limit:.2f} s, at zgemm's {rate / 1e9:.0f} Gflop/s"
        case = f"{name} N = 28: against the arithmetic limit"
        yield Figure(case, ours / limit, "×", at_most=1.5, detail=detail)


@benchmark
def threads() -> Iterator[Figure]:
    problem, values = (MODELS["XXZ"], domain_wall("XXZ", 26)), set()

    def on_threads(count: int) -> None:
        with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(count)):
            values.add(vn.contract(*problem, precision="double").value)

    one, two = in_turns([partial(on_threads, 1), partial(on_threads, 2)], 10)
    require_equal(len(values), 1)
    detail = f"{two:.3f} s against {one:.3f} s, the same bits"
    yield Figure("XXZ N = 26: two threads against one", one / two, "×", 1.7, detail=detail)


@benchmark
def reach() -> Iterator[Figure]:
    for size, gigabytes in ((28, 3), (30, 6), (32, 21)):
        case = f"XXZ N = {size}: peak memory"
        if not vn.plan(MODELS["XXZ"], domain_wall("XXZ", size), "sector").fits:
            yield Figure(case, math.nan, "GB", None, gigabytes, "too large for this machine")
            continue
        report = in_new_process(f"""
import vertexnet as vn
from benchmarks.problems import MODELS, domain_wall
problem = MODELS["XXZ"], domain_wall("XXZ", {size})
report["error"] = abs(complex(vn.contract(*problem).log - vn.formula(*problem).log))
""")
        require_close(1 + report["error"], 1)
        detail = f"{report['wall_seconds']:.1f} s, {report['error']:.0e} from Izergin"
        yield Figure(case, report["peak_bytes"] / 1e9, "GB", None, gigabytes, detail)


@benchmark
def probabilities() -> Iterator[Figure]:
    problem = vn.SixVertex(1.0, 1.0, 1.0), vn.domain_wall(24)
    ours, found = best_time(partial(vn.vertex_probabilities, *problem), 4)
    once, total = best_time(partial(in_full, partial(vn.contract, *problem)), 7)
    pinned = vn.contract(problem[0], problem[1].pinned({(7, 9, "left"): 1}))
    require_close(found[7, 9, 1].sum(), pinned.value / total.value)
    detail = f"{ours:.2f} s against {once:.2f} s"
    yield Figure(
        "Ice N = 24: vertex probabilities, in contractions", ours / once, "×", None, 8, detail
    )


@benchmark
def planning() -> Iterator[Figure]:
    report = in_new_process("""
import time, opt_einsum, vertexnet as vn
from contractions.engines.path.choosing import plan_path
from tn.lattice.wiring import Geometry
start = time.perf_counter()
report["width"] = plan_path(Geometry(24, 24, 2, 2), "complex").cost.width
report["planning"] = time.perf_counter() - start
start = time.perf_counter()
try:
    vn.contract(vn.XXZ(0.3 + 0.7j), vn.domain_wall(40))
except MemoryError:
    report["refusal"] = time.perf_counter() - start
""")
    yield Figure("N = 24: planning the dense path", report["planning"], "s", at_most=0.1)
    yield Figure("N = 24: width of the dense path", report["width"], "", at_most=25)
    yield Figure("N = 40: refusal", report["refusal"], "s", at_most=2)
