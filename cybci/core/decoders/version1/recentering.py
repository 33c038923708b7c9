"""The `riemann` model of version 1 decoders, which follows drift by re-centring its reference covariance.

A reference R is held as its whitener W, with W R Wᵀ = I. Each frame's covariance C is whitened to S = W C Wᵀ. Then R
takes a step along the geodesic towards C: W ← S^(−t/2) W, where t = 1/n after n frames.

If the frames stay further from this steady reference than they were in calibration, a candidate reference is started
from the last few seconds, and is used in its place. The candidate is dropped as soon as the steady reference fits
again, and replaces it if it lasts. Arrays are (n_bands, n_channels, n_channels) unless noted.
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
"""The weight of the reference from which a run starts, in frames."""
MEMORY_FRAMES = 120 * FRAME_RATE
"""The most frames that a reference remembers."""
SHIFT_FRAMES = (2 * FRAME_RATE, 8 * FRAME_RATE)
"""The lengths, in frames, of two running means of the tangents, which reveal a shift of the signal.

A large shift soon shows in the short mean, and a small one shows in the long mean.
"""
SHIFT_FACTOR = 3.0
"""The multiple of its usual squared norm beyond which a running mean of the tangents indicates a shift."""
OUTLIER_FACTOR = 3.0
"""The multiple of `Limits.frame` beyond which a frame's squared distance makes it an outlier."""
GAINS_SHARE = 0.25
"""The largest share of a shift that may remain after fitting new channel gains, if they are to explain it."""
SETTLED_FRAMES = 20 * FRAME_RATE
"""The number of frames after which a reference counts as settled."""
PROMOTION_FRAMES = 90 * FRAME_RATE
"""The number of frames for which a candidate reference must last to replace the steady one."""
PATIENCE_FRAMES = FRAME_RATE
"""The number of consecutive outliers that start a candidate reference."""
_CANDIDATE_STRIDE = 4
LEAN_FRAMES = 8 * FRAME_RATE
"""The length, in frames, of the running mean of the posteriors that shows a lean towards one class."""
LEAN_LIMIT = 0.15
"""The amount by which a class's mean posterior must exceed an equal share to count as a lean."""
LEANING_WEIGHT = 0.15
"""The weight with which a frame moves the reference while the posteriors lean towards its class."""


class Whitened(NamedTuple):
    """A covariance, or a stack of them, after whitening by a reference, with its eigendecomposition."""

    whitened: Array
    log_values: Array
    """The logarithms of the whitened covariance's eigenvalues, after shrinkage."""
    vectors: Array
    tangent: Array
    """The matrix logarithm of the whitened covariance, after shrinkage."""

    @property
    def squared_distance(self) -> float:
        """The squared geodesic distance from the reference, summed over the bands."""
        return float(np.vdot(self.log_values, self.log_values))


def whitened_by(whitener: Array, covariances: Array) -> Whitened:
    """Returns the (..., n_bands, n, n) covariances C whitened to W C Wᵀ, with their matrix logarithms.

    Shrinkage is applied after whitening, where it treats all directions alike and commutes with channel gains.
    """
    whitened = whitener @ covariances @ whitener.swapaxes(-1, -2)
    values, vectors = np.linalg.eigh(whitened)
    level = np.add.reduce(values, axis=-1, keepdims=True) * (SHRINKAGE / values.shape[-1]) + 1e-12
    log_values = np.log((1 - SHRINKAGE) * values + level)
    return Whitened(whitened, log_values, vectors, from_eigen(log_values, vectors))


def centred(whitener: Array, covariances: Array, iterations: int = 4) -> Array:
    """Returns the whitener of the Riemannian mean of (n_frames, n_bands, n, n) covariances.

    The mean is approached in a fixed number of iterations, starting from `whitener`.
    """
    for _ in range(iterations):
        values, vectors = np.linalg.eigh(whitened_by(whitener, covariances).tangent.mean(axis=0))
        whitener = from_eigen(np.exp(-values / 2), vectors) @ whitener
    return whitener


def with_fitted_gains(whitener: Array, covariances: Array) -> Array:
    """Returns the whitener with a gain for each channel, fitted to (n_bands, n, n) covariances by maximum likelihood.

    The gains g minimise gᵀ M g − 2 Σ log g. M is the mean over the bands of R⁻¹ ∘ C, the entrywise product of the
    inverse reference and the covariance. Neighbouring channels are so alike that one window gives their relative gains
    to within a few percent.
    """
    precision = whitener.swapaxes(-1, -2) @ whitener
    coupling = np.mean(precision * covariances, axis=0)
    has_signal = np.diagonal(coupling) > 1e-9 * np.diagonal(coupling).max()
    if not has_signal.any():
        return whitener
    coupling = coupling[np.ix_(has_signal, has_signal)]
    gains = 1 / np.sqrt(np.diagonal(coupling))
    for _ in range(60):  # Damped Newton steps on a self-concordant function stay positive.
        gradient = coupling @ gains - 1 / gains
        step = np.linalg.solve(coupling + np.diag(gains**-2), gradient)
        gains -= step / (1 + np.sqrt(max(gradient @ step, 0)))
        if gradient @ step < 1e-12:
            break
    scales = np.ones(len(has_signal))
    scales[has_signal] = gains
    return whitener * scales


