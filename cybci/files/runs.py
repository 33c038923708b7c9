"""A run's two files: finds them in a folder, and reads them."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.labels import recorded_slots
from cybci.core.recording import ArraySamples, Header, Recording, Samples
from cybci.files.bdf_reader import BdfSamples
from cybci.files.disk import is_locked
from cybci.files.journal import End, Journal, read_journal

LABELLED = "-labelled"
"""Ends the name of a run's copy that a game log has labelled."""
_RECORDINGS = (".bdf", ".edf", ".gdf", ".vhdr", ".fif", ".fif.gz", ".set", ".xdf", ".nedf", ".cnt", ".cdt", ".dat")
_JOURNAL_START = b'{"type":"run"'
_RUN_NAME = re.compile(r"\d{6}-(rest|calibration|online|race)\.jsonl")


@dataclass(frozen=True)
class OpenedRun:
    """A recording and where it came from. `notices` are the faults that reading it worked around."""

    path: Path
    recording: Recording
    end: End | None
    notices: tuple[str, ...] = ()
    journal_path: Path | None = None
    """None for a foreign file."""

    @property
    def header(self) -> Header:
        return self.recording.header

    def journal(self, *, only_sent: bool = False) -> Journal:
        """The journal with its frames, or with only those that sent something, read afresh."""
        if self.journal_path is None:
            return Journal(self.header, list(self.recording.events), end=self.end)
        return read_journal(self.journal_path, only_sent=only_sent)


def journal_of(path: Path) -> Path | None:
    """The journal of a run given by either of its files; None for a foreign file."""
    if path.suffix == ".jsonl":
        return path
    journal = path.with_suffix(".jsonl")
    return journal if path.suffix == ".bdf" and journal.is_file() else None


def read_run(journal_path: Path) -> OpenedRun:
    journal = read_journal(journal_path, frames=False)
    journal.header = _with_originals_tasks(journal.header, journal_path)
    samples = _open_samples(journal_path.with_suffix(".bdf"), journal)
    events = tuple(sorted(journal.events, key=lambda event: event.t))
    shown = journal_path.with_suffix(".bdf") if isinstance(samples, BdfSamples) else journal_path
    return OpenedRun(
        shown, Recording(journal.header, samples, events), journal.end, tuple(journal.notices), journal_path
    )


def _with_originals_tasks(header: Header, journal_path: Path) -> Header:
    """Older labelled copies hold no decoder, so only the run beside them says which task served which action."""
    original = journal_path.with_stem(journal_path.stem.removesuffix(LABELLED) or journal_path.stem)
    if header.decoder or not header.imported or original == journal_path:
        return header
    with suppress(CybciError, OSError):
        own = read_journal(original, frames=False).header
        if (own.start, own.classes) == (header.start, header.classes) and (slots := recorded_slots(own)):
            return replace(header, details={**header.details, "slots": list(slots.values())})
    return header


def _open_samples(path: Path, journal: Journal) -> Samples:
    header, end = journal.header, journal.end
    if not path.exists():
        if header.channels and not header.replayed and not (end and end.samples == 0):
            raise CybciError(f"{path} is missing; only its journal is there.", "Keep a run's two files together.")
        return ArraySamples(np.empty((len(header.channels), 0)))  # A game log, or the saved output of a replay.
    samples = BdfSamples(path, len(header.channels), end.samples if end else None)
    held = len(samples) / header.rate
    if end is None:
        state = "is still being recorded" if is_recording(path) else "was cut off before its end"
        journal.notices.append(f"{path} {state}; its first {held:.1f} s are read.")
    elif end.samples is not None and len(samples) < end.samples:
        journal.notices.append(f"{path} is cut short: it holds {held:.1f} s of the {end.t:.1f} s in its journal.")
    return samples


def is_recording(path: Path) -> bool:
    """Whether a live command is writing this run now."""
    return (journal := journal_of(path)) is not None and is_locked(journal)


def contents_of(folder: Path) -> tuple[list[Path], list[Path]]:
    """(The journals, the foreign recordings) under a folder."""
    journals, foreign = [], []
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if root.endswith(".mff"):  # EGI's recordings are folders.
            foreign.append(Path(root))
            continue
        present = set(names)
        for name in sorted(name for name in names if not name.startswith(".")):
            stem, _, suffix = name.rpartition(".")
            path = Path(root, name)
            if suffix == "jsonl" and (f"{stem}.bdf" in present or _is_lone_journal(path)):
                journals.append(path)
            elif f"{stem}.jsonl" not in present and name.lower().endswith(_RECORDINGS):
                from cybci.files.formats.recognising import is_recording_file

                foreign += [path] if is_recording_file(path) else []
    return journals, foreign


def _is_lone_journal(path: Path) -> bool:
    """Whether a file with no signals beside it begins as a journal does, or is named as a recorded run's."""
    if _RUN_NAME.match(path.name):
        return True
    try:
        with path.open("rb") as file:
            return file.read(64).replace(b" ", b"").startswith(_JOURNAL_START)
    except OSError:
        return False


def missing_run(path: Path) -> CybciError:
    return CybciError(f"{path} does not exist.", "Give a run's .bdf or .jsonl file, or a folder of runs.")
