"""Filter-bank covariances, re-centred as they drift, under a fixed linear classifier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np

from cybci.core.decoders.linear import Linear, calibrated, class_means
from cybci.core.decoders.model import (
    TRAINING_STEP,
    UNLABELLED,
    FilterBankModel,
    FrameSet,
    Recipe,
    Stream,
    band_covariances,
    describe_bands,
    gathered,
    read_bands,
)
from cybci.core.decoders.recentering import (
    SHIFT_FRAMES,
    Limits,
    Recentering,
    Shifts,
    View,
    centred,
    regained,
    view_from,
)
from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.covariances import from_eigen, signal_space, window_covariances
from cybci.core.signal.filters import Band, FilterBank
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import grid_cell
from cybci.core.types import Array, IntArray, Json

BANDS = ((8.0, 12.0), (11.0, 15.0), (14.0, 18.0), (18.0, 22.0), (22.0, 26.0), (26.0, 30.0))
ORDER = 2
RELEVANCE_POWER = 1.5
RIDGE = 0.022
MOST_FEATURES = 300
_PRIOR_BY_STEPS_APART = {0: 1.5, 1: 1.0}
_PRIOR_FAR, _PRIOR_LAPLACIAN = 0.7, 1.5


def features_of(view: View, readout: Array) -> Array:
    """(..., n_features): in each band, the tangent's upper triangle, then the Laplacian's log powers."""
    *leading, size, _ = view.tangent.shape
    power = np.log(np.abs(np.vecdot(readout @ view.whitened, readout)) + 1e-12)
    upper = view.tangent.reshape(*leading, -1).take(_upper_triangle(size), axis=-1)
    return np.concatenate((upper, power), axis=-1).reshape(*leading[:-1], -1)


@cache
def _upper_triangle(size: int) -> IntArray:
    return np.flatnonzero(np.tri(size).T)


def _feature_prior(channels: Sequence[str], n_bands: int) -> Array:
    """Rhythms are local: a site's own power is likelier to matter than its coupling with a distant one."""
    cells = [grid_cell(name) for name in channels]

    def prior(first: int, second: int) -> float:
        one, other = cells[first], cells[second]
        steps = abs(one[0] - other[0]) + abs(one[1] - other[1]) if one and other else int(first != second)
        return _PRIOR_BY_STEPS_APART.get(steps, _PRIOR_FAR)

    return np.tile(
        [*map(prior, *np.array(np.triu_indices(len(channels))).tolist()), *[_PRIOR_LAPLACIAN] * len(channels)], n_bands
    )


def _relevance_lda(features: Array, labels: IntArray, *, n_classes: int, prior: Array) -> Linear:
    """Ridge LDA in which a feature is penalised less the better it separates the classes on its own."""
    centres = class_means(features, labels, n_classes)
    means, spreads = centres.mean(axis=0), features.std(axis=0) + 1e-9
    centres = (centres - means) / spreads
    relevance = centres.std(axis=0) ** RELEVANCE_POWER * prior
    used = np.argsort(-relevance, kind="stable")[:MOST_FEATURES]
    residuals = (((features - means) / spreads)[:, used] - centres[labels][:, used]) * relevance[used]
    within = residuals.T @ residuals / len(residuals)
    within += (RIDGE * np.trace(within) + 1e-12) * np.eye(len(used))
    weights = np.zeros_like(centres)
    weights[:, used] = np.linalg.solve(within, (centres[:, used] * relevance[used]).T).T * relevance[used]
    return Linear(means, spreads, weights, -0.5 * np.vecdot(weights, centres))


