"""The route of a sweep that fits in no one process, and the leading of its workers.

The caller sees only the scales, and the last page.
"""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from contractions.engines.seam import Outcome, Settings
from contractions.engines.sector.by_rows import evaluate
from contractions.engines.sector.costs import kernel_ring, number_costs
from contractions.engines.sector.kernel.pages import page_bytes
from contractions.engines.sector.kernel.run import pass_fractions, zero_planes
from contractions.engines.sector.kernel.schedule import split_schedule
from contractions.engines.sector.kernel.tables import Tables, recentre
from contractions.engines.sector.kernel.tile import LANES
from contractions.engines.sector.route import SectorRoute
from contractions.engines.sector.sharded.load import Crew, load_of, share_size, too_few
from contractions.engines.sector.sharded.shard import (
    Shard,
    Snapshot,
    discard_snapshots,
    latest_snapshot,
    read_piece,
    write_piece,
)
from contractions.engines.sector.sweep import Batch, Sweep, oriented
from contractions.running.cluster import Cluster, Worker, WorkerLostError
from contractions.running.executors import pack
from contractions.running.runner import QUIET, Runner
from tn.errors import InputError, TooLargeError, warn
from tn.lattice.net import Grid, Net

# Measured between processes of one machine: the seconds of a byte for the worker that sends it, and
# of one task for the scheduler. A local sweep's are those of two cores.
_BYTE_SECONDS, _TASK_SECONDS, _LOCAL_CORES = 1.8e-9, 2.5e-3, 2
# The caller holds no more than the weights, which it has already.
_CALLER_BYTES = 1
# A snapshot is taken this often, unless that would be more than a tenth of the time.
SNAPSHOT_SECONDS, WORK_PER_SNAPSHOT = 300.0, 10
# How long a worker that is needed has to come back, and how many losses may bring no progress.
PATIENCE_SECONDS, _MOST_LOSSES = 60.0, 4


@dataclass(frozen=True, eq=False)
class ShardedRoute(SectorRoute):
    """It has the arithmetic of the ``local`` route, and so its bits and its record.

    Its ``cost.peak_bytes`` are each worker's. It looks at the workers again whenever it runs.
    """

    local: SectorRoute = field(repr=False)

    def run(self, grid: Net, runner: Runner = QUIET) -> Outcome:
        if kernel_ring(grid) is None:
            raise TooLargeError("these numbers are too long for the kernel, and so for a cluster")
        batch = Batch.of(oriented(grid, self.record()["by_columns"]))
        drive = partial(run_sharded, self.memory_limit)
        return Outcome(evaluate(batch, "split", runner.keeping_tasks(), drive=drive)[0, 0, ...])

    def holds_for(self, grid: Net) -> bool:
        return self.local.holds_for(grid)


def sharded(local: SectorRoute, grid: Grid, settings: Settings) -> ShardedRoute | str | None:
    """The route over the workers of the settings, or why they are too few, if it is for them."""
    record, geometry = local.record(), grid.geometry
    if not settings.workers or record.get("style") != "split" or geometry.open_edges:
        return None
    if "half_turn" in record:  # the pairing needs the whole state in one place
        return None
    turned = oriented(grid, record["by_columns"])
    if turned.geometry.periodic_columns or (ring := number_costs(grid, settings.bits).ring) is None:
        return None
    sweep, planes = Sweep(Batch.of(turned)), len(ring.zero)
    if not (crew := Crew.of(settings.workers, settings.memory_limit)).fits(sweep, planes):
        return too_few(crew, sweep, planes)
    load, (peak, each_round) = load_of(sweep, crew.size), crew.footprint(sweep, planes)
    exchanged = load.exchanged * page_bytes(planes)
    rounds = len(load.moving) + sum(load.moving) * page_bytes(planes) / each_round
    seconds = local.cost.seconds * _LOCAL_CORES / (crew.size * crew.threads)
    seconds += exchanged * _BYTE_SECONDS / crew.size + rounds * crew.size**2 * _TASK_SECONDS
    cost = replace(
        local.cost,
        peak_bytes=peak,
        seconds=seconds,
        least_bytes=_CALLER_BYTES,
        workers=crew.size,
        exchanged_bytes=exchanged,
    )
    how = local.schedule, settings.memory_limit, local.bits, local.amplitude_bytes, local
    return ShardedRoute(f"{local.name}, sharded", geometry, local.arithmetic, cost, *how)


