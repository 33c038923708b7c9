"""Statistical trial rejection (Statthaler 2017, Step 2)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.frames import window_size
from cybci.core.types import Array, BoolArray

BAND = (6.0, 35.0)
AMPLITUDE_UV = 100.0
DEVIATIONS = 4.0
_MOST_REJECTED = 0.25
_BINS = 60


def outlying_trials(trials: Sequence[Array]) -> BoolArray:
    """Which band-passed (n_channels, n) trials pass ±100 µV, or stand out by 4 SD in improbability or kurtosis.

    At most a quarter go, the worst first: EEG that is large throughout is the pilot's, and no artifact.
    """
    peaks = np.array([np.abs(trial).max() for trial in trials])
    kurtosis = np.array(
        [np.mean(own**2, axis=1) / (np.mean(own, axis=1) ** 2 + 1e-30) for own in map(np.square, trials)]
    )
    excess = [peaks / AMPLITUDE_UV]
    for measure in (_improbability(trials), kurtosis):
        excess.append(
            np.max(np.abs(measure - measure.mean(axis=0)) / (measure.std(axis=0) + 1e-12), axis=1) / DEVIATIONS
        )
    worst = np.max(excess, axis=0)
    return (worst > 1) & (np.argsort(np.argsort(-worst)) < int(_MOST_REJECTED * len(trials)))


def _improbability(trials: Sequence[Array]) -> Array:
    """(n_trials, n_channels): the mean −log probability of a trial's samples, among all of its channel's."""
    pooled = np.concatenate(trials, axis=1)
    low = pooled.min(axis=1, keepdims=True)
    width = np.ptp(pooled, axis=1, keepdims=True) + 1e-12
    bins = np.minimum((pooled - low) / width * _BINS, _BINS - 1).astype(int)
    surprise = np.array([-np.log(np.maximum(np.bincount(row), 1) / len(row))[row] for row in bins])
    return np.array(
        [part.mean(axis=1) for part in np.split(surprise, np.cumsum([trial.shape[1] for trial in trials])[:-1], axis=1)]
    )


def without_outlying_trials(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> list[FrameSet]:
    """The sets with those trials unlabelled, unless that would leave a class with nothing."""
    places, signals = [], []
    for run, frames in enumerate(sets):
        filtered = frames.cached(("trial band", channels), partial(_filtered, frames, channels))
        for trial in np.unique(frames.trials[frames.usable]):
            ends = frames.ends[(frames.trials == trial) & (frames.labels != UNLABELLED)]
            places.append((run, trial))
            signals.append(filtered[:, ends[0] - window_size(frames.recording.header.rate) : ends[-1]])
    bad = [place for place, outlying in zip(places, outlying_trials(signals), strict=True) if outlying]
    cleaned = [
        frames.only(~np.isin(frames.trials, [trial for at, trial in bad if at == run]))
        for run, frames in enumerate(sets)
    ]
    before, after = (
        {label for frames in group for label in frames.labels[frames.usable].tolist()} for group in (sets, cleaned)
    )
    return cleaned if after == before else list(sets)


def _filtered(frames: FrameSet, channels: tuple[str, ...]) -> Array:
    return zero_phase(frames.recording, frames.recording.signals(channels), BAND)