class Shifts:
    """Exponential moving averages of the tangents, one for each length in `SHIFT_FRAMES`."""

    def __init__(self) -> None:
        self._rates = 1 / np.array(SHIFT_FRAMES)[:, None]
        self._means: Array | float = 0.0

    def add(self, tangent: Array) -> Array:
        """Updates the moving averages with one frame's tangent, and returns the squared norm of each."""
        means = self._means = self._means + (tangent.ravel() - self._means) * self._rates
        return np.vecdot(means, means)


@dataclass(frozen=True)
class Limits:
    """The squared distances from the reference that were usual in the calibration."""

    frame: float
    """The 90th percentile of a frame's squared distance."""
    shifts: tuple[float, ...]
    """The median squared norm of each moving average of the tangents."""


@dataclass
class _Reference:
    """A reference covariance, held as its whitener, and the number of frames that it stands for."""

    whitener: Array
    count: float

    def step(self, frame: Whitened, weight: float) -> None:
        """Moves the running Riemannian mean of the covariances towards the covariance of one 1 s window.

        In that running mean, the window counts as much as `weight` ordinary windows.
        """
        self.count = min(self.count + weight, MEMORY_FRAMES)
        step = from_eigen(np.exp(frame.log_values * (-0.5 * weight / self.count)), frame.vectors)
        self.whitener = step @ self.whitener


class Recentering:
    """Keeps the reference covariance centred on the signal through one run.

    Call `whiten` for each frame, and then `learn` unless the frame is blocked or an outlier.
    """

    def __init__(self, whitener: Array, limits: Limits, n_classes: int) -> None:
        self._limits = limits
        self._steady = _Reference(whitener, PRIOR_FRAMES)
        self._candidate: _Reference | None = None
        self._shifts = Shifts()
        self._recent: deque[Array] = deque(maxlen=SHIFT_FRAMES[-1])
        self._candidate_lead = 0.0
        self._candidate_age = self._outlier_count = 0
        self._lean = np.zeros(n_classes)

    def whiten(self, covariance: Array, blocked: bool) -> Whitened | None:
        """Returns a frame's covariance whitened by the reference in use, or None if the frame is an outlier.

        If the signal has shifted, this starts a candidate reference, and also returns None.
        """
        frame = whitened_by(self._steady.whitener, covariance)
        if self._candidate:
            frame = self._compare_references(frame, whitened_by(self._candidate.whitener, covariance), blocked)
        fits = frame.squared_distance < OUTLIER_FACTOR * self._limits.frame
        if not blocked:
            self._recent.append(covariance)
            if fits:
                self._outlier_count = 0
                shifted_frames = self._shifted_frames(frame)
            else:
                self._outlier_count += 1
                shifted_frames = self._outlier_count if self._outlier_count >= PATIENCE_FRAMES else 0
            if shifted_frames:
                latest_first = list(self._recent)[::-1]
                self._candidate = self._start_from(np.array(latest_first[:shifted_frames:_CANDIDATE_STRIDE]))
                self._candidate_lead = self._limits.frame
                self._candidate_age = 0
                self._outlier_count = 0
                return None
        return frame if fits else None

    def _shifted_frames(self, frame: Whitened) -> int:
        """Returns for how many frames the signal has been shifted from the steady reference, or 0 if it has not."""
        if self._candidate:
            return 0
        sizes = zip(SHIFT_FRAMES, self._shifts.add(frame.tangent).tolist(), self._limits.shifts, strict=True)
        return next((frames for frames, size, usual in sizes if size > SHIFT_FACTOR * usual), 0)

    def _start_from(self, covariances: Array) -> _Reference:
        """Returns a candidate reference for these recent covariances.

        If new channel gains explain the shift, it is the steady reference with those gains. Otherwise it is the
        covariances' Riemannian mean.
        """
        steady = self._steady.whitener
        frames = _CANDIDATE_STRIDE * len(covariances)
        rescaled = with_fitted_gains(steady, covariances.mean(axis=0))
        before, after = (
            float(np.sum(whitened_by(start, covariances).tangent.mean(axis=0) ** 2)) for start in (steady, rescaled)
        )
        # The mean of so few frames has about this squared distance even from a correct reference.
        noise = self._limits.frame * FRAME_RATE / (frames + FRAME_RATE / 2)
        if after - noise < min(GAINS_SHARE * (before - noise), noise):
            return _Reference(rescaled, frames)
        return _Reference(centred(steady, covariances), frames + FRAME_RATE)

    def _compare_references(self, steady: Whitened, candidate: Whitened, blocked: bool) -> Whitened:
        """Returns the frame as whitened by the reference that has lately fitted better.

        The candidate is dropped once the steady reference fits better, and replaces it after `PROMOTION_FRAMES`.
        """
        if not blocked:
            lead = self._candidate_lead + steady.squared_distance - candidate.squared_distance
            self._candidate_lead = min(lead, self._limits.frame)
            self._candidate_age += 1
        is_steady_better = self._candidate_lead < 0
        if self._candidate and (is_steady_better or self._candidate_age > PROMOTION_FRAMES):
            if not is_steady_better:
                self._steady = self._candidate
            self._candidate = None
            self._shifts = Shifts()
            self._recent.clear()
        return steady if is_steady_better else candidate

    def learn(self, frame: Whitened, posteriors: Array) -> None:
        """Moves the reference in use towards a frame.

        The frame counts for little if the last seconds have leant towards its class, so that a long task does not
        become the new centre.
        """
        self._lean += (posteriors - 1 / len(posteriors) - self._lean) / LEAN_FRAMES
        reference = self._candidate or self._steady
        # Before a reference has settled, a lean is more likely its own error than the pilot's doing.
        leaning = reference.count > SETTLED_FRAMES and self._lean[posteriors.argmax()] > LEAN_LIMIT
        weight = LEANING_WEIGHT if leaning else 1.0
        reference.step(frame, weight)


