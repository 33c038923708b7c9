"""A recording whose channels are weighted sums of another's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cybci.core.recording import Recording, Samples
from cybci.core.types import Array


@dataclass(frozen=True)
class _MixedSamples:
    source: Samples
    matrix: Array
    """(n_rows, the source's n_rows)."""

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        weights = self.matrix if rows is None else self.matrix[list(rows)]
        needed = np.flatnonzero(weights.any(axis=0)).tolist() or [0]
        return weights[:, needed] @ self.source.read(start, stop, needed)


def with_projected_channels(recording: Recording, channels: Sequence[str], matrix: Array) -> Recording:
    """These channels become `matrix @` themselves, as they are read. All others stay."""
    rows = recording.header.rows(channels)
    whole = np.eye(len(recording.header.channels))
    whole[np.ix_(rows, rows)] = matrix
    return replace(recording, samples=_MixedSamples(recording.samples, whole))


def as_sources(recording: Recording, channels: Sequence[str], matrix: Array) -> Recording:
    """Has one channel for each row of `matrix @` these channels. They have no place on the scalp."""
    whole = np.zeros((len(matrix), len(recording.header.channels)))
    whole[:, recording.header.rows(channels)] = matrix
    header = replace(recording.header, channels=tuple(f"source {row}" for row in range(len(matrix))))
    return Recording(header, _MixedSamples(recording.samples, whole), recording.events)
