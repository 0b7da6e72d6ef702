"""The Bethe equations of the XXZ chain, and of its rational limit XXX."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from flint import acb, acb_poly

from models.algebra.arithmetic import (
    any_vanishes,
    bracket_table,
    cotangent_table,
    row_products,
    simple_zeros,
)
from models.bethe.enclose import enclose
from models.bethe.family import Equations, ProvedSolution, distinct_columns
from models.xxz.bethe.complete import all_solutions, twist_bits
from models.xxz.bethe.continuation import ROUNDS, TwistedChain
from models.xxz.bethe.strings import solutions_near
from models.xxz.bethe.wronskian import Wronskian
from tn.errors import BetheError, PrecisionError, TooLargeError
from tn.limits.work import Work
from tn.numbers import Array, Number, convert, to_ball, to_double, working_precision

_ROUNDING = 1e-14
# The separation that is good enough at first, and the one below which a solution is a last resort.
_WELL_SEPARATED, _POORLY_SEPARATED = 0.05, 1e-8
_DUALS_PER_ROUND = 3
_LAST_RESORTS = 2
# The most states to diagonalise when all solutions are wanted, and the most for any last resort.
_MAX_STATES, _FEW_STATES = 4000, 300
_MAX_COLUMNS = 200
# A parameter counts as a special value if this many bits cannot tell them apart.
_SPECIAL_BITS = 256
# Columns are fused if their spacing is within this fraction of γ.
_FUSED = 1e-13


class XXZEquations(Equations):
    """The Bethe equations of [Wheeler2011], cleared of denominators, with j over all the roots::

    -∏_k [v_i - w_k + γ] ∏_j [v_i - v_j - γ] = κ ∏_k [v_i - w_k] ∏_j [v_i - v_j + γ]
    """

    special_parameters = (
        "Solutions merge, turn singular or go to infinity where e^γ is a root of unity, where the "
        "twist is a power of e^γ, or where columns differ by exactly γ."
    )

    def __init__(self, gamma: Number, w: Array, n: int, twist: Number = 1) -> None:
        self.gamma, self.w = gamma, w
        scale = float(np.abs(self.reduce(to_double(gamma))))
        # Without a period, γ is the only unit of length.
        scale, rounding = (min(1.0, scale), _ROUNDING) if self.period else (scale, 0.0)
        if scale <= rounding and n > 0:
            raise BetheError(
                f"gamma = {gamma!r} makes the weight c, and with it every Bethe vector, vanish "
                "to within rounding: use a gamma with [γ] further from 0"
            )
        super().__init__(n, len(w), sign=-1, scale=scale, twist=twist)

    def arguments(self, x: Array) -> tuple[Array, Array]:
        gamma = to_ball(self.gamma)
        columns, roots = x[:, None] - convert(self.w, "ball"), x[:, None] - x
        return np.hstack([columns + gamma, roots - gamma]), np.hstack([columns, roots + gamma])

    def logarithms(self) -> XXZLogarithms:
        return XXZLogarithms(self.gamma, self.w, self.twist, rational=self.period is None)

    def energy_and_shift(self, x: Array, singular: bool) -> tuple[Any, Any] | None:
        """From the eigenvalue Λ at the column w: E = [γ] Λ'/Λ and exp(iP) = Λ / [γ]^M, or::

            E = M Δ + Σ_i [γ]² / ([v_i - w + γ] [v_i - w])
            exp(iP) = ∏_i [v_i - w + γ] / [v_i - w]

        A singular pair w, w - γ puts the factor [u - w - γ] / [u - w + γ] into Λ(u). So it adds
        -2Δ to E and π to P. Only on two sites does it also let κD contribute.
        """
        if not self._is_homogeneous:
            return None
        gamma, x = to_ball(self.gamma), x - to_ball(self.w[0])
        delta = acb(1) if self.period is None else gamma.cosh()
        magnons = [(self.bracket(v + gamma), self.bracket(v)) for v in x]
        energy, shift = self.columns * delta, acb(1)
        regular = [(a, b) for a, b in magnons if not (singular and (a * b).contains(0))]
        if len(regular) == len(magnons) - 2:
            magnons, energy, shift = regular, energy - 2 * delta, -shift
            if self.columns == 2:
                energy -= 2 * delta * to_ball(self.twist)
        c = self.bracket(gamma)
        for a, b in magnons:
            energy, shift = energy + c * c / (a * b), shift * a / b
        return energy, shift

    @cached_property
    def _is_homogeneous(self) -> bool:
        return self.columns > 1 and len(distinct_columns(self.w.tolist()).labels) == 1

    def describe_zero(self, root: int, factor: int) -> str:
        if factor < self.columns:
            return f"v[{root}] lies on w[{factor}] or on w[{factor}] - γ"
        return f"v[{root}] and v[{factor - self.columns}] differ by γ"

    @property
    def can_list(self) -> bool:
        return self.columns <= _MAX_COLUMNS and math.comb(self.columns, self.n) <= _MAX_STATES

    def search_work(self) -> Work:
        """The distances between all the columns, and a few rounds of continuation."""
        n, M = self.n, self.columns
        return Work(5e-7 * M**2 + 2e-3 * n * (M + n) + 1e-6 * n**3, 100 * M**2 + 1000 * n * (M + n))

    def solutions(self) -> list[ProvedSolution]:
        # At a resonance the states that doubles miss have no solution for a detour to find.
        detour = math.comb(self.columns, self.n) <= _FEW_STATES and self._resonance() is None
        return all_solutions(self, self.gamma, self.w, detour)

    def solutions_near(self, guess: Array) -> list[Array]:
        w = convert(self.w, "double").astype(complex)
        return solutions_near(self, complex(to_double(self.gamma)), w, guess)

    def _resonance(self) -> tuple[int, int] | None:
        """The least k with κ = e^(mγ) and m = ±(M - 2n + 2k), and that m: k roots can escape."""
        if self.period is None:
            return None
        with working_precision(_SPECIAL_BITS):
            gamma, twist = to_ball(self.gamma), to_ball(self.twist)
            for k, sign in product(range(1, self.n + 1), (1, -1)):
                power = sign * (self.columns - 2 * self.n + 2 * k)
                if (power * gamma).exp().overlaps(twist):
                    return k, power
        return None

    def explain_shortfall(self) -> str:
        """The k roots that escape go to infinity, or make an exact string if [kγ] = 0."""
        if (escaping := self._resonance()) is None:
            return super().explain_shortfall()
        with working_precision(_SPECIAL_BITS):
            gamma, counts = to_ball(self.gamma), range(1, self.n + 1)
            length = next((k for k in counts if (k * gamma).sinh().contains(0)), None)
        kinds = []
        if length:
            kinds.append(
                f"exact strings of {length} roots in steps of γ, which drop out of the equations "
                f"because [{length}γ] = 0, so that nothing fixes their centre"
            )
        if escaping[0] != length:
            kinds.append(f"roots at infinity, because the twist equals e^({escaping[1]}γ)")
        return (
            f"Here states have {', or '.join(kinds)}. Those are not listed. A twist near this one, "
            'such as "exp(0.001i)" times it, gives them roots of their own'
        )

    def starts(self, rng: np.random.Generator) -> Iterator[Array]:
        gamma = complex(to_double(self.gamma))
        self.require_finite_solutions()
        w = convert(self.w, "double").astype(complex)
        if not self.twisted and is_fused(gamma, w):
            if self.period is None:  # one spin has no highest-weight state but the vacuum
                return
            with working_precision(self._polynomial_bits(gamma)):
                roots = fused_roots(to_ball(self.gamma), convert(self.w, "ball"), self.n)
            if roots is not None:
                yield roots
                return
        chain = TwistedChain(self, gamma, w)
        past_equator = (self.twisted or self.columns % 2 == 1) and 2 * self.n > self.columns
        rounds = self._dual_rounds(gamma, w, rng) if past_equator else chain.rounds(rng)
        found: list[tuple[float, Array]] = []
        last_resorts = _LAST_RESORTS
        for attempt, solutions in enumerate(rounds):
            found += [(chain.separation(x), x) for x in solutions]
            # Strings tighten exponentially with M, so a long chain settles for less sooner.
            enough = max(_WELL_SEPARATED * 2 ** (-attempt * self.columns / 12), _POORLY_SEPARATED)
            yield from (x for separation, x in found if separation >= enough)
            found = [(separation, x) for separation, x in found if separation < enough]
            if enough == _POORLY_SEPARATED and found and last_resorts:
                last_resorts -= 1
                found.sort(key=lambda pair: pair[0])
                yield found.pop()[1]
        if self.can_list and math.comb(self.columns, self.n) <= _FEW_STATES:
            regular = []
            with working_precision(128), suppress(TooLargeError, PrecisionError):
                listed = all_solutions(self, self.gamma, self.w, detour=False)
                regular = [s.enclose().astype(complex) for s in listed if not s.singular]
            yield from (regular[k] for k in rng.permutation(len(regular)))

    def _polynomial_bits(self, gamma: complex) -> int:
        """The precision for Q, whose zeros a small γ crowds together and a large γ spreads out."""
        digits = 3 * abs(gamma.real) - math.log2(self.scale) if self.period else 0
        return 256 + math.ceil(self.columns * (8 + digits)) + twist_bits(self)

    def _dual_rounds(self, gamma: complex, w: Array, rng: Any) -> Iterator[list[Array]]:
        """Solve with M - n roots and take the duals, whose strings are too tight to follow."""
        bits = self._polynomial_bits(gamma)
        with working_precision(bits):
            system = Wronskian(self, self.gamma, self.w)
        flipped = type(self)(self.gamma, self.w, system.n, system.twist)

        def dual(x: Array) -> Iterator[Array]:
            with working_precision(bits), suppress(BetheError):  # it rules out only this solution
                roots = convert(x, "ball")
                if len(x):
                    roots = enclose(flipped, roots, flipped.start_tolerance(roots))
                x = system.dual_start(roots)
            if len(x) == self.n and np.isfinite(x).all():
                yield x

        if flipped.n == 0:
            yield from [list(dual(np.empty(0, dtype=object))), *[[]] * ROUNDS]
            return
        chain = TwistedChain(self, gamma, w, flipped=True)
        for solutions in chain.rounds(rng):
            regular = [x for x in solutions if chain.separation(x) > _POORLY_SEPARATED]
            yield [roots for x in regular[:_DUALS_PER_ROUND] for roots in dual(x)]

    def require_finite_solutions(self) -> None:
        """Past the equator of an even chain, roots go to infinity unless e^γ is a root of unity."""
        if self.twisted or self.columns % 2 or 2 * self.n <= self.columns:
            return
        gamma, multiples = to_double(self.gamma), np.arange(1, self.columns + 1)
        if np.all(np.abs(self.reduce(multiples * gamma)) > _ROUNDING * multiples):
            raise BetheError(
                f"the Bethe equations have no finite solution with n = {self.n} on M = "
                f"{self.columns} columns, because M is even and n > M/2: use n ≤ "
                f"{self.columns // 2} or an odd M. Flipping every spin turns these states into "
                f"those with n = {self.columns - self.n}"
            )


class XXXEquations(XXZEquations):
    """The same equations with [x] = x. Untwisted, they have only the highest-weight states."""

    bracket, slope, period = staticmethod(lambda x: x), staticmethod(np.ones_like), None
    special_parameters = (
        "Solutions merge, turn singular or go to infinity where columns differ by exactly η."
    )

    @property
    def expected(self) -> int:
        descendants = 0 if self.twisted else math.comb(self.columns, self.n - 1)
        return math.comb(self.columns, self.n) - descendants

    def require_finite_solutions(self) -> None:
        if not self.twisted and 2 * self.n > self.columns:
            raise BetheError(
                f"the Bethe equations of XXX have no finite solution with n = {self.n} on M = "
                f"{self.columns} columns, because no highest-weight state has n > M/2: use n ≤ "
                f"{self.columns // 2}"
            )


class XXZLogarithms:
    """The equations as logarithms, with P_ij = [x_i - x_j + γ] and each distinct column once::

    F_i = log(-(-1)^n / κ  ∏_k [x_i - w_k + γ] / [x_i - w_k]  ∏_j P_ji / P_ij)
    """

    def __init__(self, gamma: Number, w: Array, twist: Number, rational: bool) -> None:
        self.gamma, self.twist, self.rational = gamma, twist, rational
        columns = distinct_columns(w.tolist())
        self.w = np.array(columns.labels, dtype=object)
        self.counts = np.bincount(columns.kinds).astype(object)

    def mismatch(self, x: Array) -> Array:
        shifted, w = x + to_ball(self.gamma), convert(self.w, "ball")
        a, d = (
            row_products(bracket_table(z, w, self.rational) ** self.counts) for z in (shifted, x)
        )
        pairs = bracket_table(shifted, x, self.rational)
        factor = -((-1) ** len(x)) * to_ball(self.twist)
        return np.asarray(np.log(a * row_products(pairs.T) / (factor * d * row_products(pairs))))

    def jacobian(self, x: Array) -> Array | None:
        if any_vanishes(bracket_table(x, x, self.rational)[np.triu_indices(len(x), 1)]):
            return None
        shifted, w = x + to_ball(self.gamma), convert(self.w, "ball")
        a, d = (cotangent_table(z, w, self.rational) @ self.counts for z in (shifted, x))
        pairs = cotangent_table(shifted, x, self.rational)
        np.fill_diagonal(pairs, 0)
        jacobian = pairs + pairs.T
        np.fill_diagonal(jacobian, a - d - jacobian.sum(axis=1))
        return np.asarray(jacobian)


def is_fused(gamma: complex, w: Array) -> bool:
    """Whether two or more columns are, in some order, w_0, w_0 + γ, w_0 + 2γ, ..."""
    steps = np.diff(np.sort_complex(w / gamma))
    return len(w) > 1 and bool(np.all(np.abs(steps - 1) < _FUSED))


def fused_roots(gamma: Any, w: Array, n: int) -> Array | None:
    """The XXZ solution in doubles, from balls. None if the recursion for it breaks down.

    The columns fuse into one spin M/2, which has at most one admissible solution. All but one
    factor of a(x) and d(x) cancel, and the TQ relation has two terms for each power of
    z = e^(2x - 2 mean(w) + γ). The coefficients of Q are then given by::

        q_(k+1) / q_k = [(M/2 - k)γ] [(n - k)γ] / ([(M/2 - n + k + 1)γ] [(k + 1)γ])
    """
    spin, q = len(w) / 2, [acb(1)]
    for k in range(n):
        above = ((spin - k) * gamma).sinh() * ((n - k) * gamma).sinh()
        below = ((spin - n + k + 1) * gamma).sinh() * ((k + 1) * gamma).sinh()
        if above.contains(0) or below.contains(0):
            return None
        q.append((q[-1] * above / below).mid())
    centre = w.mean() - gamma / 2
    roots = np.array([complex(z.mid().log() / 2 + centre) for z in simple_zeros(acb_poly(q)) or []])
    return roots if len(roots) == n else None
