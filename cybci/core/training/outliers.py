"""Rejects outlying trials by their amplitude, improbability and kurtosis (Statthaler 2017, Step 2)."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.frames import window_size
from cybci.core.types import Array, BoolArray, IntArray

BAND = (6.0, 35.0)
"""The pass band, in Hz, to which trials are filtered before they are tested for being outliers."""
AMPLITUDE_UV = 100.0
"""The absolute amplitude, in µV, above which a trial is an outlier."""
DEVIATIONS = 4.0
"""The standard deviations from the mean of all trials, in improbability or kurtosis, that make a trial an outlier."""
_MOST_REJECTED = 0.25
"""The largest share of the training trials that may be rejected as outliers."""
_BINS = 200
"""The number of bins in an amplitude histogram, which spans ±`AMPLITUDE_UV`."""


class TrialShape(NamedTuple):
    """The amplitude statistics by which a trial is tested for being an outlier.

    They are kept in place of the trial's signals, which would take too much memory over all of a pilot's runs.
    """

    peak: float
    """The largest absolute amplitude on any channel, in µV."""
    kurtosis: Array
    """Each channel's kurtosis, mean(x⁴) / mean(x²)², as (n_channels,)."""
    histograms: IntArray
    """Each channel's histogram of amplitudes, as (n_channels, n_bins)."""

    @classmethod
    def of(cls, trial: Array) -> "TrialShape":
        """Returns the statistics of a trial's band-passed signals, which are (n_channels, n_samples) in µV."""
        squares = trial**2
        bins = np.clip((trial / AMPLITUDE_UV + 1) * (_BINS / 2), 0, _BINS - 1).astype(int)
        return cls(
            peak=float(np.abs(trial).max()),
            kurtosis=np.mean(squares**2, axis=1) / (np.mean(squares, axis=1) ** 2 + 1e-30),
            histograms=np.array([np.bincount(row, minlength=_BINS) for row in bins], dtype=np.int32),
        )


def outlying_trials(trials: Sequence[TrialShape]) -> BoolArray:
    """Returns which trials exceed ±100 µV, or lie 4 SD out in improbability or kurtosis, as (n_trials,).

    At most a quarter of the trials are marked, the worst first, because EEG that is large throughout is normal for that
    pilot and not an artifact.
    """
    peaks, kurtosis, histograms = map(np.array, zip(*trials, strict=True))
    excess = [peaks / AMPLITUDE_UV]
    for measure in (_improbability(histograms), kurtosis):
        z_scores = np.abs(measure - measure.mean(axis=0)) / (measure.std(axis=0) + 1e-12)
        excess.append(np.max(z_scores, axis=1) / DEVIATIONS)
    worst = np.max(excess, axis=0)
    rank_from_worst = np.argsort(np.argsort(-worst))
    return (worst > 1) & (rank_from_worst < int(_MOST_REJECTED * len(trials)))


def _improbability(histograms: IntArray) -> Array:
    """Returns the mean −log probability of each trial's samples on each channel, as (n_trials, n_channels).

    `histograms` is (n_trials, n_channels, n_bins). The probabilities come from each channel's histogram over all
    trials.
    """
    pooled = histograms.sum(axis=0)
    surprise = -np.log(np.maximum(pooled, 1) / pooled.sum(axis=1, keepdims=True))
    return np.vecdot(histograms, surprise) / histograms.sum(axis=2)


def without_outlying_trials(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> list[FrameSet]:
    """Returns the runs' frames with outlying trials unlabelled, or unchanged if a class would lose every trial."""
    shapes: dict[tuple[int, int], TrialShape] = {}
    for run, frames in enumerate(sets):
        spans = _trial_spans(frames)
        cached_shapes = frames.cached(("trial shapes", channels), dict[tuple[int, int], TrialShape])
        missing = [span for span in spans.values() if span not in cached_shapes]
        if missing:
            filtered = zero_phase(frames.recording, frames.recording.signals(channels), BAND)
            cached_shapes |= {(start, stop): TrialShape.of(filtered[:, start:stop]) for start, stop in missing}
        shapes |= {(run, trial): cached_shapes[span] for trial, span in spans.items()}
    outliers = list(compress(shapes, outlying_trials(list(shapes.values()))))
    cleaned = [
        frames.only(~np.isin(frames.trials, [trial for outlier_run, trial in outliers if outlier_run == run]))
        for run, frames in enumerate(sets)
    ]
    if _usable_labels(cleaned) != _usable_labels(sets):
        return list(sets)
    return cleaned


def _usable_labels(sets: Sequence[FrameSet]) -> set[int]:
    return {label for frames in sets for label in frames.labels[frames.usable].tolist()}


def _trial_spans(frames: FrameSet) -> dict[int, tuple[int, int]]:
    """Returns the start and stop samples of each trial that has an artifact-free frame, by the trial's number."""
    spans = {}
    for trial in np.unique(frames.trials[frames.usable]).tolist():
        ends = frames.ends[(frames.trials == trial) & (frames.labels != UNLABELLED)].tolist()
        spans[trial] = ends[0] - window_size(frames.recording.header.rate), ends[-1]
    return spans
