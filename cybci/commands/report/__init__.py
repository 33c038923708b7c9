"""`cybci report`: writes a pilot's history, or the explanation of one race, as a single HTML file.

`history.py` gathers what the history shows, `signals.py` reads the runs behind its scalp maps, `verdicts.py` finds each
day's verdict on skill, and `race.py` gathers what a race's page shows. The pages are drawn in `cybci.views.report`.
"""

from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.report.history import history_report
from cybci.commands.report.race import default_race_report_path, race_report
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
        typer.Option(
            "-o", "--output", metavar="FILE", help="The file to write. [default: DIR/report.html, or RUN-report.html]"
        ),
    ] = None,
    decoder: CurrentDecoderOption = None,
    bands: BandsOption = Bands.tortora,
    break_days: BreakOption = BREAK_DAYS,
    jobs: JobsOption = None,
    trust: TrustOption = None,
    force: ForceOption = False,
) -> None:
    """Write the pilot's history, or an explanation of one race, as a single self-contained HTML file.

    The history opens with one screen for the family. The analyses and each race's page are folded below it. Runs that
    were recorded without a decoder are decoded with --decoder. If no run had a decoder, the folder's decoder.json is
    used by default.

    RUN is a race or a drill on a track, or a game's log. Its page shows each command, the evidence and the gates, the
    seconds lost to late, wrong, false and blocked commands, and the change that would have saved the most time.

    \b
    Example:
      cybci report . -o report.html --force
      cybci report 2026-12-20/103015-race.bdf
    """
    if folder.is_file():
        if given_as_flag(context, "decoder"):
            raise UsageError("A race is explained by the commands that drove it.", "Leave out --decoder.")
        output = output or default_race_report_path(folder)
        check_output(output, force=force)
        write_text(output, race_report(folder), force=force)
        print(output)
        return
    stop_if_only_checking()
    output = output or pilot_folder(folder) / "report.html"
    check_output(output, force=force)
    page, errors = history_report(
        folder, decoder, bands=bands, break_days=break_days, jobs=jobs, trust=parse_trust(trust or ())
    )
    write_text(output, page, force=force)
    print(output)
    exit_after(errors)
