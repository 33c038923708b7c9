"""Finds the features that reflect muscle or eye activity, and not the brain's (Perdikis 2018, S4 to S6 Fig).

Each feature is compared with "witness" signals, which carry little brain activity: the muscle band on the feature's
channel, and the feature's frequency on each channel that an artifact gate watches. The tests use one mean for each
trial, since the windows within a trial overlap and are not independent.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.readout import MUSCLE_BAND
from cybci.core.decoders.features import Feature
from cybci.core.decoders.linear import class_means
from cybci.core.decoders.model import FrameSet
from cybci.core.decoders.selection import shared_frequencies
from cybci.core.signal.spectra import band_means
from cybci.core.types import Array, IntArray

MUSCLE = "muscle"
"""The name by which a feature's witness (its artifact reference signal) is the muscle band on its own channel."""
LEAST_R = 0.5
"""The least correlation over trials at which a feature counts as following a muscle or eye signal."""
MUSCLE_SHARE, GATE_SHARE = 0.7, 1.25
"""The least ratio of a muscle or eye signal's class difference in power to a feature's, for it to explain the feature.

The first ratio is for the muscle band on the feature's channel, since muscle has about the same power at all
frequencies. The second is for an artifact gate's channel, where the eyes are stronger than on the feature's. The
brain's rhythms reach both signals too, but more weakly.
"""
MOST_P = 1e-4
"""The p-value under which the power of a muscle or eye signal counts as differing between the classes."""


class ArtifactFeature(NamedTuple):
    """A decoder's feature (a channel and a frequency) whose power follows a muscle or eye signal."""

    feature: Feature
    witness: str
    """The signal that the feature follows: `MUSCLE` for the muscle band, or the name of an artifact gate's channel."""
    r: float
    """The correlation over trials between the feature and the muscle or eye signal that it follows."""


@dataclass(frozen=True)
class TrialMeans:
    """The mean log power in each trial, at any number of channels and frequencies."""

    values: Array
    """Each trial's mean log power, less the mean of its run's trials, as (n_trials, ...)."""
    labels: IntArray
    level: Array
    """The mean log power of all runs, in the shape of one trial's values."""

    @classmethod
    def of(cls, sets: Sequence[FrameSet], measure: Callable[[FrameSet], Array]) -> "TrialMeans":
        """Returns each trial's mean log power over its labelled, artifact-free frames.

        `measure` gives a run's log power as (n_frames, ...).
        """
        values, labels, levels = [], [], []
        for frames in sets:
            measured = measure(frames)
            trial_masks = [
                frames.usable & (frames.trials == trial) for trial in np.unique(frames.trials[frames.usable])
            ]
            means = np.array([measured[in_trial].mean(axis=0) for in_trial in trial_masks])
            levels.append(means.mean(axis=0))
            values.append(means - levels[-1])
            labels += [frames.labels[in_trial][0] for in_trial in trial_masks]
        return cls(np.concatenate(values), np.array(labels), np.mean(levels, axis=0))

    def at(self, row: int, column: int) -> "TrialMeans":
        """Returns the trial means at one channel (`row`) and one frequency or band (`column`)."""
        return TrialMeans(self.values[:, row, column], self.labels, self.level[row, column])

    @property
    def effects(self) -> Array:
        """The mean of `values` over each trial's class, as (n_trials, ...). This is the class's effect on log power."""
        columns = self.values.reshape(len(self.labels), -1)
        return class_means(columns, self.labels, self.labels.max() + 1)[self.labels].reshape(self.values.shape)

    @property
    def power_effects(self) -> Array:
        """The power of each trial's class less the mean over all trials, in µV²/Hz, as (n_trials, ...)."""
        powers = np.exp(self.level + self.effects)
        return powers - powers.mean(axis=0)

    @property
    def p_of_classes(self) -> Array:
        """The p-value of a one-way analysis of variance between the classes, for each channel and frequency."""
        from scipy.special import fdtrc

        effects = self.effects
        df_between = self.labels.max()
        df_within = len(self.labels) - self.labels.max() - 1
        scatter = np.sum((self.values - effects) ** 2, axis=0) + 1e-12
        return fdtrc(df_between, df_within, np.sum(effects**2, axis=0) / df_between / (scatter / df_within))


def muscle_power(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> TrialMeans:
    """Returns each trial's mean log power in the muscle band, with values of shape (n_trials, n_channels, 1)."""
    frequencies = shared_frequencies(sets)
    return TrialMeans.of(
        sets, lambda frames: band_means(frames.spectra(channels, frequencies), frequencies, [MUSCLE_BAND])
    )


def artifact_features(
    sets: Sequence[FrameSet], channels: tuple[str, ...], features: Sequence[Feature], gate_channels: Sequence[str]
) -> Iterator[ArtifactFeature]:
    """Yields each feature that follows a muscle or eye signal, with the signal that it follows most closely.

    The two must correlate over trials, and the muscle or eye signal must itself differ between the classes, both
    significantly and by enough to explain the feature's difference.
    """
    frequencies = shared_frequencies(sets)

    @cache
    def power(*names: str) -> TrialMeans:
        """Returns the trials' spectra on these channels. A single channel is taken without the Laplacian."""
        return TrialMeans.of(sets, lambda frames: frames.spectra(names, frequencies))

    muscle = muscle_power(sets, channels)
    for feature in features:
        row, column = channels.index(feature.channel), frequencies.index(feature.hz)
        feature_means = power(*channels).at(row, column)
        witnesses = {MUSCLE: muscle.at(row, 0)} | {name: power(name).at(0, column) for name in gate_channels}
        followed = []
        for name, witness in witnesses.items():
            r = _correlation(feature_means, witness)
            if r >= LEAST_R and witness.p_of_classes < MOST_P:
                if name == MUSCLE:
                    effects, least_ratio = feature_means.power_effects, MUSCLE_SHARE
                else:  # A gate's channel has no Laplacian, so it is compared with the feature's channel without one.
                    effects, least_ratio = power(feature.channel).at(0, column).power_effects, GATE_SHARE
                if np.vdot(witness.power_effects, effects) >= least_ratio * np.vdot(effects, effects):
                    followed.append(ArtifactFeature(feature, name, r))
        if followed:
            yield max(followed, key=lambda candidate: candidate.r)


def _correlation(one: TrialMeans, other: TrialMeans) -> float:
    """Returns the correlation over trials of two signals from which each run's mean has been subtracted."""
    return float(np.vdot(one.values, other.values) / (np.linalg.norm(one.values) * np.linalg.norm(other.values) or 1))
