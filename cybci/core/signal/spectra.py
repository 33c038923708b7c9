"""The log power spectral density (PSD) by Welch's method, computed only at chosen frequencies."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.recording import Recording
from cybci.core.signal.frames import FRAME_RATE, Batch, batches_of, window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.types import Array, IntArray

FREQUENCIES = tuple(range(4, 49, 2))
"""The frequencies, in Hz, of the spectral features in Tortora 2022 and Perdikis 2018."""
OFFSET_LIMIT_UV = 150.0
"""The DC offset (absolute mean) over which a segment is linearly detrended before Welch's method transforms it."""
_LEAST_POWER = 1e-30
"""A tiny power that is added before the logarithm, so that a flat channel gives a finite value."""


def frequencies_for(rate: float) -> tuple[int, ...]:
    """Returns those frequencies of the spectral features, in Hz, that lie below the Nyquist frequency."""
    return tuple(frequency for frequency in FREQUENCIES if frequency < rate / 2)


class Welch:
    """Estimates the one-sided power spectral density of 1 s windows, in µV²/Hz, by Welch's method.

    The density is the mean of the periodograms of three half-second segments x, which overlap by 50%. With a symmetric
    Hamming window w, the periodogram at the frequency f is

        2 · |Σ w_n x_n exp(−2πi f n / rate)|² / (rate · Σ w_n²)

    A segment is linearly detrended only if its mean is beyond ±150 µV. Such a mean is the offset of a DC-coupled
    amplifier, which would leak into the frequency bins. Unlike a high-pass filter, detrending needs no state and no
    time to settle.
    """

    def __init__(self, rate: float, frequencies: Sequence[float]) -> None:
        size = window_size(rate)
        self._length = length = size // 2
        self._offsets = np.array([0, (size - length) // 2, size - length]) - size
        self._starts = self._offsets.tolist()
        self._recent_powers: dict[int, Array] = {}
        count = len(frequencies)
        self._sum_of_terms = np.vstack((np.eye(count), np.eye(count), np.zeros((2, count))))
        """The matrix that adds each frequency's squared cosine and sine terms, and drops a segment's mean and slope."""
        taper = np.hamming(length)
        phase = 2 * np.pi / rate * np.outer(np.arange(length), frequencies)
        taper = taper[:, None] * np.sqrt(2 / (3 * rate * np.sum(taper**2)))
        fourier = np.hstack((np.cos(phase), np.sin(phase))) * taper
        # Two more columns give each segment's mean and slope, and `_trend_leakage` is what those add to the bins.
        line = np.stack((np.ones(length), np.arange(length) - (length - 1) / 2))
        self._basis = np.hstack((fourier, line.T / np.sum(line**2, axis=1)))
        self._trend_leakage = line @ fourier

    def log_density(self, signals: Array, ends: Sequence[int] | IntArray) -> Array:
        """Returns the natural log of each 1 s window's power spectral density, as (n_frames, n_signals, n_frequencies).

        `signals` is (n_signals, n), and `ends` holds the sample index at which each window ends.
        """
        # Neighbouring frames share segments, so each is transformed once.
        starts, segment_indices = np.unique(np.add.outer(self._offsets, ends), return_inverse=True)
        segments = sliding_window_view(signals, self._length, axis=1)
        power = np.stack([self._power(signal[starts]) for signal in segments], axis=1)
        first, second, third = segment_indices.reshape(3, -1)
        return np.log(power[first] + power[second] + power[third] + _LEAST_POWER)

    def live_log_density(self, spatial: Array, batch: Batch) -> Array:
        """Returns the natural log of the spectral density of a batch's only window, as (n_signals, n_frequencies).

        `spatial` is an (n_signals, n_channels) spatial filter, which must be the same at every call. Segments that
        earlier windows share with this one, and that are already transformed, are reused.
        """
        total: Array | float = _LEAST_POWER
        for offset in self._starts:
            start = batch.ends[0] + offset
            power = self._recent_powers.get(batch.origin + start)
            if power is None:
                power = self._power(spatial @ batch.samples[:, start : start + self._length])
                self._recent_powers[batch.origin + start] = power
                if len(self._recent_powers) > FRAME_RATE:
                    del self._recent_powers[next(iter(self._recent_powers))]
            total = total + power
        return np.log(total)

    def _power(self, segments: Array) -> Array:
        """Returns each segment's contribution to a window's Welch spectrum, as (n_segments, n_frequencies).

        `segments` is (n_segments, length) half seconds of signal.
        """
        terms = segments.dot(self._basis)
        has_offset = abs(terms[:, -2]) > OFFSET_LIMIT_UV
        if np.count_nonzero(has_offset):
            terms[has_offset, :-2] -= terms[has_offset, -2:] @ self._trend_leakage
        terms *= terms
        return terms.dot(self._sum_of_terms)


def log_spectra(recording: Recording, channels: Sequence[str], frequencies: Sequence[float]) -> Array:
    """Returns the natural log of each 1 s window's Welch spectral density, in µV²/Hz, after the small Laplacian.

    The result is (n_frames, n_channels, n_frequencies).
    """
    welch = Welch(recording.header.rate, frequencies)
    spatial = laplacian(channels)
    parts = [welch.log_density(spatial @ batch.samples, batch.ends) for batch in batches_of(recording, channels)]
    return np.concatenate([np.empty((0, len(channels), len(frequencies))), *parts])


def band_means(values: Array, frequencies: Sequence[int], bands: Sequence[tuple[float, float]]) -> Array:
    """Returns the mean of (..., n_frequencies) `values` within each band, as (..., n_bands).

    A band includes both of its edges. One that holds none of the `frequencies` gets 0.
    """
    inside = np.array([[low <= hz <= high for low, high in bands] for hz in frequencies])
    return values @ (inside / np.maximum(inside.sum(axis=0), 1))