@dataclass(frozen=True, eq=False)
class RiemannModel(FilterBankModel):
    kind = "riemann"
    reads_near_eyes = False
    most_channels = 64

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    whitener: Array
    """(n_bands, n, n): the reference that a run starts from."""
    readout: Array
    """(n_bands, n, n): from whitened signals back to the calibration's channels, then through the Laplacian."""
    rest_shift: Array
    """(n_bands, n, n): takes a whitener of rest to the reference, as the two lay in calibration."""
    limits: Limits
    classifier: Linear
    adapts: bool = True

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        by_run = [frames.covariances(recipe.channels, BANDS, ORDER) for frames in sets]
        clean = [~frames.blocked[::TRAINING_STEP] for frames in sets]
        sparse = [
            covariances[keep][:: FRAME_RATE // TRAINING_STEP] for covariances, keep in zip(by_run, clean, strict=True)
        ]
        start = _first_whitener(np.concatenate(sparse))
        readout = laplacian(recipe.channels) @ np.linalg.pinv(start)
        features, distances, shifts, resting = [], [], list[Array](), []
        for frames, covariances, keep, some in zip(sets, by_run, clean, sparse, strict=True):
            whitener = centred(regained(start, some.mean(axis=0)), some)
            view = view_from(whitener, covariances)
            features.append(features_of(view, readout))
            distances.append(np.sum(view.log_values[keep] ** 2, axis=(1, 2)))
            shifts += map(Shifts(TRAINING_STEP).add, view.tangent[keep])
            pauses = view.tangent[keep & (frames.labels[::TRAINING_STEP] == UNLABELLED)]
            resting.append(pauses.sum(axis=0) / max(len(pauses), 1))
        values, vectors = np.linalg.eigh(np.mean(resting, axis=0))
        limits = Limits(float(np.quantile(np.concatenate(distances), 0.9)), tuple(np.median(shifts, axis=0).tolist()))
        lda = partial(_relevance_lda, n_classes=len(recipe.classes), prior=_feature_prior(recipe.channels, len(BANDS)))
        return cls(
            recipe.channels,
            BANDS,
            whitener,
            readout,
            from_eigen(np.exp(values / 2), vectors),
            limits,
            calibrated(lda, *gathered(sets, features, TRAINING_STEP)),
        )

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        bands, size = read_bands(data), len(channels)
        whitener, readout, rest_shift = (
            data.array(key, (len(bands), size, size)) for key in ("whitener", "readout", "rest_shift")
        )
        frame, *shifts = data.array("limits", (1 + len(SHIFT_FRAMES),), positive=True).tolist()
        classifier = Linear.from_json(data.child("classifier"), n_classes, len(bands) * size * (size + 3) // 2)
        return cls(
            channels,
            bands,
            whitener,
            readout,
            rest_shift,
            Limits(frame, tuple(shifts)),
            classifier,
            data.flag("adapts"),
        )

    def to_json(self) -> Json:
        return {
            "bands_hz": [list(band) for band in self.bands],
            "adapts": self.adapts,
            "limits": [self.limits.frame, *self.limits.shifts],
            "whitener": self.whitener.tolist(),
            "readout": self.readout.tolist(),
            "rest_shift": self.rest_shift.tolist(),
            "classifier": self.classifier.to_json(),
        }

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        bank, size = FilterBank(rate, self.bands, ORDER), window_size(rate)
        rows, recentering = (
            np.array([channels.index(name) for name in self.channels]),
            Recentering(self.whitener, self.limits, len(self.classifier.biases)),
        )

        def posteriors(batch: Batch, blocked: Sequence[bool]) -> Array:
            covariances = window_covariances(bank.apply(batch.samples.take(rows, axis=0), batch), batch.ends, size)
            if not self.adapts:
                return self.classifier.posteriors(features_of(view_from(self.whitener, covariances), self.readout))
            return np.array([self._adapt(recentering, *frame) for frame in zip(covariances, blocked, strict=True)])

        return posteriors

    def _adapt(self, recentering: Recentering, covariance: Array, gated: bool) -> Array:
        view = recentering.view(covariance, gated)
        if view is None:
            return np.full_like(self.classifier.biases, 1 / len(self.classifier.biases))
        posteriors = self.classifier.posteriors(features_of(view, self.readout)[None])[0]
        if not gated:
            recentering.learn(view, posteriors)
        return posteriors

    def rebased(self, baseline: Recording) -> Self:
        """Rest is not midway between the classes, so the reference keeps its calibrated distance from it."""
        covariances = band_covariances(baseline, self.channels, self.bands, ORDER, FRAME_RATE // 2)
        return replace(
            self, whitener=self.rest_shift @ centred(regained(self.whitener, covariances.mean(axis=0)), covariances)
        )

    def frozen(self, frozen: bool) -> Self:
        return replace(self, adapts=not frozen)

    def describe(self) -> str:
        return f"{'re-centred' if self.adapts else 'frozen'} covariances in {describe_bands(self.bands)}"


def _first_whitener(covariances: Array) -> Array:
    """R^(−½) of the Riemannian mean, so that whitened channels stay nearest to the real ones."""
    values, vectors = np.linalg.eigh(covariances.mean(axis=0))
    held = np.arange(values.shape[-1]) >= values.shape[-1] - len(signal_space(covariances.mean(axis=(0, 1))))
    whitener = centred(from_eigen(held / np.sqrt(np.abs(values) + 1e-30), vectors), covariances)
    values, vectors = np.linalg.eigh(whitener.swapaxes(-1, -2) @ whitener)
    return from_eigen(np.sqrt(np.abs(values)), vectors)
