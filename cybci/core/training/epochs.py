"""A training set as arrays, for a notebook."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cybci.core.decoders.model import gathered
from cybci.core.signal.butterworth import Band
from cybci.core.signal.frames import window_size
from cybci.core.signal.windows import band_windows
from cybci.core.training.training_set import TrainingSet
from cybci.core.types import Array, IntArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Epochs:
    """Each array has one entry for each window, in time order."""

    X: Array
    """(n, n_channels, n_samples) in µV."""
    y: IntArray
    """The place of its class among `classes`."""
    trial: IntArray
    """From 0, across all runs."""
    run: NDArray[np.str_]
    """Its day and its name, as in 2026-12-20/103015-calibration."""
    day: NDArray[np.str_]
    t: Array
    """Where the window ends in its run, in seconds."""
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float

    @property
    def label(self) -> NDArray[np.str_]:
        return np.array(self.classes)[self.y]

    @classmethod
    def of(cls, training_set: TrainingSet, band: Band, step: int) -> "Epochs":
        sets = [replace(frames, step=step) for frames in training_set.sets]
        rate = sets[-1].recording.header.rate
        size = window_size(rate)
        times, labels, trials = gathered(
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
