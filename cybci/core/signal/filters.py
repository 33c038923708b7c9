"""Band-pass filters: causal ones that keep their state, and zero-lag ones."""

from collections.abc import Sequence

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band, Butterworth, both_ways
from cybci.core.signal.covariances import piece_products, sliding_sums, window_covariances
from cybci.core.signal.frames import FRAME_RATE, Batch, thinned_batches, unbroken_stretches, window_size
from cybci.core.types import Array


def zero_lag_tail(rate: float, band: Band, size: int, newest: int) -> Array:
    """(size, newest): `window @ matrix` is the window's last samples after an order-2 Butterworth run both ways.

    Mirroring the window at both edges makes it periodic, where that filter multiplies each frequency by |H|².
    """
    period = 2 * size - 2
    warped = np.tan(np.pi * np.arange(1, size - 1) / period)
    low, high = np.tan(np.pi * np.array(band) / rate)
    gains = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 4)
    response = np.fft.irfft(np.concatenate(([0], gains, [0])), period)
    inputs = np.arange(size)[:, None]
    outputs = np.arange(size - newest, size)
    matrix = response[(outputs - inputs) % period] + response[(outputs + inputs) % period]
    matrix[[0, -1]] /= 2  # The edges are their own mirror images.
    return matrix


def zero_phase(recording: Recording, signals: Array, band: Band, order: int = 4) -> Array:
    """A Butterworth band-pass run both ways over each unbroken stretch of the recording's (n, n_samples) `signals`."""
    if (stretches := unbroken_stretches(recording)) == [(0, signals.shape[1])]:
        return both_ways(signals, recording.header.rate, band, order)
    filtered = np.zeros_like(signals)
    for start, stop in stretches:
        filtered[:, start:stop] = both_ways(signals[:, start:stop], recording.header.rate, band, order)
    return filtered


class FilterBank:
    """Causal Butterworth band-passes. They start from the first sample, so an offset sets off no ringing."""

    def __init__(self, rate: float, bands: Sequence[Band], order: int = 4) -> None:
        self._design = rate, tuple(bands), order

    def advance(self, samples: Array, batch: Batch) -> Array:
        """Like `apply`, but gives only the samples that no earlier batch held."""
        if batch.fresh == 0:
            self._level = samples[:, :1].copy()
            self._filters = Butterworth(*self._design, len(samples))
            self._history: Array = np.empty((len(self._design[1]), len(samples), 0))
        return self._filters.filter(samples[:, batch.fresh :] - self._level)

    def apply(self, samples: Array, batch: Batch) -> Array:
        """(n_bands, n_signals, n) for the (n_signals, n) `samples` that were made from this batch's."""
        fresh = self.advance(samples, batch)
        kept = self._history[:, :, self._history.shape[2] - batch.fresh :]
        self._history = np.concatenate((kept, fresh), axis=2)
        return self._history


class BandCovariances:
    """Each frame's covariances in causal bands, for all of a run's frames in their order."""

    def __init__(self, rate: float, bands: Sequence[Band], order: int) -> None:
        self._bank = FilterBank(rate, bands, order)
        self._size = window_size(rate)
        self._hop = int(rate) // FRAME_RATE if rate % FRAME_RATE == 0 else 0
        """Where frames are evenly spaced, a window is 16 pieces, of which only the newest has to be multiplied out."""
        self._pieces: Array = np.empty(0)

    def __call__(self, samples: Array, batch: Batch) -> Array:
        """(n_frames, n_bands, n_signals, n_signals)."""
        if not self._hop:
            return window_covariances(self._bank.apply(samples, batch), batch.ends, self._size)
        fresh = self._bank.advance(samples, batch)
        if batch.fresh == 0:
            self._pieces = piece_products(fresh[:, :, batch.ends[0] - self._size :], self._hop)
        else:
            self._pieces = np.concatenate((self._pieces[1 - FRAME_RATE :], piece_products(fresh, self._hop)))
        return sliding_sums(self._pieces, FRAME_RATE) / self._size


def band_covariances(
    recording: Recording, channels: Sequence[str], bands: Sequence[Band], order: int, step: int
) -> Array:
    """Causal covariances of every `step`th frame, as (n, n_bands, n_channels, n_channels)."""
    bank = FilterBank(recording.header.rate, bands, order)
    size = window_size(recording.header.rate)
    parts: list[Array] = [np.empty((0, len(bands), len(channels), len(channels)))]
    for batch in thinned_batches(recording, channels, step):
        parts.append(window_covariances(bank.apply(batch.samples, batch), batch.ends, size))
    return np.concatenate(parts)
