"""Tests whether the tasks still differ at the same channels and frequencies in a session as in the calibration.

The tests use one mean for each trial, since the windows within a trial overlap and are not independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.features import Feature, read_features
from cybci.core.decoders.linear import class_means, trial_folds
from cybci.core.decoders.model import FrameSet
from cybci.core.decoders.selection import PROPOSAL_HZ, shared_frequencies
from cybci.core.fields import Fields
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, IntArray, Json

PATTERN_FEATURES = 8
"""The number of features in a calibration's pattern, which is the set that tells its classes apart best."""
MAP_BANDS = ((8, 12), (14, 18), (20, 24), (26, 32), (8, 26))
"""The bands, in Hz, in which each channel's difference in log power between the classes is mapped.

The last, broad band is for a channel whose μ and β power change together, but too little to show in either band alone.
"""
_ONSET_FRAMES = FRAME_RATE // 2
"""The number of decoder frames (half a second) at the start of a trial that are left out of its mean spectrum."""
_FOLDS = 10
_LEAST_TRIALS = 3
_SHAPE_SLACK = 0.2
"""The share by which one channel and band may depart from the calibration's map of class differences.

The map is first scaled to fit the session's. Up to this share, a departure is not taken as a change of its shape.
"""


@dataclass(frozen=True)
class TrialSpectra:
    """The mean log power spectral density of each trial, at every channel and frequency."""

    features: tuple[Feature, ...]
    values: Array
    """The log power, as (n_trials, n_features)."""
    labels: IntArray

    def of(self, features: Sequence[Feature]) -> Array:
        """Returns each trial's log power at just these features, as (n_trials, len(features))."""
        return self.values[:, [self.features.index(feature) for feature in features]]


