"""Threads for compiled code, which releases the GIL."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from types import TracebackType

from contractions.running.background import settle, started

# A piece of work gets the number of the thread it runs on, and yields wherever it may be abandoned.
Work = Callable[[int], Iterator[None]]


class Team:
    """The calling thread and its helpers. The caller takes pieces too, and so sees Ctrl-C.

    A `ThreadPoolExecutor` would refuse to work once the main script has ended.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._helpers: list[threading.Thread] = []
        self._calls: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._stop = threading.Event()

    def __enter__(self) -> Team:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stop.set()
        self._calls.put(None)
        for helper in self._helpers:
            helper.join()

    def run(self, pieces: Sequence[Work]) -> None:
        """Finish all the work. Each piece is run once, by whichever thread is free."""
        # Without the GIL, an iterator that threads share can repeat an item or miss one.
        queue: SimpleQueue[Work | None] = SimpleQueue()
        for item in *pieces, *[None] * self.size:  # an end mark for each thread
            queue.put(item)

        def work(thread: int) -> None:
            while piece := queue.get():
                for _ in piece(thread):
                    if self._stop.is_set():
                        return

        helping: list[Future[None]] = [Future() for _ in range(self._hire(len(pieces) - 1))]
        for thread, future in enumerate(helping, 1):
            self._calls.put(partial(settle, future, partial(work, thread)))
        work(0)
        for future in helping:
            future.result()

    def _hire(self, wanted: int) -> int:
        """How many of so many helpers there are."""
        while len(self._helpers) < min(wanted, self.size - 1):
            if (helper := started(self._serve, daemon=True)) is None:
                break
            self._helpers.append(helper)
        return min(wanted, len(self._helpers))

    def _serve(self) -> None:
        while call := self._calls.get():
            call()
        self._calls.put(None)  # for the next helper
