"""Whether features show the muscles or the eyes, and not the brain (Perdikis 2018, S4 to S6 Fig).

Each feature is held against witnesses that see little of the brain: the muscle band on its own channel, and its own
frequency on each of the gate's channels. Trials are the unit, since frames overlap.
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
LEAST_R = 0.5
MUSCLE_SHARE, GATE_SHARE = 0.7, 1.25
"""The least class difference of a witness, in µV², against that on the feature's own channel.

Muscle has about the same power at all frequencies, and the eyes are stronger at the gate. The brain's rhythms reach
the witnesses too, but weaker.
"""
MOST_P = 1e-4


class ArtifactFeature(NamedTuple):
    feature: Feature
    witness: str
    """`MUSCLE`, or a gate's channel."""
    r: float


@dataclass(frozen=True)
class TrialMeans:
    """Log power as (n_trials, ...)."""

    values: Array
    """Less the mean of each trial's run."""
    labels: IntArray
    level: Array
    """The mean of all runs."""

    @classmethod
    def of(cls, sets: Sequence[FrameSet], measure: Callable[[FrameSet], Array]) -> "TrialMeans":
        values, labels, levels = [], [], []
        for frames in sets:
            measured = measure(frames)
            members = [frames.usable & (frames.trials == trial) for trial in np.unique(frames.trials[frames.usable])]
            means = np.array([measured[own].mean(axis=0) for own in members])
            levels.append(means.mean(axis=0))
            values.append(means - levels[-1])
            labels += [frames.labels[own][0] for own in members]
        return cls(np.concatenate(values), np.array(labels), np.mean(levels, axis=0))

    def at(self, row: int, column: int) -> "TrialMeans":
        return TrialMeans(self.values[:, row, column], self.labels, self.level[row, column])

    @property
    def effects(self) -> Array:
        """For each trial, how far its class's mean lies from the mean of all."""
        columns = self.values.reshape(len(self.labels), -1)
        return class_means(columns, self.labels, self.labels.max() + 1)[self.labels].reshape(self.values.shape)

    @property
    def power_effects(self) -> Array:
        """The same in µV²/Hz."""
        powers = np.exp(self.level + self.effects)
        return powers - powers.mean(axis=0)

    @property
    def p_of_classes(self) -> Array:
        """By a one-way analysis of variance, the p that the classes are alike."""
        from scipy.special import fdtrc

        effects = self.effects
        between, within = self.labels.max(), len(self.labels) - self.labels.max() - 1
        scatter = np.sum((self.values - effects) ** 2, axis=0) + 1e-12
        return fdtrc(between, within, np.sum(effects**2, axis=0) / between / (scatter / within))


def muscle_power(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> TrialMeans:
    """(n_trials, n_channels, 1)."""
    frequencies = shared_frequencies(sets)
    return TrialMeans.of(
        sets, lambda frames: band_means(frames.spectra(channels, frequencies), frequencies, [MUSCLE_BAND])
    )


def artifact_features(
    sets: Sequence[FrameSet], channels: tuple[str, ...], features: Sequence[Feature], gate_channels: Sequence[str]
) -> Iterator[ArtifactFeature]:
    """Each feature that follows a witness, with the one that it follows most closely."""
    frequencies = shared_frequencies(sets)

    @cache
    def power(*names: str) -> TrialMeans:
        """One channel by itself has no Laplacian."""
        return TrialMeans.of(sets, lambda frames: frames.spectra(names, frequencies))

    muscle = muscle_power(sets, channels)
    for feature in features:
        row, column = channels.index(feature.channel), frequencies.index(feature.hz)
        own = power(*channels).at(row, column)
        witnesses = {MUSCLE: muscle.at(row, 0)} | {name: power(name).at(0, column) for name in gate_channels}
        followed = []
        for name, witness in witnesses.items():
            if (r := _correlation(own, witness)) >= LEAST_R and witness.p_of_classes < MOST_P:
                here = (own if name == MUSCLE else power(feature.channel).at(0, column)).power_effects
                least = MUSCLE_SHARE if name == MUSCLE else GATE_SHARE
                if np.vdot(witness.power_effects, here) >= least * np.vdot(here, here):
                    followed.append(ArtifactFeature(feature, name, r))
        if followed:
            yield max(followed, key=lambda found: found.r)


def _correlation(one: TrialMeans, other: TrialMeans) -> float:
    return float(np.vdot(one.values, other.values) / (np.linalg.norm(one.values) * np.linalg.norm(other.values) or 1))
