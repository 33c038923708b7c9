"""Detects swapped leads in a cap from the correlations between its channels, which needs no task and no labels.

Partial correlations in 8–30 Hz show which electrodes are neighbours, whatever their gains. If exchanging two leads, or
left and right, makes today's partial correlations far more like the calibration's, those leads are swapped.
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
from cybci.core.signal.butterworth import zero_phase_bandpass
from cybci.core.signal.covariances import matrix_function, shrunk
from cybci.core.signal.frames import window_size
from cybci.core.signal.geometry import geodesic_distance
from cybci.core.signal.montage import grid_cell
from cybci.core.signal.quality import is_flat
from cybci.core.types import Array, Json

WIRING_CHECK_S = 30.0
"""The seconds of signal that are recorded to check an EEG cap for swapped leads."""
LEAST_WIRING_S = 10
"""The fewest usable seconds of signal from which an EEG cap can be checked for swapped leads."""
LEAST_CHANNELS, MOST_CHANNELS = 4, 64
_BAND = (8.0, 30.0)
_LOG_SHRINKAGE = 1e-3
"""The shrinkage of covariances before their logarithm is taken, since an average reference leaves them singular."""
_SHRINKAGE = 0.05
"""The shrinkage of the channels' correlation matrix before it is inverted to give partial correlations.

Shrinkage makes those steadier from day to day.
"""
UNUSABLE_STATUSES = ("flat", "clipped", "weak")
"""The channel statuses that keep an electrode out of the check for swapped leads.

Hum and noise do not, as they hardly reach the 8–30 Hz band that is compared.
"""
_PIECE_S, _MOST_PIECES = 5, 48
_SWAP_RATIO = 0.7
"""The ratio under which two leads count as swapped: the mismatch with them exchanged, over the mismatch without.

The mismatch is the sum of squared differences between today's partial correlations and the calibration's.
"""
UNLIKE_CALIBRATION_DISTANCE = 1.0
"""The distance between today's and the calibration's channel correlations over which the two count as unlike.

It is the geodesic distance between the correlation matrices, divided by √n_channels.
"""

Pairs = tuple[tuple[str, str], ...]
"""Pairs of channel names."""


class CapVerdict(NamedTuple):
    """The result of comparing today's signal with the calibration's, to find swapped leads."""

    swapped: Pairs
    """The pairs of leads that are swapped. There are none in a correctly wired cap."""
    is_mirrored: bool
    """Whether all left and right leads are swapped."""
    distance: float
    """The geodesic distance between today's and the calibration's correlation matrices, divided by √n_channels."""

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of all the EEG leads that were found to be swapped."""
        return tuple(name for pair in self.swapped for name in pair)

    @property
    def fault(self) -> str:
        """A sentence that says which leads are swapped. It makes sense only if `swapped` is not empty."""
        pairs = listing(f"{one} and {other}" for one, other in self.swapped)
        if self.is_mirrored:
            return f"The cap is mirrored: its left and right leads are swapped ({pairs})."
        return f"The leads of {pairs} are swapped." if pairs else ""


