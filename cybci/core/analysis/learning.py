"""The learning metrics of Tortora 2022 and Perdikis 2018: class distances and discriminancy.

bcDist is the distance between the classes of one run. wcDist is the distance within a class, from a reference run to a
later one. Discriminancy is the Fisher score.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.decoders.model import FrameSet
from cybci.core.signal.butterworth import Band
from cybci.core.signal.covariances import signal_space, window_covariances
from cybci.core.signal.discriminancy import mean_fisher_score
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.frames import window_size
from cybci.core.signal.geometry import geodesic_distance, mean_and_spread
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.spectra import Welch, frequencies_for
from cybci.core.types import Array, Columns, IntArray, Json

BAND_SETS: dict[str, dict[str, Band]] = {
    "tortora": {"mu": (8.0, 12.0), "beta": (16.0, 26.0)},
    "perdikis": {"mu": (8.0, 14.0), "beta": (22.0, 32.0)},
}
"""The μ and β bands, in Hz, that each paper uses."""
REGIONS = {"medial": ("FCz", "Cz", "CPz"), "lateral": ("FC3", "C3", "CP3", "FC4", "C4", "CP4")}
"""The channels over which the medial and the lateral discriminancy are averaged."""
SPACES = tuple(f"{domain}_{band}" for domain in ("channels", "riemann") for band in ("mu", "beta"))
"""The feature spaces in which class distances are measured: log power by channel, or covariances, in μ or β."""
_NO_SIGNAL_LOG_POWER = -30
"""The log power at or under which a window has no signal at all, so that its logarithm means nothing."""
LEAST_FRAMES = 8
"""The fewest artifact-free windows of a class in a run from which that class's distribution is estimated."""


@dataclass(frozen=True)
class ClassDistribution:
    """The distribution of the features of one class's EEG windows in one run, as a centre and a spread."""

    channels: tuple[str, ...]
    centre: Array
    """The mean log power as (n_channels,), or the Riemannian mean covariance as (n_channels, n_channels)."""
    spread: float
    """The mean distance of the windows' features from the class's centre."""

    def distance_to(self, other: "ClassDistribution") -> float | None:
        """Returns δ(c₁, c₂) / (σ₁ + σ₂) for the centres c and spreads σ, or None if it is undefined.

        δ is the Euclidean distance for log power and the geodesic distance for covariances, on the channels that both
        distributions have (Tortora 2022, Eq. 2 and 3).
        """
        common = [name for name in self.channels if name in other.channels]
        if not common or self.spread + other.spread < 1e-9:
            return None
        first, second = self._centre_on(common), other._centre_on(common)
        distance: float | None
        if first.ndim == 1:
            distance = float(np.linalg.norm(first - second))
        else:
            distance = _distance_where_both_vary(first, second)
        if distance is None:
            return None
        return round(distance / (self.spread + other.spread), 9)

    def _centre_on(self, channels: Sequence[str]) -> Array:
        rows = [self.channels.index(name) for name in channels]
        return self.centre[np.ix_(*[rows] * self.centre.ndim)]


def _distance_where_both_vary(first: Array, second: Array) -> float | None:
    """Returns the geodesic distance between two covariances, in the subspace where neither is singular, if any.

    Either covariance may be short of full rank, and not in the same directions as the other.
    """
    # The sum of two orthogonal projectors has the eigenvalue 2 in the directions that both keep.
    overlap, axes = np.linalg.eigh(_range_projector(first) + _range_projector(second))
    basis = axes[:, overlap > 1.99].T
    if not len(basis):
        return None
    return geodesic_distance(basis @ first @ basis.T, basis @ second @ basis.T)


def _range_projector(covariance: Array) -> Array:
    """Returns the orthogonal projector onto the directions in which a covariance is not zero."""
    values, vectors = np.linalg.eigh(covariance)
    kept = vectors[:, values > 1e-13 * values[-1]]
    return kept @ kept.T


