"""Computes the metrics of one pilot's runs, or of a study's, for `cybci metrics`, the report and the Python API."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

from cybci.core.analysis.counting import Counting
from cybci.core.analysis.learning import LearningMetrics, gain_sentence
from cybci.core.analysis.metrics_row import MetricsRow, as_table, with_all_columns
from cybci.core.analysis.parts import RACE_COLUMNS, RUN_COLUMNS, Per, section_rows, session_rows, trial_rows
from cybci.core.analysis.performance import journal_row
from cybci.core.analysis.signature import Signature
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import Recording
from cybci.core.types import Columns
from cybci.files.journal import read_journals
from cybci.pilot.measuring import Measurement, MeasuringOptions, measure_runs
from cybci.pilot.runs import FoundRuns, RunEntry
from cybci.pilot.study import Pilot, each_pilot, owner_of
from cybci.views.console import progress, say, warn, warn_all


@dataclass
class RunMetrics:
    """The metrics of a series of runs, which are in time order for each pilot."""

    rows: list[MetricsRow] = field(default_factory=list)
    """A row for each run that could be measured."""
    parts: list[list[Columns]] = field(default_factory=list)
    """A table for each measured run, with a row for each of its trials, sections or features, as `--per` asks."""
    errors: list[CybciError] = field(default_factory=list)
    """The error of each run or journal that could not be read."""

    def table(self, per: Per, kinds: tuple[str, ...] = ()) -> list[Columns]:
        """Returns the table with a row for each run, session, trial, section or feature, of the runs of these kinds."""
        counting = Counting(kinds=kinds)
        if per == Per.RUN:
            return as_table([row for row in self.rows if counting.takes(row)])
        table = []
        if per == Per.SESSION:
            for pilot in dict.fromkeys(row.pilot for row in self.rows):
                table += session_rows([row for row in self.rows if row.pilot == pilot], counting)
        else:
            names = (*RUN_COLUMNS, *RACE_COLUMNS) if per == Per.SECTION else RUN_COLUMNS
            for row, parts in zip(self.rows, self.parts, strict=True):
                if counting.takes(row):
                    table += [{name: row.get(name) for name in names} | part for part in parts]
        return with_all_columns(table)


def study_metrics(
    pilots: Sequence[Pilot], options_for: Callable[[Pilot], MeasuringOptions], jobs: int | None = None
) -> RunMetrics:
    """Returns the metrics of these pilots' runs, each pilot's as if they had been given alone.

    `options_for` gives a pilot's own options, and `jobs` is the number of runs that are measured at a time.
    """
    metrics = RunMetrics()
    for pilot, runs in each_pilot(pilots):
        measured = _pilot_metrics(pilot, runs, options_for(pilot), jobs)
        metrics.rows += [replace(row, pilot=row.pilot or pilot.name or None) for row in measured.rows]
        metrics.parts += measured.parts
        metrics.errors += measured.errors
    return metrics


def reference_for(pilot: Pilot, reference: Path | None, pilots: Sequence[Pilot]) -> Path | None:
    """Returns the run that the user named as the reference, if it is that of this pilot among `pilots`, or else None.

    With only one pilot, any run may be the reference.
    """
    if reference is None or len(pilots) < 2:
        return reference
    owner = owner_of(reference)
    owners = [other for other in pilots if owner and other.folder.resolve() == owner.resolve()]
    if not owners:
        raise UsageError(
            f"--reference is {reference}, which is a run of none of these {len(pilots)} pilots.",
            "Name a pilot's own run, or give each pilot a reference in their cybci.toml.",
        )
    return reference if pilot in owners else None


def _pilot_metrics(pilot: Pilot, runs: FoundRuns, options: MeasuringOptions, jobs: int | None) -> RunMetrics:
    """Returns the metrics of one pilot's runs in time order, followed by those of any saved replays."""
    recorded: list[RunEntry | Recording] = [entry for entry in runs.entries if not entry.header.replayed]
    recorded = sorted([*recorded, *pilot.recordings], key=lambda run: run.header.start)
    metrics = RunMetrics(errors=list(runs.damaged))
    undecoded = 0
    for result in measure_history([run.path if isinstance(run, RunEntry) else run for run in recorded], options, jobs):
        if isinstance(result, CybciError):
            metrics.errors.append(result)
            continue
        metrics.rows.append(result.row)
        metrics.parts.append(result.parts)
        if result.signature.channels and not result.decoder and result.row.accuracy is None:
            undecoded += 1
    for entry in runs.entries:
        if entry.header.replayed:
            with entry.path.open("rb") as file:
                _add_journals(metrics, file, str(entry.path), options.parts)
    if undecoded:
        say(
            f"Accuracy is blank for {counted(undecoded, 'run')} recorded without a decoder. --decoder FILE fills it in."
        )
    _warn_of_misleading_rows(metrics.rows)
    return metrics


