"""Cuts band-passed windows of EEG, which are the input of a classifier (estimator) that a lab supplies itself."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cybci.core.errors import UsageError
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import Batch, batches_of, window_size
from cybci.core.types import Array, BoolArray

DEFAULT_BAND = (8.0, 30.0)
ORDER = 4


class BandWindows:
    """Cuts a run's EEG into 1 s windows, after a causal Butterworth band-pass.

    It must be given all of the run's batches of samples, in order.
    """

    def __init__(self, rate: float, band: Band, size: int) -> None:
        self._bank = FilterBank(rate, [band], ORDER)
        self._recorded_size = window_size(rate)
        self._size = size

    def __call__(self, samples: Array, batch: Batch) -> Array:
        """Returns the band-passed 1 s windows in a batch's `samples`, as (n_frames, n_channels, size) in µV.

        `samples` is (n_channels, n). If a second of the run does not have `size` samples, each window is resampled to
        that size.
        """
        filtered = self._bank.apply(samples, batch)[0]
        windows = np.array([filtered[:, end - self._recorded_size : end] for end in batch.ends])
        windows = windows.reshape(len(batch.ends), len(samples), self._recorded_size)
        if self._size == self._recorded_size:
            return windows
        from scipy.signal import resample

        return resample(windows, self._size, axis=-1)


def band_windows(recording: Recording, channels: Sequence[str], band: Band, size: int, wanted: BoolArray) -> Array:
    """Returns a recording's `wanted` 1 s windows, band-passed, as (n_wanted, n_channels, size) in µV.

    Raises a UsageError if the band reaches the recording's Nyquist frequency.
    """
    header = recording.header
    if band[1] >= header.rate / 2:
        raise UsageError(
            f"--band reaches {band[1]:g} Hz, which {header.name} cannot hold at {header.rate:g} Hz.",
            f"Stay under {header.rate / 2:g} Hz.",
        )
    windows_of = BandWindows(header.rate, band, size)
    parts = []
    done = 0
    for batch in batches_of(recording, channels):
        ends = list(compress(batch.ends, wanted[done : done + len(batch.ends)]))
        done += len(batch.ends)
        parts.append(windows_of(batch.samples, batch._replace(ends=ends)))
    return np.concatenate(parts)
