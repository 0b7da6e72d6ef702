"""Rungs of floating-point numbers that are longer than doubles, and carry no radius.

The difference from the rung below measures that rung's error. Scaled down by the extra bits, it
estimates this one's. Both rungs can round a weight alike, as 1 + 1e-40, and then agree. So the
lower one's own estimate, which comes from moving its weights, is scaled down too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flint import ctx

from contractions.accuracy.balls import predicted_bits
from contractions.accuracy.doubles import SAFETY
from contractions.accuracy.rung import (
    FIRST_BITS,
    Accuracy,
    Answer,
    Goal,
    Rung,
    patience,
    stage_with,
)
from contractions.job import Job
from contractions.running.runner import Runner
from tn.lattice.net import Net
from tn.numbers import UNIT_ROUNDOFF, Scaled, elementwise, working_precision
from tn.numbers.scalars import once_each
from tn.numbers.systems.system import NumberSystem

# The weights are computed with so many more bits, and then rounded.
_GUARD_BITS = 64
_CONTRADICTION = 16
# The two rungs may take different routes, and one was seen to lose 75 times as much as another.
_ROUTE_BITS = 7
# An estimate above this says only that every bit was lost. So many more are then allowed for.
_ALL_LOST, _MARGIN = 8, 16
# Floats need about this share of the bits that balls would, whose radii overstate a loss.
_SHARE_OF_BALLS = 0.75
# A route that is quicker than this in doubles is not worth planning for again, unless it is
# quick only by virtue of BLAS, with more multiply-adds than balls do in half a second.
_QUICK_SECONDS, _FEW_FLOPS = 2e-3, 10**6
# A route that gives doubles has rounded the entries, their common factor, and the products.
_ROUNDED_EARLY = 8 * UNIT_ROUNDOFF


@dataclass(frozen=True)
class FloatsRung(Rung):
    """``numbers`` converts balls to numbers of so many ``bits``, and back by ``as_balls``.

    If it ``needs_compiled_code``, it leaves to balls whatever would run in Python's objects, since
    those take no longer there and give a bound.
    """

    numbers: NumberSystem
    bits: int
    needs_compiled_code: bool = False

    def answers(self, job: Job, goal: Goal, below: Answer, runner: Runner) -> Iterator[Answer]:
        if goal.in_balls or not below.bits or below.error == math.inf:
            return
        if self.needs_compiled_code and not self._is_worthwhile(job, runner):
            return
        if self.bits < _bits_needed(job, below, goal):
            return
        if (found := self._attempt(job, runner)) is not None:
            gap = job.task.difference(below.value, found.value)
            gained = self.bits - below.bits - _ROUTE_BITS
            error = (SAFETY * gap + below.error * (1 + gap)) * 2.0**-gained
            # If the rung below is further off than it said, one of the two is not to be trusted.
            if below.has_digits and gap > _CONTRADICTION * below.error:
                error = math.inf
            yield found._replace(accuracy=Accuracy(error + found.error, False))

    def again(self, job: Job, found: Answer, runner: Runner) -> Scaled | None:
        moved = self._attempt(job, runner)
        return None if moved is None else moved.value

    def _is_worthwhile(self, job: Job, runner: Runner) -> bool:
        """A checkpoint that has begun in balls goes on in them."""
        cost = job.route.cost
        is_long = job.route.in_kernel or cost.seconds > _QUICK_SECONDS or cost.flops > _FEW_FLOPS
        return is_long and not stage_with(FIRST_BITS, runner).was_begun()

    def _attempt(self, job: Job, runner: Runner) -> Answer | None:
        """Its error is only that of rounding it to doubles, which a route may have done itself."""
        with working_precision(self.bits + _GUARD_BITS):
            is_direct = self.numbers.limbs and job.route.lengthens_doubles
            if exact := job.source.exact_doubles(job.grid) if is_direct else None:
                # Making a ball of each entry would take far longer than the contraction.
                job, (doubles, factor) = job.keeping_method(), exact
                grid = doubles.with_arrays(doubles.arrays, self.numbers)
            else:
                balls, _ = job.source.in_balls().prepared()
                grid, factor = balls.map(self.numbers.convert, self.numbers), None
            if self.needs_compiled_code and not job.route_with(grid, ctx.prec).is_compiled:
                return None
            if not exact and not _are_known_to(self.bits, balls):
                return None
            stage = stage_with(self.bits, runner, self.numbers.name)
            found = job.with_more_digits(grid, patience(job), stage)
            if exact:
                found = elementwise(lambda x: x * factor, found)
            if isinstance(found, Scaled) and found.mantissa.dtype != object:
                value, accuracy = job.task.from_doubles(found), Accuracy(_ROUNDED_EARLY, False)
                return Answer(value, accuracy, job.route.method, bits=self.bits)
            sums = job.task.sums(self.numbers.as_balls(found))
        return Answer.of_sums(job, sums, self.bits, Accuracy(0, False))


def _bits_needed(job: Job, below: Answer, goal: Goal) -> float:
    """A guess, which only saves attempts that would fail."""
    needed = below.bits + _ROUTE_BITS + math.log2(max(below.error, goal.error) / goal.error)
    if below.error < _ALL_LOST:
        return needed
    return max(needed + _MARGIN, _SHARE_OF_BALLS * predicted_bits(job))


def _are_known_to(bits: int, balls: Net) -> bool:
    """Whether the midpoints will do. A parameter may be a wide ball, or a weight may cancel."""

    def is_known(ball: Any) -> bool:
        return bool(ball.rel_accuracy_bits() >= bits)

    return all(once_each(is_known, array, bool).all() for array in balls.arrays)
