"""The reader for EDF, EDF+ and BDF.

The header and the annotations are always read here, because pyedflib refuses EDF+D, a file that a crash left open, and
many harmless slips in a header. Where pyedflib is installed, it reads the samples of files that follow the standard.
Otherwise `formats.records` reads them, and gives the same values.
"""

import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import check_signal_size
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files import edf_layout
from cybci.files.formats.foreign import (
    Foreign,
    ReadOptions,
    damaged,
    gap,
    is_trigger,
    main_samples_per_record,
    marker,
    prefilter_in,
    records_to_read,
)
from cybci.files.formats.records import Channel, Records, RecordSamples

_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
"""A pattern for a time-stamped annotation list (TAL) of EDF+. Its groups are the onset, duration and texts."""
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_EVENT_ONLY_LABELS = (*_ANNOTATION_LABELS, "Empty Event Data")
"""The labels of channels that hold no signal. Neuracle's files of events use "Empty Event Data"."""
_PYEDFLIB_LOCK = threading.Lock()
"""The lock around pyedflib, which has one table of open files and refuses to open a file twice."""


class _Annotation(NamedTuple):
    """One annotation text, with its onset and its duration in seconds of the file's own time."""

    onset: float
    text: str
    duration: float


@dataclass(frozen=True)
class _EdfHeader:
    """The header of an EDF or BDF file: its raw bytes, and the fields that give the layout of its records."""

    head: bytes
    labels: list[str]
    sizes: list[int]
    """The number of samples per record of each signal, annotation signals included."""
    sample_bytes: int
    claimed_records: int
    record_s: float

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(self.sizes)

    @property
    def is_bdf(self) -> bool:
        return self.sample_bytes == edf_layout.BDF_SAMPLE_BYTES

    def text(self, field: edf_layout.SignalField, row: int) -> str:
        """Returns a field of signal `row`, without its padding."""
        return _field_text(field.read(self.head, row, len(self.labels)))

    def start_of(self, row: int) -> int:
        """Returns the offset in bytes of signal `row` within a record."""
        return self.sample_bytes * sum(self.sizes[:row])


def _field_text(field: bytes) -> str:
    return field.decode("latin-1").strip("\0 ")


def _read_header(path: Path) -> _EdfHeader:
    with path.open("rb") as file:
        head = file.read(edf_layout.FIXED_BYTES)
        try:
            count = int(head[edf_layout.SIGNAL_COUNT])
            claimed = int(head[edf_layout.RECORD_COUNT])
            record_s = float(head[edf_layout.RECORD_DURATION].replace(b",", b"."))
            # One of several signals may hold the annotations, and does not count against the limit on channels.
            check_signal_size(str(path), channels=max(count - 1, min(count, 1)), rate=1)
            head += file.read(edf_layout.BYTES_PER_SIGNAL * count)
            sizes = [int(edf_layout.SAMPLES_PER_RECORD.read(head, row, count)) for row in range(count)]
        except ValueError:
            raise damaged(path, "its header is cut short, or has text where a number belongs") from None
    if min(sizes) <= 0 or not 0 <= record_s < 1e6 or len(head) < edf_layout.header_bytes(count):
        raise damaged(path, f"its header gives records of {record_s:g} s with {min(sizes)} samples")
    # Either part of BDF's version field is enough, so that a file with a slip in the other part still opens.
    is_bdf = head[0] == 0xFF or head[1:8] == b"BIOSEMI"
    return _EdfHeader(
        head=head,
        labels=[_field_text(edf_layout.LABEL.read(head, row, count)) for row in range(count)],
        sizes=sizes,
        sample_bytes=edf_layout.BDF_SAMPLE_BYTES if is_bdf else edf_layout.EDF_SAMPLE_BYTES,
        claimed_records=claimed,
        record_s=record_s,
    )


def holds_only_events(path: Path) -> bool:
    """Returns whether an EDF+ or BDF+ file holds annotations and no real signal.

    A dummy channel of at most 1 Hz is allowed, since some programs open no file without a channel.
    """
    try:
        header = _read_header(path)
    except (CybciError, OSError):
        return False
    others = [size for label, size in zip(header.labels, header.sizes, strict=True) if label not in _EVENT_ONLY_LABELS]
    return len(others) < len(header.labels) and all(size <= header.record_s for size in others)


