"""The process that we run in: its cores, the limits of its container, and its forks."""

from __future__ import annotations

import logging  # noqa: F401  (its hook must be older, or it holds its lock while ours waits)
import math
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path

from tn.errors import InputError

# For cgroup v2 and v1: the files that hold a quota of processor time, and then its period.
_QUOTAS = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def thread_count() -> int:
    """NUMBA_NUM_THREADS or OMP_NUM_THREADS unless empty or 0, else the cores that may be used."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        setting = os.environ.get(name, "").partition(",")[0].strip() or "0"
        if not setting.isdecimal():
            raise InputError(f"{name} must be a number of threads, not {setting!r}")
        if int(setting):
            return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_container_cores()])


@cache
def _container_cores(root: Path = Path("/")) -> list[int]:
    """Each quota that applies, rounded up. Threads beyond it would only be throttled."""
    found = []
    for controller, names in _QUOTAS.items():
        for folder in cgroup_folders(root, controller):
            with suppress(OSError, ValueError):  # no such level here, or its quota is "max"
                quota, period = map(int, " ".join((folder / x).read_text() for x in names).split())
                if quota > 0:
                    found.append(math.ceil(quota / period))
    return found


def cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """The folders in which Linux keeps the limits of this process's group and of all above it.

    The controller of cgroup v2 is "".
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            for level in (Path(group), *Path(group).parents):
                yield root / "sys/fs/cgroup" / controller / str(level).lstrip("/")


def lock_that_forks_await() -> AbstractContextManager[bool]:
    """A reentrant lock that is never freed. A fork waits until no other thread holds it.

    Otherwise the child would find it held for ever, by a thread that it does not have.
    """
    lock = threading.RLock()

    def acquire() -> None:
        while True:
            with suppress(KeyboardInterrupt):  # Python would drop it, and fork all the same
                lock.acquire()
                return

    def release() -> None:
        with suppress(RuntimeError):  # the lock was made while the fork waited for another
            lock.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=acquire, after_in_parent=release, after_in_child=release)
    return lock
