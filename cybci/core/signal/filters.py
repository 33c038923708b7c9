"""Band-pass filters: causal ones that keep their state, and zero-lag ones."""

from collections.abc import Sequence

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.frames import Batch, unbroken_stretches
from cybci.core.types import Array

Band = tuple[float, float]
_SHORT_BLOCK = 128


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
    from scipy.signal import butter, sosfiltfilt

    sections = butter(order, band, "bandpass", fs=recording.header.rate, output="sos")
    filtered = np.zeros_like(signals)
    for start, stop in unbroken_stretches(recording):
        filtered[:, start:stop] = sosfiltfilt(sections, signals[:, start:stop])
    return filtered


class FilterBank:
    """Causal Butterworth band-passes. They start from the first sample, so an offset sets off no ringing."""

    def __init__(self, rate: float, bands: Sequence[Band], order: int = 4) -> None:
        from scipy.signal import butter, sosfilt

        self._filter = sosfilt
        self._sections = [butter(order, band, "bandpass", fs=rate, output="sos") for band in bands]
        self._responses: dict[int, Array] = {}
        self._states: Array = np.empty(0)
        self._level: Array = np.empty(0)
        self._history: Array = np.empty(0)

    def apply(self, samples: Array, batch: Batch) -> Array:
        """(n_bands, n_signals, n) for the (n_signals, n) `samples` that were made from this batch's."""
        if batch.fresh == 0:
            self._level = samples[:, :1].copy()
            self._states = np.zeros((len(self._sections), len(samples), 2 * len(self._sections[0])))
            self._history = np.empty((len(self._sections), len(samples), 0))
        fresh = self._advance(samples[:, batch.fresh :] - self._level)
        kept = self._history[:, :, self._history.shape[2] - batch.fresh :]
        self._history = np.concatenate((kept, fresh), axis=2)
        return self._history

    def _advance(self, samples: Array) -> Array:
        count = samples.shape[1]
        if count > _SHORT_BLOCK:
            filtered, self._states = self._run(samples, self._states)
            return filtered
        # A live block is so short that SciPy's checks cost more than its filtering. The filters are linear in their
        # input and their state, so one product with their response to each of those does all bands at once.
        if count not in self._responses:
            unit = np.eye(count + self._states.shape[2])
            self._responses[count] = np.concatenate(
                self._run(unit[:, :count], np.stack([unit[:, count:]] * len(self._sections))), axis=2
            )
        response = self._responses[count]
        both = samples @ response[:, :count] + self._states @ response[:, count:]
        self._states = both[:, :, count:]
        return both[:, :, :count]

    def _run(self, samples: Array, states: Array) -> tuple[Array, Array]:
        """States are (n_bands, n_signals, 2 · n_sections)."""
        filtered = np.empty((len(states), *samples.shape))
        after = np.empty_like(states)
        for band, sections in enumerate(self._sections):
            filtered[band], state = self._filter(
                sections, samples, zi=states[band].reshape(len(samples), -1, 2).swapaxes(0, 1)
            )
            after[band] = state.swapaxes(0, 1).reshape(len(samples), -1)
        return filtered, after
