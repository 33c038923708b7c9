"""Computes one row of metrics for each run, for `cybci metrics` and the Python API."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cybci.core.analysis.learning import LearningMetrics, Signature
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.performance import journal_row
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Recording
from cybci.files.journal import read_journals
from cybci.pilot.measuring import Measurement, MeasuringOptions, measure_runs
from cybci.pilot.runs import FoundRuns, RunEntry, list_runs
from cybci.views.console import progress, say, warn, warn_all


class RowsAndErrors(NamedTuple):
    """The metrics of a series of runs."""

    rows: list[MetricsRow]
    """A row for each run that could be measured."""
    errors: list[CybciError]
    """The error of each run or journal that could not be read."""


def run_metrics(
    runs: Sequence[Path | Recording],
    options: MeasuringOptions,
    reference: Path | Recording | None = None,
    jobs: int | None = None,
) -> RowsAndErrors:
    """Returns a row of metrics for each of these runs, in time order, followed by the rows of any saved replays.

    `runs` may hold files, folders and open recordings. `reference` is the run from which the within-class distance is
    measured, and `jobs` is the number of runs that are measured at a time.
    """
    paths = [run for run in runs if isinstance(run, Path)]
    listed = list_runs(paths) if paths else FoundRuns()
    replays = [entry.path for entry in listed.entries if entry.header.replayed]
    recorded: list[RunEntry | Recording] = [entry for entry in listed.entries if entry.path not in replays]
    recorded += [run for run in runs if isinstance(run, Recording)]
    recorded.sort(key=lambda run: run.header.start)
    sources = [run.path if isinstance(run, RunEntry) else run for run in recorded]
    rows = []
    undecoded = 0
    errors = list(listed.damaged)
    for result in measure_history(sources, options, reference, jobs):
        if isinstance(result, CybciError):
            errors.append(result)
            continue
        rows.append(result.row)
        if result.signature.channels and not result.decoder and result.row.accuracy is None:
            undecoded += 1
    for path in replays:
        with path.open("rb") as file:
            errors += _add_journal_rows(rows, file, str(path))
    if undecoded:
        say(
            f"Accuracy is blank for {counted(undecoded, 'run')} recorded without a decoder. --decoder FILE fills it in."
        )
    _warn_of_misleading_rows(rows)
    return RowsAndErrors(rows, errors)


def measure_history(
    runs: Sequence[Path | Recording],
    options: MeasuringOptions,
    reference: Path | Recording | None = None,
    jobs: int | None = None,
) -> Iterator[Measurement | CybciError]:
    """Yields each run's metrics, with its Fisher scores and class distances, or the error that the run gave.

    The runs must be in time order. Unless `reference` names a run, within-class distances are measured from the first
    real run for real runs, and from the first simulated run for simulated ones.
    """
    signature = _reference_signature(reference, options) if reference else None
    simulated_learning, real_learning = LearningMetrics(signature), LearningMetrics(signature)
    for result in progress(measure_runs(runs, options, jobs), "Measuring runs", len(runs)):
        if isinstance(result, CybciError):
            yield result
        else:
            warn_all(result.notices)
            learning = simulated_learning if result.row.simulated else real_learning
            result.row.figures |= learning.columns(result.signature)
            yield result


def _reference_signature(reference: Path | Recording, options: MeasuringOptions) -> Signature:
    """Returns the reference run's distributions of features by class. Raises an error if it has no labelled frame."""
    (measured,) = measure_runs([reference], options)
    if isinstance(measured, CybciError):
        raise measured
    if not any(measured.signature.distributions.values()):
        name = reference if isinstance(reference, Path) else reference.header.name
        raise CybciError(f"The reference {name} has no labelled frames.", "Name a cued run or a race.")
    return measured.signature


def journal_metrics(stream: BinaryIO, name: str) -> RowsAndErrors:
    """Returns a row of metrics for each journal (a run's log of events and decoder outputs) in the stream.

    The metrics that need the signals are left out. `name` stands for the stream in messages.
    """
    rows: list[MetricsRow] = []
    errors = _add_journal_rows(rows, stream, name)
    _warn_of_misleading_rows(rows)
    return RowsAndErrors(rows, errors)


def _add_journal_rows(rows: list[MetricsRow], stream: BinaryIO, name: str) -> list[CybciError]:
    """Appends a row of metrics to `rows` for each run's journal in the stream. Returns the error, if reading fails."""
    try:
        for journal in read_journals(stream, name):
            warn_all(journal.notices)
            row = journal_row(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
            rows.append(row)
            if journal.end:
                row.duration_s, row.end = journal.end.t, journal.end.reason
            else:
                row.duration_s, row.end = None, "cut-off"
                warn(f"The journal of {row.run} has no end line, so its figures cover only a part of the run.")
    except CybciError as error:
        return [error]
    return []


def _warn_of_misleading_rows(rows: Sequence[MetricsRow]) -> None:
    """Warns of runs whose metrics mislead: a race may be a bot's, the model failed, or the run trained the decoder."""
    of_other_racers = [row.run for row in rows if row.shows_other_racer]
    if of_other_racers:
        warn(f"In {listing(of_other_racers)} the game did not show the pilot's commands, so it may not be their race.")
    failed = [row.run for row in rows if row.figures.get("model_errors")]
    if failed:
        warn(f"The model failed on some frames of {listing(failed)} (model_errors), which are scored as guesses.")
    n_seen = sum(bool(row.in_training) for row in rows)
    if n_seen:
        warn(f"The decoder was trained on {n_seen} of these runs (in_training), so its figures on them are too good.")
