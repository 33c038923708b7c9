"""One row of figures for each run."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from cybci.core.analysis.learning import Learning, Signature
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.performance import journal_row
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Recording
from cybci.files.journal import read_journals
from cybci.pilot.measuring import Measurement, Method, measure_runs
from cybci.pilot.runs import FoundRuns, RunEntry, list_runs
from cybci.views.console import progress, say, warn, warn_all


def run_metrics(
    runs: Sequence[Path | Recording], method: Method, reference: Path | Recording | None = None, jobs: int | None = None
) -> tuple[list[MetricsRow], list[CybciError]]:
    """(The rows, the errors of the runs that have none). Saved replays that are named come last."""
    paths = [run for run in runs if isinstance(run, Path)]
    found = list_runs(paths) if paths else FoundRuns()
    replays = [entry.path for entry in found.entries if entry.header.replayed]
    recorded: list[RunEntry | Recording] = [entry for entry in found.entries if entry.path not in replays]
    recorded += [run for run in runs if isinstance(run, Recording)]
    recorded.sort(key=lambda run: run.header.start)
    sources = [run.path if isinstance(run, RunEntry) else run for run in recorded]
    rows = []
    undecoded = 0
    errors = list(found.damaged)
    for result in measure_history(sources, method, reference, jobs):
        if isinstance(result, CybciError):
            errors.append(result)
        else:
            rows.append(result.row)
            undecoded += bool(result.signature.channels and not result.decoder and result.row.accuracy is None)
    for path in replays:
        with path.open("rb") as file:
            errors += _add_journal_rows(rows, file, str(path))
    if undecoded:
        say(
            f"Accuracy is blank for {counted(undecoded, 'run')} recorded without a decoder. --decoder FILE fills it in."
        )
    _warn_of_flattery(rows)
    return rows, errors


def measure_history(
    runs: Sequence[Path | Recording], method: Method, reference: Path | Recording | None = None, jobs: int | None = None
) -> Iterator[Measurement | CybciError]:
    """Of runs in time order, with the learning columns. Simulated and real runs each have their own first run."""
    signature = _reference_signature(reference, method) if reference else None
    by_sort = {True: Learning(signature), False: Learning(signature)}
    for result in progress(measure_runs(runs, method, jobs), "Measuring runs", len(runs)):
        if isinstance(result, CybciError):
            yield result
        else:
            warn_all(result.notices)
            result.row.figures |= by_sort[result.row.simulated].columns(result.signature)
            yield result


def _reference_signature(reference: Path | Recording, method: Method) -> Signature:
    (measured,) = measure_runs([reference], method)
    if isinstance(measured, CybciError):
        raise measured
    if not any(measured.signature.distributions.values()):
        name = reference if isinstance(reference, Path) else reference.header.name
        raise CybciError(f"The reference {name} has no labelled frames.", "Name a cued run or a race.")
    return measured.signature


def journal_metrics(stream: BinaryIO, name: str) -> tuple[list[MetricsRow], list[CybciError]]:
    """The same for journals alone, which give the columns that need no signals."""
    rows: list[MetricsRow] = []
    errors = _add_journal_rows(rows, stream, name)
    _warn_of_flattery(rows)
    return rows, errors


def _add_journal_rows(rows: list[MetricsRow], stream: BinaryIO, name: str) -> list[CybciError]:
    """Returns the error that ended the reading, if any."""
    try:
        for journal in read_journals(stream, name):
            warn_all(journal.notices)
            row = journal_row(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
            row.duration_s, row.end = (journal.end.t, journal.end.reason) if journal.end else (None, "cut-off")
            rows.append(row)
            if not journal.end:
                warn(f"The journal of {row.run} has no end line, so its figures cover only a part of the run.")
    except CybciError as error:
        return [error]
    return []


def _warn_of_flattery(rows: Sequence[MetricsRow]) -> None:
    if others := [row.run for row in rows if row.shows_other_racer]:
        warn(f"In {listing(others)} the game did not show the pilot's commands, so it may not be their race.")
    if failed := [row.run for row in rows if row.figures.get("model_errors")]:
        warn(f"The model failed on some frames of {listing(failed)} (model_errors), which are scored as guesses.")
    if seen := sum(bool(row.in_training) for row in rows):
        warn(f"The decoder was trained on {seen} of these runs (in_training), so its figures on them are too good.")
