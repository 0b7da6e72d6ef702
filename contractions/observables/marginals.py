"""The ways to find the marginal W ∂Z/∂W of every weight, and the choice among them."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from contractions.engines.fermion.marginals import FermionMarginals, fermion_marginals
from contractions.engines.path.choosing import least_seconds, plan_path
from contractions.engines.path.program import PathProgram
from contractions.engines.seam import padded_bits
from contractions.engines.sector.marginals import SweepBothWays, marginal_bytes, sweeps_both_ways
from contractions.observables.tree import (
    CONTRACTIONS,
    STEP_SECONDS,
    Tree,
    derivative_roundings,
    plain,
    rearranged,
    tree_bytes,
    use_tree,
)
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Grid, Net
from tn.limits.memory import fits_in_memory, require_memory
from tn.numbers import Scaled, working_precision


@dataclass(frozen=True)
class UpAndDownTree:
    """``bits`` is the working precision for balls, and else 0."""

    program: PathProgram
    seconds: float
    peak_bytes: int
    bits: int
    first_bits: ClassVar[int] = 0

    def roundings(self, grid: Net) -> float:
        """As of a `Route`."""
        return (derivative_roundings(self.program) + 1) * (3 if grid.arithmetic == "complex" else 1)

    def run(self, grid: Net, memory_limit: int | None, runner: Runner = QUIET) -> Any:
        """``W × ∂Z/∂W`` at each vertex: `Scaled` for doubles, else an array."""
        weights, others = grid.vertices, marginal_bytes(grid)
        with working_precision(self.bits) if self.bits else nullcontext():
            by_tensor = use_tree(Tree.derivatives, self.program, grid, others, memory_limit, runner)
        vertices = range(math.prod(weights.shape[:2]))
        found: list[Any] = [plain(rearranged(by_tensor[k], np.ravel)) for k in vertices]
        if not grid.numbers.in_doubles:
            return np.reshape(found, weights.shape) * weights
        parts = zip(*((x.mantissa, x.exponent) for x in found), strict=True)
        return Scaled(*(np.reshape(part, weights.shape) for part in parts)) * Scaled.of(weights)


Way: TypeAlias = SweepBothWays | UpAndDownTree | FermionMarginals


def choose_way(grid: Net, limit: int | None, bits: int = 0, fermions: bool = True) -> Way:
    """The fastest that fits in memory, for a prepared grid. Balls need their ``bits``."""
    geometry, arithmetic = grid.geometry, grid.arithmetic
    ways: list[Way] = []
    stepping = 0.0
    if isinstance(grid, Grid):
        ways += sweeps_both_ways(grid, limit, bits)
        stepping = STEP_SECONDS * geometry.vertices if ways else 0
        ways += fermion_marginals(grid, bits) if fermions else []
    padded = bits and padded_bits(bits, geometry)
    slowness = CONTRACTIONS * grid.numbers.slowness(grid.weights, padded)

    def fitting() -> list[Way]:
        return [way for way in ways if fits_in_memory(way.peak_bytes, limit)]

    least = stepping + slowness * least_seconds(geometry, arithmetic)
    if all(way.seconds > least for way in fitting()):
        route = plan_path(geometry, arithmetic)
        peak = tree_bytes(route.program, grid, bits=padded) + marginal_bytes(grid)
        seconds = stepping + slowness * route.cost.seconds
        ways.append(UpAndDownTree(route.program, seconds, peak, padded))
    if found := fitting():
        return min(found, key=lambda way: way.seconds)
    smallest = min(ways, key=lambda way: way.peak_bytes)
    subject = f"keeping every state of this {geometry.title}"
    require_memory(smallest.peak_bytes, limit, subject)
    return smallest
