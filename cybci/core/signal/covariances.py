"""Covariances of windows, and functions of symmetric matrices. Leading axes are kept throughout."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cybci.core.types import Array, IntArray


def window_covariances(signals: Array, ends: Sequence[int] | IntArray, size: int) -> Array:
    """(n_frames, ..., n, n) from band-passed (..., n, n_samples) signals, whose mean is taken to be 0."""
    if len(ends) == 1:
        window = signals[..., ends[0] - size : ends[0]]
        return (window @ window.swapaxes(-1, -2) / size)[None]
    hop = math.gcd(size, *np.diff(ends).tolist())
    if size // hop in (2, 4, 8, 16):
        stretches = np.split(np.asarray(ends), np.flatnonzero(np.diff(ends) >= size) + 1)
        return np.concatenate([_overlapping(signals, own, size, hop) for own in stretches])
    covariances = np.empty((len(ends), *signals.shape[:-1], signals.shape[-2]))
    for frame, end in enumerate(ends):
        window = signals[..., end - size : end]
        np.matmul(window, window.swapaxes(-1, -2), out=covariances[frame])
    covariances /= size
    return covariances


def _overlapping(signals: Array, ends: IntArray, size: int, hop: int) -> Array:
    """Windows that share pieces of `hop` samples, each of which is multiplied out once."""
    sums = sliding_sums(piece_products(signals[..., ends[0] - size : ends[-1]], hop), size // hop) / size
    return sums if len(sums) == len(ends) else sums[(ends - ends[0]) // hop]


def piece_products(signals: Array, hop: int) -> Array:
    """(n_pieces, ..., n, n): X Xᵀ of each `hop` samples of (..., n, n_pieces · hop) signals."""
    if signals.shape[-1] == hop:
        return (signals @ signals.swapaxes(-1, -2))[None]
    pieces = np.moveaxis(signals.reshape(*signals.shape[:-1], -1, hop), -2, 0)
    return pieces @ np.ascontiguousarray(pieces.swapaxes(-1, -2))


def sliding_sums(values: Array, count: int) -> Array:
    """Of each `count` neighbours along the first axis, for a power of two."""
    if len(values) == count:
        return np.add.reduce(values, axis=0, keepdims=True)
    width = 1
    while width < count:
        values = values[:-width] + values[width:]
        width *= 2
    return values


def shrunk(covariances: Array, shrinkage: float, floor: float = 0.0) -> Array:
    """(1 − s) C + (s · tr C / n + floor) I."""
    result = (1 - shrinkage) * covariances
    level = np.einsum("...ii", covariances)[..., None] / covariances.shape[-1]
    np.einsum("...ii->...i", result)[...] += shrinkage * level + floor
    return result


def from_eigen(values: Array, vectors: Array) -> Array:
    """V diag(values) Vᵀ."""
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


def matrix_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Such as the logarithm or a power of symmetric matrices: `function` is applied to their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return from_eigen(function(values), vectors)


def signal_space(covariance: Array) -> Array:
    """(rank, n) orthonormal rows that span what the channels hold.

    An average reference, a flat channel or a bridge leaves a direction with rounding noise alone, which no logarithm
    or inverse should see.
    """
    values, vectors = np.linalg.eigh(covariance)
    return vectors[:, values > values[-1] * 1e-7].T
