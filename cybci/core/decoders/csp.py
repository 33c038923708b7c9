"""The model of the `mirage` preset: common spatial patterns (CSP) and shrinkage LDA (Statthaler 2017, Step 4).

The signals in two bands are scaled by their amplitude at rest. Each pair of classes gives CSP filters in each band, and
the log power after each filter is a feature.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np

from cybci.core.decoders.linear import Linear, calibrated_sharpness, class_means, shrinkage_lda
from cybci.core.decoders.model import (
    FilterBankModel,
    FrameSet,
    Posteriors,
    Recipe,
    Stream,
    TrainableModel,
    gather_usable_frames,
)
from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.covariances import shrunk
from cybci.core.signal.faults import Faults
from cybci.core.signal.filters import BandCovariances, band_covariances
from cybci.core.signal.frames import FRAME_RATE, Batch
from cybci.core.types import Array, BoolArray, IntArray, Json

BANDS = ((8.0, 16.0), (16.0, 30.0))
ORDER = 4
"""The order of the Butterworth band-pass filters."""
FILTERS_PER_END = 2
"""The number of CSP filters that are kept for the largest eigenvalues, and again for the smallest."""
SHRINKAGE = 0.002
"""The share by which each class's mean covariance is shrunk towards a multiple of the identity."""


def csp_filters(first: Array, second: Array) -> Array:
    """Returns the common spatial pattern (CSP) filters of two classes, as (..., n_filters, n_channels).

    `first` and `second` are the classes' mean covariances C₁ and C₂, each (..., n_channels, n_channels). The filters w
    solve the generalised eigenproblem C₁ w = λ (C₁ + C₂) w, for the two smallest and the two largest λ (Statthaler
    2017, Step 4).
    """
    first, second = shrunk(first, SHRINKAGE), shrunk(second, SHRINKAGE)
    whitener = np.linalg.inv(np.linalg.cholesky(first + second + 1e-12 * np.eye(first.shape[-1])))
    vectors = np.linalg.eigh(whitener @ first @ whitener.swapaxes(-1, -2))[1]
    ranks = np.arange(first.shape[-1])
    extremes = np.union1d(ranks[:FILTERS_PER_END], ranks[-FILTERS_PER_END:])
    return (vectors.swapaxes(-1, -2) @ whitener)[..., extremes, :]


def log_band_power(covariances: Array, filters: Array) -> Array:
    """Returns the log power log(wᵀ C w) after each spatial filter w, as (n_frames, n_features).

    The covariances C are (n_frames, ..., n_channels, n_channels), and the filters are (..., n_filters, n_channels).
    """
    return np.log(np.abs(np.vecdot(filters @ covariances, filters)) + 1e-30).reshape(len(covariances), -1)


def _resting_spreads(covariances: Array) -> Array:
    """Returns the standard deviation of each band and channel, as (n_bands, n_channels), or 1 for a flat channel.

    Each variance is the median over the EEG windows' `covariances`, so a brief artifact does not affect it.
    """
    spreads = np.sqrt(np.median(np.diagonal(covariances, axis1=-2, axis2=-1), axis=0))
    return np.where(spreads > 1e-3, spreads, 1.0)


def _scaled(covariances: Array, spreads: Array) -> Array:
    """Returns the covariances that the signals would have if they were divided by these standard deviations."""
    return covariances / (spreads[:, :, None] * spreads[:, None, :])


@dataclass(frozen=True, eq=False)
class CspModel(FilterBankModel, TrainableModel):
    """A shrinkage LDA on the log power after common spatial pattern (CSP) filters (Statthaler 2017, Step 4)."""

    kind = "csp"
    wants_baseline = True

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    spreads: Array
    """The standard deviations by which the band-passed signals are divided before CSP, as (n_bands, n_channels)."""
    from_rest: bool
    """Whether the signals' scaling (`spreads`) came from a rest run, so that a later day's rest run can replace it."""
    filters: Array
    """The CSP filters, as (n_bands, n_filters, n_channels)."""
    classifier: Linear

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        channels = recipe.channels
        n_classes = len(recipe.classes)
        step = sets[0].step
        by_run = [frames.covariances(channels, BANDS, ORDER) for frames in sets]
        baselines = [frames.baseline for frames in sets if frames.baseline]
        from_rest = len(baselines) == len(sets)
        if from_rest:
            known = {baseline: cls._spreads_at_rest(baseline, channels, BANDS) for baseline in set(baselines)}
            spreads = [known[baseline] for baseline in baselines]
        else:
            spreads = [_resting_spreads(np.concatenate(by_run))] * len(sets)
        covariances, labels, trials = gather_usable_frames(sets, list(map(_scaled, by_run, spreads)), step)

        def held_out_scores(train: BoolArray) -> Array:
            filters, classifier = _fit_filters_and_lda(covariances[train], labels[train], n_classes, step)
            return classifier.scores(log_band_power(covariances[~train], filters))

        filters, classifier = _fit_filters_and_lda(covariances, labels, n_classes, step)
        sharpness = calibrated_sharpness(held_out_scores, labels, trials)
        return cls(channels, BANDS, spreads[-1], from_rest, filters, classifier.sharpened(sharpness))

    @staticmethod
    def _spreads_at_rest(baseline: Recording, channels: Sequence[str], bands: Sequence[Band]) -> Array:
        return _resting_spreads(band_covariances(baseline, channels, bands, ORDER, FRAME_RATE // 2))

    def rebased(self, baseline: Recording) -> Self | None:
        """Returns the model with its signals scaled by this rest run, or None if it was not trained with rest runs."""
        if not self.from_rest:
            return None
        return replace(self, spreads=self._spreads_at_rest(baseline, self.channels, self.bands))

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        bands = cls.read_bands(data)
        spreads = data.array("spreads", (len(bands), len(channels)), positive=True)
        filters = data.array("filters", (len(bands), None, len(channels)))
        classifier = Linear.from_json(data.child("classifier"), n_classes, len(bands) * filters.shape[1])
        return cls(channels, bands, spreads, data.flag("from_rest"), filters, classifier)

    def to_json(self) -> Json:
        return {
            "bands_hz": [list(band) for band in self.bands],
            "spreads": self.spreads.tolist(),
            "from_rest": self.from_rest,
            "filters": self.filters.tolist(),
            "classifier": self.classifier.to_json(),
        }

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        covariances_of = BandCovariances(rate, self.bands, ORDER)
        rows = [channels.index(name) for name in self.channels]
        filters = self.filters / self.spreads[:, None, :]

        def posteriors(batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
            covariances = covariances_of(batch.samples[rows], batch)
            return Posteriors(self.classifier.posteriors(log_band_power(covariances, filters)))

        return posteriors

    def describe(self) -> str:
        return f"{self.filters.shape[1]} CSP filters in each of {self.bands_text}"


def _fit_filters_and_lda(covariances: Array, labels: IntArray, n_classes: int, step: int) -> tuple[Array, Linear]:
    """Returns the CSP filters of every pair of classes, and the shrinkage LDA that is fitted to their log power."""
    means = class_means(covariances, labels, n_classes)
    filters = np.concatenate([csp_filters(*pair) for pair in combinations(means, 2)], axis=1)
    return filters, shrinkage_lda(log_band_power(covariances, filters), labels, n_classes, step=FRAME_RATE // step)
