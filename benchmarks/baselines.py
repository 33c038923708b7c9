"""This module has the baselines with which the benchmark `speed` compares cybci.

They are what a competent user would write with SciPy, pyRiemann and scikit-learn, and each gives the same results as
cybci. When it is run with a pilot's folder as its argument, the module prints that folder's class distances as JSON.
"""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt, sosfiltfilt, welch
from scipy.signal.windows import hamming

from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import default_channels
from cybci.core.types import Array, Json

RATE = 512
"""The sampling rate in Hz, which is also the number of samples in a window."""
FRAME_RATE = 16
HOP = RATE // FRAME_RATE
"""The number of samples from one frame to the next, and in each block that is fed to a loop."""
_TAPER = hamming(RATE // 2)

PosteriorsAndCommand = tuple[Array, str | None]
"""A frame's (n_classes,) posteriors, and the class of its command, or None if it has no command."""


def _log_psd(windows: Array) -> Array:
    """Returns the log power spectral density of 1 s windows along their last axis, by Welch's method.

    Bin i is at the frequency 2·i Hz.
    """
    return np.log(welch(windows, RATE, window=_TAPER, noverlap=RATE // 4, detrend=False)[1])


class PlainDynamicIntegrator:
    """The dynamical-system integrator, with rejection and a refractory period of 1 s, for a run with no cues.

    `cybci.core.control.integrators.Dynamic` gives the formula and its paper.
    """

    def __init__(self, decoder: Json) -> None:
        self._settings = decoder["control"]
        self._classes = decoder["classes"]
        self._evidence = 0.5
        """The first class's evidence. The second class's evidence is 1 minus this."""
        self._frame = 0
        self._refractory_until_frame = 0

    def step(self, p: Array, blocked: bool) -> str | None:
        """Integrates one frame's two posteriors, and returns the class of the command that results, or None."""
        self._frame += 1
        if blocked:
            return None
        y = self._evidence
        (omega, psi, phi, chi) = (self._settings[name] for name in ("omega", "psi", "phi", "chi"))
        is_accepted = max(p) >= self._settings["rejection"]
        x = p[0] - 0.5 if is_accepted else 0
        input_force = 6.4 * x**3 + 0.4 * x
        if abs(y - 0.5) <= omega:
            free_force = -psi * math.sin(math.pi * (y - 0.5) / omega)
        else:
            free_force = math.copysign(math.sin(math.pi * (abs(y - 0.5) - omega) / (0.5 - omega)), y - 0.5)
        y = self._evidence = min(1, max(0, y + chi / FRAME_RATE * (phi * free_force + (1 - phi) * input_force)))
        first_threshold, second_threshold = self._settings["thresholds"]
        if (y < first_threshold and 1 - y < second_threshold) or self._frame < self._refractory_until_frame:
            return None
        self._evidence = 0.5
        self._refractory_until_frame = self._frame + FRAME_RATE
        return self._classes[int(y < 0.5)]


class PlainEyeGate:
    """The eye gate, which watches the difference and the mean of Fp1 and Fp2 in the band of 1–10 Hz."""

    def __init__(self, decoder: Json, channels: list[str]) -> None:
        self._rows = [channels.index(name) for name in ("Fp1", "Fp2")]
        self._threshold = decoder["gates"][0]["threshold"]
        self._hold_frames = round(FRAME_RATE * decoder["gates"][0]["hold_s"])
        self._band = butter(2, (1, 10), "bandpass", fs=RATE, output="sos")
        self._frames_to_block = 0

    def blocked(self, window: Array) -> bool:
        """Returns whether the frame with this (n_channels, n_samples) window is blocked. Frames must come in order."""
        fp1, fp2 = window[self._rows]
        eyes = sosfiltfilt(self._band, [fp1 - fp2, (fp1 + fp2) / 2], padtype="even", padlen=RATE - 1)
        if np.abs(eyes[:, -HOP:]).max() > self._threshold:
            self._frames_to_block = self._hold_frames
        else:
            self._frames_to_block = max(0, self._frames_to_block - 1)
        return self._frames_to_block > 0


class PlainMuscleGate:
    """The muscle gate, which watches how far the power in 32–100 Hz rises above each channel's background."""

    _LIMIT_DB = 6
    _FOCAL_MARGIN_DB = 4
    """The amount by which the rise must exceed the limit if it reaches only two channels."""
    _HOLD_FRAMES = 8

    def __init__(self, n_channels: int) -> None:
        self._band = butter(4, (32, 100), "bandpass", fs=RATE, output="sos")
        self._filter_state = np.zeros((4, n_channels, 2))
        self._filtered = np.empty((n_channels, 0))
        t = np.arange(RATE // 2) / RATE
        waves = [wave(2 * np.pi * hz * t) for hz in (50, 60, 100) for wave in (np.sin, np.cos)]
        self._mains_regressors = np.transpose([*waves, *(t * wave for wave in waves)])
        self._power_history_db: list[Array] = []
        self._frames_to_block = 0

    def add_block(self, block: Array) -> None:
        """Filters the next (n_channels, n_samples) block, and keeps the last 0.5 s of filtered samples."""
        filtered, self._filter_state = sosfilt(self._band, block, zi=self._filter_state)
        self._filtered = np.hstack((self._filtered, filtered))[:, -RATE // 2 :]

    def blocked(self) -> bool:
        """Returns whether the frame that ends with the latest block is blocked. Call it once for each frame."""
        # The power is what remains after mains hum is regressed out.
        residual_sum_of_squares = np.linalg.lstsq(self._mains_regressors, self._filtered.T)[1]
        self._power_history_db.append(10 * np.log10(residual_sum_of_squares / (RATE // 2)))
        # The background is the lower quartile of every fourth frame in the last minute.
        last_minute = self._power_history_db[::4][-240:]
        background = np.sort(last_minute, axis=0)[len(last_minute) // 4]
        rises = np.sort(self._power_history_db[-1] - background)
        rise_in_a_third_of_channels = rises[-math.ceil(len(rises) / 3)]
        if max(rise_in_a_third_of_channels, rises[-2] - self._FOCAL_MARGIN_DB) > self._LIMIT_DB:
            self._frames_to_block = self._HOLD_FRAMES
        else:
            self._frames_to_block = max(0, self._frames_to_block - 1)
        return self._frames_to_block > 0


class WhiLoop:
    """The live pipeline of a `whi` decoder: a Laplacian, Welch spectra, a Gaussian classifier and an integrator."""

    def __init__(self, decoder: Json, channels: list[str]) -> None:
        model = decoder["model"]
        self._rows = [channels.index(name) for name in decoder["channels"]]
        self._laplacian = np.array(model["spatial_filter"])
        features = [feature.split(":") for feature in model["features"]]
        feature_channels = [decoder["channels"].index(name) for name, _ in features]
        feature_bins = [int(hz) // 2 for _, hz in features]
        self._feature_indices = feature_channels, feature_bins
        self._centres = np.array(model["centres"])
        self._variances = np.array(model["variances"])
        self._eye_gate = PlainEyeGate(decoder, channels)
        self._integrator = PlainDynamicIntegrator(decoder)
        self._window: Array = np.empty((len(channels), 0))

    def feed(self, block: Array) -> PosteriorsAndCommand | None:
        """Takes the next (n_channels, HOP) block, and returns its frame's result, or None before a full window."""
        window = self._window = np.hstack((self._window, block))[:, -RATE:]
        if window.shape[1] < RATE:
            return None
        features = _log_psd(self._laplacian @ window[self._rows])[self._feature_indices]
        squared_distances = ((features - self._centres) ** 2 / self._variances).sum(axis=2)
        activations = np.exp(-0.5 * squared_distances) / np.sqrt(self._variances.prod(axis=2))
        p = activations.sum(axis=1) / activations.sum()
        return p, self._integrator.step(p, self._eye_gate.blocked(window))


class RiemannLoop:
    """The live pipeline of a `riemann` decoder for two tasks, in a run with no burst of power and no faulty channel.

    It scores each frame's covariances in the tangent space: once for each task, and once for rest. Each task's running
    mean is subtracted from its score, and a running upper quartile from the score for rest.
    """

    _MEAN_PRIOR_FRAMES = 15 * FRAME_RATE
    """The weight of the running means' starting values, as a number of frames."""
    _MEMORY_FRAMES = 120 * FRAME_RATE
    """The number of frames that the running means and the running quartile remember."""

    def __init__(self, decoder: Json, channels: list[str]) -> None:
        from sklearn.linear_model import LogisticRegression

        model = decoder["model"]
        self._settings = decoder["control"]
        self._classes = decoder["classes"]
        self._rows = [channels.index(name) for name in decoder["channels"]]
        self._bands = [butter(2, band, "bandpass", fs=RATE, output="sos") for band in model["bands_hz"]]
        self._filter_states = [np.zeros((2, len(self._rows), 2)) for _ in self._bands]
        self._references = np.array(model["reference"])
        self._weights = np.array(model["weights"])
        self._biases = np.array(model["biases"])
        states = model["states"]
        self._idle_classifier = LogisticRegression()
        self._idle_classifier.classes_ = np.arange(3)
        self._idle_classifier.intercept_ = np.array(states["biases"])
        self._idle_classifier.coef_ = np.array(states["weights"]) / states["spreads"]
        self._task_means = np.array(model["levels"][:2])
        self._frames_in_means = self._MEAN_PRIOR_FRAMES
        self._rest_scores = [model["levels"][2]] * FRAME_RATE
        self._eye_gate = PlainEyeGate(decoder, channels)
        self._window: Array = np.empty((len(channels), 0))
        self._filtered = [np.empty((len(self._rows), 0)) for _ in self._bands]
        self._muscle_gate = PlainMuscleGate(len(self._rows))
        self._offsets: Any = None
        """Each channel's first sample, which is subtracted before filtering."""
        self._evidence = np.zeros(2)
        self._frame = 0
        self._last_command_class = -1
        self._last_command_frame = -math.inf

    def feed(self, block: Array) -> PosteriorsAndCommand | None:
        """Takes the next (n_channels, HOP) block, and returns its frame's result, or None before a full window."""
        from pyriemann.geometry.base import invsqrtm, logm
        from pyriemann.geometry.covariance import covariances
        from scipy.special import softmax
        from sklearn.covariance import shrunk_covariance

        if self._offsets is None:
            self._offsets = block[self._rows, :1]
            self._whiteners = invsqrtm(self._references)
        self._window = np.hstack((self._window, block))[:, -RATE:]
        self._muscle_gate.add_block(block[self._rows] - self._offsets)
        for band, sections in enumerate(self._bands):
            filtered, self._filter_states[band] = sosfilt(
                sections, block[self._rows] - self._offsets, zi=self._filter_states[band]
            )
            self._filtered[band] = np.hstack((self._filtered[band], filtered))[:, -RATE:]
        if self._window.shape[1] < RATE:
            return None
        shrunk = shrunk_covariance(covariances(np.array(self._filtered), "scm", assume_centered=True), 0.005)
        scores = np.tensordot(self._weights, logm(self._whiteners @ shrunk @ self._whiteners), 3)
        rest_quartile = np.sort(self._rest_scores)[int(0.75 * len(self._rest_scores))]
        centred = scores - [*self._task_means, rest_quartile]
        p = softmax(centred[:2] + self._biases)
        p_idle = self._idle_classifier.predict_proba([centred])[0, 2]
        self._frame += 1
        is_blink = self._eye_gate.blocked(self._window)
        if self._muscle_gate.blocked():
            return p, None
        # A blink keeps a frame from the integrator, but not from the running means and quartile.
        self._frames_in_means = min(self._frames_in_means + 1, self._MEMORY_FRAMES)
        self._task_means += (scores[:2] - self._task_means) / self._frames_in_means
        self._rest_scores = [*self._rest_scores, scores[2]][-self._MEMORY_FRAMES :]
        if is_blink:
            return p, None
        return p, self._integrate((1 - p_idle) * p)

    def _integrate(self, intent: Array) -> str | None:
        """Adds a frame to each class's exponential moving average, and returns the class of a command, or None.

        `intent` is each class's posterior multiplied by the probability that the pilot is not idle.
        """
        smoothing = self._settings["smoothing"]
        self._evidence = smoothing * self._evidence + (1 - smoothing) * intent
        over_threshold = self._evidence * (self._evidence >= self._settings["thresholds"])
        is_refractory = self._frame < self._last_command_frame + FRAME_RATE
        if not over_threshold.any() or is_refractory:
            return None
        leader = int(over_threshold.argmax())
        self._evidence = np.zeros(2)
        may_repeat_from_frame = self._last_command_frame + FRAME_RATE * self._settings["repeat_s"]
        if leader == self._last_command_class and self._frame < may_repeat_from_frame:
            return None
        self._last_command_class = leader
        self._last_command_frame = self._frame
        return self._classes[leader]


def read_bdf(path: Path) -> tuple[list[str], Array]:
    """Returns the channel names of a BDF file, and its samples as (n_channels, n_samples)."""
    import edfio

    signals = edfio.read_bdf(path).signals
    return [signal.label for signal in signals], np.array([signal.data for signal in signals])


class CentreAndSpread(NamedTuple):
    """The mean of one class's frames, and their mean distance from it."""

    centre: Array
    spread: float


def _centre_and_spread(points: Array, mean: Callable[..., Any], distance: Callable[..., Any]) -> CentreAndSpread:
    centre = mean(points)
    return CentreAndSpread(centre, np.mean(distance(points, np.broadcast_to(centre, points.shape))))


def _separation(one: CentreAndSpread, other: CentreAndSpread, distance: Callable[..., Any]) -> float:
    """Returns the distance between two centres, divided by the sum of the two spreads."""
    return float(distance(one.centre, other.centre) / (one.spread + other.spread))


def _window_ends(journal: Path) -> dict[str, list[int]]:
    """Returns, for hands and for feet, the sample at which each window ends that lies between a cue and its result."""
    records = map(json.loads, journal.read_text().splitlines())
    events = [record for record in records if record.get("name") in ("cue", "result")]
    ends: dict[str, list[int]] = {"hands": [], "feet": []}
    for cue, result in zip(events[::2], events[1::2], strict=False):
        ends[cue["value"]] += range(round(cue["t"] * RATE) + RATE, round(result["t"] * RATE) + 1, HOP)
    return ends


def _windows(signals: Array, ends: list[int]) -> Array:
    """Returns the 1 s windows that end at these samples, as (n_windows, n_channels, n_samples)."""
    return np.array([signals[:, end - RATE : end] for end in ends])


def distances(folder: Path) -> list[Json]:
    """Returns the between-class and within-class distances (bcDist and wcDist) of each cued run in a pilot's folder.

    bcDist is the distance between the two classes' centres, divided by the sum of their spreads. wcDist is that ratio
    between a class and the same class in the first run, as a mean over the classes. Both are given for the μ and β
    bands, for the channels' log power (Euclidean distance) and for their covariances (Riemannian distance).
    """
    from pyriemann.geometry.covariance import covariances
    from pyriemann.geometry.distance import distance_riemann
    from pyriemann.geometry.mean import mean_riemann

    rows = []
    first_run: dict[tuple[str, str], list[CentreAndSpread]] = {}
    for path in sorted(folder.glob("*/*.bdf")):
        labels, signals = read_bdf(path)
        channels = default_channels(labels)
        signals = signals[[labels.index(name) for name in channels]]
        ends_by_class = _window_ends(path.with_suffix(".jsonl")).values()
        spatially_filtered = laplacian(channels) @ signals
        spectra_by_class = [_log_psd(_windows(spatially_filtered, ends)) for ends in ends_by_class]
        row = {}
        for band, (low, high) in {"mu": (8, 12), "beta": (16, 26)}.items():
            filtered = sosfiltfilt(butter(4, (low, high), "bandpass", fs=RATE, output="sos"), signals)
            vectors = [spectra[:, :, low // 2 : high // 2 + 1].mean(axis=2) for spectra in spectra_by_class]
            matrices = [covariances(_windows(filtered, ends)) for ends in ends_by_class]
            domains = {
                "channels": (
                    vectors,
                    lambda points: points.mean(axis=0),
                    lambda one, other: np.linalg.norm(one - other, axis=-1),
                ),
                "riemann": (matrices, mean_riemann, distance_riemann),
            }
            for domain, (points_by_class, mean, distance) in domains.items():
                classes = [_centre_and_spread(points, mean, distance) for points in points_by_class]
                with_first_run = zip(classes, first_run.setdefault((domain, band), classes), strict=True)
                row[f"bc_{domain}_{band}"] = _separation(classes[0], classes[1], distance)
                row[f"wc_{domain}_{band}"] = float(
                    np.mean([_separation(this, first, distance) for this, first in with_first_run])
                )
        rows.append(row)
    return rows


if __name__ == "__main__":
    print(json.dumps(distances(Path(sys.argv[1]))))
