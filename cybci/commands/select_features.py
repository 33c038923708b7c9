"""Proposes channel × frequency features for a pilot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.artifact_features import ArtifactFeature
from cybci.core.analysis.scores import score
from cybci.core.decoders.features import FeatureRules, parse_features
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.selection import FeatureMap, check_features, edited, feature_map, proposal
from cybci.core.decoders.training_record import Score
from cybci.core.errors import CybciError, listing
from cybci.core.signal.copies import Sketch
from cybci.core.training.cleaning import Survival, survival
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.training.validation import cross_validate
from cybci.files.atomic import check_output
from cybci.files.features import FeatureFile, load_features
from cybci.files.jsonio import write_json
from cybci.options.common import ForceOption, FormatOption, RunsArgument
from cybci.options.control import GateOption, GateThresholdOption
from cybci.options.training_set import ChannelsOption, CheckArtifactsOption, ClassesOption, training_options, with_gates
from cybci.pilot.artifact_checks import fit_cleaner, warn_of_artifact_features
from cybci.pilot.runs import training_runs
from cybci.views.artifacts import survival_warnings
from cybci.views.console import rich_console, say, warn, warn_all
from cybci.views.decoder_figures import show_survival
from cybci.views.tables import print_rows, show_table


@dataclass(frozen=True)
class Selection:
    chosen: FeatureFile
    found: FeatureMap
    remarks: list[str]
    artifact_features: list[ArtifactFeature]
    training_set: TrainingSet


def command(
    runs: RunsArgument,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The feature file; without it, rows go to stdout."),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            "--keep", metavar="OLD", help="A decoder or feature file whose features stay where they still work."
        ),
    ] = None,
    add: Annotated[list[str] | None, typer.Option("--add", metavar="C4:20", help="Add features.")] = None,
    drop: Annotated[list[str] | None, typer.Option("--drop", metavar="C4:20", help="Leave features out.")] = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    gate: GateOption = None,
    gate_threshold: GateThresholdOption = None,
    check_artifacts: CheckArtifactsOption = False,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Rank channel × frequency features by discriminant power, and propose a set.

    The proposal is the 4 to 13 best features in 8–32 Hz. Edit it with --add and --drop, or in the file's `features`.

    \b
    Example:
      cybci select-features 2026-12-20 --keep decoder.json --add C4:20 -o features.json
    """
    from cybci.views.feature_map import feature_rows, heat_map

    if output:
        check_output(output, force=force)
    options = with_gates(training_options(classes, channels), gate, gate_threshold)
    old = load_features(keep) if keep else FeatureFile(())
    rules = FeatureRules(keep=old.features, add=parse_features(add or ()), drop=parse_features(drop or ()))
    selection = select_features(runs, options, old, rules)
    chosen, found = selection.chosen, selection.found
    rich_console().print(heat_map(found, chosen.features), soft_wrap=True)
    for remark in selection.remarks:
        say(remark)
    rows = feature_rows(found, chosen.features, dict.fromkeys(rules.keep, "kept") | dict.fromkeys(rules.add, "added"))
    witnesses = {suspect.feature: suspect.witness for suspect in selection.artifact_features}
    for row, feature in zip(rows, chosen.features, strict=True):
        row["follows"] = witnesses.get(feature)
    if check_artifacts:
        before, survived, cleaned = after_cleaning(selection)
        say(f"A whi decoder on such features has a held-out accuracy of {before.accuracy:.1%}.")
        show_survival(survived)
        for row, feature in zip(rows, chosen.features, strict=True):
            row["fisher_cleaned"] = cleaned.fisher[cleaned.cell(feature)]
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    write_json(output, chosen.to_json(found), force=force)
    print(output)


def select_features(
    paths: Sequence[Path], options: TrainingOptions, old: FeatureFile, rules: FeatureRules
) -> Selection:
    """`rules.keep` are `old`'s features."""
    training_set = prepare(training_runs(paths), options)
    warn_all(training_set.notices)
    found = feature_map(training_set.sets, training_set.channels)
    check_features(rules.add, found.channels, found.frequencies)
    proposed = proposal(found, rules.keep)
    if not (features := edited(proposed, rules)):
        raise CybciError("--drop leaves no feature.", "Drop fewer, or add others with --add.")
    if needless := [feature for feature in rules.drop if feature not in proposed]:
        warn(f"--drop names {listing(needless)}, which was not proposed.")
    remarks = []
    if lost := [feature for feature in old.features if feature not in proposed]:
        remarks.append(f"No longer working, and not kept: {listing(lost)}.")
    if training_set.simulated:
        remarks.append("These runs are simulated.")
    recordings = training_set.recordings
    chosen = FeatureFile(
        features,
        training_set.classes,
        training_set.channels,
        proposed,
        keep=() if old.was_chosen_on(recordings) else rules.keep,  # Only features from other runs may enter a fold.
        runs=tuple(run.fingerprint for run in recordings),
        sketches=tuple(Sketch.of(run, training_set.channels) for run in recordings),
    )
    return Selection(
        chosen, found, remarks, warn_of_artifact_features(training_set, found.channels, features), training_set
    )


def after_cleaning(selection: Selection) -> tuple[Score, Survival, FeatureMap]:
    """(The score of a `whi` decoder on these features, what survives of it, the map of the cleaned signals)."""
    training_set = selection.training_set
    rules = selection.chosen.rules_for_folds(training_set.recordings)
    recipe = replace(recipe_for(PRESETS["whi"], training_set), features=rules)
    before = score(cross_validate(training_set.with_rests, recipe))
    cleaner = fit_cleaner(training_set)
    survived = survival(training_set, recipe, before, cleaner)
    warn_all(survival_warnings(survived))
    return before, survived, feature_map([cleaner.frames(frames) for frames in training_set.sets], recipe.channels)
