"""What a lattice must be for its configurations to have a distribution."""

from __future__ import annotations

from contractions.engines.sector.sweep import Batch, Sweep
from contractions.engines.settings import Settings
from contractions.planning.free_weights import with_free_weights
from contractions.planning.oversize import hopeless_grid
from contractions.sources.lattices import LatticeSource
from tn.errors import InputError, RangeError, TooLargeError
from tn.lattice.boundaries import OPEN, SIDES
from tn.lattice.net import Grid, Net
from tn.limits.memory import available_memory, format_bytes
from tn.numbers import Kind

NO_CONFIGURATIONS = (
    "Z = 0 for this model on this lattice, so its configurations have no probabilities: check that "
    "the boundary and the pins allow a configuration, and that the weights do not cancel"
)


def closed_grid(source: LatticeSource, kind: Kind) -> Net:
    lattice = source.lattice
    # Free fermions that cancel need the check, and large exact sums take more room than doubles.
    if all(hopeless_grid(source, Settings(precision=x)) for x in ("double", None)):
        raise TooLargeError(
            "probabilities on this {:,}×{:,} lattice need more memory than the {} available, as "
            "even its sum does: use a smaller lattice".format(
                *lattice.shape, format_bytes(available_memory())
            )
        )
    try:
        grid = with_free_weights(source, source.build(kind))
    except RangeError:  # its advice is for a contraction
        raise RangeError(
            "a weight, boundary vector or twist is outside the range of a double: rescale it, or "
            'give vertex_probabilities exact numbers and precision="exact"'
        ) from None
    if not grid.numbers.numeric:
        raise InputError("probabilities need numbers as weights, not symbols: substitute values")
    if grid.geometry.open_shape:
        side = next(side for side in SIDES if OPEN in getattr(lattice, side))
        line = getattr(lattice, side).index(OPEN)
        raise InputError(
            f'{side}[{line}] is open, so the lattice is not one sum: make it a state or "free"'
        )
    if not (lattice.is_rectangle or lattice._outline.vertices):
        raise InputError("the domain is empty, so the lattice has no vertex to observe")
    return grid


def is_unbalanced(grid: Net) -> bool:
    return isinstance(grid, Grid) and grid.charges.ice_rule and Sweep(Batch.of(grid)).vanishes


def require_balanced_charge(grid: Net) -> None:
    """It trusts the zeros of the grid, so none of them may be a weight that underflowed."""
    if is_unbalanced(grid):
        raise InputError(NO_CONFIGURATIONS)
