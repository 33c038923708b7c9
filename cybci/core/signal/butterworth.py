"""Butterworth band-passes, applied a block at a time as matrix products.

SciPy's give the same, and the tests hold these to them. Importing those takes longer than filtering an hour of EEG,
and on a live block their checks cost more than the filtering.
"""

import cmath
import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cybci.core.types import Array

Band = tuple[float, float]
_BLOCK = 32
_IN_CACHE = 2**12
"""Samples at a time, in a long signal."""


def sections(rate: float, band: Band, order: int) -> Array:
    """(order, 3): g, a₁ and a₂ of each section g (1 − z⁻²) / (1 + a₁ z⁻¹ + a₂ z⁻²), by the bilinear transform."""
    low, high = (math.tan(math.pi * hz / rate) for hz in band)
    width, centre_squared = high - low, low * high
    analog = [(width, centre_squared)] * (order % 2)  # c and d of each denominator s² + c·s + d.
    for number in range(order // 2):
        half = cmath.rect(width / 2, math.pi * (2 * number + order + 1) / (2 * order))
        for pole in (half + cmath.sqrt(half**2 - centre_squared), half - cmath.sqrt(half**2 - centre_squared)):
            analog.append((-2 * pole.real, abs(pole) ** 2))
    return np.array([np.array([width, 2 * (d - 1), 1 - c + d]) / (1 + c + d) for c, d in analog])


@lru_cache(maxsize=256)
def _response(rate: float, bands: tuple[Band, ...], order: int, count: int) -> Array:
    """(n_bands, n, n), which takes [`count` samples, the state] to [their output, the state after them].

    A filter is linear in both, so this is its answer to each of them alone.
    """
    unit = np.eye(count + 2 * order)
    signals = np.tile(unit[:, :count], (len(bands), 1, 1))
    states = np.tile(unit[:, count:], (len(bands), 1, 1))
    coefficients = np.array([sections(rate, band, order) for band in bands])
    for section in range(order):
        gain, a1, a2 = coefficients[:, section].T[:, :, None]
        first, second = states[:, :, 2 * section], states[:, :, 2 * section + 1]
        for sample in range(count):
            given = gain * signals[:, :, sample]
            signals[:, :, sample] = output = given + first
            first[:] = second - a1 * output
            second[:] = -given - a2 * output
    return np.concatenate((signals, states), axis=2)


class Butterworth:
    """Band-passes of (n_signals, n) samples, which go on from one call to the next. They start at rest."""

    def __init__(self, rate: float, bands: tuple[Band, ...], order: int, n_signals: int) -> None:
        self._design = rate, bands, order
        self._states = np.zeros((len(bands), n_signals, 2 * order))

    def filter(self, samples: Array) -> Array:
        """(n_bands, n_signals, n)."""
        count = samples.shape[1]
        if count <= 4 * _BLOCK:
            response = _response(*self._design, count)
            both = samples @ response[:, :count] + self._states @ response[:, count:]
            self._states = both[:, :, count:]
            return both[:, :, :count]
        whole = count - count % _BLOCK
        filtered = self._in_blocks(samples[:, :whole].reshape(len(samples), -1, _BLOCK))
        return np.concatenate((filtered, self.filter(samples[:, whole:])), axis=2) if whole < count else filtered

    def _in_blocks(self, blocks: Array) -> Array:
        """Only the state has to go from block to block. With that known, one product gives all outputs."""
        response = _response(*self._design, _BLOCK)
        n_signals, n_blocks, _ = blocks.shape
        inputs = np.empty((n_signals, n_blocks, response.shape[1]))
        inputs[:, :, :_BLOCK] = blocks
        pushes = blocks.reshape(-1, _BLOCK) @ response[:, :_BLOCK, _BLOCK:]
        states = np.empty((n_blocks + 1, *self._states.shape))
        states[0] = self._states
        states[1:] = np.moveaxis(pushes.reshape(len(response), n_signals, n_blocks, -1), 2, 0)
        decay = np.ascontiguousarray(response[:, _BLOCK:, _BLOCK:])
        for before, after in pairwise(states):
            np.add(after, before @ decay, out=after)
        self._states = states[-1].copy()
        filtered = np.empty((len(response), n_signals * n_blocks, _BLOCK))
        for band, own in enumerate(response):
            inputs[:, :, _BLOCK:] = states[:-1, band].swapaxes(0, 1)
            np.matmul(inputs.reshape(-1, len(own)), own[:, :_BLOCK], out=filtered[band])
        return filtered.reshape(len(response), n_signals, -1)


def both_ways(signals: Array, rate: float, band: Band, order: int) -> Array:
    """With no lag, as SciPy's `sosfiltfilt`: each end is extended by its point reflection, and starts settled."""
    edge = min(3 * (2 * order + 1), signals.shape[1] - 1)
    extended = np.pad(signals, ((0, 0), (edge, edge)), mode="reflect", reflect_type="odd")
    for direction in (extended, extended[:, ::-1]):
        filters = Butterworth(rate, (band,), order, len(signals))
        level = direction[:, :1].copy()
        for start in range(0, direction.shape[1], _IN_CACHE):
            piece = direction[:, start : start + _IN_CACHE]
            piece[:] = filters.filter(piece - level)[0]
    return extended[:, edge : edge + signals.shape[1]]
