"""Many lattices, planned once per shape, and bundled into tasks."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from contractions.engines.seam import BatchRoute, Route, Settings
from contractions.job import Job
from contractions.planning.choice import faster_route
from contractions.sources.lattices import LatticeSource
from contractions.tasks import Values
from tn.errors import CheckpointError, InputError, VertexnetError
from tn.lattice.description import Lattice
from tn.lattice.net import Net
from tn.numbers import Array
from tn.weights.charges import Charges
from tn.weights.model import Model
from tn.weights.tabulate import tabulate_many

# A task holds at most this many vertices: enough to hide Python, and few enough to stay in cache.
_TASK_VERTICES = 2**14
# Lattices that are contracted one by one are bundled into tasks of about this long.
_TASK_SECONDS = 0.05
# Side by side needs the compiled kernel, which less work than this should not wait for.
_WORTH_COMPILING_SECONDS = 0.2


@dataclass(frozen=True)
class Shape:
    """The places of lattices that differ in their labels alone, and how many make one task."""

    places: Sequence[int]
    source: LatticeSource
    job: Job
    per_task: int
    side_by_side: BatchRoute | None

    def bundles(self) -> list[Shape]:
        starts = range(0, len(self.places), self.per_task)
        return [replace(self, places=self.places[k : k + self.per_task]) for k in starts]

    def job_for(self, lattice: Lattice) -> Job:
        return self.job.with_numbers(LatticeSource(self.source.model, lattice))

    def jobs(self, lattices: Sequence[Lattice]) -> list[Job]:
        jobs = []
        for place in self.places:
            with naming(place):
                jobs.append(self.job_for(lattices[place]))
        return jobs

    def tabulated(self, lattices: Sequence[Lattice]) -> tuple[Array | None, list[Job]]:
        """``W[lattice, row, ...]`` if they can be swept side by side, and any jobs that it took.

        The weights are evaluated here, so that only arrays travel and a model need not be pickled.
        """
        model, plan = self.source.model, self.side_by_side
        if plan is not None and model.label_parts and not self.source.lattice.pins:
            with suppress(InputError):  # one by one, the faulty lattice gets named
                weights = tabulate_many(model, [lattices[place] for place in self.places])
                if np.isfinite(weights).all() and Charges.of(weights).ice_rule:
                    return weights, []
        jobs = self.jobs(lattices)
        if plan is not None and all(_alike(job.grid, self.job.grid) for job in jobs):
            weights = np.array([job.grid.weights for job in jobs])
            if Charges.of(weights).ice_rule:
                return weights, jobs
        return None, jobs


def plan_shapes(
    model: Model,
    lattices: Sequence[Lattice],
    settings: Settings,
    choose: Callable[[Net, Settings], Route],
) -> list[Shape]:
    """Plan every shape, so that one that does not fit is refused before any is run."""
    shapes: dict[Hashable, list[int]] = {}
    for place, lattice in enumerate(lattices):
        if not isinstance(lattice, Lattice):
            raise InputError(f"lattices[{place}] must be a Lattice, not {type(lattice).__name__}")
        try:
            shapes.setdefault(_shape_of(lattice), []).append(place)
        except TypeError:  # a boundary vector of flint numbers has no hash
            shapes[place] = [place]
    planned = []
    for places in shapes.values():
        with naming(places[0]):
            source = LatticeSource(model, lattices[places[0]])
            job = Job(source, settings, choose=choose)
        size = max(1, _TASK_VERTICES // job.grid.geometry.vertices)
        seconds, side_by_side = job.route.cost.seconds, None
        if len(places) * seconds > _WORTH_COMPILING_SECONDS:
            side_by_side = batch_route(job, min(size, len(places)), seconds)
        if side_by_side is None:
            size = max(1, min(size, int(_TASK_SECONDS / max(seconds, 1e-6))))
        planned.append(Shape(places, source, job, size, side_by_side))
    return planned


def batch_route(job: Job, lattices: int, seconds_each: float) -> BatchRoute | None:
    route = faster_route(job.grid, job.settings, Values(lattices), lattices * seconds_each)
    assert isinstance(route, BatchRoute | None)
    return route


def _shape_of(lattice: Lattice) -> Hashable:
    """What a plan depends on. The types of the labels stand for the kind of number."""
    sides = lattice.left, lattice.right, lattice.top, lattice.bottom
    types = frozenset(map(type, lattice.rows + lattice.columns))
    if not lattice.is_rectangle:
        matrices = lattice.twist, lattice.joins, lattice.corners
        return lattice.shape, types, lattice.domain, lattice.pins, repr((sides, matrices))
    if not (lattice.twist or lattice.pins or tuple in map(type, sum(sides, ()))):
        return lattice.shape, sides, types
    # The numbers 1 and 1.0 are equal, but give results of different kinds.
    return lattice.shape, sides, types, lattice.twist, lattice.pins, repr((sides, lattice.twist))


def _alike(grid: Net, other: Net) -> bool:
    return grid.geometry == other.geometry and grid.weights.dtype == other.weights.dtype


@contextmanager
def naming(place: int) -> Iterator[None]:
    try:
        yield
    except VertexnetError as error:
        if isinstance(error, CheckpointError) or str(error).startswith("lattices["):
            raise
        raise type(error)(f"lattices[{place}]: {error}") from error.__cause__
