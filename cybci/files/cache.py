"""Results that are slow to compute, kept by the content of their inputs. Losing the cache loses only time."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from cybci.core import entry_points
from cybci.core.types import Json


def cache_folder() -> Path | None:
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen, "cybci")
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # A user may have no home.
        return folder if (folder := user_cache_path("cybci", appauthor=False)).is_absolute() else None
    return None


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _status(path: Path) -> list[object]:
    """It differs whenever the file may have changed. Except on Windows, no program can hide that."""
    status = path.stat()
    return [str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _code_files() -> list[Path]:
    """cybci's own, and those of other packages' games, which give columns too."""
    files = list(Path(__file__).parents[1].rglob("*.py"))
    for entry in entry_points.registered(entry_points.GAMES).values():
        if spec := find_spec(entry.module.partition(".")[0]):
            files += [path for folder in spec.submodule_search_locations or () for path in Path(folder).rglob("*.py")]
            files += [Path(spec.origin)] if spec.origin and spec.has_location else []
    return sorted(files)


class Cache:
    """Safe for overlapping calls: an entry that is not whole, or cannot be read or written, is computed again."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._code = folder and _digest([_status(path) for path in _code_files()])
        """Any change to the code makes new entries."""

    def result(self, files: Sequence[Path], settings: object, compute: Callable[[], Json]) -> Json:
        if self._folder is None:
            return compute()
        return self._entry([self._code, settings, [self._content(path) for path in files]], compute)

    def _content(self, path: Path) -> Json:
        def hashed() -> Json:
            with path.open("rb") as file:
                return {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}

        return self._entry(_status(path.resolve()), hashed)

    def _entry(self, key: object, compute: Callable[[], Json]) -> Json:
        assert self._folder is not None
        path = self._folder / f"{_digest(key)}.json"
        with suppress(OSError, ValueError):
            check, _, text = path.read_bytes().partition(b"\n")
            if check.decode() == hashlib.sha256(text).hexdigest():
                return json.loads(text)
        text = json.dumps(compute()).encode()
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            path.write_bytes(hashlib.sha256(text).hexdigest().encode() + b"\n" + text)
        return json.loads(text)
