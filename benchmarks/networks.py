"""Networks, and lattices that are no rectangle. Both sides make one raw pass, already planned."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import vertexnet as vn
from benchmarks.harness import Figure, benchmark, best_time, in_turns, require_close
from benchmarks.peers import searched_tree
from benchmarks.problems import MODELS, domain_wall, labels
from contractions.engines.sector.by_rows import sector_routes
from tests.irregular import twenty_vertex
from tn.lattice.building import build_grid

_XXZ, _CENTRE = MODELS["XXZ"], 0.3 + 0.8j
# A tree with this many times the cost of another is not worth timing as well.
_HOPELESS = 3


def _near_one(seed: int, *shape: int) -> Any:
    return 1 + labels("XXZ", int(np.prod(shape)), seed).reshape(shape)


@benchmark
def edited_network() -> Iterator[Figure]:
    """Every tensor is transposed, their order is shuffled, and one row's weights are changed."""
    lattice, rng = domain_wall("XXZ", 26), np.random.default_rng(0)
    network = vn.network(_XXZ, lattice)
    changed = vn.domain_wall([lattice.rows[0] + 0.1, *lattice.rows[1:]], lattice.columns)
    for tensor in vn.network(_XXZ, changed).select(("ROW0", "VERTEX")):
        network[tensor.tags].modify(data=tensor.data)
    tensors = [x.transpose(*rng.permutation(x.inds).tolist()) for x in network]
    edited = network.new(like=network)
    for k in rng.permutation(len(tensors)):
        edited.add_tensor(tensors[k])
    for precision in "double", None:
        calls = (edited,), (_XXZ, changed)
        runs = [partial(vn.contract, *given, precision=precision) for given in calls]
        require_close(runs[0]().value, vn.formula(_XXZ, changed).value)
        ours, direct = in_turns(runs, 5)
        case = f"Edited 26×26 network, {'raw' if precision else 'checked'}: over the lattice call"
        detail = f"{ours:.2f} s against {direct:.2f} s"
        yield Figure(case, ours / direct, "×", at_most=1.3, detail=detail)


def _against_quimb(case: str, *problem: Any, target: float | None = 20) -> Figure:
    run = partial(vn.contract, *problem, precision="double")
    first = best_time(run, 1)[0]
    ours, result = best_time(run, 5)
    network = vn.network(*problem) if len(problem) == 2 else problem[0]
    own_path = vn.plan(network, method="path", precision="double").path
    trees = {"its search": searched_tree(network, 30)}
    trees["our path"] = network.contraction_tree(optimize=own_path)
    least = min(tree.combo_cost() for tree in trees.values())
    timed = {
        name: best_time(partial(network.contract, all, optimize=tree), 1)
        for name, tree in trees.items()
        if tree.combo_cost() < _HOPELESS * least
    }
    best = min(timed, key=lambda name: timed[name][0])
    theirs, value = timed[best]
    require_close(result.value, value)
    detail = f"{ours:.2f} s by {result.method} ({first:.1f} s at first) against {theirs:.1f} s"
    detail += f" on {best}"
    return Figure(f"{case}: against quimb", theirs / ours, "×", target, detail=detail)


@benchmark
def reflecting_wall() -> Iterator[Figure]:
    size = 21
    lattice = vn.reflecting_wall(
        labels("XXZ", size, 1, _CENTRE), labels("XXZ", size, 2), 0.4 + 0.2j
    )
    require_close(vn.contract(_XXZ, lattice).value, vn.formula(_XXZ, lattice).value)
    yield _against_quimb(f"Reflecting wall, N = {size}", _XXZ, lattice)


@benchmark
def triangles() -> Iterator[Figure]:
    size = 34
    lines = labels("XXZ", size, 1, _CENTRE), labels("XXZ", size, 2)
    corners = {(i, i): matrix for i, matrix in enumerate(_near_one(3, size, 2, 2))}
    half = vn.Lattice(*lines, top=0, right=1, domain=lambda i, j: j > i, corners=corners)
    yield _against_quimb(f"Triangle of a domain wall, N = {size}", _XXZ, half)
    # Half of its lines are occupied all along, so its charge saves least, and a tree saves most.
    size = 30
    lines, states = (labels("XXZ", size, 1, _CENTRE), labels("XXZ", size, 2)), [0, 1] * (size // 2)
    turns = {(i, size - 1 - i): np.eye(2) for i in range(size)}
    crossing = vn.Lattice(*lines, states, top=states, domain=range(size - 1, 0, -1), corners=turns)
    yield _against_quimb(f"{size} lines that cross in pairs", _XXZ, crossing, target=None)


@benchmark
def twenty_vertices() -> Iterator[Figure]:
    size, seeds = 13, iter(range(1000))
    network = twenty_vertex(size, lambda: _near_one(next(seeds), *[2] * 6))
    yield _against_quimb(f"Twenty-vertex model, n = {size}", network)


@benchmark
def colours() -> Iterator[Figure]:
    """The peer is the sweep of the first release, which knows one charge: the sum of the states."""
    size, model = 19, vn.SLn(3, 0.3 + 0.7j)
    ends = [1] * (size // 2) + [2] * (size - size // 2)
    lines = labels("XXZ", size, 1, _CENTRE), labels("XXZ", size, 2)
    lattice = vn.Lattice(*lines, left=0, top=0, right=ends, bottom=ends)
    ours, result = best_time(partial(vn.contract, model, lattice, precision="double"), 4)
    grid = build_grid(model, lattice)
    route = min(sector_routes(grid), key=lambda route: route.cost.seconds)
    theirs, outcome = best_time(partial(route.run, grid), 2)
    require_close(result.value, outcome.value.to_double())
    detail = f"{ours:.2f} s against {theirs:.1f} s"
    yield Figure(f"sl_3 wall, N = {size}: against one charge", theirs / ours, "×", 5, detail=detail)
