"""One row of figures for each run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from cybci.core.analysis.learning import SPACES, Learning, Signature
from cybci.core.analysis.performance import journal_columns
from cybci.core.errors import CybciError, listing
from cybci.core.games.track.figures import NO_CONTROL_FIGURES
from cybci.core.recording import Recording
from cybci.core.types import Columns
from cybci.files.journal import read_journals
from cybci.views.console import progress, warn, warn_all
from cybci.workflows.measuring import Measurement, Method, measure_runs
from cybci.workflows.runs import FoundRuns, RunEntry, list_runs

COLUMNS = (
    *("run", "date", "time", "kind", "simulated", "decoder", "in_training"),
    *("accuracy", "chance", "accuracy_accepted", "rejection", "artifact", "bias", "bias_class", "trials"),
    *("hit_rate", "time_to_command_s", "finished", "race_time_s", "distance_m", "command_accuracy", "idle_accuracy"),
    *("left_time_s", "right_time_s", "headlight_time_s", "idle_time_s"),
    *("fisher_mu", "fisher_beta", "fisher_medial", "fisher_lateral"),
    *(f"{distance}_{space}" for distance in ("bc", "wc") for space in SPACES),
    # Scripts may cut the columns above by their place, so later ones follow.
    *("balanced_accuracy", "command_precision"),
    *(f"no_control_{name}" for name in NO_CONTROL_FIGURES),
)
"""Those that every table has."""


def run_metrics(
    runs: Sequence[Path | Recording], method: Method, reference: Path | Recording | None = None, jobs: int | None = None
) -> tuple[list[Columns], list[CybciError]]:
    """(The rows, the errors of the runs that have none). Saved replays that are named come last."""
    paths = [run for run in runs if isinstance(run, Path)]
    found = list_runs(paths) if paths else FoundRuns()
    replays = [entry.path for entry in found.entries if entry.header.replayed]
    recorded: list[RunEntry | Recording] = [entry for entry in found.entries if entry.path not in replays]
    recorded += [run for run in runs if isinstance(run, Recording)]
    recorded.sort(key=lambda run: run.header.start)
    sources = [run.path if isinstance(run, RunEntry) else run for run in recorded]
    rows = []
    errors = list(found.damaged)
    for result in measure_history(sources, method, reference, jobs):
        if isinstance(result, CybciError):
            errors.append(result)
        else:
            rows.append(result.columns)
    for path in replays:
        with path.open("rb") as file:
            errors += _add_journal_rows(rows, file, str(path))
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
            learning = by_sort[result.columns["simulated"]]
            yield replace(result, columns=result.columns | learning.columns(result.signature))


def _reference_signature(reference: Path | Recording, method: Method) -> Signature:
    (measured,) = measure_runs([reference], method)
    if isinstance(measured, CybciError):
        raise measured
    if not any(measured.signature.distributions.values()):
        name = reference if isinstance(reference, Path) else reference.header.name
        raise CybciError(f"The reference {name} has no labelled frames.", "Name a cued run or a race.")
    return measured.signature


def journal_metrics(stream: BinaryIO, name: str) -> tuple[list[Columns], list[CybciError]]:
    """The same for journals alone, which give the columns that need no signals."""
    rows: list[Columns] = []
    errors = _add_journal_rows(rows, stream, name)
    _warn_of_flattery(rows)
    return rows, errors


def _add_journal_rows(rows: list[Columns], stream: BinaryIO, name: str) -> list[CybciError]:
    """Returns the error that ended the reading, if any."""
    try:
        for journal in read_journals(stream, name):
            warn_all(journal.notices)
            row = journal_columns(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
            if journal.end:
                rows.append(row | {"duration_s": journal.end.t, "end": journal.end.reason})
            else:
                warn(f"The journal of {row['run']} has no end line, so its figures cover only a part of the run.")
                rows.append(row | {"end": "cut-off"})
    except CybciError as error:
        return [error]
    return []


def _warn_of_flattery(rows: Sequence[Columns]) -> None:
    if others := [row["run"] for row in rows if row.get("commands_shown") is False]:
        warn(f"In {listing(others)} the game did not show the pilot's commands, so it may not be their race.")
    if seen := sum(bool(row.get("in_training")) for row in rows):
        warn(f"The decoder was trained on {seen} of these runs (in_training), so its figures on them are too good.")
