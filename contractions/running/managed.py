"""The runner of a user's call, and its options: an executor, a checkpoint and a progress bar."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, islice
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from contractions.running.checkpoint import MANIFEST, STATE, Checkpoint, Key, Manifest
from contractions.running.checkpoint_files import digest_of
from contractions.running.cluster import Cluster, is_dask_client
from contractions.running.executors import Pool
from contractions.running.runner import QUIET, Item, Runner, Total, Value, saved_count
from tn.display.progress import Progress
from tn.errors import CheckpointError, InputError
from tn.numbers import Array

Directory: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class RunOptions:
    executor: Any = None
    checkpoint: Path | None = None
    progress: bool | None = None

    @classmethod
    def read(cls, executor: object, checkpoint: object, progress: object) -> RunOptions:
        return cls(_read_executor(executor), _read_directory(checkpoint), _read_flag(progress))


def _read_executor(executor: Any) -> Any:
    if is_dask_client(executor) and executor.asynchronous:
        raise InputError("executor is an asynchronous Client: make it without asynchronous=True")
    if executor is None or isinstance(executor, Executor) or is_dask_client(executor):
        return executor
    if isinstance(executor, type):
        advice = f"pass an instance, {executor.__name__}()"
    elif hasattr(executor, "scheduler_address"):
        advice = "pass distributed.Client(cluster)"
    else:
        advice = "pass for example concurrent.futures.ProcessPoolExecutor(4)"
    raise InputError(
        f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}: "
        f"{advice}"
    )


def _read_directory(checkpoint: object) -> Path | None:
    if checkpoint is None:
        return None
    name = os.fsdecode(checkpoint) if isinstance(checkpoint, str | bytes | os.PathLike) else ""
    if not name.strip() or "\0" in name:
        raise InputError(f"checkpoint must be the path of a directory, not {checkpoint!r}")
    return Path(os.path.expanduser(name)).absolute()


def _read_flag(progress: object) -> bool | None:
    if progress is None:
        return None
    if isinstance(progress, Integral | np.bool_) and int(progress) in (0, 1):
        return bool(int(progress))
    raise InputError(f"progress must be True, False or None, not {progress!r}")


@contextmanager
def running(
    options: RunOptions,
    title: str,
    manifest: Callable[[], Manifest],
    resume: Callable[[Checkpoint], None],
) -> Iterator[Runner]:
    """The runner of a whole job. ``resume`` is called if an earlier run began the checkpoint."""
    with ExitStack() as stack:
        checkpoint = None
        if options.checkpoint is not None:
            checkpoint = stack.enter_context(Checkpoint.open(options.checkpoint, manifest()))
            if checkpoint.resumed:
                with checkpoint.answering_for(MANIFEST):
                    resume(checkpoint)
                stack.enter_context(checkpoint.answering_for(STATE))
        pool = None if options.executor is None else Pool(options.executor)
        with Progress(title, options.progress) as progress:
            client = options.executor if is_dask_client(options.executor) else None
            yield ManagedRunner(pool, checkpoint, progress, client=client)


def showing_progress(title: str) -> AbstractContextManager[Runner]:
    """The runner of a call that has no options for running."""
    return running(RunOptions(), title, partial(Manifest, "", title, None), lambda _: None)


@dataclass(slots=True)
class ManagedRunner(Runner):
    """The part named ``key``, which takes the whole job from ``start`` to ``start + length``."""

    pool: Pool | None
    checkpoint: Checkpoint | None
    progress: Progress
    key: Key = ()
    start: float = 0.0
    length: float = 1.0
    client: Any = None

    @property
    def cluster(self) -> Cluster | None:
        return None if self.client is None else Cluster(self.client, self.checkpoint is not None)

    def keeping_tasks(self) -> Runner:
        return replace(self, pool=None)

    def fold(
        self,
        task: Callable[[Item, Runner], Value],
        items: Iterable[Item],
        workloads: int | Sequence[float],
        combine: Callable[[Total, Value], Total],
        total: Total,
    ) -> Total:
        count, before = _fractions(workloads)
        done, total = self._folded_so_far(count, total)
        remaining = enumerate(islice(items, done, None), done)

        def waiting(ahead: float) -> None:
            self.report(before(done) + ahead)
            if self.checkpoint:
                self.checkpoint.save_if_due()

        # A single item stays here, so that the folds within it can spread.
        if self.pool and count - done > 1 and self.pool.can_help:
            weighed = ((item, before(k + 1) - before(k)) for k, item in remaining)
            values = self.pool.values(
                task, weighed, count - done, lambda item: task(item, QUIET), waiting
            )
        else:
            values = (task(x, self.part(str(k), before(k), before(k + 1))) for k, x in remaining)
        try:
            for value in values:
                total, done = combine(total, value), done + 1
                del value  # it may be large, and the next one needs the room
                if self.checkpoint:
                    note = {"items": count, "done": done, "total": total}
                    self.checkpoint.note(self.key, note, (*self.key, str(done - 1)))
                self.report(before(done))
        finally:
            values.close()
        return total

    def part(self, name: str, start: float, stop: float) -> Runner:
        place = (*self.key, name), self.start + start * self.length, (stop - start) * self.length
        return ManagedRunner(self.pool, self.checkpoint, self.progress, *place, self.client)

    def stage(self, name: str, caption: str) -> Runner:
        if self.length == 1:
            self.progress.caption = caption
        return self.part(name, 0, 1)

    def once(self, identity: Callable[[], Any], compute: Callable[[Runner], Value]) -> Value:
        if self.checkpoint is None:
            return compute(self)
        name = digest_of(identity())
        key = (*self.key, name)
        if "value" not in (note := self.checkpoint.recall(key) or {}):
            note = {"value": compute(self.part(name, 0, 1))}
            self.checkpoint.note(key, note, key)
        value: Value = note["value"]
        return value

    def report(self, fraction: float) -> None:
        self.progress.show(self.start + fraction * self.length)

    def offer(self, state: Callable[[], Mapping[str, Any]]) -> None:
        if self.checkpoint:
            self.checkpoint.offer(self.key, state)

    def restore(self, into: Mapping[str, Array] | None = None) -> Mapping[str, Any] | None:
        return self.checkpoint.restore(self.key, into) if self.checkpoint else None

    def was_begun(self) -> bool:
        return self.checkpoint is not None and self.checkpoint.has_state(self.key)

    def _folded_so_far(self, count: int, total: Total) -> tuple[int, Total]:
        if self.checkpoint is None or (note := self.checkpoint.recall(self.key)) is None:
            return 0, total
        if note["items"] != count:
            raise CheckpointError(
                f"checkpoint {self.checkpoint.directory} divides the work into {note['items']} "
                f"tasks, and this run into {count}: give another directory"
            )
        return saved_count(note["done"], count), note["total"]


def _fractions(workloads: int | Sequence[float]) -> tuple[int, Callable[[int], float]]:
    """The number of items, and the fraction of the work that comes before each."""
    if isinstance(workloads, int):
        return workloads, lambda item: item / max(workloads, 1)
    sums = [0, *accumulate(workloads)]
    return len(workloads), lambda item: sums[item] / (sums[-1] or 1)
