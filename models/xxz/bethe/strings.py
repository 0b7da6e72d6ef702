"""Newton's method in doubles from rough XXZ or XXX roots, in a form that is regular at strings.

Equation i says that L_i = 0 modulo 2πi, where P_ij = [x_i - x_j + γ] and::

    L_i = log((-1)^(n-1) / κ  ∏_k [x_i - w_k + γ] / [x_i - w_k]  ∏_{j≠i} P_ji / P_ij)

If x_j follows x_i in a string, P_ij is tiny, and its logarithm is of no use in doubles. So it is
left out of every L. The sum S_i of these L, over the string's members up to i, then gives
P_ij = exp S_i. For the last member S_i = 0, which is the equation of the string's centre.
"""

from __future__ import annotations

import numpy as np

from models.bethe.family import Equations
from models.bethe.roots import twist_logarithm
from tn.numbers import Array

# In units of the scale: how nearly two roots differ by γ if they are neighbours in a string. Each
# is tried, since a loose string may be better solved as separate roots.
_STRING_GAPS = (0.5, 0.2, 0.05, 0.0)
# In units of each root's own length: the longest step, and one that ends the iteration.
_LONGEST_STEP, _CONVERGED = 0.1, 1e-12
_STEPS = 60


def solutions_near(equations: Equations, gamma: complex, w: Array, guess: Array) -> list[Array]:
    """Where the iteration ends, for each way of reading the guess as strings."""
    gaps = np.abs(equations.reduce(guess[:, None] - guess + gamma))
    np.fill_diagonal(gaps, np.inf)
    readings = dict.fromkeys(_strings(gaps, gap * equations.scale) for gap in _STRING_GAPS)
    with np.errstate(all="ignore"):  # an iteration that meets a pole is dropped
        ends = [_iterate(equations, gamma, w, guess, strings) for strings in readings]
    return [x for x in ends if x is not None]


def _strings(gaps: Array, widest: float) -> tuple[tuple[int, ...], ...]:
    """Join the roots into strings, the tightest pairs first. A root alone is a string of one."""
    strings: list[tuple[int, ...]] = [(i,) for i in range(len(gaps))]
    for i, j in sorted(np.argwhere(gaps < widest).tolist(), key=lambda pair: gaps[*pair]):
        lower = next((string for string in strings if string[-1] == i), None)
        upper = next((string for string in strings if string[0] == j), None)
        if lower and upper and lower != upper:
            strings = [*(s for s in strings if s not in (lower, upper)), lower + upper]
    return tuple(strings)


def _iterate(
    equations: Equations, gamma: complex, w: Array, x: Array, strings: tuple[tuple[int, ...], ...]
) -> Array | None:
    n, bracket, slope = len(x), equations.bracket, equations.slope
    i, j = ([k for string in strings for k in string[part]] for part in np.s_[:-1, 1:])
    kept, partial_sums = ~np.identity(n, dtype=bool), np.zeros((n, n))
    kept[i, j] = False
    for string in strings:
        partial_sums[np.ix_(string, string)] = np.tri(len(string))
    constant = 1j * np.pi * (n - 1) - twist_logarithm(equations.twist)
    for _ in range(_STEPS):
        d, pairs = x[:, None] - w, x[:, None] - x + gamma
        logs = np.where(kept, np.log(bracket(pairs)), 0)
        rates = np.where(kept, slope(pairs) / bracket(pairs), 0)
        vacuum = np.log(bracket(d + gamma) / bracket(d)).sum(axis=1)
        vacuum_rate = (slope(d + gamma) / bracket(d + gamma) - slope(d) / bracket(d)).sum(axis=1)
        rates = rates + rates.T
        sums = partial_sums @ (constant + vacuum + logs.sum(axis=0) - logs.sum(axis=1))
        jacobian = partial_sums @ (rates + np.diag(vacuum_rate - rates.sum(axis=1)))

        mismatch = sums - 2j * np.pi * np.round(sums.imag / (2 * np.pi))
        mismatch[i] = np.exp(sums[i]) - bracket(pairs[i, j])
        jacobian[i] *= np.exp(sums[i])[:, None]
        jacobian[i, i] -= slope(pairs[i, j])
        jacobian[i, j] += slope(pairs[i, j])
        try:
            step = np.linalg.solve(jacobian, mismatch)
        except np.linalg.LinAlgError:
            return None
        lengths = np.maximum(equations.scale, np.abs(equations.reduce(d)).min(axis=1))
        size = (np.abs(step) / lengths).max()
        if not np.isfinite(size):
            return None
        x = x - step * _LONGEST_STEP / max(size, _LONGEST_STEP)
        if size < _CONVERGED:
            return x
    return None
