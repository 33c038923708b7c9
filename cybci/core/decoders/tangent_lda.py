"""The maths of the `riemann` preset: ridge LDA in the Riemannian tangent space of covariance matrices.

Covariances, tangents and weights are (..., n_bands, n_channels, n_channels). A score is the inner product of a tangent
with a set of weights, which is the sum of the products of their entries.
"""

import math
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.linear import Coefficients
from cybci.core.signal.covariances import matrix_function, shrunk
from cybci.core.types import Array, IntArray

SHRINKAGE = 0.005
"""The share by which each covariance is shrunk towards a multiple of the identity."""
RIDGE = 10.0
"""The ridge penalty, as a multiple of the mean within-class variance."""
MOST_FRAMES = 1500
"""The most training windows from which the within-class covariance is estimated.

The ridge penalty is so strong that a rough estimate is enough. The class means use every window.
"""
_LEAST_VARIANCE = 1e-9
_CHUNK_FRAMES = 64
"""The number of windows mapped to the tangent space at a time, so that the arrays fit in the processor's cache."""


def regularised(covariances: Array) -> Array:
    """Returns each (..., n, n) covariance C shrunk to (1 − s) · C + (s · tr C / n + ε) · I, with s = `SHRINKAGE`.

    The result is positive definite, even under an average reference or when all channels are flat.
    """
    return shrunk(covariances, SHRINKAGE, _LEAST_VARIANCE)


def inverse_root(matrices: Array) -> Array:
    """Returns the inverse square root M^(−½) of each symmetric positive definite (..., n, n) matrix M."""
    return matrix_function(matrices, lambda values: values**-0.5)


def tangents(covariances: Array, whitener: Array) -> Array:
    """Maps covariances C to the tangent space at a reference R, as log(R^(−½) C R^(−½)), after shrinking them.

    `whitener` is R^(−½), as (n_bands, n_channels, n_channels). The covariances and the result are
    (n_frames, n_bands, n_channels, n_channels), and log is the matrix logarithm.
    """
    if len(covariances) > _CHUNK_FRAMES:
        parts = np.array_split(covariances, math.ceil(len(covariances) / _CHUNK_FRAMES))
        return np.concatenate([tangents(part, whitener) for part in parts])
    return matrix_function(whitener @ regularised(covariances) @ whitener, np.log)


def scores_of(frames: Array, weights: Array) -> Array:
    """Returns the (n_frames, n_scores) inner products of each tangent-space matrix with each set of weights.

    `frames` is (n_frames, n_bands, n, n), and `weights` is (n_scores, n_bands, n, n), for n channels.
    """
    return frames.reshape(len(frames), -1) @ weights.reshape(len(weights), -1).T


class ChannelSubset(NamedTuple):
    """A tangent-space model's whitening matrices and classifier weights, for a subset of its channels."""

    whitener: Array
    """The inverse square root of the reference (mean) covariance of the kept channels, as (n_bands, n_kept, n_kept)."""
    weights: Array
    """The tangent-space weights of each linear score on the kept channels, as (n_scores, n_bands, n_kept, n_kept)."""


def restricted_to_channels(reference: Array, weights: Array, kept: list[int]) -> ChannelSubset:
    """Returns the whitener and the weights that give a model's scores from only the `kept` channels.

    The reference covariance R is (n_bands, n, n), and the weights w are (n_scores, n_bands, n, n). After whitening, the
    kept channels span a subspace with the orthonormal basis

        Q = R^½[:, kept] · R[kept, kept]^(−½)

    The new weights are Qᵀ w Q, which assumes that everything outside that subspace is as in the reference.
    """
    whitener = inverse_root(reference[:, kept][:, :, kept])
    basis = matrix_function(reference, np.sqrt)[:, :, kept] @ whitener
    return ChannelSubset(whitener, basis.swapaxes(-1, -2) @ weights @ basis)


