"""Whether features show the muscles or the eyes, and not the brain (Perdikis 2018, S4 to S6 Fig).

Each feature is held against witnesses that see little of the brain: the muscle band on its own channel, and its own
frequency on each of the gate's channels. Trials are the unit, since frames overlap.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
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
LEAST_SHARE = 0.8
"""Of the feature's class difference. A rhythm of the brain reaches the witnesses too, but weaker."""
MOST_P = 1e-4


class Suspect(NamedTuple):
    feature: Feature
    witness: str
    """`MUSCLE`, or a gate's channel."""
    r: float


@dataclass(frozen=True)
class TrialMeans:
    """Log power as (n_trials, ...), less the mean of each trial's run."""

    values: Array
    labels: IntArray

    @classmethod
    def of(cls, sets: Sequence[FrameSet], measure: Callable[[FrameSet], Array]) -> "TrialMeans":
        values, labels = [], []
        for frames in sets:
            measured = measure(frames)
            members = [frames.usable & (frames.trials == trial) for trial in np.unique(frames.trials[frames.usable])]
            means = np.array([measured[own].mean(axis=0) for own in members])
            values.append(means - means.mean(axis=0))
            labels += [frames.labels[own][0] for own in members]
        return cls(np.concatenate(values), np.array(labels))

    def at(self, row: int, column: int) -> "TrialMeans":
        return TrialMeans(self.values[:, row, column], self.labels)

    @property
    def effects(self) -> Array:
        """For each trial, how far its class's mean lies from the mean of all."""
        columns = self.values.reshape(len(self.labels), -1)
        return class_means(columns, self.labels, self.labels.max() + 1)[self.labels].reshape(self.values.shape)

    @property
    def p_of_classes(self) -> Array:
        """By a one-way analysis of variance, the p that the classes are alike."""
        from scipy.special import fdtrc

        effects = self.effects
        between, within = self.labels.max(), len(self.labels) - self.labels.max() - 1
        scatter = np.sum((self.values - effects) ** 2, axis=0) + 1e-12
        return fdtrc(between, within, np.sum(effects**2, axis=0) / between / (scatter / within))


def muscle_power(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> TrialMeans:
    """(n_trials, n_channels)."""
    frequencies = shared_frequencies(sets)
    return TrialMeans.of(
        sets, lambda frames: band_means(frames.spectra(channels, frequencies), frequencies, [MUSCLE_BAND])[..., 0]
    )


def suspects(
    sets: Sequence[FrameSet], channels: tuple[str, ...], features: Sequence[Feature], gate_channels: Sequence[str]
) -> Iterator[Suspect]:
    """Each feature that follows a witness, with the one that it follows most closely."""
    frequencies = shared_frequencies(sets)

    def power(names: tuple[str, ...]) -> TrialMeans:
        return TrialMeans.of(sets, lambda frames: frames.spectra(names, frequencies))

    spectra = power(channels)
    muscle = TrialMeans(band_means(spectra.values, frequencies, [MUSCLE_BAND]), spectra.labels)
    gates = {name: power((name,)) for name in gate_channels}
    for feature in features:
        row, column = channels.index(feature.channel), frequencies.index(feature.hz)
        witnesses = {MUSCLE: muscle.at(row, 0)} | {name: own.at(0, column) for name, own in gates.items()}
        followed = [
            Suspect(feature, name, r)
            for name, witness in witnesses.items()
            if (r := _following(spectra.at(row, column), witness))
        ]
        if followed:
            yield max(followed, key=lambda suspect: suspect.r)


def _following(feature: TrialMeans, witness: TrialMeans) -> float | None:
    """Their correlation, if it is high and the witness tells the classes apart as the feature does."""
    size = np.linalg.norm(feature.values) * np.linalg.norm(witness.values)
    r = float(np.vdot(feature.values, witness.values) / (size or 1))
    share = np.vdot(witness.effects, feature.effects) / (np.vdot(feature.effects, feature.effects) or 1)
    return r if r >= LEAST_R and share >= LEAST_SHARE and witness.p_of_classes < MOST_P else None
