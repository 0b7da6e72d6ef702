"""Real rapidities from their quantum numbers: solved in doubles, and then proved in balls.

The unknowns are the magnons' momenta p, where exp(ip) = -[v + γ/2] / [v - γ/2]. With s = sin(p/2)
and c = cos(p/2), the Bethe equations are for every Δ::

    F_i = M p_i - Σ_j Θ_ij - 2π I_i - φ = 0

    Θ_ij = 2 arg(D_ij + i N_ij),    N_ij = κ (s_i c_j - c_i s_j),    κ = Δ / (1 + Δ)
                                    D_ij = c_i c_j - τ s_i s_j,      τ = (1 - Δ) / (1 + Δ)

The twist is exp(iφ). An infinite rapidity is a regular point here. The p increase with the I, over
less than 2π, so no N_ij vanishes and no Θ_ij meets its cut.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat, ctx

from models.algebra.arithmetic import largest_modulus, midpoints
from models.xxz.bethe.chain import BITS, Chain
from tn.display.progress import still_working
from tn.errors import BetheError
from tn.limits.work import Work, ball_functions, ball_products, balls_held, bits_for
from tn.numbers import Array, elementwise, to_fmpq, working_precision

_NEWTON_STEPS, _HALVINGS = 200, 40
_CONVERGED = 1e-10
# Twice the unit roundoff, which also covers the rounding of the bounds themselves.
_EPSILON = 2.0**-52
_BOX_BITS = 128
# The bits of the working precision that the roots may lack.
_SPARE_BITS = 50
# A step with Y gains about 40 bits. With more than this to go, Newton's method is quicker.
_CHORD_BITS = 300
_REFINING_STEPS = 100
_PAIR_SECONDS, _SOLVE_SECONDS = 1e-5, 5e-10

_atan2 = np.frompyfunc(arb.atan2, 2, 1)


def convergence_error(sites: int) -> BetheError:
    """The error for an iteration that did not converge."""
    return BetheError(
        f"the Bethe roots on {sites:,} sites did not converge: try slightly different parameters, "
        "and give them exactly if they are balls"
    )


class MomentumEquations:
    """F in doubles, for increasing quantum numbers. A wrong parity amounts to a twist.

    ``tau`` gives τ at the working precision, and ``shift`` is φ/2π.
    """

    def __init__(
        self, sites: int, tau: Callable[[], Any], numbers: Sequence[Fraction], shift: float = 0.0
    ) -> None:
        self.sites, n = sites, len(numbers)
        with working_precision(BITS):
            self.kappa, self.tau = float((1 - tau()) / 2), float(tau())
        # The momentum of an infinite rapidity.
        self.edge = 2 * math.atan2(1, math.sqrt(max(0, self.tau)))
        self.numbers = np.array([*map(float, numbers)]) + shift
        # For Δ < 0, Θ is nearly a step, and the steps add up to the ground state's numbers.
        # Both are dropped, or their rounding would drown the rest near Δ = -1.
        steps = (Fraction(2 * j - n + 1, 2) * (self.kappa < 0) for j in range(n))
        self.targets = np.array([float(x - y) for x, y in zip(numbers, steps, strict=True)]) + shift

    def solve(self) -> Array:
        """Damped Newton steps, from evenly spaced momenta."""
        n = len(self.numbers)
        widest = (self.sites - 2 * n + 2) * self.edge + (n - 1) * np.pi  # 2πI at the edge
        p = 2 * np.pi * self.numbers * min(1 / self.sites, self.edge / widest)
        # Near Δ = 1 a root with the number of the edge stays there, and the rest hardly feel it.
        p[np.isclose(2 * np.pi * self.numbers, widest, rtol=1e-9, atol=0)] = self.edge
        miss = self.mismatch(p)
        for _ in range(_NEWTON_STEPS):
            step = np.linalg.solve(self.jacobian(p), miss)
            if np.abs(step).max() < _CONVERGED * self.edge:
                return np.asarray(p - step)
            for halvings in range(_HALVINGS):
                trial = p - step / 2**halvings
                if self._is_ordered(trial):
                    trial_miss = self.mismatch(trial)
                    if np.linalg.norm(trial_miss) < np.linalg.norm(miss):
                        p, miss = trial, trial_miss
                        break
            else:
                break
        raise convergence_error(self.sites)

    def mismatch(self, p: Array) -> Array:
        top, bottom = self._pairs(p)
        if self.kappa < 0:
            angles = -np.sign(top) * np.arctan2(bottom, np.abs(top))
        else:
            angles = np.arctan2(top, bottom)
        np.fill_diagonal(angles, 0)
        return np.asarray(self.sites * p - 2 * angles.sum(axis=1) - 2 * np.pi * self.targets)

    def jacobian(self, p: Array) -> Array:
        """From ∂Θ_ij/∂p_i = κ D_jj / (N_ij² + D_ij²)."""
        top, bottom = self._pairs(p)
        own, squares = np.diag(bottom), top**2 + bottom**2
        np.fill_diagonal(squares, np.inf)
        kernel = self.kappa / squares
        return np.asarray(np.diag(self.sites - kernel @ own) + own[:, None] * kernel)

    def _pairs(self, p: Array) -> tuple[Array, Array]:
        """N and D."""
        s, c = np.sin(p / 2), np.cos(p / 2)
        top = self.kappa * np.sin((p[:, None] - p) / 2)
        return top, np.outer(c, c) - self.tau * np.outer(s, s)

    def _is_ordered(self, p: Array) -> bool:
        """Whether the momenta increase. Only the outermost may overshoot an infinite rapidity."""
        inside = self.tau <= 0 or bool(np.all(np.abs(p[1:-1]) < self.edge))
        return inside and bool(np.all(np.diff(p) > 0)) and p[-1] - p[0] < 2 * np.pi


def real_roots_work(n: int, digits: int | None) -> Work:
    """The time and memory needed to find and prove n roots."""
    bits = bits_for(digits)
    work = Work(_PAIR_SECONDS * n**2 + _SOLVE_SECONDS * n**3, 80 * n**2)
    work += ball_functions(n * (n + 20), bits) + ball_products(6 * n**2, bits)
    if bits > _CHORD_BITS:
        work += ball_products(n**3 / 6, bits / 2) + balls_held(2 * n**2, bits / 2)
    return work


def real_rapidities(chain: Chain, numbers: Sequence[Fraction]) -> Callable[[], Array]:
    """A function that encloses the rapidities for `Chain.gamma`, to about the working precision."""
    sign = -1 if chain.mirrored else 1
    momenta = RealMomenta(chain.sites, chain.tau, numbers, lambda: sign * chain.shift())

    def enclose() -> Array:
        halves = momenta.enclose() / 2
        if chain.model.rational:
            return np.array([acb(0, x.tan() / 2) for x in halves])
        size = abs(chain.narrowed(chain.gamma())) / 2
        if chain.gapless:
            slope = size.tan()
            return np.array([acb((slope * x.tan()).atanh()) for x in halves])
        slope = size.tanh()
        return np.array([acb(0, arb.atan2(slope * x.sin(), x.cos())) for x in halves])

    return enclose


class RealMomenta:
    """Balls that are proved to hold the momenta of one or more increasing quantum numbers.

    ``tau`` and ``shift`` give τ and φ/2π at the working precision.

    Let Y be the inverse Jacobian in doubles, and let ‖1 - Y F'‖ ≤ θ < 1/2 throughout a box of
    radius over 2 ‖Y F‖ about the solution in doubles. Then x - Y F(x) contracts the box, and from
    any x in it lands within θ/(1 - θ) ‖Y F(x)‖ of the one solution there. So F' is bounded once,
    and only F needs all the digits.
    """

    def __init__(
        self,
        sites: int,
        tau: Callable[[], Any],
        numbers: Sequence[Fraction],
        shift: Callable[[], Any] = arb,
    ) -> None:
        self.sites, self.tau, self.numbers, self.shift = sites, tau, numbers, shift
        with working_precision(BITS):
            twist = shift()
        self.symmetric = twist.is_zero() and list(numbers) == [-x for x in reversed(numbers)]
        doubles = MomentumEquations(sites, tau, numbers, float(twist))
        start = doubles.solve()
        start = (start - start[::-1]) / 2 if self.symmetric else start
        self.inverse = np.linalg.inv(doubles.jacobian(start))
        self.norm = np.abs(self.inverse).sum(axis=1).max()
        self.centre, self.scale = elementwise(arb, start.astype(object)), doubles.edge
        with working_precision(_BOX_BITS):
            step, size, rounding = self._step(self.centre)
            self.radius = (4 * (size + rounding) + _EPSILON * self.scale).upper()
            self.contraction = self._contraction(self.centre + arb(0, self.radius))
            if not self.contraction < 0.5:
                raise convergence_error(sites)
            self.best, self.error = midpoints(self.centre - step), self._error(size, rounding)

    def enclose(self) -> Array:
        """The momenta, to about the working precision."""
        bits = ctx.prec
        wanted = self.scale * arb(2) ** (_SPARE_BITS - bits)
        for _ in range(_REFINING_STEPS):
            if self.error < wanted:
                break
            x = self._newton(self.best, bits) if self.error > wanted * 2**_CHORD_BITS else self.best
            if not all(abs(offset) < self.radius for offset in x - self.centre):
                break
            step, size, rounding = self._step(x)
            error = self._error(size, rounding)
            if not error < self.error / 2:  # the ball γ is too wide for more
                break
            self.best, self.error = midpoints(x - step), error
        p = self.best + arb(0, self.error)
        if self.symmetric and len(p) % 2:  # the box holds the solution's mirror image too
            p[len(p) // 2] = arb(0)
        return np.asarray(p)

    def _error(self, size: Any, rounding: Any) -> Any:
        """How far the midpoint after a step may lie from the solution."""
        truncation = 8 * self.scale * arb(2) ** -ctx.prec
        return (2 * self.contraction * (size + rounding) + rounding + truncation).upper()

    def _step(self, x: Array) -> tuple[Array, Any, Any]:
        """Y F(x) as computed in doubles, its largest entry, and a bound on its error."""
        miss = self._mismatch(x)
        # Scaled, because the mismatch may lie below the range of a double.
        unit = largest_modulus(miss) + arb(2) ** (-2 * ctx.prec)
        middles, radii = _doubles(miss / unit)
        step = self.inverse @ middles
        rounding = 2 * self.norm * (radii.max() + (len(x) + 2) * _EPSILON)
        return step.astype(object) * unit, float(np.abs(step).max()) * unit, float(rounding) * unit

    def _newton(self, x: Array, bits: int) -> Array:
        """Refine ``x`` to about ``bits`` bits by Newton's method, doubling the precision."""
        lower = bits // 2 + _SPARE_BITS
        if self.error > self.scale * arb(2) ** (_SPARE_BITS - lower) and lower < bits - _SPARE_BITS:
            x = self._newton(x, lower)
        with working_precision(bits):
            miss = arb_mat(len(x), 1, list(self._mismatch(x)))
        with working_precision(lower):
            own = self._own(x)
            kernel = np.full((len(x), len(x)), arb(0))
            for i, row in enumerate(self._kernel_rows(x)):
                kernel[i, :i] = kernel[:i, i] = row
            jacobian = own[:, None] * kernel
            np.fill_diagonal(jacobian, self.sites - kernel @ own)
            step = arb_mat(jacobian.tolist()).solve(miss, algorithm="approx")
        with working_precision(bits):
            return midpoints(x - step.entries())

    def _mismatch(self, p: Array) -> Array:
        # Near Δ = -1, angles of size 1 cancel to the size of the momenta.
        with working_precision(ctx.prec + max(0, -math.frexp(self.scale)[1])):
            angles = np.full(len(p), arb(0))
            for i, (top, bottom) in enumerate(self._pair_rows(p)):
                if i:
                    row = _atan2(top, bottom)
                    angles[i] += row.sum()
                    angles[:i] -= row
            targets = (np.array([*map(to_fmpq, self.numbers)]) + self.shift()) * arb.pi()
            return np.asarray(self.sites * p - 2 * (angles + targets))

    def _contraction(self, box: Array) -> float:
        """θ, with F' as doubles and radii, and with the rounding of every sum of n terms."""
        n = len(box)
        if not (all(gap > 0 for gap in np.diff(box)) and box[-1] - box[0] < 2 * arb.pi()):
            return np.inf
        kernel, blur = np.zeros((2, n, n))
        for i, row in enumerate(self._kernel_rows(box)):
            kernel[i, :i], blur[i, :i] = kernel[:i, i], blur[:i, i] = _doubles(row)
        own, own_blur = _doubles(self._own(box))
        jacobian = np.diag(self.sites - kernel @ own) + own[:, None] * kernel
        size, own_size, summing = np.abs(kernel) + blur, np.abs(own), (n + 2) * _EPSILON
        row_radii = (
            blur @ own_size
            + size @ (own_blur + summing * own_size)
            + own_size * blur.sum(axis=1)
            + own_blur * size.sum(axis=1)
            + summing * np.abs(jacobian).sum(axis=1)
        )
        defect = np.abs(np.identity(n) - self.inverse @ jacobian).sum(axis=1)
        return 2 * float((defect + np.abs(self.inverse) @ row_radii).max())

    def _own(self, p: Array) -> Array:
        """D_ii."""
        tau = self.tau()
        return np.array([c * c - tau * s * s for s, c in (x.sin_cos() for x in p / 2)])

    def _kernel_rows(self, p: Array) -> Iterator[Array]:
        """κ / (N_ij² + D_ij²) for j < i."""
        kappa = (1 - self.tau()) / 2
        return (kappa / (top * top + bottom * bottom) for top, bottom in self._pair_rows(p))

    def _pair_rows(self, p: Array) -> Iterator[tuple[Array, Array]]:
        """N_ij and D_ij for j < i."""
        tau = self.tau()
        kappa = (1 - tau) / 2
        s, c = np.array([x.sin_cos() for x in p / 2]).T
        for i in range(len(p)):
            still_working()
            top = c[:i] * (kappa * s[i]) - s[:i] * (kappa * c[i])
            yield top, c[:i] * c[i] - s[:i] * (tau * s[i])


def _doubles(balls: Array) -> tuple[Array, Array]:
    """Midpoints and radii that cover the balls."""
    middles = balls.astype(float)
    radii = np.array([float(ball.rad()) for ball in balls])
    return middles, radii + _EPSILON * (np.abs(middles) + radii)
