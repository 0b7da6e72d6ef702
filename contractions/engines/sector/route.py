"""The route of a sweep by rows, in each direction and style."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np
from flint import ctx

from contractions.engines.line_steps import line_steps, lines_of
from contractions.engines.seam import Outcome, PlanStep, Route
from contractions.engines.sector.costs import (
    MAX_WIDTH,
    NumberCosts,
    growth_in,
    kernel_ring,
    rates_at,
    rates_of,
    ring_of,
    styles,
    sweep_roundings,
    total_cost,
    watch_for,
    with_growth,
)
from contractions.engines.sector.enumeration import Enumeration
from contractions.engines.sector.evaluate import evaluate
from contractions.engines.sector.sweep import Style, Sweep
from contractions.engines.sector.symmetry import HalfTurn, Symmetry, half_turn_of, symmetry_of
from contractions.engines.widening import TOO_WIDE
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Grid, Net
from tn.lattice.wiring import Geometry
from tn.limits.host import thread_count
from tn.limits.memory import require_memory
from tn.numbers import Array, nonzero, working_precision
from tn.numbers.systems.doubles import DOUBLES

_NAMES = "sector by rows", "sector by columns"
# Longer polynomials have many variables, and take longer to multiply than to sweep on.
_LONGEST_PRODUCT_BYTES = 2**23


@dataclass(frozen=True, eq=False)
class SectorRoute(Route):
    """``sectors`` are the sweeps that it was costed for, and how many times each is made.

    ``bits`` is the working precision that it was costed for, or 0. If it was costed for a
    ``symmetry`` or a half ``turn``, it uses whichever one the numbers of a run have.
    """

    method: ClassVar[str] = "sector"

    geometry: Geometry
    by_columns: bool
    backwards: bool
    style: Style
    sectors: list[tuple[Sweep, int]] = field(repr=False)
    memory_limit: int | None
    bits: int
    amplitude_bytes: int
    symmetry: Symmetry | None = None
    turn: HalfTurn | None = None

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        assert isinstance(grid, Grid)
        uses = bool(self.symmetry), bool(self.turn)
        enumeration = _enumeration(grid, self.by_columns, self.backwards, *uses)
        if enumeration.turn:  # so that a whole sweep's state is never taken for a half's
            runner = runner.part("half", 0, 1)
        style = self._style_in_balls(enumeration) if grid.numbers.encloses else self.style
        chunks = enumeration.chunks(style)
        task = partial(self._run_chunk, enumeration, style)
        values = runner.map(task, chunks, enumeration.workloads(chunks))
        return Outcome(enumeration.assemble(chunks, values))

    def steps(self) -> Iterator[PlanStep]:
        """A line's flops are those of all the sweeps of a torus, and its size the largest's."""
        lines = lines_of(self.geometry, self.by_columns)[:: -1 if self.backwards else 1]
        lines = lines[: self.sectors[0][0].rows]
        work, sizes = [0] * len(lines), [0] * len(lines)
        for sweep, count in self.sectors:
            if not sweep.vanishes:
                for line, size in enumerate(sweep.row_sizes(alternate=self.style == "split")):
                    work[line] += count * size
                    sizes[line] = max(sizes[line], size)
        return line_steps(self, lines, work, sizes, self.amplitude_bytes)

    def record(self) -> dict[str, Any]:
        how = {"by_columns": self.by_columns, "backwards": self.backwards, "style": self.style}
        uses = {"symmetric": self.symmetry, "half_turn": self.turn}
        return {"method": self.method} | how | {name: True for name, x in uses.items() if x}

    def working_bits(self, grid: Net, bits: int) -> int:
        """The kernel's radii are discs, which a product does not widen."""
        assert isinstance(grid, Grid)
        with working_precision(bits):
            compiled = self.style != "plain" and ring_of(grid) is not None
        return bits if compiled else super().working_bits(grid, bits)

    @property
    def in_kernel(self) -> bool:
        return self.style != "plain"

    def roundings(self) -> float:
        sums = sum(count for _, count in self.sectors)
        sums = sums * self.symmetry.order + 1 if self.symmetry else sums
        most = max(sweep_roundings(sweep, self.style) for sweep, _ in self.sectors)
        return min(most + sums, 10**300) * (4 if self.arithmetic == "complex" else 1)

    def can_take(self, grid: Net) -> bool:
        return by_rows(grid) is not None

    def holds_for(self, grid: Net) -> bool:
        """The boundaries decide which charges a sweep holds."""
        assert isinstance(grid, Grid)
        if self.style != "plain" and rates_of(grid, self.bits).ring is None:
            return False
        how = self.by_columns, self.backwards, self.style
        uses = bool(self.symmetry), bool(self.turn)
        again = sector_route(grid, *how, self.memory_limit, self.bits, *uses)
        return again.cost == self.cost

    def _style_in_balls(self, enumeration: Enumeration) -> Style:
        """The precision may have risen since planning, even beyond what the kernel has."""
        grid, style = enumeration.grid, self.style
        rates = rates_at(grid, ring_of(grid), ctx.prec)
        if style != "plain" and kernel_ring(grid) is None:
            style = "plain"
        if (peak := total_cost(enumeration, rates, style).peak_bytes) > self.cost.peak_bytes:
            require_memory(peak, self.memory_limit, f"this sweep, with {ctx.prec:,} bits,")
        return style

    def _run_chunk(
        self, enumeration: Enumeration, style: Style, chunk: Array, runner: Runner
    ) -> Any:
        def allow_wide() -> None:
            ring = ring_of(enumeration.grid)
            cost = total_cost(enumeration, NumberCosts(self.arithmetic, ring and ring.wide), style)
            require_memory(cost.peak_bytes, self.memory_limit, TOO_WIDE)

        watch = watch_for(enumeration, self.memory_limit)
        return evaluate(
            enumeration.batch(chunk), style, runner, allow_wide, watch, turn=enumeration.turn
        )


