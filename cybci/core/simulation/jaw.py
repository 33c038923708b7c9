"""The muscles of a clenched jaw, as the cap sees them."""

import numpy as np

from cybci.core.simulation.noise import ShapedNoise
from cybci.core.types import Array

PLACES = np.array([(-1.05, 0.3), (-1.05, -0.1), (1.05, 0.3), (1.05, -0.1)])
"""The front and the back of each temporal muscle."""
SPREAD = 0.6
_FULL_UV = 60.0
_RESPONSE_S = 0.1


class Jaw:
    def __init__(self, conduction: Array, rate: float, seed: int) -> None:
        """`conduction` is (n_channels, n_places)."""
        self._mix = _FULL_UV * conduction
        self._rate = rate
        self._noise = ShapedNoise(rate, _spectra, np.random.default_rng([5, seed]))
        self._ready = np.empty((len(PLACES), 0))
        self._force = 0.0

    def samples(self, count: int, force: float) -> Array:
        """The next (n_channels, count) µV, while the clench heads for `force`, from 0 to about 1."""
        while self._ready.shape[1] < count:
            self._ready = np.hstack((self._ready, self._noise.next_stretch()))
        forces = force + (self._force - force) * np.exp(np.arange(1, count + 1) / (-_RESPONSE_S * self._rate))
        self._force = float(forces[-1])
        activity, self._ready = np.hsplit(self._ready, [count])
        return self._mix @ (activity * forces)


def _spectra(frequencies: Array) -> Array:
    """Surface EMG rises through the β band, and is broadest from 30 to 100 Hz."""
    return np.tile(frequencies / np.hypot(frequencies, 20) / (1 + (frequencies / 100) ** 2), (len(PLACES), 1))
