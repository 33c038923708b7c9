"""Outputs that appear whole or not at all."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.disk import sync


def check_output(path: Path, *, force: bool) -> None:
    """Refuse to replace a file unless forced, and a recording even then. Call it before slow work, too."""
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
    """A hidden path to write to, which becomes `path` if the block ends without an error."""
    if not even_a_run:
        check_output(path, force=force)
    if path.exists() and not path.is_file():
        yield path  # A device or a pipe can only be written in place.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".part-{os.getpid()}-{os.urandom(4).hex()}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as written:
            sync(written)
        draft.replace(path)
    except OSError as error:
        error.filename = str(path) if error.filename in (None, str(draft)) else error.filename
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, *, force: bool) -> None:
    with replacing(path, force=force) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def safe_stem(text: str) -> str:
    """A user's text as one visible file name, with no way out of its folder."""
    if sys.platform == "win32":
        text = re.sub(r'(?i)[<>:"|?*]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', "_", text)
    return re.sub(r"[\x00-\x1f/\\]", "_", text).lstrip(". ") or "run"
