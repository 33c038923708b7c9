from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, UsageError
from cybci.core.parsing import parse_pairs
from cybci.options.common import ForceOption
from cybci.views.console import exit_after
from cybci.workflows.exporting import export_bids, export_classifier, export_edf, runs_with_signals


class Target(StrEnum):
    bids = "bids"
    edf = "edf"
    yaml = "yaml"
    dat = "dat"
    rosneuro = "rosneuro"


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="RUN...|DECODER", help="Runs or folders; or one decoder.", show_default=False),
    ],
    to: Annotated[
        Target, typer.Option("--to", help="rosneuro is yaml or dat, by the output's name.", show_default=False)
    ],
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="PATH", help="A file, or a folder for several.", show_default=False),
    ],
    subject: Annotated[
        str, typer.Option("--subject", metavar="LABEL", help="bids: the pilot's label, in letters and digits.")
    ] = "01",
    mains: Annotated[
        int | None, typer.Option("--mains", metavar="HZ", min=1, help="bids: the mains frequency.")
    ] = None,
    events: Annotated[
        str | None, typer.Option("--events", metavar="1001=word", help="yaml, dat: codes for classes that have none.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Write runs as BIDS or EDF+, or a Gaussian decoder as a ROS-Neuro classifier.

    \b
    Example:
      cybci export . --to bids -o ../bids
      cybci export decoder.json --to yaml -o classifier.yaml
    """
    errors: list[CybciError] = []
    if to is Target.bids:
        if not (subject.isascii() and subject.isalnum()):
            raise UsageError(f"--subject is '{subject}'.", "BIDS labels have only letters and digits.")
        export_bids(runs_with_signals(files, errors), output, subject, mains, force=force)
        print(output)
    elif to is Target.edf:
        for written in export_edf(list(runs_with_signals(files, errors)), output, force=force):
            print(written, flush=True)
    else:
        suffix = output.suffix.lower() if to is Target.rosneuro else f".{to}"
        names = parse_pairs(events, "--events", "1001=word") if events else {}
        export_classifier(files, suffix, output, names, force=force)
        print(output)
    exit_after(errors)
