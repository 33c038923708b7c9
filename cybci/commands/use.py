from itertools import zip_longest
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, UsageError
from cybci.estimators.trust import parse_trust
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.uses import read_uses
from cybci.live.stage import time_of_day
from cybci.options.common import DirOption, FormatOption, TrustOption
from cybci.pilot.current import HOW_TO_GET_ONE, find_current, make_current, previous_path
from cybci.pilot.runs import check_one_pilot, is_pilots_folder
from cybci.views.console import say, warn
from cybci.views.tables import print_rows

_COLUMNS = ("decoder", "file", "from", "until", "reason")


def command(
    decoder: Annotated[Path | None, typer.Argument(metavar="[DECODER]", help="The one to use from now on.")] = None,
    folder: DirOption = Path(),
    if_better: Annotated[
        bool, typer.Option("--if-better", help="Only if cued runs that it has not learnt from show it to be better.")
    ] = False,
    back: Annotated[bool, typer.Option("--back", help="Return to the decoder before the current one.")] = False,
    listed: Annotated[bool, typer.Option("--list", help="Print each decoder, and when it was in use.")] = False,
    reason: Annotated[str, typer.Option("--reason", metavar="TEXT", help="For that list.", show_default=False)] = "",
    style: FormatOption = None,
    trust: TrustOption = None,
) -> None:
    """Make a decoder the pilot's current one, and print its path. Alone, only print that path.

    Commands that are given no --decoder take the current one. The folder keeps a copy of each in DIR/decoders.
    --if-better takes it when its lead is proven, or when it leads and recalib-check advises a new decoder.

    \b
    Example:
      cybci use decoder.json
      cybci use --back
    """
    if sum(map(bool, (decoder, back, listed))) > 1 or (if_better and not decoder):
        raise UsageError(
            "Those options do not go together.", "Give DECODER, perhaps with --if-better; or --back; or --list."
        )
    pilot = pilot_folder(folder)
    check_one_pilot(pilot)
    uses = read_uses(pilot)
    if listed:
        rows = [
            (use.decoder, str(use.path), use.time.isoformat(), then and then.time.isoformat(), use.reason or None)
            for use, then in zip_longest(uses, uses[1:])
        ]
        print_rows([dict(zip(_COLUMNS, row, strict=True)) for row in rows], style, columns=_COLUMNS)
        return
    if back:
        decoder, reason = previous_path(pilot), reason or "Back to the one before."
    if decoder and not is_pilots_folder(pilot):
        warn(f"{pilot} has no runs and no cybci.toml, so it becomes a new pilot's folder. If it is not, check --dir.")
    current = find_current(pilot) if if_better or not decoder else None
    if current and current.problem:
        warn(current.problem)
    if decoder and current:
        from cybci.pilot.challenging import challenge

        is_better, reason = challenge(pilot, decoder, current, parse_trust(trust or ()))
        if not is_better:
            say(f"The decoder stays. {reason}")
            decoder = None
    if decoder:
        uses.append(make_current(pilot, load_decoder(decoder), decoder, reason, time_of_day()))
    if not uses:
        raise CybciError(f"{pilot} has no current decoder.", HOW_TO_GET_ONE)
    print(current.path if current and not decoder else uses[-1].path)
