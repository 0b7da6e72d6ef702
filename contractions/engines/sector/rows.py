"""Rows applied to given states of a sector: in the kernel, or else vertex by vertex in numpy."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, ClassVar, TypeAlias

import numpy as np
from flint import ctx

from contractions.engines.seam import Cost, Outcome, RowRoute, RowSpec, UnsuitedError, padded_bits
from contractions.engines.sector.costs import (
    MAX_WIDTH,
    TINY_UPDATES,
    compiled_cost,
    kernel_ring,
    sweep_roundings,
)
from contractions.engines.sector.kernel.given import GivenSweep, SectorSweep
from contractions.engines.sector.kernel.tables import GateTables, Tables, check_range
from contractions.engines.sector.plain import cross_row
from contractions.engines.sector.sweep import Batch
from contractions.engines.widening import (
    BYTES_PER_AMPLITUDE,
    doubles_then_wide,
    in_any_range,
    zeros,
)
from contractions.running.runner import QUIET, Runner
from tn.lattice.basis import sector_size, transposed
from tn.lattice.net import Net
from tn.numbers import Array, Scaled, elementwise, working_precision
from tn.numbers.systems.ring import Ring
from tn.weights.charges import Charges

# Of one update of an amplitude in numpy.
_UPDATE_SECONDS, _BALL_SECONDS = 1.2e-8, 3e-7
# An operator's row is taken to be applied so many times, which can pay for the kernel's tables.
_PRODUCTS = 10
# So many doubles stay in the cache while their range is found.
_CHUNK = 2**15
Ends: TypeAlias = Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class PlainRows(RowRoute):
    method: ClassVar[str] = "sector"

    spec: RowSpec
    states: int

    def roundings(self) -> float:
        each = (self.states + 1) * (3 if self.arithmetic == "complex" else 1)
        return self.geometry.vertices * each

    def action(self, grid: Net, runner: Runner = QUIET) -> Callable[[Array], Array | Scaled]:
        weights, sweep = _weights(grid, self.spec), partial(_apply_rows, self.spec, runner)
        if weights.dtype == object:
            return partial(sweep, weights[..., None])
        return partial(in_any_range, sweep, weights)


@dataclass(frozen=True, eq=False)
class KernelRows(RowRoute):
    """Given states are doubles. An image in floats of several doubles is rounded to doubles."""

    method: ClassVar[str] = "sector"

    spec: RowSpec
    sweep: SectorSweep
    # By the number of planes, since a check runs the route several times.
    _runs: dict[int, GivenSweep] = field(default_factory=dict, repr=False)

    @property
    def in_kernel(self) -> bool:
        return True

    def working_bits(self, grid: Net, bits: int) -> int:
        return bits

    def roundings(self) -> float:
        return sweep_roundings(self.sweep, "split") * (4 if self.arithmetic == "complex" else 1)

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        gates, ring = self._gates(grid, _weights(grid, self.spec)), kernel_ring(grid)
        assert ring is not None

        def in_ring(ring: Ring) -> Any:
            tables = Tables.of(gates, ring)
            return _decoded(tables, *self._image(tables, np.array([ring.one]), runner))

        return Outcome(doubles_then_wide(partial(in_ring, ring), lambda: in_ring(ring.wide)))

    def action(self, grid: Net, runner: Runner = QUIET) -> Callable[[Array], Array | Scaled]:
        weights = _weights(grid, self.spec)

        @cache
        def tables_for(dtype: np.dtype[Any], wide: bool) -> Tables:
            ring = grid.numbers.ring(like := weights.astype(dtype))
            assert ring is not None
            return Tables.of(self._gates(grid, like), ring.wide if wide else ring)

        def in_doubles(vector: Array) -> Any:
            tables = tables_for(dtype := np.result_type(weights, vector), False)
            check_range(_furthest_bits(vector) + tables.span)
            state = tables.ring.planes(vector.astype(dtype, copy=False))
            image, exponent = self._image(tables, state, runner)
            factor = tables.decode(np.array(tables.ring.one)[:, None], exponent)
            if not factor.fits():
                return _decoded(tables, image, exponent)
            with np.errstate(all="raise"):
                return np.multiply(image := image.view(dtype)[:, 0], factor.to_double(), out=image)

        def wide(vector: Array) -> Any:
            tables = tables_for(dtype := np.result_type(weights, vector), True)
            state = tables.ring.planes(vector.astype(dtype))
            return _decoded(tables, *self._image(tables, state, runner))

        def apply(vectors: Array) -> Array | Scaled:
            images = [
                doubles_then_wide(partial(in_doubles, x), partial(wide, x)) for x in vectors.T
            ]
            if not any(isinstance(x, Scaled) for x in images):
                return np.asarray(images[0][:, None] if len(images) == 1 else np.array(images).T)
            images = [x if isinstance(x, Scaled) else Scaled.of(x) for x in images]
            mantissas, exponents = [x.mantissa for x in images], [x.exponent for x in images]
            return Scaled(np.array(mantissas).T, np.array(exponents).T)

        return apply

    def _gates(self, grid: Net, weights: Array) -> GateTables:
        return GateTables.of(_batch(grid, weights, self.spec.ends), alternate=True)

    def _image(self, tables: Tables, state: Array, runner: Runner) -> tuple[Array, int]:
        run = self._runs.setdefault(tables.planes, GivenSweep(self.sweep, tables.planes))
        return run.run(tables, state, runner)


def row_routes(grid: Net, spec: RowSpec, bits: int) -> list[RowRoute]:
    rows, sites, links, states = grid.vertices.shape[:4]
    shift, copies, each = spec.ends[0][1] - spec.ends[0][0], spec.vectors, _UPDATE_SECONDS
    sectors = [spec.particles + shift * row for row in range(rows + 1)]
    if not grid.numbers.in_doubles:
        padded = padded_bits(bits or ctx.prec, grid.geometry)
        each = _BALL_SECONDS * grid.numbers.slowness(grid.weights, padded)
        entry = grid.numbers.entry_bytes(grid.groups, padded).fixed
        copies += math.ceil(4 * entry / BYTES_PER_AMPLITUDE)
    size = cache(partial(sector_size, sites, states))
    totals = [n + right for n in sectors[:-1] for _, right in spec.ends]
    held = [sum(size(total - link) for link in range(links)) for total in totals]
    updates = sites * sum(held) * (_PRODUCTS if rows == 1 else 1)
    peak = max(held) * (2 * copies * BYTES_PER_AMPLITUDE + 4 * sites)
    problem, cost = (grid.geometry, grid.arithmetic), Cost(0, updates, peak, updates * each)
    routes: list[RowRoute] = [PlainRows("rows in numpy", *problem, cost, spec, states)]
    sizes = size(sectors[0]), size(sectors[-1])
    if updates <= TINY_UPDATES or not all(sizes) or not 1 < sites <= MAX_WIDTH:
        return routes
    with working_precision(bits) if bits else nullcontext():
        ring = kernel_ring(grid)
    if ring is None:
        return routes
    sweep = SectorSweep(_batch(grid, grid.vertices, spec.ends), sectors[0], sectors[-1])
    seconds, peak = compiled_cost(sweep, ring.wide, "split", 1)
    peak += max(sizes) * 2 * (spec.vectors + 1) * BYTES_PER_AMPLITUDE
    peak += sizes[-1] * copies * BYTES_PER_AMPLITUDE * grid.numbers.encloses
    return [*routes, KernelRows("rows", *problem, Cost(0, updates, peak, seconds), spec, sweep)]


def _weights(grid: Net, spec: RowSpec) -> Array:
    if not Charges.of(grid.weights).ice_rule:
        raise UnsuitedError("sector", "the weights break the ice rule")
    return transposed(grid.vertices[::-1]) if spec.transposed else grid.vertices


def _batch(grid: Net, weights: Array, ends: Ends) -> Batch:
    """The rows, with a term for each pair of ends, between a free top and an open bottom."""
    rows, sites, links, states = weights.shape[:4]
    sides = [np.eye(links)[list(side)] for side in zip(*ends, strict=True)]
    sides.append(np.ones(states))
    kind = type(weights.flat[0])
    left, right, free = (
        elementwise(kind, x) if weights.dtype == object else x.astype(kind) for x in sides
    )
    left, right = (np.broadcast_to(x, (1, rows, *x.shape)) for x in (left, right))
    free = np.broadcast_to(free, (1, sites, states))
    return Batch(weights[None], left, right, free, free, grid.numbers, open_bottom=True)


def _decoded(tables: Tables, image: Array, exponent: int) -> Any:
    """`Tables.decode` for ``image[configuration, plane]``, with long floats rounded to doubles."""
    if (factor := tables.factor) is None:
        return tables.ring.rounded(image.T)
    rounded = Scaled.nearest(factor.mantissa)
    values = tables.ring.rounded(image.T, exponent + factor.exponent + rounded.exponent)
    return Scaled.of(values.mantissa * rounded.mantissa, values.exponent)


def _furthest_bits(vector: Array) -> float:
    """The largest ``|log2|`` among the real and imaginary parts that are not zero."""
    parts, least, most = np.ascontiguousarray(vector).view(float), 1.0, 1.0
    for first in range(0, len(parts), _CHUNK):
        sizes = np.abs(parts[first : first + _CHUNK])
        least = min(least, sizes.min() or sizes.min(initial=1, where=sizes > 0))
        most = max(most, sizes.max())
    return max(math.log2(most), -math.log2(least)) + 1


def _apply_rows(spec: RowSpec, runner: Runner, weights: Any, vectors: Any) -> Any:
    rows, (left, right) = weights.shape[0], spec.ends[0]
    for row in range(rows):
        vectors = apply_row(weights[row], vectors, spec.particles + (right - left) * row, spec.ends)
        runner.report((row + 1) / rows)
    return vectors


def apply_row(weights: Any, vectors: Any, particles: int, ends: Ends) -> Any:
    """The row times ``vectors[configuration, vector]``, between sectors that are not empty."""
    sites, links, states = weights.shape[:3]
    image = None
    for left, right in ends:
        total = particles + right
        sizes = {link: sector_size(sites, states, total - link) for link in range(links)}
        blocks = {k: zeros((n, vectors.shape[1]), vectors) for k, n in sizes.items() if n}
        blocks[right][:] = vectors
        cross_row(blocks, total, weights)
        image = blocks[left] if image is None else image + blocks[left]
    return image
