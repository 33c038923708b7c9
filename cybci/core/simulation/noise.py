"""Generates endless Gaussian noise with a chosen spectrum."""

from collections.abc import Callable

import numpy as np

from cybci.core.types import Array

_PIECE_S = 16


class ShapedNoise:
    """A source of independent noise signals, each with unit variance and its own spectrum.

    Pieces of 16 s are made by an inverse FFT. They overlap by half and are cross-faded with sine windows, so the result
    is stationary.
    """

    def __init__(self, rate: float, amplitudes: Callable[[Array], Array], random: np.random.Generator) -> None:
        """Sets up the noise signals.

        `amplitudes` maps frequencies in Hz to (n_signals, n_frequencies) amplitude spectra.
        """
        self._half = round(rate * _PIECE_S / 2)
        shape = amplitudes(np.fft.rfftfreq(2 * self._half, 1 / rate))
        self._shape = shape * self._half / np.sqrt(np.sum(shape**2, axis=1, keepdims=True))
        self._fade = np.sin(np.pi * (np.arange(2 * self._half) + 0.5) / (2 * self._half))
        self._random = random
        self._tail = self._piece()[:, self._half :]

    def _piece(self) -> Array:
        spectrum = self._random.standard_normal((*self._shape.shape, 2)).view(np.complex128)[..., 0]
        return np.fft.irfft(spectrum * self._shape) * self._fade

    def next_stretch(self) -> Array:
        """Returns the next 8 s of noise, as (n_signals, n)."""
        piece = self._piece()
        stretch = self._tail + piece[:, : self._half]
        self._tail = piece[:, self._half :]
        return stretch
