"""The maths of the Gaussian classifier: a few Gaussian prototypes for each class."""

import numpy as np

from cybci.core.types import Array, IntArray

PROTOTYPES = 4
EPOCHS = 20
CENTRE_RATE, VARIANCE_RATE = 1e-4, 1e-5
_BATCH = 32
_IN_CACHE = 1024
"""Frames at a time."""
_MAP_EPOCHS = 30
_LEAST_VARIANCE = 1e-6
_UNDERFLOW = float(np.finfo(np.float64).tiny)


class Prototypes:
    """Centres μ and diagonal variances C, each (n_classes, n_prototypes, n_features)."""

    def __init__(self, centres: Array, variances: Array) -> None:
        self.centres = centres
        self.variances = variances
        n_classes, n_prototypes, n_features = centres.shape
        self._centres = centres.reshape(-1, n_features)
        self._weights = -0.5 / variances.reshape(-1, n_features)
        self._log_norms = -0.5 * np.log(variances).sum(axis=2).ravel()
        self.class_of = np.repeat(np.eye(n_classes), n_prototypes, axis=0)
        """(n_classes · n_prototypes, n_classes): 1 where the prototype is the class's."""
        self._all_classes = np.ones((n_classes, n_classes))

    def activations(self, features: Array) -> Array:
        """a = exp(−½ Σ (x − μ)² / C) / Π sqrt(C), as (n_frames, n_classes · n_prototypes)."""
        offsets = features[:, None] - self._centres
        return np.exp(np.vecdot(offsets * offsets, self._weights) + self._log_norms)

    def posteriors(self, features: Array) -> Array:
        """(n_frames, n_classes). Where every activation underflows, as for a gross outlier, they are uniform."""
        sums = self.activations(features).dot(self.class_of) + _UNDERFLOW
        return sums / sums.dot(self._all_classes)


def self_organising_map(points: Array, random: np.random.Generator) -> Array:
    """The four centres of a 2 × 2 batch map over (n, n_features) points, with a neighbourhood that shrinks."""
    cells = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    apart = np.sum((cells[:, None] - cells) ** 2, axis=2)
    centres = points[random.choice(len(points), PROTOTYPES, replace=len(points) < PROTOTYPES)]
    for radius in np.geomspace(1.5, 0.5, _MAP_EPOCHS):
        pull = np.exp(-apart / (2 * radius**2))[:, _nearest(points, centres)]
        centres = pull @ points / pull.sum(axis=1, keepdims=True)
    return centres


def _nearest(points: Array, centres: Array) -> IntArray:
    return np.argmin(np.sum((points[:, None] - centres) ** 2, axis=2), axis=1)


def starting_prototypes(groups: list[Array], random: np.random.Generator) -> Prototypes:
    """A map for each class; the variances are what the maps leave unexplained."""
    centres = np.stack([self_organising_map(points, random) for points in groups])
    spreads = [
        np.mean((points - own[_nearest(points, own)]) ** 2, axis=0) for points, own in zip(groups, centres, strict=True)
    ]
    return Prototypes(centres, np.broadcast_to(np.mean(spreads, axis=0) + _LEAST_VARIANCE, centres.shape))


def descended(model: Prototypes, features: Array, labels: IntArray) -> Prototypes:
    """Goes down ½ Σ (t − P)². Each step is the sum of the published steps for a batch of samples.

    All prototypes share their variances, before and after.
    """
    class_of = model.class_of
    centres = model.centres.reshape(len(class_of), -1).copy()
    variances = model.variances[0, 0]
    targets = np.eye(class_of.shape[1])[labels]
    for start in range(0, len(labels), _BATCH):
        points = features[start : start + _BATCH]
        squares = (points[:, None] - centres) ** 2
        shares = np.exp(-0.5 * (squares @ (1 / variances) + np.log(variances).sum()))
        shares /= shares.sum(axis=1, keepdims=True) + _UNDERFLOW
        posteriors = shares.dot(class_of)
        errors = targets[start : start + _BATCH] - posteriors
        gains = (shares * (errors.dot(class_of.T) - np.vecdot(errors, posteriors)[:, None])).T
        stretches = (gains[:, None] @ squares.swapaxes(0, 1))[:, 0] * (VARIANCE_RATE / variances**1.5)
        centres += (gains.dot(points) - gains.sum(axis=1, keepdims=True) * centres) * (CENTRE_RATE / variances)
        variances = variances * np.exp(np.minimum(np.maximum(stretches, -1), 1)).sum(axis=0) / len(centres)
    return Prototypes(centres.reshape(model.centres.shape), np.broadcast_to(variances, model.centres.shape))


def fit_prototypes(features: Array, labels: IntArray, n_classes: int, seed: int) -> Prototypes:
    """Train on (n_frames, n_features) with the classes in balance, and keep the epoch with the least error."""
    random = np.random.default_rng(seed)
    members = [np.flatnonzero(labels == label) for label in range(n_classes)]
    model = starting_prototypes([features[rows] for rows in members], random)
    epochs = [model]
    for _ in range(EPOCHS):
        drawn = [random.permutation(rows)[: min(map(len, members))] for rows in members]
        order = random.permutation(np.concatenate(drawn))
        model = descended(model, features[order], labels[order])
        epochs.append(model)

    def error(candidate: Prototypes) -> float:
        pieces = np.split(features, range(_IN_CACHE, len(features), _IN_CACHE))
        posteriors = np.concatenate([candidate.posteriors(piece) for piece in pieces])
        squares = np.sum((np.eye(n_classes)[labels] - posteriors) ** 2, axis=1)
        return float(np.mean([squares[rows].mean() for rows in members]))

    return min(epochs, key=error)
