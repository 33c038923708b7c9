import sys
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.metrics_row import as_table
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
from cybci.pilot.measuring import Method, as_fallback
from cybci.pilot.metrics import journal_metrics, run_metrics
from cybci.views.console import exit_after
from cybci.views.tables import print_rows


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
    trust: TrustOption = None,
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
    trusted = parse_trust(trust or ())
    forced = given_as_flag(context, "decoder")
    if runs == [Path("-")] or (not runs and not sys.stdin.isatty()):
        if forced:
            raise UsageError(
                "A journal on stdin has no signals for --decoder to decode.", "Give --decoder to cybci replay."
            )
        rows, errors = journal_metrics(sys.stdin.buffer, "stdin")
    else:
        loaded = None
        decoder = decoder or current_path((runs or [Path()])[0], "Runs that have no decoder are scored by")
        if decoder and forced:
            loaded = with_code(load_decoder(decoder), trusted)
        elif decoder and decoder.exists():
            loaded = as_fallback(load_decoder(decoder), trusted)
        method = Method(
            decoder=loaded, fallback_only=not forced, bands=bands, gates=GateChoice.parse(gate).kinds_or(), cached=cache
        )
        rows, errors = run_metrics(runs or [Path()], method, reference, jobs)
    if rows:
        print_rows(_chosen(as_table(rows), columns) if columns else as_table(rows), style)
    exit_after(errors)


def _chosen(rows: list[Columns], text: str) -> list[Columns]:
    names = [name.strip() for name in text.split(",")]
    for name in set(names) - rows[0].keys():
        raise UsageError(f"There is no column {name}.", suggestion(name, rows[0]))
    return [{name: row.get(name) for name in names} for row in rows]
