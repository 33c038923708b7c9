"""Artifact gates on blinks and eye movements. Each band-passes a 1 s window to 1–10 Hz with zero phase."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.recording import Recording
from cybci.core.signal.filters import zero_lag_tail
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.signal.gates.gate import Gate, Meter, robust_limit
from cybci.core.types import Array

BAND = (1.0, 10.0)
_MOST_BRIEF_THRESHOLD_UV = 100.0
"""The upper limit on the EOG artifact gate's threshold in the `riemann` preset.

Without it, a pilot who blinks all the time would get a threshold that lets the blinks pass.
"""


class _EyeGate(Gate):
    """An artifact gate on the largest absolute value, in µV, of any of its EOG derivations in the newest 1/16 s."""

    watches_eyes = True
    derivations: ClassVar[tuple[tuple[float, ...], ...]]
    """The weights of the artifact gate's channels in each EOG derivation, as (n_derivations, n_channels)."""
    least_threshold: ClassVar[float]
    """The artifact gate's threshold, in µV, before it is fitted to a pilot.

    Except in the blink gate, a fitted threshold is never lower.
    """

    def meter(self, rate: float, rows: list[int]) -> Meter:
        size = window_size(rate)
        newest = math.ceil(size / FRAME_RATE)
        older, recent = np.vsplit(zero_lag_tail(rate, BAND, size, newest), [size - newest])
        # The older samples act only through the filter's four states, which makes the product a fifth of the size.
        from_states = np.linalg.svd(older, full_matrices=False)[2][:4]
        to_states = older @ from_states.T
        weights = np.array(self.derivations)
        gate_rows = np.array(rows)

        def filtered(older_samples: Array, newest_samples: Array) -> Array:
            return older_samples.dot(to_states).dot(from_states) + newest_samples.dot(recent)

        def levels(batch: Batch) -> list[float]:
            signals = weights.dot(batch.samples.take(gate_rows, axis=0))
            if len(batch.ends) == 1:
                return [np.maximum.reduce(abs(filtered(signals[:, -size:-newest], signals[:, -newest:])), None)]
            starts = np.array(batch.ends) - size
            windows = sliding_window_view(signals, size, axis=1)
            # The two parts of the windows are gathered apart, or the products would copy them again.
            outputs = [filtered(signal[starts, :-newest], signal[starts, -newest:]) for signal in windows]
            return np.abs(outputs).max(axis=(0, 2)).tolist()

        return levels

    def threshold_for(self, levels: Array) -> float:
        """Returns the artifact threshold for a pilot's EOG amplitudes (`levels`): their median plus six robust SDs.

        The result is at least the gate's default threshold.
        """
        return max(self.least_threshold, robust_limit(levels, 6))


class EogGate(_EyeGate):
    """Team WHI's artifact gate on the horizontal and vertical EOG (Tortora 2022, Eq. 1).

    The two derivations are H = Fp1 − Fp2 and V = (Fp1 + Fp2) / 2.
    """

    kind = "eog"
    needs = "Fp1 and Fp2"
    channel_count = 2
    derivations = ((1.0, -1.0), (0.5, 0.5))
    least_threshold = 30.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        if not {"Fp1", "Fp2"} <= set(available):
            return None
        return cls(("Fp1", "Fp2"), cls.least_threshold, hold_s=2.0)

    def brief(self) -> Gate:
        return _BriefEogGate(self.channels, self.threshold, hold_s=0.5)


class _BriefEogGate(EogGate):
    """The EOG artifact gate of the `riemann` preset, which blocks only briefly and keeps a low threshold.

    It differs from `EogGate` only in how it is fitted, so a decoder file stores it as an `EogGate`.
    """

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        """Returns this artifact gate with a threshold of the median EOG amplitude plus three robust SDs.

        The threshold is kept within 30–100 µV. The second result is always False, since the threshold is never raised
        to block less of the signal.
        """
        limit = robust_limit(np.concatenate([self.levels(run) for run in runs]), 3)
        threshold = np.clip(limit, self.least_threshold, _MOST_BRIEF_THRESHOLD_UV)
        return replace(self, threshold=float(f"{threshold:.4g}")), False


class ThreeElectrodeGate(_EyeGate):
    """Team Brain Tweakers' artifact gate on three EOG electrodes (Perdikis 2018, "Artifact rejection scheme").

    Its derivations are E1 − E3, E2 − (E1 + E3) / 2, and the mean of the three.
    """

    kind = "eog3"
    needs = "EOG1, EOG2 and EOG3"
    channel_count = 3
    derivations = ((1.0, 0.0, -1.0), (-0.5, 1.0, -0.5), (1 / 3, 1 / 3, 1 / 3))
    least_threshold = 150.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        # E1 to E3 are eye electrodes only where they do not begin a numbered cap.
        candidates = [("EOG1", "EOG2", "EOG3")]
        if "E4" not in available:
            candidates.append(("E1", "E2", "E3"))
        for channels in candidates:
            if set(channels) <= set(available):
                return cls(channels, cls.least_threshold, hold_s=0.5)
        return None


class BlinkGate(_EyeGate):
    """Team MIRAGE91's artifact gate on blinks, which watches the 1–10 Hz power at AFz (Statthaler 2017, Step 4)."""

    kind = "blink"
    needs = "AFz, or else Fpz, Fp1 or Fp2"
    channel_count = 1
    wants_baseline = True
    derivations = ((1.0,),)
    least_threshold = 50.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        channel = next((name for name in ("AFz", "AFza", "Fpz", "Fp1", "Fp2") if name in available), None)
        return cls((channel,), cls.least_threshold, hold_s=1.0) if channel else None

    def threshold_for(self, levels: Array) -> float:
        """Returns the blink threshold: the amplitude whose power is three standard deviations above the mean at rest.

        `levels` are the 1–10 Hz amplitudes at rest. The threshold is at least their median plus five robust standard
        deviations, and at least 1 µV.
        """
        power = levels[levels <= robust_limit(levels, 6)] ** 2  # Blinks at rest must not set their own limit.
        # The floors are needed because noise alone passes three SDs in one frame of fifty, and each blocks for 1 s.
        return max(float(np.sqrt(power.mean() + 3 * power.std())), robust_limit(levels, 5), 1.0)
