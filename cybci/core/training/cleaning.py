"""Measures how much of a decoder's accuracy survives the removal of muscle and eye artifacts by MNE's ICA.

This is only a check: no live run is cleaned.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cybci.core.analysis.artifact_features import muscle_power
from cybci.core.analysis.scores import score
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.model import FrameSet, Model, Recipe
from cybci.core.decoders.selection import chosen_features
from cybci.core.decoders.training_record import Score
from cybci.core.errors import CybciError
from cybci.core.recording import Recording
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.montage import is_near_eyes
from cybci.core.signal.spatial_projection import as_sources, with_projected_channels
from cybci.core.training.training_set import TrainingSet
from cybci.core.training.validation import cross_validate, fit_model
from cybci.core.types import Array

BAND = (1.0, 45.0)
"""The pass band, in Hz, of the signals to which the ICA is fitted."""
EYE_R = 0.6
"""The correlation with an eye channel above which a component counts as an eye artifact."""
CLASS_P = 0.001
"""The p-value under which a component's muscle power counts as differing between the classes."""
_MOST_ICA_RUNS = 6
_MOST_ICA_S = 600
"""The most seconds of signal, over all runs together, to which the ICA is fitted."""


@dataclass(frozen=True)
class Cleaner:
    """A spatial filter that removes the independent components which are muscle or eye artifacts."""

    channels: tuple[str, ...]
    matrix: Array
    """The (n_channels, n_channels) matrix that maps the recorded channels to the cleaned ones."""
    components: int
    """The number of independent components, artifacts included."""
    muscles: int
    """The number of muscle components that are removed."""
    eyes: int | None
    """The number of eye components that are removed, or None if no artifact gate has a channel near the eyes."""

    @classmethod
    def fit(cls, training_set: TrainingSet) -> "Cleaner":
        """Fits an ICA to the training runs, and returns the cleaner that removes its artifact components.

        A component is muscle if its spectrum is flat, or if its power in the muscle band differs between the classes.
        The second test is needed because a decoder can rely on a trace of a clench in a component that is mostly brain.
        """
        channels = tuple(dict.fromkeys((*training_set.channels, *training_set.gate_channels)))
        eye_channels = [name for name in training_set.gate_channels if is_near_eyes(name)]
        ica, raw = _fit_ica(training_set.recordings, channels)
        unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
        eyes = set()
        if eye_channels:
            eyes = set(ica.find_bads_eog(raw, eye_channels, EYE_R, measure="correlation", verbose="ERROR")[0])
        sources = [
            _with_recording(frames, as_sources(frames.recording, channels, unmixing)) for frames in training_set.sets
        ]
        differs_by_class = muscle_power(sources, sources[0].recording.header.channels).p_of_classes < CLASS_P
        flat = ica.find_bads_muscle(raw, h_freq=40, verbose="ERROR")[0]
        muscles = {*flat, *np.flatnonzero(differs_by_class).tolist()} - eyes
        kept = [number for number in range(len(unmixing)) if number not in muscles | eyes]
        matrix = ica.get_components()[:, kept] @ unmixing[kept]
        n_eyes = len(eyes) if eye_channels else None
        return cls(channels, matrix, components=len(unmixing), muscles=len(muscles), eyes=n_eyes)

    def recording(self, run: Recording | None) -> Recording | None:
        """Returns the cleaned run, or None if there is no run or it lacks one of the cleaner's channels."""
        if run is None or not set(self.channels) <= set(run.header.channels):
            return None
        return with_projected_channels(run, self.channels, self.matrix)

    def frames(self, frames: FrameSet) -> FrameSet:
        """Returns a run's frames with ICA-cleaned signals. Their labels and artifact marks stay as they were."""
        cleaned = with_projected_channels(frames.recording, self.channels, self.matrix)
        return replace(_with_recording(frames, cleaned), baseline=self.recording(frames.baseline))


def _with_recording(frames: FrameSet, recording: Recording) -> FrameSet:
    return replace(frames, recording=recording, cache={})


def _fit_ica(recordings: Sequence[Recording], channels: tuple[str, ...]) -> tuple[Any, Any]:
    """Returns MNE's fitted ICA and the `Raw` that it was fitted to, which joins the first minutes of up to six runs."""
    import mne

    if len(channels) < 3:
        raise CybciError(f"ICA cannot clean {len(channels)} channels.", "Leave out --check-artifacts.")
    rate = recordings[-1].header.rate
    runs = [run for run in recordings if run.header.rate == rate]
    runs = runs[:: math.ceil(len(runs) / _MOST_ICA_RUNS)]
    length = round(rate * _MOST_ICA_S / len(runs))
    microvolts = np.hstack([zero_phase(run, run.signals(channels), BAND)[:, :length] for run in runs])
    raw = mne.io.RawArray(1e-6 * microvolts, mne.create_info(list(channels), rate, "eeg"), verbose="ERROR")
    ica = mne.preprocessing.ICA(0.999999, random_state=0, max_iter=200, verbose="ERROR")
    try:
        return ica.fit(raw, decim=int(rate // 100), verbose="ERROR"), raw
    except RuntimeError as error:  # One component holds everything.
        raise CybciError("ICA finds only one source in these runs.", "Look at them with: cybci info") from error


@dataclass(frozen=True)
class Survival:
    """The result of removing muscle and eye components from the training runs, and cross-validating again."""

    components: int
    """The number of independent components, artifacts included."""
    muscles: int
    """The number of muscle components that were removed."""
    eyes: int | None
    """The number of eye components that were removed, or None if no artifact gate has a channel near the eyes."""
    accuracy: float | None
    """The held-out accuracy after ICA cleaning, or None if every independent component was an artifact."""
    share: float | None
    """The share, from 0 to 1, of the balanced accuracy's excess over guessing that is left after ICA cleaning.

    It is None if the decoder was not above chance before cleaning.
    """


def accuracy_after_cleaning(training_set: TrainingSet, recipe: Recipe, before: Score, cleaner: Cleaner) -> Survival:
    """Repeats the cross-validation on cleaned signals, and returns how much of the score `before` is left.

    Each fold keeps the features that it chose before cleaning. If it chose again, it would drop a muscle's features for
    the brain's, and its accuracy would say nothing about the decoder that is being checked.
    """
    counts = cleaner.components, cleaner.muscles, cleaner.eyes
    if not cleaner.matrix.any():
        share_left = 0.0 if before.above_chance else None
        return Survival(*counts, accuracy=None, share=share_left)
    sets = [cleaner.frames(frames) for frames in training_set.with_rests]
    originals = {cleaned.recording: frames for cleaned, frames in zip(sets, training_set.with_rests, strict=True)}

    def fit(fold: Sequence[FrameSet], recipe: Recipe) -> Model:
        if TRAINABLE[recipe.model].takes_features:
            uncleaned = [
                replace(originals[cleaned.recording], labels=cleaned.labels) for cleaned in fold if cleaned.usable.any()
            ]
            features = chosen_features(uncleaned, recipe.channels, recipe.features)
            recipe = replace(recipe, features=FeatureRules(fixed=features))
        return fit_model(fold, recipe)

    after = score(cross_validate(sets, replace(recipe, baseline=cleaner.recording(recipe.baseline)), fit))
    guessing = 1 / len(recipe.classes)
    if not before.above_chance:
        return Survival(*counts, after.accuracy, None)
    share = (after.balanced_accuracy - guessing) / (before.balanced_accuracy - guessing)
    return Survival(*counts, after.accuracy, min(max(share, 0.0), 1.0))
