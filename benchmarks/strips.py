"""Long strips: planning grows no faster than the length, and equal vertices share their work."""

from __future__ import annotations

import gc
import time
import tracemalloc
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, in_turns, require_close

_MODEL, _ENDS = vn.SixVertex(1.0, 1.1, 0.9), [0, 1, 0, 1]
_LENGTHS = 10, 100, 1000, 4000, 20_000, 100_000
# The two long sides and the two ends. None joins a pair.
_BOUNDARIES: dict[str, tuple[Any, Any]] = {
    "fixed": ((0, 0), (_ENDS, _ENDS)),
    "free": (("free", "free"), ("free", "free")),
    "vectors": (("vector", "vector"), (_ENDS, _ENDS)),
    "open ends": ((0, 0), ("open", "open")),
    "an open side": (("open", 0), (_ENDS, "free")),
    "cylinder": (None, (_ENDS, _ENDS)),
    "ring": ((0, 0), None),
    "torus": (None, None),
}


def strip(boundary: str, length: int, upright: bool) -> vn.Lattice:
    sides, ends = _BOUNDARIES[boundary]
    if sides == ("vector", "vector"):
        sides = ([(1.0, 0.5)] * length,) * 2
    across, down = (sides, ends) if upright else (ends, sides)
    given = dict(zip(("left", "right"), across or (), strict=False))
    given |= dict(zip(("top", "bottom"), down or (), strict=False))
    if not (across and down):
        given["periodic"] = "columns" if across else "rows" if down else "both"
    return vn.Lattice(*((length, 4) if upright else (4, length)), **given)


def _planning_seconds(lattice: vn.Lattice) -> float:
    start = time.process_time()
    with suppress(vn.TooLargeError, vn.InputError):  # as a long open side is
        vn.plan(_MODEL, lattice)
    return time.process_time() - start


def _planning_bytes(lattice: vn.Lattice) -> tuple[int, int]:
    """What stays held, and the peak."""
    tracemalloc.start()
    _planning_seconds(lattice)
    gc.collect()
    found = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return found


def _growth(costs: Sequence[float], floor: float) -> float:
    """The most by which the cost of a row rises from one length to the next, above a fixed cost."""
    each = [(cost + floor) / length for cost, length in zip(costs, _LENGTHS, strict=True)]
    return max(longer / shorter for shorter, longer in pairwise(each))


@benchmark
def strip_planning() -> Iterator[Figure]:
    """Linear growth gives 1, and quadratic growth 4 or more. No length is planned twice."""
    for boundary in _BOUNDARIES:
        for upright in True, False:
            lattice = partial(strip, boundary, upright=upright)
            _planning_seconds(lattice(8))
            seconds = [_planning_seconds(lattice(length)) for length in _LENGTHS]
            held, peaks = zip(*(_planning_bytes(lattice(n + 2)) for n in _LENGTHS), strict=True)
            name = f"{boundary}, {'L×4' if upright else '4×L'}: rise of a row's"
            detail = ", ".join(f"{x:.2g}" for x in seconds) + " s"
            yield Figure(f"{name} time", _growth(seconds, 0.01), "×", None, 2, detail)
            detail = ", ".join(f"{x / 1e6:.3g}" for x in peaks) + f" MB, {held[-1] / 1e6:.0f} kept"
            yield Figure(f"{name} memory", _growth(peaks, 1e6), "×", None, 2, detail)


@benchmark
def homogeneous_strip() -> Iterator[Figure]:
    """Doubles do not suffice here. The expected value is a power of one row's matrix."""
    model, u, rows = vn.XXZ(1.2), 0.4 + 0.534343j, 20004
    lattice = vn.Lattice([u] * rows, [0, 0], periodic="rows", top=[0, 1], bottom=[0, 1])
    default = partial(vn.contract, model, lattice)
    row = vn.Lattice([u], [0, 0], periodic="rows", top="open", bottom="open")
    matrix = np.asarray(vn.contract(model, row)).reshape(4, 4)[1:3, 1:3]
    scale = max(abs(np.linalg.eigvals(matrix)))
    expected = np.linalg.matrix_power(matrix / scale, rows)[0, 0]
    require_close(np.exp(default().log - rows * np.log(scale)), expected, 1e-4)
    checked, raw = in_turns([default, partial(default, precision="double")], 3)
    yield Figure("a homogeneous 20004×2 cylinder", checked / raw, "×", None, 25, f"{checked:.2f} s")
