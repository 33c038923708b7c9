"""How µV become the 24-bit integers of a run, and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cybci.core.types import Array

Digits = NDArray[np.int32]
LARGEST_DIGIT = 2**23 - 1
WIDEST_SPAN = 9_999_999
"""The largest bound that fits, with its sign, in a BDF header's 8 characters."""


@dataclass(frozen=True)
class Scale:
    """Each channel spans ±`spans` µV over ±`tops` digits.

    A step is a power of two, so that whole µV are stored exactly and every reader gets the same numbers.
    """

    spans: tuple[int, ...]
    tops: tuple[int, ...]

    @classmethod
    def live(cls, n_channels: int) -> "Scale":
        """±262 mV in steps of 1/32 µV: room for the offset of any DC-coupled amplifier."""
        return cls((2**18 - 1,) * n_channels, ((2**18 - 1) * 32,) * n_channels)

    @classmethod
    def fitting(cls, peaks: Array) -> "Scale":
        """The finest steps that hold each channel's largest absolute value with room to spare."""
        spans, tops = [], []
        for peak in peaks:
            span = min(math.floor(peak) + 2, WIDEST_SPAN - 1)
            per_microvolt = 2.0 ** math.floor(math.log2(LARGEST_DIGIT / (span + 1)))
            span += span % 2
            spans.append(span)
            tops.append(int(span * per_microvolt))
        return cls(tuple(spans), tuple(tops))

    @cached_property
    def steps(self) -> Array:
        """(n_channels, 1), in µV."""
        return (np.array(self.spans) / np.array(self.tops))[:, None]

    @cached_property
    def _bounds(self) -> Array:
        return np.array(self.tops, dtype=np.float64)[:, None]

    def digitise(self, samples: Array) -> Digits:
        """Finite (n_channels, n_samples) as integers; values past the span are clipped."""
        return np.maximum(np.minimum(np.rint(samples / self.steps), self._bounds), -self._bounds).astype(np.int32)

    def stored(self, samples: Array) -> Array:
        """The values that a reader of the run will get."""
        return self.digitise(samples) * self.steps