def read_events(path: Path) -> tuple[list[Event], datetime | None]:
    """Returns a file's annotations as markers, and the date and time of their time 0 if the file states one."""
    header = _read_header(path)
    count = (path.stat().st_size - len(header.head)) // header.record_bytes
    records = Records(path, len(header.head), header.record_bytes, count)
    # The records' fields are joined, since a writer may let a text run on into the next record.
    texts = (b"".join(block[:, field].tobytes() for block in records.blocks()) for field in _annotation_fields(header))
    annotations = (annotation for text in texts for annotation in _annotations(_ANNOTATION_LIST.findall(text)))
    return [marker(onset, text, duration) for onset, text, duration in annotations], _parse_start(header.head)


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads an EDF or BDF recording, with its annotations as markers and the breaks of EDF+D as gaps."""
    header = _read_header(path)
    notices = list[str]()
    rows = [row for row, label in enumerate(header.labels) if label not in _ANNOTATION_LABELS]
    if not rows or not header.record_s:
        raise damaged(path, "it has annotations, but no signals")
    labels = [header.labels[row] for row in rows]
    format_name = "BDF" if header.is_bdf else "EDF"
    data_bytes = path.stat().st_size - len(header.head)
    n_records = records_to_read(
        path,
        claimed=header.claimed_records,
        data_bytes=data_bytes,
        record_bytes=header.record_bytes,
        options=options,
        notices=notices,
    )
    n_stored = data_bytes // header.record_bytes
    if n_stored > n_records:
        notices.append(f"The header of {path.name} counts {n_records} records, but it holds {n_stored}; all are read.")
        n_records = n_stored
    size = main_samples_per_record(labels, [header.sizes[row] for row in rows])
    rate = round(size / header.record_s, 6)
    check_signal_size(str(path), channels=len(rows), rate=rate, samples=n_records * size)
    version = header.head[edf_layout.VERSION]
    if version not in (edf_layout.EDF_VERSION, edf_layout.BDF_VERSION):
        notices.append(f"The version field of {path.name} is {version!r}; the rest of its header is {format_name}'s.")
    records = Records(path, len(header.head), header.record_bytes, n_records)
    samples = _EdfSamples(
        records, [_channel(records, header, row) for row in rows], size, is_whole=header.claimed_records == n_records
    )
    foreign = Foreign(
        format=format_name,
        labels=labels,
        units=[header.text(edf_layout.UNIT, row) for row in rows],
        rate=rate,
        samples=samples,
        start=_parse_start(header.head),
        prefilters={header.labels[row]: prefilter_in(header.text(edf_layout.PREFILTERING, row), rate) for row in rows},
        simulated=b"cybci_simulated" in header.head[edf_layout.RECORDING_ID],
        notices=notices + samples.rate_notices(rate),
    )
    _add_annotations(foreign, header, records)
    return foreign


def _channel(records: Records, header: _EdfHeader, row: int) -> Channel:
    """Returns where signal `row` lies in a data record, and how it is scaled to physical values.

    Raises `CybciError` if the signal's physical or digital range is not valid.
    """
    label = header.labels[row]
    try:
        physical_min, physical_max, digital_min, digital_max = (
            float(header.text(field, row).replace(",", ".")) for field in edf_layout.RANGE_FIELDS
        )
        gain = (physical_max - physical_min) / (digital_max - digital_min)
    except (ValueError, ZeroDivisionError):
        gain = np.nan
    if not np.isfinite(gain):
        raise damaged(records.path, f"channel {label} has no valid range")
    unscaled = Channel(label, header.start_of(row), header.sizes[row], "i3" if header.is_bdf else "<i2")
    # Some amplifiers give a trigger channel the EEG's scale. If scaling gives fractions, the digits are its codes.
    if is_trigger(label) and abs(gain) < 0.5:
        scaled = ((unscaled.digits(block) - digital_min) * gain + physical_min for block in records.blocks())
        if any(np.abs(values - np.rint(values)).max() > abs(gain) for values in scaled):
            return unscaled
    return unscaled._replace(gain=gain, middle=digital_min, offset=physical_min)


class _EdfSamples(RecordSamples):
    """The samples of an EDF or BDF file, read by pyedflib or, once pyedflib has failed, by cybci's own reader."""

    def __init__(self, records: Records, channels: list[Channel], size: int, *, is_whole: bool) -> None:
        super().__init__(records, channels, size)
        self._signal_numbers = {channel: number for number, channel in enumerate(channels)}
        self._is_standard = is_whole

    def _digits(self, channels: Sequence[Channel], first: int, last: int) -> Iterable[Array]:
        if self._is_standard:
            try:
                return self._digits_from_pyedflib(channels, first, last)
            except (OSError, ImportError):
                self._is_standard = False
        return super()._digits(channels, first, last)

    def _digits_from_pyedflib(self, channels: Sequence[Channel], first: int, last: int) -> list[Array]:
        import pyedflib

        flags = pyedflib.DO_NOT_READ_ANNOTATIONS, pyedflib.DO_NOT_CHECK_FILE_SIZE
        signals = []
        with _PYEDFLIB_LOCK, pyedflib.EdfReader(str(self._records.path), *flags) as reader:
            if reader.signals_in_file != len(self._signal_numbers):
                raise OSError("it counts the channels in another way")
            for channel in channels:
                number = self._signal_numbers[channel]
                digits = reader.readSignal(number, first * channel.size, (last - first) * channel.size, digital=True)
                # pyedflib clips to the header's range, which some amplifiers exceed.
                if digits.min() <= reader.getDigitalMinimum(number) or digits.max() >= reader.getDigitalMaximum(number):
                    raise OSError("it may have clipped")
                signals.append(digits)
        return signals


