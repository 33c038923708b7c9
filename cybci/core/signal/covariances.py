"""Covariance matrices of EEG windows, and functions of symmetric matrices.

In a shape, `...` stands for any leading axes, such as one for bands. They are kept in the result.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cybci.core.types import Array, IntArray

_RANK_TOLERANCE = 1e-7
"""The share of the largest eigenvalue under which an eigenvalue counts as rounding noise."""


def window_covariances(signals: Array, ends: Sequence[int] | IntArray, size: int) -> Array:
    """Returns the covariance X Xᵀ / size of each window X of band-passed signals, whose mean is taken to be 0.

    `signals` is (..., n_signals, n_samples). Each window is the `size` samples before one of `ends`. The result is
    (n_windows, ..., n_signals, n_signals).
    """
    if len(ends) == 1:
        window = signals[..., ends[0] - size : ends[0]]
        return (window @ window.swapaxes(-1, -2) / size)[None]
    hop = math.gcd(size, *np.diff(ends).tolist())
    if size // hop in (2, 4, 8, 16):
        stretches = np.split(np.asarray(ends), np.flatnonzero(np.diff(ends) >= size) + 1)
        return np.concatenate(
            [_overlapping_covariances(signals, stretch_ends, size, hop) for stretch_ends in stretches]
        )
    covariances = np.empty((len(ends), *signals.shape[:-1], signals.shape[-2]))
    for frame, end in enumerate(ends):
        window = signals[..., end - size : end]
        np.matmul(window, window.swapaxes(-1, -2), out=covariances[frame])
    covariances /= size
    return covariances


def _overlapping_covariances(signals: Array, ends: IntArray, size: int, hop: int) -> Array:
    """Returns the covariances of overlapping windows, as (n_windows, ..., n_signals, n_signals).

    The windows share pieces of `hop` samples. Each piece's product X Xᵀ is computed once, and summed into every window
    that holds it.
    """
    sums = sliding_sums(piece_products(signals[..., ends[0] - size : ends[-1]], hop), size // hop) / size
    if len(sums) == len(ends):
        return sums
    return sums[(ends - ends[0]) // hop]


def piece_products(signals: Array, hop: int) -> Array:
    """Returns X Xᵀ for each consecutive piece X of `hop` samples.

    `signals` is (..., n_signals, n_pieces · hop), and the result is (n_pieces, ..., n_signals, n_signals).
    """
    if signals.shape[-1] == hop:
        return (signals @ signals.swapaxes(-1, -2))[None]
    pieces = np.moveaxis(signals.reshape(*signals.shape[:-1], -1, hop), -2, 0)
    return pieces @ np.ascontiguousarray(pieces.swapaxes(-1, -2))


def sliding_sums(values: Array, count: int) -> Array:
    """Returns the moving sum of `count` consecutive values along the first axis. `count` must be a power of two.

    `values` is (n, ...), and the result is (n − count + 1, ...).
    """
    if len(values) == count:
        return np.add.reduce(values, axis=0, keepdims=True)
    width = 1
    while width < count:
        values = values[:-width] + values[width:]
        width *= 2
    return values


def shrunk(covariances: Array, shrinkage: float, floor: float = 0.0) -> Array:
    """Returns (..., n, n) covariances shrunk towards a multiple of the identity.

    Each matrix C becomes (1 − s) C + (s · tr C / n + floor) I, where s is the `shrinkage`, from 0 to 1.
    """
    result = (1 - shrinkage) * covariances
    mean_variance = np.einsum("...ii", covariances)[..., None] / covariances.shape[-1]
    np.einsum("...ii->...i", result)[...] += shrinkage * mean_variance + floor
    return result


def from_eigen(values: Array, vectors: Array) -> Array:
    """Returns the symmetric matrices V diag(λ) Vᵀ, from (..., n) eigenvalues λ and (..., n, n) eigenvectors V.

    Each column of V is one eigenvector.
    """
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


def matrix_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Returns a function, such as the logarithm or a power, of (..., n, n) symmetric matrices.

    For C = V diag(λ) Vᵀ, the result is V diag(f(λ)) Vᵀ, where f is `function`.
    """
    values, vectors = np.linalg.eigh(matrices)
    return from_eigen(function(values), vectors)


def signal_space(covariance: Array) -> Array:
    """Returns an orthonormal basis, as (rank, n) rows, of the directions in which an (n, n) covariance has signal.

    An average reference, a flat channel or bridged electrodes leave a direction that holds only rounding noise. It must
    be projected out before a matrix logarithm or inverse is taken.
    """
    values, vectors = np.linalg.eigh(covariance)
    return vectors[:, values > values[-1] * _RANK_TOLERANCE].T