def ridge_lda(frames: Array, labels: IntArray, n_classes: int) -> Coefficients:
    """Fits a ridge-regularised linear discriminant analysis (LDA) to tangents, leaving out negative labels.

    `frames` is (n_frames, n_bands, n, n). The weights are (n_classes, n_bands, n, n), and the biases are (n_classes,).

    The tangents are first rotated onto the axes along which the class means differ, found over all bands together,
    which is a soft form of CSP. Each entry is then multiplied by its own standard deviation, so that the ridge
    penalises rhythms, whose power varies much, less than other entries. In that space, class k gets the weights

        w_k = (S + λ I)⁻¹ (m_k − m)

    Here S is the within-class covariance, m_k is the class's mean, m is the mean of all m_k, and λ is `RIDGE` times the
    mean variance in S.
    """
    members = labels == np.arange(n_classes)[:, None]
    means = np.tensordot(members / members.sum(axis=1, keepdims=True), frames, 1)
    centre = means.mean(axis=0)
    axes = np.linalg.eigh(np.sum((means - centre) @ (means - centre), axis=(0, 1)))[1]
    used = np.flatnonzero(labels >= 0)
    stride = math.ceil(len(used) / MOST_FRAMES)
    sampled = used[::stride]
    features = _flattened(_rotated(frames[sampled], axes))
    centres = _flattened(_rotated(means, axes))
    scales = features.std(axis=0)
    residuals = (features - centres[labels[sampled]]) * (scales / np.sqrt(len(features)))
    flat_weights = _solve_ridge(residuals, (centres - centres.mean(axis=0)) * scales) * scales
    weights = axes @ _unflattened(flat_weights, means.shape) @ axes.T
    return Coefficients(weights, biases=-0.5 * np.sum(weights * (means + centre), axis=(1, 2, 3)))


def _rotated(matrices: Array, axes: Array) -> Array:
    """Returns Aᵀ M A for each symmetric (..., n, n) matrix M and the (n, n) axes A.

    It uses two large matrix products, which are faster than many small ones.
    """
    half = (matrices.reshape(-1, len(axes)) @ axes).reshape(matrices.shape)
    return (half.swapaxes(-1, -2).reshape(-1, len(axes)) @ axes).reshape(matrices.shape)


def _solve_ridge(residuals: Array, targets: Array) -> Array:
    """Returns targets · (XᵀX + λI)⁻¹ for the (n_frames, n_features) residuals X, with λ = `RIDGE` · mean diag XᵀX.

    `targets` and the result are (n_classes, n_features). If there are fewer frames than features, the Woodbury identity
    gives the same result from the smaller matrix XXᵀ.
    """
    n_frames, n_features = residuals.shape
    ridge = RIDGE * np.vdot(residuals, residuals) / n_features + 1e-30
    if n_features <= n_frames:
        return np.linalg.solve(residuals.T @ residuals + ridge * np.eye(n_features), targets.T).T
    explained = np.linalg.solve(residuals @ residuals.T + ridge * np.eye(n_frames), residuals @ targets.T)
    return (targets - explained.T @ residuals) / ridge


def _flattened(matrices: Array) -> Array:
    """Returns the upper triangles of symmetric matrices as vectors, with one row for each entry of the first axis.

    Entries off the diagonal are multiplied by √2, which preserves inner products.
    """
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices.reshape(*matrices.shape[:-2], -1).take(rows * matrices.shape[-1] + columns, axis=-1)
    return (entries * np.where(rows == columns, 1, np.sqrt(2))).reshape(len(matrices), -1)


def _unflattened(features: Array, shape: tuple[int, ...]) -> Array:
    """Returns the symmetric matrices of this shape from their vectors, which undoes `_flattened`."""
    rows, columns = np.triu_indices(shape[-1])
    matrices = np.zeros(shape)
    entries = features.reshape(*shape[:-2], -1) / np.where(rows == columns, 1, np.sqrt(2))
    matrices[..., rows, columns] = matrices[..., columns, rows] = entries
    return matrices