def features_of(frame: Whitened, readout: Array) -> Array:
    """Returns the (..., n_features) features of whitened frames.

    For each band, they are the upper triangle of the tangent, and then each channel's log power after the Laplacian.
    """
    *leading, size, _ = frame.tangent.shape
    power = np.log(np.abs(np.vecdot(readout @ frame.whitened, readout)) + 1e-12)
    upper = frame.tangent.reshape(*leading, -1).take(np.flatnonzero(np.tri(size).T), axis=-1)
    return np.concatenate((upper, power), axis=-1).reshape(*leading[:-1], -1)


@dataclass(frozen=True, eq=False)
class RecenteringModel(FilterBankModel):
    """A linear classifier of tangents and log powers, at a reference covariance that follows the signal's drift."""

    kind = "riemann"

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    whitener: Array
    """The whitener of the reference from which a run starts, as (n_bands, n, n)."""
    readout: Array
    """The (n_bands, n, n) map from whitened signals to the calibration's channels after the Laplacian."""
    rest_shift: Array
    """The (n_bands, n, n) matrices that turn a rest run's whitening matrices into those that decoding starts from.

    They hold the difference between rest and the mean covariance of the trials, as measured in the calibration.
    """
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
            channels=channels,
            bands=bands,
            whitener=whitener,
            readout=readout,
            rest_shift=rest_shift,
            limits=Limits(frame, tuple(shifts)),
            classifier=classifier,
            adapts=data.flag("adapts"),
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
                features = features_of(whitened_by(self.whitener, covariances), self.readout)
                return Posteriors(self.classifier.posteriors(features))
            return Posteriors(
                np.array([self._adapt(recentering, *frame) for frame in zip(covariances, blocked, strict=True)])
            )

        return posteriors

    def _adapt(self, recentering: Recentering, covariance: Array, blocked: bool) -> Array:
        """Returns one frame's (n_classes,) posteriors, and moves the reference towards it unless it is blocked."""
        frame = recentering.whiten(covariance, blocked)
        if frame is None:
            return np.full_like(self.classifier.biases, 1 / len(self.classifier.biases))
        posteriors = self.classifier.posteriors(features_of(frame, self.readout)[None])[0]
        if not blocked:
            recentering.learn(frame, posteriors)
        return posteriors

    def rebased(self, baseline: Recording) -> Self:
        """Returns the model with its starting reference estimated from a rest run.

        Rest is not midway between the classes, so the reference keeps the distance from rest that it had in training.
        """
        covariances = band_covariances(baseline, self.channels, self.bands, ORDER, FRAME_RATE // 2)
        rest_whitener = centred(with_fitted_gains(self.whitener, covariances.mean(axis=0)), covariances)
        return replace(self, whitener=self.rest_shift @ rest_whitener)

    def frozen(self, frozen: bool) -> Self:
        return replace(self, adapts=not frozen)

    def describe(self) -> str:
        return f"{'re-centred' if self.adapts else 'frozen'} covariances in {self.bands_text}"