@dataclass(frozen=True)
class Signature:
    """A run's class distributions and Fisher scores: all that the learning metrics need, and small enough to cache."""

    channels: tuple[str, ...]
    distributions: dict[str, dict[str, ClassDistribution]]
    """The distribution of each class, by feature space (one of `SPACES`) and then by the class's name."""
    fisher: dict[str, list[float]]
    """Each channel's mean Fisher score, by the band's name. It is empty for a run with fewer than two classes."""

    def to_json(self) -> Json:
        distributions = {
            space: {
                name: [distribution.centre.tolist(), distribution.spread] for name, distribution in by_class.items()
            }
            for space, by_class in self.distributions.items()
        }
        return {"channels": self.channels, "distributions": distributions, "fisher": self.fisher}

    @classmethod
    def from_json(cls, data: Json) -> "Signature":
        channels = tuple(data["channels"])
        distributions = {
            space: {
                name: ClassDistribution(channels, np.array(centre), spread)
                for name, (centre, spread) in by_class.items()
            }
            for space, by_class in data["distributions"].items()
        }
        return cls(channels, distributions, data["fisher"])


def signature_of(
    frames: FrameSet, classes: Sequence[str], channels: tuple[str, ...], bands: Mapping[str, Band]
) -> Signature:
    """Returns a run's class distributions and Fisher scores in these bands, from its labelled, artifact-free frames.

    Log power is taken after a Laplacian, and covariances without one. A band that reaches the Nyquist frequency is left
    out.
    """
    recording, rate = frames.recording, frames.recording.header.rate
    bands = {name: band for name, band in bands.items() if band[1] < rate / 2}
    frequencies = tuple(hz for hz in frequencies_for(rate) if any(low <= hz <= high for low, high in bands.values()))
    if not (frequencies and channels and frames.usable.any()):
        return Signature(channels, {}, {})
    signals = recording.signals(channels)
    ends, labels = frames.ends[frames.usable], frames.labels[frames.usable]
    spectra = Welch(rate, frequencies).log_density(laplacian(channels) @ signals, ends)
    has_signal = spectra.max(axis=(1, 2)) > _NO_SIGNAL_LOG_POWER
    rows_by_class = {name: np.flatnonzero(has_signal & (labels == label)) for label, name in enumerate(classes)}
    members = {name: rows for name, rows in rows_by_class.items() if len(rows) >= LEAST_FRAMES}
    scores = mean_fisher_score(spectra[has_signal], labels[has_signal]) if len(members) > 1 else None
    distributions = {}
    fisher = {}
    for band, (low, high) in bands.items():
        columns = [index for index, hz in enumerate(frequencies) if low <= hz <= high]
        powers = spectra[:, :, columns].mean(axis=2)
        distributions[f"channels_{band}"] = {
            name: _vector_distribution(channels, powers[rows]) for name, rows in members.items()
        }
        distributions[f"riemann_{band}"] = _covariance_distributions(
            channels,
            zero_phase(recording, signals, (low, high)),
            {name: ends[rows] for name, rows in members.items()},
            window_size(rate),
        )
        if scores is not None:
            fisher[band] = scores[:, columns].mean(axis=1).tolist()
    return Signature(channels, distributions, fisher)


def _vector_distribution(channels: tuple[str, ...], vectors: Array) -> ClassDistribution:
    """Returns the mean of (n_frames, n_channels) vectors, with their mean Euclidean distance from it."""
    centre = vectors.mean(axis=0)
    return ClassDistribution(channels, centre, float(np.linalg.norm(vectors - centre, axis=1).mean()))


