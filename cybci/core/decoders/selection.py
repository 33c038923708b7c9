"""Ranks channel × frequency features and proposes a set."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cybci.core.decoders.features import Feature, FeatureRules
from cybci.core.decoders.model import FrameSet, gathered
from cybci.core.errors import CybciError, listing
from cybci.core.signal.discriminancy import discriminant_power, fisher_score, mean_fisher_score
from cybci.core.signal.montage import is_near_eyes
from cybci.core.signal.spectra import frequencies_for
from cybci.core.types import Array, IntArray

PROPOSAL_HZ = (8, 32)
FEWEST, MOST = 4, 13
PROPOSED_SHARE = 0.5
KEPT_SHARE = 0.2
PER_PAIR = 3
_Measures = tuple[Array, Array, dict[int, Array]]
"""Discriminant power, Fisher scores, and each class's effect."""


@dataclass(frozen=True)
class FeatureMap:
    """Matrices are (n_channels, n_frequencies)."""

    channels: tuple[str, ...]
    frequencies: tuple[int, ...]
    power: Array
    """Discriminant power by CVA: added over runs, and scaled to sum to 100."""
    fisher: Array
    """Averaged over runs."""
    agreement: Array
    """1 where every run shows the same difference between the classes, and 0 where the runs cancel out."""
    pairs: Sequence[Array] = ()
    """With more than two classes, the Fisher score of each pair, over all runs."""

    @property
    def merit(self) -> Array:
        return self.power * self.agreement

    def cell(self, feature: Feature) -> tuple[int, int]:
        return self.channels.index(feature.channel), self.frequencies.index(feature.hz)

    def has(self, feature: Feature) -> bool:
        return feature.channel in self.channels and feature.hz in self.frequencies


def shared_frequencies(sets: Sequence[FrameSet]) -> tuple[int, ...]:
    return frequencies_for(min(frames.recording.header.rate for frames in sets))


def feature_map(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> FeatureMap:
    """Runs are measured one by one. Where no run has two classes, they can only be measured together."""
    frequencies = shared_frequencies(sets)
    mixed = [frames for frames in sets if np.sum(np.bincount(frames.labels[frames.usable]) > 1) > 1]
    if mixed:
        by_run = [_measured_once(frames, channels, frequencies) for frames in mixed]
    else:
        by_run = [_measured(sets, channels, frequencies)]
    powers, fishers, effects = zip(*by_run, strict=True)
    power = np.sum(powers, axis=0)
    pairs = []
    if len(set().union(*(frames.labels[frames.usable].tolist() for frames in sets))) > 2:
        spectra, labels, _ = gathered(sets, (frames.spectra(channels, frequencies) for frames in sets))
        pairs = [fisher_score(*pair) for pair in combinations([spectra[labels == own] for own in np.unique(labels)], 2)]
    return FeatureMap(
        channels, frequencies, 100 * power / (power.sum() or 1), np.mean(fishers, axis=0), _agreement(effects), pairs
    )


def _measured(sets: Sequence[FrameSet], channels: tuple[str, ...], frequencies: tuple[int, ...]) -> _Measures:
    spectra, labels, _ = gathered(sets, (frames.spectra(channels, frequencies) for frames in sets))
    power = discriminant_power(spectra.reshape(len(labels), -1), labels).reshape(spectra.shape[1:])
    return power, np.asarray(mean_fisher_score(spectra, labels)), _class_effects(spectra, labels)


def _measured_once(frames: FrameSet, channels: tuple[str, ...], frequencies: tuple[int, ...]) -> _Measures:
    """Most folds hold the same labels of a run."""
    key = ("feature map", channels, frequencies, np.where(frames.usable, frames.labels, -1).tobytes())
    return frames.cached(key, lambda: _measured([frames], channels, frequencies))


def _class_effects(spectra: Array, labels: IntArray) -> dict[int, Array]:
    means = {int(label): spectra[labels == label].mean(axis=0) for label in np.unique(labels)}
    centre = np.mean(list(means.values()), axis=0)
    return {label: mean - centre for label, mean in means.items()}


def _agreement(effects: Sequence[dict[int, Array]]) -> Array:
    """The square of the runs' mean effect, over the mean of their squared effects."""
    by_class = [np.array([run[label] for run in effects if label in run]) for label in sorted(set().union(*effects))]
    shared = np.sum([runs.mean(axis=0) ** 2 for runs in by_class], axis=0)
    return shared / (np.sum([np.mean(runs**2, axis=0) for runs in by_class], axis=0) + 1e-30)


def proposal(found: FeatureMap, keep: Sequence[Feature] = ()) -> tuple[Feature, ...]:
    """Best first: 4 to 13 features in 8–32 Hz with at least half of the top merit, and each of `keep` with a fifth.

    The strongest classes would take all of those, so with more than two, each pair also gets its own best few.
    """
    channels = [name for name in found.channels if not is_near_eyes(name)] or found.channels
    frequencies = [hz for hz in found.frequencies if PROPOSAL_HZ[0] <= hz <= PROPOSAL_HZ[1]]
    merits = found.merit

    def merit(feature: Feature) -> float:
        return float(merits[found.cell(feature)])

    ranked = sorted((Feature(name, hz) for name in channels for hz in frequencies), key=merit, reverse=True)
    top = merit(ranked[0])
    kept = [feature for feature in keep if found.has(feature) and merit(feature) >= KEPT_SHARE * top]
    count = max(FEWEST, sum(merit(feature) >= PROPOSED_SHARE * top for feature in ranked))
    for scores in found.pairs:
        kept += [ranked[place] for place in np.argsort([-scores[found.cell(feature)] for feature in ranked])[:PER_PAIR]]
    kept = list(dict.fromkeys(kept))
    new = [feature for feature in ranked[:count] if feature not in kept][: max(0, MOST - len(kept))]
    return tuple(sorted([*kept, *new], key=merit, reverse=True))


def edited(proposed: Sequence[Feature], rules: FeatureRules) -> tuple[Feature, ...]:
    return tuple(feature for feature in dict.fromkeys((*proposed, *rules.add)) if feature not in rules.drop)


def chosen_features(sets: Sequence[FrameSet], channels: tuple[str, ...], rules: FeatureRules) -> tuple[Feature, ...]:
    check_features((*rules.fixed, *rules.add), channels, shared_frequencies(sets))
    if rules.fixed:
        return rules.fixed
    proposed = proposal(feature_map(sets, channels), rules.keep)
    return edited(proposed, rules) or proposed


def check_features(features: Sequence[Feature], channels: Sequence[str], frequencies: Sequence[int]) -> None:
    for feature in features:
        if feature.channel not in channels:
            raise CybciError(
                f"Feature {feature} needs channel {feature.channel}, but the channels in use are {listing(channels)}.",
                "Drop that feature, or name the channels with --channels.",
            )
        if feature.hz not in frequencies:
            raise CybciError(f"Feature {feature} is above {frequencies[-1]} Hz, the highest at this rate.", "Drop it.")
