from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.control_settings import PARADIGMS
from cybci.core.training.control_fit import Budget
from cybci.core.training.held_out import held_out_outputs
from cybci.core.training.scoring import score
from cybci.core.training.self_paced import SelfPaced
from cybci.core.tuning.budgeted import RestBudget, best_settings, settings_at_chance
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import RaceSimulation
from cybci.files.atomic import check_output
from cybci.files.decoders import load_decoder, save_decoder
from cybci.options.common import ForceOption, FormatOption, RunsArgument, training_runs
from cybci.options.game import game_named
from cybci.options.live import DecoderOption
from cybci.views.console import progress, say, warn, warn_all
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
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="For the search.")] = 0,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Fit the integrator, rejection, thresholds and third-command window to a pilot.

    The built-in game is raced on the pilot's own held-out decoder outputs. The search sees the first two thirds of the
    trials, and the figures come from the last third. The decoder's settings stay unless they are beaten there, or
    are over --max-false. Without that option it seeks the fastest race, however many false commands that takes.

    \b
    Example:
      cybci tune 2026-12-20 --decoder decoder.json -o tuned.json
      cybci tune 2026-12-20 --decoder decoder.json --max-false 4 -o calm.json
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
    if loaded.recipe.model != loaded.model.kind and any(map(loaded.was_trained_on, recordings)):
        warn(
            f"{decoder} is of a kind that is no longer trained, so today's {loaded.preset} model stands in for it on "
            "its training runs. Tune it on other runs, or train it again."
        )
    held_out = held_out_outputs(loaded, recordings)
    simulation, figures = (
        RaceSimulation(Outputs.of(held_out.runs, loaded.classes), loaded.classes, game),
        score(held_out, 0),
    )
    rests = SelfPaced.of(held_out.runs, loaded.classes, start.slots).rests
    rest_budget = None if max_false is None else RestBudget(Budget(max_false), rests)
    if figures.above_chance:
        found = best_settings(simulation, start, rest_budget, tracks=tracks, seed=seed, progress=progress)
    else:
        found = settings_at_chance(simulation, start, rest_budget, tracks=tracks, accuracy=figures.accuracy)
    control, after = found.control, found.after
    rows = [
        {"settings": name, **predicted.columns, **used.in_use()}
        for name, predicted, used in (("before", found.before, start), ("after", after, control))
    ]
    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    say(f"Predicted for {game.name}, from {figures.trials} {'simulated ' * simulated}trials. {found.verdict}")
    if rest_budget and not rest_budget.holds(control):
        warn(f"This pilot cannot meet the budget: no settings keep within {max_false:g} false commands a minute.")
    elif rest_budget and after.finish_rate < 0.5:
        warn(f"Within {max_false:g} false commands a minute, most predicted races pass the time limit.")
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    tuning = {"tuned": control != start, "max_false": max_false, "before": found.before.columns, "after": after.columns}
    training = loaded.training | {"tuning": tuning}
    if control != start:
        training.pop("control", None)  # Those figures were of other settings.
    save_decoder(output, replace(loaded, control=control, game=game.name, training=training), force=force)
    print(output)
