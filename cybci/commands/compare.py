from typing import Annotated

import typer

from cybci.commands.tune import TracksOption
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS
from cybci.core.games import DEFAULT_GAME
from cybci.core.training.control_fit import Budget, fit_control
from cybci.core.training.scoring import is_clearly_better, score
from cybci.core.training.self_paced import SelfPaced
from cybci.core.training.training import recipe_for
from cybci.core.training.training_set import prepare
from cybci.core.training.validation import HeldOut, cross_validate
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import RaceSimulation
from cybci.core.tuning.search import unseen_tracks
from cybci.core.types import Json
from cybci.options.common import (
    ChannelsOption,
    ClassesOption,
    FormatOption,
    RunsArgument,
    training_options,
    training_runs,
)
from cybci.options.control import GateOption, GateThresholdOption, parse_gates
from cybci.options.game import game_named
from cybci.views.console import progress, say, warn_all
from cybci.views.tables import print_rows


def command(
    runs: RunsArgument,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    gate: GateOption = None,
    gate_threshold: GateThresholdOption = None,
    rules: Annotated[
        str, typer.Option("--rules", metavar="GAME", help="The game to predict: braindriver or brainrunners.")
    ] = DEFAULT_GAME,
    tracks: TracksOption = 20,
    style: FormatOption = None,
) -> None:
    """Cross-validate every preset on these runs, and predict its race time.

    All get the same frames, folds, gate and game, and each the control settings that train would fit.

    \b
    Example:
      cybci compare 2026-12-20
    """
    game = game_named(rules)
    training_set = prepare(
        training_runs(runs),
        training_options(classes, channels, parse_gates(gate, PRESETS[DEFAULT_PRESET].gates), gate_threshold),
    )
    warn_all(training_set.notices)
    by_model: dict[str, HeldOut] = {}
    rows: list[Json] = []
    for name, preset in progress(PRESETS.items(), "Comparing presets", len(PRESETS)):
        held_out = by_model[preset.model] = by_model.get(preset.model) or cross_validate(
            training_set.with_rests, recipe_for(name, training_set)
        )
        control = preset.control_for(training_set.classes)
        control = fit_control(control, SelfPaced.of(held_out.runs, training_set.classes, control.slots), Budget())
        figures, outputs = score(held_out, control.rejection), Outputs.of(held_out.runs, training_set.classes)
        predicted = RaceSimulation(outputs, training_set.classes, game).prediction(control, unseen_tracks(tracks))
        rows.append(
            {
                "preset": name,
                "accuracy": figures.accuracy,
                "chance": figures.chance,
                "above_chance": figures.above_chance,
                **predicted.columns,
                "simulated": training_set.simulated,
            }
        )
    rows.sort(key=lambda row: -row["accuracy"])
    print_rows(rows, style)
    best, default = (by_model[PRESETS[name].model] for name in (rows[0]["preset"], DEFAULT_PRESET))
    if not rows[0]["above_chance"]:
        say("Every preset is no better than chance on these runs.")
    elif is_clearly_better(best, default):
        say(f"{rows[0]['preset']} is clearly more accurate than {DEFAULT_PRESET}.")
    else:
        say(f"No preset is clearly more accurate than {DEFAULT_PRESET}.")
