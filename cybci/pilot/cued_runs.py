"""Picks the cued runs that can be used to train or test a decoder, from a cached summary of each run's files."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from cybci.core.breaks import pauses, without_pauses
from cybci.core.errors import CybciError, unreadable
from cybci.core.labels import periods_of
from cybci.core.recording import CUED_KINDS
from cybci.core.signal.faults import faulty_at_end
from cybci.core.tasks import tasks_of
from cybci.files.opening import open_run
from cybci.files.runs import journal_of
from cybci.pilot.runs import RunEntry

MOST_LEARNT_RUNS = 12
"""The most cued runs that a new decoder learns from, so that a long history does not slow training."""
_FINISHED = ("finished", "time-limit", "source-ended", "imported")
"""The reasons for a run's end, as its journal records them, that mean that the run was completed."""


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """The facts about a run that are not in its header, and need its files to be opened."""

    seconds: float
    active_s: float
    """The run's length without its pauses."""
    is_finished: bool
    decoder_id: str | None
    cued_tasks: frozenset[str]
    """The tasks of which the run has at least one trial."""
    faulty_at_end: frozenset[str]
    """The channels that were faulty when the run ended."""


def file_version(path: Path) -> tuple[object, ...]:
    """Returns a cache key that changes whenever this file changes, or the run's journal or BDF file beside it."""
    files = [file for file in dict.fromkeys((path, journal_of(path), path.with_suffix(".bdf"))) if file]
    return tuple((file.resolve(), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists())


def summary_of(entry: RunEntry) -> RunSummary | CybciError:
    """Returns the summary of a run, or the error that opening it gives if it is damaged."""
    return _read_summary(entry.path, file_version(entry.path))


@lru_cache(maxsize=256)
def _read_summary(path: Path, version: object) -> RunSummary | CybciError:
    """Reads a run's summary. `version` is only part of the cache's key, so that a file which changes is read again."""
    try:
        run = open_run(path)
    except CybciError as error:
        return error
    except OSError as error:
        return unreadable(path, error)
    seconds = run.end.t if run.end else run.recording.duration_s
    return RunSummary(
        seconds=seconds,
        active_s=without_pauses(seconds, pauses(run.recording.events)),
        is_finished=run.end is not None and run.end.reason in _FINISHED,
        decoder_id=run.header.decoder_id,
        cued_tasks=tasks_of(period.task for period in periods_of(run.recording)),
        faulty_at_end=frozenset(faulty_at_end(run.recording.events)),
    )


def is_usable_cued_run(entry: RunEntry, classes: Collection[str], channels: Collection[str] = ()) -> bool:
    """Returns whether this is a cued run that opens, has these channels, and has a trial of each task in `classes`."""
    header = entry.header
    if header.kind not in CUED_KINDS or not header.channels or not set(channels) <= set(header.channels):
        return False
    summary = summary_of(entry)
    return isinstance(summary, RunSummary) and tasks_of(classes) <= summary.cued_tasks


def cued_runs(
    entries: Sequence[RunEntry], classes: Collection[str], channels: Collection[str] = (), *, most: int
) -> list[RunEntry]:
    """Returns the latest `most` cued runs that open and have these channels and a trial of each task, in time order."""
    latest_first = (entry for entry in reversed(entries) if is_usable_cued_run(entry, classes, channels))
    return list(islice(latest_first, most))[::-1]
