"""The reader for GDF 1 and 2.

The format is read here because MNE's reader fails on OpenViBE's files and leaves ROS-Neuro's unscaled.
"""

import struct
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cybci.core.errors import listing
from cybci.core.history import Prefilter
from cybci.core.limits import MAX_TEXT_BYTES, check_signal_size
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    damaged,
    main_samples_per_record,
    marker,
    prefilter_in,
    records_to_read,
)
from cybci.files.formats.records import Channel, Records, RecordSamples

_SAMPLE_TYPES = {
    **{1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"},
    **{16: "<f4", 17: "<f8", 279: "i3", 535: "u3"},
}
"""The NumPy type for each of GDF's type codes. `i3` and `u3` stand for 24-bit integers."""
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_DAYS_TO_1970 = 719529
"""The day number of 1 January 1970 in GDF 2, which counts days from the year 0."""

# The versions at which the layout changes.
_FIRST_VERSION_2 = 1.9
_FIRST_WITH_FLOAT_EVENT_RATE = 1.94
_FIRST_WITH_FLOAT_DURATION = 2.21
_LAST_WITH_UTC_START = 2.4

_BLOCK_BYTES = 256
"""The size of the fixed part of the header, and the size that each channel adds to it."""

# The positions of the fields in the fixed part.
_VERSION = slice(4, 8)
_START_TEXT = slice(168, 182)
_START_OFFSET = 168
_HEADER_SIZE_OFFSET = 184
_RECORD_COUNT_OFFSET = 236
_RECORD_DURATION_OFFSET = 244
_TIME_ZONE_OFFSET = 254

# The channels' part is ordered by field. Each of these is the number of bytes that the earlier fields take per channel.
_LABEL = 0
_UNIT_TEXT = 96
_UNIT_CODE = 102
_PHYSICAL_MIN = 104
_PHYSICAL_MAX = 112
_DIGITAL_MIN = 120
_DIGITAL_MAX = 128
_PREFILTER_TEXT = 136
_LOW_PASS = 204
_HIGH_PASS = 208
_SAMPLES_PER_RECORD = 216
_SAMPLE_TYPE = 220

# The event table has a header, then all positions, all codes, and in some modes all channels and all durations.
_EVENT_HEADER_BYTES = 8
_EVENT_MODES = (1, 3, 5, 7)
_MODE_HAS_DURATIONS = 0b10
_POSITION_BYTES = 4
_CODE_BYTES = 2
_CHANNEL_NUMBER_BYTES = 2
_DURATION_BYTES = 4


def _is_plausible_duration(record_s: float) -> bool:
    return 1e-9 < record_s < 1e6


class _GdfHeader:
    """The header of a GDF file, read from the start of `file`. A damaged one raises `CybciError`."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.fixed = fixed = file.read(_BLOCK_BYTES)
        try:
            self.version = float(fixed[_VERSION])
            is_version_2 = self.version >= _FIRST_VERSION_2
            if is_version_2:
                self.header_bytes = _BLOCK_BYTES * struct.unpack_from("<H", fixed, _HEADER_SIZE_OFFSET)[0]
            else:
                self.header_bytes = struct.unpack_from("<q", fixed, _HEADER_SIZE_OFFSET)[0]
            # A record's duration is a fraction of two integers. Later versions hold a double in the same bytes.
            self.claimed_records, numerator, denominator, self.n_channels = struct.unpack_from(
                "<qIIH", fixed, _RECORD_COUNT_OFFSET
            )
            has_float_duration = self.version >= _FIRST_WITH_FLOAT_DURATION
            if has_float_duration:
                self.record_s = struct.unpack_from("<d", fixed, _RECORD_DURATION_OFFSET)[0]
            else:
                self.record_s = numerator / denominator
        except (ValueError, struct.error, ZeroDivisionError):
            raise damaged(path, "its header is cut short or has no record length") from None
        if has_float_duration and not _is_plausible_duration(self.record_s) and denominator:
            self.record_s = numerator / denominator  # Some writers raise the version and keep the fraction.
        check_signal_size(str(path), channels=self.n_channels, rate=1)
        channel_bytes = _BLOCK_BYTES * self.n_channels
        self._channel_headers = file.read(channel_bytes)
        is_cut_short = len(self._channel_headers) < channel_bytes
        if is_cut_short or not _BLOCK_BYTES + channel_bytes <= self.header_bytes <= path.stat().st_size:
            raise damaged(path, f"its header should have {self.header_bytes} bytes for {self.n_channels} channels")
        self.labels = self._texts(_LABEL, width=16)
        self.units = self._texts(_UNIT_TEXT, width=6 if is_version_2 else 8)
        if is_version_2:
            codes = self.column(_UNIT_CODE, "<u2").tolist()
            self.units = [_UNIT_CODES.get(code, text) for code, text in zip(codes, self.units, strict=True)]
        digital_type = "<f8" if is_version_2 else "<i8"
        self.physical = self.column(_PHYSICAL_MIN, "<f8"), self.column(_PHYSICAL_MAX, "<f8")
        self.digital = self.column(_DIGITAL_MIN, digital_type), self.column(_DIGITAL_MAX, digital_type)
        self.sizes = self.column(_SAMPLES_PER_RECORD, "<u4").astype(int).tolist()
        self.types = self.column(_SAMPLE_TYPE, "<u4").astype(int).tolist()
        self.rows = [row for row, size in enumerate(self.sizes) if size]
        """The indices of the channels that have samples in the data records.

        Any other channel keeps its values in GDF's event table, or has no values.
        """
        has_unknown_type = any(self.types[row] not in _SAMPLE_TYPES for row in self.rows)
        if not self.rows or has_unknown_type or not _is_plausible_duration(self.record_s):
            raise damaged(path, "its header gives an unknown sample type, or empty records")

    def column(self, offset: int, kind: str) -> Array:
        """Returns one numeric field of every channel, as floats. `kind` is the NumPy type in which it is stored."""
        return np.frombuffer(self._channel_headers, kind, self.n_channels, offset * self.n_channels).astype(np.float64)

    def _texts(self, offset: int, width: int) -> list[str]:
        fields = (
            self._channel_headers[offset * self.n_channels + width * row :][:width].partition(b"\0")[0]
            for row in range(self.n_channels)
        )
        return [field.decode("latin-1").strip() for field in fields]

    def prefilters(self, rate: float) -> dict[str, Prefilter]:
        """Returns each channel's filters by its label. GDF 1 states them as text, and GDF 2 also as numbers."""
        is_version_2 = self.version >= _FIRST_VERSION_2
        stated = [prefilter_in(text, rate) for text in self._texts(_PREFILTER_TEXT, width=68 if is_version_2 else 80)]
        if is_version_2:
            with np.errstate(invalid="ignore"):
                high_passes, low_passes = (self.column(field, "<f4").tolist() for field in (_HIGH_PASS, _LOW_PASS))
            for row in self.rows:
                in_numbers = Prefilter.plausible(high_passes[row], low_passes[row], rate)
                if any(in_numbers):
                    stated[row] = in_numbers
        return {self.labels[row]: stated[row] for row in self.rows}

    @property
    def start(self) -> datetime | None:
        """Returns when the recording began, or None if the header has no valid time."""
        try:
            if self.version < _FIRST_VERSION_2:
                return datetime.strptime(self.fixed[_START_TEXT].decode(), "%Y%m%d%H%M%S").astimezone()
            # GDF 2 stores the days as a fixed-point number with 32 bits after the point.
            days = struct.unpack_from("<Q", self.fixed, _START_OFFSET)[0] / 2**32 - _DAYS_TO_1970
            if days <= 0:
                return None
            moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(days * 86400))
            if self.version <= _LAST_WITH_UTC_START:
                return moment.astimezone()
            # Later versions hold the local time, and its minutes east of UTC.
            (minutes_east,) = struct.unpack_from("<h", self.fixed, _TIME_ZONE_OFFSET)
            return moment.replace(tzinfo=timezone(timedelta(minutes=minutes_east)))
        except (ValueError, OverflowError, OSError):
            return None


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads a GDF recording, with the codes in its event table as markers."""
    notices: list[str] = []
    with path.open("rb") as file:
        header = _GdfHeader(path, file)
        channels: list[Channel] = []
        for row in header.rows:
            channels.append(_channel(path, header, row, sum(channel.width for channel in channels)))
        record_bytes = sum(channel.width for channel in channels)
        n_records = records_to_read(
            path,
            claimed=header.claimed_records,
            data_bytes=path.stat().st_size - header.header_bytes,
            record_bytes=record_bytes,
            options=options,
            notices=notices,
        )
        labels = [channel.label for channel in channels]
        size = main_samples_per_record(labels, [channel.size for channel in channels])
        rate = round(size / header.record_s, 6)
        check_signal_size(str(path), channels=len(channels), rate=rate, samples=n_records * size)
        file.seek(header.header_bytes + n_records * record_bytes)
        event_table = b""
        if n_records == header.claimed_records:
            event_table = file.read(MAX_TEXT_BYTES)
    if n_records != header.claimed_records:
        notices.append(f"GDF keeps its events at its end, so those of {path.name} are lost.")
    empty = [label for row, label in enumerate(header.labels) if row not in header.rows]
    if empty:
        notices.append(f"In {path.name}, with no samples and so left out: {listing(empty)}.")
    samples = RecordSamples(Records(path, header.header_bytes, record_bytes, n_records), channels, size)
    return Foreign(
        format=f"GDF {header.version:.2f}",
        labels=labels,
        units=[header.units[row] for row in header.rows],
        rate=rate,
        samples=samples,
        markers=_parse_event_table(path, event_table, header.version, rate),
        start=header.start,
        prefilters=header.prefilters(rate),
        notices=notices + samples.rate_notices(rate),
    )


def _channel(path: Path, header: _GdfHeader, row: int, start: int) -> Channel:
    """Returns the scaling of channel `row`, whose samples begin `start` bytes into each record.

    Values are scaled from the middle of each range, because ROS-Neuro's digital range is the whole range of float32,
    and subtracting so large a minimum would round the samples away. The bounds are halved so that their sums and
    differences cannot overflow.
    """
    unscaled = Channel(header.labels[row], start, header.sizes[row], _SAMPLE_TYPES[header.types[row]])
    (low, high), (bottom, top) = ((pair[0][row] / 2, pair[1][row] / 2) for pair in (header.physical, header.digital))
    if (low, high) == (bottom, top):
        return unscaled
    with np.errstate(all="ignore"):
        gain = (high - low) / (top - bottom)
        if not np.isfinite(gain) or not np.isfinite(low + high + bottom + top):
            raise damaged(path, f"channel {unscaled.label} has no valid range")
    return unscaled._replace(gain=gain, middle=top + bottom, offset=high + low)


def _parse_event_table(path: Path, table: bytes, version: float, signal_rate: float) -> list[Event]:
    """Returns a marker for each event in the table that follows a GDF file's samples."""
    if not table.strip(b"\0"):
        return []
    if len(table) < _EVENT_HEADER_BYTES or table[0] not in _EVENT_MODES:
        raise damaged(path, "what follows its samples is not an event table")
    # After the mode byte come a 3-byte field and a 4-byte field, whose meanings were swapped in version 1.94.
    short_field = int.from_bytes(table[1:4], "little")
    if version < _FIRST_WITH_FLOAT_EVENT_RATE:
        count, rate = struct.unpack_from("<I", table, 4)[0], float(short_field)
    else:
        count, rate = short_field, struct.unpack_from("<f", table, 4)[0]
    if not 0 < rate < 1e7:
        rate = signal_rate
    has_durations = table[0] & _MODE_HAS_DURATIONS
    codes_offset = _EVENT_HEADER_BYTES + _POSITION_BYTES * count
    channels_offset = codes_offset + _CODE_BYTES * count
    durations_offset = channels_offset + _CHANNEL_NUMBER_BYTES * count
    table_bytes = durations_offset + _DURATION_BYTES * count if has_durations else channels_offset
    if len(table) < table_bytes:
        raise damaged(path, f"its table of {count} events is cut short")
    positions = np.frombuffer(table, "<u4", count, _EVENT_HEADER_BYTES)  # Positions count samples from 1.
    onsets = (positions.astype(np.float64) - 1) / rate
    codes = np.frombuffer(table, "<u2", count, codes_offset).tolist()
    lengths = np.frombuffer(table, "<u4", count, durations_offset) if has_durations else np.zeros(count)
    durations = lengths.astype(np.float64) / rate
    return [marker(onset, str(code), duration) for onset, code, duration in zip(onsets, codes, durations, strict=True)]
