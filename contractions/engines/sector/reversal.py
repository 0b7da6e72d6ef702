"""Going back through the steps of a sweep, from the last to the first, in little room.

Marginals and samples both need the state before each step, in reverse order. States are kept while
there is room, and the others are computed again from the nearest one that was kept.

With room for s states beside the first, and no step taken more than r times, C(s + r, s) states can
be visited: those before the next one kept have used one repeat, and those after it one slot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from math import comb
from typing import TypeVar

import numpy as np

from contractions.running.runner import Runner

# Less room than this many repeats need is refused.
_MOST_REPEATS = 40
# For the progress bar, going back through a step counts as so many steps forwards.
_STEPS_PER_UNDO = 3

State = TypeVar("State")


def run_backwards(
    start: State,
    advance: Callable[[int, State, bool], State],
    undo: Callable[[int, State], None],
    sizes: Sequence[int],
    room: int,
    runner: Runner,
) -> None:
    """Call ``undo(k, state k)`` for each state, from the last down to ``start``, which is state 0.

    ``advance(k, state k, keep)`` gives state k + 1. Unless ``keep`` is set it may overwrite the
    state that it is given, as ``undo`` always may. The states that exist at once have ``sizes``
    that add up to at most ``room``, which must not be less than their `least_room`.
    """
    moves, stack, done = list(reversal(sizes, room)), [(0, start)], 0
    work = _STEPS_PER_UNDO * len(sizes) + _steps_forwards(moves)
    for move in moves:
        if move is None:
            undo(*stack.pop())
            runner.report((done := done + _STEPS_PER_UNDO) / work)
            continue
        first, state = stack[-1]
        for k in range(first, move):
            state = advance(k, state, k == first)
            runner.report((done := done + 1) / work)
        stack.append((move, state))
        del state


def full_room(sizes: Sequence[int]) -> int:
    """The room with which no state is computed twice."""
    return sum(sizes) + max(sizes)


def sweeps_forwards(sizes: Sequence[int], room: int) -> int:
    """The most times that any step is taken forwards."""
    return 1 if room >= full_room(sizes) else _repeats(len(sizes), room // max(sizes))


def least_room(sizes: Sequence[int]) -> int:
    """The least that `reversal` accepts. The first state is not counted."""
    return max(sizes) * next(s for s in count(1) if comb(s + _MOST_REPEATS, s) >= len(sizes))


def reversal(sizes: Sequence[int], room: int) -> Iterator[int | None]:
    """Moves on a stack that begins with state 0, which takes no room.

    A number means: compute that state from the top one, which is kept, and push it.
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
    repeats = _repeats(states, slots)
    before, after = comb(slots + repeats - 1, slots), comb(slots + repeats - 2, slots - 1)
    return max(1, min(before, states - after))


def _repeats(states: int, slots: int) -> int:
    return next(r for r in count(1) if comb(slots + r, slots) >= states)


def _steps_forwards(moves: Sequence[int | None]) -> int:
    stack, steps = [0], 0
    for move in moves:
        if move is None:
            stack.pop()
        else:
            steps += move - stack[-1]
            stack.append(move)
    return steps
