"""How µV become the 24-bit integers of a run, and back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cybci.core.channels import Kind
from cybci.core.recording import Header
from cybci.core.types import Array, IntArray

Digits = NDArray[np.int32]
LARGEST_DIGIT = 2**23 - 1
WIDEST_SPAN = 9_999_999
"""The largest bound that fits, with its sign, in a BDF header's 8 characters."""


_LIVE_SPAN, _LIVE_DIGITS_PER_UV = 2**18 - 1, 32
_NOTABLE_OFFSET_UV = 50_000


class Ranges(Protocol):
    """How a file's integers stand for values."""

    @property
    def sample_bytes(self) -> int: ...

    @property
    def bounds(self) -> IntArray:
        """(4, n_channels): the least and the greatest value, and the digits that stand for those."""

    def digitise(self, samples: Array) -> Digits: ...


@dataclass(frozen=True, eq=False)
class Scale:
    """Each channel spans its offset ± `spans` µV over ±`tops` digits.

    A step is a power of two and an offset whole µV, so that whole µV are stored exactly and every reader gets the same
    numbers.
    """

    spans: Array
    """(n_channels, 1) whole numbers, as are the tops and the offsets."""
    tops: Array
    offsets: Array
    sample_bytes = 3

    @classmethod
    def live(cls, header: Header, levels: Array) -> "Scale":
        """±262 mV around each channel's level, in steps of 1/32 µV. Triggers and counters get steps of 1."""
        counts = np.array([header.kind_of(name) in (Kind.TRIGGER, Kind.COUNTER) for name in header.channels], bool)
        spans = np.where(counts, float(LARGEST_DIGIT), float(_LIVE_SPAN))
        tops = np.where(counts, spans, spans * _LIVE_DIGITS_PER_UV)
        room = WIDEST_SPAN - spans
        offsets = np.where(np.abs(levels) > _NOTABLE_OFFSET_UV, np.rint(levels.clip(-room, room)), 0.0)
        return cls(spans[:, None], tops[:, None], offsets[:, None])

    @classmethod
    def fitting(cls, lows: Array, highs: Array) -> "Scale":
        """The finest steps that hold each channel's range. It gets an offset if they would be coarser than live."""
        spans, tops, offsets = [], [], []
        for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
            offset = round((low + high) / 2) if _LIVE_SPAN < max(high, -low) < WIDEST_SPAN - 8 else 0
            span = min(math.floor(max(high - offset, offset - low)) + 2, WIDEST_SPAN - 1)
            per_microvolt = 2.0 ** math.floor(math.log2(LARGEST_DIGIT / (span + 1)))
            span += span % 2
            spans.append(span)
            tops.append(int(span * per_microvolt))
            offsets.append(offset)
        return cls(*np.array([spans, tops, offsets], dtype=np.float64)[:, :, None])

    @property
    def bounds(self) -> IntArray:
        bounds = [self.offsets - self.spans, self.offsets + self.spans, -self.tops, self.tops]
        return np.array(bounds, dtype=np.int64)[:, :, 0]

    @cached_property
    def steps(self) -> Array:
        """(n_channels, 1), in µV."""
        return self.spans / self.tops

    def digitise(self, samples: Array) -> Digits:
        """Finite (n_channels, n_samples) as integers; values past the span are clipped."""
        digits = np.rint((samples - self.offsets) / self.steps)
        return np.maximum(np.minimum(digits, self.tops), -self.tops).astype(np.int32)

    def stored(self, samples: Array) -> Array:
        """The values that a reader of the run will get."""
        return self.digitise(samples) * self.steps + self.offsets
