"""NITRO's gate on real movement (Turi 2021, §3.2.2)."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import Batch, window_size
from cybci.core.signal.gates.gate import Gate, Meter, robust_limit
from cybci.core.types import Array


class EmgGate(Gate):
    """The level is the mean rectified EMG above 20 Hz over the window, on the most active channel."""

    kind = "emg"
    needs = "a channel with EMG in its name"
    wants_baseline = True

    @classmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        channels = tuple(name for name in available if "EMG" in name.upper())
        return cls(channels, 20.0, 0.5) if channels else None

    def meter(self, rate: float, rows: list[int]) -> Meter:
        bank = FilterBank(rate, [(20.0, min(250.0, 0.45 * rate))], order=2)
        size = window_size(rate)

        def levels(batch: Batch) -> Array:
            rectified = np.abs(bank.apply(batch.samples[rows], batch)[0])
            return np.array([rectified[:, end - size : end].mean(axis=1).max() for end in batch.ends])

        return levels

    def threshold_for(self, levels: Array) -> float:
        """Two standard deviations above the level at which movement begins, taken as 1.5 × the resting level."""
        return max(robust_limit(levels, 2) + 0.5 * float(np.median(levels)), 0.1)
