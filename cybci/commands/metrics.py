"""`cybci metrics`: prints one row of metrics for each run, from its files or from a run's journal on stdin."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.metrics_row import as_table
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.errors import UsageError, suggestion
from cybci.core.types import Columns
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.files.decoders import load_decoder
from cybci.options.common import FormatOption, TrustOption
from cybci.options.defaults import given_as_flag
from cybci.options.history import Bands, BandsOption, JobsOption
from cybci.pilot.current import current_path
from cybci.pilot.measuring import MeasuringOptions, fallback_decoder_with_code
from cybci.pilot.metrics import journal_metrics, run_metrics
from cybci.views.console import exit_after
from cybci.views.tables import print_rows


def command(
    context: typer.Context,
    runs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RUN...|-]", help="Runs or folders, or - to read journals from stdin."),
    ] = None,
    decoder: Annotated[
        Path | None,
        typer.Option(
            "--decoder", metavar="FILE", help="Decode the runs with this decoder. [default: use their recorded frames]"
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option("--reference", metavar="RUN", help="The run that wcDist is measured from. [default: the first]"),
    ] = None,
    bands: BandsOption = Bands.tortora,
    gate: Annotated[
        str | None,
        typer.Option(
            "--gate", metavar="LIST", help="The artifact gates for runs that have no decoder. [default: none]"
        ),
    ] = None,
    columns: Annotated[
        str | None, typer.Option("--columns", metavar="LIST", help="Print only these columns, in this order.")
    ] = None,
    style: FormatOption = None,
    jobs: JobsOption = None,
    trust: TrustOption = None,
    cache: Annotated[
        bool, typer.Option("--cache/--no-cache", help="Keep each run's figures in the user's cache folder.")
    ] = True,
) -> None:
    """Print one row of figures for each run, such as its accuracy, its race time and its measures of learning.

    The command also reads journals on stdin, which are the logs of a decoder's output that cybci replay prints. They
    hold no EEG, so the columns that need it stay empty. A damaged run is named and skipped, and the exit status is
    then 1. The columns are defined in cybci-metrics(7).

    \b
    Example:
      cybci metrics . --format csv > history.csv
      cybci replay 2026-12-20 --decoder other.json | cybci metrics
    """
    trusted = parse_trust(trust or ())
    decoder_was_typed = given_as_flag(context, "decoder")
    reads_stdin = runs == [Path("-")] or (not runs and not sys.stdin.isatty())
    if reads_stdin:
        if decoder_was_typed:
            raise UsageError(
                "A journal on stdin has no signals for --decoder to decode.", "Give --decoder to cybci replay."
            )
        rows, errors = journal_metrics(sys.stdin.buffer, "stdin")
    else:
        runs = runs or [Path()]
        decoder = decoder or current_path(runs[0], "Runs that have no decoder are scored by")
        options = MeasuringOptions(
            decoder=_scoring_decoder(decoder, trusted, was_typed=decoder_was_typed),
            fallback_only=not decoder_was_typed,
            bands=bands,
            gates=GateChoice.parse(gate).kinds_or(),
            cached=cache,
        )
        rows, errors = run_metrics(runs, options, reference, jobs)
    if rows:
        table = as_table(rows)
        if columns:
            table = _select_columns(table, columns)
        print_rows(table, style)
    exit_after(errors)


def _scoring_decoder(path: Path | None, trust: Collection[str], *, was_typed: bool) -> Decoder | None:
    """Loads the decoder in `path` for scoring runs, or returns None if there is none to use.

    If the operator did not type the path (`was_typed`), the decoder is only a fallback for runs that were recorded
    without one. A missing file, or a model whose code is not trusted, then gives None and not an error.
    """
    if path and was_typed:
        return with_code(load_decoder(path), trust)
    if path and path.exists():
        return fallback_decoder_with_code(load_decoder(path), trust)
    return None


def _select_columns(rows: list[Columns], columns: str) -> list[Columns]:
    """Returns the rows with only the columns in this comma-separated list, and raises an error for an unknown name."""
    names = [name.strip() for name in columns.split(",")]
    for name in names:
        if name not in rows[0]:
            raise UsageError(f"There is no column {name}.", suggestion(name, rows[0]))
    return [{name: row.get(name) for name in names} for row in rows]
