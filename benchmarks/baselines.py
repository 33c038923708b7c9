"""What a competent user would write with SciPy, pyRiemann and scikit-learn. Each gives the answer that cybci gives."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt, sosfiltfilt, welch
from scipy.signal.windows import hamming

from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import default_channels
from cybci.core.types import Array, Json

RATE, HOP = 512, 32
_TAPER = hamming(RATE // 2)


def _log_psd(windows: Array) -> Array:
    """Bin i is 2·i Hz."""
    return np.log(welch(windows, RATE, window=_TAPER, noverlap=RATE // 4, detrend=False)[1])


class ControlSettings:
    """The dynamic integrator, the refractory period and rejection, for runs with no cues."""

    def __init__(self, decoder: Json) -> None:
        self._settings = decoder["control"]
        self._classes = decoder["classes"]
        self._y = 0.5
        self._frame = 0
        self._ready = 0

    def step(self, p: Array, blocked: bool) -> str | None:
        self._frame += 1
        if blocked:
            return None
        y = self._y
        (omega, psi, phi, chi) = (self._settings[name] for name in ("omega", "psi", "phi", "chi"))
        x = p[0] - 0.5 if max(p) >= self._settings["rejection"] else 0
        if abs(y - 0.5) <= omega:
            free = -psi * math.sin(math.pi * (y - 0.5) / omega)
        else:
            free = math.copysign(math.sin(math.pi * (abs(y - 0.5) - omega) / (0.5 - omega)), y - 0.5)
        y = self._y = min(1, max(0, y + chi / 16 * (phi * free + (1 - phi) * (6.4 * x**3 + 0.4 * x))))
        first, second = self._settings["thresholds"]
        if (y < first and 1 - y < second) or self._frame < self._ready:
            return None
        self._y = 0.5
        self._ready = self._frame + 16
        return self._classes[int(y < 0.5)]


class EyeGate:
    def __init__(self, decoder: Json, channels: list[str]) -> None:
        self._rows = [channels.index(name) for name in ("Fp1", "Fp2")]
        self._threshold = decoder["gates"][0]["threshold"]
        self._hold = round(16 * decoder["gates"][0]["hold_s"])
        self._band = butter(2, (1, 10), "bandpass", fs=RATE, output="sos")
        self._blocked_for = 0

    def blocked(self, window: Array) -> bool:
        first, second = window[self._rows]
        eyes = sosfiltfilt(self._band, [first - second, (first + second) / 2], padtype="even", padlen=RATE - 1)
        self._blocked_for = (
            self._hold if np.abs(eyes[:, -HOP:]).max() > self._threshold else max(0, self._blocked_for - 1)
        )
        return self._blocked_for > 0


class MuscleGate:
    def __init__(self, n_channels: int) -> None:
        self._band = butter(4, (32, 100), "bandpass", fs=RATE, output="sos")
        self._state = np.zeros((4, n_channels, 2))
        self._filtered = np.empty((n_channels, 0))
        t = np.arange(RATE // 2) / RATE
        waves = [wave(2 * np.pi * hz * t) for hz in (50, 60, 100) for wave in (np.sin, np.cos)]
        self._mains = np.transpose([*waves, *(t * wave for wave in waves)])
        self._history: list[Array] = []
        self._blocked_for = 0

    def hear(self, block: Array) -> None:
        fresh, self._state = sosfilt(self._band, block, zi=self._state)
        self._filtered = np.hstack((self._filtered, fresh))[:, -RATE // 2 :]

    def blocked(self) -> bool:
        self._history.append(10 * np.log10(np.linalg.lstsq(self._mains, self._filtered.T)[1] / (RATE // 2)))
        kept = self._history[::4][-240:]
        rises = np.sort(self._history[-1] - np.sort(kept, axis=0)[len(kept) // 4])
        self._blocked_for = (
            8 if max(rises[-math.ceil(len(rises) / 3)], rises[-2] - 4) > 6 else max(0, self._blocked_for - 1)
        )
        return self._blocked_for > 0


class WhiLoop:
    def __init__(self, decoder: Json, channels: list[str]) -> None:
        model = decoder["model"]
        self._rows = [channels.index(name) for name in decoder["channels"]]
        self._laplacian = np.array(model["spatial_filter"])
        features = [feature.split(":") for feature in model["features"]]
        self._cells = [decoder["channels"].index(name) for name, _ in features], [int(hz) // 2 for _, hz in features]
        self._centres = np.array(model["centres"])
        self._variances = np.array(model["variances"])
        self._gate = EyeGate(decoder, channels)
        self._control = ControlSettings(decoder)
        self._window = np.empty((len(channels), 0))

    def feed(self, block: Array) -> tuple[Array, str | None] | None:
        window = self._window = np.hstack((self._window, block))[:, -RATE:]
        if window.shape[1] < RATE:
            return None
        x = _log_psd(self._laplacian @ window[self._rows])[self._cells]
        activations = np.exp(-0.5 * ((x - self._centres) ** 2 / self._variances).sum(axis=2)) / np.sqrt(
            self._variances.prod(axis=2)
        )
        p = activations.sum(axis=1) / activations.sum()
        return p, self._control.step(p, self._gate.blocked(window))


class RiemannLoop:
    """For two tasks, and a run with no burst or faulty channel in it."""

    def __init__(self, decoder: Json, channels: list[str]) -> None:
        from sklearn.linear_model import LogisticRegression

        model = decoder["model"]
        self._settings = decoder["control"]
        self._classes = decoder["classes"]
        self._rows = [channels.index(name) for name in decoder["channels"]]
        self._bands = [butter(2, band, "bandpass", fs=RATE, output="sos") for band in model["bands_hz"]]
        self._states = [np.zeros((2, len(self._rows), 2)) for _ in self._bands]
        self._references = np.array(model["reference"])
        self._weights = np.array(model["weights"])
        self._biases = np.array(model["biases"])
        states = model["states"]
        self._idle = LogisticRegression()
        self._idle.classes_ = np.arange(3)
        self._idle.intercept_ = np.array(states["biases"])
        self._idle.coef_ = np.array(states["weights"]) / states["spreads"]
        self._means = np.array(model["levels"][:2])
        self._count = 240
        self._rest_scores = [model["levels"][2]] * 16
        self._gate = EyeGate(decoder, channels)
        self._window = np.empty((len(channels), 0))
        self._filtered = [np.empty((len(self._rows), 0)) for _ in self._bands]
        self._muscles = MuscleGate(len(self._rows))
        self._level: Any = None
        self._evidence = np.zeros(2)
        self._frame = 0
        self._last = (-1, -math.inf)

    def feed(self, block: Array) -> tuple[Array, str | None] | None:
        from pyriemann.geometry.base import invsqrtm, logm
        from pyriemann.geometry.covariance import covariances
        from scipy.special import softmax
        from sklearn.covariance import shrunk_covariance

        if self._level is None:
            self._level, self._whiteners = block[self._rows, :1], invsqrtm(self._references)
        self._window = np.hstack((self._window, block))[:, -RATE:]
        self._muscles.hear(block[self._rows] - self._level)
        for band, sections in enumerate(self._bands):
            fresh, self._states[band] = sosfilt(sections, block[self._rows] - self._level, zi=self._states[band])
            self._filtered[band] = np.hstack((self._filtered[band], fresh))[:, -RATE:]
        if self._window.shape[1] < RATE:
            return None
        shrunk = shrunk_covariance(covariances(np.array(self._filtered), "scm", assume_centered=True), 0.005)
        scores = np.tensordot(self._weights, logm(self._whiteners @ shrunk @ self._whiteners), 3)
        quartile = np.sort(self._rest_scores)[int(0.75 * len(self._rest_scores))]
        centred = scores - [*self._means, quartile]
        p = softmax(centred[:2] + self._biases)
        idle = self._idle.predict_proba([centred])[0, 2]
        self._frame += 1
        blinks = self._gate.blocked(self._window)
        if self._muscles.blocked():
            return p, None
        self._count = min(self._count + 1, 1920)
        self._means += (scores[:2] - self._means) / self._count
        self._rest_scores = [*self._rest_scores, scores[2]][-1920:]
        return p, None if blinks else self._command((1 - idle) * p)

    def _command(self, intent: Array) -> str | None:
        smoothing = self._settings["smoothing"]
        (last, at) = self._last
        self._evidence = smoothing * self._evidence + (1 - smoothing) * intent
        reached = self._evidence * (self._evidence >= self._settings["thresholds"])
        if not reached.any() or self._frame < at + 16:
            return None
        leader = int(reached.argmax())
        self._evidence = np.zeros(2)
        if leader == last and self._frame < at + 16 * self._settings["repeat_s"]:
            return None
        self._last = leader, self._frame
        return self._classes[leader]


def read_bdf(path: Path) -> tuple[list[str], Array]:
    import edfio

    signals = edfio.read_bdf(path).signals
    return [signal.label for signal in signals], np.array([signal.data for signal in signals])


def distances(folder: Path) -> list[Json]:
    """bcDist and wcDist of each cued run in a pilot's folder."""
    from pyriemann.geometry.covariance import covariances
    from pyriemann.geometry.distance import distance_riemann
    from pyriemann.geometry.mean import mean_riemann

    rows = []
    first = {}
    for path in sorted(folder.glob("*/*.bdf")):
        labels, signals = read_bdf(path)
        channels = default_channels(labels)
        signals = signals[[labels.index(name) for name in channels]]
        events = [
            record
            for record in map(json.loads, path.with_suffix(".jsonl").read_text().splitlines())
            if record.get("name") in ("cue", "result")
        ]
        ends: dict[str, list[int]] = {"hands": [], "feet": []}
        for cue, result in zip(events[::2], events[1::2], strict=False):
            ends[cue["value"]] += range(round(cue["t"] * RATE) + RATE, round(result["t"] * RATE) + 1, HOP)
        spatial = laplacian(channels) @ signals
        row = {}
        spectra = {
            name: _log_psd(np.array([spatial[:, end - RATE : end] for end in own])) for name, own in ends.items()
        }
        for band, (low, high) in {"mu": (8, 12), "beta": (16, 26)}.items():
            filtered = sosfiltfilt(butter(4, (low, high), "bandpass", fs=RATE, output="sos"), signals)
            vectors = [own[:, :, low // 2 : high // 2 + 1].mean(axis=2) for own in spectra.values()]
            matrices = [covariances(np.array([filtered[:, end - RATE : end] for end in own])) for own in ends.values()]
            spaces = {
                "channels": (
                    vectors,
                    lambda points: points.mean(axis=0),
                    lambda one, other: np.linalg.norm(one - other, axis=-1),
                ),
                "riemann": (matrices, mean_riemann, distance_riemann),
            }
            for domain, (groups, mean, distance) in spaces.items():
                distributions = [
                    (centre := mean(points), np.mean(distance(points, np.broadcast_to(centre, points.shape))))
                    for points in groups
                ]
                pairs = zip(distributions, first.setdefault((domain, band), distributions), strict=True)
                row[f"bc_{domain}_{band}"] = float(
                    distance(distributions[0][0], distributions[1][0]) / (distributions[0][1] + distributions[1][1])
                )
                row[f"wc_{domain}_{band}"] = float(
                    np.mean([distance(one[0], other[0]) / (one[1] + other[1]) for one, other in pairs])
                )
        rows.append(row)
    return rows


if __name__ == "__main__":
    print(json.dumps(distances(Path(sys.argv[1]))))
