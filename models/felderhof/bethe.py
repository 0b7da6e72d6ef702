"""The Bethe Ansatz of the Felderhof model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from flint import acb_poly, arb, ctx
from numpy import sinh

from models.algebra.arithmetic import isolated_zeros, midpoints, product
from models.algebra.limits import Ball
from models.bethe.enclose import isolate
from models.bethe.family import BetheFamily, Element, Equations, LocalTerms, ProvedSolution
from models.bethe.spectrum import HOPPING, SIGMA_Z, coupling
from models.felderhof.formulas import Lines, bethe_quotient, form_factor
from tn.errors import BetheError, InputError, PrecisionError
from tn.limits.work import Work
from tn.numbers import Array, Number, convert, read_number, to_ball, working_precision

# Quantities that agree this closely are taken to be equal but for the rounding of the labels.
_ROUNDING = 1e-14
# A root this far from the others and from being singular is as good as any, in units of the scale.
_WELL_SEPARATED = 1e-2
_MAX_SOLUTIONS = 100_000
_GUARD_BITS = 128


class FelderhofEquations(Equations):
    """The Bethe equations of [Wheeler2011], with a twist κ. Each x = v + q solves::

    (-1)^n ∏_k [x - w_k + r_k] + κ ∏_k [x - w_k - r_k] = 0
    """

    special_parameters = (
        "The equation loses a root where exp(±2 Σ r) is (-1)^(n+1) times the twist, which with "
        "no twist needs fields r that sum to a multiple of iπ/2, or where two of its roots merge."
    )

    def __init__(self, w: Array, r: Array, n: int, twist: Number) -> None:
        self.w, self.r = w, r
        scale = min(1.0, float(np.abs(self.reduce(2 * convert(r, "double"))).max()))
        super().__init__(n, len(w), sign=(-1) ** (n + 1), scale=scale, twist=twist)

    def arguments(self, x: Array) -> tuple[Array, Array]:
        difference, r = x[:, None] - convert(self.w, "ball"), convert(self.r, "ball")
        return difference + r, difference - r

    def describe_zero(self, root: int, factor: int) -> str:
        return f"rapidity plus field of v[{root}] lies on rapidity ± field of w[{factor}]"

    @property
    def can_list(self) -> bool:
        return self.expected <= _MAX_SOLUTIONS

    def search_work(self) -> Work:
        """Isolating the zeros of one polynomial, whose degree and precision both grow with M."""
        return Work(4.5 * (self.columns / 200) ** 3.3, 150 * self.columns**2)

    def require_finite_solutions(self) -> None:
        if self.scale < _ROUNDING:
            raise BetheError(
                "the fields r in w make the weight c, and with it every Bethe vector, vanish: use "
                "fields with [2r] ≠ 0"
            )

    def solutions(self) -> list[ProvedSolution]:
        roots, gaps = self._simple_roots()
        if len(roots) < self.n:
            raise BetheError(
                f"no finite solution has n = {self.n}: the Bethe equation of these {self.columns} "
                f"columns has only {len(roots)} finite, simple roots. {self.special_parameters} "
                "Change the fields or the twist, or use fewer roots"
            )

        @cache
        def ball(index: int, bits: int) -> Any:
            with working_precision(bits + _GUARD_BITS):
                balls = isolate(self, convert(roots[index : index + 1], "ball"))
            if balls is None:
                raise PrecisionError(
                    f"the root near {roots[index]} cannot be isolated: give the parameters "
                    "exactly, as Fractions or as text, or change them slightly"
                )
            return balls[0]

        def enclose(indices: tuple[int, ...]) -> Array:
            return np.array([ball(index, ctx.prec) for index in indices])

        return [
            ProvedSolution(partial(enclose, indices), bool(gaps[list(indices)].min() <= _ROUNDING))
            for indices in combinations(range(len(roots)), self.n)
        ]

    def starts(self, rng: np.random.Generator) -> Iterator[Array]:
        roots, gaps = self._simple_roots()
        roots, gaps = roots[gaps > _ROUNDING], gaps[gaps > _ROUNDING]
        if len(roots) < self.n:
            raise BetheError(
                f"no admissible solution has n = {self.n}: the Bethe equation of these "
                f"{self.columns} columns has only {len(roots)} finite, simple, non-singular roots. "
                f"{self.special_parameters} A root is singular where some w_j - r_j equals a "
                "w_k + r_k. Change the fields or the twist, or use fewer roots"
            )
        shuffled = rng.permutation(len(roots))
        order = np.argsort(-np.minimum(gaps[shuffled], _WELL_SEPARATED), kind="stable")
        yield roots[shuffled[order[: self.n]]]

    def _simple_roots(self) -> tuple[Array, Array]:
        """The simple roots of the one equation, and how far each is from being inadmissible."""
        if self.scale < _ROUNDING:
            return np.empty(0), np.empty(0)
        w, r = convert(self.w, "double"), convert(self.r, "double")
        # Small fields crowd the roots together, and distant columns spread them out.
        crowding, spread = 8 - math.log2(self.scale), 3 * np.ptp(w.real)
        # A strong twist presses them against the zeros of one side.
        pressing = abs(float(abs(to_ball(self.twist)).log())) / math.log(2)
        bits = 128 + math.ceil(self.columns * crowding + spread + pressing)
        with working_precision(bits):
            polynomial = self._polynomial()
            tolerance = arb(2) ** -math.ceil(96 + spread)
            try:
                found = polynomial.roots(tolerance, 8 * bits) if polynomial.degree() > 0 else []
            except ValueError:  # a multiple root, as evenly spaced columns can have
                found = isolated_zeros(polynomial)
            centre = convert(self.w, "ball").mean()
            roots = np.array([complex(z.mid().log() / 2 + centre) for z in found], dtype=complex)
        roots = np.sort_complex(self.reduce(roots))
        between, left, right = (
            np.abs(self.reduce(roots[:, None] - points)) / self.scale
            for points in (roots, w - r, w + r)
        )
        np.fill_diagonal(between, np.inf)
        apart = between.min(axis=1, initial=np.inf)
        # At a singular root both sides vanish. One that is near a zero of one side only is not.
        gaps = np.minimum(apart, np.maximum(left.min(axis=1), right.min(axis=1)))
        return roots[apart > _ROUNDING], gaps[apart > _ROUNDING]

    def _polynomial(self) -> Any:
        """The equation in z = e^(2(x - mean w)), without its roots at z = 0 and z = ∞.

        It only supplies starts, so a parameter that is a wide ball stands for its midpoint.
        """
        w, r = (midpoints(convert(part, "ball")) for part in (self.w, self.r))
        w = w - w.mean()
        left, right = (
            np.array(product(acb_poly([-a.exp(), (-a).exp()]) for a in zeros).coeffs())
            for zeros in (w - r, w + r)
        )
        coefficients = self.sign * left - right * to_ball(self.twist).mid()
        kept = np.flatnonzero(np.abs(coefficients) > _ROUNDING * np.abs(left))
        return acb_poly(list(coefficients[kept[0] : kept[-1] + 1]) if len(kept) else [])


class FelderhofFamily(BetheFamily):
    def equations(self, columns: Array, n: int, twist: Number) -> FelderhofEquations:
        return FelderhofEquations(columns[0], columns[1], n, twist)

    def eigenvalue(self, up: tuple[Ball, Ball], vq: Lines, wr: Lines, twist: Ball) -> Ball:
        """The eigenvalue of A(u, p) + κD(u, p) on the Bethe vector with N roots (v, q)::

            Λ = (∏_k [u - w_k + p + r_k] + (-1)^N κ ∏_k [u - w_k + p - r_k])
                × ∏_j [v_j - u + q_j + p] / [v_j - u + q_j - p]

        The two products are the vacuum eigenvalues of A and D. Moving A past a B gives the ratio
        a+/b- of the weights R(v, q; u, p), and moving D gives a-/b- of R(u, p; v, q), which is its
        negative. What multiplies the numerators is `bethe_quotient`, which has no pole at a root.
        """
        (u, p), roots = up, [v + q for v, q in vq]
        numerators = product(sinh(root - u + p) for root in roots)
        return bethe_quotient(u + p, roots, wr, twist) * numerators

    def form_factor(self, element: Element) -> Ball:
        return form_factor(element)

    def hamiltonian(self, sites: int, field: Number) -> LocalTerms:
        """H = ½ Σ_m (σˣ_m σˣ_{m+1} + σʸ_m σʸ_{m+1} + 2h σᶻ_m), with h = cosh 2p."""
        if field is None:
            raise InputError("field is missing: Felderhof's chain needs the p of h = cosh 2p")
        return coupling(read_number(field, "field"), 2, sites, "field") * SIGMA_Z, [*HOPPING]
