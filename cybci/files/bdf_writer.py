"""A writer of BDF+ and EDF+ that leaves the file valid after every record.

Existing EDF libraries write the record count and the annotations on closing, so a killed recorder leaves a file that
they refuse. Here each record goes to the operating system in one call, and the count is updated at once.
"""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from io import FileIO
from pathlib import Path

import numpy as np

from cybci.core.history import prefilter_of
from cybci.core.recording import Event, Header, Recording
from cybci.core.types import Array
from cybci.files import edf_layout
from cybci.files.disk import write_all
from cybci.files.event_text import edf_text
from cybci.files.storage import Digits, Ranges

LIVE_ANNOTATION_BYTES = 120
"""The number of bytes for annotations in each BDF data record of a run that is recorded live."""
_CLOCK_BYTES = 24
"""The number of bytes in each record for the first annotation, which gives the record's start time."""
_BLOCK_VALUES = 2**20
_LONGEST_LIVE_RECORD_S = 0.125
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def record_samples(rate: float, total: int | None = None) -> int:
    """Returns the number of samples per channel to put in each record.

    The record is the longest whose duration the header can state exactly, and which divides `total` samples evenly if
    any such does. It lasts at most 1 s. For a live run, which has no `total`, it lasts at most 1/8 s, which bounds what
    a crash can lose.
    """
    longest_s = _LONGEST_LIVE_RECORD_S if total is None else 1
    sizes = range(max(1, int(rate * longest_s)), 0, -1)

    def rate_in_header(size: int) -> float:
        return size / float(_duration_text(size, rate))

    exact = [size for size in sizes if rate_in_header(size) == rate]
    dividing = [size for size in exact if total and total % size == 0]
    if dividing:
        return dividing[0]
    if exact:
        return exact[0]
    return min(sizes, key=lambda size: abs(rate_in_header(size) - rate))


def block_size(header: Header) -> int:
    """Returns the number of samples per channel to read at a time when a whole recording is copied."""
    return _BLOCK_VALUES // max(1, len(header.channels))


def channel_extremes(recording: Recording) -> tuple[Array, Array]:
    """Returns each channel's minimum and each channel's maximum, as two arrays. With no samples, both are zeros."""
    header = recording.header
    block_extremes = [
        (block.min(axis=1), block.max(axis=1)) for block in recording.blocks(header.channels, block_size(header))
    ]
    lows, highs = np.swapaxes(block_extremes or np.zeros((1, 2, len(header.channels))), 0, 1)
    return lows.min(axis=0), highs.max(axis=0)


def write_recording(path: Path, recording: Recording, scale: Ranges, events: Sequence[Event]) -> None:
    """Writes a whole recording with these events: as BDF+ for a 24-bit `scale`, and as EDF+ for a 16-bit one."""
    header = recording.header
    length = len(recording.samples)
    size = record_samples(header.rate, length)
    annotation_bytes = annotation_bytes_for(events, n_records=math.ceil(length / size))
    with path.open("w+b", buffering=0) as file:
        writer = BdfWriter(file, header, scale, record_size=size, annotation_bytes=annotation_bytes)
        for event in events:
            writer.annotate(event)
        for block in recording.blocks(header.channels, block_size(header)):
            writer.append(scale.digitise(block))
        writer.finish()


def _duration_text(size: int, rate: float) -> str:
    """Returns the duration in seconds of a record of `size` samples, as it fits in an EDF header's 8 characters."""
    return f"{size / rate:.6f}"[:8].rstrip("0").rstrip(".")


def annotation(event: Event) -> bytes:
    """Returns an event as a time-stamped annotation list (TAL) of EDF+.

    In a TAL, byte 0x15 starts the duration, 0x14 ends the time stamp and each text, and a zero byte ends the list.
    """
    duration = f"\x15{_seconds_text(event.duration)}" if event.duration else ""
    text = edf_text(event)
    return f"+{_seconds_text(event.t)}{duration}\x14{text}\x14\0".encode(errors="replace")


