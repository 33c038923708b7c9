"""A reader for the BDF files that cybci writes, which needs only NumPy and reads a range of samples at a time.

Other programs' BDF files are read by `formats.edf`.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import MAX_CHANNELS
from cybci.core.types import Array
from cybci.files import edf_layout
from cybci.files.edf_layout import BDF_SAMPLE_BYTES


class BdfSamples:
    """The samples in a run's BDF file, in µV.

    All whole records are read, whatever count the header gives. `length`, if given, cuts off the last record's padding.
    """

    def __init__(self, path: Path, n_channels: int, length: int | None = None) -> None:
        self._path = path
        self._head_bytes = edf_layout.header_bytes(n_channels + 1)
        with path.open("rb") as file:
            head = file.read(self._head_bytes)
        try:
            self._parse_header(head, n_channels)
        except ValueError:
            raise CybciError(
                f"{path} is damaged: its header does not describe the {n_channels} channels that its journal names.",
                "Restore it from a backup.",
            ) from None
        records = (path.stat().st_size - self._head_bytes) // self._record_bytes
        self._length = records * self._record_size
        if length is not None:
            self._length = min(length, self._length)

    def _parse_header(self, head: bytes, n_channels: int) -> None:
        """Takes each channel's scaling and the record size from the bytes of a BDF header.

        Raises `ValueError` if the header is not laid out as in cybci's own runs.
        """
        n_signals = n_channels + 1  # The last signal holds the annotations.
        if (
            len(head) < self._head_bytes
            or head[edf_layout.VERSION] != edf_layout.BDF_VERSION
            or not int(head[edf_layout.SIGNAL_COUNT]) == n_signals <= MAX_CHANNELS + 1
        ):
            raise ValueError

        def column(field: edf_layout.SignalField) -> Array:
            return np.array([int(field.read(head, row, n_signals)) for row in range(n_signals)], float)

        physical_min, physical_max, digital_min, digital_max = (column(field) for field in edf_layout.RANGE_FIELDS)
        sizes = column(edf_layout.SAMPLES_PER_RECORD)
        if (
            (physical_min >= physical_max).any()
            or (digital_min != -digital_max)[:-1].any()
            or min(digital_max.min(), sizes.min()) <= 0
        ):
            raise ValueError
        if (sizes[:-1] != sizes[0]).any():
            raise ValueError
        self._steps = ((physical_max - physical_min) / 2 / digital_max)[:-1]
        self._offsets = ((physical_max + physical_min) / 2)[:-1]
        self._record_size = int(sizes[0])
        self._record_bytes = BDF_SAMPLE_BYTES * int(sizes.sum())

    def __len__(self) -> int:
        return self._length

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        """Returns samples `start` to `stop` of the channels in `rows`, or of all, as (n_rows, n_samples) in µV."""
        picked = list(range(len(self._steps)) if rows is None else rows)
        stop = min(stop, self._length)
        if stop <= start:
            return np.empty((len(picked), 0))
        first_record = start // self._record_size
        n_records = math.ceil(stop / self._record_size) - first_record
        with self._path.open("rb") as file:
            # Starting one byte early puts each 24-bit sample in the top of a 32-bit word, sign included.
            file.seek(self._head_bytes + first_record * self._record_bytes - 1)
            data = file.read(n_records * self._record_bytes + 1)
        shape = (len(self._steps), n_records, self._record_size)
        strides = (BDF_SAMPLE_BYTES * self._record_size, self._record_bytes, BDF_SAMPLE_BYTES)
        words = np.ndarray(shape, "<i4", data, strides=strides)
        values = (words[picked] >> 8).reshape(len(picked), n_records * self._record_size) * self._steps[picked, None]
        if self._offsets.any():
            values += self._offsets[picked, None]
        return values[:, start - first_record * self._record_size : stop - first_record * self._record_size]
