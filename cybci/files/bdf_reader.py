"""Reads a run's own BDF a stretch at a time, with NumPy alone. Foreign files go through `formats`."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import MAX_CHANNELS
from cybci.core.types import Array


class BdfSamples:
    """The whole records that the file holds, whatever its header's count says, cut to `length` if that is given."""

    def __init__(self, path: Path, n_channels: int, length: int | None = None) -> None:
        self._path = path
        self._head_bytes = 256 * (n_channels + 2)
        with path.open("rb") as file:
            head = file.read(self._head_bytes)
        try:
            self._parse(head, n_channels)
        except ValueError:
            raise CybciError(
                f"{path} is damaged: its header does not describe the {n_channels} channels that its journal names.",
                "Restore it from a backup.",
            ) from None
        records = (path.stat().st_size - self._head_bytes) // self._record_bytes
        self._length = records * self._size if length is None else min(length, records * self._size)

    def _parse(self, head: bytes, n_channels: int) -> None:
        count = n_channels + 1
        if (
            len(head) < self._head_bytes
            or head[:8] != b"\xffBIOSEMI"
            or not int(head[252:256]) == count <= MAX_CHANNELS + 1
        ):
            raise ValueError

        def column(offset: int) -> Array:
            first = 256 + offset * count
            return np.array([int(head[first + 8 * index : first + 8 * index + 8]) for index in range(count)], float)

        low, high, bottom, top, sizes = (column(offset) for offset in (104, 112, 120, 128, 216))
        if (low >= high).any() or (bottom != -top)[:-1].any() or min(top.min(), sizes.min()) <= 0:
            raise ValueError
        if (sizes[:-1] != sizes[0]).any():
            raise ValueError
        self._steps = ((high - low) / 2 / top)[:-1]
        self._offsets = ((high + low) / 2)[:-1]
        self._size = int(sizes[0])
        self._record_bytes = 3 * int(sizes.sum())

    def __len__(self) -> int:
        return self._length

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        picked = list(range(len(self._steps)) if rows is None else rows)
        stop = min(stop, self._length)
        if stop <= start:
            return np.empty((len(picked), 0))
        first = start // self._size
        count = math.ceil(stop / self._size) - first
        with self._path.open("rb") as file:
            # Starting one byte early puts each 24-bit sample in the top of a 32-bit word, sign included.
            file.seek(self._head_bytes + first * self._record_bytes - 1)
            data = file.read(count * self._record_bytes + 1)
        shape = (len(self._steps), count, self._size)
        strides = (3 * self._size, self._record_bytes, 3)
        words = np.ndarray(shape, "<i4", data, strides=strides)
        values = (words[picked] >> 8).reshape(len(picked), count * self._size) * self._steps[picked, None]
        if self._offsets.any():
            values += self._offsets[picked, None]
        return values[:, start - first * self._size : stop - first * self._size]
