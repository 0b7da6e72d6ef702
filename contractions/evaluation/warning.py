"""Telling the user of a result that has not converged."""

from __future__ import annotations

from collections.abc import Iterable

from tn.errors import ConvergenceWarning
from tn.numbers.result import Result
from tn.tracebacks import warn

# A result with a larger estimate comes with a warning.
CONVERGED = 1e-6


def warn_if_unconverged(results: Iterable[Result]) -> None:
    """Warn once, of the worst approximate result."""
    errors = ((result.error or 0.0, result.method) for result in results if result.approximate)
    worst, method = max(errors, default=(0.0, ""))
    if worst <= CONVERGED:
        return
    advice = (
        "raise max_bond"
        if worst < 1
        else "no digit can be trusted. Raise max_bond or, if the sum may vanish or cancel, use an "
        "exact method"
    )
    warn(
        f'method="{method}" has not converged to {CONVERGED:.0e}, for its relative error is '
        f"estimated at {worst:.1e}: {advice}",
        ConvergenceWarning,
    )
