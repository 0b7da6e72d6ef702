"""Importing quimb on a machine where a plain import would fail."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

from tn.errors import VertexnetError
from tn.limits.host import lock_that_forks_await, thread_count

_LOCK = lock_that_forks_await()
# quimb reads this in preference to OMP_NUM_THREADS.
_WORKERS = "QUIMB_NUM_PROCS"


@cache
def import_quimb() -> None:
    """Call it before anything is imported from quimb."""
    try:
        with _LOCK, _readable_thread_count():
            import_module("quimb.tensor")
    except (EOFError, pickle.UnpicklingError) as error:  # it loads compiled functions at once
        folder = os.environ.get("NUMBA_CACHE_DIR") or "quimb's __pycache__ folders"
        raise VertexnetError(
            f"quimb cannot be imported, as a file in numba's cache is damaged ({error}): delete "
            f"the .nbi and .nbc files under {folder}, or set QUIMB_NUMBA_CACHE=off, and restart"
        ) from error


@contextmanager
def _readable_thread_count() -> Iterator[None]:
    """quimb takes OMP_NUM_THREADS for a positive integer, but it may be a list, empty or 0."""
    setting = os.environ.get("OMP_NUM_THREADS", "1")
    if _WORKERS in os.environ or (setting.isdecimal() and int(setting)):
        yield
        return
    os.environ[_WORKERS] = str(thread_count())
    try:
        yield
    finally:
        del os.environ[_WORKERS]