def measure_history(
    runs: Sequence[Path | Recording], options: MeasuringOptions, jobs: int | None = None
) -> Iterator[Measurement | CybciError]:
    """Yields each run's metrics, with its Fisher scores and class distances, or the error that the run gave.

    The runs must be one pilot's, in time order. Unless `options` names a reference, within-class distances are measured
    from the first real run for real runs, and from the first simulated run for simulated ones.
    """
    signature = _reference_signature(options.reference, options) if options.reference else None
    simulated_learning = LearningMetrics(signature, keeps_gain=options.keeps_gain)
    real_learning = LearningMetrics(signature, keeps_gain=options.keeps_gain)
    warned = set()
    for result in progress(measure_runs(runs, options, jobs), "Measuring runs", len(runs)):
        if isinstance(result, CybciError):
            yield result
        else:
            warn_all(notice for notice in result.notices if notice not in warned)
            warned.update(result.notices)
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


def journal_metrics(stream: BinaryIO, name: str, parts: Per) -> RunMetrics:
    """Returns the metrics of each journal (a run's log of events and decoder outputs) in the stream.

    The metrics that need the signals are left out. `name` stands for the stream in messages.
    """
    metrics = RunMetrics()
    _add_journals(metrics, stream, name, parts)
    _warn_of_misleading_rows(metrics.rows)
    return metrics


def _add_journals(metrics: RunMetrics, stream: BinaryIO, name: str, parts: Per) -> None:
    """Adds the metrics of each run's journal in the stream, and the error if reading fails."""
    try:
        for journal in read_journals(stream, name):
            warn_all(journal.notices)
            events = sorted(journal.events, key=lambda event: event.t)
            row = journal_row(journal.header, events, journal.frames)
            if journal.end:
                row.note_ending(journal.end.reason, journal.end.t, events)
            else:
                row.note_ending("cut-off", None, events)
                warn(f"The journal of {row.run} has no end line, so its figures cover only a part of the run.")
            part_rows = []
            if parts == Per.TRIAL:
                part_rows = trial_rows(journal.header, events, journal.frames, as_recorded=False)
            elif parts == Per.SECTION:
                part_rows = section_rows(journal.header, events, journal.frames)
            metrics.rows.append(row)
            metrics.parts.append(part_rows)
    except CybciError as error:
        metrics.errors.append(error)


def _warn_of_misleading_rows(rows: Sequence[MetricsRow]) -> None:
    """Warns of a change of gain, of a race that may be a bot's, of a model that failed, and of training runs."""
    if change_of_gain := gain_sentence(rows):
        warn(change_of_gain)
    of_other_racers = [row.run for row in rows if row.shows_other_racer]
    if of_other_racers:
        warn(f"In {listing(of_other_racers)} the game did not show the pilot's commands, so it may not be their race.")
    failed = [row.run for row in rows if row.figures.get("model_errors")]
    if failed:
        warn(f"The model failed on some frames of {listing(failed)} (model_errors), which are scored as guesses.")
    n_seen = sum(bool(row.in_training) for row in rows)
    if n_seen:
        warn(f"The decoder was trained on {n_seen} of these runs (in_training), so its figures on them are too good.")
