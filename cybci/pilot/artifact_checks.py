"""Checks that a decoder reads the brain, and not the muscles or the eyes."""

import warnings
from collections.abc import Sequence

from cybci.core.analysis.artifact_features import ArtifactFeature, artifact_features
from cybci.core.analysis.readout import Readout
from cybci.core.decoders.features import Feature
from cybci.core.decoders.model import Model
from cybci.core.decoders.selection import PROPOSAL_HZ
from cybci.core.training.cleaning import Cleaner
from cybci.core.training.training_set import TrainingSet
from cybci.views.artifacts import artifact_warnings
from cybci.views.console import warn_all

_STRONGEST = 8


def features_read(model: Model, readout: Readout | None) -> Sequence[Feature]:
    """For a model that learns its own, the strongest parts of its patterns."""
    if model.selected_features:
        return model.selected_features.features
    return readout.strongest(_STRONGEST, PROPOSAL_HZ[0], model.highest_hz) if readout else ()


def warn_of_artifact_features(
    training_set: TrainingSet, channels: tuple[str, ...], features: Sequence[Feature]
) -> list[ArtifactFeature]:
    found = list(artifact_features(training_set.sets, channels, features, training_set.gate_channels))
    warn_all(artifact_warnings(found))
    return found


def fit_cleaner(training_set: TrainingSet) -> Cleaner:
    with warnings.catch_warnings():
        # The Gaussian part of the EEG has no one decomposition, so FastICA seldom converges. Artifacts settle early.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        return Cleaner.fit(training_set)
