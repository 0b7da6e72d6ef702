"""Planning an approximate contraction, and running it at several bond sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from contractions.engines.boundary_mps.balancing import balance
from contractions.engines.boundary_mps.compression import (
    Descent,
    bond_ladder,
    relative_error,
    sweep_down,
)
from contractions.engines.line_steps import line_steps, lines_of
from contractions.engines.seam import (
    ONLY_RECTANGLES,
    Cost,
    Engine,
    Outcome,
    PlanStep,
    Route,
    Settings,
)
from contractions.running.runner import QUIET, Runner
from tn.errors import InputError
from tn.lattice.net import Grid, Net
from tn.lattice.wiring import Geometry
from tn.limits.memory import require_memory
from tn.numbers import Array, Precision, Scaled
from tn.numbers.systems.system import TYPICAL_BYTES, Arithmetic

DEFAULT_BOND = 32
# Some sixteen units in the last place: more than rounding does to a weight or to a step.
_PERTURBATION = 2.0**-48
# Below this there are no three sizes to compare.
_FEWEST_STATES = 3

# Rough rates: of Python at each vertex of a sweep, and of LAPACK on small matrices.
_VERTEX_SECONDS = 6e-4
_FLOP_SECONDS = {"real": 2e-10, "complex": 5e-10}
# Copies of all the weights while they are balanced, and of one site while it is factorised.
_WEIGHT_COPIES, _SITE_COPIES = 12, 12


class Trial(NamedTuple):
    """How one sweep is run. All but the first are checks, and have their last digits perturbed."""

    number: int
    bond: int

    @property
    def upward(self) -> bool:
        """One check starts from the far end, to show what the others lose at every bond size."""
        return self.number == 1


@dataclass(frozen=True, eq=False)
class MpsRoute(Route):
    """Carries a matrix product state along the longer side of the lattice."""

    method: ClassVar[str] = "boundary"
    approximate: ClassVar[bool] = True

    geometry: Geometry
    bonds: tuple[int, ...]

    def run(self, net: Net, runner: Runner = QUIET) -> Outcome:
        self.require_shape(net)
        grid = cast(Grid, net)
        if self.geometry.columns > self.geometry.rows:
            grid = grid.transposed()
        balanced = balance(grid, runner.part("gauge", 0, 0.1))
        if balanced is None:
            return Outcome(grid.numbers.zeros((), grid.weights), 0.0)
        best, *checks = _sweeps(balanced.vertices, self.bonds, 0, runner.part("bonds", 0.1, 0.9))
        if not best.truncated and any(check.truncated for check in checks):
            # Smaller bonds say nothing about a sweep that had all the room it needed.
            bonds = self.bonds[:1] * 2
            checks = _sweeps(balanced.vertices, bonds, 1, runner.part("rounding", 0.9, 1))
        error = relative_error(best, checks[0], checks[1:], grid.geometry.columns)
        if best.truncated and self.bonds[0] < _FEWEST_STATES:
            error = math.inf
        return Outcome(best.value * Scaled.of(1.0, balanced.exponent), error)

    def steps(self) -> Iterator[PlanStep]:
        """Every line is costed at the full bond, for which a site has up to 2**width entries."""
        lines = lines_of(self.geometry, by_columns=self.geometry.columns > self.geometry.rows)
        sizes = [round(2**self.cost.width) * len(lines[0])] * len(lines)
        return line_steps(self, lines, sizes, sizes, TYPICAL_BYTES[self.arithmetic].slot)

    def truncation(self) -> tuple[int, ...]:
        return self.bonds


class MpsEngine(Engine):
    name, automatic, options = "boundary", False, ("max_bond",)

    def objection(self, grid: Net) -> str | None:
        if not isinstance(grid, Grid):
            return ONLY_RECTANGLES
        if grid.geometry.periodic_rows or grid.geometry.periodic_columns:
            return "a periodic lattice has no boundary to sweep from"
        if grid.geometry.open_edges:
            return "it gives one number, and the lattice has open edges"
        return None if grid.numbers.numeric else "the weights are not numbers"

    def routes(self, grid: Net, settings: Settings, seconds_to_beat: float) -> list[Route]:
        geometry, max_bond = cast(Geometry, grid.geometry), settings.max_bond or DEFAULT_BOND
        # An MPS never needs more than its full bond, and at that size every sweep can have it.
        _, sites, states, _ = _orientation(geometry)
        full = states ** (sites // 2)
        bonds = (full,) * 3 if max_bond >= full else bond_ladder(max_bond)
        name, cost = f"boundary MPS, bond {bonds[0]}", _cost(geometry, grid.arithmetic, bonds)
        what = f"contracting this {geometry.rows}×{geometry.columns} lattice ({name})"
        advice = "lower max_bond, or use more memory"
        require_memory(cost.peak_bytes, settings.memory_limit, what, advice)
        return [MpsRoute(name, geometry, grid.arithmetic, cost, bonds)]

    def precision(self, asked: Precision) -> Precision:
        if asked not in (None, "double"):
            raise InputError(
                f'precision={asked!r} is more than method="boundary" can give, which is '
                "approximate and in doubles: drop one of them"
            )
        return "double"

    def alternative(self, grid: Net, settings: Settings) -> str:
        return 'method="boundary" with max_bond for an approximate value'


def _orientation(geometry: Geometry) -> tuple[int, int, int, int]:
    """The steps of a sweep, the sites of its state, their states, and the states between them."""
    if geometry.columns > geometry.rows:
        return geometry.columns, geometry.rows, geometry.row_states, geometry.column_states
    return geometry.rows, geometry.columns, geometry.column_states, geometry.row_states


def _cost(geometry: Geometry, arithmetic: Arithmetic, bonds: tuple[int, ...]) -> Cost:
    steps, sites, states, growth = _orientation(geometry)

    def site_shapes(bond: int) -> list[tuple[int, int]]:
        """The two bonds of each site, once a row has been applied."""
        depths = (min(k, sites - k, bond.bit_length()) for k in range(sites + 1))
        sizes = [growth * min(bond, states**depth) for depth in depths]
        return list(pairwise(sizes))

    entries = [left * states * right for left, right in site_shapes(bonds[0])]
    # A QR, an SVD and two products take some eight times the largest product of a site.
    flops = (
        8
        * steps
        * sum(
            left * states * right * min(left, right)
            for bond in bonds
            for left, right in site_shapes(bond)
        )
    )
    weights = steps * sites * (states * growth) ** 2
    held = 2 * sum(entries) + _SITE_COPIES * max(entries) + _WEIGHT_COPIES * weights
    seconds = len(bonds) * steps * sites * _VERTEX_SECONDS
    seconds += min(flops, 10**300) * _FLOP_SECONDS[arithmetic]
    return Cost(math.log2(max(entries)), flops, held * TYPICAL_BYTES[arithmetic].slot, seconds)


def _sweeps(vertices: Array, bonds: tuple[int, ...], first: int, runner: Runner) -> list[Descent]:
    passes = [Trial(number, bond) for number, bond in enumerate(bonds, first)]
    workloads = [(bond / bonds[0]) ** 2 for bond in bonds]
    return [Descent(*fields) for fields in runner.map(partial(_sweep, vertices), passes, workloads)]


def _sweep(vertices: Array, how: Trial, runner: Runner) -> tuple[Any, ...]:
    """Run one trial. Its `Descent` is returned as a plain tuple, which a checkpoint can hold."""
    if how.number:
        rng = np.random.default_rng(how.number)
        vertices = vertices * (1 + _PERTURBATION * rng.uniform(-1, 1, vertices.shape))
    if how.upward:
        vertices = vertices[::-1, ::-1].transpose(0, 1, 4, 5, 2, 3)
    return tuple(sweep_down(vertices, how.bond, runner))
