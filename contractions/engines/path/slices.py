"""Running a program on a grid: once, or once for each state of the sliced edges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from operator import add
from typing import Any

import numpy as np

from contractions.engines.path.doubles import Range, run_doubles, weight_range
from contractions.engines.path.live_slices import LiveSlices
from contractions.engines.path.loop import Loop
from contractions.engines.path.program import Program
from contractions.running.runner import Runner
from tn.lattice.net import Net
from tn.lattice.wiring import Ends, Legs
from tn.numbers import Array, Scaled


def run_program(
    program: Program, sliced: Legs, grid: Net, runner: Runner, may_widen: bool
) -> Scaled | Array:
    """Raises `OutOfRangeError` if doubles need an exponent per entry, unless they ``may_widen``."""
    bounds = weight_range(grid) if grid.numbers.in_doubles else None
    if not sliced:
        return _run(program, grid.tensors(), bounds, runner, may_widen)
    graph = grid.geometry.wiring()
    live = LiveSlices.of(grid, graph, sliced)
    task = _Slice(program, grid, [graph.ends[edge] for edge in sliced], live, bounds, may_widen)
    zeros = grid.numbers.zeros(program.result.shape, grid.weights)
    total: Scaled | Array = runner.fold(
        task, range(live.count), live.count, add if bounds else _add_objects, zeros
    )
    return total


def _run(
    program: Program, inputs: list[Array], bounds: Range | None, runner: Runner, may_widen: bool
) -> Scaled | Array:
    if bounds is None:
        return program.result.apply(Loop(program, runner).run(inputs))
    return run_doubles(program, inputs, bounds, runner, may_widen)


def _add_objects(total: Array, value: Array) -> Array:
    """Without ``out``, the sum of two arrays of shape () would not be an array."""
    return np.add(total, value, out=np.empty_like(total))


@dataclass(frozen=True, eq=False)
class _Slice:
    """The task that contracts the slice of a given rank. A runner sends quick ones in parcels."""

    program: Program
    grid: Net
    ends: list[Ends]
    live: LiveSlices
    bounds: Range | None
    may_widen: bool

    @cached_property
    def _whole(self) -> list[Array]:
        return self.grid.tensors()

    def __call__(self, rank: int, runner: Runner) -> Any:
        runner.report(0)  # which is where a worker learns that the run was given up
        inputs = self._whole.copy()
        for ends, state in zip(self.ends, self.live.states(rank), strict=True):
            for tensor, axis in ends:
                inputs[tensor] = inputs[tensor][(slice(None),) * axis + (slice(state, state + 1),)]
        return _run(self.program, inputs, self.bounds, runner, self.may_widen)
