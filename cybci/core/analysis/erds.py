"""ERD/ERS maps, with bootstrap significance (Statthaler 2017, Step 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.analysis.screening import task_length_s, whole_trials
from cybci.core.recording import Recording
from cybci.core.signal.frames import window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.types import Array, BoolArray

FREQUENCIES = np.arange(4.0, 41.0)
REFERENCE_S = (-2.0, -1.0)
ALPHA = 0.05
_STEP_S = 0.125
_RESAMPLES = 500
_LEAST_TRIALS = 3


@dataclass(frozen=True)
class ErdsMaps:
    """One class. Maps are (n_channels, n_frequencies, n_times)."""

    task: str
    trials: int
    channels: tuple[str, ...]
    times: Array
    """The middle of each 1 s Hann window, in seconds from the cue."""
    change: Array
    """(P − R) / R, with R the power in the reference period: negative is ERD."""
    significant: BoolArray
    """At α = 0.05 in each cell, with no correction for their number."""


def erds_maps(
    recordings: Sequence[Recording], classes: Sequence[str], channels: Sequence[str], shown: tuple[str, ...]
) -> list[ErdsMaps]:
    """Of the `shown` channels, after the Laplacian over `channels`. A class with too few whole trials has none."""
    length_s = task_length_s(recordings, classes)
    times = np.arange(REFERENCE_S[0], length_s - 0.5 + 1e-6, _STEP_S)
    spatial = laplacian(channels)[[channels.index(name) for name in shown]]
    powers: list[list[Array]] = [[] for _ in classes]
    for run in recordings:
        rate = run.header.rate
        size = window_size(run.header.rate)
        windows = sliding_window_view(spatial @ run.signals(channels), size, axis=1)
        basis = np.hanning(size)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(size), FREQUENCIES) / rate) / size
        for label, cue in whole_trials(run, classes, channels, 0.5 - REFERENCE_S[0], length_s):
            segments = windows[:, np.minimum(cue + np.rint((times - 0.5) * rate).astype(int), windows.shape[1] - 1)]
            powers[label].append(np.abs((segments - segments.mean(axis=2, keepdims=True)) @ basis).swapaxes(1, 2) ** 2)
    return [
        _maps(name, np.array(own), shown, times)
        for name, own in zip(classes, powers, strict=True)
        if len(own) >= _LEAST_TRIALS
    ]


def _maps(task: str, powers: Array, channels: tuple[str, ...], times: Array) -> ErdsMaps:
    references = powers[..., times <= REFERENCE_S[1] + 1e-6].mean(axis=-1, keepdims=True)
    changes = (powers - references) / (references.mean(axis=0) + 1e-30)
    significant = differs_from_zero(changes.reshape(len(changes), -1)).reshape(changes.shape[1:])
    return ErdsMaps(task, len(powers), channels, times, changes.mean(axis=0), significant)


def differs_from_zero(values: Array) -> BoolArray:
    """For each column of (n_trials, n), whether the symmetric bootstrap-t interval of its mean leaves out 0."""
    count = len(values)
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count
    centred = values - values.mean(axis=0)
    shifts = weights @ centred
    pivots = shifts / np.sqrt(np.maximum(weights @ centred**2 - shifts**2, 1e-30))
    return np.abs(values.mean(axis=0)) / (values.std(axis=0) + 1e-30) > np.quantile(np.abs(pivots), 1 - ALPHA, axis=0)
