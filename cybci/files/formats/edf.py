"""EDF, EDF+ and BDF, through edfio. The layout is checked first, since edfio trusts a header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from cybci.core.limits import check_signal_size
from cybci.core.types import Array
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    SampleClock,
    at_one_rate,
    check_size,
    damaged,
    gap,
    is_trigger,
    library_faults,
    main_size,
    whole_records,
)

_TIMED_TEXTS = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Layout:
    head: bytes
    labels: list[str]
    sizes: list[int]
    sample_bytes: int
    claimed_records: int
    record_s: float

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(self.sizes)


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        head = file.read(256)
        try:
            count = int(head[252:256])
            claimed = int(head[236:244])
            record_s = float(head[244:252].replace(b",", b"."))
            check_signal_size(str(path), channels=max(count - 1, min(count, 1)), rate=1)
            head += file.read(256 * count)
            sizes = [int(head[256 + 216 * count + 8 * row :][:8]) for row in range(count)]
        except ValueError:
            raise damaged(path, "its header is cut short, or has text where a number belongs") from None
    if min(sizes) <= 0 or not 0 <= record_s < 1e6 or len(head) < 256 * (count + 1):
        raise damaged(path, f"its header gives records of {record_s:g} s with {min(sizes)} samples")
    labels = [head[256 + 16 * row :][:16].decode("latin-1").strip("\0 ") for row in range(count)]
    return _Layout(head, labels, sizes, 3 if head[0] == 0xFF else 2, claimed, record_s)


def read(path: Path, options: ReadOptions) -> Foreign:
    layout = _layout(path)
    notices = list[str]()
    rows = [row for row, label in enumerate(layout.labels) if label not in _ANNOTATIONS]
    if not rows or not layout.record_s:
        raise damaged(path, "it has annotations, but no signals")
    labels = [layout.labels[row] for row in rows]
    name = "BDF" if layout.sample_bytes == 3 else "EDF"
    data_bytes = path.stat().st_size - len(layout.head)
    count = whole_records(
        path,
        claimed=layout.claimed_records,
        data_bytes=data_bytes,
        record_bytes=layout.record_bytes,
        options=options,
        notices=notices,
    )
    if data_bytes // layout.record_bytes > count:
        notices.append(
            f"The header of {path.name} counts {count} records, "
            f"but it holds {data_bytes // layout.record_bytes}; all are read."
        )
        count = data_bytes // layout.record_bytes
    size = main_size(labels, [layout.sizes[row] for row in rows])
    rate = round(size / layout.record_s, 6)
    check_size(path, channels=len(rows), rate=rate, samples=count * size)
    data = _mended(path, layout, count)
    with library_faults(path, name):
        signals = (edfio.read_bdf if name == "BDF" else edfio.read_edf)(bytes(data), header_encoding="latin-1").signals
        for signal in signals:
            if signal.digital_min == signal.digital_max or not np.isfinite(signal.physical_range).all():
                raise damaged(path, f"channel {signal.label} has no valid range")
        values = at_one_rate(labels, list(map(_values, signals)), count * size, rate, notices)
        units = [signal.physical_dimension for signal in signals]
    simulated = b"cybci_simulated" in layout.head[88:168]
    foreign = Foreign(
        format=name,
        labels=labels,
        units=units,
        rate=rate,
        values=values,
        start=_start(layout.head),
        simulated=simulated,
        notices=notices,
    )
    _add_annotations(foreign, path, layout, memoryview(data)[len(layout.head) :], count)
    return foreign


def _values(signal: Any) -> Array:
    """Some amplifiers give a trigger channel the EEG's scale; its codes are then the stored integers."""
    step = abs((signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min))
    if is_trigger(signal.label) and np.abs(signal.data - np.rint(signal.data)).max() > step:
        return signal.digital.astype(np.float64)
    return signal.data


def _mended(path: Path, layout: _Layout, count: int) -> bytearray:
    """The whole records, under a header that counts them and writes its numbers with points."""
    data = bytearray(len(layout.head) + count * layout.record_bytes)
    signals = len(layout.labels)
    with path.open("rb") as file:
        file.readinto(data)
    data[184:192] = f"{len(layout.head):<8}".encode()
    data[236:244] = f"{count:<8}".encode()
    for numbers in (slice(244, 252), slice(256 + 104 * signals, 256 + 136 * signals)):
        data[numbers] = data[numbers].replace(b",", b".").replace(b"\0", b" ")
    return data


def _start(head: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d+", head[168:176] + b" " + head[176:184]))
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
    return None if (start.year, month, day) == (1985, 1, 1) else start.astimezone()  # The date of an anonymised file.


def _annotation_fields(layout: _Layout, records: memoryview, record: int) -> Iterator[bytes]:
    for row, label in enumerate(layout.labels):
        if label in _ANNOTATIONS:
            start = record * layout.record_bytes + layout.sample_bytes * sum(layout.sizes[:row])
            yield bytes(records[start : start + layout.sample_bytes * layout.sizes[row]])


def _add_annotations(foreign: Foreign, path: Path, layout: _Layout, records: memoryview, count: int) -> None:
    """Read here, because edfio does not give each record's time, and the gaps of EDF+D are in those."""
    times, notes = [], []
    for record in range(count if set(layout.labels) & set(_ANNOTATIONS) else 0):
        found = [note for field in _annotation_fields(layout, records, record) for note in _TIMED_TEXTS.findall(field)]
        times.append(float(found[0][0]) if found and found[0][2].startswith(b"\x14") else np.nan)
        notes += [
            (float(onset), text, float(duration or 0))
            for onset, duration, texts in found
            for text in texts.split(b"\x14")
            if text
        ]
    starts = np.array(times or [0.0])
    nominal = layout.record_s * np.arange(max(len(times), 1))
    if layout.head[196:197] != b"D":
        starts = np.nan_to_num(starts[0]) + nominal
    elif not (np.diff(starts) > layout.record_s / 2).all() or np.isnan(starts[0]):
        raise damaged(path, "the times of its records are missing or out of order")
    lost = np.diff(starts) - layout.record_s
    breaks = np.flatnonzero(lost > 0.5 / foreign.rate) + 1
    firsts = np.concatenate(([0], breaks))
    clock = SampleClock(starts[firsts], nominal[firsts], np.diff(nominal[firsts], append=np.inf))
    foreign.gaps = [gap(nominal[record], "discontinuity", lost[record - 1]) for record in breaks]
    foreign.markers = [clock.marker(onset, _decoded(text), duration) for onset, text, duration in notes]


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
