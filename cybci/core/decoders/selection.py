"""Ranks channel × frequency features by how well they separate the classes, and proposes a set of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.features import Feature, FeatureRules
from cybci.core.decoders.model import FrameSet, gather_usable_frames
from cybci.core.errors import CybciError, listing
from cybci.core.signal.discriminancy import discriminant_power, fisher_score, mean_fisher_score
from cybci.core.signal.montage import is_near_eyes
from cybci.core.signal.spectra import frequencies_for
from cybci.core.types import Array, IntArray

PROPOSAL_HZ = (8, 32)
"""The lowest and highest frequency, in Hz, at which cybci proposes spectral features for a classifier."""
FEWEST_FEATURES, MOST_FEATURES = 4, 13
PROPOSED_SHARE = 0.5
"""The share of the best feature's merit (class separation) that another feature needs to be proposed for training."""
KEPT_SHARE = 0.2
"""The share of the best feature's merit (class separation) that an earlier decoder's feature needs to be kept."""
FEATURES_PER_PAIR = 3


class _Measures(NamedTuple):
    """How well each spectral feature separates the classes in some runs. Each array is (n_channels, n_frequencies)."""

    power: Array
    fisher: Array
    effects: dict[int, Array]
    """Each class's mean log power minus the mean of all classes, by the class's index."""


@dataclass(frozen=True)
class FeatureMap:
    """How well each channel and frequency separates the classes. Each array is (n_channels, n_frequencies)."""

    channels: tuple[str, ...]
    frequencies: tuple[int, ...]
    power: Array
    """The discriminant power from canonical variate analysis, added over runs and scaled to sum to 100."""
    fisher: Array
    """The Fisher score of each channel and frequency, averaged over runs."""
    agreement: Array
    """Each feature's agreement between runs: 1 if all show the same class difference, and 0 if they cancel out."""
    pairs: Sequence[Array] = ()
    """The Fisher scores of each pair of classes, over all runs. It is empty if there are only two classes."""

    @property
    def merit(self) -> Array:
        """The figure by which features are ranked: their discriminant power times the agreement between runs."""
        return self.power * self.agreement

    def cell(self, feature: Feature) -> tuple[int, int]:
        """Returns the row (channel) and column (frequency) of a feature in this feature map's arrays."""
        return self.channels.index(feature.channel), self.frequencies.index(feature.hz)

    def has(self, feature: Feature) -> bool:
        """Returns whether this feature map includes the feature's channel and frequency."""
        return feature.channel in self.channels and feature.hz in self.frequencies


def shared_frequencies(sets: Sequence[FrameSet]) -> tuple[int, ...]:
    """Returns the frequencies, in Hz, that features can have at the lowest sampling rate among these runs."""
    return frequencies_for(min(frames.recording.header.rate for frames in sets))


