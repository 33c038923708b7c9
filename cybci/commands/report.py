from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.statistics import BREAK_DAYS
from cybci.estimators.trust import parse_trust
from cybci.files.atomic import check_output, write_text
from cybci.files.layout import pilot_folder
from cybci.options.common import ForceOption, TrustOption
from cybci.options.history import Bands, BandsOption, BreakOption, CurrentDecoderOption, JobsOption, PilotArgument
from cybci.views.console import exit_after
from cybci.workflows.reporting import make_report


def command(
    folder: PilotArgument = Path(),
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="[default: DIR/report.html]")
    ] = None,
    decoder: CurrentDecoderOption = None,
    bands: BandsOption = Bands.tortora,
    break_days: BreakOption = BREAK_DAYS,
    jobs: JobsOption = None,
    trust: TrustOption = None,
    force: ForceOption = False,
) -> None:
    """Write the pilot's history as one HTML file that needs nothing else.

    It opens with a few sentences for the pilot, and today's advice. Runs that were recorded without a decoder are
    decoded with --decoder; if no run had one, the folder's decoder.json will do.

    \b
    Example:
      cybci report . -o report.html --force
    """
    output = output or pilot_folder(folder) / "report.html"
    check_output(output, force=force)
    page, errors = make_report(
        folder, decoder, bands=bands, break_days=break_days, jobs=jobs, trust=parse_trust(trust or ())
    )
    write_text(output, page, force=force)
    print(output)
    exit_after(errors)
