"""The error of a value in doubles, from the cheapest evidence that is good enough.

=========================  ========  ======================================================
Evidence                   Gives     Costs
=========================  ========  ======================================================
the phases of the weights  a bound   nothing
a run in single precision  estimate  half a run; for complex weights in the kernel
a run on absolute weights  a bound   a run in real numbers
two perturbed runs         estimate  two runs
=========================  ========  ======================================================
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from contractions.running.runner import Runner
from contractions.sources.rounded import RoundedWeights
from tn.lattice.net import Net
from tn.lattice.phases import cancellation_bound
from tn.numbers import UNIT_ROUNDOFF, Array, Scaled, relative_difference, relative_width
from tn.numbers.result import CHECKED_ERROR
from tn.numbers.scaled import OutOfRangeError
from tn.numbers.systems.singles import SINGLES

# An estimate is this many times the scatter that was seen. Two samples of rounding both fall 640
# times short of a third about once in a million.
_SAFETY = 64
_SINGLE_GAIN = 2.0**29
PERTURBED_RUNS = 2
# A quicker run is repeated on the absolute weights sooner than a gauge is sought, and is not worth
# compiling single precision for.
_SECONDS_WORTH_SAVING = 5e-3
_SINGLE_RUN_COST = 0.55


class Accuracy(NamedTuple):
    """A relative error, and whether it is a bound."""

    error: float
    rigorous: bool


UNKNOWN = Accuracy(math.inf, False)


@dataclass(frozen=True)
class Calculation:
    """Something that is computed from a grid in doubles.

    A subclass can give a function of lattice sums, and measure its error in another way.

    Attributes
    ----------
    run
        Gives a `Scaled`. It is pickled for workers.
    seconds, roundings
        As of a `Route`.
    in_kernel
        Whether ``run`` computes in the ring of the grid's numbers.
    is_sum
        Whether each entry is a sum of products of weights, which their absolute values bound.
    first_bits
        If doubles can tell it nothing: the bits with which it starts in balls.
    """

    run: Callable[[Net, Runner], Scaled]
    seconds: float
    roundings: float
    in_kernel: bool = False
    is_sum: bool = True
    first_bits: int = 0
    # What a user can do about digits that would take too long.
    insisting: ClassVar[str] = ": pass precision=20 to insist"

    def from_sums(self, balls: Array) -> Array:
        """Its entries in balls, from the lattice sums that an `Enclose` gave."""
        return balls

    def width(self, balls: Array) -> float:
        """The relative error that those sums leave in it."""
        return relative_width(balls)

    def difference(self, other: Scaled, value: Scaled) -> float:
        """The relative error of ``other``, if ``value`` is right."""
        return relative_difference(other, value, to_second=True)

    def check_cost(self, grid: Net) -> float:
        """In runs: that of the first evidence that `accuracy` is likely to accept."""
        if self.first_bits or self._free_bound(grid) is not None:
            return 0
        if self._has_singles(grid):
            return _SINGLE_RUN_COST
        return 1 + PERTURBED_RUNS * (self.seconds > _SECONDS_WORTH_SAVING)

    def accuracy(self, value: Scaled, weights: RoundedWeights, runner: Runner) -> Accuracy:
        """The first that is small enough, or else the best. An array's is of its largest entry."""
        best = UNKNOWN
        if weights.total < 1 and not self.first_bits:
            for error, rigorous in self._evidence(value, weights, runner):
                if error < best.error:
                    best = Accuracy(error, rigorous and not weights.in_doubles_only)
                if error <= CHECKED_ERROR:
                    break
        return best

    def _evidence(
        self, value: Scaled, weights: RoundedWeights, runner: Runner
    ) -> Iterator[tuple[float, bool]]:
        grid, vanishes = weights.grid, not value.mantissa.any()
        drift = self.roundings * UNIT_ROUNDOFF + weights.total
        estimate = partial(estimated, weights.total, grid.geometry.vertices)
        cancellation = self._free_bound(grid)
        if cancellation is not None:
            yield 0.0 if vanishes else bound(drift, cancellation), True
        if self._has_singles(grid) and not vanishes:
            moved, part = _perturbed_run(weights, 0, _SINGLE_GAIN, "singles", runner)
            with suppress(OutOfRangeError):
                gap = self._gap(value, replace(moved, numbers=SINGLES), part)
                yield math.inf if gap > 0.01 else estimate(gap / _SINGLE_GAIN), False
        if cancellation is None and self.is_sum and (vanishes or not self._has_singles(grid)):
            terms = self.run(grid.map(np.abs), runner.part("absolute", 0, 1))
            if not terms.mantissa.any():
                yield 0.0, True
            yield bound(drift, _largest_ratio(terms, value)), True
        scatter = 0.0
        for seed in range(PERTURBED_RUNS):
            moved, part = _perturbed_run(weights, seed, 1, f"perturbed {seed}", runner)
            scatter = max(scatter, self._gap(value, moved, part))
            if vanishes or estimate(scatter) > 1:
                return
        yield estimate(scatter), False

    def _gap(self, value: Scaled, grid: Net, runner: Runner) -> float:
        return self.difference(self.run(grid, runner), value)

    def _free_bound(self, grid: Net) -> float | None:
        return cancellation_bound(grid, try_gauge=self.seconds > _SECONDS_WORTH_SAVING)

    def _has_singles(self, grid: Net) -> bool:
        worthwhile = self.in_kernel and self.seconds > _SECONDS_WORTH_SAVING
        return worthwhile and grid.weights.dtype.kind == "c"


def _perturbed_run(
    weights: RoundedWeights, seed: int, gain: float, name: str, runner: Runner
) -> tuple[Net, Runner]:
    """Its net and its part. Older checkpoints hold runs in which no two entries moved alike."""
    if (older := runner.part(name, 0, 1)).was_begun():
        return weights.perturbed(seed, gain, alike=False), older
    return weights.perturbed(seed, gain), runner.part(f"alike {name}", 0, 1)


def bound(drift: float, cancellation: float) -> float:
    """The relative error of a sum, given that of log(term) and the computed Σ|terms| / |sum|."""
    if not drift < 0.01:
        return math.inf
    error = 1.02 * drift * cancellation
    return error / (1 - error) if error < 0.5 else math.inf


def estimated(weight_error: float, vertices: int, scatter: float) -> float:
    """The last two terms keep a scatter that is small by chance from giving a tiny error."""
    return _SAFETY * scatter + weight_error / 4 + vertices * UNIT_ROUNDOFF


def _largest_ratio(first: Scaled, second: Scaled) -> float:
    """max |first| / max |second|."""
    gap = first.log().real.max() - second.log().real.max() if second.mantissa.any() else math.inf
    return math.exp(gap) if gap < 700 else math.inf