def run_sharded(memory_limit: int | None, sweep: Sweep, tables: Tables, runner: Runner) -> Any:
    """As `run_split`, for a lattice that gives one number."""
    if (cluster := runner.cluster) is None:
        raise InputError("this plan shares its state among workers: pass a Dask Client as executor")
    job, losses, furthest, stopped = _name_of(sweep, tables), 0, 0, False

    def fits(workers: Sequence[Worker]) -> bool:
        return Crew.of(workers, memory_limit).fits(sweep, tables.planes)

    try:
        while True:
            workers = cluster.await_workers(fits, PATIENCE_SECONDS * bool(losses))
            if not fits(workers):
                raise TooLargeError(too_few(Crew.of(workers, memory_limit), sweep, tables.planes))
            attempt = _Attempt(cluster, workers, memory_limit, job, sweep, tables, runner)
            try:
                return attempt.run()
            except WorkerLostError:
                losses = 1 if attempt.passes > furthest else losses + 1
                furthest = max(furthest, attempt.passes)
            finally:
                attempt.release()
            if losses == _MOST_LOSSES:
                raise TooLargeError(
                    f"a worker was lost {losses} times with no progress, as when it runs out of "
                    "memory: give more workers, or a smaller memory_limit"
                )
    except (KeyboardInterrupt, TooLargeError):
        stopped = True
        raise
    finally:
        if not (stopped and cluster.keeps_files):
            with suppress(OSError):  # the cluster itself has gone
                discard_snapshots(cluster, job)


def _name_of(sweep: Sweep, tables: Tables) -> str:
    """The same in every process, so that a new caller finds the snapshots of an old one."""
    digest = hashlib.sha256(repr((sweep.key, tables.ring.name)).encode())
    for array in tables.arrays:
        digest.update(repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:32]


