"""The marginal of every weight, from the inverse of the minor and a walk back down the blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from contractions.engines.fermion.fermion_engine import FermionEngine, FermionRoute, fermion_route
from contractions.engines.fermion.orientation import orient
from contractions.engines.fermion.solution import Solution
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Grid, Net

# It takes as long as so many contractions, holds the blocks of every size, and needs more bits.
_CONTRACTIONS, _BLOCKS, _MORE_BITS = 4, 3, 1.85


@dataclass(frozen=True)
class FermionMarginals:
    route: FermionRoute
    seconds: float
    peak_bytes: int
    first_bits: int

    def roundings(self, grid: Net) -> float:
        return math.inf

    def run(self, grid: Net, memory_limit: int | None, runner: Runner = QUIET) -> Any:
        """``W × ∂Z/∂W`` at each vertex: `Scaled` for doubles, else an array."""
        assert isinstance(grid, Grid)
        if grid.numbers.in_doubles:
            return self.route.in_raw_doubles(grid, Solution.marginals, runner, keep=True)
        with self.route.solving(grid, runner, keep=True) as solution:
            return solution.marginals()


def fermion_marginals(grid: Grid, bits: int) -> list[FermionMarginals]:
    """The one way, if Z is a single determinant."""
    geometry = grid.geometry
    if (geometry.periodic_rows and geometry.periodic_columns) or FermionEngine().objection(grid):
        return []
    if isinstance(oriented := orient(grid), str) or oriented.sums:
        return []
    route = fermion_route(grid, bits)
    first_bits = int(_MORE_BITS * route.working_bits(grid, 128))
    return [
        FermionMarginals(
            route, _CONTRACTIONS * route.cost.seconds, _BLOCKS * route.cost.peak_bytes, first_bits
        )
    ]
