"""EDF, EDF+ and BDF.

Where pyedflib is installed, it reads the samples of files that follow the standard. It refuses EDF+D, a file that a
crash left open, and many harmless slips in a header, so the header is read here. Without it, and for such files, the
records are read as GDF's are, to the same values.
"""

import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import check_signal_size
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    damaged,
    gap,
    is_trigger,
    main_size,
    marker,
    whole_records,
)
from cybci.files.formats.records import Channel, Records, RecordSamples

_TIMED_TEXTS = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_NO_SIGNAL = (*_ANNOTATIONS, "Empty Event Data")
"""The last is Neuracle's."""
_LIBRARY = threading.Lock()
"""pyedflib has one table of open files, and refuses to open a file twice."""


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

    def text(self, offset: int, row: int) -> str:
        """One of a channel's 8-byte fields."""
        return self.head[256 + offset * len(self.labels) + 8 * row :][:8].decode("latin-1").strip("\0 ")

    def start_of(self, row: int) -> int:
        return self.sample_bytes * sum(self.sizes[:row])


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
    return _Layout(head, labels, sizes, 3 if head[0] == 0xFF or head[1:8] == b"BIOSEMI" else 2, claimed, record_s)


def holds_only_events(path: Path) -> bool:
    """Beside its annotations it may have a dummy channel, since some programs open no file without one."""
    try:
        layout = _layout(path)
    except (CybciError, OSError):
        return False
    others = [size for label, size in zip(layout.labels, layout.sizes, strict=True) if label not in _NO_SIGNAL]
    return len(others) < len(layout.labels) and all(size <= layout.record_s for size in others)


