"""The maths of the `riemann` preset: ridge LDA in the tangent space of covariances.

Covariances, tangents and weights are (..., n_bands, n_channels, n_channels). A score is the sum of the products of a
tangent's entries with a set of weights.
"""

import math

import numpy as np

from cybci.core.signal.covariances import matrix_function, shrunk
from cybci.core.types import Array, IntArray

SHRINKAGE = 0.005
RIDGE = 10.0
MOST_FRAMES = 1500
"""For the within-class scatter, which so strong a ridge needs only roughly. The class means take every frame."""
_LEAST_VARIANCE = 1e-9
_IN_CACHE = 64
"""Frames at a time."""


def regularised(covariances: Array) -> Array:
    """Shrunk, and so positive definite even under an average reference; and where all channels are flat, too."""
    return shrunk(covariances, SHRINKAGE, _LEAST_VARIANCE)


def inverse_root(matrices: Array) -> Array:
    return matrix_function(matrices, lambda values: values**-0.5)


def tangents(covariances: Array, whitener: Array) -> Array:
    """log(R^(−½) C R^(−½)), for the whitener R^(−½) of a reference R. It has the shape of the covariances C."""
    if len(covariances) > _IN_CACHE:
        parts = np.array_split(covariances, math.ceil(len(covariances) / _IN_CACHE))
        return np.concatenate([tangents(part, whitener) for part in parts])
    return matrix_function(whitener @ regularised(covariances) @ whitener, np.log)


def scores_of(frames: Array, weights: Array) -> Array:
    """(n_frames, n_scores), from each frame's tangent and each score's weights."""
    return frames.reshape(len(frames), -1) @ weights.reshape(len(weights), -1).T


def restricted(reference: Array, weights: Array, kept: list[int]) -> tuple[Array, Array]:
    """(The whitener, the weights) for only the `kept` channels.

    Whitened, those channels span a subspace of all whitened channels, with the orthonormal basis
    Q = R^½[:, kept] R[kept, kept]^(−½). The weights Qᵀ w Q take all that lies outside it to be as in the reference.
    """
    whitener = inverse_root(reference[:, kept][:, :, kept])
    basis = matrix_function(reference, np.sqrt)[:, :, kept] @ whitener
    return whitener, basis.swapaxes(-1, -2) @ weights @ basis


def ridge_lda(frames: Array, labels: IntArray, n_classes: int) -> tuple[Array, Array]:
    """(Each class's weights, each class's bias), from tangents. Those with a negative label are left out.

    The tangents are turned to the axes along which the classes differ, found over all bands together: a soft form of
    CSP. There each entry is scaled by its own standard deviation, so that the ridge falls lightly on rhythms, which
    wax and wane, and heavily on the rest.
    """
    members = labels == np.arange(n_classes)[:, None]
    means = np.tensordot(members / members.sum(axis=1, keepdims=True), frames, 1)
    centre = means.mean(axis=0)
    axes = np.linalg.eigh(np.sum((means - centre) @ (means - centre), axis=(0, 1)))[1]
    used = np.flatnonzero(labels >= 0)
    some = used[:: math.ceil(len(used) / MOST_FRAMES)]
    features = _flattened(_turned(frames[some], axes))
    centres = _flattened(_turned(means, axes))
    scales = features.std(axis=0)
    residuals = (features - centres[labels[some]]) * (scales / np.sqrt(len(features)))
    flat_weights = _solve_ridge(residuals, (centres - centres.mean(axis=0)) * scales) * scales
    weights = axes @ _unflattened(flat_weights, means.shape) @ axes.T
    return weights, -0.5 * np.sum(weights * (means + centre), axis=(1, 2, 3))


def _turned(matrices: Array, axes: Array) -> Array:
    """Aᵀ M A of symmetric matrices, as two large products in place of many small ones."""
    half = (matrices.reshape(-1, len(axes)) @ axes).reshape(matrices.shape)
    return (half.swapaxes(-1, -2).reshape(-1, len(axes)) @ axes).reshape(matrices.shape)


def _solve_ridge(residuals: Array, targets: Array) -> Array:
    """The rows of targets · (XᵀX + λI)⁻¹, through the smaller of XᵀX and XXᵀ. λ is `RIDGE` × the mean variance."""
    n_frames, n_features = residuals.shape
    ridge = RIDGE * np.vdot(residuals, residuals) / n_features + 1e-30
    if n_features <= n_frames:
        return np.linalg.solve(residuals.T @ residuals + ridge * np.eye(n_features), targets.T).T
    explained = np.linalg.solve(residuals @ residuals.T + ridge * np.eye(n_frames), residuals @ targets.T)
    return (targets - explained.T @ residuals) / ridge


def _flattened(matrices: Array) -> Array:
    """(n, n_features): the upper triangles, off the diagonal × √2, which keeps inner products as they were."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices.reshape(*matrices.shape[:-2], -1).take(rows * matrices.shape[-1] + columns, axis=-1)
    return (entries * np.where(rows == columns, 1, np.sqrt(2))).reshape(len(matrices), -1)


def _unflattened(features: Array, shape: tuple[int, ...]) -> Array:
    rows, columns = np.triu_indices(shape[-1])
    matrices = np.zeros(shape)
    entries = features.reshape(*shape[:-2], -1) / np.where(rows == columns, 1, np.sqrt(2))
    matrices[..., rows, columns] = matrices[..., columns, rows] = entries
    return matrices
