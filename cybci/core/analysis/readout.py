"""What a decoder reads, as patterns (Haufe et al. 2014).

A weight is as large where it cancels noise as where it takes signal, so a map of weights misleads. A pattern says how
the EEG itself differs when the decoder's score is higher, and can be held against what is known of the brain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders.features import Feature
from cybci.core.decoders.model import FrameSet
from cybci.core.signal.spectra import band_means
from cybci.core.types import Array

MUSCLE_BAND = (36, 44)
"""Above the motor rhythms, and clear of the mains."""
PATTERN_BANDS = ((8, 12), (14, 18), (20, 24), (26, 30), MUSCLE_BAND)
_LEAST_PROBABILITY = 1e-4
_LEAST_FRAMES = 8


@dataclass(frozen=True)
class Readout:
    channels: tuple[str, ...]
    frequencies: tuple[int, ...]
    patterns: Array
    """(n_classes, n_channels, n_frequencies): the change in log power for one SD more of each class's score."""

    @classmethod
    def of(
        cls,
        sets: Sequence[FrameSet],
        posteriors: Sequence[Array],
        channels: tuple[str, ...],
        frequencies: tuple[int, ...],
    ) -> "Readout | None":
        """The mean over runs, so that no drift between them enters. None without labelled frames."""
        by_run = [
            _patterns(frames.spectra(channels, frequencies)[frames.usable], p[frames.usable])
            for frames, p in zip(sets, posteriors, strict=True)
            if np.count_nonzero(frames.usable) >= _LEAST_FRAMES
        ]
        return cls(channels, frequencies, np.mean(by_run, axis=0)) if by_run else None

    @property
    def decibels(self) -> Array:
        """The patterns as (n_classes, n_channels, n_bands), in `PATTERN_BANDS`."""
        return 10 / np.log(10) * band_means(self.patterns, self.frequencies, PATTERN_BANDS)

    def strongest(self, count: int, lowest_hz: float, highest_hz: float) -> list[Feature]:
        sizes = np.abs(self.patterns).max(axis=0)
        cells = {
            Feature(name, hz): sizes[row, column]
            for row, name in enumerate(self.channels)
            for column, hz in enumerate(self.frequencies)
            if lowest_hz <= hz <= highest_hz
        }
        return sorted(cells, key=cells.__getitem__, reverse=True)[:count]


def _patterns(spectra: Array, posteriors: Array) -> Array:
    scores = np.log(np.maximum(posteriors, _LEAST_PROBABILITY))
    scores -= scores.mean(axis=1, keepdims=True)
    scores = (scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12)
    return np.tensordot(scores.T, spectra - spectra.mean(axis=0), 1) / len(scores)