def by_rows(net: Net) -> Grid | None:
    """The rectangle, if it is one that keeps the ice rule."""
    return net if isinstance(net, Grid) and net.charges.ice_rule else None


def sector_routes(grid: Grid, memory_limit: int | None = None, bits: int = 0) -> list[SectorRoute]:
    """Each direction and style worth considering, for weights that conserve charge."""
    supports = tuple((side.shape, nonzero(side).tobytes()) for side in grid.arrays[1:])
    rates = rates_of(grid, bits)
    routes = _routes(grid.geometry, supports, rates, memory_limit, bits, thread_count())
    if grid.geometry.periodic_rows or grid.geometry.periodic_columns:
        routes = [_with_symmetry(route, grid, rates) for route in routes]
    return [_grown(route, grid) for route in routes]


def _with_symmetry(route: SectorRoute, grid: Grid, rates: NumberCosts) -> SectorRoute:
    enumeration = _enumeration(grid, route.by_columns, route.backwards, symmetric=True)
    return _recosted(route, enumeration, rates) if enumeration.symmetry else route


def _recosted(route: SectorRoute, enumeration: Enumeration, rates: NumberCosts) -> SectorRoute:
    """The same direction and style, for fewer sweeps or shorter ones."""
    how = route.by_columns, route.backwards, route.style
    return _costed(route.geometry, enumeration, rates, how, route.memory_limit, route.bits)


def halved_routes(routes: list[SectorRoute], grid: Grid) -> list[SectorRoute]:
    """Those of the routes that can stop at the middle. A tiny sweep would gain nothing."""
    growth, halved = growth_in(grid), []
    if growth and growth(grid.geometry.rows * grid.geometry.columns) > _LONGEST_PRODUCT_BYTES:
        return []
    for route in routes:
        if route.style == "split" or (route.style == "plain" and ring_of(grid) is None):
            enumeration = _enumeration(grid, route.by_columns, route.backwards, False, True)
            if enumeration.turn:
                halved.append(_recosted(route, enumeration, rates_of(grid, route.bits)))
    return [_grown(route, grid) for route in halved]


def sector_route(
    grid: Grid,
    by_columns: bool,
    backwards: bool,
    style: Style,
    memory_limit: int | None,
    bits: int = 0,
    symmetric: bool = False,
    halved: bool = False,
) -> SectorRoute:
    """One given way, whether or not it is worth considering."""
    enumeration = _enumeration(grid, by_columns, backwards, symmetric, halved)
    how = by_columns, backwards, style
    route = _costed(grid.geometry, enumeration, rates_of(grid, bits), how, memory_limit, bits)
    return _grown(route, grid)


def _costed(
    geometry: Geometry,
    enumeration: Enumeration,
    rates: NumberCosts,
    how: tuple[bool, bool, Style],
    memory_limit: int | None,
    bits: int,
) -> SectorRoute:
    by_columns, _, style = how
    cost = total_cost(enumeration, rates, style)
    planned = *how, enumeration.sectors, memory_limit, bits, rates.amplitude_bytes(style)
    symmetry, turn = enumeration.symmetry, enumeration.turn
    name = _NAMES[by_columns] + (f", {symmetry.order} symmetries" if symmetry else "")
    name += ", half of them" if turn else ""
    return SectorRoute(name, geometry, rates.arithmetic, cost, *planned, symmetry, turn)


@lru_cache(maxsize=64)
def _routes(
    geometry: Geometry,
    supports: tuple[tuple[tuple[int, ...], bytes], ...],
    rates: NumberCosts,
    memory_limit: int | None,
    bits: int,
    threads: int,
) -> list[SectorRoute]:
    """Costs depend only on where the boundary is not zero, and on the threads' buffers."""
    sides = (
        np.frombuffer(allowed, bool).reshape(shape).astype(float) for shape, allowed in supports
    )
    weights = np.zeros((1, 1, *(geometry.row_states, geometry.column_states) * 2))
    grid, routes = Grid(geometry, DOUBLES, weights, *sides), []
    for by_columns in (False, True):
        # Only an open side makes the two ends of a sweep differ in cost.
        for backwards in (False, True) if geometry.open_edges else (False,):
            turned = _turned(grid, by_columns, backwards)
            if turned.geometry.columns <= MAX_WIDTH:
                enumeration = Enumeration(turned)
                for style in styles(enumeration, rates.ring):
                    how = by_columns, backwards, style
                    routes.append(_costed(geometry, enumeration, rates, how, memory_limit, bits))
    plain = [route for route in routes if route.style == "plain"]
    return plain or routes  # what is tiny one way must not wait for a compile the other way


def _grown(route: SectorRoute, grid: Grid) -> SectorRoute:
    if (growth := growth_in(grid)) is None:
        return route
    enumeration = Enumeration(_turned(grid, route.by_columns, route.backwards))
    return replace(route, cost=with_growth(route.cost, enumeration, growth))


def _enumeration(
    grid: Grid, by_columns: bool, backwards: bool, symmetric: bool, halved: bool = False
) -> Enumeration:
    pattern = _turned(grid.unperturbed or grid, by_columns, backwards)
    symmetry = symmetry_of(pattern) if symmetric else None
    turn = half_turn_of(pattern) if halved else None
    return Enumeration(_turned(grid, by_columns, backwards), symmetry, turn)


def _turned(grid: Grid, by_columns: bool, backwards: bool) -> Grid:
    grid = grid.transposed() if by_columns else grid
    return grid.rotated() if backwards else grid
