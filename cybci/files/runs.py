"""Finds and opens runs."""

import fcntl
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, unreadable
from cybci.core.recording import CUED_KINDS, ArraySamples, Header, Recording, Samples
from cybci.files.bdf_reader import BdfSamples
from cybci.files.journal import End, Journal, read_header, read_journal
from cybci.files.layout import pilot_folder

_JOURNAL_START = b'{"type":"run"'


@dataclass(frozen=True)
class Run:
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

    def journal(self) -> Journal:
        """The journal with its frames, read afresh."""
        if self.journal_path is None:
            return Journal(self.header, list(self.recording.events), end=self.end)
        return read_journal(self.journal_path)


@dataclass(frozen=True)
class RunEntry:
    """A run that was found, and is not open yet."""

    path: Path
    header: Header
    """Without its decoder."""
    named: bool
    """Whether the user named it, as against a folder that holds it."""


@dataclass
class FoundRuns:
    entries: list[RunEntry] = field(default_factory=list)
    """In time order."""
    passed_over: list[RunEntry] = field(default_factory=list)
    """Runs in folders, of kinds that were not asked for."""
    damaged: list[CybciError] = field(default_factory=list)
    foreign: list[Path] = field(default_factory=list)
    """Recordings in folders that have no journal."""


def journal_of(path: Path) -> Path | None:
    """The journal of a run given by either of its files; None for a foreign file."""
    if path.suffix == ".jsonl":
        return path
    journal = path.with_suffix(".jsonl")
    return journal if path.suffix == ".bdf" and journal.is_file() else None


def open_run(path: Path) -> Run:
    """A run, from either of its two files or from a foreign file that needs no import options."""
    if not path.exists():
        raise _missing(path)
    journal_path = journal_of(path)
    if journal_path is None:
        return _open_foreign(path)
    journal = read_journal(journal_path, frames=False)
    samples = _open_samples(journal_path.with_suffix(".bdf"), journal)
    events = tuple(sorted(journal.events, key=lambda event: event.t))
    shown = journal_path.with_suffix(".bdf") if isinstance(samples, BdfSamples) else journal_path
    return Run(shown, Recording(journal.header, samples, events), journal.end, tuple(journal.notices), journal_path)


def _open_foreign(path: Path) -> Run:
    from cybci.files.importing import ImportOptions, import_recording
    from cybci.files.importing.races import logged_runs
    from cybci.files.sniffing import FileKind, kind_of_file

    notices: list[str] = []
    if kind_of_file(path) is FileKind.GAME_LOG:
        recording, *others = logged_runs(path, 1, None, notices)
        if others:
            raise CybciError(f"{path} holds {len(others) + 1} races.", f"Make a run of each with: cybci import {path}")
    else:
        imported = import_recording(path, ImportOptions())
        recording, notices = imported.recording, imported.notices
    return Run(path, recording, End(recording.duration_s, "imported", len(recording.samples)), tuple(notices))


def _open_samples(path: Path, journal: Journal) -> Samples:
    header, end = journal.header, journal.end
    if not path.exists():
        if header.channels and not header.details.get("replayed") and not (end and end.samples == 0):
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
    if (journal := journal_of(path)) is None:
        return False
    with journal.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def find_runs(paths: Sequence[Path], kinds: Collection[str] | None = None) -> FoundRuns:
    """The runs that these files and folders stand for. Only runs in folders are filtered by `kinds`.

    A folder's foreign files count only if it has no runs: beside runs, they are likely their sources or their exports.
    """
    found = FoundRuns()
    candidates: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        if path.is_dir():
            journals, foreign = contents_of(path)
            found.foreign += foreign if journals else []
            for run in journals or foreign:
                candidates.setdefault(run.resolve(), (run, False))
        elif path.exists():
            candidates[(journal_of(path) or path).resolve()] = (path, True)
        else:
            raise _missing(path)
    for path, named in candidates.values():
        try:
            journal_path = journal_of(path)
            entry = RunEntry(path, read_header(journal_path) if journal_path else open_run(path).header, named)
        except CybciError as error:
            found.damaged.append(error)
        except OSError as error:
            found.damaged.append(unreadable(path, error))
        else:
            if named or not entry.header.details.get("replayed"):
                suits = named or kinds is None or entry.header.kind in kinds
                (found.entries if suits else found.passed_over).append(entry)
    found.entries.sort(key=lambda entry: (entry.header.start, entry.header.name))
    return found


def previous_session(path: Path, day: date) -> Path | None:
    """The last session before `day` that has cued runs, in the pilot's folder that holds this run or session."""
    earlier = (folder for folder in pilot_folder(path).glob("????-??-??") if folder.name < day.isoformat())
    return next((folder for folder in sorted(earlier, reverse=True) if find_runs([folder], CUED_KINDS).entries), None)


def contents_of(folder: Path) -> tuple[list[Path], list[Path]]:
    """(The journals, the foreign recordings) under a folder."""
    journals, foreign = [], []
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        present = set(names)
        for name in sorted(name for name in names if not name.startswith(".")):
            stem, _, suffix = name.rpartition(".")
            path = Path(root, name)
            if suffix == "jsonl" and (f"{stem}.bdf" in present or _starts_like_journal(path)):
                journals.append(path)
            elif (
                suffix.lower() in ("bdf", "edf", "gdf", "vhdr", "fif", "set", "xdf") and f"{stem}.jsonl" not in present
            ):
                foreign.append(path)
    return journals, foreign


def _starts_like_journal(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(64).replace(b" ", b"").startswith(_JOURNAL_START)
    except OSError:
        return False


def _missing(path: Path) -> CybciError:
    return CybciError(f"{path} does not exist.", "Give a run's .bdf or .jsonl file, or a folder of runs.")
