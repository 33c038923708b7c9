"""Artifact gates on muscle activity: one reads EMG electrodes, and the other the EEG channels themselves."""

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
"""The rise in muscle power over its recent background at which the muscle artifact gate blocks an EEG window."""
_FOCAL_MARGIN_DB = 4.0
"""The margin over the muscle artifact gate's threshold at which two channels are enough to block an EEG window.

At the threshold itself, the muscle power must rise on a third of the channels.
"""
_MEMORY_S = 60
_KEPT_EVERY = 4
"""The step between the frames (EEG windows, 16 a second) from which the background muscle power is estimated."""
_DEAD_DB = -40.0
"""The muscle power under which a channel is flat. Such values are left out of the channel's background muscle power."""


class EmgGate(Gate):
    """Team NITRO's artifact gate on EMG electrodes (Turi 2021, §3.2.2).

    The level that it compares with its threshold is the mean rectified EMG above 20 Hz over the last 1 s, on the most
    active channel.
    """

    kind = "emg"
    needs = "a channel with EMG in its name"
    wants_baseline = True

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        channels = tuple(name for name in available if "EMG" in name.upper())
        return cls(channels, threshold=20.0, hold_s=0.5) if channels else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        bank = FilterBank(rate, [(20.0, min(250.0, 0.45 * rate))], order=2)
        size = window_size(rate)

        def levels(batch: Batch) -> Array:
            rectified = np.abs(bank.apply(batch.samples[rows], batch)[0])
            return np.array([rectified[:, end - size : end].mean(axis=1).max() for end in batch.ends])

        return levels

    def threshold_for(self, levels: Array) -> float:
        """Returns the EMG amplitude over which the pilot counts as moving, from the amplitudes at rest (`levels`).

        That threshold is 1.5 times their median, plus two robust standard deviations.
        """
        return max(robust_limit(levels, 2) + 0.5 * float(np.median(levels)), 0.1)


class MuscleGate(Gate):
    """An artifact gate on muscle activity in the decoder's EEG channels. It needs no extra electrode or calibration.

    Each channel's muscle power is taken in dB over its background, which is its lower quartile of the last minute. That
    quartile reflects relaxed muscles unless the pilot clenches for three quarters of the time.

    The level that is compared with the threshold is the rise that a third of the channels reach, and at least two,
    since one may be a bad electrode. On a sparse cap a clench on one side reaches fewer channels. So the level is at
    least the second-highest rise less 4 dB.
    """

    kind = "muscle"
    needs = "the decoder's channels"
    unit = "dB"
    needs_every_channel = False

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        # The hold lasts until the artifact has left the decoder's 1 s window, and not only the gate's shorter one.
        return cls(tuple(eeg), threshold=MUSCLE_LIMIT_DB, hold_s=1 - MUSCLE_WINDOW_S) if eeg else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        power = MusclePower(rate)
        rise_over_background = _RiseOverBackground(len(rows))
        return lambda batch: rise_over_background(power(batch.samples[rows], batch))

    def levels(self, recording: Recording) -> Array:
        def measured() -> Array:
            return np.array(_RiseOverBackground(len(self.channels))(muscle_decibels(recording, self.channels)))

        return recording.remembered(("gate", self.kind, *self.channels), measured)

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        """Returns this muscle artifact gate unchanged, and False because its threshold was not raised.

        The threshold is not fitted to the pilot, since one who often clenches would get a threshold that lets the
        clenches pass.
        """
        return self, False

    def threshold_for(self, levels: Array) -> float:
        return MUSCLE_LIMIT_DB


class _RiseOverBackground:
    """Measures the rise in muscle power over its recent background, which the muscle artifact gate thresholds.

    It must be given the muscle power of all of a run's frames (1 s windows), in order.
    """

    def __init__(self, n_channels: int) -> None:
        self._recent = np.empty((_MEMORY_S * FRAME_RATE // _KEPT_EVERY, n_channels))
        self._background = np.zeros(n_channels)
        self._rank = min(n_channels, max(2, math.ceil(n_channels / 3)))
        """The number of channels whose muscle power must rise together: a third, and at least two if there are two."""
        self._frames = 0

    def __call__(self, decibels: Array) -> list[float]:
        """Returns each EEG window's rise in muscle power over the background, from (n_frames, n_channels) dB."""
        levels = []
        for frame in decibels:
            place, is_between = divmod(self._frames, _KEPT_EVERY)
            if not is_between:
                self._recent[place % len(self._recent)] = np.where(frame > _DEAD_DB, frame, np.inf)
                known = self._recent[: place + 1]
                self._background = np.partition(known, len(known) // 4, axis=0)[len(known) // 4]
            self._frames += 1
            rises = sorted((frame - self._background).tolist())
            second_highest = rises[-2:][0]  # With one channel, this is its only rise.
            levels.append(max(rises[-self._rank], second_highest - _FOCAL_MARGIN_DB))
        return levels
