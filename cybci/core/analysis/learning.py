"""The learning metrics of Tortora 2022 and Perdikis 2018: class distances and discriminancy."""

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
REGIONS = {"medial": ("FCz", "Cz", "CPz"), "lateral": ("FC3", "C3", "CP3", "FC4", "C4", "CP4")}
SPACES = tuple(f"{domain}_{band}" for domain in ("channels", "riemann") for band in ("mu", "beta"))
LEAST_FRAMES = 8


@dataclass(frozen=True)
class ClassDistribution:
    """A class's frames in one run: their centre, and their mean distance to it."""

    channels: tuple[str, ...]
    centre: Array
    """A vector in the channels' domain, and a covariance in the Riemann domain."""
    spread: float

    def distance_to(self, other: "ClassDistribution") -> float | None:
        """δ(centres) / (σ + σ), on the channels that both have (Tortora 2022, Eq. 2 and 3)."""
        common = [name for name in self.channels if name in other.channels]
        if not common or self.spread + other.spread < 1e-9:
            return None
        first, second = (distribution._on(common) for distribution in (self, other))
        apart = float(np.linalg.norm(first - second)) if first.ndim == 1 else _distance_where_both_vary(first, second)
        return None if apart is None else round(apart / (self.spread + other.spread), 9)

    def _on(self, channels: Sequence[str]) -> Array:
        rows = [self.channels.index(name) for name in channels]
        return self.centre[np.ix_(*[rows] * self.centre.ndim)]


def _distance_where_both_vary(first: Array, second: Array) -> float | None:
    """Either centre may lack a rank or two, and not the same ones."""
    spaces = [np.linalg.eigh(centre) for centre in (first, second)]
    projectors = [(held := vectors[:, values > 1e-13 * values[-1]]) @ held.T for values, vectors in spaces]
    overlap, axes = np.linalg.eigh(projectors[0] + projectors[1])
    basis = axes[:, overlap > 1.99].T
    return geodesic_distance(basis @ first @ basis.T, basis @ second @ basis.T) if len(basis) else None


@dataclass(frozen=True)
class Signature:
    """All that the learning metrics need of a run; small enough to cache."""

    channels: tuple[str, ...]
    distributions: dict[str, dict[str, ClassDistribution]]
    """By space, then class."""
    fisher: dict[str, list[float]]
    """By band: each channel's mean Fisher score. Empty without two classes."""

    def to_json(self) -> Json:
        distributions = {
            space: {name: [distribution.centre.tolist(), distribution.spread] for name, distribution in own.items()}
            for space, own in self.distributions.items()
        }
        return {"channels": self.channels, "distributions": distributions, "fisher": self.fisher}

    @classmethod
    def from_json(cls, data: Json) -> "Signature":
        channels = tuple(data["channels"])
        distributions = {
            space: {
                name: ClassDistribution(channels, np.array(centre), spread) for name, (centre, spread) in own.items()
            }
            for space, own in data["distributions"].items()
        }
        return cls(channels, distributions, data["fisher"])


def signature_of(
    frames: FrameSet, classes: Sequence[str], channels: tuple[str, ...], bands: Mapping[str, Band]
) -> Signature:
    recording, rate = frames.recording, frames.recording.header.rate
    bands = {name: band for name, band in bands.items() if band[1] < rate / 2}
    frequencies = tuple(hz for hz in frequencies_for(rate) if any(low <= hz <= high for low, high in bands.values()))
    if not (frequencies and channels and frames.usable.any()):
        return Signature(channels, {}, {})
    signals = recording.signals(channels)
    ends, labels = frames.ends[frames.usable], frames.labels[frames.usable]
    spectra = Welch(rate, frequencies).log_density(laplacian(channels) @ signals, ends)
    usable = spectra.max(axis=(1, 2)) > -30  # A window with no signal at all has no logarithm.
    members = {
        name: rows
        for label, name in enumerate(classes)
        if len(rows := np.flatnonzero(usable & (labels == label))) >= LEAST_FRAMES
    }
    scores = mean_fisher_score(spectra[usable], labels[usable]) if len(members) > 1 else None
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
    centre = vectors.mean(axis=0)
    return ClassDistribution(channels, centre, float(np.linalg.norm(vectors - centre, axis=1).mean()))


def _covariance_distributions(
    channels: tuple[str, ...], signals: Array, ends_by_class: Mapping[str, IntArray], size: int
) -> dict[str, ClassDistribution]:
    """Of sample covariances: the mean removed, and T − 1 as the divisor."""
    basis = signal_space(signals @ signals.T)
    distributions = {}
    for name, ends in ends_by_class.items():
        means = np.array([np.add.reduce(signals[:, end - size : end], axis=1) for end in ends.tolist()]) / size
        centred = window_covariances(signals, ends, size) - means[:, :, None] * means[:, None, :]
        centre, spread = mean_and_spread(basis @ (centred * (size / (size - 1))) @ basis.T)
        distributions[name] = ClassDistribution(channels, basis.T @ centre @ basis, spread)
    return distributions


def _mean_distance(pairs: Iterable[tuple[ClassDistribution, ClassDistribution]]) -> float | None:
    return mean_or_none([distance for first, second in pairs if (distance := first.distance_to(second)) is not None])


def within_class_distance(first: Signature, second: Signature, space: str) -> float | None:
    ours = first.distributions.get(space, {})
    theirs = second.distributions.get(space, {})
    return _mean_distance((distribution, theirs[name]) for name, distribution in ours.items() if name in theirs)


class Learning:
    """The signal columns of runs in time order. By default, a class's reference is the first run that has it."""

    def __init__(self, reference: Signature | None = None) -> None:
        self._fixed = reference is not None
        self._references: dict[str, dict[str, ClassDistribution]] = dict(reference.distributions) if reference else {}

    def columns(self, signature: Signature) -> Columns:
        """bcDist and wcDist (Tortora 2022, Eq. 2 and 3). The reference run's wcDist is 0."""
        columns = _fisher_columns(signature)
        by_class: Columns = {}
        for space, distributions in signature.distributions.items():
            references = self._references.setdefault(space, {})
            moved = {
                name: own.distance_to(references[name]) for name, own in distributions.items() if name in references
            }
            # A class whose reference starts here has not moved, and would dilute the mean of the others.
            distances = [distance for distance in moved.values() if distance is not None]
            first_seen = {} if self._fixed else {name: own for name, own in distributions.items() if name not in moved}
            references |= first_seen
            moved |= dict.fromkeys(first_seen, 0.0)
            columns[f"bc_{space}"] = _mean_distance(combinations(distributions.values(), 2))
            columns[f"wc_{space}"] = 0.0 if first_seen and not distances else mean_or_none(distances)
            by_class |= {f"wc_{space}_{name}": distance for name, distance in moved.items()}
        return columns | by_class


def without_reference(column: str, values: Array) -> Array:
    """A column's values, with NaN for the reference run's wcDist: its distance from itself is no measurement."""
    return np.where(values == 0, np.nan, values) if column.startswith("wc_") else values


def _fisher_columns(signature: Signature) -> Columns:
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
