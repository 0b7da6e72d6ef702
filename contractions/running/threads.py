"""Threads for compiled code, which releases the GIL, and for work that Ctrl-C must not stop."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from functools import partial
from queue import SimpleQueue
from types import TracebackType
from typing import TypeVar

from tn.display.progress import still_working
from tn.limits.host import lock_that_forks_await

Value = TypeVar("Value")

# A child that was forked in the middle would wait for ever for numba's lock, or for an import.
_AT_WORK = lock_that_forks_await()
# A piece of work gets the number of the thread it runs on, and yields wherever it may be abandoned.
Work = Callable[[int], Iterator[None]]


def in_background(function: Callable[[], Value]) -> Value:
    """Call it on another thread. Ctrl-C ends the wait for it, and lets it finish.

    numba loses a KeyboardInterrupt that arrives in one of LLVM's callbacks, and one in the middle
    of an import can leave a library half made.
    """
    future: Future[Value] = Future()

    def work() -> None:
        with _AT_WORK:
            settle(future, function)

    if start_thread(work, daemon=False) is None:
        work()
    while not future.done():
        wait([future], 0.1)  # Windows does not interrupt a wait that has no end
        still_working()
    return future.result()


def start_thread(work: Callable[[], None], daemon: bool) -> threading.Thread | None:
    """A running thread, or None if none can start: at a system limit, or as Python exits."""
    thread = threading.Thread(target=work, name="vertexnet", daemon=daemon)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


def settle(future: Future[Value], function: Callable[[], Value]) -> None:
    try:
        future.set_result(function())
    except BaseException as error:
        future.set_exception(error)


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

        helping: list[Future[None]] = [
            Future() for _ in range(self._start_helpers(len(pieces) - 1))
        ]
        for thread, future in enumerate(helping, 1):
            self._calls.put(partial(settle, future, partial(work, thread)))
        work(0)
        for future in helping:
            future.result()

    def _start_helpers(self, wanted: int) -> int:
        """Start up to ``wanted`` helpers, and return how many of them are available."""
        while len(self._helpers) < min(wanted, self.size - 1):
            if (helper := start_thread(self._serve, daemon=True)) is None:
                break
            self._helpers.append(helper)
        return min(wanted, len(self._helpers))

    def _serve(self) -> None:
        while call := self._calls.get():
            call()
        self._calls.put(None)  # for the next helper
