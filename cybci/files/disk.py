"""Writing, syncing and locking, alike on Linux, macOS and Windows."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import IO


def write_all(file: FileIO, data: bytes) -> None:
    """An unbuffered write may take only a part."""
    left = memoryview(data)
    while left:
        left = left[file.write(left) :]


def sync(file: IO[bytes]) -> None:
    """Windows needs the file open for writing, and on macOS `fsync` stops at the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Some file systems lack it.
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def _lock_path(journal: Path) -> Path:
    """A file of its own, because on Windows nobody could read a journal that was locked."""
    return journal.with_name(f".{journal.stem}.lock")


@contextmanager
def recording_lock(journal: Path) -> Iterator[None]:
    """The system lets go of it when the process ends, however it ends."""
    from filelock import FileLock

    lock = FileLock(_lock_path(journal), thread_local=False)
    with suppress(OSError, NotImplementedError):  # Some network drives have no locks.
        lock.acquire(timeout=0)
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            _lock_path(journal).unlink()


@contextmanager
def sole_lock(path: Path, refusal: Exception) -> Iterator[None]:
    """Holds a lock that only one process can have, or raises `refusal`.

    Its file stays. If it were removed, one process could lock the old file while another locks a new one.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(_lock_path(path), thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise refusal from None
    except (OSError, NotImplementedError):
        pass  # Some network drives have no locks.
    try:
        yield
    finally:
        lock.release()


def is_locked(journal: Path) -> bool:
    if not _lock_path(journal).exists():
        return False
    from filelock import FileLock, Timeout

    try:
        with FileLock(_lock_path(journal)).acquire(timeout=0.1):  # Another reader may be asking just now.
            return False
    except (OSError, NotImplementedError) as error:
        return isinstance(error, Timeout)
