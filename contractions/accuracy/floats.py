"""Rungs of floating-point numbers that are longer than doubles, and carry no radius.

The difference from the rung below measures that rung's error. Scaled down by the extra bits, it
estimates this one's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from contractions.accuracy.doubles import SAFETY
from contractions.accuracy.rung import Accuracy, Finding, Goal, Rung, patience, stage_with
from contractions.job import Job
from contractions.running.runner import Runner
from tn.numbers import Array, Scaled, working_precision
from tn.numbers.systems.balls import BALLS
from tn.numbers.systems.system import NumberSystem

# The weights are computed with so many more bits, and then rounded.
_GUARD_BITS = 64


@dataclass(frozen=True)
class Floats(Rung):
    """``numbers`` converts balls to numbers of so many ``bits``, and back by ``as_balls``."""

    numbers: NumberSystem
    bits: int

    def findings(self, job: Job, goal: Goal, below: Finding, runner: Runner) -> Iterator[Finding]:
        if goal.in_balls or not below.bits or not below.value.mantissa.any():
            return
        sums = self._sums(job, runner)
        value = Finding.of_sums(job, sums, self.bits, Accuracy(0, False)).value
        error = SAFETY * job.task.difference(below.value, value) * 2.0 ** (below.bits - self.bits)
        yield Finding.of_sums(job, sums, self.bits, Accuracy(error, False))

    def again(self, job: Job, found: Finding, runner: Runner) -> Scaled:
        return Scaled.nearest(BALLS.convert(job.task.from_sums(self._sums(job, runner))))

    def _sums(self, job: Job, runner: Runner) -> Array:
        with working_precision(self.bits + _GUARD_BITS):
            balls, _ = job.source.in_balls().prepared()
            grid = balls.map(self.numbers.convert, self.numbers)
        with working_precision(self.bits):
            stage = stage_with(self.bits, runner, self.numbers.name)
            found = job.with_more_digits(grid, patience(job), stage)
        with working_precision(self.bits + _GUARD_BITS):
            return job.task.sums(self.numbers.as_balls(found))
