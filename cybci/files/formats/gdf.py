"""GDF 1 and 2. MNE's reader fails on OpenViBE's files and leaves ROS-Neuro's unscaled, so the format is read here."""

import struct
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cybci.core.errors import listing
from cybci.core.limits import MAX_TEXT_BYTES, check_signal_size
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    damaged,
    main_size,
    marker,
    whole_records,
)
from cybci.files.formats.records import Channel, Records, RecordSamples

_TYPES = {
    **{1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"},
    **{16: "<f4", 17: "<f8", 279: "i3", 535: "u3"},
}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_DAYS_TO_1970 = 719529


class _Header:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.fixed = fixed = file.read(256)
        try:
            self.version = float(fixed[4:8])
            second = self.version >= 1.9
            (length,) = struct.unpack_from("<H" if second else "<q", fixed, 184)
            self.size = 256 * length if second else length
            self.records, top, bottom, self.count = struct.unpack_from("<qIIH", fixed, 236)
            self.record_s = struct.unpack_from("<d", fixed, 244)[0] if self.version >= 2.21 else top / bottom
        except (ValueError, struct.error, ZeroDivisionError):
            raise damaged(path, "its header is cut short or has no record length") from None
        if self.version >= 2.21 and not 1e-9 < self.record_s < 1e6 and bottom:
            self.record_s = top / bottom  # Some writers raise the version and keep the fraction.
        check_signal_size(str(path), channels=self.count, rate=1)
        self._channels = file.read(256 * self.count)
        if len(self._channels) < 256 * self.count or not 256 * (self.count + 1) <= self.size <= path.stat().st_size:
            raise damaged(path, f"its header should have {self.size} bytes for {self.count} channels")
        self.labels = self._texts(0, 16)
        self.units = self._texts(96, 6 if second else 8)
        if second:
            codes = self.column(102, "<u2").tolist()
            self.units = [_UNIT_CODES.get(code, text) for code, text in zip(codes, self.units, strict=True)]
        self.physical = self.column(104, "<f8"), self.column(112, "<f8")
        self.digital = self.column(120, "<f8" if second else "<i8"), self.column(128, "<f8" if second else "<i8")
        self.sizes, self.types = (self.column(offset, "<u4").astype(int).tolist() for offset in (216, 220))
        self.rows = [row for row, size in enumerate(self.sizes) if size]
        """A channel with no samples keeps its values in the event table, or has none."""
        if not self.rows or any(self.types[row] not in _TYPES for row in self.rows) or not 1e-9 < self.record_s < 1e6:
            raise damaged(path, "its header gives an unknown sample type, or empty records")

    def column(self, offset: int, kind: str) -> Array:
        return np.frombuffer(self._channels, kind, self.count, offset * self.count).astype(np.float64)

    def _texts(self, offset: int, width: int) -> list[str]:
        fields = (
            self._channels[offset * self.count + width * row :][:width].partition(b"\0")[0] for row in range(self.count)
        )
        return [field.decode("latin-1").strip() for field in fields]

    @property
    def start(self) -> datetime | None:
        try:
            if self.version < 1.9:
                return datetime.strptime(self.fixed[168:182].decode(), "%Y%m%d%H%M%S").astimezone()
            days = struct.unpack_from("<Q", self.fixed, 168)[0] / 2**32 - _DAYS_TO_1970
            if days <= 0:
                return None
            moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(days * 86400))
            if self.version <= 2.4:
                return moment.astimezone()
            # Later versions hold the local time, and its minutes east of UTC.
            return moment.replace(tzinfo=timezone(timedelta(minutes=struct.unpack_from("<h", self.fixed, 254)[0])))
        except (ValueError, OverflowError, OSError):
            return None


def read(path: Path, options: ReadOptions) -> Foreign:
    notices: list[str] = []
    with path.open("rb") as file:
        header = _Header(path, file)
        channels: list[Channel] = []
        for row in header.rows:
            channels.append(_channel(path, header, row, sum(channel.width for channel in channels)))
        record_bytes = sum(channel.width for channel in channels)
        count = whole_records(
            path,
            claimed=header.records,
            data_bytes=path.stat().st_size - header.size,
            record_bytes=record_bytes,
            options=options,
            notices=notices,
        )
        labels = [channel.label for channel in channels]
        size = main_size(labels, [channel.size for channel in channels])
        rate = round(size / header.record_s, 6)
        check_signal_size(str(path), channels=len(channels), rate=rate, samples=count * size)
        file.seek(header.size + count * record_bytes)
        table = file.read(MAX_TEXT_BYTES) if count == header.records else b""
    if count != header.records:
        notices.append(f"GDF keeps its events at its end, so those of {path.name} are lost.")
    if empty := [label for row, label in enumerate(header.labels) if row not in header.rows]:
        notices.append(f"In {path.name}, with no samples and so left out: {listing(empty)}.")
    samples = RecordSamples(Records(path, header.size, record_bytes, count), channels, size)
    return Foreign(
        format=f"GDF {header.version:.2f}",
        labels=labels,
        units=[header.units[row] for row in header.rows],
        rate=rate,
        samples=samples,
        markers=_events(path, table, header.version, rate),
        start=header.start,
        notices=notices + samples.rate_notices(rate),
    )


def _channel(path: Path, header: _Header, row: int, start: int) -> Channel:
    """Scaled from the middle of each range: ROS-Neuro's digital range is all of float32."""
    stored = Channel(header.labels[row], start, header.sizes[row], _TYPES[header.types[row]])
    (low, high), (bottom, top) = ((pair[0][row] / 2, pair[1][row] / 2) for pair in (header.physical, header.digital))
    if (low, high) == (bottom, top):
        return stored
    with np.errstate(all="ignore"):
        if not np.isfinite(gain := (high - low) / (top - bottom)) or not np.isfinite(low + high + bottom + top):
            raise damaged(path, f"channel {stored.label} has no valid range")
    return stored._replace(gain=gain, middle=top + bottom, offset=high + low)


def _events(path: Path, table: bytes, version: float, signal_rate: float) -> list[Event]:
    if not table.strip(b"\0"):
        return []
    if len(table) < 8 or table[0] not in (1, 3, 5, 7):
        raise damaged(path, "what follows its samples is not an event table")
    short = int.from_bytes(table[1:4], "little")
    (as_count,) = struct.unpack_from("<I", table, 4)
    (as_rate,) = struct.unpack_from("<f", table, 4)
    count, rate = (as_count, short) if version < 1.94 else (short, as_rate)
    rate = rate if 0 < rate < 1e7 else signal_rate
    has_durations = table[0] & 2
    if len(table) < 8 + count * (12 if has_durations else 6):
        raise damaged(path, f"its table of {count} events is cut short")
    onsets = (np.frombuffer(table, "<u4", count, 8).astype(np.float64) - 1) / rate
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count) if has_durations else np.zeros(count)
    durations = lengths.astype(np.float64) / rate
    return [marker(onset, str(code), duration) for onset, code, duration in zip(onsets, codes, durations, strict=True)]
