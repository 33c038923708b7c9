"""Measures of how well each feature separates the classes."""

from itertools import combinations

import numpy as np

from cybci.core.types import Array, IntArray


def fisher_score(first: Array, second: Array) -> Array:
    """Returns the Fisher score of each feature, |m₁ − m₂| / sqrt(s₁² + s₂²), or 0 where the feature does not vary.

    `first` and `second` are the (n_frames, ...) features of two classes, with one row for each EEG window, and with the
    means m and the sample standard deviations s. The result has the shape of one row. Perdikis 2018 calls this score a
    feature's discriminancy ("Evaluation metrics and data").
    """
    spread = np.sqrt(first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1))
    return np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)


def mean_fisher_score(features: Array, labels: IntArray) -> Array | None:
    """Returns each feature's Fisher score, averaged over all pairs of classes.

    `features` is (n_frames, ...), with one row for each EEG window. `labels` is (n_frames,), and the result has the
    shape of one row. A class with only one window is left out. The result is None if fewer than two classes remain.
    """
    groups = [features[labels == label] for label in np.unique(labels) if np.sum(labels == label) > 1]
    if len(groups) < 2:
        return None
    return np.mean([fisher_score(*pair) for pair in combinations(groups, 2)], axis=0)


def discriminant_power(features: Array, labels: IntArray) -> Array:
    """Returns each feature's discriminant power, by canonical variate analysis (CVA), as used in Tortora 2022.

    `features` is (n_frames, n_features), `labels` is (n_frames,), and the result is (n_features,).

    W and B are the within-class and between-class scatter matrices, and v_u and λ_u are the eigenvectors and
    eigenvalues of pinv(W)·B. Feature i has the correlation r_iu with canonical variate u, and the power P_i:

        r_iu = (W v_u)_i / sqrt(W_ii · v_uᵀ W v_u)
        P_i = Σ_u r_iu² λ_u / Σ λ

    The powers are not scaled to a fixed sum.
    """
    classes, class_indices, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.stack([features[labels == label].mean(axis=0) for label in classes])
    centred = features - means[class_indices]
    # With D the weighted offsets of the K class means, B = DᵀD has rank K − 1. So a K × K eigenproblem is enough.
    class_offsets = np.sqrt(counts)[:, None] * (means - features.mean(axis=0))
    solved = _solve_scatter(centred, class_offsets.T)
    values, small_vectors = np.linalg.eigh(class_offsets @ solved)
    if values[-1] <= 0:
        return np.zeros(features.shape[1])
    # vᵀWv = λ for v = pinv(W) Dᵀ a with a unit vector a, which cancels the λ in the weight.
    loadings = centred.T @ (centred @ solved) @ small_vectors[:, 1:]
    variances = np.sum(centred**2, axis=0)
    return np.sum(loadings**2, axis=1) / np.where(variances > 1e-12, variances, np.inf) / values[1:].sum()


def _solve_scatter(centred: Array, targets: Array) -> Array:
    """Returns pinv(XᵀX) · targets, where X is the (n_frames, n_features) array `centred`.

    It inverts the smaller of XᵀX and XXᵀ, because a dense cap has more features than a run has EEG windows.
    """
    if centred.shape[1] <= len(centred):
        return np.linalg.pinv(centred.T @ centred, rcond=1e-12, hermitian=True) @ targets
    inverse = np.linalg.pinv(centred @ centred.T, rcond=1e-12, hermitian=True)
    return centred.T @ (inverse @ (inverse @ (centred @ targets)))
