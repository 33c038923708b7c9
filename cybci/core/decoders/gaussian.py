"""WHI and Brain Tweakers: Laplacian, log PSD at chosen features, and the Gaussian classifier.

See "BCI implementation" in Tortora 2022 and in Perdikis 2018.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cybci.core.decoders.features import Feature, read_features
from cybci.core.decoders.model import FrameSet, Posteriors, Recipe, SelectedFeatures, Stream, TrainableModel, gathered
from cybci.core.decoders.prototypes import Prototypes, fit_prototypes
from cybci.core.decoders.selection import chosen_features, shared_frequencies
from cybci.core.errors import listing
from cybci.core.fields import Fields
from cybci.core.signal.faults import Faults
from cybci.core.signal.frames import Batch
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.spectra import Welch
from cybci.core.types import Array, Json


@dataclass(frozen=True, eq=False)
class GaussianModel(TrainableModel):
    kind = "gaussian"
    takes_features = True

    channels: tuple[str, ...]
    spatial_filter: Array
    """(n_channels, n_channels); row i gives channel i after the filter."""
    features: tuple[Feature, ...]
    """By channel, then frequency."""
    prototypes: Prototypes

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        channels = recipe.channels
        frequencies = shared_frequencies(sets)
        chosen = chosen_features(sets, channels, recipe.features)
        features = tuple(sorted(chosen, key=lambda feature: (channels.index(feature.channel), feature.hz)))
        rows = [channels.index(feature.channel) for feature in features]
        columns = [frequencies.index(feature.hz) for feature in features]
        by_run = [frames.spectra(channels, frequencies)[:, rows, columns] for frames in sets]
        values, labels, _ = gathered(sets, by_run)
        return cls(
            channels, laplacian(channels), features, fit_prototypes(values, labels, len(recipe.classes), recipe.seed)
        )

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        features = read_features(data, "features")
        if not features or any(feature.channel not in channels for feature in features):
            data.fail("features", f"one or more features on the decoder's channels ({listing(channels)})")
        centres = data.array("centres", (n_classes, None, len(features)))
        variances = data.array("variances", centres.shape, positive=True)
        if np.log(variances).sum(axis=2).min() < -1200 or variances.min() < 1e-12:
            data.fail("variances", "large enough to compute with")
        spatial = data.array("spatial_filter", (len(channels), len(channels)))
        if not all(spatial[channels.index(feature.channel)].any() for feature in features):
            data.fail("spatial_filter", "a matrix with weights for each feature's channel")
        return cls(channels, spatial, features, Prototypes(centres, variances))

    def to_json(self) -> Json:
        return {
            "features": [str(feature) for feature in self.features],
            "centres": self.prototypes.centres.tolist(),
            "variances": self.prototypes.variances.tolist(),
            "spatial_filter": self.spatial_filter.tolist(),
        }

    @property
    def _rows(self) -> list[int]:
        return sorted({self.channels.index(feature.channel) for feature in self.features})

    @property
    def inputs(self) -> tuple[str, ...]:
        used = np.abs(self.spatial_filter[self._rows]).sum(axis=0)
        return tuple(name for name, read in zip(self.channels, used, strict=True) if read)

    @property
    def highest_hz(self) -> float:
        return max(feature.hz for feature in self.features)

    @property
    def selected_features(self) -> SelectedFeatures:
        means = self.prototypes.centres.mean(axis=1)
        return SelectedFeatures(self.features, means - means.mean(axis=0), self.prototypes.variances.mean(axis=(0, 1)))

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        rows = self._rows
        frequencies = sorted({feature.hz for feature in self.features})
        spatial = np.zeros((len(rows), len(channels)))
        for name in self.inputs:
            spatial[:, channels.index(name)] = self.spatial_filter[rows, self.channels.index(name)]
        cells = np.array(
            [
                rows.index(self.channels.index(name)) * len(frequencies) + frequencies.index(hz)
                for name, hz in self.features
            ]
        )
        one_row = cells[None]
        welch = Welch(rate, frequencies)

        def posteriors(batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
            if len(batch.ends) == 1:
                return Posteriors(self.prototypes.posteriors(welch.live_log_density(spatial, batch).take(one_row)))
            spectra = welch.log_density(spatial @ batch.samples, batch.ends)
            return Posteriors(self.prototypes.posteriors(spectra.reshape(len(spectra), -1).take(cells, axis=1)))

        return posteriors

    def describe(self) -> str:
        return " ".join(map(str, self.features))
