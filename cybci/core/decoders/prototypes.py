"""The Gaussian classifier, which models each class by a few Gaussian prototypes.

See "BCI implementation" in Tortora 2022 and in Perdikis 2018.
"""

import numpy as np

from cybci.core.types import Array, IntArray

PROTOTYPES = 4
"""The number of Gaussian components (prototypes) with which the classifier models each class."""
EPOCHS = 20
CENTRE_RATE, VARIANCE_RATE = 1e-4, 1e-5
"""The learning rates of gradient descent for the prototypes' centres and for their variances."""
_BATCH_FRAMES = 32
_CHUNK_FRAMES = 1024
"""The number of feature vectors that are classified at a time, so that the arrays fit in the processor's cache."""
_MAP_EPOCHS = 30
_LEAST_VARIANCE = 1e-6
_UNDERFLOW = float(np.finfo(np.float64).tiny)


class Prototypes:
    """A Gaussian classifier, whose prototypes have the centres μ and the diagonal variances C.

    Both arrays are (n_classes, n_prototypes, n_features).
    """

    def __init__(self, centres: Array, variances: Array) -> None:
        self.centres = centres
        self.variances = variances
        n_classes, n_prototypes, n_features = centres.shape
        self._centres = centres.reshape(-1, n_features)
        self._weights = -0.5 / variances.reshape(-1, n_features)
        self._log_norms = -0.5 * np.log(variances).sum(axis=2).ravel()
        self.class_of = np.repeat(np.eye(n_classes), n_prototypes, axis=0)
        """The (n_classes · n_prototypes, n_classes) matrix that is 1 where a prototype belongs to a class."""
        self._all_classes = np.ones((n_classes, n_classes))

    def activations(self, features: Array) -> Array:
        """Returns each prototype's activation, a = exp(−½ Σ (x − μ)² / C) / Π sqrt(C).

        The sum and the product run over the features. The features x are (n_frames, n_features), and the result is
        (n_frames, n_classes · n_prototypes).
        """
        offsets = features[:, None] - self._centres
        return np.exp(np.vecdot(offsets * offsets, self._weights) + self._log_norms)

    def posteriors(self, features: Array) -> Array:
        """Returns each class's share of all the prototypes' activations, as (n_frames, n_classes).

        `features` is (n_frames, n_features). If every activation underflows, as for a gross outlier, the posteriors are
        equal.
        """
        sums = self.activations(features).dot(self.class_of) + _UNDERFLOW
        return sums / sums.dot(self._all_classes)


# The generator's type is quoted in this module, so that running a trained decoder does not import numpy.random.
def self_organising_map(points: Array, random: "np.random.Generator") -> Array:
    """Returns the (4, n_features) centres of a 2 × 2 self-organising map of (n_points, n_features) points.

    The map is trained in batches, with a Gaussian neighbourhood that shrinks from epoch to epoch.
    """
    cells = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    grid_distances_squared = np.sum((cells[:, None] - cells) ** 2, axis=2)
    centres = points[random.choice(len(points), PROTOTYPES, replace=len(points) < PROTOTYPES)]
    for radius in np.geomspace(1.5, 0.5, _MAP_EPOCHS):
        weights = np.exp(-grid_distances_squared / (2 * radius**2))[:, _nearest(points, centres)]
        centres = weights @ points / weights.sum(axis=1, keepdims=True)
    return centres


def _nearest(points: Array, centres: Array) -> IntArray:
    """Returns the index of the centre that is nearest to each point."""
    return np.argmin(np.sum((points[:, None] - centres) ** 2, axis=2), axis=1)


def starting_prototypes(groups: list[Array], random: "np.random.Generator") -> Prototypes:
    """Returns the prototypes from which gradient descent starts, given each class's (n_frames, n_features) features.

    A self-organising map gives each class's centres. A feature's variance is its mean squared distance from the
    nearest centre, averaged over the classes.
    """
    centres = np.stack([self_organising_map(points, random) for points in groups])
    variances = []
    for points, class_centres in zip(groups, centres, strict=True):
        residuals = points - class_centres[_nearest(points, class_centres)]
        variances.append(np.mean(residuals**2, axis=0))
    return Prototypes(centres, np.broadcast_to(np.mean(variances, axis=0) + _LEAST_VARIANCE, centres.shape))


def gradient_descent_epoch(model: Prototypes, features: Array, labels: IntArray) -> Prototypes:
    """Returns the prototypes after one epoch of gradient descent on (n_frames, n_features) features x.

    The loss is ½ Σ (t − P)², for the one-hot target t and the posteriors P. A prototype of class k, with the activation
    a, has the gain g = (a / Σ a) · (t_k − P_k − Σ_j (t_j − P_j) · P_j), and moves by

        μ ← μ + CENTRE_RATE · g · (x − μ) / C
        C ← C · exp(VARIANCE_RATE · g · (x − μ)² / C^1.5)

    These are the authors' steps for one frame, and they are summed over batches of 32 frames. All prototypes share
    their variances, so C is averaged over them after each batch.
    """
    class_of = model.class_of
    centres = model.centres.reshape(len(class_of), -1).copy()
    variances = model.variances[0, 0]
    targets = np.eye(class_of.shape[1])[labels]
    for start in range(0, len(labels), _BATCH_FRAMES):
        points = features[start : start + _BATCH_FRAMES]
        squares = (points[:, None] - centres) ** 2
        shares = np.exp(-0.5 * (squares @ (1 / variances) + np.log(variances).sum()))
        shares /= shares.sum(axis=1, keepdims=True) + _UNDERFLOW
        posteriors = shares.dot(class_of)
        errors = targets[start : start + _BATCH_FRAMES] - posteriors
        gains = (shares * (errors.dot(class_of.T) - np.vecdot(errors, posteriors)[:, None])).T
        log_variance_steps = (gains[:, None] @ squares.swapaxes(0, 1))[:, 0] * (VARIANCE_RATE / variances**1.5)
        centres += (gains.dot(points) - gains.sum(axis=1, keepdims=True) * centres) * (CENTRE_RATE / variances)
        variances = variances * np.exp(np.minimum(np.maximum(log_variance_steps, -1), 1)).sum(axis=0) / len(centres)
    return Prototypes(centres.reshape(model.centres.shape), np.broadcast_to(variances, model.centres.shape))


def fit_prototypes(features: Array, labels: IntArray, n_classes: int, seed: int) -> Prototypes:
    """Fits the Gaussian classifier to (n_frames, n_features) features, drawing equally from all classes.

    Returns the prototypes of the epoch with the least squared error, averaged over the classes.
    """
    random = np.random.default_rng(seed)
    members = [np.flatnonzero(labels == label) for label in range(n_classes)]
    model = starting_prototypes([features[rows] for rows in members], random)
    epochs = [model]
    for _ in range(EPOCHS):
        drawn = [random.permutation(rows)[: min(map(len, members))] for rows in members]
        order = random.permutation(np.concatenate(drawn))
        model = gradient_descent_epoch(model, features[order], labels[order])
        epochs.append(model)

    def error(candidate: Prototypes) -> float:
        pieces = np.split(features, range(_CHUNK_FRAMES, len(features), _CHUNK_FRAMES))
        posteriors = np.concatenate([candidate.posteriors(piece) for piece in pieces])
        squares = np.sum((np.eye(n_classes)[labels] - posteriors) ** 2, axis=1)
        return float(np.mean([squares[rows].mean() for rows in members]))

    return min(epochs, key=error)
