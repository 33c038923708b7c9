from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.report.history import make_report
from cybci.commands.report.race import make_race_report, usual_output
from cybci.core.analysis.statistics import BREAK_DAYS
from cybci.core.errors import UsageError
from cybci.estimators.trust import parse_trust
from cybci.files.atomic import check_output, write_text
from cybci.files.layout import pilot_folder
from cybci.only_checking import stop_if_only_checking
from cybci.options.common import ForceOption, TrustOption
from cybci.options.defaults import given_as_flag
from cybci.options.history import Bands, BandsOption, BreakOption, CurrentDecoderOption, JobsOption
from cybci.views.console import exit_after


def command(
    context: typer.Context,
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="[DIR|RUN]", envvar="CYBCI_DIR", show_envvar=False, help="The pilot's folder, or one race."
        ),
    ] = Path(),
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="[default: DIR/report.html, or RUN-report.html]"),
    ] = None,
    decoder: CurrentDecoderOption = None,
    bands: BandsOption = Bands.tortora,
    break_days: BreakOption = BREAK_DAYS,
    jobs: JobsOption = None,
    trust: TrustOption = None,
    force: ForceOption = False,
) -> None:
    """Write the pilot's history, or one race explained, as one HTML file that needs nothing else.

    The history opens with a few sentences for the pilot, and today's advice. Runs that were recorded without a decoder
    are decoded with --decoder; if no run had one, the folder's decoder.json will do.

    RUN is a race or a drill on a track, or a game's log. Its page shows each command, the evidence and the gates, the
    seconds lost to late, wrong, false and blocked commands, and the change that would have saved most.

    \b
    Example:
      cybci report . -o report.html --force
      cybci report 2026-12-20/103015-race.bdf
    """
    if folder.is_file():
        if given_as_flag(context, "decoder"):
            raise UsageError("A race is explained by the commands that drove it.", "Leave out --decoder.")
        output = output or usual_output(folder)
        check_output(output, force=force)
        write_text(output, make_race_report(folder), force=force)
        print(output)
        return
    stop_if_only_checking()
    output = output or pilot_folder(folder) / "report.html"
    check_output(output, force=force)
    page, errors = make_report(
        folder, decoder, bands=bands, break_days=break_days, jobs=jobs, trust=parse_trust(trust or ())
    )
    write_text(output, page, force=force)
    print(output)
    exit_after(errors)
