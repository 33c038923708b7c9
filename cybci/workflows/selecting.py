"""Proposes channel × frequency features for a pilot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cybci.core.analysis.artifact_features import ArtifactFeature
from cybci.core.analysis.scores import score
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.selection import FeatureMap, check_features, edited, feature_map, proposal
from cybci.core.decoders.training_record import Score
from cybci.core.errors import CybciError, listing
from cybci.core.signal.copies import Sketch
from cybci.core.training.cleaning import Survival, survival
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.training.validation import cross_validate
from cybci.files.features import FeatureFile
from cybci.pilot.runs import training_runs
from cybci.views.artifacts import survival_warnings
from cybci.views.console import warn, warn_all
from cybci.workflows.artifacts import fit_cleaner, warn_of_artifact_features


@dataclass(frozen=True)
class Selection:
    chosen: FeatureFile
    found: FeatureMap
    remarks: list[str]
    artifact_features: list[ArtifactFeature]
    training_set: TrainingSet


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
