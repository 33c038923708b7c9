"""How much of a decoder's accuracy survives the removal of muscles and eyes, by MNE's ICA.

It is a check, and no live run is cleaned.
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
EYE_R = 0.6
CLASS_P = 0.001
_RUNS, _SECONDS = 6, 600
"""The most that the ICA learns from."""


@dataclass(frozen=True)
class Cleaner:
    channels: tuple[str, ...]
    matrix: Array
    """Takes the artifacts' components out of the channels."""
    components: int
    muscles: int
    eyes: int | None
    """None where no gate has a channel near the eyes."""

    @classmethod
    def fit(cls, training_set: TrainingSet) -> "Cleaner":
        """Muscle is a component with a flat spectrum, or with power in the muscle band that differs by class.

        The second test is there because a decoder can live on a trace of a clench, in a component of the brain.
        """
        channels = tuple(dict.fromkeys((*training_set.channels, *training_set.gate_channels)))
        eye_channels = [name for name in training_set.gate_channels if is_near_eyes(name)]
        ica, raw = _decomposed(training_set.recordings, channels)
        unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
        eyes = set()
        if eye_channels:
            eyes = set(ica.find_bads_eog(raw, eye_channels, EYE_R, measure="correlation", verbose="ERROR")[0])
        sources = [_with(frames, as_sources(frames.recording, channels, unmixing)) for frames in training_set.sets]
        by_class = muscle_power(sources, sources[0].recording.header.channels).p_of_classes < CLASS_P
        flat = ica.find_bads_muscle(raw, h_freq=40, verbose="ERROR")[0]
        muscles = {*flat, *np.flatnonzero(by_class).tolist()} - eyes
        kept = [number for number in range(len(unmixing)) if number not in muscles | eyes]
        matrix = ica.get_components()[:, kept] @ unmixing[kept]
        return cls(channels, matrix, len(unmixing), len(muscles), len(eyes) if eye_channels else None)

    def recording(self, run: Recording | None) -> Recording | None:
        if run is None or not set(self.channels) <= set(run.header.channels):
            return None
        return with_projected_channels(run, self.channels, self.matrix)

    def frames(self, frames: FrameSet) -> FrameSet:
        """The same labels and blocked frames."""
        cleaned = with_projected_channels(frames.recording, self.channels, self.matrix)
        return replace(_with(frames, cleaned), baseline=self.recording(frames.baseline))


def _with(frames: FrameSet, recording: Recording) -> FrameSet:
    return replace(frames, recording=recording, cache={})


def _decomposed(recordings: Sequence[Recording], channels: tuple[str, ...]) -> tuple[Any, Any]:
    """(MNE's ICA, the signals that it was fitted to): the starts of runs from all over the history."""
    import mne

    if len(channels) < 3:
        raise CybciError(f"ICA cannot clean {len(channels)} channels.", "Leave out --check-artifacts.")
    rate = recordings[-1].header.rate
    runs = [run for run in recordings if run.header.rate == rate]
    runs = runs[:: math.ceil(len(runs) / _RUNS)]
    length = round(rate * _SECONDS / len(runs))
    microvolts = np.hstack([zero_phase(run, run.signals(channels), BAND)[:, :length] for run in runs])
    raw = mne.io.RawArray(1e-6 * microvolts, mne.create_info(list(channels), rate, "eeg"), verbose="ERROR")
    ica = mne.preprocessing.ICA(0.999999, random_state=0, max_iter=200, verbose="ERROR")
    try:
        return ica.fit(raw, decim=int(rate // 100), verbose="ERROR"), raw
    except RuntimeError as error:  # One component holds everything.
        raise CybciError("ICA finds only one source in these runs.", "Look at them with: cybci info") from error


@dataclass(frozen=True)
class Survival:
    components: int
    muscles: int
    eyes: int | None
    accuracy: float | None
    """Held out, after cleaning. None where every component was an artifact."""
    share: float | None
    """Of the balanced accuracy's lead over guessing, from 0 to 1. None where there was no such lead."""


def survival(training_set: TrainingSet, recipe: Recipe, before: Score, cleaner: Cleaner) -> Survival:
    """The same folds, learnt and tested on cleaned signals.

    Each fold keeps the features that it chose before cleaning. Free to choose again, it would leave a muscle's features
    for the brain's, and its accuracy would say nothing of the decoder at hand.
    """
    counts = cleaner.components, cleaner.muscles, cleaner.eyes
    if not cleaner.matrix.any():
        return Survival(*counts, None, 0.0 if before.above_chance else None)
    sets = [cleaner.frames(frames) for frames in training_set.with_rests]
    originals = {own.recording: frames for own, frames in zip(sets, training_set.with_rests, strict=True)}

    def fit(fold: Sequence[FrameSet], recipe: Recipe) -> Model:
        if TRAINABLE[recipe.model].takes_features:
            raw = [replace(originals[own.recording], labels=own.labels) for own in fold if own.usable.any()]
            recipe = replace(
                recipe, features=FeatureRules(fixed=chosen_features(raw, recipe.channels, recipe.features))
            )
        return fit_model(fold, recipe)

    after = score(cross_validate(sets, replace(recipe, baseline=cleaner.recording(recipe.baseline)), fit))
    guessing = 1 / len(recipe.classes)
    if not before.above_chance:
        return Survival(*counts, after.accuracy, None)
    share = (after.balanced_accuracy - guessing) / (before.balanced_accuracy - guessing)
    return Survival(*counts, after.accuracy, min(max(share, 0.0), 1.0))
