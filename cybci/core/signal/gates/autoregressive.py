"""MIRAGE91's gate on anything that EEG does not do (Statthaler 2017, Step 4)."""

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
LIMIT = 3.0
_MEMORY_FRAMES = 30 * FRAME_RATE
_REFIT_EVERY = FRAME_RATE // 2


class AutoregressiveGate(Gate):
    """The level is the worst channel's RMS error in predicting the newest 1/16 s, in its usual standard deviations.

    Each channel's AR(10) model starts from the run's first second and follows the last half minute.
    """

    kind = "ar"
    needs = "the decoder's channels"
    unit = "SD"

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        return cls(tuple(eeg), LIMIT, 1.0) if eeg else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        return _Predictor(rate, rows)

    def threshold_for(self, levels: Array) -> float:
        return LIMIT


class _Predictor:
    def __init__(self, rate: float, rows: list[int]) -> None:
        self._rows = rows
        self._size = window_size(rate)
        self._newest = math.ceil(self._size / FRAME_RATE)
        self._bank = FilterBank(rate, [(1.0, 0.49 * rate)], order=1)  # Offsets and slow drift are no artifact.
        self._frames = 0
        self._moments: Array = np.empty(0)
        self._inverse_filter: Array = np.empty(0)
        self._variance: Array = np.empty(0)

    def __call__(self, batch: Batch) -> Array:
        lagged = sliding_window_view(self._bank.apply(batch.samples[self._rows], batch)[0], ORDER + 1, axis=1)
        return np.array([self._step(lagged[:, end - self._size : end - ORDER]) for end in batch.ends])

    def _step(self, lagged: Array) -> float:
        """`lagged` is (n_channels, n, ORDER + 1): each sample of the window, after the ten before it."""
        if not self._frames:
            self._moments = _moments(lagged)
        if self._frames % _REFIT_EVERY == 0:
            self._refit()
        self._frames += 1
        newest = lagged[:, -self._newest :]
        ratios = np.mean((newest @ self._inverse_filter) ** 2, axis=(1, 2)) / self._variance
        # An artifact counts for no more than the limit: a burst barely moves the model, but a lasting change does.
        weights = LIMIT**2 / np.maximum(ratios, LIMIT**2)
        step = 1 / min(self._frames + FRAME_RATE, _MEMORY_FRAMES)
        self._moments += step * (weights[:, None, None] * _moments(newest) - self._moments)
        return float(np.sqrt(ratios.max()))

    def _refit(self) -> None:
        moments = self._moments + (1e-9 * self._moments[:, :1, :1] + 1e-6) * np.eye(ORDER + 1)
        coefficients = np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])
        self._inverse_filter = np.concatenate((-coefficients, np.ones((len(moments), 1, 1))), axis=1)
        self._variance = (self._inverse_filter.swapaxes(1, 2) @ moments @ self._inverse_filter).ravel()


def _moments(lagged: Array) -> Array:
    rows = np.ascontiguousarray(lagged)
    return rows.swapaxes(1, 2) @ rows / rows.shape[1]
