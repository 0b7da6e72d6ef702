"""The progress bar. tqdm is not even imported until one is to be shown."""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import Any

# A run is long once it has taken this many seconds.
LONG_SECONDS = 2.0
_REDRAW_SECONDS = 0.1
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
_UNMEASURED = "{desc} [{elapsed}]"

# The bar of the call that this thread is in, for code too deep in that call to be passed it.
_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


class Progress:
    """``wanted`` forces the bar on or off. None shows it if the run is long and someone watches.

    Work that is not ``measured`` shows its time, and no fraction.
    """

    def __init__(self, title: str, wanted: bool | None, measured: bool = True) -> None:
        if wanted is None and (outer := _current.get()) and outer._unwanted:
            wanted = False
        if wanted is None and os.environ.get("TQDM_DISABLE"):
            wanted = False
        self._title, self._forced, self.caption = title, bool(wanted), ""
        self._unwanted: bool = wanted is False
        self._format = _FORMAT if measured else _UNMEASURED
        self._fraction = 0.0
        self._bar: Any = self._open(0) if wanted else None
        delay = {None: LONG_SECONDS, True: 0, False: math.inf}[wanted]
        self._draw_at = time.monotonic() + delay

    def __enter__(self) -> Progress:
        self._token = _current.set(self)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        _current.reset(self._token)
        self.close(finished=kind is None)

    def show(self, fraction: float) -> None:
        self._fraction = fraction
        if (now := time.monotonic()) < self._draw_at:
            return
        self._draw_at, fraction = now + _REDRAW_SECONDS, min(max(float(fraction), 0), 1)
        if self._bar is None:
            if _in_notebook() or _on_terminal():
                self._bar = self._open(fraction)
            else:
                self._draw_at = math.inf
            return
        self._bar.set_description_str(self._heading, refresh=False)
        if fraction < self._bar.n:  # another attempt, with more digits or a wider range
            self._bar.initial = 0
            self._bar.reset()
        else:
            self._bar.n = fraction
            self._bar.refresh()

    def close(self, finished: bool) -> None:
        if self._bar is not None:
            if finished:
                self._bar.n = 1
                self._bar.set_description_str(self._title, refresh=False)
            self._bar.close()

    @property
    def _heading(self) -> str:
        return f"{self._title}, {self.caption}" if self.caption else self._title

    def _open(self, fraction: float) -> Any:
        return _bar_class(_in_notebook() and find_spec("ipywidgets") is not None)(
            desc=self._heading,
            total=1,
            initial=fraction,
            bar_format=self._format,
            leave=self._forced,
            dynamic_ncols=True,
            disable=sys.stderr is None,
        )


def still_working(seconds_ahead: float = 0) -> None:
    """Keep the call's bar alive. ``seconds_ahead`` may pass before the next chance."""
    if progress := _current.get():
        progress._draw_at -= seconds_ahead
        progress.show(progress._fraction)


@contextmanager
def captioned(caption: str) -> Iterator[None]:
    """Say on the call's bar what it is waiting for."""
    progress = _current.get() or Progress("", False)
    before, progress.caption = progress.caption, caption
    try:
        yield
    finally:
        progress.caption = before


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@cache
def _bar_class(widget: bool) -> Any:
    """tqdm without its monitor thread, and without its process lock, which can start a process."""
    if widget:
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm
    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar
