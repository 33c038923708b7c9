from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.metrics import Bands, BandsOption, JobsOption
from cybci.commands.recalib_check import CurrentDecoderOption, PilotArgument, commands_for
from cybci.commands.trend import BreakOption
from cybci.core.analysis.history import History
from cybci.core.analysis.learning import Learning
from cybci.core.analysis.statistics import BREAK_DAYS
from cybci.core.errors import CybciError, ExitCode
from cybci.files.atomic import check_output, write_text
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.options.common import ForceOption, list_runs
from cybci.views.advice import keep_line
from cybci.views.console import progress, show_error, warn_all
from cybci.workflows.advising import Checked, check_pilot
from cybci.workflows.measuring import Method, measure_runs


def command(
    folder: PilotArgument = Path(),
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="[default: DIR/report.html]")
    ] = None,
    decoder: CurrentDecoderOption = None,
    bands: BandsOption = Bands.tortora,
    break_days: BreakOption = BREAK_DAYS,
    jobs: JobsOption = None,
    force: ForceOption = False,
) -> None:
    """Write the pilot's history as one HTML file that needs nothing else.

    It opens with today's advice. Runs that were recorded without a decoder are decoded with --decoder, if it is given.

    \b
    Example:
      cybci report . -o report.html --force
    """
    from cybci.views.report.page import report_page

    output = output or pilot_folder(folder) / "report.html"
    check_output(output, force=force)
    found = list_runs([folder])
    real = [entry for entry in found.entries if not entry.header.simulated]
    left_out = [f"{len(found.entries) - len(real)} simulated runs, which are not the pilot's."] * (
        0 < len(real) < len(found.entries)
    )
    found.entries = real or found.entries
    history, learning, errors = History(break_days), Learning(), list(found.damaged)
    method = Method(decoder=load_decoder(decoder) if decoder else None, fallback_only=bool(decoder), bands=bands)
    for result in progress(
        measure_runs([entry.path for entry in found.entries], method, jobs), "Measuring runs", len(found.entries)
    ):
        if isinstance(result, CybciError):
            errors.append(result)
        else:
            warn_all(result.notices)
            history.add(result.columns | learning.columns(result.signature), result.signature, result.decoder)
    if not history.rows:
        raise errors[0]
    try:
        checked = check_pilot(folder, found, decoder)
    except CybciError as error:
        checked, errors = Checked(), [*errors, error]
    steps = commands_for(checked, folder)
    if steps and checked.advice and checked.decoder and (keep := keep_line(checked.advice, checked.decoder)):
        steps.insert(0, f"# {keep}")
    pilot, problems = pilot_folder(folder), [*left_out, *(error.message for error in errors)]
    write_text(
        output,
        report_page(pilot.resolve().name, history, checked.advice, steps, read_notes(pilot), problems, date.today()),
        force=force,
    )
    print(output)
    for failure in errors:
        show_error(failure)
    if errors:
        raise typer.Exit(ExitCode.FAILURE)
