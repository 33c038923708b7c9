"""Tells a miswired cap from how its channels hang together, which needs no task and no labels.

Partial correlations in 8–30 Hz say which electrodes are neighbours, whatever their gains. If exchanging two leads, or
left and right, makes today's far more like the calibration's, those leads are swapped.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cybci.core.errors import listing
from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import both_ways
from cybci.core.signal.covariances import matrix_function, shrunk
from cybci.core.signal.frames import window_size
from cybci.core.signal.geometry import geodesic_distance
from cybci.core.signal.montage import grid_cell
from cybci.core.signal.quality import is_flat
from cybci.core.types import Array, Json

LISTEN_S = 30.0
LEAST_S = 10
LEAST_CHANNELS, MOST_CHANNELS = 4, 64
_BAND = (8.0, 30.0)
_FLOOR = 1e-3
"""An average reference leaves a covariance with no logarithm."""
_SHRINKAGE = 0.05
"""Of the correlations, before they are inverted. It steadies them from day to day."""
DEAD = ("flat", "clipped", "weak")
"""Such electrodes are left out. Hum and noise hardly reach the band."""
_PIECE_S, _MOST_PIECES = 5, 48
_MENDED = 0.7
"""An exchange is the fault if it leaves less than this of the difference."""
UNLIKE = 1.0
"""The `distance` above which a signal is unlike the calibration's."""

Pairs = tuple[tuple[str, str], ...]


class CapVerdict(NamedTuple):
    swapped: Pairs
    is_mirrored: bool
    distance: float
    """The geodesic one between the two correlation matrices, over the root of the number of channels."""

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(name for pair in self.swapped for name in pair)

    @property
    def fault(self) -> str:
        """Empty for a sound cap."""
        pairs = listing(f"{one} and {other}" for one, other in self.swapped)
        if self.is_mirrored:
            return f"The cap is mirrored: its left and right leads are swapped ({pairs})."
        return f"The leads of {pairs} are swapped." if pairs else ""


@dataclass(frozen=True)
class Wiring:
    channels: tuple[str, ...]
    covariance: Array
    """The log-Euclidean mean over seconds, (n_channels, n_channels)."""

    @classmethod
    def of(cls, recordings: Sequence[Recording], channels: Sequence[str]) -> "Wiring | None":
        """From some minutes spread over these runs. None if they have too few channels or seconds."""
        if not LEAST_CHANNELS <= len(channels) <= MOST_CHANNELS:
            return None
        pieces = math.ceil(_MOST_PIECES / max(1, len(recordings)))
        seconds = [own for recording in recordings for own in _covariances(recording, channels, pieces)]
        if len(seconds) < LEAST_S:
            return None
        logs = matrix_function(shrunk(np.array(seconds), _FLOOR), np.log)
        return cls(tuple(channels), matrix_function(logs.mean(axis=0), np.exp))

    def correlations(self, channels: Sequence[str]) -> Array:
        rows = [self.channels.index(name) for name in channels]
        return _unit_diagonal(self.covariance[np.ix_(rows, rows)])

    def partial_correlations(self, channels: Sequence[str]) -> Array:
        """The inverse of the covariance, scaled to a unit diagonal; the diagonal is then set to 0."""
        precision = np.linalg.pinv(shrunk(self.correlations(channels), _SHRINKAGE), hermitian=True)
        return _unit_diagonal(precision) - np.eye(len(channels))

    def judge(self, recordings: Sequence[Recording], faulty: Collection[str] = ()) -> CapVerdict | None:
        """Today's signal against this calibration's, without the faulty electrodes. None if that leaves too little."""
        channels = [
            name
            for name in self.channels
            if name not in faulty and all(name in own.header.channels for own in recordings)
        ]
        if (today := Wiring.of(recordings, channels)) is None:
            return None
        then, now = self.partial_correlations(channels), today.partial_correlations(channels)

        def difference(pairs: Pairs) -> float:
            partner = dict(pairs) | {other: one for one, other in pairs}
            order = [channels.index(partner.get(name, name)) for name in channels]
            return float(np.sum((now[np.ix_(order, order)] - then) ** 2))

        mirror = mirror_pairs(channels)
        best = min([*((pair,) for pair in combinations(channels, 2)), mirror], key=difference)
        if difference(best) >= _MENDED * difference(()):
            best = ()
        distance = geodesic_distance(self.correlations(channels), today.correlations(channels))
        return CapVerdict(best, len(best) > 1, distance / math.sqrt(len(channels)))

    def to_json(self) -> Json:
        rows = [[float(f"{value:.7g}") for value in row] for row in self.covariance]
        return {"channels": list(self.channels), "covariance": rows}

    @classmethod
    def from_json(cls, data: Fields) -> "Wiring":
        channels = data.names("channels", least=LEAST_CHANNELS, most=MOST_CHANNELS)
        return cls(channels, data.array("covariance", (len(channels), len(channels))))


def _unit_diagonal(matrix: Array) -> Array:
    scale = np.sqrt(np.maximum(np.diag(matrix), 1e-100))
    return matrix / np.outer(scale, scale)


def _covariances(recording: Recording, channels: Sequence[str], pieces: int) -> Iterator[Array]:
    """Of each second of some pieces of the run. A second with a dropout is left out."""
    rate, rows = recording.header.rate, recording.header.rows(channels)
    size = window_size(rate)
    if rate <= 2 * _BAND[1] or not (count := len(recording.samples) // (_PIECE_S * size)):
        return
    for piece in np.unique(np.linspace(0, count - 1, pieces).astype(int)).tolist():
        raw = recording.samples.read(piece * _PIECE_S * size, (piece + 1) * _PIECE_S * size, rows)
        filtered = both_ways(raw - raw[:, :1], rate, _BAND, 4)
        for second, unfiltered in zip(np.hsplit(filtered, _PIECE_S), np.hsplit(raw, _PIECE_S), strict=True):
            if not is_flat(unfiltered).any():
                yield second @ second.T / size


def mirror_pairs(channels: Sequence[str]) -> Pairs:
    at = {cell: name for name in channels if (cell := grid_cell(name))}
    return tuple((name, at[row, -column]) for (row, column), name in at.items() if column < 0 and (row, -column) in at)
