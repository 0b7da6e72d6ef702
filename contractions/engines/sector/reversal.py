"""Which states to keep, so as to visit all of them from last to first in little room.

With room for s states beside the first, and no step taken more than r times, C(s + r, s) states can
be visited: those before the next one kept have used one repeat, and those after it one slot.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from math import comb

import numpy as np

# Less room than this many repeats need is refused.
_MOST_REPEATS = 40


def least_room(sizes: Sequence[int]) -> int:
    """For all but the first state."""
    return max(sizes) * next(s for s in count(1) if comb(s + _MOST_REPEATS, s) >= len(sizes))


def reversal(sizes: Sequence[int], room: int) -> Iterator[int | None]:
    """Moves on a stack that begins with state 0, which takes no room.

    A number means: copy the top state, advance the copy in place to that one, and push it.
    None means: visit the top state, and drop it.
    """
    array, below = np.array(sizes), np.cumsum([0, *sizes]).tolist()
    stack, stop, largest = [0], len(sizes), max(sizes)
    while stack:
        if (first := stack[-1]) == stop - 1:
            room, stop = room + sizes[stack.pop()], first
            yield None
            continue
        step = 1
        if below[stop] - below[first + 1] + largest > room:
            step = _stride(stop - first, room // int(array[first:stop].max()))
        stack.append(first + step)
        room -= sizes[first + step]
        yield first + step


def _stride(states: int, slots: int) -> int:
    repeats = next(r for r in count(1) if comb(slots + r, slots) >= states)
    before, after = comb(slots + repeats - 1, slots), comb(slots + repeats - 2, slots - 1)
    return max(1, min(before, states - after))
