"""Linear classifiers whose probabilities are calibrated on trials that they did not see.

scikit-learn has the shrinkage and the logistic regression, and the tests hold these to it. Importing it would take a
quarter of `train`'s time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cybci.core.fields import Fields
from cybci.core.types import Array, BoolArray, IntArray, Json

CALIBRATION_FOLDS = 5
_SHARPNESS_GRID = np.geomspace(1e-3, 30, 120)
_OUTLIER_DEVIATIONS = 6.0
_NEWTON_STEPS = 50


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


def ledoit_wolf_shrinkage(centred: Array) -> float:
    """b² / d², up to 1, for (n, n_features) rows x with covariance S (Ledoit and Wolf 2004).

    d² = ‖S − tr S / n_features · I‖² is how far S is from spherical, and b² = Σ ‖x xᵀ − S‖² / n² is its error.
    """
    count, n_features = centred.shape
    covariance = centred.T @ centred / count
    distance = np.sum((covariance - np.trace(covariance) / n_features * np.eye(n_features)) ** 2)
    error = (np.mean(np.sum(centred**2, axis=1) ** 2) - np.sum(covariance**2)) / count
    return float(min(error / distance, 1.0)) if distance > 0 else 0.0


def logistic_regression(features: Array, labels: IntArray) -> tuple[Array, Array]:
    """(Weights, biases) of a softmax with all classes equally likely and a penalty of ½ ‖w‖², by Newton's method.

    Of two classes, only the second gets weights.
    """
    counts = np.bincount(labels)
    truth = np.eye(len(counts))[labels]
    shares = len(labels) / len(counts) / counts[labels]
    rows = np.column_stack((features, np.ones(len(features))))
    penalty = np.append(np.ones(features.shape[1]), 1e-9)
    free = slice(1 if len(counts) == 2 else 0, None)

    def loss(tried: Array) -> float:
        right = np.vecdot(softmax(rows @ tried.T), truth)
        return float(np.sum(penalty * tried**2) / 2 - shares @ np.log(right + 1e-300))

    weights = np.zeros((len(counts), rows.shape[1]))
    for _ in range(_NEWTON_STEPS):
        p = softmax(rows @ weights.T)[:, free]
        gradient = ((p - truth[:, free]).T * shares) @ rows + penalty * weights[free]
        spread = (p[:, :, None] * rows[:, None]).reshape(len(rows), -1)
        hessian = -(spread.T * shares) @ spread
        for number, own in enumerate(p.T):
            block = slice(number * len(penalty), (number + 1) * len(penalty))
            hessian[block, block] += (rows.T * (shares * own)) @ rows + np.diag(penalty)
        step = np.zeros_like(weights)
        step[free] = np.linalg.solve(hessian, gradient.ravel()).reshape(gradient.shape)
        before = loss(weights)
        while loss(weights - step) > before + 1e-9:
            step /= 2
        weights -= step
        if before - loss(weights) < 1e-8:
            break
    return weights[:, :-1], weights[:, -1]


def shrinkage_lda(features: Array, labels: IntArray, n_classes: int, *, step: int = 1) -> Linear:
    """LDA with equal priors, and Ledoit-Wolf shrinkage judged on every `step`th frame: those that do not overlap."""
    centres = class_means(features, labels, n_classes)
    residuals = features - centres[labels]
    means = centres.mean(axis=0)
    spreads = residuals.std(axis=0) + 1e-9
    residuals, centres = residuals / spreads, (centres - means) / spreads
    apart = residuals[::step] if len(residuals) > step else residuals
    shrinkage = max(ledoit_wolf_shrinkage(apart), 1e-3)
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
