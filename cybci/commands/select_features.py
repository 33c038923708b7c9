"""`cybci select-features`: shows where a pilot's classes differ, and proposes features for a decoder.

A feature is the power at one frequency on one channel, and is written as in `C4:20`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.artifact_features import ArtifactFeature
from cybci.core.analysis.scores import score
from cybci.core.decoders.features import FeatureRules, parse_features
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.selection import FeatureMap, check_features, edited_features, feature_map, proposed_features
from cybci.core.errors import CybciError, listing
from cybci.core.signal.copies import Sketch
from cybci.core.training.cleaning import accuracy_after_cleaning
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare_training_set
from cybci.core.training.validation import cross_validate
from cybci.core.types import Columns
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
from cybci.views.tables import print_rows, show_table
from cybci.views.training_summary import show_survival


def command(
    runs: RunsArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The feature file to write. Without it, the rows go to stdout."
        ),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            "--keep", metavar="OLD", help="Keep the features of this decoder or feature file, if they still work."
        ),
    ] = None,
    add: Annotated[
        list[str] | None, typer.Option("--add", metavar="C4:20", help="Add these features to the proposal.")
    ] = None,
    drop: Annotated[
        list[str] | None, typer.Option("--drop", metavar="C4:20", help="Leave these features out of the proposal.")
    ] = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    gate: GateOption = None,
    gate_threshold: GateThresholdOption = None,
    check_artifacts: CheckArtifactsOption = False,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Rank channel × frequency features by discriminant power, and propose a set.

    The proposal is the 4 to 13 best features in 8–32 Hz. Change it with --add and --drop, or edit the list
    `features` in the file.

    \b
    Example:
      cybci select-features 2026-12-20 --keep decoder.json --add C4:20 -o features.json
    """
    from cybci.views.feature_map import heat_map

    if output:
        check_output(output, force=force)
    options = with_gates(training_options(classes, channels), gate, gate_threshold)
    old_file = load_features(keep) if keep else FeatureFile(())
    rules = FeatureRules(keep=old_file.features, add=parse_features(add or ()), drop=parse_features(drop or ()))
    selection = _select_features(runs, options, old_file, rules)
    features = selection.file.features

    rich_console().print(heat_map(selection.scores, features), soft_wrap=True)
    for remark in selection.remarks:
        say(remark)
    rows = _selection_rows(selection, rules)
    if check_artifacts:
        cleaned_scores = _check_artifacts(selection)
        for row, feature in zip(rows, features, strict=True):
            row["fisher_cleaned"] = cleaned_scores.fisher[cleaned_scores.cell(feature)]
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    write_json(output, selection.file.to_json(selection.scores), force=force)
    print(output)


@dataclass(frozen=True, kw_only=True)
class _FeatureSelection:
    """The channel × frequency features that were chosen, with the scores and the training data behind the choice."""

    file: FeatureFile
    """The contents of the feature file: the chosen features, and the runs that they were chosen on."""
    scores: FeatureMap
    """The discriminant power of every channel and frequency."""
    remarks: list[str]
    """Sentences to show the operator under the heat map of the features' discriminant power."""
    artifact_features: list[ArtifactFeature]
    """The chosen features that seem to reflect muscle or eye artifacts."""
    training_set: TrainingSet


def _select_features(
    paths: Sequence[Path], options: TrainingOptions, old_file: FeatureFile, rules: FeatureRules
) -> _FeatureSelection:
    """Reads the runs, proposes features, and applies the operator's additions and removals in `rules`.

    `old_file` holds the earlier features that --keep names, which the proposal favours.
    """
    training_set = prepare_training_set(training_runs(paths), options)
    warn_all(training_set.notices)
    scores = feature_map(training_set.sets, training_set.channels)
    check_features(rules.add, scores.channels, scores.frequencies)
    proposed = proposed_features(scores, rules.keep)
    features = edited_features(proposed, rules)
    if not features:
        raise CybciError("--drop leaves no feature.", "Drop fewer, or add others with --add.")
    needless_drops = [feature for feature in rules.drop if feature not in proposed]
    if needless_drops:
        warn(f"--drop names {listing(needless_drops)}, which was not proposed.")

    remarks = []
    not_kept = [feature for feature in old_file.features if feature not in proposed]
    if not_kept:
        remarks.append(f"No longer working, and not kept: {listing(not_kept)}.")
    if training_set.simulated:
        remarks.append("These runs are simulated.")

    recordings = training_set.recordings
    # Old features may be kept in the folds of a cross-validation only if they were chosen on other runs.
    keep_in_folds = () if old_file.was_chosen_on(recordings) else rules.keep
    file = FeatureFile(
        features,
        training_set.classes,
        training_set.channels,
        proposed,
        keep=keep_in_folds,
        runs=tuple(run.fingerprint for run in recordings),
        sketches=tuple(Sketch.of(run, training_set.channels) for run in recordings),
    )
    artifact_features = warn_of_artifact_features(training_set, scores.channels, features)
    return _FeatureSelection(
        file=file, scores=scores, remarks=remarks, artifact_features=artifact_features, training_set=training_set
    )


def _selection_rows(selection: _FeatureSelection, rules: FeatureRules) -> list[Columns]:
    """Returns an output row for each chosen feature.

    The row has the feature's scores, whether it came from --keep or --add, and any artifact that it seems to reflect.
    """
    from cybci.views.feature_map import feature_rows

    features = selection.file.features
    origins = dict.fromkeys(rules.keep, "kept") | dict.fromkeys(rules.add, "added")
    rows = feature_rows(selection.scores, features, origins)
    artifact_by_feature = {artifact.feature: artifact.witness for artifact in selection.artifact_features}
    for row, feature in zip(rows, features, strict=True):
        row["follows"] = artifact_by_feature.get(feature)
    return rows


def _check_artifacts(selection: _FeatureSelection) -> FeatureMap:
    """Shows the accuracy that is left once muscle and eye artifacts are removed, and returns the new feature scores.

    The accuracy is the held-out accuracy of a decoder of the `whi` preset on the chosen features.
    """
    training_set = selection.training_set
    rules = selection.file.rules_for_folds(training_set.recordings)
    recipe = replace(recipe_for(PRESETS["whi"], training_set), features=rules)
    before = score(cross_validate(training_set.with_rests, recipe))
    cleaner = fit_cleaner(training_set)
    survived = accuracy_after_cleaning(training_set, recipe, before, cleaner)
    warn_all(survival_warnings(survived))
    cleaned_scores = feature_map([cleaner.frames(frames) for frames in training_set.sets], recipe.channels)
    say(f"A whi decoder on such features has a held-out accuracy of {before.accuracy:.1%}.")
    show_survival(survived)
    return cleaned_scores