def feature_map(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> FeatureMap:
    """Returns one map of the discriminant power and the Fisher score of each channel and frequency, over these runs.

    Each run that has two classes or more is measured by itself, and the results are averaged. If there is no such run,
    the windows of all runs are pooled.
    """
    frequencies = shared_frequencies(sets)
    mixed_runs = [frames for frames in sets if np.sum(np.bincount(frames.labels[frames.usable]) > 1) > 1]
    if mixed_runs:
        by_run = [_measured_with_cache(frames, channels, frequencies) for frames in mixed_runs]
    else:
        by_run = [_measured(sets, channels, frequencies)]
    powers, fishers, effects = zip(*by_run, strict=True)
    power = np.sum(powers, axis=0)
    pairs = []
    if len(set().union(*(frames.labels[frames.usable].tolist() for frames in sets))) > 2:
        spectra, labels, _ = gather_usable_frames(sets, (frames.spectra(channels, frequencies) for frames in sets))
        by_class = [spectra[labels == label] for label in np.unique(labels)]
        pairs = [fisher_score(*pair) for pair in combinations(by_class, 2)]
    return FeatureMap(
        channels=channels,
        frequencies=frequencies,
        power=100 * power / (power.sum() or 1),
        fisher=np.mean(fishers, axis=0),
        agreement=_agreement(effects),
        pairs=pairs,
    )


def _measured(sets: Sequence[FrameSet], channels: tuple[str, ...], frequencies: tuple[int, ...]) -> _Measures:
    """Returns each spectral feature's discriminant power, Fisher score and class effects, over these runs pooled."""
    spectra, labels, _ = gather_usable_frames(sets, (frames.spectra(channels, frequencies) for frames in sets))
    power = discriminant_power(spectra.reshape(len(labels), -1), labels).reshape(spectra.shape[1:])
    return _Measures(power, np.asarray(mean_fisher_score(spectra, labels)), _class_effects(spectra, labels))


def _measured_with_cache(frames: FrameSet, channels: tuple[str, ...], frequencies: tuple[int, ...]) -> _Measures:
    """Returns how well each spectral feature separates the classes in one run.

    The result is cached, because most cross-validation folds use the same part of a run.
    """
    key = ("feature map", channels, frequencies, np.where(frames.usable, frames.labels, -1).tobytes())
    return frames.cached(key, lambda: _measured([frames], channels, frequencies))


def _class_effects(spectra: Array, labels: IntArray) -> dict[int, Array]:
    """Returns each class's mean spectrum minus the mean over the classes, by the class's index."""
    means = {int(label): spectra[labels == label].mean(axis=0) for label in np.unique(labels)}
    centre = np.mean(list(means.values()), axis=0)
    return {label: mean - centre for label, mean in means.items()}


def _agreement(effects: Sequence[dict[int, Array]]) -> Array:
    """Returns each feature's agreement between runs, from 0 to 1, given each run's effect e for each class.

    An effect is a class's mean log power minus the mean of all classes. The agreement is Σ_classes (mean of e over
    runs)² / Σ_classes (mean of e² over runs).
    """
    by_class = [np.array([run[label] for run in effects if label in run]) for label in sorted(set().union(*effects))]
    shared = np.sum([runs.mean(axis=0) ** 2 for runs in by_class], axis=0)
    return shared / (np.sum([np.mean(runs**2, axis=0) for runs in by_class], axis=0) + 1e-30)


def proposed_features(scores: FeatureMap, keep: Sequence[Feature] = ()) -> tuple[Feature, ...]:
    """Returns the channel × frequency features that cybci proposes to train on, best first.

    They are the 4 to 13 features in 8–32 Hz, away from the eyes, that have at least half of the best one's merit
    (discriminant power times agreement between runs). A feature in `keep` needs only a fifth. With more than two
    classes, each pair of classes also gets its three best features, since the most distinct classes would otherwise
    take them all.
    """
    channels = [name for name in scores.channels if not is_near_eyes(name)] or scores.channels
    frequencies = [hz for hz in scores.frequencies if PROPOSAL_HZ[0] <= hz <= PROPOSAL_HZ[1]]
    merits = scores.merit

    def merit(feature: Feature) -> float:
        return float(merits[scores.cell(feature)])

    ranked = sorted((Feature(name, hz) for name in channels for hz in frequencies), key=merit, reverse=True)
    top = merit(ranked[0])
    kept = [feature for feature in keep if scores.has(feature) and merit(feature) >= KEPT_SHARE * top]
    count = max(FEWEST_FEATURES, sum(merit(feature) >= PROPOSED_SHARE * top for feature in ranked))
    for pair_fisher in scores.pairs:
        order = np.argsort([-pair_fisher[scores.cell(feature)] for feature in ranked])
        kept += [ranked[place] for place in order[:FEATURES_PER_PAIR]]
    kept = list(dict.fromkeys(kept))
    new = [feature for feature in ranked[:count] if feature not in kept][: max(0, MOST_FEATURES - len(kept))]
    return tuple(sorted([*kept, *new], key=merit, reverse=True))


def edited_features(proposed: Sequence[Feature], rules: FeatureRules) -> tuple[Feature, ...]:
    """Returns the proposed features with those in `rules.add` added, and those in `rules.drop` removed."""
    return tuple(feature for feature in dict.fromkeys((*proposed, *rules.add)) if feature not in rules.drop)


def chosen_features(sets: Sequence[FrameSet], channels: tuple[str, ...], rules: FeatureRules) -> tuple[Feature, ...]:
    """Returns the features to train on: `rules.fixed` if there are any, or else those that cybci proposes.

    The proposed features are edited by `rules.add` and `rules.drop`, unless that would leave no feature.
    """
    check_features((*rules.fixed, *rules.add), channels, shared_frequencies(sets))
    if rules.fixed:
        return rules.fixed
    proposed = proposed_features(feature_map(sets, channels), rules.keep)
    return edited_features(proposed, rules) or proposed


def check_features(features: Sequence[Feature], channels: Sequence[str], frequencies: Sequence[int]) -> None:
    """Raises a `CybciError` if a feature needs a channel or a frequency that is not among these."""
    for feature in features:
        if feature.channel not in channels:
            raise CybciError(
                f"Feature {feature} needs channel {feature.channel}, but the channels in use are {listing(channels)}.",
                "Drop that feature, or name the channels with --channels.",
            )
        if feature.hz not in frequencies:
            raise CybciError(f"Feature {feature} is above {frequencies[-1]} Hz, the highest at this rate.", "Drop it.")
