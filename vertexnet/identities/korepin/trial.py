"""A candidate formula, and how it is measured: from its values on circles in one rapidity.

A correct formula is often 0/0 at the very point a condition is about, so nothing is substituted.
`izergin_korepin` tries a user's candidate in this way, and the catalogue tries the lattice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb

from tn.numbers import Array, to_double, working_precision
from tn.weights.model import Model
from vertexnet.identities.case import BITS, crossing_of
from vertexnet.identities.registry import TOLERANCE, Claim

Lines = list[Any]
Evaluate = Callable[[Lines, Lines, Lines], Any]  # S_n(u, v, w) as a ball. Z_N has no u.
Claims = Callable[["KorepinTrial"], Iterable[Claim]]

# Before a function is called no polynomial, it is sampled for one of this much higher a degree.
_HIGHER_DEGREES = 48
Function = Callable[[complex], Any]  # it returns a ball, whose exponent is unbounded

# The mean over this circle differs from the value at its centre by about radius^points.
_RADIUS, _POINTS, _POLE_ORDERS = 0.01, 16, 4
# That mean is known only to this part of the samples, as each point is rounded by 1e-14 of the
# radius. A smaller difference from a value, however small the value, is no evidence against it.
_MEAN_NOISE = 1e-14
# Powers sampled on each side beyond those that a polynomial of the expected degree has.
_SPARE_POWERS = 8
# A polynomial's coefficients end in a drop this steep. Those of a series only fade away.
_CLIFF = 1e-3
# A point off the circle, where powers that the samples cannot tell apart do differ.
_PROBE = 0.1 + 1.0j
_PROBE_FITS = 1e-6


@dataclass(frozen=True)
class KorepinTrial:
    """A candidate, and the labels at which it is tried.

    Attributes
    ----------
    candidate, partition_function
        The function on trial, and the true Z_N that its S_0 is compared with.
    orders
        The n for which S_n is tried. ``u`` has a label for the highest.
    degrees
        `has_degree` adds a function that gives the degree, or None for "not a polynomial".
    """

    model: Model
    candidate: Evaluate
    partition_function: Evaluate
    u: Lines
    v: Lines
    w: Lines
    orders: Sequence[int]
    degrees: list[Callable[[], int | None]] = field(default_factory=list, init=False)

    def z_in_last_v(self) -> Function:
        """Z_N as a function of the rapidity v_N."""
        return lambda x: self.candidate([], _with_last(self.v, x), self.w)

    def s_in_last_u(self, n: int) -> Function:
        """S_n as a function of the rapidity u_n."""
        return lambda x: self.candidate(_with_last(self.u[:n], x), self.v, self.w)

    def is_symmetric(self, n: int, fixed: int) -> Iterator[Claim]:
        """Claim symmetry in the columns after the first ``fixed``.

        A swap and a cycle generate every permutation. The Bethe equations are symmetric in the
        columns, so the same v stay on shell.
        """
        u, head, tail = self.u[:n], self.w[:fixed], self.w[fixed:]
        if len(tail) > 1:
            value = self.candidate(u, self.v, self.w)
            for permuted in [tail[1], tail[0], *tail[2:]], [*tail[1:], tail[0]]:
                yield self.candidate(u, self.v, head + permuted), value

    def has_degree(self, function: Function, degree: int) -> Iterator[Claim]:
        """Claim a polynomial of at most this degree, and keep the means to measure it."""
        centre = complex(np.mean([_rapidity(label) for label in self.w]))
        expand = partial(
            Expansion.of, function, centre=centre, unit=self._unit, rational=self.model.rational
        )
        expansion = expand(degree)

        def measure() -> int | None:
            found = expansion.degree(degree)
            return expand(degree + _HIGHER_DEGREES).degree(degree) if found is None else found

        self.degrees.append(measure)
        return expansion.has_degree(degree)

    def takes_value(self, function: Function, point: Any, value: Any) -> Iterator[Claim]:
        """Claim that the function tends to this value at this point."""
        return _limit_claims(function, complex(point), value, self._unit)

    @property
    def _unit(self) -> float:
        """The length over which the weights vary."""
        if not self.model.rational:
            return 1.0
        spread = np.abs(np.array(self.w) - np.mean(self.w)).max()
        return 1.5 * max(abs(to_double(crossing_of(self.model)[0])), float(spread))


@dataclass(frozen=True)
class Condition:
    """One of the four conditions on Z_N (``on="z"``) or on S_n (``on="s"``)."""

    family: type[Model]
    on: str
    name: str
    statement: str
    claims: Claims

    def evaluate(self, trial: KorepinTrial) -> list[Claim]:
        with working_precision(BITS):
            return list(self.claims(trial))


def _rapidity(label: Any) -> Any:
    return label[0] if isinstance(label, tuple) else label


def _with_last(lines: Lines, rapidity: complex) -> Lines:
    return [*lines[:-1], (rapidity, lines[-1][1]) if isinstance(lines[-1], tuple) else rapidity]


def _limit_claims(function: Function, point: complex, value: Any, unit: float) -> Iterator[Claim]:
    """Claim that ``function`` has no pole at ``point``, and tends to ``value`` there."""
    circle = point + _RADIUS * unit * np.exp(_angles(_POINTS))
    samples, size = _normalised(map(function, circle.tolist()))
    laurent = np.fft.fft(samples) / _POINTS
    yield laurent[-_POLE_ORDERS:], 0, np.abs(samples).max()  # a mean alone is blind to poles
    yield size * acb(laurent[0]), value, size if value == 0 else size * (_MEAN_NOISE / TOLERANCE)


@dataclass(frozen=True)
class Expansion:
    """A function interpolated by powers of z on |z| = 1, up to a common factor.

    z is e^(x - centre) for a trigonometric function, and (x - centre) / unit for a rational one.
    """

    rational: bool
    powers: Array
    coefficients: Array
    probe: complex

    @classmethod
    def of(
        cls, function: Function, degree: int, centre: complex, unit: float, rational: bool
    ) -> Expansion:
        """Interpolate with room to spare for a polynomial of this degree."""
        count = 2 * (degree + _SPARE_POWERS) + 1
        log_z = np.append(_angles(count), _PROBE)
        points = centre + (unit * np.exp(log_z) if rational else log_z)
        samples, _ = _normalised(map(function, points.tolist()))
        powers = np.fft.ifftshift(np.arange(count) - count // 2)
        return cls(rational, powers, np.fft.fft(samples[:-1]) / count, samples[-1])

    def has_degree(self, degree: int) -> Iterator[Claim]:
        """Claim the powers 1, x, ..., x^d, or e^(-dx), e^((2-d)x), ..., e^(dx), and no others."""
        parity = self.powers >= 0 if self.rational else (self.powers - degree) % 2 == 0
        allowed = parity & (np.abs(self.powers) <= degree)
        yield self.coefficients[~allowed], 0, np.abs(self.coefficients).max()
        terms = self._terms_at_probe()[allowed]
        yield terms.sum(), self.probe, np.abs(terms).sum()

    def degree(self, expected: int) -> int | None:
        """The highest power present, or None if this is no polynomial that the samples resolve."""
        sizes, orders = np.abs(self.coefficients), np.abs(self.powers)
        present = sizes > TOLERANCE * sizes.max()
        if not present.any() or (self.rational and (self.powers[present] < 0).any()):
            return None
        degree = int(orders[present].max())
        beyond, terms = sizes[orders > degree], self._terms_at_probe()[present]
        if not beyond.size or abs(terms.sum() - self.probe) > _PROBE_FITS * np.abs(terms).sum():
            return None
        ends = degree <= expected or beyond.max() < _CLIFF * sizes[orders == degree].max()
        return degree if ends else None

    def _terms_at_probe(self) -> Array:
        return np.asarray(self.coefficients * np.exp(self.powers * _PROBE))


def _angles(count: int) -> Array:
    return 2j * np.pi * np.arange(count) / count


def _normalised(balls: Iterable[Any]) -> tuple[Array, Any]:
    """The values as doubles of modulus at most 1, and the factor taken out."""
    values = list(balls)
    size = max(abs(value).mid() for value in values) or arb(1)
    return np.array([complex(value / size) for value in values]), size
