"""A time limit on code that has none of its own."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from types import FrameType
from typing import Any, TypeVar

Value = TypeVar("Value")

# An interruption is lost if it lands in a callback or a bare `except`, so it is repeated.
_REPEAT_SECONDS = 0.25
_RETRY_SECONDS = 0.005


class Overdue(Exception):
    """The time given to `within` ran out."""


def within(seconds: float, work: Callable[[], Value]) -> Value:
    """``work()`` in this thread, stopped as by Ctrl-C if it takes longer than ``seconds``.

    opt_einsum and cotengra look at the clock only between trials, of which one can take minutes. A
    signal would reach only the main thread, and a trace function would slow the search severalfold.
    Compiled code is stopped once it returns to Python.
    """

    class Interruption(BaseException):
        """Passes the libraries' ``except Exception``, and any other call of `within`."""

    thread, caller, working = threading.get_ident(), sys._getframe(), True
    # Whether the work is under way. An interruption could leave the lock of an `Event` held.
    news: SimpleQueue[bool] = SimpleQueue()

    def watch() -> None:
        delay = min(seconds, threading.TIMEOUT_MAX)
        interrupt, kind = ctypes.pythonapi.PyThreadState_SetAsyncExc, ctypes.py_object(Interruption)
        target = ctypes.c_ulong(thread)
        begun = news.get()  # so that `Thread.start` is not interrupted
        while begun and not _arrives(news, delay):
            delay = _RETRY_SECONDS
            if _can_interrupt(sys._current_frames().get(thread), caller) and working:
                interrupt(target, kind)
                delay = _REPEAT_SECONDS

    def report_others(lost: Any, report: Any = sys.unraisablehook) -> None:
        if lost.exc_type is not Interruption:
            report(lost)

    previous_hook, sys.unraisablehook = sys.unraisablehook, report_others
    watcher = threading.Thread(target=watch, name="vertexnet deadline", daemon=True)
    try:
        try:
            watcher.start()
            news.put(True)
            return work()
        finally:
            # Without the GIL, one more interruption may be on its way. It lands before this ends.
            working = False
            news.put(False)
            watcher.join()
    except Interruption:  # which may have cut the lines above short
        working = False
        news.put(False)
        watcher.join()
        raise Overdue from None
    finally:
        if sys.unraisablehook is report_others:
            sys.unraisablehook = previous_hook


def _arrives(news: SimpleQueue[bool], seconds: float) -> bool:
    try:
        news.get(timeout=seconds)
    except Empty:
        return False
    return True


def _can_interrupt(frame: FrameType | None, caller: FrameType) -> bool:
    """Not in an import or a finaliser, which would be left half done."""
    while frame is not None and frame is not caller:
        if frame.f_code.co_name in ("__del__", "<module>"):
            return False
        frame = frame.f_back
    return True
