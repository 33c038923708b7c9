from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.recalibration import Advice
from cybci.core.errors import CybciError, ExitCode
from cybci.core.types import Json
from cybci.files.layout import pilot_folder
from cybci.views.advice import TITLES, basis, headline, keep_line, next_commands, verdict
from cybci.views.console import printable, say, show_error
from cybci.views.tables import Format, chosen_format, print_json, print_rows
from cybci.workflows.advising import Checked, check_pilot
from cybci.workflows.runs import find_runs

PilotArgument = Annotated[
    Path, typer.Argument(metavar="[DIR]", envvar="CYBCI_DIR", show_envvar=False, help="The pilot's folder.")
]
CurrentDecoderOption = Annotated[
    Path | None,
    typer.Option(
        "--decoder", metavar="FILE", help="The decoder to judge. [default: the last one used, or DIR/decoder.json]"
    ),
]


def command(
    folder: PilotArgument = Path(),
    decoder: CurrentDecoderOption = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print nothing when all is well, and plain words when it is not.")
    ] = False,
    style: Annotated[
        Format | None, typer.Option("--format", help="Words on a terminal and TSV in a pipe, unless given.")
    ] = None,
) -> None:
    """Say whether to keep the decoder or recalibrate, and why.

    Recalibration is advised, with exit status 3, when two of these hold for the latest session: the feature map has
    moved; accuracy is under 75%; the pilot reports difficulty. Bias and drift get a warning, and exit status 0.

    \b
    Example:
      cybci recalib-check ~/pilot --quiet
    """
    found = find_runs([folder])
    if not found.entries and not found.damaged:
        raise CybciError(f"{folder} holds no runs.", "Give the pilot's folder.")
    checked = check_pilot(folder, found, decoder)
    advice = checked.advice
    if not quiet or (advice and (advice.recalibrate or advice.warnings)):
        _show(checked, folder, style or (Format.table if quiet else chosen_format(None)))
    for error in checked.damaged:
        show_error(error)
    if advice and advice.recalibrate:
        raise typer.Exit(ExitCode.ATTENTION)
    if checked.damaged:
        raise typer.Exit(ExitCode.FAILURE)


def commands_for(checked: Checked, folder: Path) -> list[str]:
    if checked.advice and checked.advice.recalibrate and checked.decoder and checked.decoder_path:
        return next_commands(checked.decoder, checked.decoder_path, pilot_folder(folder), checked.source or "")
    return []


def _show(checked: Checked, folder: Path, style: Format) -> None:
    for remark in checked.remarks:
        say(remark)
    advice, commands = checked.advice, commands_for(checked, folder)
    if advice is None:
        say("No session has a finished run with trials yet, so there is nothing to judge.")
        if style is Format.json:
            print_json(
                {
                    "recalibrate": False,
                    "criteria": {name: {"met": None, "value": None} for name in TITLES},
                    "warnings": [],
                }
            )
        return
    lines = [headline(advice), basis(advice)]
    lines += [
        f"  {verdict(criterion):<8} {TITLES[name]}: {criterion.detail}." for name, criterion in advice.criteria.items()
    ]
    lines += [f"Warning ({warning.name}): {warning.detail}" for warning in advice.warnings]
    if commands and checked.decoder:
        lines += [*filter(None, [keep_line(advice, checked.decoder)]), "Run:", *(f"  {line}" for line in commands)]
    if style is Format.table:
        print(printable("\n".join(lines)))
    elif style is Format.json:
        print_json(
            {
                "recalibrate": advice.recalibrate,
                **asdict(advice),
                "session": advice.session.isoformat(),
                "commands": commands,
            }
        )
    else:
        print_rows(_rows(advice), style)
        say("\n".join(lines))


def _rows(advice: Advice) -> list[Json]:
    criteria = [
        {
            "name": name,
            "verdict": verdict(criterion),
            "value": criterion.value,
            "threshold": criterion.threshold,
            "detail": criterion.detail,
        }
        for name, criterion in advice.criteria.items()
    ]
    warnings = [{"verdict": "warning", **asdict(warning)} for warning in advice.warnings]
    return [
        *criteria,
        *warnings,
        {"name": "advice", "verdict": "recalibrate" if advice.recalibrate else "keep", "detail": basis(advice)},
    ]
