from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS, Preset
from cybci.core.errors import UsageError, suggestion
from cybci.core.recording import Recording
from cybci.core.tasks import is_rest
from cybci.core.training.control_fit import DEFAULT_MAX_FALSE
from cybci.core.training.labelling import carried_over, trial_counts
from cybci.core.training.training import clearly_better_preset, is_worth_comparing, recipe_for, train
from cybci.core.training.training_set import TrainingSet, check_trials, prepare
from cybci.files.atomic import check_output
from cybci.files.decoders import save_decoder
from cybci.files.features import FeatureFile, load_features
from cybci.files.opening import open_run
from cybci.options.common import (
    ChannelsOption,
    ClassesOption,
    ForceOption,
    RunsArgument,
    training_options,
    training_runs,
)
from cybci.options.control import ControlOptions, parse_gates
from cybci.views.console import say, warn, warn_all
from cybci.views.training import show_training
from cybci.workflows.runs import previous_session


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
        bool, typer.Option("--compare/--no-compare", help="Say if another preset is clearly better.")
    ] = True,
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
    if preset not in PRESETS:
        raise UsageError(f"There is no preset named {preset}.", suggestion(preset, PRESETS))
    system = PRESETS[preset]
    if features and not TRAINABLE[system.model].takes_features:
        raise UsageError(f"The {preset} preset learns its own features.", "Leave out --features, or use --preset whi.")
    check_output(output, force=force)
    given = load_features(features) if features else FeatureFile(())
    options = training_options(classes, channels, parse_gates(control.gate, system.gates), control.gate_threshold)
    options = replace(
        options,
        classes=options.classes or given.classes,
        channels=options.channels or given.channels,
        with_rest=system.rest_class,
        near_eyes=TRAINABLE[system.model].reads_near_eyes,
    )
    recordings = training_runs(runs)
    training_set = prepare(_with_earlier_runs(recordings, runs) if carry_over else recordings, options)
    training_set = _with_carry_over(training_set, system.carry_over if carry_over is None else carry_over)
    baseline = open_run(control.baseline).recording if control.baseline else None
    training_set = _with_baseline(training_set, baseline)
    settings = control.control(system.control_for(training_set.classes), training_set.classes)
    warn_all([*training_set.notices, *_done_without(system, training_set)])
    recipe = recipe_for(preset, training_set)
    recipe = replace(
        recipe,
        seed=seed,
        features=_fold_rules(given, training_set),
        reject_trials=system.reject_trials if reject_trials is None else reject_trials,
        frozen=bool(control.freeze),
    )
    trained = train(
        training_set, preset, recipe, settings, control.budget(max_false, training_set.classes), given.features
    )
    decoder = control.with_adaptation(trained.decoder)
    if given.runs:
        decoder = replace(decoder, training=decoder.training | {"features_from": list(given.runs)})
    if baseline:
        decoder = replace(decoder, model=decoder.model.rebased(baseline) or decoder.model)
    warn_all(decoder.model.suited_to(decoder.inputs)[1])
    save_decoder(output, decoder, force=force)
    show_training(training_set, trained)
    print(output, flush=True)
    if compare and is_worth_comparing(trained):
        say("\nThe decoder is saved. Trying the other presets, which --no-compare skips...")
        if better := clearly_better_preset(training_set, trained):
            say(
                f"The {better[0]} preset is clearly better on these runs, at {better[1]:.1%}: "
                f"train with --preset {better[0]}"
            )
        else:
            say("None is clearly better.")


def _with_earlier_runs(recordings: list[Recording], paths: list[Path]) -> list[Recording]:
    """When only one session is given, the one before it in the pilot's folder is looked up."""
    days = {recording.header.start.date() for recording in recordings}
    earlier = previous_session(paths[0], days.pop()) if len(days) == 1 else None
    return [*training_runs([earlier]), *recordings] if earlier else recordings


def _with_carry_over(training_set: TrainingSet, per_class: int | None) -> TrainingSet:
    earlier = [frames for frames in training_set.sets if frames.day < training_set.sets[-1].day]
    if per_class is None or not earlier:
        return training_set
    sets = carried_over(training_set.sets, per_class)
    check_trials(sets, training_set.classes)
    count = sum(trial_counts([frames for frames in sets if frames.day < sets[-1].day], len(training_set.classes)))
    say(f"Carried over {count} trials from before {sets[-1].day}.")
    return replace(training_set, sets=sets)


def _with_baseline(training_set: TrainingSet, baseline: Recording | None) -> TrainingSet:
    """A named baseline serves the latest session."""
    if baseline is None:
        return training_set
    return replace(
        training_set,
        sets=[
            replace(frames, baseline=baseline) if frames.day == training_set.sets[-1].day else frames
            for frames in training_set.sets
        ],
    )


def _done_without(system: Preset, training_set: TrainingSet) -> list[str]:
    notices = []
    if TRAINABLE[system.model].wants_baseline and (
        bare := [frames.day for frames in training_set.sets if not frames.baseline]
    ):
        notices.append(
            f"There is no rest baseline for {bare[0]}, so channels are scaled by the calibration runs. "
            "Record one with: cybci record"
        )
    if system.rest_class and not any(map(is_rest, training_set.classes)):
        notices.append(
            "There are no rest trials, so no no-control class. Cue them with: cybci calibrate --classes hands,feet,rest"
        )
    return notices


def _fold_rules(given: FeatureFile, training_set: TrainingSet) -> FeatureRules:
    if not given.features:
        return FeatureRules()
    fingerprints = {frames.recording.fingerprint for frames in training_set.sets}
    rules = given.rules_for_folds(fingerprints)
    if rules.add or (rules.fixed and (given.runs is None or fingerprints & set(given.runs))):
        warn(
            "Features that were picked by hand are in every fold. "
            "If they were picked by looking at these runs, the held-out figures are too good."
        )
    return rules
