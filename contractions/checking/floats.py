"""How far a value depends on the rounding of floats that a user's function holds or computes.

The value is that of the floats as they are given. It is computed again, in balls, with their last
bits moved at random.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from contractions.checking.digits import Enclose, enclose_to
from contractions.checking.doubles import Calculation
from contractions.engines.seam import UnsuitedError
from contractions.running.runner import Runner
from contractions.sources.source import Source
from tn.numbers import UNIT_ROUNDOFF, Scaled
from tn.numbers.result import CHECKED_ERROR
from tn.numbers.systems.balls import BALLS
from tn.weights.enclosing import FloatOrigins

# The effects of several floats can cancel by chance. So the change that is seen is multiplied by
# the first of these, and a second move is tried unless that is far below the limit.
_SAFETY, _FAR_BELOW = 8, 100


class Doubt(NamedTuple):
    """The relative change that the rounding of some floats can make, and what the user is told."""

    effect: float
    message: str


def doubt_about(floats: FloatOrigins, effect: float) -> Doubt:
    size = f"by about {effect:.0e} of itself" if effect < 1 else "entirely"
    message = (
        f"the rounding of {floats.cause} can change the result {size}. It is computed from these "
        f"floats as they are. To avoid that, {floats.remedy}"
    )
    return Doubt(effect / (1 - effect) if effect < 1 else math.inf, message)


def effect_of_floats(
    source: Source,
    value: Scaled,
    calculation: Calculation,
    vertices: int,
    enclose: Enclose,
    runner: Runner,
    first_bits: int = 0,
) -> float:
    """An estimate, which is infinite if it cannot be had. ``first_bits`` are those of the value."""
    if source.floats.culprit and not value.mantissa.any():
        return math.inf  # any of the zeros among the weights may have underflowed
    effect = 0.0
    for seed in range(min(source.floats.count, 2)):
        try:
            found = enclose_to(
                CHECKED_ERROR / 2,
                source.with_floats_moved(seed).in_balls,
                vertices,
                enclose,
                calculation.seconds,
                runner.stage(f"floats {seed}", "moving the floats' last bits"),
                calculation.width,
                first_bits or calculation.first_bits,
            )
        except UnsuitedError:  # the moved weights are no longer free fermions
            return math.inf
        if found.balls is None or calculation.width(found.balls) > CHECKED_ERROR:
            return math.inf
        moved = Scaled.nearest(BALLS.convert(calculation.from_sums(found.balls)))
        if moved.mantissa.size != value.mantissa.size:  # probabilities, if the moved Z is 0
            return math.inf
        effect = max(effect, _SAFETY * (calculation.difference(moved, value) + UNIT_ROUNDOFF))
        if not CHECKED_ERROR / _FAR_BELOW < effect < 1:
            break
    return effect
