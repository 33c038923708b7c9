"""Gates on muscles: at electrodes of their own, and in the EEG itself."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.signal.gates.gate import Gate, Meter, robust_limit
from cybci.core.signal.muscle_power import MUSCLE_WINDOW_S, MusclePower, muscle_decibels
from cybci.core.types import Array

MUSCLE_LIMIT_DB = 6.0
_FOCAL_DB = 4.0
_MEMORY_S = 60
_KEPT_EVERY = 4
_DEAD_DB = -40.0
"""Under this a channel is flat, and says nothing of what is calm."""


class EmgGate(Gate):
    """NITRO (Turi 2021, §3.2.2): the mean rectified EMG above 20 Hz over the window, on the most active channel."""

    kind = "emg"
    needs = "a channel with EMG in its name"
    wants_baseline = True

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        channels = tuple(name for name in available if "EMG" in name.upper())
        return cls(channels, 20.0, 0.5) if channels else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        bank = FilterBank(rate, [(20.0, min(250.0, 0.45 * rate))], order=2)
        size = window_size(rate)

        def levels(batch: Batch) -> Array:
            rectified = np.abs(bank.apply(batch.samples[rows], batch)[0])
            return np.array([rectified[:, end - size : end].mean(axis=1).max() for end in batch.ends])

        return levels

    def threshold_for(self, levels: Array) -> float:
        """Two standard deviations above the level at which movement begins, taken as 1.5 × the resting level."""
        return max(robust_limit(levels, 2) + 0.5 * float(np.median(levels)), 0.1)


class MuscleGate(Gate):
    """Takes each channel's muscle power, in dB over its own lower quartile of the last minute.

    The level is what a third of the channels reach, and at least two, since one may be a bad electrode. On a sparse cap
    a clench on one side reaches fewer, so any two count as well, at 4 dB less. The lower quartile lies within calm
    unless the pilot clenches for three quarters of the time, and it needs no calibration.
    """

    kind = "muscle"
    needs = "the decoder's channels"
    unit = "dB"
    needs_every_channel = False

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        # After the hold, the decoder's window has none of what the gate's shorter one saw.
        return cls(tuple(eeg), MUSCLE_LIMIT_DB, 1 - MUSCLE_WINDOW_S) if eeg else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        power, over_calm = MusclePower(rate), _OverCalm(len(rows))
        return lambda batch: over_calm(power(batch.samples[rows], batch))

    def levels(self, recording: Recording) -> Array:
        def measured() -> Array:
            return np.array(_OverCalm(len(self.channels))(muscle_decibels(recording, self.channels)))

        return recording.remembered(("gate", self.kind, *self.channels), measured)

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        """A pilot who clenches much must not be allowed more."""
        return self, False

    def threshold_for(self, levels: Array) -> float:
        return MUSCLE_LIMIT_DB


class _OverCalm:
    """From a run's (n_frames, n_channels) muscle power, in order, to the gate's levels."""

    def __init__(self, n_channels: int) -> None:
        self._recent = np.empty((_MEMORY_S * FRAME_RATE // _KEPT_EVERY, n_channels))
        self._calm = np.zeros(n_channels)
        self._rank = min(n_channels, max(2, math.ceil(n_channels / 3)))
        self._frames = 0

    def __call__(self, decibels: Array) -> list[float]:
        levels = []
        for frame in decibels:
            place, is_between = divmod(self._frames, _KEPT_EVERY)
            if not is_between:
                self._recent[place % len(self._recent)] = np.where(frame > _DEAD_DB, frame, np.inf)
                known = self._recent[: place + 1]
                self._calm = np.partition(known, len(known) // 4, axis=0)[len(known) // 4]
            self._frames += 1
            rises = sorted((frame - self._calm).tolist())
            levels.append(max(rises[-self._rank], rises[-2:][0] - _FOCAL_DB))
        return levels
