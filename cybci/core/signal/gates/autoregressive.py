"""An artifact gate on any signal that an autoregressive model of the EEG fails to predict.

The method is team MIRAGE91's (Statthaler 2017, Step 4).
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.signal.gates.gate import Gate, Meter
from cybci.core.types import Array

ORDER = 10
"""The number of earlier samples from which the autoregressive model predicts the next."""
LIMIT = 3.0
"""The autoregressive artifact gate's threshold, in standard deviations of a channel's usual prediction error."""
_MEMORY_FRAMES = 30 * FRAME_RATE
_REFIT_EVERY = FRAME_RATE // 2


class AutoregressiveGate(Gate):
    """An artifact gate on the prediction error of an autoregressive model, AR(10), of each channel.

    The level that it compares with its threshold is the worst channel's RMS error over the newest 1/16 s, in standard
    deviations of that channel's usual error. Each model is first fitted to the run's first second, and then follows
    about the last 30 s.
    """

    kind = "ar"
    needs = "the decoder's channels"
    unit = "SD"

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        return cls(tuple(eeg), threshold=LIMIT, hold_s=1.0) if eeg else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        return _PredictionErrorMeter(rate, rows)

    def threshold_for(self, levels: Array) -> float:
        return LIMIT


class _PredictionErrorMeter:
    """Measures the autoregressive prediction error of each EEG window, and keeps each channel's model up to date."""

    def __init__(self, rate: float, rows: list[int]) -> None:
        self._rows = rows
        self._size = window_size(rate)
        self._newest = math.ceil(self._size / FRAME_RATE)
        self._bank = FilterBank(rate, [(1.0, 0.49 * rate)], order=1)  # This removes offsets and slow drift.
        self._frames = 0
        self._moments: Array = np.empty(0)
        self._inverse_filter: Array = np.empty(0)
        self._variance: Array = np.empty(0)

    def __call__(self, batch: Batch) -> Array:
        lagged = sliding_window_view(self._bank.apply(batch.samples[self._rows], batch)[0], ORDER + 1, axis=1)
        return np.array([self._step(lagged[:, end - self._size : end - ORDER]) for end in batch.ends])

    def _step(self, lagged: Array) -> float:
        """Returns one window's worst prediction error in SDs, and updates each channel's autoregressive model.

        `lagged` is (n_channels, n, ORDER + 1): each row holds ten consecutive samples and the one that follows them.
        """
        if not self._frames:
            self._moments = _moments(lagged)
        if self._frames % _REFIT_EVERY == 0:
            self._refit()
        self._frames += 1
        newest = lagged[:, -self._newest :]
        ratios = np.mean((newest @ self._inverse_filter) ** 2, axis=(1, 2)) / self._variance
        # An artifact is scaled down to the limit, so a burst barely moves the model, but a lasting change does.
        weights = LIMIT**2 / np.maximum(ratios, LIMIT**2)
        step = 1 / min(self._frames + FRAME_RATE, _MEMORY_FRAMES)
        self._moments += step * (weights[:, None, None] * _moments(newest) - self._moments)
        return float(np.sqrt(ratios.max()))

    def _refit(self) -> None:
        """Fits each channel's autoregressive model to its running lagged covariances, and finds its error variance."""
        moments = self._moments + (1e-9 * self._moments[:, :1, :1] + 1e-6) * np.eye(ORDER + 1)
        coefficients = np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])
        self._inverse_filter = np.concatenate((-coefficients, np.ones((len(moments), 1, 1))), axis=1)
        self._variance = (self._inverse_filter.swapaxes(1, 2) @ moments @ self._inverse_filter).ravel()


def _moments(lagged: Array) -> Array:
    """Returns each channel's mean outer product of its lagged samples, as (n_channels, ORDER + 1, ORDER + 1)."""
    rows = np.ascontiguousarray(lagged)
    return rows.swapaxes(1, 2) @ rows / rows.shape[1]
