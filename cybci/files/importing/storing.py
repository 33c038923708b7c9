"""The storing of imported runs, in such a way that importing a file again does no harm."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.history import day_guess_of
from cybci.core.recording import Frame, Recording
from cybci.files.atomic import safe_stem
from cybci.files.journal import EventsDigest
from cybci.files.layout import session_folder
from cybci.files.run_writer import save_run
from cybci.files.runs import read_run
from cybci.files.storage import Scale

_COMPARED_SAMPLES = 4096


class StoredRun(NamedTuple):
    """The path of an imported run, and whether this import wrote it or found it there already."""

    path: Path
    is_new: bool


def numbered(name: str, number: int) -> str:
    """Returns the name for the recording with this number among several of one name: `run`, `run-2` and so on."""
    return f"{name}-{number}" if number > 1 else name


def store_import(
    pilot: Path, recording: Recording, scale: Scale | None, frames: Sequence[Frame], *, force: bool
) -> StoredRun:
    """Stores an imported recording in the pilot's folder, unless the same import is there already.

    If another recording has the same name, the new run's name gets a number. An import of the same signal with other
    options is replaced only with `force`.
    """
    for number in count(1):
        renamed = replace(recording, header=replace(recording.header, name=numbered(recording.header.name, number)))
        journal = session_folder(pilot, renamed.header.session) / f"{safe_stem(renamed.header.name)}.jsonl"
        if not journal.exists():
            if journal.with_suffix(".bdf").exists():  # It may be the very file that is being imported.
                continue
            return StoredRun(save_run(pilot, renamed, scale=scale, frames=frames), is_new=True)
        existing = read_run(journal)
        if not _same_signal(existing.recording, renamed):
            continue
        confirms_day = day_guess_of(existing.header) and not day_guess_of(renamed.header)
        if (
            _interpretation(existing.recording) == _interpretation(renamed)
            and existing.recording.fingerprint == renamed.fingerprint
        ):
            if confirms_day:
                return StoredRun(save_run(pilot, renamed, scale=scale, frames=frames, replace_import=True), is_new=True)
            return StoredRun(existing.path, is_new=False)
        if not force:
            raise CybciError(
                f"{existing.path} was imported before, with other options.", "Add --force to import it anew."
            )
        return StoredRun(save_run(pilot, renamed, scale=scale, frames=frames, replace_import=True), is_new=True)
    raise AssertionError


def _same_signal(old: Recording, new: Recording) -> bool:
    """Returns whether `old` is an import of the same signal as `new`, apart from each channel's offset and unit.

    A run that cybci recorded is never the same as an import, so an import never replaces it.
    """
    same_size = len(old.samples) == len(new.samples) and len(old.header.channels) == len(new.header.channels)
    if not (old.header.imported and same_size):
        return False
    first, second = (np.diff(run.samples.read(0, _COMPARED_SAMPLES)) for run in (old, new))
    first, second = (rows / (np.abs(rows).max(axis=1, keepdims=True, initial=0) + 1e-30) for rows in (first, second))
    return bool(np.allclose(first, second, atol=0.01))


def _interpretation(recording: Recording) -> object:
    """Returns the parts of a run that import options can change, apart from its samples, to compare two imports."""
    header = recording.header
    digest = EventsDigest(recording.events).text
    return header.kind, header.channels, header.classes, header.rate, header.decoder, digest
