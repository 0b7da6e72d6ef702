"""The state that B rows make, or the dual that C rows make, as checked amplitudes."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from flint import ctx

from contractions.checking.checked import checked
from contractions.checking.digits import TooLongError
from contractions.checking.doubles import Calculation
from contractions.engines.seam import padded_bits
from contractions.operators.operator import sector_size
from contractions.operators.ranges import BYTES_PER_AMPLITUDE, as_doubles, in_any_range
from contractions.operators.row_action import apply_row
from contractions.operators.state_memory import mps_fits, require_vector
from contractions.operators.states import as_creation
from contractions.running.managed import showing_progress
from contractions.running.runner import Runner
from contractions.sources.source import Source
from tn.errors import InputError
from tn.lattice.net import Grid
from tn.numbers import Array, Scaled, elementwise, working_precision

# Of one update of an amplitude.
_UPDATE_SECONDS, _BALL_SECONDS = 1.2e-8, 3e-7


def state_vector(source: Source, grid: Grid, dual: bool) -> Array:
    """The amplitudes in the sector that has one particle for each row, checked as `contract` is."""
    weights, ends = as_creation(grid.vertices, dual)
    rows, sites, _, states = weights.shape[:4]
    _require_ice_rule(grid)
    if sector_size(sites, states, rows) == 0:
        return np.zeros(0, weights.dtype)
    require_vector(weights, ends[1])
    seconds = _updates(weights) * _UPDATE_SECONDS
    roundings = rows * sites * (states + 1) * (3 if grid.arithmetic == "complex" else 1)
    amplitudes = _Amplitudes(partial(_in_doubles, dual), seconds, roundings)
    subject = f"the vector with N = {rows} on {sites} sites"
    with showing_progress(subject) as runner:
        found = checked(amplitudes, source, grid, partial(_in_balls, dual), runner)
    found.complain()
    return as_doubles(found.value, subject, f"use {_mps(grid)}, which holds the scale apart")


def _require_ice_rule(grid: Grid) -> None:
    if not grid.charges.ice_rule:
        raise InputError(
            "the model's weights break the ice rule, so this state lies in no particle-number "
            f"sector: use {_mps(grid)}, whose to_dense() is the vector in the whole space"
        )


def _mps(grid: Grid) -> str:
    return "bethe_mps" if mps_fits(grid.vertices) else "fewer rows and bethe_mps"


class _Amplitudes(Calculation):
    insisting = ""

    def from_sums(self, balls: Array) -> Array:
        """The midpoint of a ball about zero is noise, which may even be out of range."""
        return elementwise(lambda x: x.union(-x) if x.contains(0) else x, balls)


def _create(ends: tuple[int, int], runner: Runner, weights: Any, vector: Any) -> Any:
    rows = weights.shape[0]
    for row in range(rows):
        vector = apply_row(weights[row], vector, row, [ends])
        runner.report((row + 1) / rows)
    return vector[:, 0]


def _in_doubles(dual: bool, grid: Grid, runner: Runner) -> Scaled:
    _require_ice_rule(grid)
    weights, ends = as_creation(grid.vertices, dual)
    return in_any_range(partial(_create, ends, runner), weights, np.ones((1, 1)))


def _in_balls(dual: bool, grid: Grid, seconds: float, runner: Runner) -> Array:
    """An `Enclose`."""
    _require_ice_rule(grid)
    weights, ends = as_creation(grid.vertices, dual)
    bits = padded_bits(ctx.prec, grid.geometry)
    if _updates(weights) * _BALL_SECONDS * grid.numbers.slowness(grid.weights, bits) > seconds:
        raise TooLongError
    entry = grid.numbers.entry_bytes(grid.groups, bits)
    require_vector(weights, ends[1], 1 + math.ceil(4 * entry.fixed / BYTES_PER_AMPLITUDE))
    with working_precision(bits):
        start = np.ones((1, 1), dtype=object)
        return np.asarray(_create(ends, runner, weights[..., None], start))


def _updates(weights: Array) -> int:
    rows, sites, links, states = weights.shape[:4]
    return int(sites * links * sum(sector_size(sites, states, n + 1) for n in range(rows)))
