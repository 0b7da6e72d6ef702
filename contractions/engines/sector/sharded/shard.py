"""One worker's share of the state, and the snapshots from which a sweep goes on after a loss.

A snapshot is cut into pieces that do not depend on the number of workers. Each piece is on the
disks of two of them, in Dask's scratch directory, and so lasts only as long as one of those does.
"""

from __future__ import annotations

import pickle
import re
import shutil
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from contractions.engines.sector.kernel.pages import (
    FreePages,
    aligned_slots,
    allocate_pass,
    write_seeds,
)
from contractions.engines.sector.kernel.run import run_pass, thread_memories
from contractions.engines.sector.kernel.schedule import Matrix, split_schedule
from contractions.engines.sector.kernel.tables import fresh_statuses
from contractions.engines.sector.kernel.tile import LANES, SEED
from contractions.engines.sector.sharded.load import load_of, share, share_size
from contractions.running.cluster import Cluster, WorkerLostError
from contractions.running.runner import QUIET
from contractions.running.threads import Team
from tn.numbers import Array

_NAME = re.compile(r"(\d+)_(-?\d+)_(-?\d+)_(\d+)_(\d+)\.npy")


class Shard:
    """A share of the state. Its methods are the tasks that its worker runs.

    It is changed in place, so it must never be copied, nor any task be run twice. Each task says
    which step it expects the shard to be at, and one that is repeated raises.

    Attributes
    ----------
    matrices
        ``page[tile, place]`` for its share of the next pass's tiles.
    """

    def __init__(
        self, problem: bytes, number: int, count: int, threads: int, passes: int, each_round: int
    ) -> None:
        """``problem`` is the packed sweep and tables. After some ``passes`` it has to be filled.

        It sends at most ``each_round`` pages at a time, but for rounding.
        """
        self.sweep, self.tables = pickle.loads(problem)
        self.number, self.count, self.threads = number, count, threads
        held = load_of(self.sweep, count).held
        self.pool = aligned_slots(LANES * held, self.tables.planes)
        self.pages, self.free = self.pool.reshape(held, -1), FreePages(held)
        self.passes, self._lock, self._done = passes, threading.Lock(), set[Any]()
        self.matrices = {
            name: self.free.take(tiles * places).reshape(tiles, places).copy()
            for name, (tiles, places) in self._shapes(number, count).items()
        }
        if not passes and self.matrices[*SEED, None].size:
            write_seeds(self.pool[:LANES], self.tables.ring, slice(1))
        self._leaving: list[Array] = []
        self._arriving: list[Array] = []
        self._outbox = np.empty((each_round + count, self.pages.shape[1]))
        self._packed = self._rounds_left = 0

    def __reduce__(self) -> NoReturn:
        raise pickle.PicklingError("a shard of a sweep stays in the memory of its worker")

    def __sizeof__(self) -> int:
        """Dask would try to spill what it took to be large."""
        return 0

    def run(self, passes: int, shift: int, rounds: int) -> tuple[Array, list[int]]:
        """Make a pass, before an exchange in so many rounds.

        Gives the statuses, and how many pages it has for each worker.
        """
        with self._step(passes, "run"), Team(self.threads) as team:
            step, statuses = split_schedule(self.sweep)[passes], fresh_statuses(team.size, shift)
            allocation = allocate_pass(step, self.matrices, self.free)
            memories = thread_memories(self.sweep, self.pool, statuses)
            run_pass(step, allocation, self.tables, team, memories, QUIET, np.zeros(2))
            self.passes, self._rounds_left = passes + 1, rounds
            shapes = self._shapes(self.number, self.count)
            written = [allocation.matrices[name] for name in shapes]
            for k in range(self.count):
                self._leaving.append(_flat([x[share(len(x), k, self.count)] for x in written]))
                coming = sum(n * share_size(places, k, self.count) for n, places in shapes.values())
                self._arriving.append(np.empty(coming, dtype=np.int32))
            self._arriving[self.number] = self._leaving[self.number]
            sizes = list(map(len, self._leaving))
            if not rounds:
                self._settle()
            return statuses, sizes

    def send(self, passes: int, receiver: int, part: int, parts: int) -> Array:
        """Each round uses the same memory again: none begins before the last has arrived."""
        with self._step(passes, "send", receiver, part):
            leaving = self._leaving[receiver]
            pages = leaving[share(len(leaving), part, parts)]
            self.free.give(pages)
            piece = self._outbox[self._packed : self._packed + len(pages)]
            self._packed += len(pages)
            return self.pages.take(pages, axis=0, out=piece, mode="clip")

    def receive(self, passes: int, part: int, parts: int, pieces: dict[int, Array], _: Any) -> None:
        """What each other worker sent in a round. The last argument is only waited for."""
        with self._step(passes, "receive", part):
            for sender, piece in pieces.items():
                arriving = self._arriving[sender]
                pages = arriving[share(len(arriving), part, parts)]
                pages[:] = self.free.take(len(pages))
                self.pages[pages] = piece
            self._packed, self._rounds_left = 0, self._rounds_left - 1
            if not self._rounds_left:
                self._settle()

    def copy_out(self, passes: int, part: int, parts: int) -> Array:
        """The pages of a share of the tiles, which lies within its own."""
        with self._step(passes, "out", part, parts):
            self._outbox = np.empty_like(self._outbox)  # which frees the room for the piece
            return self.pages.take(_flat([x for x, _ in self._overlaps(part, parts)]), axis=0)

    def copy_in(self, passes: int, part: int, parts: int, piece: Array) -> None:
        """Take whatever is its own from what `copy_out` gave on any shard."""
        with self._step(passes, "in", part, parts):
            first, shapes = 0, self._shapes(part, parts).values()
            for (pages, rows), shape in zip(self._overlaps(part, parts), shapes, strict=True):
                block = piece[first : (first := first + shape[0] * shape[1])]
                self.pages[pages] = block.reshape(*shape, piece.shape[1])[rows]

    @contextmanager
    def _step(self, passes: int, *name: Any) -> Iterator[None]:
        with self._lock:
            if passes != self.passes or (passes, *name) in self._done:
                raise WorkerLostError
            if name[0] == "run":
                self._done.clear()
            self._done.add((passes, *name))
            yield

    def _settle(self) -> None:
        """Put together the matrices, of which each worker has sent some places."""
        firsts, self.matrices = [0] * self.count, {}
        for name, (tiles, places) in self._shapes(self.number, self.count).items():
            matrix = self.matrices[name] = np.empty((tiles, places), dtype=np.int32)
            for k, arriving in enumerate(self._arriving):
                block = matrix[:, share(places, k, self.count)]
                block[:] = arriving[firsts[k] : firsts[k] + block.size].reshape(block.shape)
                firsts[k] += block.size
        self._leaving, self._arriving = [], []

    def _overlaps(self, part: int, parts: int) -> Iterator[tuple[Array, slice]]:
        """For each matrix: its own pages within that share, and which of its tiles they are."""
        for name, (tiles, _) in self._shapes(0, 1).items():
            own, theirs = share(tiles, self.number, self.count), share(tiles, part, parts)
            start = max(own.start, theirs.start)
            stop = max(start, min(own.stop, theirs.stop))
            pages = self.matrices[name][start - own.start : stop - own.start]
            yield pages, slice(start - theirs.start, stop - theirs.start)

    def _shapes(self, part: int, parts: int) -> dict[Matrix, tuple[int, int]]:
        """The tiles and places of a share of each matrix that the next pass reads."""
        shapes: dict[Matrix, tuple[int, int]] = {(*SEED, None): (1, 1)}
        if self.passes:
            groups = split_schedule(self.sweep)[self.passes - 1].groups
            shapes = {name: (count, x.tiles) for x in groups for name, count in x.writes}
        return {name: (share_size(n, part, parts), places) for name, (n, places) in shapes.items()}


