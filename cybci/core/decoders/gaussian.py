"""The model of the `whi` and `tweakers` presets: a Gaussian classifier of log spectral power after a Laplacian.

See "BCI implementation" in Tortora 2022 and in Perdikis 2018.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cybci.core.decoders.features import Feature, read_features
from cybci.core.decoders.model import (
    FrameSet,
    Posteriors,
    Recipe,
    SelectedFeatures,
    Stream,
    TrainableModel,
    gather_usable_frames,
)
from cybci.core.decoders.prototypes import Prototypes, fit_prototypes
from cybci.core.decoders.selection import chosen_features, shared_frequencies
from cybci.core.errors import listing
from cybci.core.fields import Fields
from cybci.core.signal.faults import Faults
from cybci.core.signal.frames import Batch
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.spectra import Welch
from cybci.core.types import Array, Json

_LEAST_VARIANCE = 1e-12
_LEAST_LOG_DETERMINANT = -1200
"""The lowest sum of log variances that a Gaussian prototype in a decoder file may have, lest its density overflow."""


@dataclass(frozen=True, eq=False)
class GaussianModel(TrainableModel):
    """A Gaussian classifier of the log power spectral density at chosen channels and frequencies."""

    kind = "gaussian"
    takes_features = True

    channels: tuple[str, ...]
    spatial_filter: Array
    """The (n_channels, n_channels) spatial filter, usually a Laplacian. Row i gives filtered channel i."""
    features: tuple[Feature, ...]
    """The features that the classifier reads, ordered by channel and then by frequency."""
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
        values, labels, _ = gather_usable_frames(sets, by_run)
        prototypes = fit_prototypes(values, labels, len(recipe.classes), recipe.seed)
        return cls(channels, laplacian(channels), features, prototypes)

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        features = read_features(data, "features")
        if not features or any(feature.channel not in channels for feature in features):
            data.fail("features", f"one or more features on the decoder's channels ({listing(channels)})")
        centres = data.array("centres", (n_classes, None, len(features)))
        variances = data.array("variances", centres.shape, positive=True)
        if np.log(variances).sum(axis=2).min() < _LEAST_LOG_DETERMINANT or variances.min() < _LEAST_VARIANCE:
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
    def _feature_rows(self) -> list[int]:
        """The indices of the channels from which the classifier reads at least one spectral feature."""
        return sorted({self.channels.index(feature.channel) for feature in self.features})

    @property
    def inputs(self) -> tuple[str, ...]:
        used = np.abs(self.spatial_filter[self._feature_rows]).sum(axis=0)
        return tuple(name for name, read in zip(self.channels, used, strict=True) if read)

    @property
    def highest_hz(self) -> float:
        return max(feature.hz for feature in self.features)

    @property
    def selected_features(self) -> SelectedFeatures:
        means = self.prototypes.centres.mean(axis=1)
        return SelectedFeatures(self.features, means - means.mean(axis=0), self.prototypes.variances.mean(axis=(0, 1)))

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        rows = self._feature_rows
        frequencies = sorted({feature.hz for feature in self.features})
        spatial = np.zeros((len(rows), len(channels)))
        for name in self.inputs:
            spatial[:, channels.index(name)] = self.spatial_filter[rows, self.channels.index(name)]
        # The index of each feature in a frame's flattened (n_rows, n_frequencies) spectrum.
        cells = np.array(
            [
                rows.index(self.channels.index(name)) * len(frequencies) + frequencies.index(hz)
                for name, hz in self.features
            ]
        )
        cells_as_row = cells[None]
        welch = Welch(rate, frequencies)

        def posteriors(batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
            if len(batch.ends) == 1:
                return Posteriors(self.prototypes.posteriors(welch.live_log_density(spatial, batch).take(cells_as_row)))
            spectra = welch.log_density(spatial @ batch.samples, batch.ends)
            return Posteriors(self.prototypes.posteriors(spectra.reshape(len(spectra), -1).take(cells, axis=1)))

        return posteriors

    def describe(self) -> str:
        return " ".join(map(str, self.features))