def _covariance_distributions(
    channels: tuple[str, ...], signals: Array, ends_by_class: Mapping[str, IntArray], size: int
) -> dict[str, ClassDistribution]:
    """Returns the distribution of each class's sample covariances, for windows of `size` samples with these ends.

    `signals` is (n_channels, n_samples). Each window's mean is subtracted, and the divisor is `size` − 1.
    """
    basis = signal_space(signals @ signals.T)
    distributions = {}
    for name, ends in ends_by_class.items():
        means = np.array([np.add.reduce(signals[:, end - size : end], axis=1) for end in ends.tolist()]) / size
        centred = window_covariances(signals, ends, size) - means[:, :, None] * means[:, None, :]
        centre, spread = mean_and_spread(basis @ (centred * (size / (size - 1))) @ basis.T)
        distributions[name] = ClassDistribution(channels, basis.T @ centre @ basis, spread)
    return distributions


def _mean_distance(pairs: Iterable[tuple[ClassDistribution, ClassDistribution]]) -> float | None:
    distances = [first.distance_to(second) for first, second in pairs]
    return mean_or_none([distance for distance in distances if distance is not None])


def within_class_distance(first: Signature, second: Signature, space: str) -> float | None:
    """Returns wcDist: the distance between two runs' distributions of the same class, averaged over the classes.

    It returns None if the runs share no class.
    """
    first_classes = first.distributions.get(space, {})
    second_classes = second.distributions.get(space, {})
    return _mean_distance(
        (distribution, second_classes[name]) for name, distribution in first_classes.items() if name in second_classes
    )


class LearningMetrics:
    """Computes the Fisher scores and class distances of a series of runs, which must be given in time order.

    The within-class distance (wcDist) is measured from the `reference` run. If there is none, each class's reference is
    the first run that has that class.
    """

    def __init__(self, reference: Signature | None = None) -> None:
        self._has_fixed_reference = reference is not None
        self._references: dict[str, dict[str, ClassDistribution]] = dict(reference.distributions) if reference else {}

    def columns(self, signature: Signature) -> Columns:
        """Returns the next run's Fisher scores and class distances (Tortora 2022, Eq. 2 and 3) as a table's columns.

        bcDist is the distance between the run's classes. wcDist is each class's distance from the same class in the
        reference run, so it is 0 for that run itself.
        """
        columns = _fisher_columns(signature)
        by_class: Columns = {}
        for space, distributions in signature.distributions.items():
            references = self._references.setdefault(space, {})
            moved = {
                name: distribution.distance_to(references[name])
                for name, distribution in distributions.items()
                if name in references
            }
            # A class whose reference starts here has not moved, and would dilute the mean of the others.
            distances = [distance for distance in moved.values() if distance is not None]
            first_seen = {}
            if not self._has_fixed_reference:
                first_seen = {name: distribution for name, distribution in distributions.items() if name not in moved}
            references |= first_seen
            moved |= dict.fromkeys(first_seen, 0.0)
            columns[f"bc_{space}"] = _mean_distance(combinations(distributions.values(), 2))
            is_reference_run = bool(first_seen) and not distances
            columns[f"wc_{space}"] = 0.0 if is_reference_run else mean_or_none(distances)
            by_class |= {f"wc_{space}_{name}": distance for name, distance in moved.items()}
        return columns | by_class


def without_reference(column: str, values: Array) -> Array:
    """Returns a metrics column's values, with NaN in place of any within-class distance (wcDist) of 0.

    Such a value is only the reference run's distance from itself.
    """
    if column.startswith("wc_"):
        return np.where(values == 0, np.nan, values)
    return values


def _fisher_columns(signature: Signature) -> Columns:
    """Returns the mean Fisher score in each band, over all channels and over the medial and the lateral ones."""
    columns: Columns = {f"fisher_{band}": float(np.mean(scores)) for band, scores in signature.fisher.items()}
    for region, names in REGIONS.items():
        rows = [row for row, name in enumerate(signature.channels) if name in names]
        by_band = {
            f"fisher_{region}_{band}": float(np.mean(np.take(scores, rows)))
            for band, scores in signature.fisher.items()
            if rows
        }
        columns |= {f"fisher_{region}": mean_or_none(list(by_band.values())), **by_band}
    return columns
