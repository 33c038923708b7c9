import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from cybci.core.analysis.learning import SPACES, Learning
from cybci.core.analysis.performance import Columns, journal_columns
from cybci.core.errors import CybciError, ExitCode, UsageError, suggestion
from cybci.files.decoders import load_decoder
from cybci.files.journal import read_journals
from cybci.options.common import FormatOption, list_runs
from cybci.options.control import parse_gates
from cybci.options.defaults import given_as_flag
from cybci.views.console import progress, show_error, warn, warn_all
from cybci.views.tables import print_rows
from cybci.workflows.measuring import Method, measure_runs

COLUMNS = (
    *("run", "date", "time", "kind", "simulated", "decoder", "in_training"),
    *("accuracy", "chance", "accuracy_accepted", "rejection", "artifact", "bias", "bias_class", "trials"),
    *("hit_rate", "time_to_command_s", "finished", "race_time_s", "distance_m", "command_accuracy", "idle_accuracy"),
    *("left_time_s", "right_time_s", "headlight_time_s", "idle_time_s"),
    *("fisher_mu", "fisher_beta", "fisher_medial", "fisher_lateral"),
    *(f"{distance}_{space}" for distance in ("bc", "wc") for space in SPACES),
)


class Bands(StrEnum):
    tortora = "tortora"
    perdikis = "perdikis"


BandsOption = Annotated[Bands, typer.Option("--bands", help="μ and β: 8–12 and 16–26 Hz, or 8–14 and 22–32 Hz.")]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, max=256, help="Runs at a time. [default: one for each core]")
]


def command(
    context: typer.Context,
    runs: Annotated[
        list[Path] | None, typer.Argument(metavar="[RUN...|-]", help="Runs or folders; or journals on stdin.")
    ] = None,
    decoder: Annotated[
        Path | None,
        typer.Option("--decoder", metavar="FILE", help="Decode the runs with this. [default: their recorded frames]"),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option("--reference", metavar="RUN", help="The run that wcDist is measured from. [default: the first]"),
    ] = None,
    bands: BandsOption = Bands.tortora,
    gate: Annotated[
        str | None, typer.Option("--gate", metavar="LIST", help="Gates for runs that have no decoder. [default: none]")
    ] = None,
    columns: Annotated[
        str | None, typer.Option("--columns", metavar="LIST", help="Only these columns, in this order.")
    ] = None,
    style: FormatOption = None,
    jobs: JobsOption = None,
    cache: Annotated[
        bool, typer.Option("--cache/--no-cache", help="Keep each run's figures in the user's cache folder.")
    ] = True,
) -> None:
    """Print one row of figures for each run.

    Journals on stdin give the columns that need no signals. A damaged run is named and skipped, and the exit status is
    then 1. The columns are defined in cybci-metrics(7).

    \b
    Example:
      cybci metrics . --format csv > history.csv
      cybci replay 2026-12-20 --decoder other.json | cybci metrics
    """
    forced = given_as_flag(context, "decoder")
    rows: list[Columns] = []
    errors: list[CybciError] = []
    if runs == [Path("-")] or (not runs and not sys.stdin.isatty()):
        if forced:
            raise UsageError(
                "A journal on stdin has no signals for --decoder to decode.", "Give --decoder to cybci replay."
            )
        results = _journal_rows(sys.stdin.buffer, "stdin")
    else:
        loaded = load_decoder(decoder) if decoder and (forced or decoder.exists()) else None
        method = Method(
            decoder=loaded, fallback_only=not forced, bands=bands, gates=parse_gates(gate, ()), cached=cache
        )
        results = _run_rows(runs or [Path()], method, reference, jobs)
    for result in results:
        if isinstance(result, CybciError):
            show_error(result)
            errors.append(result)
        else:
            rows.append(result)
    if seen := sum(bool(row.get("in_training")) for row in rows):
        warn(f"The decoder was trained on {seen} of these runs (in_training), so its figures on them are too good.")
    if rows:
        print_rows(_chosen(rows, columns) if columns else rows, style, columns=() if columns else COLUMNS)
    if errors:
        raise typer.Exit(ExitCode.FAILURE)


def _chosen(rows: list[Columns], text: str) -> list[Columns]:
    names, known = (
        [name.strip() for name in text.split(",")],
        dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)]),
    )
    for name in set(names) - known.keys():
        raise UsageError(f"There is no column {name}.", suggestion(name, known))
    return [{name: row.get(name) for name in names} for row in rows]


def _journal_rows(stream: BinaryIO, name: str) -> Iterator[Columns | CybciError]:
    try:
        for journal in read_journals(stream, name):
            warn_all(journal.notices)
            if journal.end is None:
                warn(
                    f"The journal of {journal.header.name} has no end line, "
                    "so its figures cover only a part of the run."
                )
            ending = {"duration_s": journal.end.t, "end": journal.end.reason} if journal.end else {"end": "cut-off"}
            yield (
                journal_columns(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
                | ending
            )
    except CybciError as error:
        yield error


def _run_rows(
    paths: list[Path], method: Method, reference: Path | None, jobs: int | None
) -> Iterator[Columns | CybciError]:
    found = list_runs(paths)
    yield from found.damaged
    learning = Learning()
    for first in measure_runs([reference] if reference else [], method):
        if isinstance(first, CybciError):
            raise first
        if not any(first.signature.distributions.values()):
            raise CybciError(f"The reference {reference} has no labelled frames.", "Name a cued run or a race.")
        learning = Learning(first.signature)
    recorded = [entry.path for entry in found.entries if not entry.header.details.get("replayed")]
    for result in progress(measure_runs(recorded, method, jobs), "Measuring runs", len(recorded)):
        if isinstance(result, CybciError):
            yield result
        else:
            warn_all(result.notices)
            yield result.columns | learning.columns(result.signature)
    for entry in found.entries:
        if entry.header.details.get("replayed"):
            with entry.path.open("rb") as file:
                yield from _journal_rows(file, str(entry.path))