@dataclass(frozen=True)
class Wiring:
    """The typical covariance of a cap's channels in 8–30 Hz, which shows how its leads are connected."""

    channels: tuple[str, ...]
    covariance: Array
    """The log-Euclidean mean, exp(mean(log C)), of one-second covariances C, as (n_channels, n_channels)."""

    @classmethod
    def of(cls, recordings: Sequence[Recording], channels: Sequence[str]) -> "Wiring | None":
        """Returns a cap's wiring (its typical covariance), from about four minutes spread over the recordings.

        The result is None if there are fewer than 10 usable seconds, or fewer than 4 or more than 64 channels.
        """
        if not LEAST_CHANNELS <= len(channels) <= MOST_CHANNELS:
            return None
        pieces = math.ceil(_MOST_PIECES / max(1, len(recordings)))
        covariances = [
            covariance
            for recording in recordings
            for covariance in _one_second_covariances(recording, channels, pieces)
        ]
        if len(covariances) < LEAST_WIRING_S:
            return None
        logs = matrix_function(shrunk(np.array(covariances), _LOG_SHRINKAGE), np.log)
        return cls(tuple(channels), matrix_function(logs.mean(axis=0), np.exp))

    def correlations(self, channels: Sequence[str]) -> Array:
        """Returns the (n_channels, n_channels) correlation matrix of these channels."""
        rows = [self.channels.index(name) for name in channels]
        return _unit_diagonal(self.covariance[np.ix_(rows, rows)])

    def partial_correlations(self, channels: Sequence[str]) -> Array:
        """Returns the (n_channels, n_channels) partial correlations of these channels, with their signs reversed.

        Entry (i, j) is P_ij / sqrt(P_ii P_jj), where P is the inverse of the shrunk correlation matrix. The entries on
        the diagonal are 0.
        """
        precision = np.linalg.pinv(shrunk(self.correlations(channels), _SHRINKAGE), hermitian=True)
        return _unit_diagonal(precision) - np.eye(len(channels))

    def judge(self, recordings: Sequence[Recording], faulty: Collection[str] = ()) -> CapVerdict | None:
        """Returns which leads are swapped in today's `recordings`, compared with this wiring from the calibration.

        The `faulty` electrodes are left out. The result is None if too few channels or seconds remain.
        """
        channels = [
            name
            for name in self.channels
            if name not in faulty and all(name in recording.header.channels for recording in recordings)
        ]
        today = Wiring.of(recordings, channels)
        if today is None:
            return None
        calibration_partials = self.partial_correlations(channels)
        todays_partials = today.partial_correlations(channels)

        def difference(pairs: Pairs) -> float:
            """Returns how far today's partial correlations are from the calibration's, with these leads exchanged.

            The result is the sum of squared differences.
            """
            partner = dict(pairs) | {other: one for one, other in pairs}
            order = [channels.index(partner.get(name, name)) for name in channels]
            return float(np.sum((todays_partials[np.ix_(order, order)] - calibration_partials) ** 2))

        single_swaps: list[Pairs] = [(pair,) for pair in combinations(channels, 2)]
        best = min([*single_swaps, mirror_pairs(channels)], key=difference)
        if difference(best) >= _SWAP_RATIO * difference(()):
            best = ()
        distance = geodesic_distance(self.correlations(channels), today.correlations(channels))
        return CapVerdict(swapped=best, is_mirrored=len(best) > 1, distance=distance / math.sqrt(len(channels)))

    def to_json(self) -> Json:
        rows = [[float(f"{value:.7g}") for value in row] for row in self.covariance]
        return {"channels": list(self.channels), "covariance": rows}

    @classmethod
    def from_json(cls, data: Fields) -> "Wiring":
        channels = data.names("channels", least=LEAST_CHANNELS, most=MOST_CHANNELS)
        return cls(channels, data.array("covariance", (len(channels), len(channels))))


def _unit_diagonal(matrix: Array) -> Array:
    """Returns a symmetric matrix M scaled to M_ij / sqrt(M_ii M_jj), as a covariance is scaled to correlations."""
    scale = np.sqrt(np.maximum(np.diag(matrix), 1e-100))
    return matrix / np.outer(scale, scale)


def _one_second_covariances(recording: Recording, channels: Sequence[str], pieces: int) -> Iterator[Array]:
    """Yields the 8–30 Hz covariance of each second in up to `pieces` stretches of 5 s, spread over a recording.

    A second in which any channel is flat is left out.
    """
    rate, rows = recording.header.rate, recording.header.rows(channels)
    size = window_size(rate)
    if rate <= 2 * _BAND[1]:
        return
    count = len(recording.samples) // (_PIECE_S * size)
    if not count:
        return
    for piece in np.unique(np.linspace(0, count - 1, pieces).astype(int)).tolist():
        raw = recording.samples.read(piece * _PIECE_S * size, (piece + 1) * _PIECE_S * size, rows)
        filtered = zero_phase_bandpass(raw - raw[:, :1], rate, _BAND, 4)
        for second, unfiltered in zip(np.hsplit(filtered, _PIECE_S), np.hsplit(raw, _PIECE_S), strict=True):
            if not is_flat(unfiltered).any():
                yield second @ second.T / size


def mirror_pairs(channels: Sequence[str]) -> Pairs:
    """Returns each (left, right) pair of these channels that mirror each other, such as C3 and C4."""
    name_at = {cell: name for name in channels if (cell := grid_cell(name))}
    return tuple(
        (name, name_at[row, -column])
        for (row, column), name in name_at.items()
        if column < 0 and (row, -column) in name_at
    )
