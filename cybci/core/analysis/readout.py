"""Shows which channels and frequencies a decoder relies on, as activation patterns (Haufe et al. 2014).

A weight is as large where it cancels noise as where it takes signal, so a map of weights misleads. A pattern says how
the EEG itself differs when the decoder's score is higher, and can be compared with what is known of the brain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders.features import Feature
from cybci.core.decoders.model import FrameSet
from cybci.core.signal.spectra import band_means
from cybci.core.types import Array

MUSCLE_BAND = (36, 44)
"""The band, in Hz, in which muscle activity is measured. It lies above the motor rhythms and clear of the mains."""
PATTERN_BANDS = ((8, 12), (14, 18), (20, 24), (26, 30), MUSCLE_BAND)
"""The bands, in Hz, over which patterns are averaged for display."""
_LEAST_PROBABILITY = 1e-4
_LEAST_FRAMES = 8


@dataclass(frozen=True)
class Readout:
    """The activation pattern of each class of a decoder, over channels and frequencies."""

    channels: tuple[str, ...]
    frequencies: tuple[int, ...]
    patterns: Array
    """The change in log power for one SD more of each class's score, as (n_classes, n_channels, n_frequencies)."""

    @classmethod
    def of(
        cls,
        sets: Sequence[FrameSet],
        posteriors: Sequence[Array],
        channels: tuple[str, ...],
        frequencies: tuple[int, ...],
    ) -> "Readout | None":
        """Returns the activation patterns behind these posteriors, or None if no run has 8 labelled, clean frames.

        `posteriors` has an (n_frames, n_classes) array for each run. Patterns are computed within each run and then
        averaged, so that drift between runs does not enter them.
        """
        by_run = [
            _patterns(frames.spectra(channels, frequencies)[frames.usable], p[frames.usable])
            for frames, p in zip(sets, posteriors, strict=True)
            if np.count_nonzero(frames.usable) >= _LEAST_FRAMES
        ]
        if not by_run:
            return None
        return cls(channels, frequencies, np.mean(by_run, axis=0))

    @property
    def decibels(self) -> Array:
        """The activation patterns in dB, averaged over each of `PATTERN_BANDS`, as (n_classes, n_channels, n_bands)."""
        return 10 / np.log(10) * band_means(self.patterns, self.frequencies, PATTERN_BANDS)

    def strongest(self, count: int, lowest_hz: float, highest_hz: float) -> list[Feature]:
        """Returns the `count` features in this frequency range at which any class's activation pattern is largest."""
        sizes = np.abs(self.patterns).max(axis=0)
        cells = {
            Feature(name, hz): sizes[row, column]
            for row, name in enumerate(self.channels)
            for column, hz in enumerate(self.frequencies)
            if lowest_hz <= hz <= highest_hz
        }
        return sorted(cells, key=cells.__getitem__, reverse=True)[:count]


def _patterns(spectra: Array, posteriors: Array) -> Array:
    """Returns cov(s, x) for each class's standardised log-odds s and each feature's log power x.

    `spectra` is (n_frames, n_channels, n_frequencies), and `posteriors` is (n_frames, n_classes). The result is
    (n_classes, n_channels, n_frequencies).
    """
    scores = np.log(np.maximum(posteriors, _LEAST_PROBABILITY))
    scores -= scores.mean(axis=1, keepdims=True)
    scores = (scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12)
    return np.tensordot(scores.T, spectra - spectra.mean(axis=0), 1) / len(scores)
