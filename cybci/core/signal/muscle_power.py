"""Measures muscle activity in EEG channels, as the power above the brain's rhythms without the mains hum."""

from collections.abc import Sequence

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import Batch, batches_of
from cybci.core.types import Array

MUSCLE_WINDOW_S = 0.5
LOWEST_HZ, _HIGHEST_HZ = 32.0, 100.0
MAINS_HZ = (50, 60, 100)
"""The frequencies of mains hum: 50 Hz, 60 Hz, and the harmonic at 100 Hz."""


class MusclePower:
    """Measures the muscle power in the last half of each 1 s window of EEG.

    It must be given all of a run's batches of samples, in order.

    Muscle power is the mean square of the signal from 32 Hz up to 100 Hz, or to 0.45 of the rate if that is lower.
    Mains hum is removed by a least-squares fit of sinusoids.
    """

    def __init__(self, rate: float) -> None:
        self._bank = FilterBank(rate, [(min(LOWEST_HZ, 0.35 * rate), min(_HIGHEST_HZ, 0.45 * rate))], order=4)
        self._size = round(MUSCLE_WINDOW_S * rate)
        t = np.arange(self._size) / rate
        # Each sine and cosine also comes multiplied by t, so that the fit covers hum a little off its frequency.
        waves = [wave(2 * np.pi * hz * t) for hz in MAINS_HZ if hz < rate / 2 for wave in (np.sin, np.cos)]
        self._mains = np.linalg.qr(np.reshape([*waves, *(t * wave for wave in waves)], (-1, self._size)).T)[0]

    def __call__(self, samples: Array, batch: Batch) -> Array:
        """Returns the muscle power of each 1 s window in a batch, as (n_frames, n_channels) in dB re 1 µV².

        `samples` is the batch's (n_channels, n) samples.
        """
        filtered = self._bank.apply(samples, batch)[0]
        windows = filtered[:, np.add.outer(batch.ends, np.arange(-self._size, 0))]
        hum = windows @ self._mains
        power = (np.vecdot(windows, windows) - np.vecdot(hum, hum)) / self._size
        return 10 * np.log10(np.maximum(power.T, 1e-10))


def muscle_decibels(recording: Recording, channels: Sequence[str]) -> Array:
    """Returns the muscle power of each frame (1 s window) of a recording, as (n_frames, n_channels) in dB re 1 µV²."""

    def measured() -> Array:
        power = MusclePower(recording.header.rate)
        parts = (power(batch.samples, batch) for batch in batches_of(recording, channels))
        return np.concatenate([np.empty((0, len(channels))), *parts])

    return recording.remembered(("muscle", *channels), measured)
