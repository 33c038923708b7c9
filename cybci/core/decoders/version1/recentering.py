"""The `riemann` model of version 1 decoders. Nothing trains it: it is here, unchanged, so that stored runs verify.

A reference R is held as its whitener W, with W R Wᵀ = I. A frame's covariance C is whitened, S = W C Wᵀ, and then R
steps along the geodesic towards it: W ← S^(−t/2) W, with t = 1/n. When frames stay further from this steady reference
than in calibration, a second one starts from the last seconds and serves instead; it is dropped as soon as the steady
one fits again, and takes its place if it lasts. Arrays are (n_bands, n, n) unless noted.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cybci.core.decoders.linear import Linear
from cybci.core.decoders.model import FilterBankModel, Posteriors, Stream
from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.covariances import from_eigen, window_covariances
from cybci.core.signal.faults import Faults
from cybci.core.signal.filters import FilterBank, band_covariances
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.types import Array, Json

ORDER = 2
SHRINKAGE = 0.05
PRIOR_FRAMES = 60 * FRAME_RATE
MEMORY_FRAMES = 120 * FRAME_RATE
SHIFT_FRAMES = (2 * FRAME_RATE, 8 * FRAME_RATE)
"""A large shift shows in the short running mean at once, and a small one in the long mean."""
SHIFT_FACTOR = 3.0
OUTLIER_FACTOR = 3.0
GAINS_SHARE = 0.25
SETTLED_FRAMES = 20 * FRAME_RATE
PROMOTION_FRAMES = 90 * FRAME_RATE
PATIENCE_FRAMES = FRAME_RATE
_SPAWN_STEP = 4
LEAN_FRAMES = 8 * FRAME_RATE
LEAN_LIMIT = 0.15
LEANING_WEIGHT = 0.15


class Whitened(NamedTuple):
    """A covariance, or a stack of them, as seen from a reference."""

    whitened: Array
    log_values: Array
    vectors: Array
    tangent: Array
    """The matrix logarithm, after shrinkage."""

    @property
    def squared_distance(self) -> float:
        return float(np.vdot(self.log_values, self.log_values))


def whitened_by(whitener: Array, covariances: Array) -> Whitened:
    """Shrinkage comes after whitening, where it treats all directions alike and commutes with channel gains."""
    whitened = whitener @ covariances @ whitener.swapaxes(-1, -2)
    values, vectors = np.linalg.eigh(whitened)
    level = np.add.reduce(values, axis=-1, keepdims=True) * (SHRINKAGE / values.shape[-1]) + 1e-12
    log_values = np.log((1 - SHRINKAGE) * values + level)
    return Whitened(whitened, log_values, vectors, from_eigen(log_values, vectors))


def centred(whitener: Array, covariances: Array, iterations: int = 4) -> Array:
    """The whitener, moved to the Riemannian mean of (n_frames, n_bands, n, n) covariances."""
    for _ in range(iterations):
        values, vectors = np.linalg.eigh(whitened_by(whitener, covariances).tangent.mean(axis=0))
        whitener = from_eigen(np.exp(-values / 2), vectors) @ whitener
    return whitener


def with_fitted_gains(whitener: Array, covariances: Array) -> Array:
    """The whitener with each channel's gain g fitted to `covariances` by maximum likelihood.

    That minimises gᵀ M g − 2 Σ log g, with M the mean over bands of R⁻¹ ∘ C. Neighbouring channels are so alike that
    one window gives their relative gains to a few percent.
    """
    precision = whitener.swapaxes(-1, -2) @ whitener
    coupling = np.mean(precision * covariances, axis=0)
    live = np.diagonal(coupling) > 1e-9 * np.diagonal(coupling).max()
    if not live.any():
        return whitener
    coupling = coupling[np.ix_(live, live)]
    gains = 1 / np.sqrt(np.diagonal(coupling))
    for _ in range(60):  # Damped Newton steps on a self-concordant function stay positive.
        slope = coupling @ gains - 1 / gains
        step = np.linalg.solve(coupling + np.diag(gains**-2), slope)
        gains -= step / (1 + np.sqrt(max(slope @ step, 0)))
        if slope @ step < 1e-12:
            break
    scales = np.ones(len(live))
    scales[live] = gains
    return whitener * scales


class Shifts:
    """Running means of the tangents, over each of `SHIFT_FRAMES`."""

    def __init__(self) -> None:
        self._rates = 1 / np.array(SHIFT_FRAMES)[:, None]
        self._means: Array | float = 0.0

    def add(self, tangent: Array) -> Array:
        """Their squared norms."""
        means = self._means = self._means + (tangent.ravel() - self._means) * self._rates
        return np.vecdot(means, means)


@dataclass(frozen=True)
class Limits:
    """Squared distances in calibration: of nine frames in ten, and the median of each running mean."""

    frame: float
    shifts: tuple[float, ...]


@dataclass
class _Reference:
    whitener: Array
    count: float

    def step(self, frame: Whitened, weight: float) -> None:
        self.count = min(self.count + weight, MEMORY_FRAMES)
        self.whitener = (
            from_eigen(np.exp(frame.log_values * (-0.5 * weight / self.count)), frame.vectors) @ self.whitener
        )


class Recentering:
    """For each frame, call `whiten` and then, unless it was gated or is an outlier, `learn`."""

    def __init__(self, whitener: Array, limits: Limits, n_classes: int) -> None:
        self._limits = limits
        self._steady = _Reference(whitener, PRIOR_FRAMES)
        self._challenger: _Reference | None = None
        self._shifts = Shifts()
        self._recent: deque[Array] = deque(maxlen=SHIFT_FRAMES[-1])
        self._lead = 0.0
        self._age = self._misfits = 0
        self._lean = np.zeros(n_classes)

    def whiten(self, covariance: Array, gated: bool) -> Whitened | None:
        """The frame from the reference in use; None for an outlier."""
        frame = whitened_by(self._steady.whitener, covariance)
        if self._challenger:
            frame = self._compare_references(frame, whitened_by(self._challenger.whitener, covariance), gated)
        fits = frame.squared_distance < OUTLIER_FACTOR * self._limits.frame
        if not gated:
            self._recent.append(covariance)
            self._misfits = 0 if fits else self._misfits + 1
            lasting_misfits = self._misfits if self._misfits >= PATIENCE_FRAMES else 0
            changed = self._shifted_frames(frame) if fits else lasting_misfits
            if changed:
                self._challenger = self._start_from(np.array(list(self._recent)[::-1][:changed:_SPAWN_STEP]))
                self._lead = self._limits.frame
                self._age = 0
                self._misfits = 0
                return None
        return frame if fits else None

    def _shifted_frames(self, frame: Whitened) -> int:
        """For how many frames the signal has been elsewhere than the steady reference, if it has."""
        if self._challenger:
            return 0
        sizes = zip(SHIFT_FRAMES, self._shifts.add(frame.tangent).tolist(), self._limits.shifts, strict=True)
        return next((frames for frames, size, usual in sizes if size > SHIFT_FACTOR * usual), 0)

    def _start_from(self, covariances: Array) -> _Reference:
        """Where new gains explain the change, the rest of the steady reference still holds."""
        steady = self._steady.whitener
        frames = _SPAWN_STEP * len(covariances)
        rescaled = with_fitted_gains(steady, covariances.mean(axis=0))
        before, after = (
            float(np.sum(whitened_by(start, covariances).tangent.mean(axis=0) ** 2)) for start in (steady, rescaled)
        )
        # A mean of so few frames lies this far from a reference that is right.
        noise = self._limits.frame * FRAME_RATE / (frames + FRAME_RATE / 2)
        if after - noise < min(GAINS_SHARE * (before - noise), noise):
            return _Reference(rescaled, frames)
        return _Reference(centred(steady, covariances), frames + FRAME_RATE)

    def _compare_references(self, steady: Whitened, challenger: Whitened, gated: bool) -> Whitened:
        if not gated:
            self._lead = min(self._lead + steady.squared_distance - challenger.squared_distance, self._limits.frame)
            self._age += 1
        if self._challenger and (self._lead < 0 or self._age > PROMOTION_FRAMES):
            self._steady = self._steady if self._lead < 0 else self._challenger
            self._challenger = None
            self._shifts = Shifts()
            self._recent.clear()
        return steady if self._lead < 0 else challenger

    def learn(self, frame: Whitened, posteriors: Array) -> None:
        """Step the reference in use. Frames count for little while the last seconds have leant to their class."""
        self._lean += (posteriors - 1 / len(posteriors) - self._lean) / LEAN_FRAMES
        reference = self._challenger or self._steady
        # Under a young reference, a lean is likelier its own error than the pilot's doing.
        leaning = reference.count > SETTLED_FRAMES and self._lean[posteriors.argmax()] > LEAN_LIMIT
        reference.step(frame, LEANING_WEIGHT if leaning else 1.0)


def features_of(frame: Whitened, readout: Array) -> Array:
    """(..., n_features): in each band, the tangent's upper triangle, then the Laplacian's log powers."""
    *leading, size, _ = frame.tangent.shape
    power = np.log(np.abs(np.vecdot(readout @ frame.whitened, readout)) + 1e-12)
    upper = frame.tangent.reshape(*leading, -1).take(np.flatnonzero(np.tri(size).T), axis=-1)
    return np.concatenate((upper, power), axis=-1).reshape(*leading[:-1], -1)


@dataclass(frozen=True, eq=False)
class RecenteringModel(FilterBankModel):
    kind = "riemann"

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    whitener: Array
    """(n_bands, n, n): the reference that a run starts from."""
    readout: Array
    """(n_bands, n, n): from whitened signals back to the calibration's channels, then through the Laplacian."""
    rest_shift: Array
    """(n_bands, n, n): takes a whitener of rest to the reference, as the two lay in calibration."""
    limits: Limits
    classifier: Linear
    adapts: bool = True

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        bands = cls.read_bands(data)
        size = len(channels)
        whitener, readout, rest_shift = (
            data.array(key, (len(bands), size, size)) for key in ("whitener", "readout", "rest_shift")
        )
        frame, *shifts = data.array("limits", (1 + len(SHIFT_FRAMES),), positive=True).tolist()
        classifier = Linear.from_json(data.child("classifier"), n_classes, len(bands) * size * (size + 3) // 2)
        return cls(
            channels,
            bands,
            whitener,
            readout,
            rest_shift,
            Limits(frame, tuple(shifts)),
            classifier,
            data.flag("adapts"),
        )

    def to_json(self) -> Json:
        return {
            "bands_hz": [list(band) for band in self.bands],
            "adapts": self.adapts,
            "limits": [self.limits.frame, *self.limits.shifts],
            "whitener": self.whitener.tolist(),
            "readout": self.readout.tolist(),
            "rest_shift": self.rest_shift.tolist(),
            "classifier": self.classifier.to_json(),
        }

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        bank = FilterBank(rate, self.bands, ORDER)
        size = window_size(rate)
        rows = np.array([channels.index(name) for name in self.channels])
        recentering = Recentering(self.whitener, self.limits, len(self.classifier.biases))

        def posteriors(batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
            covariances = window_covariances(bank.apply(batch.samples.take(rows, axis=0), batch), batch.ends, size)
            if not self.adapts:
                return Posteriors(
                    self.classifier.posteriors(features_of(whitened_by(self.whitener, covariances), self.readout))
                )
            return Posteriors(
                np.array([self._adapt(recentering, *frame) for frame in zip(covariances, blocked, strict=True)])
            )

        return posteriors

    def _adapt(self, recentering: Recentering, covariance: Array, gated: bool) -> Array:
        frame = recentering.whiten(covariance, gated)
        if frame is None:
            return np.full_like(self.classifier.biases, 1 / len(self.classifier.biases))
        posteriors = self.classifier.posteriors(features_of(frame, self.readout)[None])[0]
        if not gated:
            recentering.learn(frame, posteriors)
        return posteriors

    def rebased(self, baseline: Recording) -> Self:
        """Rest is not midway between the classes, so the reference keeps its calibrated distance from it."""
        covariances = band_covariances(baseline, self.channels, self.bands, ORDER, FRAME_RATE // 2)
        return replace(
            self,
            whitener=self.rest_shift @ centred(with_fitted_gains(self.whitener, covariances.mean(axis=0)), covariances),
        )

    def frozen(self, frozen: bool) -> Self:
        return replace(self, adapts=not frozen)

    def describe(self) -> str:
        return f"{'re-centred' if self.adapts else 'frozen'} covariances in {self.bands_text}"
