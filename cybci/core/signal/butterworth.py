"""Butterworth band-pass filters, applied to a block of samples at a time as matrix products.

SciPy's filters give the same output, and the tests compare the two. SciPy is not used here, because importing it takes
longer than filtering an hour of EEG, and on a live block its argument checks cost more than the filtering.
"""

import cmath
import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cybci.core.types import Array

Band = tuple[float, float]
"""The lower and the upper edge of a frequency band, in Hz."""
_BLOCK_SAMPLES = 32
"""The number of samples that one matrix product filters, when a long signal is cut into blocks."""
_CHUNK_SAMPLES = 2**12
"""The number of samples that the zero-phase filter takes at a time, so that they fit in the processor's cache."""


def sections(rate: float, band: Band, order: int) -> Array:
    """Returns a Butterworth band-pass as second-order sections, designed by the bilinear transform.

    The result is (order, 3). Each row holds g, a₁ and a₂ of one section, g (1 − z⁻²) / (1 + a₁ z⁻¹ + a₂ z⁻²).
    """
    low, high = (math.tan(math.pi * hz / rate) for hz in band)
    width, centre_squared = high - low, low * high
    analog = [(width, centre_squared)] * (order % 2)  # c and d of each denominator s² + c·s + d.
    for number in range(order // 2):
        half = cmath.rect(width / 2, math.pi * (2 * number + order + 1) / (2 * order))
        for pole in (half + cmath.sqrt(half**2 - centre_squared), half - cmath.sqrt(half**2 - centre_squared)):
            analog.append((-2 * pole.real, abs(pole) ** 2))
    return np.array([np.array([width, 2 * (d - 1), 1 - c + d]) / (1 + c + d) for c, d in analog])


@lru_cache(maxsize=256)
def _block_response(rate: float, bands: tuple[Band, ...], order: int, count: int) -> Array:
    """Returns the matrix that filters `count` samples at once, for each band.

    The result is (n_bands, n, n), with n = count + 2 · order. The row vector [samples, filter state] times a band's
    matrix is [filtered samples, next state]. A filter is linear in its samples and its state, so the matrix is found by
    filtering each unit vector, in transposed direct form II.
    """
    unit_vectors = np.eye(count + 2 * order)
    signals = np.tile(unit_vectors[:, :count], (len(bands), 1, 1))
    states = np.tile(unit_vectors[:, count:], (len(bands), 1, 1))
    coefficients = np.array([sections(rate, band, order) for band in bands])
    for section in range(order):
        gain, a1, a2 = coefficients[:, section].T[:, :, None]
        first_delay, second_delay = states[:, :, 2 * section], states[:, :, 2 * section + 1]
        for sample in range(count):
            scaled_input = gain * signals[:, :, sample]
            signals[:, :, sample] = output = scaled_input + first_delay
            first_delay[:] = second_delay - a1 * output
            second_delay[:] = -scaled_input - a2 * output
    return np.concatenate((signals, states), axis=2)


class Butterworth:
    """Causal Butterworth band-pass filters that keep their state from one call to the next. The state starts at 0."""

    def __init__(self, rate: float, bands: tuple[Band, ...], order: int, n_signals: int) -> None:
        self._design = rate, bands, order
        self._states = np.zeros((len(bands), n_signals, 2 * order))

    def filter(self, samples: Array) -> Array:
        """Returns the next (n_signals, n) samples, band-passed in each frequency band, as (n_bands, n_signals, n)."""
        count = samples.shape[1]
        if count <= 4 * _BLOCK_SAMPLES:
            response = _block_response(*self._design, count)
            output_and_state = samples @ response[:, :count] + self._states @ response[:, count:]
            self._states = output_and_state[:, :, count:]
            return output_and_state[:, :, :count]
        in_whole_blocks = count - count % _BLOCK_SAMPLES
        filtered = self._filter_blocks(samples[:, :in_whole_blocks].reshape(len(samples), -1, _BLOCK_SAMPLES))
        if in_whole_blocks == count:
            return filtered
        return np.concatenate((filtered, self.filter(samples[:, in_whole_blocks:])), axis=2)

    def _filter_blocks(self, blocks: Array) -> Array:
        """Returns (n_signals, n_blocks, block length) samples after each band's band-pass, as (n_bands, n_signals, n).

        Only the filter state has to be carried from block to block. Once the state at the start of each block is known,
        one matrix product for each band gives all outputs.
        """
        response = _block_response(*self._design, _BLOCK_SAMPLES)
        n_signals, n_blocks, _ = blocks.shape
        inputs = np.empty((n_signals, n_blocks, response.shape[1]))
        inputs[:, :, :_BLOCK_SAMPLES] = blocks
        state_from_samples = blocks.reshape(-1, _BLOCK_SAMPLES) @ response[:, :_BLOCK_SAMPLES, _BLOCK_SAMPLES:]
        states = np.empty((n_blocks + 1, *self._states.shape))
        states[0] = self._states
        states[1:] = np.moveaxis(state_from_samples.reshape(len(response), n_signals, n_blocks, -1), 2, 0)
        state_transition = np.ascontiguousarray(response[:, _BLOCK_SAMPLES:, _BLOCK_SAMPLES:])
        for before, after in pairwise(states):
            np.add(after, before @ state_transition, out=after)
        self._states = states[-1].copy()
        filtered = np.empty((len(response), n_signals * n_blocks, _BLOCK_SAMPLES))
        for band, band_response in enumerate(response):
            inputs[:, :, _BLOCK_SAMPLES:] = states[:-1, band].swapaxes(0, 1)
            np.matmul(inputs.reshape(-1, len(band_response)), band_response[:, :_BLOCK_SAMPLES], out=filtered[band])
        return filtered.reshape(len(response), n_signals, -1)


def zero_phase_bandpass(signals: Array, rate: float, band: Band, order: int) -> Array:
    """Returns (n_signals, n) signals after a zero-phase Butterworth band-pass, run forwards and then backwards.

    The result equals that of SciPy's `sosfiltfilt`: each end is padded with its odd reflection, and each pass starts in
    the steady state for its first sample.
    """
    padding = min(3 * (2 * order + 1), signals.shape[1] - 1)
    padded = np.pad(signals, ((0, 0), (padding, padding)), mode="reflect", reflect_type="odd")
    for direction in (padded, padded[:, ::-1]):
        filters = Butterworth(rate, (band,), order, len(signals))
        first_sample = direction[:, :1].copy()
        for start in range(0, direction.shape[1], _CHUNK_SAMPLES):
            chunk = direction[:, start : start + _CHUNK_SAMPLES]
            chunk[:] = filters.filter(chunk - first_sample)[0]
    return padded[:, padding : padding + signals.shape[1]]
