"""The ring of a net's numbers, and what they cost."""

from __future__ import annotations

from contractions.engines.seam import padded_bits
from contractions.engines.sector.kernel.processor import can_compile
from contractions.engines.sector.sweep_cost import Rates
from tn.lattice.net import Net
from tn.numbers import working_precision
from tn.numbers.systems.ring import Ring
from tn.numbers.systems.system import TYPICAL_BYTES


def kernel_ring(grid: Net) -> Ring | None:
    """The ring of a prepared grid at the working precision, if it can hold these very numbers."""
    ring, factors = ring_of(grid), 4 + sum(len(x.flat) * x.repeats for x in grid.groups)
    return ring if ring and ring.holds(grid.arrays, factors) else None


def ring_of(grid: Net) -> Ring | None:
    return grid.numbers.ring(grid.weights) if can_compile() else None


def rates_of(grid: Net, bits: int) -> Rates:
    """For a grid that is being planned, with the `Settings.bits`."""
    if not bits:
        return Rates(grid.arithmetic, ring_of(grid))
    grid, _ = grid.prepared()
    with working_precision(bits):
        return rates_at(grid, ring_of(grid), padded_bits(bits, grid.geometry))


def rates_at(grid: Net, ring: Ring | None, plain_bits: int) -> Rates:
    numbers, typical = grid.numbers, TYPICAL_BYTES[grid.arithmetic]
    extra = numbers.entry_bytes(grid.groups, plain_bits).fixed - typical.fixed
    return Rates(grid.arithmetic, ring, numbers.slowness(grid.weights, plain_bits), extra)
