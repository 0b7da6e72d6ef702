"""The directory of a checkpoint: locked by one run, with files that are whole or absent."""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from contractions.running.checkpoint.records import PIECE_BYTES
from tn.errors import CheckpointError

LOCK = "vertexnet.lock"
_CHECKSUM_BYTES = 32
# Ctrl-C cannot interrupt a sync, so none is left with much to do.
_SYNC_BYTES = 2**27
_UNFINISHED = f".vertexnet-{'[0-9a-f]' * 32}.partial"
_LOCKS: set[int] = set()


@contextmanager
def locked_directory(directory: Path) -> Iterator[bool]:
    """Keep other runs out, and give whether the file system can.

    The lock ends with the process. It is on the directory itself, as in every release, and so
    leaves no file. Windows and some network file systems can lock only a file.
    """
    from filelock import lock_descriptor

    for path, flags in (directory, os.O_RDONLY), (directory / LOCK, os.O_RDWR | os.O_CREAT):
        with ExitStack() as stack:
            try:
                descriptor = stack.enter_context(_opened(path, flags))
                acquired = lock_descriptor(descriptor, blocking=False)
            except OSError:
                continue
            if not acquired:
                raise CheckpointError(
                    f"checkpoint {directory} is in use by another run: wait for it to end, or "
                    "give this run a directory of its own"
                )
            yield True
            return
    yield False


@contextmanager
def _opened(path: Path, flags: int) -> Iterator[int]:
    """A descriptor that a fork does not keep. Closing it releases its lock."""
    descriptor = os.open(path, flags, 0o666)
    _LOCKS.add(descriptor)
    try:
        yield descriptor
    finally:
        _LOCKS.discard(descriptor)
        os.close(descriptor)


def _drop_inherited_locks() -> None:
    """A forked worker can outlive a killed run, and must not keep its resumption out."""
    while _LOCKS:
        os.close(_LOCKS.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_drop_inherited_locks)


def write_atomically(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    temporary = path.with_name(f".vertexnet-{uuid.uuid4().hex}.partial")
    try:
        with temporary.open("xb") as stream:
            synced = 0
            for piece in pieces:
                stream.write(piece)
                if stream.tell() - synced > _SYNC_BYTES:
                    os.fsync(stream.fileno())
                    synced = stream.tell()
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # not every system can sync a directory
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_unfinished(directory: Path) -> None:
    """Delete what a killed run was in the middle of writing."""
    for path in directory.glob(_UNFINISHED):
        with suppress(OSError):
            path.unlink()


def with_checksum(pieces: Iterable[bytes | memoryview]) -> Iterator[bytes | memoryview]:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    yield digest.digest()


def checksum_holds(stream: IO[bytes]) -> bool:
    """Whether the file ends in the SHA-256 of the rest."""
    digest, size = hashlib.sha256(), stream.seek(0, os.SEEK_END) - _CHECKSUM_BYTES
    stream.seek(0)
    for start in range(0, size, PIECE_BYTES):
        digest.update(stream.read(min(PIECE_BYTES, size - start)))
    return stream.read() == digest.digest()
