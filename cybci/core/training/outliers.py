"""Statistical trial rejection (Statthaler 2017, Step 2)."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.frames import window_size
from cybci.core.types import Array, BoolArray, IntArray

BAND = (6.0, 35.0)
AMPLITUDE_UV = 100.0
DEVIATIONS = 4.0
_MOST_REJECTED = 0.25
_BINS = 200
"""Over ±`AMPLITUDE_UV`."""


class TrialShape(NamedTuple):
    """All that the rejection needs of a trial's signals, which are too large to keep for a whole history."""

    peak: float
    kurtosis: Array
    histograms: IntArray
    """(n_channels, n_bins)."""

    @classmethod
    def of(cls, trial: Array) -> "TrialShape":
        """From band-passed (n_channels, n) signals."""
        squares = trial**2
        bins = np.clip((trial / AMPLITUDE_UV + 1) * (_BINS / 2), 0, _BINS - 1).astype(int)
        return cls(
            float(np.abs(trial).max()),
            np.mean(squares**2, axis=1) / (np.mean(squares, axis=1) ** 2 + 1e-30),
            np.array([np.bincount(row, minlength=_BINS) for row in bins], dtype=np.int32),
        )


def outlying_trials(trials: Sequence[TrialShape]) -> BoolArray:
    """Which trials pass ±100 µV, or stand out by 4 SD in improbability or kurtosis.

    At most a quarter go, the worst first: EEG that is large throughout is the pilot's, and no artifact.
    """
    peaks, kurtosis, histograms = map(np.array, zip(*trials, strict=True))
    excess = [peaks / AMPLITUDE_UV]
    for measure in (_improbability(histograms), kurtosis):
        excess.append(
            np.max(np.abs(measure - measure.mean(axis=0)) / (measure.std(axis=0) + 1e-12), axis=1) / DEVIATIONS
        )
    worst = np.max(excess, axis=0)
    return (worst > 1) & (np.argsort(np.argsort(-worst)) < int(_MOST_REJECTED * len(trials)))


def _improbability(histograms: IntArray) -> Array:
    """(n_trials, n_channels): the mean −log probability of a trial's samples, among all of its channel's."""
    pooled = histograms.sum(axis=0)
    surprise = -np.log(np.maximum(pooled, 1) / pooled.sum(axis=1, keepdims=True))
    return np.vecdot(histograms, surprise) / histograms.sum(axis=2)


def without_outlying_trials(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> list[FrameSet]:
    """The sets with those trials unlabelled, unless that would leave a class with nothing."""
    shapes: dict[tuple[int, int], TrialShape] = {}
    for run, frames in enumerate(sets):
        spans = _spans(frames)
        known = frames.cached(("trial shapes", channels), dict[tuple[int, int], TrialShape])
        if missing := [span for span in spans.values() if span not in known]:
            filtered = zero_phase(frames.recording, frames.recording.signals(channels), BAND)
            known |= {(start, stop): TrialShape.of(filtered[:, start:stop]) for start, stop in missing}
        shapes |= {(run, trial): known[span] for trial, span in spans.items()}
    bad = list(compress(shapes, outlying_trials(list(shapes.values()))))
    cleaned = [
        frames.only(~np.isin(frames.trials, [trial for at, trial in bad if at == run]))
        for run, frames in enumerate(sets)
    ]
    before, after = (
        {label for frames in group for label in frames.labels[frames.usable].tolist()} for group in (sets, cleaned)
    )
    return cleaned if after == before else list(sets)


def _spans(frames: FrameSet) -> dict[int, tuple[int, int]]:
    """The samples of each trial that has a usable frame."""
    spans = {}
    for trial in np.unique(frames.trials[frames.usable]).tolist():
        ends = frames.ends[(frames.trials == trial) & (frames.labels != UNLABELLED)].tolist()
        spans[trial] = ends[0] - window_size(frames.recording.header.rate), ends[-1]
    return spans
