"""The options of the commands that analyse a pilot's past runs across days."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Bands(StrEnum):
    """The choices of μ and β bands for the learning metrics, each named after the first author of its paper."""

    tortora = "tortora"
    perdikis = "perdikis"


BandsOption = Annotated[Bands, typer.Option("--bands", help="μ and β: 8–12 and 16–26 Hz, or 8–14 and 22–32 Hz.")]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, max=256, help="Runs at a time. [default: one for each core]")
]
PilotArgument = Annotated[
    Path, typer.Argument(metavar="[DIR]", envvar="CYBCI_DIR", show_envvar=False, help="The pilot's folder.")
]
CurrentDecoderOption = Annotated[
    Path | None,
    typer.Option(
        "--decoder", metavar="FILE", help="The decoder to judge. [default: the current one, or else the last one used]"
    ),
]
BreakOption = Annotated[
    int, typer.Option("--break-days", metavar="N", min=1, help="A break this long starts a new training period.")
]
