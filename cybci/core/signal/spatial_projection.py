"""Applies spatial filters to a recording, so that its channels are weighted sums of the recorded ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cybci.core.recording import Recording, Samples
from cybci.core.types import Array


@dataclass(frozen=True)
class _ProjectedSamples:
    """Samples that are computed as `matrix @ source` whenever they are read."""

    source: Samples
    matrix: Array
    """The spatial filter's weights, as (n_output_rows, n_source_rows)."""

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        weights = self.matrix if rows is None else self.matrix[list(rows)]
        needed = np.flatnonzero(weights.any(axis=0)).tolist() or [0]
        return weights[:, needed] @ self.source.read(start, stop, needed)


def with_projected_channels(recording: Recording, channels: Sequence[str], matrix: Array) -> Recording:
    """Returns the recording with the samples X of `channels` replaced by `matrix @ X`.

    `matrix` is (n_channels, n_channels). The recording's other channels are unchanged.
    """
    rows = recording.header.rows(channels)
    full_matrix = np.eye(len(recording.header.channels))
    full_matrix[np.ix_(rows, rows)] = matrix
    return replace(recording, samples=_ProjectedSamples(recording.samples, full_matrix))


def as_sources(recording: Recording, channels: Sequence[str], matrix: Array) -> Recording:
    """Returns a recording of the sources `matrix @ X`, where X is the samples of `channels`.

    `matrix` is (n_sources, n_channels). The new channels are named `source 0`, `source 1` and so on, and have no place
    on the scalp.
    """
    full_matrix = np.zeros((len(matrix), len(recording.header.channels)))
    full_matrix[:, recording.header.rows(channels)] = matrix
    header = replace(recording.header, channels=tuple(f"source {row}" for row in range(len(matrix))))
    return Recording(header, _ProjectedSamples(recording.samples, full_matrix), recording.events)