def _parse_start(head: bytes) -> datetime | None:
    """Returns the local start time in a header, or None if it is not valid or has been anonymised."""
    try:
        date_and_time = head[edf_layout.START_DATE] + b" " + head[edf_layout.START_TIME]
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d+", date_and_time))
        century = 1900 if year >= 85 else 2000  # EDF's two-digit years run from 1985 to 2084.
        start = datetime(century + year, month, day, hour, minute, second)
    except ValueError:
        return None
    is_anonymised = (start.year, month, day) == (1985, 1, 1)
    if is_anonymised:
        return None
    return start.astimezone()


def _annotation_fields(header: _EdfHeader) -> list[slice]:
    """Returns the range of bytes that each annotation signal takes within a record."""
    rows = (row for row, label in enumerate(header.labels) if label in _ANNOTATION_LABELS)
    return [slice(header.start_of(row), header.start_of(row + 1)) for row in rows]


def _annotation_lists(header: _EdfHeader, records: Records) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    """Yields each record's annotation lists as raw (onset, duration, texts), or nothing if the file has none."""
    fields = _annotation_fields(header)
    if not fields:
        return
    for block in records.blocks():
        for record in block:
            yield [note for field in fields for note in _ANNOTATION_LIST.findall(record[field].tobytes())]


def _annotations(annotation_lists: list[tuple[bytes, bytes, bytes]]) -> list[_Annotation]:
    """Returns an annotation for each text in these raw (onset, duration, texts) lists."""
    return [
        _Annotation(float(onset), _decode_text(text), float(duration or 0))
        for onset, duration, texts in annotation_lists
        for text in texts.split(b"\x14")
        if text
    ]


def _add_annotations(foreign: Foreign, header: _EdfHeader, records: Records) -> None:
    """Adds an EDF file's annotations to the recording `foreign` as markers, and the breaks of EDF+D as gaps.

    Marker times count only the recorded samples, and so leave out the time lost in breaks. Existing EDF libraries are
    not used for this, because they do not give each record's start time, which shows the breaks.
    """
    record_times, annotations = [], []
    for annotation_lists in _annotation_lists(header, records):
        # A record's first list gives the record's start time, if its first text is empty.
        has_start_time = annotation_lists and annotation_lists[0][2].startswith(b"\x14")
        record_times.append(float(annotation_lists[0][0]) if has_start_time else np.nan)
        annotations += _annotations(annotation_lists)
    starts = np.array(record_times or [0.0])
    nominal_starts = header.record_s * np.arange(max(len(record_times), 1))
    if header.head[edf_layout.CONTINUITY] != b"D":
        starts = np.nan_to_num(starts[0]) + nominal_starts
    elif not (np.diff(starts) > header.record_s / 2).all() or np.isnan(starts[0]):
        raise damaged(records.path, "the times of its records are missing or out of order")
    lost_s = np.diff(starts) - header.record_s
    breaks = np.flatnonzero(lost_s > 0.5 / foreign.rate) + 1
    first_records = np.concatenate(([0], breaks))
    # For each unbroken stretch: its start in the file's time, its start on the sample clock, and its length.
    stretch_starts, positions_s = starts[first_records], nominal_starts[first_records]
    lengths_s = np.diff(positions_s, append=np.inf)
    foreign.gaps = [gap(nominal_starts[record], "discontinuity", lost_s[record - 1]) for record in breaks]

    def on_sample_clock(time: float) -> float:
        """Converts an annotation's time to seconds of recorded signal, which leave out the time lost in gaps."""
        stretch = max(0, int(np.searchsorted(stretch_starts, time + 1e-9)) - 1)
        return float(positions_s[stretch] + min(time - stretch_starts[stretch], lengths_s[stretch]))

    for onset, text, duration in annotations:
        t = on_sample_clock(onset)
        foreign.markers.append(marker(round(t, 7), text, round(on_sample_clock(onset + duration) - t, 7)))


def _decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
