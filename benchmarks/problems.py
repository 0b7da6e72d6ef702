"""The lattices that the benchmarks share, and quimb as the peer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import vertexnet as vn
from contractions.engines.path.choosing import plan_path
from tn.lattice.building import build_grid

MODELS = {"XXZ": vn.XXZ(0.3 + 0.7j), "Felderhof": vn.Felderhof()}


def labels(name: str, count: int, seed: int, centre: complex = 0) -> Any:
    """Random complex inhomogeneous labels."""
    rng = np.random.default_rng(seed)
    rapidities, fields = rng.uniform(-0.15, 0.15, (2, count, 2)) @ [1, 1j]
    if name == "XXZ":
        return rapidities + centre
    return np.stack([rapidities + centre, fields + 0.2 + 0.7j], axis=1)


def domain_wall(name: str, size: int) -> vn.Lattice:
    return vn.domain_wall(labels(name, size, 1, centre=0.3 + 0.8j), labels(name, size, 2))


def quimb_along(model: vn.Model, lattice: vn.Lattice, optimize: Any = None) -> Callable[[], Any]:
    """quimb with its network built and its tree planned; by default on the dense baseline."""
    network = vn.network(model, lattice)
    if optimize is None:
        grid = build_grid(model, lattice)
        optimize = plan_path(grid.geometry, grid.arithmetic, "quadrants").path()
    tree = network.contraction_tree(optimize=optimize)
    return lambda: network.contract(all, optimize=tree)
