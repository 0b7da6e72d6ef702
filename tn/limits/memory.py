"""How much memory a call may use."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from numbers import Real
from pathlib import Path
from typing import cast

from tn.errors import InputError, TooLargeError
from tn.limits.host import cgroup_folders

# Any machine has this much to spare, and asking the system takes longer than a small job.
ALWAYS_AVAILABLE = 2**25
NO_LIMIT = cast(int, math.inf)
_PREFIXES = ("", "k", "m", "g", "t", "p", "e")
_SIZE = re.compile(r"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]{1,2})?)\s*(?:([kmgtp])(i?))?(?:b|bytes?)?")
# For cgroup v2 and v1: the limits, the use, and the prefix of the figures in its stat.
_CGROUPS = {
    "": (("memory.max", "memory.high"), "memory.current", ""),
    "memory": (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}
# The kernel drops these pages before it enforces a limit. Shared memory is not among them.
_FILE_CACHE = ("inactive_file", "active_file")


def read_memory_limit(limit: object, argument: str = "memory_limit") -> int | None:
    """Bytes from a number, or from text such as "2GB" (powers of 1000) or "512 MiB" (of 1024)."""
    if limit is None:
        return None
    size = limit
    if isinstance(limit, str) and (match := _SIZE.fullmatch(limit.strip().lower())):
        size = float(match[1]) * (1024 if match[3] else 1000) ** _PREFIXES.index(match[2] or "")
    if isinstance(size, Real) and not isinstance(size, bool) and 1 <= float(size) < math.inf:
        return int(float(size))
    raise InputError(f'{argument} must be a number of bytes or text like "2GB", not {limit!r}')


def available_memory(root: Path = Path("/")) -> int:
    """The bytes this process can take: what the system has, within its own and its container's."""
    import psutil

    free = int(psutil.virtual_memory().available)
    return max(0, min([free, *_process_headroom(), *_container_headroom(root)]))


def _process_headroom() -> Iterator[int]:
    """What ``ulimit -v`` and ``ulimit -d`` leave."""
    if sys.platform == "linux":  # other systems lack these limits, or do not enforce them
        import resource

        import psutil

        for kind, use in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - getattr(psutil.Process().memory_info(), use)


def _container_headroom(root: Path) -> Iterator[int]:
    for controller, (limits, usage, prefix) in _CGROUPS.items():
        for folder, limit in product(cgroup_folders(root, controller), limits):
            with suppress(OSError, ValueError):  # no such level here, or its limit is "max"
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield free + sum(int(stat.get(prefix + name, 0)) for name in _FILE_CACHE)


def memory_budget(limit: int | None, wanted: int) -> int:
    """The limit in force, for a job that would like ``wanted`` bytes."""
    if limit is not None:
        return limit
    return ALWAYS_AVAILABLE if wanted <= ALWAYS_AVAILABLE else available_memory()


def fits_in_memory(wanted: int, limit: int | None) -> bool:
    return wanted <= memory_budget(limit, wanted)


def require_memory(wanted: int, limit: int | None, subject: str, advice: str = "") -> None:
    """Refuse a job that does not fit, as "<subject> needs about ..."."""
    budget = memory_budget(limit, wanted)
    if wanted > budget:
        bound = "is available" if limit is None else "is allowed by memory_limit"
        raise TooLargeError(
            f"{subject} needs about {format_bytes(wanted)} of memory, and {format_bytes(budget)} "
            f"{bound}: {advice or 'use a smaller lattice or more memory'}"
        )


def format_bytes(size: int) -> str:
    digits = math.log10(max(size, 1))
    step = int(digits + 0.0003) // 3  # 999.5 MB and up would print as 1e+03 MB
    if step >= len(_PREFIXES):
        return f"1e{digits:.0f} bytes"
    return f"{size / 1000**step:.3g} {_PREFIXES[step].upper().replace('K', 'k')}B"