def _seconds_text(value: float) -> str:
    return f"{max(value, 0):.7f}".rstrip("0").rstrip(".")


def annotation_bytes_for(events: Iterable[Event], n_records: int) -> int:
    """Returns how many bytes each of `n_records` data records must keep for annotations, to hold all these events."""
    sizes = [len(annotation(event)) for event in events]
    return _CLOCK_BYTES + max(sizes, default=0) + sum(sizes) // max(n_records, 1) + 1


class BdfWriter:
    """A writer of BDF+ or EDF+ records to an empty, unbuffered file. The caller must close the file."""

    def __init__(self, file: FileIO, header: Header, scale: Ranges, *, record_size: int, annotation_bytes: int) -> None:
        self._file = file
        self._sample_bytes = scale.sample_bytes
        self._record_size = record_size
        self._annotation_bytes = math.ceil(annotation_bytes / self._sample_bytes) * self._sample_bytes
        self._duration = Fraction(_duration_text(record_size, header.rate))
        self._waiting_annotations: deque[bytes] = deque()
        self._pending: Digits = np.empty((len(header.channels), 0), np.int32)
        self._record_bytes = self._sample_bytes * record_size * len(header.channels) + self._annotation_bytes
        self._n_records = 0
        self.samples_written = 0
        self._header = header
        self._head_bytes = edf_layout.header_bytes(len(header.channels) + 1)
        self.write_header(scale)

    def write_header(self, scale: Ranges) -> None:
        """Writes the file's header. It may be called again with another scale, until the first samples are appended."""
        self._write_at(
            _file_header(self._header, scale, self._record_size, self._annotation_bytes // self._sample_bytes), 0
        )

    def annotate(self, event: Event) -> None:
        """Queues an event as an annotation for the next record that has room. A text too long for any record is cut."""
        encoded = annotation(event)
        room = self._annotation_bytes - _CLOCK_BYTES
        if len(encoded) > room:  # A run's journal still has the whole text.
            encoded = encoded[: room - 2].decode(errors="ignore").encode() + b"\x14\0"
        self._waiting_annotations.append(encoded)

    def append(self, digits: Digits) -> None:
        """Appends (n_channels, n_samples) samples that are already converted to the integers that the file stores.

        Whole records are written at once, and the remaining samples wait for the next call.
        """
        pending = np.concatenate((self._pending, digits), axis=1)
        n_writable = pending.shape[1] // self._record_size * self._record_size
        self._pending = pending[:, n_writable:]
        if n_writable:
            self._write_records(pending[:, :n_writable])
            self.samples_written += n_writable

    def finish(self) -> None:
        """Pads the last record with its last sample, and puts any waiting annotations into records with room."""
        n_pending = self._pending.shape[1]
        if n_pending:
            self._write_records(np.pad(self._pending, ((0, 0), (0, self._record_size - n_pending)), mode="edge"))
            self.samples_written += n_pending
            self._pending = self._pending[:, :0]
        for record in reversed(range(self._n_records)):
            if not self._waiting_annotations:
                break
            offset = self._head_bytes + (record + 1) * self._record_bytes - self._annotation_bytes
            self._file.seek(offset)
            used = self._file.read(self._annotation_bytes).rstrip(b"\0") + b"\0"
            self._write_at(self._fill_annotation_field(used), offset)

    def _write_records(self, digits: Digits) -> None:
        """Writes whole data records and updates the header's count of records.

        If the write fails, its partial data is removed.
        """
        count = digits.shape[1] // self._record_size
        by_record = np.ascontiguousarray(
            digits.reshape(len(digits), count, self._record_size).transpose(1, 0, 2), "<i4"
        )
        packed = by_record.view(np.uint8).reshape(count, -1, 4)[:, :, : self._sample_bytes]
        data = b"".join(
            packed[index].tobytes() + self._fill_annotation_field(self._time_annotation(self._n_records + index))
            for index in range(count)
        )
        end = self._head_bytes + self._n_records * self._record_bytes
        try:
            self._write_at(data, end)
        except OSError:
            self._file.truncate(end)
            self._pending = self._pending[:, :0]
            raise
        self._n_records += count
        self._write_at(_field(self._n_records, 8), edf_layout.RECORD_COUNT.start)

    def _time_annotation(self, record: int) -> bytes:
        """Returns the empty annotation that begins each record of EDF+ and gives the record's start time."""
        return f"+{_seconds_text(float(record * self._duration))}\x14\x14\0".encode()

    def _fill_annotation_field(self, content: bytes) -> bytes:
        """Returns a record's annotation field: `content`, as many waiting annotations as fit, and zero bytes."""
        while self._waiting_annotations and len(content) + len(self._waiting_annotations[0]) <= self._annotation_bytes:
            content += self._waiting_annotations.popleft()
        return content.ljust(self._annotation_bytes, b"\0")

    def _write_at(self, data: bytes, offset: int) -> None:
        self._file.seek(offset)
        write_all(self._file, data)


def header_text(text: str, width: int) -> str:
    """Returns a text reduced to printable ASCII and cut to `width` characters, as a header field needs it."""
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u")).encode("ascii", "ignore").decode()
    return re.sub(r"[^ -~]", " ", plain)[:width]


def _field(value: object, width: int) -> bytes:
    return header_text(str(value), width).ljust(width).encode()


def _file_header(header: Header, scale: Ranges, record_size: int, annotation_samples: int) -> bytes:
    """Returns the whole header of a BDF+ or EDF+ file, with a record count of 0 and an anonymous patient."""
    start = header.start
    count = len(header.channels)
    if not 1985 <= start.year <= 2084:
        start = start.replace(year=1985, month=1, day=1)  # EDF's two-digit years cover only that range.
    equipment = "cybci_simulated" if header.simulated else "cybci"
    if scale.sample_bytes == edf_layout.BDF_SAMPLE_BYTES:
        name, version = "BDF", edf_layout.BDF_VERSION
    else:
        name, version = "EDF", edf_layout.EDF_VERSION
    prefiltering = prefilter_of(header).text
    largest = 2 ** (8 * scale.sample_bytes - 1)
    physical_min, physical_max, digital_min, digital_max = scale.bounds
    # Each entry is a field's value and its width in bytes.
    general = [
        ("X X X X", 80),  # Patient: code, sex, birth date and name
        (f"Startdate {start.day:02}-{_MONTHS[start.month - 1]}-{start.year} X X {equipment}", 80),  # Recording
        (f"{start:%d.%m.%y}", 8),
        (f"{start:%H.%M.%S}", 8),
        (edf_layout.header_bytes(count + 1), 8),
        (f"{name}+C", 44),  # Reserved field, where +C marks a continuous recording
        (0, 8),  # Number of records
        (_duration_text(record_size, header.rate), 8),
        (count + 1, 4),  # Number of signals
    ]
    # Each entry is a field's values for the channels, its value for the annotation signal, and its width in bytes.
    columns: list[tuple[Iterable[object], object, int]] = [
        (header.channels, f"{name} Annotations", 16),  # Label
        ([""] * count, "", 80),  # Transducer type
        ((header.units.get(channel, "uV") for channel in header.channels), "", 8),
        (physical_min, -1, 8),
        (physical_max, 1, 8),
        (digital_min, -largest, 8),
        (digital_max, largest - 1, 8),
        ((prefiltering if channel in header.electrodes else "" for channel in header.channels), "", 80),
        ([record_size] * count, annotation_samples, 8),  # Samples per record
        ([""] * count, "", 32),  # Reserved
    ]
    per_signal = [(value, width) for values, last, width in columns for value in (*values, last)]
    return version + b"".join(_field(value, width) for value, width in general + per_signal)