def _flat(blocks: Sequence[Array]) -> Array:
    return np.concatenate([np.empty(0, dtype=np.int32), *(block.ravel() for block in blocks)])


class Snapshot(NamedTuple):
    """The state after so many passes, with the scales of `run_split`."""

    passes: int = 0
    exponent: int = 0
    shift: int = 0
    pieces: int = 0

    def file(self, piece: int) -> str:
        return "_".join(map(str, (*self, piece))) + ".npy"


def latest_snapshot(cluster: Cluster, job: str) -> tuple[Snapshot, dict[int, str]]:
    """The last one that is whole, or else the start, and a worker that has each of its pieces."""
    found: dict[Snapshot, dict[int, str]] = defaultdict(dict, {Snapshot(): {}})
    for worker, names in cluster.on_each(_list, job).items():
        for match in filter(None, map(_NAME.fullmatch, names)):
            *fields, piece = map(int, match.groups())
            found[Snapshot(*fields)][piece] = worker
    whole = max(snapshot for snapshot, holders in found.items() if len(holders) == snapshot.pieces)
    return whole, found[whole]


def discard_snapshots(cluster: Cluster, job: str, keep: Snapshot | None = None) -> None:
    cluster.on_each(_remove, job, keep and [keep.file(piece) for piece in range(keep.pieces)])


def write_piece(job: str, name: str, piece: Array) -> bool:
    """Whether it could be. A full disk must not end the run."""
    try:
        (folder := _folder(job)).mkdir(exist_ok=True)
        with (folder / f"{name}.partial").open("wb") as file:
            np.save(file, piece)
        (folder / f"{name}.partial").replace(folder / name)
    except OSError:
        return False
    return True


def read_piece(job: str, name: str) -> Array:
    path = _folder(job) / name
    try:
        return np.asarray(np.load(path))
    except (OSError, ValueError, EOFError):
        path.unlink(missing_ok=True)  # so that its twin is taken next time
        raise WorkerLostError from None


def _folder(job: str, worker: Any = None) -> Path:
    from distributed import get_worker

    return Path((worker or get_worker()).local_directory, f"vertexnet-{job}")


def _list(job: str, dask_worker: Any) -> list[str]:
    return [path.name for path in _folder(job, dask_worker).glob("*.npy")]


def _remove(job: str, keep: list[str] | None, dask_worker: Any) -> None:
    if not keep:
        shutil.rmtree(_folder(job, dask_worker), ignore_errors=True)
    for path in _folder(job, dask_worker).glob("*"):
        if path.name not in (keep or ()):
            path.unlink()
