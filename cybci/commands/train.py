import shlex
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.presets import DEFAULT_PRESET
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.files.atomic import check_output
from cybci.files.decoders import save_decoder
from cybci.options.common import ForceOption, RunsArgument
from cybci.options.control import ControlOptions
from cybci.options.training_set import ChannelsOption, CheckArtifactsOption, ClassesOption, training_options
from cybci.views.console import say
from cybci.views.decoder_figures import is_weak, show_training
from cybci.workflows.comparing import compare_trained
from cybci.workflows.training import TrainingRequest, train_decoder


def command(
    runs: RunsArgument,
    control: ControlOptions,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The decoder file.")] = Path(
        "decoder.json"
    ),
    preset: Annotated[
        str, typer.Option("--preset", metavar="NAME", help="whi, tweakers, mirage, nitro or riemann.")
    ] = DEFAULT_PRESET,
    features: Annotated[
        Path | None,
        typer.Option("--features", metavar="FILE", help="whi, tweakers: from select-features. [default: its proposal]"),
    ] = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    carry_over: Annotated[
        int | None,
        typer.Option(
            "--carry-over",
            metavar="N",
            min=0,
            help="Trials of each class from before the latest session. [default: all; mirage: 30]",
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
        typer.Option("--max-false", metavar="N", min=0, max=60, help="The most false commands in a minute of rest."),
    ] = DEFAULT_MAX_FALSE,
    compare: Annotated[
        bool, typer.Option("--compare/--no-compare", help="Then try the other presets on the same folds.")
    ] = False,
    check_artifacts: CheckArtifactsOption = False,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="For the Gaussian classifier's start.")] = 0,
    force: ForceOption = False,
) -> None:
    """Fit a decoder, and report how it does on runs that it has not seen.

    From a folder it takes the calibration, online and rest runs. Given several days, it scores itself on the latest
    ones, each as learnt from those before it. The control is fitted to the pilot: the quickest settings that keep
    within --max-false. Control options that are given stay as given.

    \b
    Example:
      cybci train 2026-12-20 --features features.json -o decoder.json
      cybci train 2026-12-20 --preset riemann --max-false 3 -o riemann.json
    """
    request = TrainingRequest(
        preset=preset,
        features=features,
        options=training_options(classes, channels),
        control=control.overrides(),
        carry_over=carry_over,
        reject_trials=reject_trials,
        max_false=max_false,
        seed=seed,
        check_artifacts=check_artifacts,
    )
    check_output(output, force=force)
    training_set, trained = train_decoder(runs, request)
    save_decoder(output, trained.decoder, force=force)
    show_training(training_set, trained)
    print(output, flush=True)
    if compare:
        say("\nThe decoder is saved. Trying the other presets...")
        say(compare_trained(training_set, trained))
    elif is_weak(trained):
        say(f"\nAnother preset may suit this pilot better: {shlex.join(['cybci', 'compare', *map(str, runs)])}")
