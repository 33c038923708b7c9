"""The labelled windows of a training set as NumPy arrays, for use in a notebook."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cybci.core.decoders.model import gather_usable_frames
from cybci.core.signal.butterworth import Band
from cybci.core.signal.frames import window_size
from cybci.core.signal.windows import band_windows
from cybci.core.training.training_set import TrainingSet
from cybci.core.types import Array, IntArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Epochs:
    """Labelled 1 s windows of EEG. Each array has one entry for each window, in time order."""

    X: Array
    """The band-passed signals in µV, as (n_windows, n_channels, n_samples)."""
    y: IntArray
    """The index in `classes` of each window's class."""
    trial: IntArray
    """The number of each window's trial, counted from 0 across all runs."""
    run: NDArray[np.str_]
    """The day and name of each window's run, as in 2026-12-20/103015-calibration."""
    day: NDArray[np.str_]
    """The date of each window's session, as in 2026-12-20."""
    t: Array
    """The time at which each window ends, in seconds from the start of its run."""
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    """The sampling rate in Hz."""

    @property
    def label(self) -> NDArray[np.str_]:
        """The name of each window's class."""
        return np.array(self.classes)[self.y]

    @classmethod
    def of(cls, training_set: TrainingSet, band: Band, step: int) -> "Epochs":
        """Returns the labelled, artifact-free windows of a training set, band-passed to `band` in Hz.

        There are 16 windows a second, of which every `step`th is taken.
        """
        sets = [replace(frames, step=step) for frames in training_set.sets]
        rate = sets[-1].recording.header.rate
        size = window_size(rate)
        times, labels, trials = gather_usable_frames(
            sets, [frames.ends[::step] / frames.recording.header.rate for frames in sets], step
        )
        counts = [np.count_nonzero(frames.learnt_from) for frames in sets]
        windows = [
            band_windows(frames.recording, training_set.channels, band, size, frames.learnt_from) for frames in sets
        ]
        return cls(
            X=np.concatenate(windows),
            y=labels,
            trial=trials,
            run=np.repeat([f"{frames.day}/{frames.recording.header.name}" for frames in sets], counts),
            day=np.repeat([frames.day.isoformat() for frames in sets], counts),
            t=times,
            classes=training_set.classes,
            channels=training_set.channels,
            rate=rate,
        )
