"""Welch's log power spectral density, at chosen frequencies only."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.recording import Recording
from cybci.core.signal.frames import FRAME_RATE, Batch, batches_of, window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.types import Array, IntArray

FREQUENCIES = tuple(range(4, 49, 2))
OFFSET_LIMIT_UV = 150.0
_LEAST_POWER = 1e-30


def frequencies_for(rate: float) -> tuple[int, ...]:
    return tuple(frequency for frequency in FREQUENCIES if frequency < rate / 2)


class Welch:
    """Three half-second segments at 50% overlap, a symmetric Hamming window, one-sided density in µV²/Hz.

    Nothing is detrended, except a segment whose mean is past ±150 µV. That is the offset of a DC-coupled amplifier,
    which would leak into the bins, so the segment loses its straight line: a high-pass with no memory and no warm-up.
    """

    def __init__(self, rate: float, frequencies: Sequence[float]) -> None:
        size = window_size(rate)
        self._length = length = size // 2
        self._offsets = np.array([0, (size - length) // 2, size - length]) - size
        self._starts = self._offsets.tolist()
        self._recent: dict[int, Array] = {}
        count = len(frequencies)
        self._pairs = np.vstack((np.eye(count), np.eye(count), np.zeros((2, count))))
        """Adds each bin's squared cosine and sine terms."""
        taper = np.hamming(length)
        phase = 2 * np.pi / rate * np.outer(np.arange(length), frequencies)
        taper = taper[:, None] * np.sqrt(2 / (3 * rate * np.sum(taper**2)))
        fourier = np.hstack((np.cos(phase), np.sin(phase))) * taper
        # Two more columns give each segment's mean and slope, and `_leak` is what those add to the bins.
        line = np.stack((np.ones(length), np.arange(length) - (length - 1) / 2))
        self._basis = np.hstack((fourier, line.T / np.sum(line**2, axis=1)))
        self._leak = line @ fourier

    def log_density(self, signals: Array, ends: Sequence[int] | IntArray) -> Array:
        """Natural log, as (n_frames, n_signals, n_frequencies), of the windows of (n_signals, n) that end at `ends`."""
        # Neighbouring frames share segments, so each is transformed once.
        starts, which = np.unique(np.add.outer(self._offsets, ends), return_inverse=True)
        segments = sliding_window_view(signals, self._length, axis=1)
        power = np.stack([self._power(signal[starts]) for signal in segments], axis=1)
        first, second, third = which.reshape(3, -1)
        return np.log(power[first] + power[second] + power[third] + _LEAST_POWER)

    def live_log_density(self, spatial: Array, batch: Batch) -> Array:
        """(n_signals, n_frequencies) for a batch of one frame. Earlier frames have measured two of its segments."""
        total: Array | float = _LEAST_POWER
        for offset in self._starts:
            start = batch.ends[0] + offset
            if (power := self._recent.get(batch.origin + start)) is None:
                power = self._power(spatial @ batch.samples[:, start : start + self._length])
                self._recent[batch.origin + start] = power
                if len(self._recent) > FRAME_RATE:
                    del self._recent[next(iter(self._recent))]
            total = total + power
        return np.log(total)

    def _power(self, segments: Array) -> Array:
        terms = segments.dot(self._basis)
        offset = abs(terms[:, -2]) > OFFSET_LIMIT_UV
        if np.count_nonzero(offset):
            terms[offset, :-2] -= terms[offset, -2:] @ self._leak
        terms *= terms
        return terms.dot(self._pairs)


def log_spectra(recording: Recording, channels: Sequence[str], frequencies: Sequence[float]) -> Array:
    """Log PSD after the Laplacian, as (n_frames, n_channels, n_frequencies)."""
    welch = Welch(recording.header.rate, frequencies)
    spatial = laplacian(channels)
    parts = [welch.log_density(spatial @ batch.samples, batch.ends) for batch in batches_of(recording, channels)]
    return np.concatenate([np.empty((0, len(channels), len(frequencies))), *parts])


def band_means(values: Array, frequencies: Sequence[int], bands: Sequence[tuple[float, float]]) -> Array:
    """Turns a last axis of `frequencies` into one of `bands`."""
    inside = np.array([[low <= hz <= high for low, high in bands] for hz in frequencies])
    return values @ (inside / np.maximum(inside.sum(axis=0), 1))