def read_events(path: Path) -> tuple[list[Event], datetime | None]:
    """(The annotations, the moment that their times count from)."""
    layout = _layout(path)
    count = (path.stat().st_size - len(layout.head)) // layout.record_bytes
    records = Records(path, len(layout.head), layout.record_bytes, count)
    # Joined, since a writer may let a text run on into the next record.
    texts = (b"".join(block[:, field].tobytes() for block in records.blocks()) for field in _annotation_fields(layout))
    notes = (note for text in texts for note in _notes(_TIMED_TEXTS.findall(text)))
    return [marker(onset, text, duration) for onset, text, duration in notes], _start(layout.head)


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
    if (held := data_bytes // layout.record_bytes) > count:
        notices.append(f"The header of {path.name} counts {count} records, but it holds {held}; all are read.")
        count = held
    size = main_size(labels, [layout.sizes[row] for row in rows])
    rate = round(size / layout.record_s, 6)
    check_signal_size(str(path), channels=len(rows), rate=rate, samples=count * size)
    if layout.head[:8] not in (b"0       ", b"\xffBIOSEMI"):
        notices.append(f"The version field of {path.name} is {layout.head[:8]!r}; the rest of its header is {name}'s.")
    records = Records(path, len(layout.head), layout.record_bytes, count)
    samples = _EdfSamples(
        records, [_channel(records, layout, row) for row in rows], size, is_whole=layout.claimed_records == count
    )
    foreign = Foreign(
        format=name,
        labels=labels,
        units=[layout.text(96, row) for row in rows],
        rate=rate,
        samples=samples,
        start=_start(layout.head),
        simulated=b"cybci_simulated" in layout.head[88:168],
        notices=notices + samples.rate_notices(rate),
    )
    _add_annotations(foreign, layout, records)
    return foreign


def _channel(records: Records, layout: _Layout, row: int) -> Channel:
    label = layout.labels[row]
    try:
        low, high, bottom, top = (float(layout.text(offset, row).replace(",", ".")) for offset in (104, 112, 120, 128))
        gain = (high - low) / (top - bottom)
    except (ValueError, ZeroDivisionError):
        gain = np.nan
    if not np.isfinite(gain):
        raise damaged(records.path, f"channel {label} has no valid range")
    stored = Channel(label, layout.start_of(row), layout.sizes[row], "i3" if layout.sample_bytes == 3 else "<i2")
    if is_trigger(label) and abs(gain) < 0.5:  # Some amplifiers give it the EEG's scale; its codes are then the digits.
        scaled = ((stored.digits(block) - bottom) * gain + low for block in records.blocks())
        if any(np.abs(values - np.rint(values)).max() > abs(gain) for values in scaled):
            return stored
    return stored._replace(gain=gain, middle=bottom, offset=low)


class _EdfSamples(RecordSamples):
    def __init__(self, records: Records, channels: list[Channel], size: int, *, is_whole: bool) -> None:
        super().__init__(records, channels, size)
        self._numbers = {channel: number for number, channel in enumerate(channels)}
        self._is_standard = is_whole

    def _digits(self, channels: Sequence[Channel], first: int, last: int) -> Iterable[Array]:
        if self._is_standard:
            try:
                return self._from_library(channels, first, last)
            except (OSError, ImportError):
                self._is_standard = False
        return super()._digits(channels, first, last)

    def _from_library(self, channels: Sequence[Channel], first: int, last: int) -> list[Array]:
        import pyedflib

        flags = pyedflib.DO_NOT_READ_ANNOTATIONS, pyedflib.DO_NOT_CHECK_FILE_SIZE
        signals = []
        with _LIBRARY, pyedflib.EdfReader(str(self._records.path), *flags) as reader:
            if reader.signals_in_file != len(self._numbers):
                raise OSError("it counts the channels in another way")
            for channel in channels:
                number = self._numbers[channel]
                digits = reader.readSignal(number, first * channel.size, (last - first) * channel.size, digital=True)
                # It clips to the header's range, which some amplifiers exceed.
                if digits.min() <= reader.getDigitalMinimum(number) or digits.max() >= reader.getDigitalMaximum(number):
                    raise OSError("it may have clipped")
                signals.append(digits)
        return signals


def _start(head: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d+", head[168:176] + b" " + head[176:184]))
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
    return None if (start.year, month, day) == (1985, 1, 1) else start.astimezone()  # The date of an anonymised file.


def _annotation_fields(layout: _Layout) -> list[slice]:
    rows = (row for row, label in enumerate(layout.labels) if label in _ANNOTATIONS)
    return [slice(layout.start_of(row), layout.start_of(row + 1)) for row in rows]


def _timed_texts(layout: _Layout, records: Records) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    """For each record, its (onset, duration, texts). Nothing for a file with no annotations."""
    fields = _annotation_fields(layout)
    for block in records.blocks() if fields else ():
        for record in block:
            yield [note for field in fields for note in _TIMED_TEXTS.findall(record[field].tobytes())]


def _notes(found: list[tuple[bytes, bytes, bytes]]) -> list[tuple[float, str, float]]:
    """(onset, text, duration) for each text of a record."""
    return [
        (float(onset), _decoded(text), float(duration or 0))
        for onset, duration, texts in found
        for text in texts.split(b"\x14")
        if text
    ]


def _add_annotations(foreign: Foreign, layout: _Layout, records: Records) -> None:
    """Read here, because the libraries do not give each record's time, and the gaps of EDF+D are in those."""
    times, notes = [], []
    for found in _timed_texts(layout, records):
        times.append(float(found[0][0]) if found and found[0][2].startswith(b"\x14") else np.nan)
        notes += _notes(found)
    starts = np.array(times or [0.0])
    nominal = layout.record_s * np.arange(max(len(times), 1))
    if layout.head[196:197] != b"D":
        starts = np.nan_to_num(starts[0]) + nominal
    elif not (np.diff(starts) > layout.record_s / 2).all() or np.isnan(starts[0]):
        raise damaged(records.path, "the times of its records are missing or out of order")
    lost = np.diff(starts) - layout.record_s
    breaks = np.flatnonzero(lost > 0.5 / foreign.rate) + 1
    firsts = np.concatenate(([0], breaks))
    # For each unbroken stretch: its start in the file's time, its start on the sample clock, and its length.
    stretch_starts, positions_s = starts[firsts], nominal[firsts]
    lengths_s = np.diff(positions_s, append=np.inf)
    foreign.gaps = [gap(nominal[record], "discontinuity", lost[record - 1]) for record in breaks]

    def on_sample_clock(time: float) -> float:
        """That clock stands still in a gap."""
        stretch = max(0, int(np.searchsorted(stretch_starts, time + 1e-9)) - 1)
        return float(positions_s[stretch] + min(time - stretch_starts[stretch], lengths_s[stretch]))

    for onset, text, duration in notes:
        t = on_sample_clock(onset)
        foreign.markers.append(marker(round(t, 7), text, round(on_sample_clock(onset + duration) - t, 7)))


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