def trial_spectra(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> TrialSpectra:
    """Returns the mean log spectrum of each trial that has artifact-free frames.

    A trial's first half second is left out if it has later frames, so that short trials compare with long ones.
    """
    frequencies = shared_frequencies(sets)
    values = []
    labels = []
    for frames in sets:
        spectra = frames.spectra(channels, frequencies)
        for trial in np.unique(frames.trials[frames.usable]):
            rows = np.flatnonzero(frames.usable & (frames.trials == trial))
            first_labelled = np.argmax((frames.trials == trial) & (frames.labels >= 0))
            settled = rows[rows >= first_labelled + _ONSET_FRAMES]
            if not len(settled):
                settled = rows
            values.append(spectra[settled].mean(axis=0).ravel())
            labels.append(frames.labels[rows[0]])
    features = tuple(Feature(name, hz) for name in channels for hz in frequencies)
    return TrialSpectra(features, np.reshape(values, (len(labels), len(features))), np.array(labels, dtype=np.int64))


@dataclass(frozen=True)
class Separation:
    """How far apart the classes lie when trials are projected onto a pattern (a weighted set of spectral features)."""

    size: float
    """The mean over classes of each class's mean trial score, which is about 0 if the classes are alike.

    A trial's score is its centred log power, weighted by its own class's weights in the `Pattern`.
    """
    error: float
    """The standard error of `size`."""
    freedom: float
    """The Welch-Satterthwaite degrees of freedom of that standard error."""


def _separation(scores: Array, labels: IntArray) -> Separation:
    """Returns how far apart the classes lie, from each trial's weighted sum of log powers. Arrays are (n_trials,)."""
    groups = [scores[labels == label] for label in np.unique(labels)]
    variances = [group.var(ddof=1) / len(group) for group in groups]
    denominator = sum(part**2 / (len(group) - 1) for part, group in zip(variances, groups, strict=True))
    return Separation(
        size=float(np.mean([group.mean() for group in groups])),
        error=float(np.sqrt(sum(variances)) / len(groups)),
        freedom=float(sum(variances) ** 2 / (denominator or 1)),
    )


class Retention(NamedTuple):
    """How much of the calibration's separation of the classes some later trials show."""

    share: float
    """The separation of the classes in the later trials, divided by that in the calibration."""
    p: float
    """The p-value of a one-sided Welch's t-test that the classes lie closer together than in the calibration."""


@dataclass(frozen=True)
class Pattern:
    """The features that told the classes apart best in a calibration, with each class's weight on them."""

    features: tuple[Feature, ...]
    weights: Array
    """Each class's weight on each feature, as (n_classes, n_features).

    Each column sums to 0, so a change in power that all classes share cancels out.
    """
    separation: Separation
    """How far apart the calibration's classes lay on these features, by cross-validation.

    On the trials that chose the features, the separation would be too large.
    """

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

    def is_seen_in(self, trials: TrialSpectra) -> bool:
        """Returns whether these trials' classes differ in this pattern's direction, by more than one standard error."""
        separation = self._separation_in(trials)
        return separation.size > separation.error

    def _separation_in(self, trials: TrialSpectra) -> Separation:
        return _separation(_pattern_scores(self.weights, trials.of(self.features), trials.labels), trials.labels)

    def retained(self, trials: TrialSpectra) -> Retention:
        """Returns the share of the calibration's class separation that these trials show, with a test for a fall."""
        from scipy.special import stdtr

        before = self.separation
        after = self._separation_in(trials)
        variance = before.error**2 + after.error**2 + 1e-30
        freedom = variance**2 / (
            before.error**4 / max(before.freedom, 1) + after.error**4 / max(after.freedom, 1) + 1e-70
        )
        share = after.size / before.size
        t = (after.size - before.size) / np.sqrt(variance)
        return Retention(share, p=float(stdtr(freedom, t)))


def _pattern_scores(weights: Array, values: Array, labels: IntArray) -> Array:
    """Returns each trial's score w · (x − m), for its class's weights w, its log power x and the class means' mean m.

    `weights` is (n_classes, n_features), `values` is (n_trials, n_features), and the result is (n_trials,).
    """
    return np.vecdot(weights[labels], values - class_means(values, labels, len(weights)).mean(axis=0))


def _pattern_weights(values: Array, labels: IntArray, n_classes: int, eligible: Array) -> Array:
    """Returns (n_classes, n_features) weights that are 0 for all but the best few `eligible` features.

    A class's effect on a feature is its mean less that of all classes, divided by the regularised standard deviation
    within classes. The effects are scaled to a norm of 1, and divided by that standard deviation again.
    """
    means = class_means(values, labels, n_classes)
    variances = np.mean((values - means[labels]) ** 2, axis=0)
    variances += 0.5 * np.median(variances) + 1e-9
    effects = (means - means.mean(axis=0)) / np.sqrt(variances)
    merit = np.sum(effects**2, axis=0) * eligible
    effects *= merit >= np.sort(merit)[-min(PATTERN_FEATURES, len(merit))]
    return effects / (np.linalg.norm(effects) or 1) / np.sqrt(variances)


def calibration_pattern(trials: TrialSpectra, n_classes: int) -> Pattern | None:
    """Returns the weighted features that best tell these trials' classes apart.

    It returns None if a class has under three trials, or if no feature differs between the classes at all.
    """
    values, labels = trials.values, trials.labels
    if np.bincount(labels, minlength=n_classes).min() < _LEAST_TRIALS:
        return None
    eligible = np.array([PROPOSAL_HZ[0] <= feature.hz <= PROPOSAL_HZ[1] for feature in trials.features])
    folds = trial_folds(labels, np.arange(len(labels)), _FOLDS)
    scores = np.zeros(len(labels))
    for fold in np.unique(folds):
        test = folds == fold
        scores[test] = _pattern_scores(
            _pattern_weights(values[~test], labels[~test], n_classes, eligible), values, labels
        )[test]
    weights = _pattern_weights(values, labels, n_classes, eligible)
    used = np.flatnonzero(weights.any(axis=0))
    if not len(used):
        return None
    return Pattern(tuple(trials.features[index] for index in used), weights[:, used], _separation(scores, labels))


class MapChange(NamedTuple):
    """The channel and band in which two maps of the classes' differences in log power disagree most."""

    channel_index: int
    band: tuple[int, int]
    p: float
    """The two-sided p-value of the difference between the maps, Bonferroni-corrected for all channels and bands."""


@dataclass(frozen=True)
class ContrastMap:
    """Each class's difference in log power from the mean of the classes, in every channel and each of `MAP_BANDS`."""

    effects: Array
    """The differences in log power, as (n_classes, n_channels · n_bands)."""
    variances: Array
    """The squared standard error of each of the `effects`, in the same shape."""
    levels: Array
    """Each channel's mean log power over all classes and bands, as (n_channels,)."""
    freedom: float
    """The degrees of freedom of the variances: the number of trials less the number of classes."""

    @classmethod
    def of(cls, trials: TrialSpectra, n_classes: int) -> "ContrastMap":
        """Returns the map of these trials' class differences, with standard errors from the pooled variance."""
        channels = dict.fromkeys(feature.channel for feature in trials.features)
        cells = [
            [feature.channel == name and low <= feature.hz <= high for feature in trials.features]
            for name in channels
            for low, high in MAP_BANDS
        ]
        values = trials.values @ (np.array(cells) / np.sum(cells, axis=1, keepdims=True)).T
        means = class_means(values, trials.labels, n_classes)
        counts = np.bincount(trials.labels)
        freedom = len(values) - n_classes
        pooled_variances = np.sum((values - means[trials.labels]) ** 2, axis=0) / freedom + 1e-12
        variance_factors = (np.eye(n_classes) - 1 / n_classes) ** 2 @ (1 / counts)
        return cls(
            effects=means - means.mean(axis=0),
            variances=np.outer(variance_factors, pooled_variances),
            levels=means.reshape(n_classes, len(channels), -1).mean(axis=(0, 2)),
            freedom=freedom,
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
        """Returns the correlation between this map of class differences and `today`, over classes, channels and bands.

        Each difference is first divided by its standard error.
        """
        first, second = ((contrast.effects / np.sqrt(contrast.variances)) for contrast in (self, today))
        first, second = (t_values - t_values.mean(axis=1, keepdims=True) for t_values in (first, second))
        return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) or 1))

    def relocation(self, today: "ContrastMap") -> float:
        """Returns how far power has moved among the channels between this map's trials and those of `today`.

        The measure is the standard deviation, over the channels, of their changes in mean log power.
        """
        return float(np.std(today.levels - self.levels))

    def largest_change(self, today: "ContrastMap") -> MapChange:
        """Returns the channel and band where `today` departs most from this map, once this is scaled to fit `today`.

        The scaling is there because a pilot who improves, or has a dull day, changes the map's size and not its shape.
        """
        from scipy.special import stdtr

        # The scale is a weighted mean of the cells' ratios, in which a cell that is only noise has no weight.
        weights = np.maximum(self.effects**2 - self.variances, 0) / today.variances
        weighted_ratios = weights * today.effects / np.where(weights > 0, self.effects, 1)
        scale = max(0.0, float(np.sum(weighted_ratios) / (weights.sum() or 1)))
        variances = today.variances + scale**2 * self.variances + (_SHAPE_SLACK * scale * self.effects) ** 2
        changes = np.abs(today.effects - scale * self.effects).ravel() / np.sqrt(variances).ravel()
        n_tests = changes.size
        if len(self.effects) == 2:  # The maps of two classes mirror each other.
            n_tests //= 2
        channel, band = divmod(int(changes.argmax()) % self.effects.shape[1], len(MAP_BANDS))
        p = min(1.0, 2 * n_tests * float(stdtr(today.freedom, -changes.max())))
        return MapChange(channel, MAP_BANDS[band], p)


def calibration_summary(trials: TrialSpectra, n_classes: int) -> Json:
    """Returns what a decoder stores of how its calibration's classes differed, to compare later sessions with.

    That is the best features with their weights, and the map of class differences over all channels and bands. The
    result is {} if the trials are too few, or no feature differs.
    """
    pattern = calibration_pattern(trials, n_classes)
    if pattern is None:
        return {}
    return {"pattern": pattern.to_json(), "map": ContrastMap.of(trials, n_classes).to_json()}
