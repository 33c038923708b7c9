"""The conversion between µV and the 24-bit integers ("digits") that a run's BDF file stores."""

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
"""The largest limit of a channel's physical range that fits, with its sign, in a BDF header's 8 characters."""


_LIVE_SPAN = 2**18 - 1
"""The distance in µV from the middle of a channel's stored range to either end, in a run that is recorded live."""
_LIVE_DIGITS_PER_UV = 32
_NOTABLE_OFFSET_UV = 50_000
"""The DC level in µV beyond which a channel's stored range in a live run is centred on that level, and not on zero."""


class Ranges(Protocol):
    """The mapping between physical values and the integers that an EDF or BDF file stores."""

    @property
    def sample_bytes(self) -> int: ...

    @property
    def bounds(self) -> IntArray:
        """Returns a (4, n_channels) array: physical minimum, physical maximum, digital minimum and digital maximum."""

    def digitise(self, samples: Array) -> Digits:
        """Converts (n_channels, n_samples) physical values to the integers that the file stores."""


@dataclass(frozen=True, eq=False)
class Scale:
    """The scaling of each channel in a run's BDF file: the integers ±`tops` stand for `offsets` ± `spans` µV.

    All three are (n_channels, 1) arrays of whole numbers. One integer step is a power of two in µV, so that whole µV
    are stored exactly and every reader gets the same numbers.
    """

    spans: Array
    tops: Array
    offsets: Array
    sample_bytes = 3

    @classmethod
    def live(cls, header: Header, levels: Array) -> "Scale":
        """Returns the scale for a live recording: ±262 mV in steps of 1/32 µV, or steps of 1 for triggers and counters.

        `levels` holds each channel's DC level in µV. A channel with a large DC level has its range centred on it.
        """
        holds_codes = np.array([header.kind_of(name) in (Kind.TRIGGER, Kind.COUNTER) for name in header.channels], bool)
        spans = np.where(holds_codes, float(LARGEST_DIGIT), float(_LIVE_SPAN))
        tops = np.where(holds_codes, spans, spans * _LIVE_DIGITS_PER_UV)
        largest_offsets = WIDEST_SPAN - spans
        offsets = np.where(
            np.abs(levels) > _NOTABLE_OFFSET_UV, np.rint(levels.clip(-largest_offsets, largest_offsets)), 0.0
        )
        return cls(spans[:, None], tops[:, None], offsets[:, None])

    @classmethod
    def fitting(cls, lows: Array, highs: Array) -> "Scale":
        """Returns the scale with the finest steps that hold each channel's range, from `lows` to `highs` µV.

        A channel is centred on the middle of its range only if it reaches beyond the ±262 mV that a live recording can
        store.
        """
        spans, tops, offsets = [], [], []
        for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
            needs_offset = _LIVE_SPAN < max(high, -low) < WIDEST_SPAN - 8
            offset = 0
            if needs_offset:
                offset = round((low + high) / 2)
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
        """Returns the µV that one step of the stored integers stands for, as an (n_channels, 1) array."""
        return self.spans / self.tops

    def digitise(self, samples: Array) -> Digits:
        """Converts finite (n_channels, n_samples) values in µV to the BDF file's integers.

        Values outside the range are clipped.
        """
        digits = np.rint((samples - self.offsets) / self.steps)
        return np.maximum(np.minimum(digits, self.tops), -self.tops).astype(np.int32)

    def stored(self, samples: Array) -> Array:
        """Returns the samples rounded and clipped to the values that a reader of the run will get."""
        return self.digitise(samples) * self.steps + self.offsets
