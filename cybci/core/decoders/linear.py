"""Linear classifiers whose probabilities are calibrated on trials that they did not see."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cybci.core.fields import Fields
from cybci.core.types import Array, BoolArray, IntArray, Json

CALIBRATION_FOLDS = 5
_SHARPNESS_GRID = np.geomspace(1e-3, 30, 120)
_OUTLIER_DEVIATIONS = 6.0


@dataclass(frozen=True, eq=False)
class Linear:
    """P = softmax(weights · z + biases), for the standardised features z = (x − means) / spreads."""

    means: Array
    spreads: Array
    weights: Array
    """(n_classes, n_features)."""
    biases: Array

    def scores(self, features: Array) -> Array:
        return (features - self.means) / self.spreads @ self.weights.T + self.biases

    def posteriors(self, features: Array) -> Array:
        """(n_frames, n_classes); uniform for a frame that is nothing like the training data."""
        standard = (features - self.means) / self.spreads
        plausible = np.vecdot(standard, standard) < _OUTLIER_DEVIATIONS**2 * len(self.means)
        return softmax((standard @ self.weights.T + self.biases) * plausible[:, None])

    def sharpened(self, factor: float) -> "Linear":
        return replace(self, weights=self.weights * factor, biases=self.biases * factor)

    def to_json(self) -> Json:
        return {key: value.tolist() for key, value in vars(self).items()}

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, n_features: int) -> "Linear":
        return cls(
            data.array("means", (n_features,)),
            data.array("spreads", (n_features,), positive=True),
            data.array("weights", (n_classes, n_features)),
            data.array("biases", (n_classes,)),
        )


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - np.maximum.reduce(scores, axis=-1, keepdims=True))
    return raised / np.add.reduce(raised, axis=-1, keepdims=True)


def class_means(features: Array, labels: IntArray, n_classes: int) -> Array:
    return np.stack([features[labels == label].mean(axis=0) for label in range(n_classes)])


def shrinkage_lda(features: Array, labels: IntArray, n_classes: int, *, step: int = 1) -> Linear:
    """LDA with equal priors, and Ledoit-Wolf shrinkage judged on every `step`th frame: those that do not overlap."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    centres = class_means(features, labels, n_classes)
    residuals = features - centres[labels]
    means = centres.mean(axis=0)
    spreads = residuals.std(axis=0) + 1e-9
    residuals, centres = residuals / spreads, (centres - means) / spreads
    apart = residuals[::step] if len(residuals) > step else residuals
    shrinkage = max(ledoit_wolf_shrinkage(apart, assume_centered=True), 1e-3)
    within = (1 - shrinkage) * residuals.T @ residuals / len(residuals) + shrinkage * np.eye(len(means))
    weights = np.linalg.solve(within, centres.T).T
    return Linear(means, spreads, weights, -0.5 * np.vecdot(weights, centres))


def trial_folds(labels: IntArray, trials: IntArray, count: int) -> IntArray:
    """A fold for each frame: each class's trials, in order, are cut into `count` runs of neighbours."""
    folds = np.zeros(len(labels), dtype=np.int64)
    for label in np.unique(labels):
        own, place = np.unique(trials[labels == label], return_inverse=True)
        folds[labels == label] = place * count // len(own)
    return folds


def calibrated_sharpness(scores_for: Callable[[BoolArray], Array], labels: IntArray, trials: IntArray) -> float:
    """The factor on the scores that gives held-out trials their best balanced log loss.

    `scores_for(train)` fits on the frames in `train` and scores all others. Overlapping windows make a classifier sure
    of itself; this takes that back, down to no opinion at all where it has learnt nothing.
    """
    folds = trial_folds(labels, trials, CALIBRATION_FOLDS)
    tests = [folds == fold for fold in np.unique(folds) if set(labels[folds != fold]) == set(labels)]
    if not tests:
        return float(_SHARPNESS_GRID[0])
    scores = np.concatenate([scores_for(~test) for test in tests])
    return best_sharpness(scores, np.concatenate([labels[test] for test in tests]))


def best_sharpness(scores: Array, truth: IntArray) -> float:
    """The factor on (n_frames, n_classes) held-out scores that gives their softmax the least balanced log loss."""
    scale = np.std(scores - scores.mean(axis=1, keepdims=True)) or 1.0
    weights = 1 / np.bincount(truth)[truth]

    def loss(factor: float) -> float:
        return float(-weights @ np.log(softmax(scores * factor / scale)[np.arange(len(truth)), truth] + 1e-6))

    return float(min(_SHARPNESS_GRID, key=loss) / scale)


def calibrated(fit: Callable[[Array, IntArray], Linear], features: Array, labels: IntArray, trials: IntArray) -> Linear:
    sharpness = calibrated_sharpness(
        lambda train: fit(features[train], labels[train]).scores(features[~train]), labels, trials
    )
    return fit(features, labels).sharpened(sharpness)
