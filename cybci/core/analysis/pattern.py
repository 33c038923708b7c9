"""Whether a session still shows the feature map of the calibration. Trials are the unit, since frames overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders.features import Feature, read_features
from cybci.core.decoders.linear import class_means, trial_folds
from cybci.core.decoders.model import FrameSet
from cybci.core.decoders.selection import PROPOSAL_HZ, shared_frequencies
from cybci.core.fields import Fields
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, IntArray, Json

PATTERN_FEATURES = 8
MAP_BANDS = ((8, 12), (14, 18), (20, 24), (26, 32), (8, 26))
"""The last is for a site whose μ and β change together, too little to show in either alone."""
_ONSET_FRAMES = FRAME_RATE // 2
_FOLDS = 10
_SHAPE_SLACK = 0.2
"""A cell may be this much stronger or weaker than the scaled map says, with the shape still the same."""


@dataclass(frozen=True)
class Trials:
    """Each trial's mean log PSD, as (n_trials, n_features)."""

    features: tuple[Feature, ...]
    values: Array
    labels: IntArray

    def of(self, features: Sequence[Feature]) -> Array:
        return self.values[:, [self.features.index(feature) for feature in features]]


def trial_spectra(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> Trials:
    """A trial's first half second is left out where there is more, so that short trials compare with long ones."""
    frequencies = shared_frequencies(sets)
    values = []
    labels = []
    for frames in sets:
        spectra = frames.spectra(channels, frequencies)
        for trial in np.unique(frames.trials[frames.usable]):
            rows = np.flatnonzero(frames.usable & (frames.trials == trial))
            settled = rows[rows >= np.argmax((frames.trials == trial) & (frames.labels >= 0)) + _ONSET_FRAMES]
            values.append(spectra[settled if len(settled) else rows].mean(axis=0).ravel())
            labels.append(frames.labels[rows[0]])
    features = tuple(Feature(name, hz) for name in channels for hz in frequencies)
    return Trials(features, np.reshape(values, (len(labels), len(features))), np.array(labels, dtype=np.int64))


@dataclass(frozen=True)
class Separation:
    """How far apart the classes lie along a pattern, with the standard error of that and its degrees of freedom."""

    size: float
    error: float
    freedom: float


def _separation(scores: Array, labels: IntArray) -> Separation:
    groups = [scores[labels == label] for label in np.unique(labels)]
    variances = [group.var(ddof=1) / len(group) for group in groups]
    freedom = sum(variances) ** 2 / (
        sum(part**2 / (len(group) - 1) for part, group in zip(variances, groups, strict=True)) or 1
    )
    return Separation(
        float(np.mean([group.mean() for group in groups])), float(np.sqrt(sum(variances)) / len(groups)), float(freedom)
    )


@dataclass(frozen=True)
class Pattern:
    """The features that told the classes apart best in calibration."""

    features: tuple[Feature, ...]
    weights: Array
    """(n_classes, n_features); each column sums to 0, so a change that all classes share counts for nothing."""
    separation: Separation
    """Measured on held-out trials: on the trials that chose the features it would be too large."""

    def to_json(self) -> Json:
        return {
            "features": [str(feature) for feature in self.features],
            "weights": self.weights.tolist(),
            **vars(self.separation),
        }

    @classmethod
    def from_json(cls, data: Fields, n_classes: int) -> "Pattern":
        features = read_features(data, "features")
        separation = Separation(data.number("size"), data.number("error", low=0), data.number("freedom", low=0))
        return cls(features, data.array("weights", (n_classes, len(features))), separation)

    def is_seen_in(self, trials: Trials) -> bool:
        """Whether the classes of these trials lie apart along the pattern, by more than one standard error."""
        now = self._separation_in(trials)
        return now.size > now.error

    def _separation_in(self, trials: Trials) -> Separation:
        return _separation(_scores(self.weights, trials.of(self.features), trials.labels), trials.labels)

    def retained(self, trials: Trials) -> tuple[float, float]:
        """(The share of the calibration's separation that these trials show, Welch's one-sided p that it is less)."""
        from scipy.special import stdtr

        then = self.separation
        now = self._separation_in(trials)
        variance = then.error**2 + now.error**2 + 1e-30
        freedom = variance**2 / (then.error**4 / max(then.freedom, 1) + now.error**4 / max(now.freedom, 1) + 1e-70)
        return now.size / then.size, float(stdtr(freedom, (now.size - then.size) / np.sqrt(variance)))


def _scores(weights: Array, values: Array, labels: IntArray) -> Array:
    return np.vecdot(weights[labels], values - class_means(values, labels, len(weights)).mean(axis=0))


def _weights(values: Array, labels: IntArray, n_classes: int, eligible: Array) -> Array:
    """Unit-norm weights over all features, of which only the best few are not 0."""
    means = class_means(values, labels, n_classes)
    variances = np.mean((values - means[labels]) ** 2, axis=0)
    variances += 0.5 * np.median(variances) + 1e-9
    effects = (means - means.mean(axis=0)) / np.sqrt(variances)
    merit = np.sum(effects**2, axis=0) * eligible
    effects *= merit >= np.sort(merit)[-min(PATTERN_FEATURES, len(merit))]
    return effects / (np.linalg.norm(effects) or 1) / np.sqrt(variances)


def calibration_pattern(trials: Trials, n_classes: int) -> Pattern | None:
    """None with fewer than three trials of a class."""
    values, labels = trials.values, trials.labels
    if np.bincount(labels, minlength=n_classes).min() < 3:
        return None
    eligible = np.array([PROPOSAL_HZ[0] <= feature.hz <= PROPOSAL_HZ[1] for feature in trials.features])
    folds = trial_folds(labels, np.arange(len(labels)), _FOLDS)
    scores = np.zeros(len(labels))
    for fold in np.unique(folds):
        test = folds == fold
        scores[test] = _scores(_weights(values[~test], labels[~test], n_classes, eligible), values, labels)[test]
    weights = _weights(values, labels, n_classes, eligible)
    used = np.flatnonzero(weights.any(axis=0))
    return (
        Pattern(tuple(trials.features[index] for index in used), weights[:, used], _separation(scores, labels))
        if len(used)
        else None
    )


@dataclass(frozen=True)
class ContrastMap:
    """Each class's difference from the mean of the classes, in every channel and each of `MAP_BANDS`."""

    effects: Array
    """(n_classes, n_channels · n_bands)."""
    variances: Array
    """Of those estimates."""
    levels: Array
    """Each channel's log power, whatever the class."""
    freedom: float

    @classmethod
    def of(cls, trials: Trials, n_classes: int) -> "ContrastMap":
        channels = dict.fromkeys(feature.channel for feature in trials.features)
        cells = [
            [own.channel == name and low <= own.hz <= high for own in trials.features]
            for name in channels
            for low, high in MAP_BANDS
        ]
        values = trials.values @ (np.array(cells) / np.sum(cells, axis=1, keepdims=True)).T
        means = class_means(values, trials.labels, n_classes)
        counts = np.bincount(trials.labels)
        freedom = len(values) - n_classes
        pooled = np.sum((values - means[trials.labels]) ** 2, axis=0) / freedom + 1e-12
        shares = (np.eye(n_classes) - 1 / n_classes) ** 2 @ (1 / counts)
        return cls(
            means - means.mean(axis=0),
            np.outer(shares, pooled),
            means.reshape(n_classes, len(channels), -1).mean(axis=(0, 2)),
            freedom,
        )

    def to_json(self) -> Json:
        return {
            "effects": self.effects.round(5).tolist(),
            "errors": (np.sqrt(self.variances) + 1e-5).round(5).tolist(),
            "levels": self.levels.round(5).tolist(),
            "freedom": self.freedom,
        }

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, n_channels: int) -> "ContrastMap":
        shape = n_classes, n_channels * len(MAP_BANDS)
        return cls(
            data.array("effects", shape),
            data.array("errors", shape, positive=True) ** 2,
            data.array("levels", (n_channels,)),
            data.number("freedom", low=1),
        )

    def similarity(self, today: "ContrastMap") -> float:
        """The correlation of the two maps, each in its own standard errors."""
        first, second = ((own.effects / np.sqrt(own.variances)) for own in (self, today))
        first, second = (scores - scores.mean(axis=1, keepdims=True) for scores in (first, second))
        return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) or 1))

    def relocation(self, today: "ContrastMap") -> float:
        """How far power has moved among the channels: the standard deviation of their changes in log power."""
        return float(np.std(today.levels - self.levels))

    def largest_change(self, today: "ContrastMap") -> tuple[int, tuple[int, int], float]:
        """(Channel's index, band, Bonferroni p) of the cell that is furthest from this map scaled to fit today's.

        A pilot who improves, or has a dull day, scales the map and keeps its shape.
        """
        from scipy.special import stdtr

        signal = np.maximum(self.effects**2 - self.variances, 0) / today.variances
        scale = max(
            0.0, float(np.sum(signal * today.effects / np.where(signal > 0, self.effects, 1)) / (signal.sum() or 1))
        )
        variances = today.variances + scale**2 * self.variances + (_SHAPE_SLACK * scale * self.effects) ** 2
        changes = np.abs(today.effects - scale * self.effects).ravel() / np.sqrt(variances).ravel()
        cells = changes.size // (2 if len(self.effects) == 2 else 1)  # Two classes mirror each other.
        channel, band = divmod(int(changes.argmax()) % self.effects.shape[1], len(MAP_BANDS))
        return channel, MAP_BANDS[band], min(1.0, 2 * cells * float(stdtr(today.freedom, -changes.max())))


def calibration_summary(trials: Trials, n_classes: int) -> Json:
    pattern = calibration_pattern(trials, n_classes)
    return {"pattern": pattern.to_json(), "map": ContrastMap.of(trials, n_classes).to_json()} if pattern else {}
