"""Proposes channel × frequency features for a pilot."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.selection import FeatureMap, check_features, edited, feature_map, proposal
from cybci.core.errors import CybciError, listing
from cybci.core.signal.copies import Sketch
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.files.features import FeatureFile
from cybci.views.console import warn, warn_all
from cybci.workflows.runs import training_runs


def select_features(
    paths: Sequence[Path], options: TrainingOptions, old: FeatureFile, rules: FeatureRules
) -> tuple[FeatureFile, FeatureMap, list[str]]:
    """(The features, the map that they come from, remarks to show under it). `rules.keep` are `old`'s features."""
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
    return chosen, found, remarks
