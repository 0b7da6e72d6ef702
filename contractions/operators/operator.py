"""What every operator on a chain offers: its sectors, its MPO and its matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from contractions.engines.widening import BYTES_PER_AMPLITUDE, within_range
from contractions.operators.cores import apply_cores, multiply_out, quimb_arrays
from tn.errors import InputError, public
from tn.lattice.basis import configurations, sector_size
from tn.lattice.quimb_import import import_quimb
from tn.limits.memory import require_memory
from tn.numbers import Array, elementwise, is_integer, is_number, to_double

Action: TypeAlias = Callable[[Array], Array]

RESCALE = "rescale the weights, or use .mpo()"


@public
class Operator(ABC):
    """An operator on a chain, in doubles. Site 0 is the most significant digit of an index.

    Attributes
    ----------
    sites, states : int
        The length of the chain, and the number of states of each site.
    shift : int or None
        How many particles it adds, a site in state s holding s of them. None if the weights
        do not conserve particles.
    """

    def __init__(self, name: str, sites: int, states: int, shift: int | None, dtype: Any) -> None:
        self.sites, self.states, self.shift = sites, states, shift
        self._name, self._dtype = name, np.dtype(dtype)

    def sector(self, particles: int | None) -> Any:
        """The block that acts on states of this many particles, as a scipy ``LinearOperator``.

        It maps to the sector of ``particles + shift``. Both are in the order of `basis`, and a
        sector that the chain cannot hold has dimension 0. None stands for the whole space.
        """
        from contractions.operators.linear_operator import SectorOperator

        particles = _read_particles(particles)
        if particles is not None and self.shift is None:
            raise InputError(
                f"particles is {particles}, but these weights break the ice rule, so {self._name} "
                "has no particle-number sectors: use .sector(None) for the whole space"
            )
        target = None if particles is None else particles + (self.shift or 0)
        self._require_room(particles, 1)
        shape = (self._dimension(target), self._dimension(particles))
        forward = self._product(particles, shape[0])
        backward = self._adjoint()._product(target, shape[1])
        return SectorOperator(
            shape, self._dtype, forward, backward, partial(self.sector, particles)
        )

    def basis(self, particles: int | None) -> Array:
        """``state[configuration, site]`` for a sector, or for None the whole space.

        The order is lexicographic, so a sector keeps the order of the whole space.
        """
        particles = _read_particles(particles)
        size = self._dimension(particles)
        require_memory(size * self.sites * 24, None, "this basis", "use fewer sites or particles")
        if particles is None:
            powers = self.states ** np.arange(self.sites)[::-1]
            return np.asarray(np.arange(size)[:, None] // powers % self.states)
        if size == 0:
            return np.empty((0, self.sites), dtype=int)
        return configurations(self.sites, self.states, particles).T.astype(int)

    def mpo(self) -> Any:
        """The operator as a quimb ``MatrixProductOperator`` with open ends, on any length."""
        import_quimb()
        from quimb.tensor import MatrixProductOperator

        return MatrixProductOperator(quimb_arrays(self._cores()), shape="lrud")

    def dense(self) -> Array:
        """The full matrix ``[bra, ket]``."""
        subject = f"the matrix of {self._name} on {self.sites} sites"
        wanted = self._dimension(None) ** 2 * BYTES_PER_AMPLITUDE
        require_memory(wanted, None, subject, "use .sector(particles) or .mpo()")
        return within_range(multiply_out, *self._cores(), subject=subject, advice=RESCALE)

    def __repr__(self) -> str:
        return f"<Operator {self._name} on {self.sites} sites of {self.states} states>"

    @abstractmethod
    def _cores(self) -> list[Array]:
        """``core[left, bra, right, ket]`` for each site, with outer bonds of one state."""

    @abstractmethod
    def _adjoint(self) -> Operator:
        """The conjugate transpose."""

    @abstractmethod
    def _sector_action(self, particles: int) -> Action:
        """The map of ``vectors[configuration, vector]``, between sectors that are not empty."""

    @abstractmethod
    def _sector_bytes(self, particles: int, vectors: int) -> int:
        """The most memory that `_sector_action` takes."""

    def _dimension(self, particles: int | None) -> int:
        if particles is None:
            return int(self.states**self.sites)
        return sector_size(self.sites, self.states, particles)

    def _whole_action(self) -> Action:
        cores, subject = self._cores(), f"{self._name} times this vector"
        return lambda x: within_range(apply_cores, x, *cores, subject=subject, advice=RESCALE)

    def _require_room(self, particles: int | None, vectors: int) -> None:
        if particles is None:
            bond = max(core.shape[0] for core in self._cores())
            wanted = self._dimension(None) * (bond + 1) * vectors * BYTES_PER_AMPLITUDE
        else:
            wanted = self._sector_bytes(particles, vectors)
        space = "the whole space" if particles is None else f"{particles} particles"
        subject = f"applying {self._name} to {space} on {self.sites} sites"
        require_memory(wanted, None, subject, "use fewer sites or vectors, or .mpo()")

    def _product(self, particles: int | None, size: int) -> Action:
        """What scipy calls, with one vector or a matrix of them, to get ``size`` rows."""

        @cache
        def action() -> Action:
            return self._whole_action() if particles is None else self._sector_action(particles)

        def multiply(given: Any) -> Array:
            vectors = _read_vectors(given)
            if size == 0 or vectors.size == 0:
                return np.zeros((size, vectors.shape[1]), np.result_type(self._dtype, vectors))
            if vectors.shape[1] > 1:
                self._require_room(particles, vectors.shape[1])
            return action()(vectors)

        return multiply


def _read_particles(particles: Any) -> int | None:
    if particles is not None and not is_integer(particles):
        raise InputError(
            f"particles must be a whole number, or None for the whole space, not {particles!r}"
        )
    return None if particles is None else int(particles)


def _read_vectors(given: Any) -> Array:
    vectors = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    if vectors.dtype == object and all(map(is_number, vectors.flat)):
        vectors = np.array(elementwise(to_double, vectors).tolist())
    if vectors.dtype.kind not in "biufc" or not np.isfinite(vectors).all():
        raise InputError("an operator acts on finite floats or complex numbers: check the vector")
    vectors = vectors.astype(complex if vectors.dtype.kind == "c" else float, copy=False)
    return vectors[:, None] if vectors.ndim == 1 else vectors
