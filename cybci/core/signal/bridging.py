"""Bridges short losses of samples, such as a wireless headset's, so that decoding need not stop.

A bridge is the straight line between the samples on both sides of a loss, bent by the waves that an autoregressive
model predicts from the signal before it. A line alone would cut through the mains hum and the rhythms, and its kinks
would trip the artifact gates. All channels share one model, so a spatial filter cancels in a bridge what it cancels
elsewhere.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.types import Array, BoolArray

LONGEST_BRIDGE_S = 0.25
"""The longest loss that is bridged, in seconds. A longer one is a gap."""
_MOST_BRIDGED_SHARE = 0.5
"""The largest share of any second of signal that may be bridges. A loss that would exceed it is a gap."""
_FITTED_SAMPLES = 512
"""The number of samples to which the autoregressive model is fitted, and after which it is fitted again."""
_ORDER = 32
"""The number of earlier steps between samples from which the autoregressive model predicts the next step."""


class Stretch(NamedTuple):
    """Samples that have no gap among them, because any short losses have been bridged."""

    samples: Array
    """The (n_channels, n_samples) samples, with those of the bridges."""
    bridges: tuple[range, ...]
    """The indices in `samples` of each bridge."""
    lost_s: float | None
    """The seconds lost in the gap just before these samples, or None if there is no gap."""


class Bridger:
    """Bridges the short losses in a stream or a recording. It must be given all the samples, in order."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._restart()

    def _restart(self) -> None:
        """Forgets the signal so far, which says nothing of what follows a gap."""
        self._history: Array | None = None
        self._was_bridged: BoolArray = np.zeros(round(self._rate), dtype=bool)
        """Whether each sample of the last second was part of a bridge."""
        self._coefficients: Array = np.empty(0)
        self._samples_since_fit = 0

    def stretches(self, samples: Array, losses: Mapping[int, float]) -> Iterator[Stretch]:
        """Yields the next (n_channels, n_samples) samples with their short losses bridged, cut at the other losses.

        `losses` maps the index of the first sample after each loss to the seconds lost.
        """
        parts: list[Array] = []
        bridges: list[range] = []
        gap_s = None
        length = 0
        for start, stop in pairwise(sorted({0, *losses, samples.shape[1]})):
            bridge = self._bridge(losses[start], samples[:, start]) if start in losses else None
            if bridge is not None:
                self._remember(bridge, is_bridge=True)
                parts.append(bridge)
                bridges.append(range(length, length + bridge.shape[1]))
                length += bridge.shape[1]
            elif start in losses:
                if parts:
                    yield Stretch(np.hstack(parts), tuple(bridges), gap_s)
                parts, bridges, gap_s, length = [], [], losses[start], 0
                self._restart()
            self._remember(samples[:, start:stop], is_bridge=False)
            parts.append(samples[:, start:stop])
            length += stop - start
        if parts:
            yield Stretch(np.hstack(parts), tuple(bridges), gap_s)

    def _remember(self, samples: Array, *, is_bridge: bool) -> None:
        """Appends samples to the recent signal, from which the next bridge is predicted."""
        count = samples.shape[1]
        recent = samples[:, -_FITTED_SAMPLES:]
        if self._history is not None:
            recent = np.hstack((self._history, recent))[:, -_FITTED_SAMPLES:]
        self._history = recent
        self._was_bridged = np.append(self._was_bridged, np.full(count, is_bridge))[count:]
        self._samples_since_fit += count

    def _bridge(self, lost_s: float, following: Array) -> Array | None:
        """Returns the (n_channels, n_lost) samples that lead up to the sample `following`, or None for a gap.

        A channel that mostly repeats its value, as a trigger or a dead electrode does, keeps its last value. So does
        one that has a NaN. A channel of whole numbers, such as a counter, gets whole numbers.
        """
        count = round(lost_s * self._rate)
        if self._history is None or count < 1 or lost_s > LONGEST_BRIDGE_S:
            return None
        if count + np.count_nonzero(self._was_bridged[count:]) > _MOST_BRIDGED_SHARE * len(self._was_bridged):
            return None
        history = self._history
        is_finite = np.isfinite(history).all(axis=1) & np.isfinite(following)
        is_varying = np.count_nonzero(history[:, 1:] != history[:, :-1], axis=1) > history.shape[1] / 4
        rows = is_finite & is_varying
        bridge = np.repeat(history[:, -1:], count, axis=1)
        if rows.any():
            if len(self._coefficients) < _ORDER or self._samples_since_fit >= _FITTED_SAMPLES:
                steps = np.diff(history[rows], axis=1)
                self._coefficients = burg_coefficients(steps, order=min(_ORDER, steps.shape[1] // 4))
                self._samples_since_fit = 0
            bridge[rows] = expected_samples(history[rows], following[rows], count, self._coefficients)
        is_whole = (history == np.rint(history)).all(axis=1)
        bridge[is_whole] = np.rint(bridge[is_whole])
        return bridge


def burg_coefficients(signals: Array, order: int) -> Array:
    """Returns the (order,) coefficients of one autoregressive model for all of these (n_signals, n_samples) signals.

    The model is x[t] = Σ a[k] · x[t − order + k] + noise, so the oldest sample's coefficient comes first. It is fitted
    by Burg's method, which always gives a stable model, with each signal scaled to the same power. No signal may be 0
    throughout.
    """
    forward = backward = signals / np.linalg.norm(signals, axis=1, keepdims=True)
    newest_first: Array = np.empty(0)
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        error_power = np.vdot(forward, forward) + np.vdot(backward, backward)
        reflection = 2 * np.vdot(forward, backward) / (error_power + 1e-12)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        newest_first = np.append(newest_first - reflection * newest_first[::-1], reflection)
    return newest_first[::-1]


def expected_samples(before: Array, following: Array, count: int, coefficients: Array) -> Array:
    """Returns the (n_channels, count) samples to expect between `before`, (n_channels, n), and the sample `following`.

    The steps between samples are taken to follow the autoregressive model with these `coefficients`. The result is the
    model's forecast x̂, corrected by the error that it makes at the following sample y:
    x̂[k] + Cov(x[k], y) / Var(y) · (y − ŷ). With no coefficients, that is the straight line.
    """
    order = len(coefficients)
    # The last row starts from one unit of noise and no history, and so gives the model's impulse response.
    steps = np.zeros((len(before) + 1, order + count + 1))
    steps[:-1, :order] = np.diff(before[:, -order - 1 :], axis=1)
    steps[-1, order] = 1
    for index in range(count + 1):
        steps[:, order + index] += steps[:, index : order + index] @ coefficients
    paths = np.cumsum(steps[:, order:], axis=1)
    forecast, response = before[:, -1:] + paths[:-1], paths[-1]
    covariances = np.convolve(response, response[::-1])[: count + 1]
    return forecast[:, :-1] + np.outer(following - forecast[:, -1], covariances[:-1] / covariances[-1])
