"""Planning the free-fermion engine, and running it in each kind of number."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, cast

import numpy as np
from flint import acb, ctx

from contractions.engines.fermion.condition import is_free_only_to_rounding, why_not_free
from contractions.engines.fermion.free_weights import with_free_weights
from contractions.engines.fermion.orientation import orient
from contractions.engines.fermion.shuffling import Diamond
from contractions.engines.fermion.solution import Solution
from contractions.engines.path.choosing import least_bytes
from contractions.engines.path.tree import QUICK_SECONDS, tree_seconds
from contractions.engines.seam import (
    ONLY_RECTANGLES,
    Cost,
    Draws,
    Engine,
    Outcome,
    PlanStep,
    Route,
    Settings,
    UnsuitedError,
)
from contractions.running.runner import QUIET, Runner
from contractions.sources.source import Source
from tn.lattice.net import Grid, Net
from tn.lattice.phases import cancellation_bound
from tn.lattice.wiring import Geometry
from tn.limits.memory import fits_in_memory
from tn.numbers import (
    UNIT_ROUNDOFF,
    Array,
    Scaled,
    elementwise,
    log2_abs,
    relative_width,
    working_precision,
)
from tn.numbers.arithmetic import to_doubles
from tn.numbers.systems.balls import BALLS
from tn.numbers.systems.exact import RATIONALS
from tn.numbers.systems.field import Packing

# For each line: the bits that the determinant loses, and those that the weights need beyond it.
_LOST_BITS, _SPARE_BITS = 3, 4
# With no digits asked for, doubles get the first bits of the default's check.
_BITS_FOR_DOUBLES = 128
# Seconds, measured: of Python at each vertex, and of one product in flint's matrices at 64 bits.
_VERTEX_SECONDS, _PRODUCT_SECONDS = 8e-5, 2e-8
# Weights that are free only to rounding give no more digits than this.
_DIGITS_FROM_ROUNDED = 9
# Marginals take as long as so many values, hold the blocks of every size, and need more bits.
_CONTRACTIONS, _BLOCKS, _MORE_BITS = 4, 3, 1.85


@dataclass(frozen=True, eq=False)
class FermionRoute(Route):
    method: ClassVar[str] = "fermion"
    needs_balls: ClassVar[bool] = True

    geometry: Geometry
    size: int

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        assert isinstance(grid, Grid)
        self.require_shape(grid)
        if grid.numbers.in_doubles:
            return Outcome(self.in_raw_doubles(grid, lambda found: np.array(found.value), runner))
        if grid.numbers.encloses:
            with self.solving(grid, runner) as solution:
                return Outcome(np.array(solution.enclosure(), dtype=object))
        packing = grid.numbers.packing(grid.groups)
        if packing is not None:
            grid = grid.map(partial(elementwise, packing.pack), RATIONALS)
        with self.solving(grid, runner) as solution:
            value = solution.exact_value
        return Outcome(
            np.fromiter([packing.unpack(value) if packing else value], object).reshape(())
        )

    @contextmanager
    def solving(self, grid: Grid, runner: Runner, keep: bool = False) -> Iterator[Solution]:
        """For balls, the matrices need fewer bits than the weights do."""
        if isinstance(oriented := orient(grid), str):
            raise UnsuitedError(self.method, oriented)
        if grid.numbers.encloses and (reason := why_not_free(grid)):
            raise UnsuitedError(self.method, reason)
        spare = _SPARE_BITS * (self.geometry.rows + self.geometry.columns)
        weight_bits, bits = ctx.prec, max(ctx.prec - spare, ctx.prec // 2, 64)
        with working_precision(bits) if grid.numbers.encloses else nullcontext():
            yield Solution(grid, oriented.orientation, runner, keep, weight_bits)

    def in_raw_doubles(
        self, grid: Grid, read: Callable[[Solution], Array], runner: Runner, keep: bool = False
    ) -> Scaled:
        """What ``read`` gives for the free weights beside these doubles, with no bound."""
        oriented, lines = orient(grid), grid.geometry.rows + grid.geometry.columns
        assert not isinstance(oriented, str)
        bits = 64 + _LOST_BITS * lines
        while True:
            with working_precision(bits):
                balls, _ = grid.map(BALLS.convert, BALLS).prepared()
                solution = Solution(balls, oriented.orientation, runner, keep)
                found = BALLS.convert(read(solution))
            if relative_width(found) < UNIT_ROUNDOFF:
                break
            if max(map(log2_abs, found.flat)) < balls.log2_smallest_term() - 53:
                found = BALLS.convert(np.zeros(found.shape))
                break
            bits *= 2
        return cast(Scaled, to_doubles(found, grid.arithmetic == "real").number)

    def working_bits(self, grid: Net, bits: int) -> int:
        return _working_bits(self.geometry, bits)

    def steps(self) -> Iterator[PlanStep]:
        """The transfer matrix, which takes in every vertex, and then its minor."""
        minor, entries = min(self.size**3 // 3, self.cost.flops), max(self.size**2, 1)
        vertices = tuple(np.ndindex(self.geometry.rows, self.geometry.columns))
        yield PlanStep(self.cost.flops - minor, entries, self.cost.peak_bytes, vertices, ())
        yield PlanStep(minor, entries, self.cost.peak_bytes, (), (0,))

    def holds_for(self, grid: Net) -> bool:
        assert isinstance(grid, Grid)
        oriented = orient(grid)
        return not isinstance(oriented, str) and oriented.size <= self.size


class FermionMarginals(FermionRoute):
    """From the inverse of the minor, and a walk back down the blocks."""

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        assert isinstance(grid, Grid)
        if grid.numbers.in_doubles:
            return Outcome(self.in_raw_doubles(grid, Solution.marginals, runner, keep=True))
        with self.solving(grid, runner, keep=True) as solution:
            return Outcome(solution.marginals())

    def working_bits(self, grid: Net, bits: int) -> int:
        return int(_MORE_BITS * super().working_bits(grid, bits))


@dataclass(frozen=True, eq=False)
class Shuffling(Route):
    method: ClassVar[str] = "fermion"
    preferred: ClassVar[bool] = True

    diamond: Diamond
    draws: Draws

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        """Moduli that suit are free to 1e-14, which is no more than dropping their phases costs."""
        assert isinstance(grid, Grid)
        drawn = self.diamond.draw(grid, self.draws.number, self.draws.rng, runner)
        return Outcome(None if drawn is None else drawn.reshape(len(drawn), -1, 4))

    def can_take(self, grid: Net) -> bool:
        return isinstance(grid, Grid) and Diamond.of(grid) is not None


class FermionEngine(Engine):
    name = "fermion"
    niche = True

    def objection(self, grid: Net) -> str | None:
        if not isinstance(grid, Grid):
            return ONLY_RECTANGLES
        if reason := why_not_free(grid):
            return reason
        if isinstance(oriented := orient(grid), str):
            return oriented
        if not (grid.numbers.numeric or grid.numbers.field(grid.weights) or _packing(grid)):
            return "it needs an odd prime below 2**256 as a modulus, and integers as coefficients"
        return None

    def routes(self, grid: Net, settings: Settings, seconds_to_beat: float) -> list[Route]:
        assert isinstance(grid, Grid)
        if (settings.digits or 0) > _DIGITS_FROM_ROUNDED and _is_only_nearly_free(grid):
            if settings.method == self.name:
                raise UnsuitedError(
                    self.name, "the weights are free only to the rounding of doubles"
                )
            return []
        return [fermion_route(grid, settings.bits)] if _may_be_taken(grid, settings) else []

    def marginal_routes(self, grid: Net, settings: Settings, _: float) -> list[Route]:
        """If Z is a single determinant."""
        if self.objection(grid) or not _may_be_taken(grid, settings):
            return []
        assert isinstance(grid, Grid)
        is_torus = grid.geometry.periodic_rows and grid.geometry.periodic_columns
        if is_torus or isinstance(oriented := orient(grid), str) or oriented.sums:
            return []
        route = fermion_route(grid, settings.bits)
        peak, seconds = _BLOCKS * route.cost.peak_bytes, _CONTRACTIONS * route.cost.seconds
        cost = replace(route.cost, peak_bytes=peak, seconds=seconds)
        return [FermionMarginals(route.name, route.geometry, route.arithmetic, cost, route.size)]

    def sample_routes(self, grid: Net, settings: Settings, _: float, draws: Draws) -> list[Route]:
        if not isinstance(grid, Grid) or (diamond := Diamond.of(grid)) is None:
            return []
        seconds, limit = diamond.seconds(draws.number), settings.memory_limit
        if settings.method == "auto" and fits_in_memory(least_bytes(grid.geometry, "real"), limit):
            is_quicker = tree_seconds(grid) > max(seconds, QUICK_SECONDS)
            if not (is_quicker and fits_in_memory(diamond.peak_bytes, limit)):
                return []
        cost = Cost(0, 0, diamond.peak_bytes + draws.kept_bytes, seconds)
        return [Shuffling("domino shuffling", grid.geometry, grid.arithmetic, cost, diamond, draws)]

    def improved(self, source: Source, grid: Net, settings: Settings) -> Net:
        return with_free_weights(source, grid, is_named=settings.method == self.name)


def _may_be_taken(grid: Net, settings: Settings) -> bool:
    """One raw pass cannot see whether doubles stand for free weights, unless that is no matter."""
    is_raw = settings.method == "auto" and settings.precision == "double"
    is_blind = is_raw and cancellation_bound(grid, try_gauge=True) is None
    return settings.true_weights_suit and not is_blind


def fermion_route(grid: Grid, bits: int = 0) -> FermionRoute:
    """For a grid that suits the engine. ``bits`` are those that balls are wanted to."""
    geometry, oriented = grid.geometry, orient(grid)
    assert not isinstance(oriented, str)
    vertices, lines = geometry.rows * geometry.columns, geometry.rows + geometry.columns
    size = oriented.size
    weight_bits, entry_bits, minor_bits = _lengths(grid, size, bits or _BITS_FOR_DOUBLES)
    parts = 2 if np.iscomplexobj(grid.weights) or isinstance(grid.weights.flat[0], acb) else 1
    joins = 2 * vertices * min(geometry.rows, geometry.columns) + size**2 * lines // 4
    minors = size**3 * (4 if geometry.periodic_rows and geometry.periodic_columns else 1)
    seconds = vertices * (_VERTEX_SECONDS + 40 * _product_seconds(weight_bits) * parts**2)
    seconds += (
        joins * _product_seconds(entry_bits) + minors * _product_seconds(minor_bits)
    ) * parts**2
    seconds += size**3 * 3e-7 * oriented.sums
    entries = max(size, 2 * min(geometry.rows, geometry.columns)) ** 2
    peak = parts * (grid.weights.size + 12 * vertices) * (100 + weight_bits // 16) // 2
    peak += parts * entries * 8 * (100 + max(entry_bits, minor_bits) // 8)
    cost = Cost(math.log2(entries), joins + minors // 3, peak, seconds)
    name = "fermion Pfaffian" if oriented.sums else "fermion determinant"
    return FermionRoute(name, geometry, grid.arithmetic, cost, size)


def _working_bits(geometry: Geometry, bits: int) -> int:
    return bits + (_LOST_BITS + _SPARE_BITS) * (geometry.rows + geometry.columns)


def _lengths(grid: Grid, size: int, bits: int) -> tuple[int, int, int]:
    """The typical bits of a weight, of an entry of the transfer matrix, and of its elimination."""
    geometry = grid.geometry
    lines = geometry.rows + geometry.columns
    if not grid.numbers.exact:
        return _working_bits(geometry, bits), bits + _LOST_BITS * lines, bits + _LOST_BITS * lines
    if packing := _packing(grid):
        entry = packing.bits * lines // (geometry.rows * geometry.columns)
        return entry // lines, entry, packing.bits
    if not grid.numbers.numeric:
        return 64, 64, 64
    weights = set(grid.weights.flat)
    each = max(max(map(abs, x.as_integer_ratio())) for x in weights).bit_length()
    # Every different a+ adds a factor to the common denominator.
    entry = each * (lines + len(set(grid.weights[:, :, 0, 0, 0, 0].flat)) // 2)
    return each, 4 * entry, entry * max(size // 4, 1)


def _product_seconds(bits: int) -> float:
    return float(_PRODUCT_SECONDS * (1 + min(bits, 10**30) / 128) ** 1.3)


def _packing(grid: Grid) -> Packing | None:
    return None if grid.numbers.numeric else grid.numbers.packing(grid.prepared()[0].groups)


def _is_only_nearly_free(grid: Grid) -> bool:
    with working_precision(512):
        return is_free_only_to_rounding(grid)
