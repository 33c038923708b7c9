from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.common import ForceOption, FormatOption, RunsArgument, training_runs
from cybci.commands.game_options import game_named
from cybci.commands.live import DecoderOption
from cybci.core.control.settings import PARADIGMS
from cybci.core.training.held_out import held_out_outputs
from cybci.core.training.scoring import score
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import Contest
from cybci.core.tuning.search import Tuning, tune, unseen_tracks
from cybci.files.atomic import check_output
from cybci.files.decoders import load_decoder, save_decoder
from cybci.views.console import progress, say, warn_all
from cybci.views.tables import print_rows, show_table

TracksOption = Annotated[
    int, typer.Option("--tracks", metavar="N", min=4, max=10_000, help="Tracks behind each prediction.")
]


def command(
    runs: RunsArgument,
    decoder: DecoderOption,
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
    tracks: TracksOption = 40,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="For the search.")] = 0,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Fit the integrator, rejection, thresholds and third-command window to a pilot.

    The built-in game is raced on the pilot's own held-out decoder outputs. The search sees the first two thirds of the
    trials, and the figures come from the last third. The decoder's settings stay unless they are beaten there.

    \b
    Example:
      cybci tune 2026-12-20 --decoder decoder.json -o tuned.json
    """
    if output:
        check_output(output, force=force)
    loaded, recordings = load_decoder(decoder), training_runs(runs)
    game, start = (
        game_named(rules or loaded.game),
        replace(loaded.control, paradigm=paradigm or loaded.control.paradigm),
    )
    start.check(loaded.classes)
    warn_all(
        notice
        for run in recordings
        if run.header.kind != "rest"
        for notice in loaded.suited_to(run.header, str(decoder))[1]
    )
    held_out = held_out_outputs(loaded, recordings)
    contest, figures = (
        Contest(Outputs.of(held_out.sets, held_out.posteriors, loaded.classes), loaded.classes, game),
        score(held_out, 0),
    )
    if figures.above_chance:
        found = tune(contest, start, tracks=tracks, seed=seed, progress=progress)
        verdict = (
            f"The new settings cut the predicted race time by {found.gain:.0%}."
            if found.wins
            else "Nothing beat the decoder's settings on unseen trials, so they are kept."
        )
    else:  # Random commands can be timed to look like control.
        same = contest.prediction(start, unseen_tracks(tracks))
        found, verdict = (
            Tuning(start, same, same),
            f"At {figures.accuracy:.0%} the decoder is no better than chance, so its settings are kept.",
        )
    control, after = (found.control, found.after) if found.wins else (start, found.before)
    rows = [
        {"settings": name, **predicted.columns, **used.in_use()}
        for name, predicted, used in (("before", found.before, start), ("after", after, control))
    ]
    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    say(f"Predicted for {game.name}, from {figures.trials} {'simulated ' * simulated}trials. {verdict}")
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    tuning = {"tuned": found.wins, "before": found.before.columns, "after": after.columns}
    save_decoder(
        output,
        replace(loaded, control=control, game=game.name, training=loaded.training | {"tuning": tuning}),
        force=force,
    )
    print(output)
