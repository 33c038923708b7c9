"""Samples in records of a fixed length, as EDF, GDF and BCI2000 store them, read a stretch at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cybci.core.errors import CybciError, listing
from cybci.core.types import Array
from cybci.files.formats.foreign import is_trigger

_FILTER_SAMPLES = 12
"""The resampling filter reaches less than this many samples, at the lower of the two rates."""
_MOST_BYTES = 2**24


class Channel(NamedTuple):
    """In its own unit it is (digit − `middle`) · `gain` + `offset`."""

    label: str
    start: int
    """Its first byte in a record."""
    size: int
    """Its samples in a record."""
    kind: str
    """A NumPy type, or `i3` or `u3` for 24 bits."""
    gain: float = 1.0
    middle: float = 0.0
    offset: float = 0.0

    @property
    def width(self) -> int:
        return self.size * sample_bytes(self.kind)

    def digits(self, records: NDArray[np.uint8]) -> Array:
        data = np.ascontiguousarray(records[:, self.start : self.start + self.width])
        if self.kind not in ("i3", "u3"):
            return data.view(self.kind).ravel().astype(np.float64)
        words = np.zeros((data.size // 3, 4), np.uint8)
        words[:, 1:] = data.reshape(-1, 3)
        return (words.view(f"<{self.kind[0]}4").ravel() >> 8).astype(np.float64)


def sample_bytes(kind: str) -> int:
    return int(kind[-1])


@dataclass(frozen=True)
class Records:
    path: Path
    start: int
    """The first record's first byte."""
    record_bytes: int
    count: int

    def read(self, first: int, last: int) -> NDArray[np.uint8]:
        """(n_records, record_bytes)."""
        with self.path.open("rb") as file:
            file.seek(self.start + first * self.record_bytes)
            data = file.read((last - first) * self.record_bytes)
        if len(data) < (last - first) * self.record_bytes:
            raise CybciError(f"{self.path} became shorter while it was read.", "Wait until it is whole.")
        return np.frombuffer(data, np.uint8).reshape(last - first, self.record_bytes)

    def blocks(self) -> Iterator[NDArray[np.uint8]]:
        step = max(1, _MOST_BYTES // self.record_bytes)
        for first in range(0, self.count, step):
            yield self.read(first, min(first + step, self.count))


class RecordSamples:
    """All channels at `size` samples a record. Those at another rate are resampled; event codes are repeated."""

    def __init__(self, records: Records, channels: Sequence[Channel], size: int) -> None:
        self._records = records
        self._channels = channels
        self._size = size

    def __len__(self) -> int:
        return self._records.count * self._size

    def rate_notices(self, rate: float) -> list[str]:
        others = [channel.label for channel in self._channels if channel.size != self._size]
        return [f"At another rate, and resampled to {rate:g} Hz: {listing(others, most=8)}."] if others else []

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        channels = self._channels if rows is None else [self._channels[row] for row in rows]
        stop = min(stop, len(self))
        if stop <= start:
            return np.empty((len(channels), 0))
        sizes = {self._size, *(channel.size for channel in channels)}
        margin = math.ceil(_FILTER_SAMPLES / min(sizes)) if len(sizes) > 1 else 0
        first = max(0, start // self._size - margin)
        last = min(self._records.count, math.ceil(stop / self._size) + margin)
        values = np.empty((len(channels), stop - start))
        with np.errstate(all="ignore"):
            for row, (channel, digits) in enumerate(zip(channels, self._digits(channels, first, last), strict=True)):
                signal = self._at_main_rate(channel, (digits - channel.middle) * channel.gain + channel.offset)
                values[row] = signal[start - first * self._size : stop - first * self._size]
        return values

    def _digits(self, channels: Sequence[Channel], first: int, last: int) -> Iterable[Array]:
        records = self._records.read(first, last)
        return (channel.digits(records) for channel in channels)

    def _at_main_rate(self, channel: Channel, signal: Array) -> Array:
        if channel.size == self._size:
            return signal
        length = len(signal) // channel.size * self._size
        if is_trigger(channel.label) or len(signal) < 2 or not np.isfinite(signal).all():
            return signal[np.arange(length) * len(signal) // length]
        from scipy.signal import resample_poly

        ratio = Fraction(self._size, channel.size)
        return resample_poly(signal, ratio.numerator, ratio.denominator, padtype="edge")
