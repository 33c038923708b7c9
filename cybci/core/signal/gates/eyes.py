"""Gates on the eyes. Each measures 1–10 Hz with no lag, on the samples received so far."""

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
_MOST_UV = 100.0
"""Of the brief gate's threshold. Those who blink all the time would otherwise get one that passes their blinks."""


class _EyeGate(Gate):
    """The level is the largest absolute value that any derivation takes in the newest 1/16 s."""

    watches_eyes = True
    derivations: ClassVar[tuple[tuple[float, ...], ...]]
    least_threshold: ClassVar[float]

    def meter(self, rate: float, rows: list[int]) -> Meter:
        size = window_size(rate)
        newest = math.ceil(size / FRAME_RATE)
        older, recent = np.vsplit(zero_lag_tail(rate, BAND, size, newest), [size - newest])
        # The older samples act only through the filter's four states, which makes the product a fifth of the size.
        from_states = np.linalg.svd(older, full_matrices=False)[2][:4]
        to_states = older @ from_states.T
        derive, picked = np.array(self.derivations), np.array(rows)

        def filtered(windows: Array) -> Array:
            return windows[:, :-newest].dot(to_states).dot(from_states) + windows[:, -newest:].dot(recent)

        def levels(batch: Batch) -> list[float]:
            signals = derive.dot(batch.samples.take(picked, axis=0))
            if len(batch.ends) == 1:
                return [np.maximum.reduce(abs(filtered(signals[:, -size:])), None)]
            starts = np.array(batch.ends) - size
            windows = sliding_window_view(signals, size, axis=1)
            return np.max([np.abs(filtered(signal[starts])).max(axis=1) for signal in windows], axis=0).tolist()

        return levels

    def threshold_for(self, levels: Array) -> float:
        return max(self.least_threshold, robust_limit(levels, 6))


class EogGate(_EyeGate):
    """WHI (Tortora 2022, Eq. 1): H = Fp1 − Fp2 and V = (Fp1 + Fp2) / 2."""

    kind = "eog"
    needs = "Fp1 and Fp2"
    channel_count = 2
    derivations = ((1.0, -1.0), (0.5, 0.5))
    least_threshold = 30.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        return cls(("Fp1", "Fp2"), cls.least_threshold, 2.0) if {"Fp1", "Fp2"} <= set(available) else None

    def brief(self) -> Gate:
        return _BriefEogGate(self.channels, self.threshold, 0.5)


class _BriefEogGate(EogGate):
    """A low threshold that is never raised, and a short hold. Once fitted, it is an `EogGate` like any other."""

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        limit = robust_limit(np.concatenate([self.levels(run) for run in runs]), 3)
        return replace(self, threshold=float(f"{np.clip(limit, self.least_threshold, _MOST_UV):.4g}")), False


class ThreeElectrodeGate(_EyeGate):
    """Brain Tweakers: E1 − E3, E2 − (E1 + E3) / 2, and the mean (Perdikis 2018, "Artifact rejection scheme")."""

    kind = "eog3"
    needs = "EOG1, EOG2 and EOG3"
    channel_count = 3
    derivations = ((1.0, 0.0, -1.0), (-0.5, 1.0, -0.5), (1 / 3, 1 / 3, 1 / 3))
    least_threshold = 150.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        # E1 to E3 are eye electrodes only where they do not begin a numbered cap.
        for prefix in ("EOG",) if "E4" in available else ("EOG", "E"):
            if set(channels := tuple(f"{prefix}{number}" for number in (1, 2, 3))) <= set(available):
                return cls(channels, cls.least_threshold, 0.5)
        return None


class BlinkGate(_EyeGate):
    """MIRAGE91 (Statthaler 2017, Step 4): 1–10 Hz power at AFz, three standard deviations above its resting mean."""

    kind = "blink"
    needs = "AFz, or else Fpz, Fp1 or Fp2"
    channel_count = 1
    wants_baseline = True
    derivations = ((1.0,),)
    least_threshold = 50.0

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        channel = next((name for name in ("AFz", "AFza", "Fpz", "Fp1", "Fp2") if name in available), None)
        return cls((channel,), cls.least_threshold, 1.0) if channel else None

    def threshold_for(self, levels: Array) -> float:
        power = levels[levels <= robust_limit(levels, 6)] ** 2  # Blinks at rest must not set their own limit.
        # Noise alone passes three standard deviations in one frame of fifty, and each would block a second.
        return max(float(np.sqrt(power.mean() + 3 * power.std())), robust_limit(levels, 5), 1.0)