class _Attempt:
    """From the latest snapshot to the end, on one set of workers."""

    def __init__(
        self,
        cluster: Cluster,
        workers: Sequence[Worker],
        memory_limit: int | None,
        job: str,
        sweep: Sweep,
        tables: Tables,
        runner: Runner,
    ) -> None:
        self.cluster, self.workers, self.job, self.runner = cluster, workers, job, runner
        self.sweep, self.tables = sweep, tables
        self.addresses, self.load = [x.address for x in workers], load_of(sweep, len(workers))
        each_round = Crew.of(workers, memory_limit).footprint(sweep, tables.planes).each_round
        self.round_pages = max(1, each_round // page_bytes(tables.planes))
        self.fractions, self.passes = pass_fractions(sweep), 0
        self.shards: list[Any] = []
        self.running: list[Any] = []

    def run(self) -> Any:
        (self.passes, exponent, shift, _), schedule = self._start(), split_schedule(self.sweep)
        due = time.monotonic() + SNAPSHOT_SECONDS
        for step in schedule[self.passes :]:
            rounds = math.ceil(self.load.moving[self.passes] / self.round_pages)
            runs = [self._on(k, Shard.run, shift, rounds) for k in range(len(self.shards))]
            statuses, sizes = zip(*self._finish(runs), strict=True)
            if 0 <= step.first_row < self.sweep.rows:
                moved = recentre(np.concatenate(statuses), shift, self.tables.span)
                exponent, shift = exponent + shift, moved
            self.passes += 1
            for part in range(rounds):
                self._finish(self._receipts(sizes, part, rounds))
            self._report()
            if (began := time.monotonic()) >= due and self.passes < len(schedule):
                self._save(exponent, shift)
                spent = time.monotonic() - began
                due = began + spent + max(SNAPSHOT_SECONDS, WORK_PER_SNAPSHOT * spent)
        count = len(self.shards)
        (page,) = self._finish([self._on(count - 1, Shard.copy_out, count - 1, count)])
        values = zero_planes(self.tables, 1)
        if page.size:
            values[:, 0, 0] = page.reshape(LANES, self.tables.planes, LANES)[0, :, 0]
        return self.tables.decode(values, exponent)

    def release(self) -> None:
        """Free the workers now, since a traceback can keep the futures alive."""
        for future in *self.running, *self.shards:
            future.release()
        self.shards, self.running = [], []

    def _start(self) -> Snapshot:
        snapshot, holders = latest_snapshot(self.cluster, self.job)
        problem, count = pack((self.sweep, self.tables)), len(self.workers)
        self.passes, _ = sizes = snapshot.passes, self.round_pages
        self.shards = [
            self.cluster.submit(x.address, Shard, problem, k, count, x.threads, *sizes)
            for k, x in enumerate(self.workers)
        ]
        # Each shard takes one piece at a time, of those that overlap its share.
        for turn in range(-(-snapshot.pieces // count) + 1 if snapshot.pieces else 0):
            copies = []
            for k in range(count):
                piece = k * snapshot.pieces // count + turn
                if piece * count < (k + 1) * snapshot.pieces:
                    name = snapshot.file(piece)
                    pages = self.cluster.submit(holders[piece], read_piece, self.job, name)
                    copies.append(self._on(k, Shard.copy_in, piece, snapshot.pieces, pages))
            pages = None
            self._finish(copies, list(holders.values()))
        return snapshot

    def _receipts(self, sizes: Sequence[list[int]], part: int, parts: int) -> list[Any]:
        """Once it returns, only these hold the pieces, so Dask drops each when it has arrived."""
        ranks = range(len(self.shards))
        sent = {
            (k, other): self._on(k, Shard.send, other, part, parts)
            for k in ranks
            for other in ranks
            if k != other and share_size(sizes[k][other], part, parts)
        }
        # A worker also waits for the pieces that it sends, which make the room for those that come.
        return [
            self._on(
                k,
                Shard.receive,
                part,
                parts,
                {other: sent[other, k] for other in ranks if (other, k) in sent},
                [sent[k, other] for other in ranks if (k, other) in sent],
            )
            for k in ranks
        ]

    def _save(self, exponent: int, shift: int) -> None:
        count, each = len(self.shards), math.ceil(self.load.held / self.round_pages)
        snapshot, written = Snapshot(self.passes, exponent, shift, count * each), True
        for turn in range(each):
            files = []
            for k in range(count):
                piece = k * each + turn
                pages = self._on(k, Shard.copy_out, piece, snapshot.pieces)
                # The twin is as far away as can be, and so on another machine if there is one.
                for holder in {self.addresses[k], self.addresses[k - count // 2]}:
                    name = snapshot.file(piece)
                    files.append(self.cluster.submit(holder, write_piece, self.job, name, pages))
            pages = None
            written &= all(self._finish(files))
        if written:
            discard_snapshots(self.cluster, self.job, keep=snapshot)
        else:
            warn("a worker's disk took no snapshot, so a loss would cost more time", RuntimeWarning)

    def _on(self, shard: int, task: Callable[..., Any], *arguments: Any) -> Any:
        address = self.addresses[shard]
        return self.cluster.submit(address, task, self.shards[shard], self.passes, *arguments)

    def _finish(self, futures: list[Any], others: Sequence[str] = ()) -> list[Any]:
        self.running = futures
        return self.cluster.finish(futures, [*self.addresses, *others], self._report)

    def _report(self) -> None:
        self.runner.report(self.fractions[min(self.passes, len(self.fractions) - 1)])
