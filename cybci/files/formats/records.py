"""The reading of any range of samples from files whose data records have a fixed size: EDF, GDF and BCI2000."""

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
"""An upper bound on how far the resampling filter reaches, in samples at the lower of the two rates."""
_BLOCK_BYTES = 2**24


class Channel(NamedTuple):
    """Where one channel lies in a file's data records, and how its values are scaled.

    A stored value x stands for (x − `middle`) · `gain` + `offset`, in the channel's own unit.
    """

    label: str
    start: int
    """The offset of the channel's first byte within a record."""
    size: int
    """The number of the channel's samples in a record."""
    kind: str
    """The type of a stored sample: a NumPy type code, or `i3` or `u3` for a signed or unsigned 24-bit integer."""
    gain: float = 1.0
    middle: float = 0.0
    offset: float = 0.0

    @property
    def width(self) -> int:
        """Returns the number of bytes that the channel takes in a record."""
        return self.size * sample_bytes(self.kind)

    def digits(self, records: NDArray[np.uint8]) -> Array:
        """Returns the channel's unscaled samples as one row, from an (n_records, record_bytes) array of bytes."""
        data = np.ascontiguousarray(records[:, self.start : self.start + self.width])
        if self.kind not in ("i3", "u3"):
            return data.view(self.kind).ravel().astype(np.float64)
        # Each 24-bit sample goes into the top of a 32-bit word, so that shifting it down keeps its sign.
        words = np.zeros((data.size // 3, 4), np.uint8)
        words[:, 1:] = data.reshape(-1, 3)
        return (words.view(f"<{self.kind[0]}4").ravel() >> 8).astype(np.float64)


def sample_bytes(kind: str) -> int:
    """Returns the size of one sample, from a type code such as `<i2` or `i3`."""
    return int(kind[-1])


@dataclass(frozen=True)
class Records:
    """The `count` consecutive records of a file, each of `record_bytes` bytes."""

    path: Path
    start: int
    """The offset of the first record in the file."""
    record_bytes: int
    count: int

    def read(self, first: int, last: int) -> NDArray[np.uint8]:
        """Returns the records from `first` up to but not including `last`, as (n_records, record_bytes) bytes."""
        with self.path.open("rb") as file:
            file.seek(self.start + first * self.record_bytes)
            data = file.read((last - first) * self.record_bytes)
        if len(data) < (last - first) * self.record_bytes:
            raise CybciError(f"{self.path} became shorter while it was read.", "Wait until it is whole.")
        return np.frombuffer(data, np.uint8).reshape(last - first, self.record_bytes)

    def blocks(self) -> Iterator[NDArray[np.uint8]]:
        """Yields all the records, about 16 MiB at a time, as (n_records, record_bytes) bytes."""
        step = max(1, _BLOCK_BYTES // self.record_bytes)
        for first in range(0, self.count, step):
            yield self.read(first, min(first + step, self.count))


class RecordSamples:
    """The scaled samples of a file's channels, all brought to one rate of `size` samples per record.

    A channel at another rate is resampled. For a trigger channel, values are repeated or skipped instead.
    """

    def __init__(self, records: Records, channels: Sequence[Channel], size: int) -> None:
        self._records = records
        self._channels = channels
        self._size = size

    def __len__(self) -> int:
        return self._records.count * self._size

    def rate_notices(self, rate: float) -> list[str]:
        """Returns a notice that names the channels that are resampled to `rate`, or [] if there are none."""
        resampled = [channel.label for channel in self._channels if channel.size != self._size]
        if not resampled:
            return []
        return [f"At another rate, and resampled to {rate:g} Hz: {listing(resampled, most=8)}."]

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        """Returns samples `start` to `stop` of the channels in `rows`, or of all, each in its own unit."""
        channels = self._channels if rows is None else [self._channels[row] for row in rows]
        stop = min(stop, len(self))
        if stop <= start:
            return np.empty((len(channels), 0))
        sizes = {self._size, *(channel.size for channel in channels)}
        margin = 0
        if len(sizes) > 1:  # The resampling filter needs some records on either side.
            margin = math.ceil(_FILTER_SAMPLES / min(sizes))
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
