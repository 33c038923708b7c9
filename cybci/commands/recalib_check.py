from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.recalibration import Advice
from cybci.core.errors import CybciError
from cybci.core.types import Json
from cybci.estimators.trust import parse_trust
from cybci.options.common import TrustOption
from cybci.options.history import CurrentDecoderOption, PilotArgument
from cybci.pilot.advice import Checked, check_pilot
from cybci.pilot.runs import find_runs
from cybci.views.advice import TITLES, advice_lines, basis, keep_line, verdict
from cybci.views.console import exit_after, printable, say
from cybci.views.tables import Format, chosen_format, print_json, print_rows


def command(
    folder: PilotArgument = Path(),
    decoder: CurrentDecoderOption = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print nothing when all is well, and plain words when it is not.")
    ] = False,
    style: Annotated[
        Format | None, typer.Option("--format", help="Words on a terminal and TSV in a pipe, unless given.")
    ] = None,
    trust: TrustOption = None,
) -> None:
    """Say whether to keep the decoder or recalibrate, and why.

    Recalibration is advised, with exit status 3, when two of these hold for the latest session: the feature map has
    moved; accuracy is under 75%; the pilot reports difficulty. Chance, weak decoding, an unusable session, bias and
    drift each get a warning, and exit status 0. A session that scores low is replayed under other decoders, to say what
    would help. A decoder that was at chance in training also gets status 3, unless the session gives a sign of skill.

    \b
    Example:
      cybci recalib-check ~/pilot --quiet
    """
    found = find_runs([folder])
    if not found.entries and not found.damaged:
        raise CybciError(f"{folder} holds no runs.", "Give the pilot's folder.")
    checked = check_pilot(folder, found, decoder, parse_trust(trust or ()))
    advice = checked.advice
    if not quiet or (advice and (advice.recalibrate or advice.warnings)):
        checked.add_alternatives()
        _show(checked, style or (Format.table if quiet else chosen_format(None)))
    exit_after(checked.damaged, attention=bool(advice and advice.recalibrate))


def _show(checked: Checked, style: Format) -> None:
    for remark in checked.remarks:
        say(remark)
    advice, commands = checked.advice, checked.commands
    if advice is None:
        say("No session has a finished run with trials yet, so there is nothing to judge.")
        if style is Format.json:
            print_json(
                {
                    "recalibrate": False,
                    "criteria": {name: {"met": None, "value": None} for name in TITLES},
                    "warnings": [],
                    "alternatives": [],
                }
            )
        return
    lines = advice_lines(advice)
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
    alternatives = [
        {"name": own.name, "verdict": "helps" if own.helps else "no help", "value": own.accuracy, "detail": own.detail}
        for own in advice.alternatives
    ]
    return [
        *criteria,
        *warnings,
        *alternatives,
        {"name": "advice", "verdict": "recalibrate" if advice.recalibrate else "keep", "detail": basis(advice)},
    ]
