"""Which runs count."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from cybci.core.errors import CybciError, unreadable
from cybci.core.recording import CUED_KINDS, Header
from cybci.files.journal import read_header
from cybci.files.layout import pilot_folder
from cybci.files.opening import open_run
from cybci.files.runs import contents_of, journal_of, missing_run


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
            raise missing_run(path)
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
