"""Linear classifiers, and the calibration of their probabilities on held-out trials.

scikit-learn also has Ledoit-Wolf shrinkage and logistic regression, and the tests compare these versions with it. They
are written out here because importing scikit-learn would take a quarter of `train`'s time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cybci.core.fields import Fields
from cybci.core.types import Array, BoolArray, IntArray, Json

CALIBRATION_FOLDS = 5
_SHARPNESS_GRID = np.geomspace(1e-3, 30, 120)
"""The candidate factors by which temperature scaling multiplies classifier scores that have unit standard deviation."""
_OUTLIER_DEVIATIONS = 6.0
"""The root mean square of an EEG window's standardised features beyond which the window counts as an outlier."""
_NEWTON_STEPS = 50


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear classifier: P = softmax(weights · z + biases), for standardised features z = (x − means) / spreads.

    `means` and `spreads` are (n_features,), and `biases` is (n_classes,).
    """

    means: Array
    spreads: Array
    weights: Array
    """The weight of each standardised feature for each class, as (n_classes, n_features)."""
    biases: Array

    def scores(self, features: Array) -> Array:
        """Returns the (n_frames, n_classes) scores before the softmax, from (n_frames, n_features) features."""
        return (features - self.means) / self.spreads @ self.weights.T + self.biases

    def posteriors(self, features: Array) -> Array:
        """Returns the (n_frames, n_classes) posteriors, from (n_frames, n_features) features.

        A frame (EEG window) whose features are far from all training data gets equal posteriors.
        """
        standard = (features - self.means) / self.spreads
        plausible = np.vecdot(standard, standard) < _OUTLIER_DEVIATIONS**2 * len(self.means)
        return softmax((standard @ self.weights.T + self.biases) * plausible[:, None])

    def sharpened(self, factor: float) -> "Linear":
        """Returns the classifier with its scores multiplied by `factor`. A factor over 1 makes it more confident."""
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
    """Returns exp(s) / Σ exp(s) along the last axis of the scores s."""
    raised = np.exp(scores - np.maximum.reduce(scores, axis=-1, keepdims=True))
    return raised / np.add.reduce(raised, axis=-1, keepdims=True)


def class_means(features: Array, labels: IntArray, n_classes: int) -> Array:
    """Returns the mean features of each class, as (n_classes, ...), from (n_frames, ...) features."""
    return np.stack([features[labels == label].mean(axis=0) for label in range(n_classes)])


def ledoit_wolf_shrinkage(centred: Array) -> float:
    """Returns the Ledoit-Wolf shrinkage intensity, min(b² / d², 1) (Ledoit and Wolf 2004).

    `centred` is (n, n_features), and its rows x have a mean of 0 and the covariance S. Then

        d² = ‖S − (tr S / n_features) · I‖², the distance of S from a multiple of the identity
        b² = Σ ‖x xᵀ − S‖² / n², an estimate of the error in S
    """
    count, n_features = centred.shape
    covariance = centred.T @ centred / count
    distance = np.sum((covariance - np.trace(covariance) / n_features * np.eye(n_features)) ** 2)
    error = (np.mean(np.sum(centred**2, axis=1) ** 2) - np.sum(covariance**2)) / count
    if distance > 0:
        return float(min(error / distance, 1.0))
    return 0.0


class Coefficients(NamedTuple):
    """The fitted weights and biases of a linear classifier. Each has one row or entry for each output score."""

    weights: Array
    biases: Array


def logistic_regression(features: Array, labels: IntArray) -> Coefficients:
    """Fits a multinomial logistic regression with balanced classes and an L2 penalty, by Newton's method.

    For (n_frames, n_features) features x and their labels y, it minimises

        ½ ‖W‖² − Σ_i c_i · log softmax(W x_i + b)[y_i]

    where c_i gives each class the same total weight. It returns W, as (n_classes, n_features), and b, as (n_classes,).
    With two classes, the first keeps weights of 0.
    """
    counts = np.bincount(labels)
    one_hot = np.eye(len(counts))[labels]
    frame_weights = len(labels) / len(counts) / counts[labels]
    design = np.column_stack((features, np.ones(len(features))))
    penalty = np.append(np.ones(features.shape[1]), 1e-9)
    fitted_classes = slice(1 if len(counts) == 2 else 0, None)

    def loss(candidate: Array) -> float:
        p_of_label = np.vecdot(softmax(design @ candidate.T), one_hot)
        return float(np.sum(penalty * candidate**2) / 2 - frame_weights @ np.log(p_of_label + 1e-300))

    weights = np.zeros((len(counts), design.shape[1]))
    for _ in range(_NEWTON_STEPS):
        p = softmax(design @ weights.T)[:, fitted_classes]
        gradient = ((p - one_hot[:, fitted_classes]).T * frame_weights) @ design + penalty * weights[fitted_classes]
        p_times_design = (p[:, :, None] * design[:, None]).reshape(len(design), -1)
        hessian = -(p_times_design.T * frame_weights) @ p_times_design
        for number, p_of_class in enumerate(p.T):
            block = slice(number * len(penalty), (number + 1) * len(penalty))
            hessian[block, block] += (design.T * (frame_weights * p_of_class)) @ design + np.diag(penalty)
        step = np.zeros_like(weights)
        step[fitted_classes] = np.linalg.solve(hessian, gradient.ravel()).reshape(gradient.shape)
        loss_before = loss(weights)
        while loss(weights - step) > loss_before + 1e-9:
            step /= 2
        weights -= step
        if loss_before - loss(weights) < 1e-8:
            break
    return Coefficients(weights=weights[:, :-1], biases=weights[:, -1])


def shrinkage_lda(features: Array, labels: IntArray, n_classes: int, *, step: int = 1) -> Linear:
    """Fits a linear discriminant analysis (LDA) with equal priors and Ledoit-Wolf shrinkage.

    The (n_frames, n_features) features are standardised first. With the within-class covariance S and the shrinkage s,
    class k with the mean m_k gets the weights w_k and the bias b_k:

        w_k = ((1 − s) · S + s · I)⁻¹ m_k
        b_k = −½ w_k · m_k

    The estimate of s assumes independent samples, so it uses only every `step`th frame (EEG window), and those do not
    overlap.
    """
    centres = class_means(features, labels, n_classes)
    residuals = features - centres[labels]
    means = centres.mean(axis=0)
    spreads = residuals.std(axis=0) + 1e-9
    residuals, centres = residuals / spreads, (centres - means) / spreads
    independent = residuals[::step] if len(residuals) > step else residuals
    shrinkage = max(ledoit_wolf_shrinkage(independent), 1e-3)
    within = (1 - shrinkage) * residuals.T @ residuals / len(residuals) + shrinkage * np.eye(len(means))
    weights = np.linalg.solve(within, centres.T).T
    return Linear(means, spreads, weights, -0.5 * np.vecdot(weights, centres))


def trial_folds(labels: IntArray, trials: IntArray, count: int) -> IntArray:
    """Returns each EEG window's cross-validation fold, cutting each class's trials into `count` consecutive groups.

    `labels`, `trials` and the result are (n_frames,).
    """
    folds = np.zeros(len(labels), dtype=np.int64)
    for label in np.unique(labels):
        class_trials, trial_index = np.unique(trials[labels == label], return_inverse=True)
        folds[labels == label] = trial_index * count // len(class_trials)
    return folds


def calibrated_sharpness(scores_for: Callable[[BoolArray], Array], labels: IntArray, trials: IntArray) -> float:
    """Returns the factor on a classifier's scores that minimises the balanced log loss in a cross-validation.

    This is temperature scaling. `scores_for(train)` must fit on the frames (EEG windows) in the mask `train`, and
    return the scores of all the others. Overlapping windows make a classifier overconfident. The factor corrects that,
    and gives nearly equal posteriors if the classifier has learnt nothing.
    """
    folds = trial_folds(labels, trials, CALIBRATION_FOLDS)
    tests = [folds == fold for fold in np.unique(folds) if set(labels[folds != fold]) == set(labels)]
    if not tests:
        return float(_SHARPNESS_GRID[0])
    scores = np.concatenate([scores_for(~test) for test in tests])
    return best_sharpness(scores, np.concatenate([labels[test] for test in tests]))


def best_sharpness(scores: Array, truth: IntArray) -> float:
    """Returns the factor a for which softmax(a · scores) has the least balanced log loss (temperature scaling).

    `scores` are held-out scores, as (n_frames, n_classes), and `truth` is the true class of each row.
    """
    scale = np.std(scores - scores.mean(axis=1, keepdims=True)) or 1.0
    weights = 1 / np.bincount(truth)[truth]

    def loss(factor: float) -> float:
        return float(-weights @ np.log(softmax(scores * factor / scale)[np.arange(len(truth)), truth] + 1e-6))

    return float(min(_SHARPNESS_GRID, key=loss) / scale)


def calibrated(fit: Callable[[Array, IntArray], Linear], features: Array, labels: IntArray, trials: IntArray) -> Linear:
    """Returns the classifier that `fit` gives for all data, with its scores temperature-scaled on held-out trials."""

    def held_out_scores(train: BoolArray) -> Array:
        return fit(features[train], labels[train]).scores(features[~train])

    sharpness = calibrated_sharpness(held_out_scores, labels, trials)
    return fit(features, labels).sharpened(sharpness)
