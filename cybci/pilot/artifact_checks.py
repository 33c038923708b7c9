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

_N_STRONGEST_FEATURES = 8
"""The number of features that are checked for artifacts in a model which has no list of selected features.

They are the channels and frequencies at which the model's activation patterns are strongest.
"""


def features_read(model: Model, readout: Readout | None) -> Sequence[Feature]:
    """Returns the features, each a channel and a frequency, on which a model relies.

    Those are its selected features if it has any, or else the ones at which its activation patterns in `readout` are
    strongest.
    """
    if model.selected_features:
        return model.selected_features.features
    if not readout:
        return ()
    return readout.strongest(_N_STRONGEST_FEATURES, lowest_hz=PROPOSAL_HZ[0], highest_hz=model.highest_hz)


def warn_of_artifact_features(
    training_set: TrainingSet, channels: tuple[str, ...], features: Sequence[Feature]
) -> list[ArtifactFeature]:
    """Warns of those of these features that may come from the muscles or the eyes, and returns them."""
    suspect_features = list(artifact_features(training_set.sets, channels, features, training_set.gate_channels))
    warn_all(artifact_warnings(suspect_features))
    return suspect_features


def fit_cleaner(training_set: TrainingSet) -> Cleaner:
    """Returns a cleaner that removes the activity of muscles and eyes by ICA, fitted without FastICA's warnings."""
    with warnings.catch_warnings():
        # The Gaussian part of the EEG has no unique decomposition, so FastICA seldom converges. That does no harm,
        # because the components of artifacts settle in the first iterations.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        return Cleaner.fit(training_set)
