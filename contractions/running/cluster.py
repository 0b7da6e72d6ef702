"""A Dask cluster, for work that keeps its state on the workers."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from tn.limits.memory import available_memory
from tn.numbers.precision import precision_released

# Dask pauses a worker at this part of its memory, of which an idle process takes about the other.
_PAUSE_AT, _IDLE_BYTES = 0.8, 130 * 10**6
_POLL_SECONDS = 0.25


class WorkerLostError(Exception):
    """Some of the state is gone."""


class Worker(NamedTuple):
    """``room`` is the memory that it has for a job."""

    address: str
    threads: int
    room: int


def is_dask_client(executor: object) -> bool:
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


def workers_of(client: Any) -> list[Worker]:
    """In the order of their addresses, so those of one machine are neighbours."""
    try:
        known = client.scheduler_info(n_workers=-1)["workers"]
    except TypeError:  # before 2025 it took no argument, and listed them all
        known = client.scheduler_info()["workers"]

    def room(limit: int | None) -> int:
        return int(_PAUSE_AT * limit) - _IDLE_BYTES if limit else available_memory()

    return [Worker(x, known[x]["nthreads"], room(known[x]["memory_limit"])) for x in sorted(known)]


class Cluster:
    """Tasks that each belong on one worker. Dask could not run them again, so a loss is raised.

    Attributes
    ----------
    keeps_files
        Whether the user has asked for a stopped run to be resumable.
    """

    def __init__(self, client: Any, keeps_files: bool) -> None:
        self.client, self.keeps_files = client, keeps_files

    def workers(self) -> list[Worker]:
        return workers_of(self.client)

    def submit(self, worker: str, task: Callable[..., Any], *arguments: Any) -> Any:
        return self.client.submit(task, *arguments, workers=[worker], pure=False, retries=0)

    def finish(
        self, futures: Sequence[Any], needed: Sequence[str], waiting: Callable[[], None]
    ) -> list[Any]:
        """Their values, unless one of the ``needed`` workers leaves first.

        Dask's own calls would wait for ever for a task whose worker has gone.
        """
        from distributed import KilledWorker

        def until(work: Future[Any]) -> Any:
            with precision_released():
                while not wait([work], _POLL_SECONDS).done:
                    waiting()
                    if not set(needed) <= set(self.client.nthreads()):
                        raise WorkerLostError
            return work.result()

        for future in futures:
            ended: Future[Any] = Future()
            future.add_done_callback(ended.set_result)
            until(ended)
        loop = self.client.loop.asyncio_loop
        values = asyncio.run_coroutine_threadsafe(self._gathered(futures), loop)
        try:
            return list(until(values))
        except KilledWorker:
            raise WorkerLostError from None
        finally:
            values.cancel()

    def on_each(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Its value on each worker that gives one. It gets that worker as ``dask_worker``."""
        return dict(self.client.run(function, *arguments, on_error="ignore"))

    def await_workers(self, enough: Callable[[list[Worker]], bool], seconds: float) -> list[Worker]:
        deadline = time.monotonic() + seconds
        while not enough(workers := self.workers()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return workers

    async def _gathered(self, futures: Sequence[Any]) -> Any:
        return await self.client.gather(list(futures), asynchronous=True)
