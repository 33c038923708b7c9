"""Stores imported runs so that importing again is safe."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.recording import Frame, Recording
from cybci.files.atomic import safe_stem
from cybci.files.journal import EventsDigest
from cybci.files.layout import session_folder
from cybci.files.run_writer import save_run
from cybci.files.runs import read_run
from cybci.files.storage import Scale


def numbered(name: str, number: int) -> str:
    """`run`, then `run-2` and so on."""
    return f"{name}-{number}" if number > 1 else name


def store(
    pilot: Path, recording: Recording, scale: Scale | None, frames: Sequence[Frame], *, force: bool
) -> tuple[Path, bool]:
    """(The run's path, whether it is new). Another recording under the same name gets a number."""
    for number in count(1):
        named = replace(recording, header=replace(recording.header, name=numbered(recording.header.name, number)))
        journal = session_folder(pilot, named.header.session) / f"{safe_stem(named.header.name)}.jsonl"
        if not journal.exists():
            if journal.with_suffix(".bdf").exists():  # Perhaps the very file that is being imported.
                continue
            return save_run(pilot, named, scale=scale, frames=frames), True
        old = read_run(journal)
        if not _same_signal(old.recording, named):
            continue
        if _described(old.recording) == _described(named) and old.recording.fingerprint == named.fingerprint:
            return old.path, False
        if not force:
            raise CybciError(f"{old.path} was imported before, with other options.", "Add --force to import it anew.")
        return save_run(pilot, named, scale=scale, frames=frames, replace_import=True), True
    raise AssertionError


def _same_signal(old: Recording, new: Recording) -> bool:
    """Up to its unit. A run that was recorded here is never the same as an import, so nothing replaces it."""
    same_size = len(old.samples) == len(new.samples) and len(old.header.channels) == len(new.header.channels)
    if not (old.header.imported and same_size):
        return False
    first, second = (np.diff(run.samples.read(0, 4096)) for run in (old, new))
    first, second = (rows / (np.abs(rows).max(axis=1, keepdims=True, initial=0) + 1e-30) for rows in (first, second))
    return bool(np.allclose(first, second, atol=0.01))


def _described(recording: Recording) -> object:
    header = recording.header
    digest = EventsDigest(recording.events).text
    return header.kind, header.channels, header.classes, header.rate, header.decoder, digest
