"""Synthesises the muscle activity of a clenched jaw, as EEG electrodes pick it up."""

import numpy as np

from cybci.core.simulation.noise import ShapedNoise
from cybci.core.types import Array

PLACES = np.array([(-1.05, 0.3), (-1.05, -0.1), (1.05, 0.3), (1.05, -0.1)])
"""The (x, y) of the front and the back of each temporal muscle, on a flat scalp map of radius 1."""
SPREAD = 0.6
"""The distance over which a muscle's field falls off, on a scalp map of radius 1."""
_FULL_UV = 60.0
"""The RMS amplitude of a full jaw clench, directly over a muscle."""
_RESPONSE_S = 0.1
"""The time constant with which a simulated jaw clench builds up and relaxes."""


class Jaw:
    """A simulated jaw, which produces its muscle activity at the electrodes block by block."""

    def __init__(self, conduction: Array, rate: float, seed: int) -> None:
        """Sets up the jaw's muscles.

        `conduction` is the gain from each muscle to each channel, as (n_channels, n_places).
        """
        self._mix = _FULL_UV * conduction
        self._rate = rate
        self._noise = ShapedNoise(rate, _spectra, np.random.default_rng([5, seed]))
        self._ready = np.empty((len(PLACES), 0))
        self._force = 0.0

    def samples(self, count: int, force: float) -> Array:
        """Returns the next (n_channels, count) samples of the jaw's muscle activity, in µV.

        During these samples the clench approaches `force`, which is from 0 to about 1.
        """
        while self._ready.shape[1] < count:
            self._ready = np.hstack((self._ready, self._noise.next_stretch()))
        forces = force + (self._force - force) * np.exp(np.arange(1, count + 1) / (-_RESPONSE_S * self._rate))
        self._force = float(forces[-1])
        activity, self._ready = np.hsplit(self._ready, [count])
        return self._mix @ (activity * forces)


def _spectra(frequencies: Array) -> Array:
    """Returns the amplitude spectrum of surface EMG for each muscle, as (n_places, n_frequencies).

    It rises through the β band, and has a broad peak from 30 to 100 Hz.
    """
    return np.tile(frequencies / np.hypot(frequencies, 20) / (1 + (frequencies / 100) ** 2), (len(PLACES), 1))
