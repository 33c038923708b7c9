"""`cybci train`: fits a decoder to a pilot's runs, saves it, and reports its held-out scores."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.presets import PRESETS
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.estimators.presets import chosen_preset
from cybci.estimators.trust import parse_trust, untrusted_among
from cybci.files.atomic import check_output
from cybci.files.decoders import save_decoder
from cybci.only_checking import stop_if_only_checking
from cybci.options.common import ForceOption, RunsArgument, TrustOption
from cybci.options.control import ControlOptions
from cybci.options.training_set import (
    BandOption,
    ChannelsOption,
    CheckArtifactsOption,
    ClassesOption,
    parse_band_option,
    training_options,
)
from cybci.pilot.advice_at_chance import advice_at_chance
from cybci.pilot.comparing import compare_trained
from cybci.pilot.training import TrainingRequest, train_decoder
from cybci.views.console import say
from cybci.views.training_summary import is_weak, show_training


def command(
    context: typer.Context,
    runs: RunsArgument,
    control: ControlOptions,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The decoder file to write.")] = Path(
        "decoder.json"
    ),
    preset: Annotated[
        str | None,
        typer.Option(
            "--preset",
            metavar="NAME",
            help="The kind of decoder: whi, tweakers, mirage, nitro, riemann, or an installed one. "
            "[default: whi; with --model or --one-task, riemann]",
        ),
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODULE:NAME", help="A function that returns your own estimator.")
    ] = None,
    band: BandOption = None,
    trust: TrustOption = None,
    features: Annotated[
        Path | None,
        typer.Option(
            "--features",
            metavar="FILE",
            help="For whi and tweakers: a file from select-features. [default: what that would propose]",
        ),
    ] = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    one_task: Annotated[
        bool,
        typer.Option(
            "--one-task/--no-one-task", help="Treat all tasks as one class, to be told from rest.", show_default=False
        ),
    ] = False,
    carry_over: Annotated[
        int | None,
        typer.Option(
            "--carry-over",
            metavar="N",
            min=0,
            help="How many trials of each class to take from before the latest session. [default: all; mirage: 30]",
        ),
    ] = None,
    reject_trials: Annotated[
        bool | None,
        typer.Option(
            "--reject-trials/--keep-trials",
            help="Do not learn from outlying trials. [default: only mirage]",
            show_default=False,
        ),
    ] = None,
    max_false: Annotated[
        float,
        typer.Option(
            "--max-false", metavar="N", min=0, max=60, help="The most false commands to allow in a minute of rest."
        ),
    ] = DEFAULT_MAX_FALSE,
    compare: Annotated[
        bool, typer.Option("--compare/--no-compare", help="Afterwards, try the other presets on the same folds.")
    ] = False,
    check_artifacts: CheckArtifactsOption = False,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The seed for a model's random numbers.")] = 0,
    force: ForceOption = False,
) -> None:
    """Fit a decoder, and report how it does on runs that it has not seen.

    From a folder it takes the calibration, online and rest runs. Given several days, it reports the score on the latest
    ones, each decoded by a model that has learnt only from earlier days.

    Two sets of control settings are fitted to the pilot. The quiet control has the quickest settings that keep within
    --max-false, and the race control is fitted to each track game. Any control option that you give holds for both.

    --one-task is for a pilot whose tasks cannot be told apart, but can be told from rest. Give it a rest run too.

    --model replaces the preset's model with any scikit-learn estimator that works on windows. The estimator gets an
    array of shape (n, channels, samples) in µV, causally filtered to --band, and must give probabilities.

    \b
    Example:
      cybci train 2026-12-20 --features features.json -o decoder.json
      cybci train 2026-12-20 --preset riemann --max-false 3 -o riemann.json
      cybci train 2026-12-20 --model mylab:make -o mylab.json
    """
    trusted = parse_trust(trust or ())
    takes_band = bool(model) or preset not in (None, *PRESETS)  # No built-in preset does.
    request = TrainingRequest(
        preset=chosen_preset(preset, model, parse_band_option(context, band, is_used=takes_band), one_task=one_task),
        features=features,
        options=replace(training_options(classes, channels), one_task=one_task),
        control=control.overrides().with_baseline(control.baseline),
        carry_over=carry_over,
        reject_trials=reject_trials,
        max_false=max_false,
        seed=seed,
        check_artifacts=check_artifacts,
    )
    check_output(output, force=force)
    stop_if_only_checking()
    training_set, trained = train_decoder(runs, request)
    save_decoder(output, trained.decoder, force=force)
    show_training(training_set, trained)
    untrusted = untrusted_among(trained.decoder.model.modules, trusted)
    if untrusted:
        say(f"\nIt runs code of your own, so give the commands that use it: --trust {','.join(untrusted)}")
    print(output, flush=True)
    has_enough_trials_to_judge = trained.score.balanced_chance < 1
    if has_enough_trials_to_judge and not trained.skill.is_shown:
        say("\n".join(advice_at_chance(training_set, trained.skill.accuracy, runs, trained.decoder)))
    if compare:
        say("\nThe decoder is saved. Trying the other presets...")
        say(compare_trained(training_set, request.preset, trained))
    elif is_weak(trained):
        say(f"\nAnother preset may suit this pilot better: {shlex.join(['cybci', 'compare', *map(str, runs)])}")
