"""Writes BDF+, or EDF+, so that the file is valid after every record.

The EDF libraries write the record count and the annotations on close, so a killed recorder leaves a file that they
refuse. Here each record goes to the system in one call, and the count follows at once.
"""

import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from io import FileIO
from pathlib import Path

import numpy as np

from cybci.core.recording import Event, Header, Recording
from cybci.core.types import Array
from cybci.files.disk import write_all
from cybci.files.event_text import edf_text
from cybci.files.storage import Digits, Ranges

COUNT_OFFSET = 236
LIVE_NOTE_BYTES = 120
_CLOCK_BYTES = 24
_BLOCK_VALUES = 2**20
_LONGEST_RECORD_S = 0.125
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def record_samples(rate: float, total: int | None = None) -> int:
    """Samples in a record: a duration that the header can state exactly, and that divides `total` if one does.

    A live record (no `total`) is at most 1/8 s, which bounds what a crash can lose.
    """
    longest = max(1, int(rate * (_LONGEST_RECORD_S if total is None else 1)))
    sizes = range(longest, 0, -1)
    exact = [size for size in sizes if size / float(_duration_text(size, rate)) == rate]
    whole = [size for size in exact if total and total % size == 0]
    return (whole or exact or [min(sizes, key=lambda size: abs(size / float(_duration_text(size, rate)) - rate))])[0]


def block_size(header: Header) -> int:
    """The samples to take at a time when a whole recording is copied."""
    return _BLOCK_VALUES // max(1, len(header.channels))


def extremes_of(recording: Recording) -> tuple[Array, Array]:
    """Each channel's (least, greatest) value."""
    header = recording.header
    found = [(block.min(axis=1), block.max(axis=1)) for block in recording.blocks(header.channels, block_size(header))]
    lows, highs = np.swapaxes(found or np.zeros((1, 2, len(header.channels))), 0, 1)
    return lows.min(axis=0), highs.max(axis=0)


