"""Results that are slow to compute, kept by the content of their inputs. Losing the cache loses only time."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from cybci import __version__
from cybci.core.types import Json

_REVISION = 5
"""Raised whenever a cached figure's definition changes."""


def cache_folder() -> Path | None:
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen, "cybci")
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # A user may have no home.
        return folder if (folder := user_cache_path("cybci", appauthor=False)).is_absolute() else None
    return None


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


class Cache:
    """Safe for overlapping calls: an entry appears whole, and one that cannot be read or written is computed again."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def result(self, files: Sequence[Path], settings: object, compute: Callable[[], Json]) -> Json:
        if self._folder is None:
            return compute()
        return self._entry([__version__, _REVISION, settings, [self._content(path) for path in files]], compute)

    def _content(self, path: Path) -> Json:
        """A file is read again only when it may have changed. Except on Windows, no program can hide that."""
        status = path.stat()

        def hashed() -> Json:
            with path.open("rb") as file:
                return {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}

        return self._entry(
            [str(path.resolve()), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns], hashed
        )

    def _entry(self, key: object, compute: Callable[[], Json]) -> Json:
        assert self._folder is not None
        path = self._folder / f"{_digest(key)}.json"
        with suppress(OSError, ValueError):
            check, _, text = path.read_bytes().partition(b"\n")
            if check.decode() == hashlib.sha256(text).hexdigest():
                return json.loads(text)
        text = json.dumps(compute()).encode()
        draft = path.with_suffix(f".{os.urandom(4).hex()}")
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            draft.write_bytes(hashlib.sha256(text).hexdigest().encode() + b"\n" + text)
            draft.replace(path)
        except OSError:
            with suppress(OSError):
                draft.unlink()
        return json.loads(text)
