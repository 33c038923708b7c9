"""How well each feature tells the classes apart."""

from itertools import combinations

import numpy as np

from cybci.core.types import Array, IntArray


def fisher_score(first: Array, second: Array) -> Array:
    """|m₁ − m₂| / sqrt(s₁² + s₂²) of each feature, from two (n_frames, ...) arrays; 0 where nothing varies.

    Perdikis 2018 uses it as the discriminancy of a feature ("Evaluation metrics and data").
    """
    spread = np.sqrt(first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1))
    return np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)


def mean_fisher_score(features: Array, labels: IntArray) -> Array | None:
    """The Fisher score averaged over all pairs of classes; None without two classes of two frames each."""
    groups = [features[labels == label] for label in np.unique(labels) if np.sum(labels == label) > 1]
    return np.mean([fisher_score(*pair) for pair in combinations(groups, 2)], axis=0) if len(groups) > 1 else None


def discriminant_power(features: Array, labels: IntArray) -> Array:
    """Canonical variate analysis of (n_frames, n_features), unscaled.

    With W and B the within- and between-class scatter, v_u and λ_u the canonical vectors and values of pinv(W)·B, and
    r_iu = (W v_u)_i / sqrt(W_ii · v_uᵀ W v_u), feature i has the power Σ_u r_iu² λ_u / Σλ.
    """
    classes, which, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.stack([features[labels == label].mean(axis=0) for label in classes])
    centred = features - means[which]
    # B = DᵀD has rank K − 1, so the canonical vectors follow from a K × K problem.
    spread = np.sqrt(counts)[:, None] * (means - features.mean(axis=0))
    solved = _solve_scatter(centred, spread.T)
    values, mixes = np.linalg.eigh(spread @ solved)
    if values[-1] <= 0:
        return np.zeros(features.shape[1])
    # vᵀWv = λ for v = pinv(W) Dᵀ a with a unit vector a, which cancels the λ in the weight.
    loadings = centred.T @ (centred @ solved) @ mixes[:, 1:]
    variances = np.sum(centred**2, axis=0)
    return np.sum(loadings**2, axis=1) / np.where(variances > 1e-12, variances, np.inf) / values[1:].sum()


def _solve_scatter(centred: Array, targets: Array) -> Array:
    """pinv(XᵀX) · targets, through the smaller of XᵀX and XXᵀ: a dense cap has more features than a run has frames."""
    if centred.shape[1] <= len(centred):
        return np.linalg.pinv(centred.T @ centred, rcond=1e-12, hermitian=True) @ targets
    inverse = np.linalg.pinv(centred @ centred.T, rcond=1e-12, hermitian=True)
    return centred.T @ (inverse @ (inverse @ (centred @ targets)))
