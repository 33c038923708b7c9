"""GDF 1 and 2. MNE's reader fails on OpenViBE's files and leaves ROS-Neuro's unscaled, so the format is read here."""

import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cybci.core.limits import check_signal_size
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    at_one_rate,
    check_size,
    damaged,
    main_size,
    marker,
    whole_records,
)

_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_INT24, _UINT24 = 279, 535
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_DAYS_TO_1970 = 719529


class _Header:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.fixed = fixed = file.read(256)
        try:
            self.version = float(fixed[4:8])
            second = self.version >= 1.9
            self.size = (
                256 * struct.unpack_from("<H", fixed, 184)[0] if second else struct.unpack_from("<q", fixed, 184)[0]
            )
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
            self.units = [
                _UNIT_CODES.get(code, text)
                for code, text in zip(self.column(102, "<u2").tolist(), self.units, strict=True)
            ]
        self.physical = self.column(104, "<f8"), self.column(112, "<f8")
        self.digital = self.column(120, "<f8" if second else "<i8"), self.column(128, "<f8" if second else "<i8")
        self.sizes, self.types = (self.column(offset, "<u4").astype(int).tolist() for offset in (216, 220))
        if not set(self.types) <= {*_TYPES, _INT24, _UINT24} or min(self.sizes) < 1 or not 1e-9 < self.record_s < 1e6:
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
            return (
                (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(days * 86400))).astimezone()
                if days > 0
                else None
            )
        except (ValueError, OverflowError):
            return None


def read(path: Path, options: ReadOptions) -> Foreign:
    notices: list[str] = []
    with path.open("rb") as file:
        header = _Header(path, file)
        widths = [
            size * (np.dtype(_TYPES[kind]).itemsize if kind in _TYPES else 3)
            for size, kind in zip(header.sizes, header.types, strict=True)
        ]
        data_bytes = path.stat().st_size - header.size
        count = whole_records(
            path,
            claimed=header.records,
            data_bytes=data_bytes,
            record_bytes=sum(widths),
            options=options,
            notices=notices,
        )
        size = main_size(header.labels, header.sizes)
        rate = round(size / header.record_s, 6)
        check_size(path, channels=header.count, rate=rate, samples=count * size)
        file.seek(header.size)
        records = np.frombuffer(file.read(count * sum(widths)), np.uint8).reshape(count, -1)
        table = file.read() if count == header.records else b""
    columns = np.split(records, np.cumsum(widths)[:-1], axis=1)
    signals = [_physical(path, header, row, np.ascontiguousarray(column)) for row, column in enumerate(columns)]
    if count != header.records:
        notices.append(f"GDF keeps its events at its end, so those of {path.name} are lost.")
    return Foreign(
        format=f"GDF {header.version:.2f}",
        labels=header.labels,
        units=header.units,
        rate=rate,
        values=at_one_rate(header.labels, signals, count * size, rate, notices),
        markers=_events(path, table, header.version, rate),
        start=header.start,
        notices=notices,
    )


def _physical(path: Path, header: _Header, row: int, data: np.ndarray) -> Array:
    """In float64, and from the middle of each range: ROS-Neuro's digital range is all of float32."""
    kind = header.types[row]
    with np.errstate(all="ignore"):
        if kind in _TYPES:
            digits = data.view(_TYPES[kind]).ravel().astype(np.float64)
        else:
            digits = data.reshape(-1, 3) @ np.array([1.0, 2**8, 2**16])
            digits -= 2**24 * ((digits >= 2**23) & (kind == _INT24))
        (low, high), (bottom, top) = (
            (pair[0][row] / 2, pair[1][row] / 2) for pair in (header.physical, header.digital)
        )
        if (low, high) == (bottom, top):
            return digits
        if not np.isfinite(gain := (high - low) / (top - bottom)) or not np.isfinite(low + high + bottom + top):
            raise damaged(path, f"channel {header.labels[row]} has no valid range")
        return (digits - (top + bottom)) * gain + (high + low)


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
    durations = (
        np.frombuffer(table, "<u4", count, 8 + 8 * count).astype(np.float64) / rate
        if has_durations
        else np.zeros(count)
    )
    return [marker(onset, str(code), duration) for onset, code, duration in zip(onsets, codes, durations, strict=True)]
