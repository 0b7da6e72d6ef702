"""Operators and Bethe vectors, against the sweeps that do the same arithmetic."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, in_turns, require_close

_SITES, _ROWS = 22, 20


@benchmark
def transfer_products() -> Iterator[Figure]:
    """A row's time is the difference between two cylinders, so that it is one of a full sector."""
    model, rng, half = vn.XXZ(0.3 + 0.7j), np.random.default_rng(0), _SITES // 2
    w, ends = list(0.1 * rng.normal(size=_SITES)), [0, 1] * half
    transfer = vn.monodromy(model, 0.25, w).transfer
    block = transfer.sector(half)

    def cylinder(rows: int) -> vn.Result:
        lattice = vn.Lattice([0.25] * rows, w, top=ends, bottom=ends, periodic="rows")
        return vn.contract(model, lattice, "sector", precision="double")

    vector = start = (transfer.basis(half) == ends).all(axis=1).astype(complex)
    for _ in range(_ROWS):
        vector = block @ vector
    require_close(start @ vector, cylinder(_ROWS).value)
    calls = [lambda: block @ vector, partial(cylinder, _ROWS), partial(cylinder, 2 * _ROWS)]
    product, short, long = in_turns(calls, 5)
    row = (long - short) / _ROWS
    detail = f"{1e3 * product:.1f} ms against {1e3 * row:.1f} ms"
    case = f"A transfer-matrix product on {_SITES} sites"
    yield Figure(case, product / row, "rows", at_most=5, detail=detail)


@benchmark
def bethe_vectors() -> Iterator[Figure]:
    model = vn.XXX()
    for sites in 18, 22:
        v = vn.ground_state(model, sites)
        ket = partial(vn.bethe_vector, model, v, v.w)
        norm = partial(vn.contract, model, vn.scalar_product(v, v, v.w))
        require_close(vn.bethe_vector(model, v, v.w, dual=True) @ ket(), norm().value)
        vector, contraction = in_turns([ket, norm], 5)
        detail = f"{vector:.3f} s against {contraction:.3f} s"
        case = f"The ground state's vector on {sites} sites"
        yield Figure(case, vector / contraction, "norms", at_most=3, detail=detail)
