"""What an identity is evaluated on: a model, a size, and seeded generic parameters."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, wraps
from typing import Any

import numpy as np

import models
from contractions import contract
from contractions.accuracy.ladder import climb
from contractions.engines.seam import Settings
from contractions.evaluation.single import result_of
from contractions.job import Job
from contractions.sources.lattices import LatticeSource
from models.bethe import refine_roots
from models.bethe.family import family_of
from tn.errors import BetheError, public
from tn.lattice.description import Lattice
from tn.limits.memory import require_memory
from tn.numbers import Array, Number, to_ball, working_precision
from tn.numbers.result import Result
from tn.weights.labels import Label
from tn.weights.model import Model
from tn.weights.root_twists import twist_of

# Crossing parameters and fields keep away from 0, where the weight c vanishes.
_CROSSING, _FIELD, _SPREAD = 0.4 + 0.8j, 0.3 + 0.6j, 0.3
# A twist keeps away from 0 and 1, and from the unit circle, where 1/κ is its conjugate.
_TWIST = 1.1 + 0.9j
_BYTES_PER_AMPLITUDE = 16 * 24  # an operator identity holds up to two dozen complex vectors

FAMILIES: dict[str, Callable[[Any], Model]] = {
    "xxz": lambda gamma: models.XXZ(gamma),
    "xxx": lambda eta: models.XXX(eta),
    "felderhof": lambda _: models.Felderhof(),
}
BITS = 256


class Inapplicable(Exception):
    """The identity makes no sense at this size. It is reported as skipped."""


class NoRoots(Inapplicable, BetheError):
    """No Bethe roots were found at this size, as opposed to given roots being off shell."""


class TwistedRoots(list[Label]):
    """Bethe roots that carry their twist."""

    def __init__(self, labels: Sequence[Label], twist: Number) -> None:
        super().__init__(labels)
        self.twist = twist


@public
class Case:
    """The argument of an identity's function.

    Attributes
    ----------
    model : Model
    N, M : int
        The number of Bethe roots (or the size of Z_N), and the number of sites: 1 ≤ N ≤ M.
    seed : int
    rng : numpy.random.Generator
        Seeded by `seed` and the identity's name, so an entry draws the same numbers whichever
        others run with it.
    w : list
        The M column labels, generic unless the caller gave their own.
    """

    def __init__(
        self,
        model: Model,
        N: int,
        M: int,
        seed: int,
        w: Sequence[Label] | None = None,
        roots: Sequence[Label] | None = None,
    ) -> None:
        self.model, self.N, self.M, self.seed = model, N, M, seed
        self.rng = _generator(seed, "columns")
        self.asked_for_digits = False
        self._digits: int | None = None
        self.w: list[Any] = self.labels(M) if w is None else list(w)
        fields = {"fields": _draw(self.rng, N, _FIELD)} if has_fields(self.model) else {}
        columns = tuple(self.w)
        generic = _draw(_generator(seed, "twist"), 1, _TWIST)
        self._twists = twists = [1, *generic] if roots is None else [twist_of(roots)]
        self._twist_index = 0

        @cache  # shared by the copies that `named` makes, so the equations are solved once
        def solve(which: int) -> Sequence[Label] | BetheError:
            try:
                return models.bethe_roots(model, columns, N, seed, twist=twists[which], **fields)  # type: ignore[arg-type]
            except BetheError as error:
                return error

        self._solve = solve if roots is None else lambda _: roots

    def contract(self, lattice: Lattice) -> Result:
        """The model's sum on a lattice, in checked doubles at first: see `digits`."""
        if digits := self.digits():
            return contract(self.model, lattice, precision=digits)
        return checked_sum(self.model, lattice)

    def digits(self) -> int | None:
        """The digits to compute with, or None for doubles.

        The first run gets None. If an entry called this and then failed, it is run again with more
        digits, so that cancellation in doubles is not taken for a false identity.
        """
        self.asked_for_digits = True
        return self._digits

    def numbers(self, count: int, centre: complex = 0) -> list[complex]:
        """Generic complex numbers, within 0.3 of ``centre`` in each part."""
        return _draw(self.rng, count, centre)

    def labels(self, count: int) -> list[Any]:
        """Generic line labels: rapidities, or (rapidity, field) pairs if the model has fields."""
        if has_fields(self.model):
            return list(zip(self.numbers(count), self.numbers(count, _FIELD), strict=True))
        return self.numbers(count)

    def roots(self) -> list[Any]:
        """N row labels that solve the Bethe equations on `w`. Skips the entry if none do."""
        solution = self._solve(self._twist_index)
        if isinstance(solution, BetheError):
            raise NoRoots(str(solution))
        return TwistedRoots(solution, twist_in(self))

    def vector(self, length: int) -> Array:
        """A random complex vector. Skips the entry if work on such vectors cannot fit."""
        self.require_room(length)
        return self.rng.standard_normal(2 * length).view(complex)

    def require(self, condition: object, reason: str) -> None:
        """Skip the entry, with this reason, unless the condition holds."""
        if not condition:
            raise Inapplicable(reason)

    def require_room(self, length: int) -> None:
        """Skip the entry unless work on vectors of this length fits in memory."""
        require_memory(_BYTES_PER_AMPLITUDE * length, None, "it", "use a smaller N or M")

    def named(self, name: str, digits: int | None = None) -> Case:
        """The same problem, with the generator that belongs to this name."""
        case = copy.copy(self)
        case.rng, case.w = _generator(self.seed, name), list(self.w)
        case._digits = digits
        return case

    def __repr__(self) -> str:
        return f"Case({self.model!r}, N={self.N}, M={self.M}, seed={self.seed})"


