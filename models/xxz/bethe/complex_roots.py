"""Finding and refining roots of the homogeneous chain that leave the line of real rapidities.

With every column at γ/2, the Bethe equations are G_i = log κ modulo 2πi, where::

    G_i = M log([v_i + γ/2] / [v_i - γ/2]) - Σ_{j≠i} log([v_i - v_j + γ] / [v_i - v_j - γ])
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import acb, arb

from models.algebra.arithmetic import largest_modulus, midpoints
from models.bethe import refine_roots
from models.bethe.enclose import proof_work
from models.xxz.bethe.chain import BITS, Chain, consecutive
from models.xxz.bethe.real_roots import MomentumEquations, convergence_error
from tn.errors import BetheError
from tn.numbers import Array, Number, convert, working_precision

_POLISH_STEPS = 60
_ACCURATE_BITS = 64
# Within this twist of infinite roots, G hardly depends on where they are.
NEAR_ESCAPE = 1e-5
_CONVERGED = 1e-7
_PATH_STEPS, _SETTLE_STEPS = 4000, 200
# The move of a root that a step along the path aims at, and the correction that it may need.
_STRIDE, _CORRECTION = 0.15, 0.02


def require_proof(chain: Chain, n: int) -> None:
    """Refuse before the search if the proof in `prove_or_round` would take too long."""
    if chain.digits:
        work = proof_work(n, chain.sites, chain.digits, chain.model.rational)
        subject = f"a state with complex roots on {chain.sites:,} sites"
        work.require(subject, "use fewer sites", chain.digits)


def jacobian(chain: Chain, v: Array) -> Array:
    """The derivatives of G, in doubles."""
    bracket = chain.model.bracket
    with working_precision(BITS):  # a rounded γ would lose these near Δ = -1
        half, single, double = (complex(bracket(k * chain.gamma() / 2)) for k in (1, 2, 4))
    squares = bracket(v[:, None] - v) ** 2
    np.fill_diagonal(squares, 1 + abs(single) ** 2 * 2)  # any value off the pole
    kernel = double / (squares - single**2)
    np.fill_diagonal(kernel, 0)
    own = chain.sites * single / (bracket(v) ** 2 - half**2)
    return np.asarray(np.diag(kernel.sum(axis=1) - own) - kernel)


def correction(chain: Chain, inverse: Array, v: Array) -> Array:
    """The Newton step in balls: ``inverse``, a matrix of doubles, times G."""
    ratios = chain.ratios(chain.narrowed(chain.gamma()), v, chain.mirrored)
    miss = np.array([x.log().mid() for x in ratios])
    # Scaled, because the mismatch may lie below the range of a double.
    size = largest_modulus(miss) or arb(1)
    return np.asarray(convert(inverse @ (miss / size).astype(complex), "ball") * size)


def accuracy(chain: Chain) -> Any:
    """How close the roots must be for the energy to be right as a double."""
    return min(1, abs(chain.gamma()).mid()) * arb(2) ** -(_ACCURATE_BITS + chain.cancelled_bits)


def polish(chain: Chain, v: Array) -> Array:
    """Correct approximate roots by their mismatch in balls."""
    v = midpoints(v)
    inverse = np.linalg.inv(jacobian(chain, v.astype(complex)))
    for _ in range(_POLISH_STEPS):
        step = correction(chain, inverse, v)
        v = midpoints(v - step)
        if largest_modulus(step) < accuracy(chain):
            return v
    raise convergence_error(chain.sites)


def prove_or_round(chain: Chain, v: Array) -> tuple[list[Any], Number]:
    """The roots and the energy: rounded, or proved if digits are asked for."""

    def enclose() -> Array:
        roots = refine_roots(chain.model, midpoints(v * chain.unit()), chain.w, chain.twist)
        return np.asarray(np.array(roots) / chain.unit())

    if chain.digits:
        try:
            return chain.roots_and_energy(enclose)
        except BetheError as error:
            raise BetheError(
                f"the complex roots of {chain.model!r} on {chain.sites:,} sites could not be "
                "proved, as when gamma is a wide ball, or is within about 1e-25 of a value at "
                "which some are infinite: give gamma exactly, or leave out precision"
            ) from error
    noise = (min(1, abs(chain.gamma()).mid()) * abs(chain.unit())).mid() / 2**_ACCURATE_BITS
    pairs = ((x.real, x.imag) for x in v * chain.unit())
    parts = ((0.0 if abs(part) < noise else float(part) for part in pair) for pair in pairs)
    return [complex(*pair) for pair in parts], float(chain.energy(v))


def escape_twist(chain: Chain, far: int) -> Any:
    """The twist at which ``far`` roots are infinite."""
    return (2 * far + 1) * chain.gamma() + acb(0, 2 * far * arb.pi())


class OddChain:
    """The (M - 1)/2 roots of an odd chain's ground state for Δ < -1/2, where some are complex.

    The numbers that are centred on 0 have the wrong parity, so their real roots solve the equations
    with a twist, G = -iπ. They are followed to G = 0. For each odd k = 2m + 1, m roots pass through
    +∞ together at the twist G = kγ + iπ(k - 1), so the path avoids it through complex twists. At
    Δ = -cos(π/k) that twist is 0. ``far`` is the number of roots that are next to become infinite.
    """

    def __init__(self, chain: Chain, far: int) -> None:
        self.chain, self.far = chain, far
        with working_precision(BITS):
            self.gamma = complex(chain.gamma())
        self.height = (1 - abs(self.gamma) / np.pi) / 4

    def roots(self) -> Array:
        """The roots as balls of radius 0, accurate to more digits than a double has."""
        n = self.chain.sites // 2
        p = MomentumEquations(self.chain.sites, self.chain.tau, consecutive(n)).solve()
        v = np.arctanh(math.tan(abs(self.gamma) / 2) * np.tan(p / 2)).astype(complex)
        escape = self.chain.narrowed(escape_twist(self.chain, self.far))
        if abs(escape) > NEAR_ESCAPE:
            return polish(self.chain, convert(self._untwist(v, 0.0), "ball"))
        v = self._untwist(v, 2 * NEAR_ESCAPE)
        far = np.zeros(n)
        far[np.argsort(v.real)[-self.far :]] = 1
        shift = complex(((self._twist(2 * NEAR_ESCAPE) - escape) / -escape).log()) / 2
        return self._settle(self._push(v, far, shift), far, escape)

    def _twist(self, t: float) -> complex:
        return 2j * np.pi * (-t / 2 + 1j * self.height * min(1.0, 8 * t, 8 * (1 - t)))

    def _untwist(self, v: Array, end: float) -> Array:
        """Follow the roots from t = 1 to t = ``end``."""
        t, step = 1.0, 0.05
        tangent = np.linalg.solve(jacobian(self.chain, v), np.ones(len(v)))
        for _ in range(_PATH_STEPS):
            step = min(2 * step, _STRIDE / (np.pi * np.abs(tangent).max()))
            target = max(t - step, end)
            trial = v + tangent * (self._twist(target) - self._twist(t))
            sides = np.stack([self._miss(trial, self._twist(target)), np.ones(len(v))], axis=1)
            move, slope = np.linalg.solve(jacobian(self.chain, trial), sides).T
            error = np.abs(move).max()
            if not error < _CORRECTION or np.abs(sides[:, 0]).max() > 1:
                step /= 4
                continue
            v, t, tangent = trial - move, target, slope
            if t == end and error < _CONVERGED:
                return np.asarray(v)
        raise convergence_error(self.chain.sites)

    def _push(self, v: Array, far: Array, shift: complex) -> Array:
        """Add ``shift`` to the sum s of the far roots, and leave the twist free.

        Its distance from the escape twist goes as exp(-2s).
        """
        goal = far @ v + shift
        for _ in range(_PATH_STEPS):
            inverse = self._bordered_inverse(v, far)
            move, tangent = inverse[:-1, :-1] @ self._miss(v, 0), inverse[:-1, -1]
            v, error = v - move, np.abs(move).max()
            if error < _CORRECTION:
                ahead = tangent * (goal - far @ v)
                length = np.abs(ahead).max()
                if max(error, length) < _CONVERGED:
                    return np.asarray(v)
                v = v + ahead * _STRIDE / max(length, _STRIDE)
        raise convergence_error(self.chain.sites)

    def _settle(self, start: Array, far: Array, escape: Any) -> Array:
        """Find in balls the twist that s needs, and move s to where that is 0."""
        v, inverse = convert(start, "ball"), self._bordered_inverse(start, far)
        tangent, wanted = convert(inverse[:-1, -1], "ball"), accuracy(self.chain)
        gap = abs(escape).mid()
        # The twist is known to the error of v, and is needed relative to the gap.
        needed = gap / 2**20
        for _ in range(_SETTLE_STEPS):
            step = correction(self.chain, inverse[:, :-1], v)
            v = midpoints(v - step[:-1])
            if largest_modulus(step[:-1]) < needed:
                shift = (1 + step[-1] / escape).log() / 2
                v = midpoints(v + tangent * shift)
                if abs(shift) < wanted and largest_modulus(step[:-1]) < wanted * gap:
                    return v
                needed = gap * max(wanted, abs(shift).mid() / 2**20) / 2
        raise convergence_error(self.chain.sites)

    def _bordered_inverse(self, v: Array, far: Array) -> Array:
        """The inverse Jacobian of (G - twist, s) by (v, twist), which stays well conditioned."""
        top = np.hstack([jacobian(self.chain, v), -np.ones((len(v), 1))])
        return np.linalg.inv(np.vstack([top, [*far, 0]]))

    def _miss(self, v: Array, twist: complex) -> Array:
        """G minus the twist, modulo 2πi."""
        scattered = np.sinh(v[:, None] - v + self.gamma)
        own = np.log(np.sinh(v + self.gamma / 2) / np.sinh(v - self.gamma / 2))
        pairs = np.log(-(-scattered / scattered.T).prod(axis=1))
        return np.asarray(np.log(np.exp(self.chain.sites * own - pairs - twist)))
