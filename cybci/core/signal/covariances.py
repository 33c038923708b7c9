"""Covariances of windows, and functions of symmetric matrices. Leading axes are kept throughout."""

from collections.abc import Callable, Sequence

import numpy as np

from cybci.core.types import Array, IntArray


def window_covariances(signals: Array, ends: Sequence[int] | IntArray, size: int) -> Array:
    """(n_frames, ..., n, n) from band-passed (..., n, n_samples) signals, whose mean is taken to be 0."""
    covariances = np.empty((len(ends), *signals.shape[:-1], signals.shape[-2]))
    for frame, end in enumerate(ends):
        window = signals[..., end - size : end]
        np.matmul(window, window.swapaxes(-1, -2), out=covariances[frame])
    covariances /= size
    return covariances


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