def twist_in(case: Case) -> Number:
    """The κ of A + κD that the case's roots belong to."""
    return case._twists[case._twist_index]


def at_each_twist(sides: Callable[[Case], Any]) -> Callable[[Case], Iterator[Any]]:
    """Make an entry's claims with no twist and with a generic one, or at that of a user's roots.

    It is skipped only if it applies at none of them.
    """

    @wraps(sides)
    def claims(case: Case) -> Iterator[Any]:
        obstacles = []
        for which in range(len(case._twists)):
            case._twist_index = which
            try:
                made = sides(case)
                yield from made if isinstance(made, Iterator) else [made]
            except Inapplicable as obstacle:
                obstacles.append(obstacle)
        if len(obstacles) == len(case._twists):
            raise obstacles[0]

    return claims


def checked_sum(model: Model, lattice: Lattice) -> Result:
    """As `contract`, with no warning of a zero that cannot be proved: identities expect them."""
    job = Job(LatticeSource(model, lattice), Settings())
    if not job.is_checked:
        return result_of(job)
    if (found := climb(job)).within is None:
        found.complain()
    return found.result()


def has_fields(model: Model) -> bool:
    """Whether a label is a pair (rapidity, field)."""
    return len(model.label_parts) == 2


def crossing_of(model: Model) -> tuple[Number, Any]:
    """γ as it was given and the function [x], of a model whose weights are written in them."""
    family = family_of(model)
    answer = family.crossing() if family else None
    assert answer is not None
    return answer


def generic_model(family: str, seed: int) -> Model:
    """A model of one of the `FAMILIES`, at a generic complex crossing parameter."""
    return FAMILIES[family](_draw(_generator(seed, family), 1, _CROSSING)[0])


def _generator(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode(errors="replace"))])


def _draw(rng: np.random.Generator, count: int, centre: complex) -> list[complex]:
    return [centre + complex(*parts) for parts in rng.uniform(-_SPREAD, _SPREAD, (count, 2))]


def balls(labels: Iterable[Any]) -> list[Any]:
    """Each label as an exact ball, or as a pair of them."""
    with working_precision(BITS):
        return [tuple(balls(x)) if isinstance(x, tuple) else to_ball(x).mid() for x in labels]


def refined_roots(case: Case) -> list[Any]:
    """The case's roots, refined so that their rounding cannot fail an on-shell formula.

    Roots that are off shell stay as they are, and the two sides then show it.
    """
    roots = case.roots()
    try:
        with working_precision(BITS):
            return balls(refine_roots(case.model, roots, case.w, twist_in(case)))
    except BetheError:
        return balls(roots)
