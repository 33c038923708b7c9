"""Event-related desynchronisation and synchronisation (ERD/ERS), with a bootstrap test (Statthaler 2017, Step 2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.analysis.screening import TASK_FROM_S, task_length_s, whole_trials
from cybci.core.decoders.model import FrameSet
from cybci.core.recording import Recording
from cybci.core.signal.frames import window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.spectra import band_means, frequencies_for
from cybci.core.tasks import is_rest, usual_order
from cybci.core.types import Array, BoolArray

FREQUENCIES = np.arange(4.0, 41.0)
"""The frequencies of a time-frequency map, in Hz."""
REFERENCE_S = (-2.0, -1.0)
"""The start and the end of the reference period, in seconds from the cue."""
ALPHA = 0.05
"""The significance level of the bootstrap test."""
_STEP_S = 0.125
_RESAMPLES = 500
_LEAST_TRIALS = 3


@dataclass(frozen=True)
class ErdsMaps:
    """One class's time-frequency maps of ERD/ERS. The maps are (n_channels, n_frequencies, n_times)."""

    task: str
    trials: int
    channels: tuple[str, ...]
    times: Array
    """The middle of each 1 s Hann window, in seconds from the cue."""
    change: Array
    """The relative change in power, (P − R) / R, for the power R in the reference period. ERD is negative."""
    significant: BoolArray
    """Whether each cell's change differs from 0 at α = 0.05, with no correction for multiple comparisons."""


def erds_maps(
    recordings: Sequence[Recording], classes: Sequence[str], channels: Sequence[str], shown: tuple[str, ...]
) -> list[ErdsMaps]:
    """Returns each class's ERD/ERS maps on the `shown` channels, after a Laplacian over all `channels`.

    A class with fewer than three trials of full length and unbroken signal is left out.
    """
    length_s = task_length_s(recordings, classes)
    times = np.arange(REFERENCE_S[0], length_s - 0.5 + 1e-6, _STEP_S)
    spatial = laplacian(channels)[[channels.index(name) for name in shown]]
    powers: list[list[Array]] = [[] for _ in classes]
    for run in recordings:
        rate = run.header.rate
        size = window_size(run.header.rate)
        windows = sliding_window_view(spatial @ run.signals(channels), size, axis=1)
        fourier_basis = (
            np.hanning(size)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(size), FREQUENCIES) / rate) / size
        )
        for label, cue in whole_trials(run, classes, channels, 0.5 - REFERENCE_S[0], length_s):
            window_starts = cue + np.rint((times - 0.5) * rate).astype(int)
            segments = windows[:, np.minimum(window_starts, windows.shape[1] - 1)]
            centred = segments - segments.mean(axis=2, keepdims=True)
            powers[label].append(np.abs(centred @ fourier_basis).swapaxes(1, 2) ** 2)
    return [
        _maps(name, np.array(trials), shown, times)
        for name, trials in zip(classes, powers, strict=True)
        if len(trials) >= _LEAST_TRIALS
    ]


def _maps(task: str, powers: Array, channels: tuple[str, ...], times: Array) -> ErdsMaps:
    """Returns one class's maps, from the power of its trials as (n_trials, n_channels, n_frequencies, n_times)."""
    references = powers[..., times <= REFERENCE_S[1] + 1e-6].mean(axis=-1, keepdims=True)
    changes = (powers - references) / (references.mean(axis=0) + 1e-30)
    return ErdsMaps(
        task=task,
        trials=len(powers),
        channels=channels,
        times=times,
        change=changes.mean(axis=0),
        significant=differs_from_zero(changes),
    )


def differs_from_zero(trials: Array) -> BoolArray:
    """Returns whether the mean over trials differs from 0, for each cell of an (n_trials, ...) array.

    The test is a symmetric bootstrap-t: |mean| / SD must exceed the 95th percentile of |mean* − mean| / SD* over
    resamples of the trials.
    """
    count = len(trials)
    values = trials.reshape(count, -1)
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count
    centred = values - values.mean(axis=0)
    shifts = weights @ centred
    pivots = shifts / np.sqrt(np.maximum(weights @ centred**2 - shifts**2, 1e-30))
    observed = np.abs(values.mean(axis=0)) / (values.std(axis=0) + 1e-30)
    return (observed > np.quantile(np.abs(pivots), 1 - ALPHA, axis=0)).reshape(trials.shape[1:])


SCALP_BANDS = {"μ": (8, 12), "β": (16, 26)}
"""The bands, in Hz, for which ERD/ERS is mapped over the scalp."""


@dataclass(frozen=True)
class ScalpChanges:
    """One task's ERD/ERS on every channel (Turi 2021, Figure 2)."""

    task: str
    channels: tuple[str, ...]
    log_ratios: Array
    """The log power in the task less that in the reference period, as (n_trials, n_channels, n_bands)."""

    @property
    def change(self) -> Array:
        """The relative change in power, exp(mean log ratio) − 1, as (n_channels, n_bands).

        The geometric mean over trials is used because one artifact moves it little.
        """
        return np.expm1(self.log_ratios.mean(axis=0))

    @cached_property
    def significant(self) -> BoolArray:
        """Whether each change differs from 0 in the bootstrap test, as (n_channels, n_bands)."""
        return differs_from_zero(self.log_ratios)


def trial_changes(frames: FrameSet, classes: Sequence[str], channels: tuple[str, ...]) -> dict[str, list[Array]]:
    """Returns, by task, each trial's log power less that in its reference period, as (n_channels, n_bands).

    A trial is left out if its reference period has no artifact-free window of rest, or its task period has no
    artifact-free window.
    """
    rate = frames.recording.header.rate
    frequencies = frequencies_for(rate)
    powers = band_means(frames.spectra(channels, frequencies), frequencies, list(SCALP_BANDS.values()))
    log_ratios = defaultdict(list)
    for period in frames.periods:
        if period.task in classes and not is_rest(period.task):
            ends_s = (frames.ends - period.start) / rate
            before = frames.usable_rest & (ends_s - 0.5 >= REFERENCE_S[0]) & (ends_s - 0.5 <= REFERENCE_S[1])
            during = frames.usable & (ends_s >= TASK_FROM_S) & (frames.ends <= period.stop)
            if before.any() and during.any():
                log_ratios[period.task].append(powers[during].mean(axis=0) - powers[before].mean(axis=0))
    return log_ratios


def scalp_changes(runs: Sequence[dict[str, list[Array]]], channels: tuple[str, ...]) -> list[ScalpChanges]:
    """Returns each task's ERD/ERS, pooled from several runs' `trial_changes`.

    A task with fewer than three trials is left out.
    """
    changes = []
    for task in usual_order(task for run in runs for task in run):
        trials = [trial for run in runs for trial in run.get(task, ())]
        if len(trials) >= _LEAST_TRIALS:
            changes.append(ScalpChanges(task, channels, np.array(trials)))
    return changes