def write_whole(path: Path, recording: Recording, scale: Ranges, events: Sequence[Event]) -> None:
    header = recording.header
    length = len(recording.samples)
    size = record_samples(header.rate, length)
    with path.open("w+b", buffering=0) as file:
        writer = BdfWriter(file, header, scale, record_size=size, note_bytes=note_bytes_for(events, -(-length // size)))
        for event in events:
            writer.annotate(event)
        for block in recording.blocks(header.channels, block_size(header)):
            writer.append(scale.digitise(block))
        writer.finish()


def _duration_text(size: int, rate: float) -> str:
    return f"{size / rate:.6f}"[:8].rstrip("0").rstrip(".")


def annotation(event: Event) -> bytes:
    """An event as a time-stamped annotation."""
    duration = f"\x15{_seconds(event.duration)}" if event.duration else ""
    text = edf_text(event)
    return f"+{_seconds(event.t)}{duration}\x14{text}\x14\0".encode(errors="replace")


def _seconds(value: float) -> str:
    return f"{max(value, 0):.7f}".rstrip("0").rstrip(".")


def note_bytes_for(events: Iterable[Event], n_records: int) -> int:
    """Room in each record with which all of these events fit."""
    sizes = [len(annotation(event)) for event in events]
    return _CLOCK_BYTES + max(sizes, default=0) + sum(sizes) // max(n_records, 1) + 1


class BdfWriter:
    """Appends to an empty, unbuffered file, which stays the caller's to close."""

    def __init__(self, file: FileIO, header: Header, scale: Ranges, *, record_size: int, note_bytes: int) -> None:
        self._file = file
        self._width = scale.sample_bytes
        self._size = record_size
        self._note_bytes = -(-note_bytes // self._width) * self._width
        self._duration = Fraction(_duration_text(record_size, header.rate))
        self._notes: deque[bytes] = deque()
        self._pending: Digits = np.empty((len(header.channels), 0), np.int32)
        self._record_bytes = self._width * record_size * len(header.channels) + self._note_bytes
        self._records = 0
        self.samples_written = 0
        self._header = header
        self._head_bytes = 256 * (len(header.channels) + 2)
        self.write_header(scale)

    def write_header(self, scale: Ranges) -> None:
        """It may be written again with another scale, until the first samples come."""
        self._write_at(_file_header(self._header, scale, self._size, self._note_bytes // self._width), 0)

    def annotate(self, event: Event) -> None:
        note = annotation(event)
        if len(note) > (room := self._note_bytes - _CLOCK_BYTES):
            note = note[: room - 2].decode(errors="ignore").encode() + b"\x14\0"  # The journal keeps it whole.
        self._notes.append(note)

    def append(self, digits: Digits) -> None:
        pending = np.concatenate((self._pending, digits), axis=1)
        whole = pending.shape[1] // self._size * self._size
        self._pending = pending[:, whole:]
        if whole:
            self._write_records(pending[:, :whole])
            self.samples_written += whole

    def finish(self) -> None:
        """Fill the last record with its last sample, and find room for the annotations that are still waiting."""
        if left := self._pending.shape[1]:
            self._write_records(np.pad(self._pending, ((0, 0), (0, self._size - left)), mode="edge"))
            self.samples_written += left
            self._pending = self._pending[:, :0]
        for record in reversed(range(self._records)):
            if not self._notes:
                break
            offset = self._head_bytes + (record + 1) * self._record_bytes - self._note_bytes
            self._file.seek(offset)
            used = self._file.read(self._note_bytes).rstrip(b"\0") + b"\0"
            self._write_at(self._filled(used), offset)

    def _write_records(self, digits: Digits) -> None:
        count = digits.shape[1] // self._size
        by_record = np.ascontiguousarray(digits.reshape(len(digits), count, self._size).transpose(1, 0, 2), "<i4")
        packed = by_record.view(np.uint8).reshape(count, -1, 4)[:, :, : self._width]
        data = b"".join(
            packed[index].tobytes() + self._filled(self._clock(self._records + index)) for index in range(count)
        )
        end = self._head_bytes + self._records * self._record_bytes
        try:
            self._write_at(data, end)
        except OSError:
            self._file.truncate(end)
            self._pending = self._pending[:, :0]
            raise
        self._records += count
        self._write_at(_field(self._records, 8), COUNT_OFFSET)

    def _clock(self, record: int) -> bytes:
        return f"+{_seconds(float(record * self._duration))}\x14\x14\0".encode()

    def _filled(self, notes: bytes) -> bytes:
        while self._notes and len(notes) + len(self._notes[0]) <= self._note_bytes:
            notes += self._notes.popleft()
        return notes.ljust(self._note_bytes, b"\0")

    def _write_at(self, data: bytes, offset: int) -> None:
        self._file.seek(offset)
        write_all(self._file, data)


def header_text(text: str, width: int) -> str:
    """As much of a text as the printable ASCII of a header field can hold."""
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u")).encode("ascii", "ignore").decode()
    return re.sub(r"[^ -~]", " ", plain)[:width]


def _field(value: object, width: int) -> bytes:
    return header_text(str(value), width).ljust(width).encode()


def _file_header(header: Header, scale: Ranges, record_size: int, note_samples: int) -> bytes:
    start = header.start
    count = len(header.channels)
    if not 1985 <= start.year <= 2084:
        start = start.replace(year=1985, month=1, day=1)  # The format's two-digit years reach no further.
    equipment = "cybci_simulated" if header.simulated else "cybci"
    name = "BDF" if scale.sample_bytes == 3 else "EDF"
    largest = 2 ** (8 * scale.sample_bytes - 1)
    lows, highs, bottoms, tops = scale.bounds
    general = [
        ("X X X X", 80),
        (f"Startdate {start.day:02}-{_MONTHS[start.month - 1]}-{start.year} X X {equipment}", 80),
        (f"{start:%d.%m.%y}", 8),
        (f"{start:%H.%M.%S}", 8),
        (256 * (count + 2), 8),
        (f"{name}+C", 44),
        (0, 8),
        (_duration_text(record_size, header.rate), 8),
        (count + 1, 4),
    ]
    columns: list[tuple[Iterable[object], object, int]] = [
        (header.channels, f"{name} Annotations", 16),
        ([""] * count, "", 80),
        ((header.units.get(channel, "uV") for channel in header.channels), "", 8),
        (lows, -1, 8),
        (highs, 1, 8),
        (bottoms, -largest, 8),
        (tops, largest - 1, 8),
        ([""] * count, "", 80),
        ([record_size] * count, note_samples, 8),
        ([""] * count, "", 32),
    ]
    per_signal = [(value, width) for values, last, width in columns for value in (*values, last)]
    version = b"\xffBIOSEMI" if name == "BDF" else b"0       "
    return version + b"".join(_field(value, width) for value, width in general + per_signal)
