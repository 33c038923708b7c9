"""The writing, flushing and locking of files, in ways that work alike on Linux, macOS and Windows."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import IO


def write_all(file: FileIO, data: bytes) -> None:
    """Writes all of `data` to an unbuffered file, where a single write may take only a part."""
    remaining = memoryview(data)
    while remaining:
        remaining = remaining[file.write(remaining) :]


def sync(file: IO[bytes]) -> None:
    """Flushes a file to the disk itself. Windows needs the file to be open for writing.

    On macOS, `fsync` stops at the drive's cache, so `F_FULLFSYNC` is tried first.
    """
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Some file systems lack F_FULLFSYNC.
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def _lock_path(journal: Path) -> Path:
    """Returns the path of the hidden file that is locked while the run with this journal file is being recorded.

    The journal itself is not locked, because on Windows nobody could then read it.
    """
    return journal.with_name(f".{journal.stem}.lock")


@contextmanager
def recording_lock(journal: Path) -> Iterator[None]:
    """Holds the lock that marks a run as being recorded. The system releases it even if the process is killed."""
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
def exclusive_lock(path: Path, refusal: Exception) -> Iterator[None]:
    """Holds a lock that only one process can have, or raises `refusal` if another process has it.

    The lock is a hidden file that is named after `path`, in the same folder. That file is never removed, since after a
    removal one process could lock the old file while another locks a new file of the same name.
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
    """Returns whether a process holds the lock that marks the run with this journal file as being recorded."""
    if not _lock_path(journal).exists():
        return False
    from filelock import FileLock, Timeout

    try:
        with FileLock(_lock_path(journal)).acquire(timeout=0.1):  # Another reader may hold it for a moment.
            return False
    except (OSError, NotImplementedError) as error:
        return isinstance(error, Timeout)
