"""Rungs of floating-point numbers that are longer than doubles, and carry no radius.

The difference from the rung below measures that rung's error. Scaled down by the extra bits, it
estimates this one's. Both rungs can round a weight alike, as 1 + 1e-40, and then agree. So the
lower one's own estimate, which comes from moving its weights, is scaled down too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from contractions.accuracy.doubles import SAFETY
from contractions.accuracy.rung import Accuracy, Answer, Goal, Rung, patience, stage_with
from contractions.job import Job
from contractions.running.runner import Runner
from tn.numbers import Array, Scaled, working_precision
from tn.numbers.systems.balls import BALLS
from tn.numbers.systems.system import NumberSystem

# The weights are computed with so many more bits, and then rounded.
_GUARD_BITS = 64


@dataclass(frozen=True)
class FloatsRung(Rung):
    """``numbers`` converts balls to numbers of so many ``bits``, and back by ``as_balls``."""

    numbers: NumberSystem
    bits: int

    def answers(self, job: Job, goal: Goal, below: Answer, runner: Runner) -> Iterator[Answer]:
        if goal.in_balls or not below.bits or below.error == math.inf:
            return
        sums = self._sums(job, runner)
        value = Answer.of_sums(job, sums, self.bits, Accuracy(0, False)).value
        gap = job.task.difference(below.value, value)
        error = (SAFETY * gap + below.error * (1 + gap)) * 2.0 ** (below.bits - self.bits)
        yield Answer.of_sums(job, sums, self.bits, Accuracy(error, False))

    def again(self, job: Job, found: Answer, runner: Runner) -> Scaled:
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
