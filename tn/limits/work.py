"""Predicted costs: how they print, and the refusal of long work that no checkpoint resumes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tn.errors import TooLargeError
from tn.limits.memory import require_memory

MOST_SECONDS = 3600
# Beyond these digits one sinh takes seconds and ignores Ctrl-C, so only brief jobs are started.
VAST_DIGITS, MOST_VAST_SECONDS = 500_000, 60
_BITS_PER_DIGIT, _GUARD_BITS = math.log2(10), 64
_MANY_DIGITS = 1000
_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("s", 1), ("ms", 1e-3))


@dataclass(frozen=True)
class Work:
    """Seconds, at fixed rates measured on one 3 GHz core, and bytes. The parts of a job add up."""

    seconds: float = 0
    size: float = 0

    def __add__(self, other: Work) -> Work:
        return Work(self.seconds + other.seconds, self.size + other.size)

    def require(self, subject: str, advice: str, digits: int | None = None) -> None:
        """Refuse it if it takes too long or does not fit. ``digits`` are those asked for."""
        most, scope = MOST_SECONDS, ""
        if digits:
            subject, advice = f"{subject} to {digits:,} digits", f"{advice}, or a lower precision"
            if digits > VAST_DIGITS:
                most, scope = MOST_VAST_SECONDS, f" beyond {VAST_DIGITS:,} digits"
        if self.seconds > most:
            raise TooLargeError(
                f"{subject} would take about {format_seconds(self.seconds)}, and the limit{scope} "
                f"is {format_seconds(most)}: {advice}"
            )
        require_memory(int(self.size), None, subject, advice)


def bits_for(digits: int | None) -> int:
    """About the first working precision for so many digits, or for a double."""
    return _GUARD_BITS + math.ceil((digits or 17) * _BITS_PER_DIGIT)


def digits_for(bits: int) -> int | None:
    """The digits that a working precision stands for, to three figures. None if they are few."""
    digits = (bits - _GUARD_BITS) / _BITS_PER_DIGIT
    return int(float(f"{digits:.3g}")) if digits >= _MANY_DIGITS else None


def ball_products(count: float, bits: float) -> Work:
    """Multiplying complex balls."""
    return Work(count * (3e-7 + 1.2e-6 * (bits / 1000) ** 1.37))


def ball_functions(count: float, bits: float, rational: bool = False) -> Work:
    """The sinh, or the like, of complex balls. A ``rational`` function costs a product."""
    if rational:
        return ball_products(count, bits)
    return Work(count * (2e-6 + 1.2e-5 * (bits / 1000) ** 1.6))


def balls_held(count: float, bits: float) -> Work:
    return Work(size=count * (136 + bits / 4))


def format_count(count: int) -> str:
    """Counts outgrow floats, and ``str`` too."""
    if count < 10_000:
        return str(count)
    exponent = int(math.log10(count) + 0.0022)  # 9.95 and up would print as 10.0
    return f"{count / 10**exponent:.1f}e{exponent}"


def format_seconds(seconds: float) -> str:
    unit, length = next((pair for pair in _TIME_UNITS if seconds >= pair[1]), _TIME_UNITS[-1])
    number = seconds / length
    if number > 1e9:  # predictions are capped somewhere past this
        return f"> 1e9 {unit}"
    return f"{number:.0f} {unit}" if 10 <= number < 1e4 else f"{number:.2g} {unit}"
