"""Band-pass filters for runs: causal ones that keep their state between batches of samples, and zero-phase ones."""

from collections.abc import Sequence

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band, Butterworth, zero_phase_bandpass
from cybci.core.signal.covariances import piece_products, sliding_sums, window_covariances
from cybci.core.signal.frames import FRAME_RATE, Batch, thinned_batches, unbroken_stretches, window_size
from cybci.core.types import Array


def zero_lag_tail(rate: float, band: Band, size: int, newest: int) -> Array:
    """Returns a (size, newest) matrix that band-passes a window of `size` samples with zero phase.

    `window @ matrix` is the window's last `newest` samples, after an order-2 Butterworth band-pass H has run forwards
    and backwards. The window is mirrored at both edges. That makes it periodic, so the filter multiplies each of its
    frequencies by |H|².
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
    """Returns a recording's (n_signals, n_samples) `signals` after a zero-phase Butterworth band-pass.

    Each stretch of unbroken signal between the recording's gaps and pauses is filtered by itself. Samples outside those
    stretches become 0.
    """
    stretches = unbroken_stretches(recording)
    if stretches == [(0, signals.shape[1])]:
        return zero_phase_bandpass(signals, recording.header.rate, band, order)
    filtered = np.zeros_like(signals)
    for start, stop in stretches:
        filtered[:, start:stop] = zero_phase_bandpass(signals[:, start:stop], recording.header.rate, band, order)
    return filtered


class FilterBank:
    """Causal Butterworth band-pass filters for a run. They must be given all of the run's batches of samples, in order.

    The filters restart after each gap or pause. The first sample after a restart is subtracted from all that follow, so
    that an amplifier's offset causes no ringing.
    """

    def __init__(self, rate: float, bands: Sequence[Band], order: int = 4) -> None:
        self._design = rate, tuple(bands), order

    def advance(self, samples: Array, batch: Batch) -> Array:
        """Returns only the new samples in a batch of EEG windows, filtered, as (n_bands, n_signals, n_new).

        `samples` is the batch's (n_signals, n) samples, or signals derived from them. The new ones are those that no
        earlier batch held.
        """
        if batch.first_new == 0:
            self._first_sample = samples[:, :1].copy()
            self._filters = Butterworth(*self._design, len(samples))
            self._history: Array = np.empty((len(self._design[1]), len(samples), 0))
        return self._filters.filter(samples[:, batch.first_new :] - self._first_sample)

    def apply(self, samples: Array, batch: Batch) -> Array:
        """Returns all the samples of a batch of EEG windows, filtered, as (n_bands, n_signals, n).

        `samples` is the batch's (n_signals, n) samples, or signals derived from them.
        """
        fresh = self.advance(samples, batch)
        kept = self._history[:, :, self._history.shape[2] - batch.first_new :]
        self._history = np.concatenate((kept, fresh), axis=2)
        return self._history


class BandCovariances:
    """Computes the covariance matrix of each frame (1 s window) of a run, in causally filtered frequency bands.

    It must be given all of a run's batches of samples, in order.
    """

    def __init__(self, rate: float, bands: Sequence[Band], order: int) -> None:
        self._bank = FilterBank(rate, bands, order)
        self._size = window_size(rate)
        self._hop = int(rate) // FRAME_RATE if rate % FRAME_RATE == 0 else 0
        """The number of samples from one 1 s window's start to the next one's, or 0 if that is not a whole number.

        With a whole number, a window is 16 equal pieces, and only the newest piece's product X Xᵀ has to be computed.
        """
        self._pieces: Array = np.empty(0)

    def __call__(self, samples: Array, batch: Batch) -> Array:
        """Returns (n_frames, n_bands, n_signals, n_signals) covariances, for each 1 s window in a batch.

        `samples` is the batch's (n_signals, n) samples, or signals derived from them.
        """
        if not self._hop:
            return window_covariances(self._bank.apply(samples, batch), batch.ends, self._size)
        fresh = self._bank.advance(samples, batch)
        if batch.first_new == 0:
            self._pieces = piece_products(fresh[:, :, batch.ends[0] - self._size :], self._hop)
        else:
            self._pieces = np.concatenate((self._pieces[1 - FRAME_RATE :], piece_products(fresh, self._hop)))
        return sliding_sums(self._pieces, FRAME_RATE) / self._size


def band_covariances(
    recording: Recording, channels: Sequence[str], bands: Sequence[Band], order: int, step: int
) -> Array:
    """Returns the covariances of every `step`th 1 s window of a recording, after causal Butterworth band-passes.

    The result is (n_frames, n_bands, n_channels, n_channels), in µV².
    """
    bank = FilterBank(recording.header.rate, bands, order)
    size = window_size(recording.header.rate)
    parts: list[Array] = [np.empty((0, len(bands), len(channels), len(channels)))]
    for batch in thinned_batches(recording, channels, step):
        parts.append(window_covariances(bank.apply(batch.samples, batch), batch.ends, size))
    return np.concatenate(parts)
