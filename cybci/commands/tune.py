from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.control_settings import PARADIGMS
from cybci.core.tuning.fastest import CANDIDATES
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.files.atomic import check_output
from cybci.files.decoders import save_decoder
from cybci.options.common import DecoderOption, ForceOption, FormatOption, RunsArgument, TracksOption, TrustOption
from cybci.views.tables import print_rows, show_table
from cybci.workflows.current import chosen_decoder
from cybci.workflows.tuning import TuningRequest, tune_decoder


def command(
    runs: RunsArgument,
    decoder: DecoderOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The tuned decoder; without it, rows go to stdout."),
    ] = None,
    rules: Annotated[
        str | None,
        typer.Option("--rules", metavar="GAME", help="braindriver or brainrunners. [default: the decoder's]"),
    ] = None,
    paradigm: Annotated[
        str | None, typer.Option("--paradigm", metavar="NAME", help=f"{', '.join(PARADIGMS)}. [default: the decoder's]")
    ] = None,
    max_false: Annotated[
        float | None,
        typer.Option(
            "--max-false",
            metavar="N",
            min=0,
            max=60,
            help="The most false commands in a minute of rest. [default: any]",
        ),
    ] = None,
    tracks: TracksOption = 40,
    candidates: Annotated[
        int, typer.Option("--candidates", metavar="N", min=1, max=1000, help="Settings that the search starts from.")
    ] = CANDIDATES,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="For the search.")] = 0,
    trust: TrustOption = None,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Fit the integrator, rejection, thresholds and third-command window to a pilot.

    The built-in game is raced on the pilot's own held-out decoder outputs. The search sees the first two thirds of the
    trials, and the figures come from the last third. The decoder's settings stay unless the 95% interval of the time
    saved there, over trials, is above zero, or they are over --max-false. Without that option it seeks the fastest
    race, however many false commands that takes, and warns if they pass the budget that the decoder was trained to.

    \b
    Example:
      cybci tune 2026-12-20 --decoder decoder.json -o tuned.json
      cybci tune 2026-12-20 --decoder decoder.json --max-false 4 -o calm.json
    """
    if output:
        check_output(output, force=force)
    request = TuningRequest(
        game=rules, paradigm=paradigm, max_false=max_false, tracks=tracks, candidates=candidates, seed=seed
    )
    path, loaded = chosen_decoder(decoder, runs[0])
    tuned, rows = tune_decoder(with_code(loaded, parse_trust(trust or ())), str(path), runs, request)
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    save_decoder(output, tuned, force=force)
    print(output)
