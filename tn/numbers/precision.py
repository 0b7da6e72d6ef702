"""flint's working precision, which is global to the process."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import ctx


class _Turn(NamedTuple):
    """The thread that holds the lock, and the precision outside its blocks."""

    thread: int
    outside: int


# Only a thread's outermost block takes the lock, so one release lets the others in.
_lock = threading.RLock()
_turn: _Turn | None = None


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set flint's precision. It is global to the process, so threads take turns."""
    global _turn
    if locked_precision() is not None:
        with ctx.workprec(bits):
            yield
        return
    with _lock:
        try:
            _turn = _Turn(threading.get_ident(), ctx.prec)
            with ctx.workprec(bits):
                yield
        finally:
            _turn = None


@contextmanager
def precision_released() -> Iterator[None]:
    """Let other threads have their turn while this one waits, perhaps for one of them."""
    global _turn
    if (bits := locked_precision()) is None or _turn is None:
        yield
        return
    ctx.prec, _turn = _turn.outside, None
    try:
        _lock.release()
        yield
    finally:
        _resume_turn(bits)


def _resume_turn(bits: int) -> None:
    """The enclosing block will release the lock, so Ctrl-C is held back until it is ours again."""
    global _turn
    interruption, held = None, list[bool]()
    while not held:
        try:
            held.extend(map(_lock.acquire, [True]))  # no signal falls between taking and noting it
        except BaseException as error:
            interruption = error
    _turn, ctx.prec = _Turn(threading.get_ident(), ctx.prec), bits
    if interruption is not None:
        raise interruption


def locked_precision() -> int | None:
    """The bits of the `working_precision` block that this thread is in, if it is in one."""
    turn = _turn
    return int(ctx.prec) if turn and turn.thread == threading.get_ident() else None


def _forget_blocks() -> None:
    """A forked worker never leaves the blocks that were open at the fork."""
    global _lock, _turn
    ctx.prec = _turn.outside if _turn else ctx.prec
    _lock, _turn = threading.RLock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_blocks)
