"""The writing of output files so that each appears whole or not at all."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.disk import sync


def check_output(path: Path, *, force: bool) -> None:
    """Raises `CybciError` if `path` is a folder, is a recorded run's file, or exists already and `force` is false.

    Call this function before slow work too, so that the user hears of a bad output path at once.
    """
    if path.is_dir():
        raise CybciError(f"{path} is a folder.", "Give a file name.")
    if not path.is_file():
        return
    if path.suffix in (".bdf", ".jsonl") and all(path.with_suffix(end).exists() for end in (".bdf", ".jsonl")):
        raise CybciError(f"{path} is part of a recorded run, which is never replaced.", "Choose another name.")
    if not force:
        raise CybciError(f"{path} exists already.", "Choose another name, or add --force to replace it.")


@contextmanager
def replacing(path: Path, *, force: bool, even_a_run: bool = False) -> Iterator[Path]:
    """Yields a hidden path to write to, which is renamed to `path` if the `with` block ends without an error.

    An existing file is replaced only with `force`, and a recorded run's BDF file or journal only with `even_a_run`.
    """
    if not even_a_run:
        check_output(path, force=force)
    if path.exists() and not path.is_file():
        yield path  # A device or a pipe can only be written in place.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".part-{os.getpid()}-{os.urandom(4).hex()}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:
            sync(file)
        draft.replace(path)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, *, force: bool) -> None:
    """Writes a UTF-8 text file whole or not at all. An existing file is replaced only with `force`."""
    with replacing(path, force=force) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def safe_stem(text: str) -> str:
    """Returns a user's text as the stem of a file name that is not hidden and cannot lead out of its folder."""
    if sys.platform == "win32":
        text = re.sub(r'(?i)[<>:"|?*]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', "_", text)
    return re.sub(r"[\x00-\x1f/\\]", "_", text).lstrip(". ") or "run"
