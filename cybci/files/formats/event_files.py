"""The readers for files that hold only events: a table, an EDF+ or BDF+ with no signal, or MNE's event files."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum, auto
from pathlib import Path

import numpy as np

from cybci.core.channels import is_eeg
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Event
from cybci.core.signal.montage import is_electrode_name, standard_name
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric, is_spreadsheet_error
from cybci.files.formats import edf
from cybci.files.formats.columns import is_clock, label_and_unit, numbers_in, time_column
from cybci.files.formats.foreign import marker, translating_library_errors
from cybci.files.tables import Table, column_key, first_rows, parse_table
from cybci.files.text import encoding_of, read_text

EVENT_WORD = re.compile(
    r"evt|eve|events?|(interval)?markers?|mrk|triggers?|annot(ations?)?|stim(uli|ulations?)?|labels"
)
"""A pattern for a word in a file's name that suggests a file of events."""
LISTED = {"listed": True}
"""The details that, during an import, set apart a marker from a separate file of events. They are not stored."""
_EDF_SUFFIXES = (".edf", ".bdf")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_MNE_NAME = re.compile(r"[-_](eve|annot)\.fif(\.gz)?$")
_ONSET = re.compile(r"((event|marker)_)?(onset|latency|start)(_time)?(_(s|secs?|seconds|ms))?")
_SAMPLE = re.compile(r"((onset|latency|start)_)?samples?(_?(index|idx|number|num|no))?|pos|position")
_DURATION = re.compile(r"(event_)?duration(_(s|secs?|seconds|ms))?")
_END = re.compile(r"(end|stop|offset)(_(time|sample))?(_(s|secs?|seconds|ms))?")
_NAME_COLUMNS = (
    *("trial_type", "label", "class", "condition", "description", "annotation", "event", "event_name", "event_type"),
    *("marker", "markers", "marker_name", "marker_type", "type", "name", "task", "cue", "stimulus"),
)
_VALUE_COLUMNS = ("value", "marker_value", "code", "event_code", "marker_code", "event_id", "trigger")


class TimeBase(Enum):
    """The scales on which a file may give the times of its events."""

    SECONDS = auto()
    """Seconds from the start of the recording."""
    SAMPLES = auto()
    """Sample numbers."""
    STAMPS = auto()
    """Time stamps on the same clock as the time stamps of the recording's samples, or Unix times."""


@dataclass(frozen=True)
class EventList:
    """The events in a separate file of events, before their times are converted to seconds into the recording."""

    times: list[tuple[TimeBase, Array]]
    """The possible interpretations of the events' times, the likeliest first.

    Each is a time base (seconds, sample numbers or time stamps), and an array with one number for each event.
    """
    durations: Array
    """The duration of each event in seconds, or 0 or NaN if it has none."""
    names: list[list[str]]
    """The alternative lists of names for the events, the best first. Each list has one name for every event."""
    start: datetime | None = None
    """The date and time from which the events' times in seconds count, or None if the file does not say."""
    notices: list[str] = field(default_factory=list)
    durations_may_be_samples: bool = False
    """Whether the file gives its durations no unit, so that beside onsets in samples they may count samples too."""


def file_name_words(path: Path) -> list[str]:
    """Returns the words of a file's name in lower case, without its suffix."""
    return re.findall(r"[^\W_]+", path.stem.lower())


def is_events_file(path: Path) -> bool:
    """Returns whether a file holds only events.

    A table must also have a word such as "events" in its name, because its columns may be much like those of a table of
    samples.
    """
    suffix = path.suffix.lower()
    if suffix in _EDF_SUFFIXES:
        return edf.holds_only_events(path)
    if suffix not in _TEXT_SUFFIXES or not any(map(EVENT_WORD.fullmatch, file_name_words(path))) or not path.is_file():
        return bool(_MNE_NAME.search(path.name))
    with path.open("rb") as file:
        head = file.read(2**14)
    rows = [cells for _, cells in first_rows("\n".join(head.decode(encoding_of(head), errors="ignore").splitlines()))]
    headers = [cells for cells in rows if not any(map(is_numeric, cells))]
    names = [standard_name(label_and_unit(cell.strip())[0]) for cells in headers for cell in cells]
    if any(is_eeg(name) and is_electrode_name(name) for name in names):
        return False
    if not rows:
        return False
    return len(rows[-1]) <= 3 or any(column_key(name) in (*_NAME_COLUMNS, *_VALUE_COLUMNS) for name in names)


def read_events(path: Path) -> EventList:
    """Reads a file of events: an EDF+ or BDF+, MNE's `-eve.fif` or `-annot.fif`, or otherwise a table."""
    if path.suffix.lower() in _EDF_SUFFIXES:
        markers, start = edf.read_events(path)
        onsets, durations = np.array([(event.t, event.duration or 0) for event in markers]).reshape(-1, 2).T
        return EventList([(TimeBase.SECONDS, onsets)], durations, [[event.value or "" for event in markers]], start)
    if match := _MNE_NAME.search(path.name):
        return _from_mne(path, are_annotations=match[1] == "annot")
    return _from_table(_read_table(path))


def _from_mne(path: Path, *, are_annotations: bool) -> EventList:
    """Reads an MNE file of annotations or of events.

    In both, times count from when the amplifier started, which may be before the recording's first sample.
    """
    import mne

    with translating_library_errors(path, "MNE's events"), mne.use_log_level("critical"):
        if are_annotations:
            annotations = mne.read_annotations(path)
            if annotations.orig_time:
                time_base, zero_s = TimeBase.STAMPS, annotations.orig_time.timestamp()
            else:
                time_base, zero_s = TimeBase.SECONDS, 0
            onsets = annotations.onset + zero_s
            return EventList([(time_base, onsets)], annotations.duration, [list(map(str, annotations.description))])
        events = mne.read_events(path)
    return EventList([(TimeBase.SAMPLES, events[:, 0])], np.zeros(len(events)), [list(map(str, events[:, 2]))])


def _read_table(path: Path) -> Table:
    """Reads a table of events. If it has no header, each row is taken for a time, perhaps a duration, and a name."""
    text = read_text(path)
    first_line = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in "\t;, " if mark in first_line), ",")
    if delimiter == " " and is_numeric(first_line.split()[0]):
        text, delimiter = re.sub(r"(?m)(?<=\S) +(?=\S)", "\t", text), "\t"
        first_line = text.lstrip().partition("\n")[0]
    first_cell = first_line.split(delimiter)[0]
    if not (is_numeric(first_cell) or is_spreadsheet_error(first_cell)):
        return parse_table(text, str(path))
    names = ["time", "duration", "label"]
    if first_line.count(delimiter) == 1:
        names.remove("duration")
    table = parse_table(delimiter.join(names) + "\n" + text, str(path))
    return replace(table, lines=[line - 1 for line in table.lines])


def _from_table(table: Table) -> EventList:
    """Returns the events in a table, whose columns of times, durations and names are recognised by their headings."""
    keys = [column_key(name) for name in table.names]
    time_columns = [
        index for index, key in enumerate(keys) if is_clock(key) or _ONSET.fullmatch(key) or _SAMPLE.fullmatch(key)
    ]
    duration_columns = [index for index, key in enumerate(keys) if _DURATION.fullmatch(key)]
    end_columns = [index for index, key in enumerate(keys) if _END.fullmatch(key)]
    timing_columns = (*time_columns, *duration_columns, *end_columns)
    other_columns = [index for index, key in enumerate(keys) if key and index not in timing_columns]
    kind_column, value_column = (
        next((keys.index(key) for key in known if key in keys), None) for known in (_NAME_COLUMNS, _VALUE_COLUMNS)
    )
    if kind_column is None and value_column is None and len(other_columns) == 1:
        kind_column = other_columns[0]
    if not time_columns or (kind_column is None and value_column is None):
        raise CybciError(
            f"{table.where} is not a table of events: its columns are {listing(table.names)}.",
            "Name them onset (in seconds) or sample, label, and perhaps duration.",
        )
    time_columns.sort(key=lambda index: not is_clock(keys[index]))  # A stamp places an event best, even after a loss.
    time_columns.sort(key=lambda index: all(map(_is_unreadable, table.texts(index))))
    notices: list[str] = []
    table = with_readable_times(table, time_columns[0], next(iter(duration_columns), None), notices)
    if not table.rows:
        return EventList([], np.empty(0), [[]], notices=notices)
    kinds, values = _name_cells(table, kind_column), _name_cells(table, value_column)
    unnamed_lines = [line for line, *names in zip(table.lines, kinds, values, strict=True) if not any(names)]
    notices += _row_notices(table, unnamed_lines, "no name, and so left out")
    complete = [index for index in time_columns if not any(map(_is_unreadable, table.texts(index)))]
    times = [reading for index in complete for reading in _time_readings(keys[index], time_column(table, index))]
    durations: Array = np.zeros(len(table.rows))
    if duration_columns:
        durations = _in_seconds(keys[duration_columns[0]], table.numbers(duration_columns[0]))
    elif end_columns:
        durations = _durations_to(table, end_columns[0], complete[0], notices)
    has_unit = bool(duration_columns) and not keys[duration_columns[0]].endswith("duration")
    names = event_namings(kinds, values)
    return EventList(times, durations, names, notices=notices, durations_may_be_samples=not has_unit)


def _durations_to(table: Table, end_column: int, onset_column: int, notices: list[str]) -> Array:
    """Returns each event's duration from its onset to its end, which must be in the same unit, or else zeros."""
    onset_key = column_key(table.names[onset_column])
    ends = numbers_in(table.texts(end_column))
    durations = _in_seconds(onset_key, ends - time_column(table, onset_column))
    if np.mean(durations > 0) <= 0.5:
        notices.append(f"In {table.where}, {table.names[end_column]} is not after the events' onsets, and is not used.")
        return np.zeros(len(durations))
    return np.where(durations > 0, durations, 0)


def _row_notices(table: Table, lines: Sequence[int], problem: str) -> list[str]:
    """Returns a notice that names these lines of a table and their problem, or [] if there are none."""
    if not lines:
        return []
    place = "line" if len(lines) == 1 else "lines"
    return [f"{table.where} has {counted(len(lines), 'row')} with {problem}: {place} {listing(lines)}."]


def with_readable_times(table: Table, onset_column: int, duration_column: int | None, notices: list[str]) -> Table:
    """Returns a table of events without the rows that have no onset, and with each unreadable duration left blank.

    A notice gives the lines of both. A cell is unreadable if it is missing or holds an error such as `#VALUE!`, except
    that `n/a` is a sound way to say that an event has no duration.
    """
    rows, lines, untimed_lines, open_lines = [], [], [], []
    has_durations = duration_column is not None and not all(map(is_missing, table.texts(duration_column)))
    for line, cells in zip(table.lines, map(list, table.rows), strict=True):
        if _is_unreadable(cells[onset_column]):
            untimed_lines.append(line)
            continue
        if duration_column is not None:
            duration = cells[duration_column].strip()
            if is_spreadsheet_error(duration) or (has_durations and not duration):
                cells[duration_column] = ""
                open_lines.append(line)
        rows.append(cells)
        lines.append(line)
    notices += _row_notices(table, untimed_lines, f"no readable {table.names[onset_column]}, and so left out")
    notices += _row_notices(table, open_lines, "no readable duration, and so taken to have none")
    return replace(table, rows=rows, lines=lines)


def _is_unreadable(cell: str) -> bool:
    return is_missing(cell) or is_spreadsheet_error(cell)


def _name_cells(table: Table, column: int | None) -> list[str]:
    """Returns the texts in a table's column, with "" for each missing cell. If `column` is None, all are ""."""
    if column is None:
        return [""] * len(table.rows)
    return ["" if is_missing(cell) else cell for cell in table.texts(column)]


def _in_seconds(key: str, numbers: Array) -> Array:
    if key.endswith(("_ms", "_msec")):
        return numbers / 1000
    return numbers


def _time_readings(key: str, numbers: Array) -> list[tuple[TimeBase, Array]]:
    """Returns the ways in which a column of times with the heading `key` may be read, the likeliest first."""
    if _SAMPLE.fullmatch(key):
        return [(TimeBase.SAMPLES, numbers)]
    stamps, seconds = (TimeBase.STAMPS, numbers), (TimeBase.SECONDS, _in_seconds(key, numbers))
    if key == "latency":  # Emotiv gives a latency in seconds, and EEGLAB in samples counted from 1.
        return [seconds, (TimeBase.SAMPLES, numbers - 1)]
    if is_clock(key):
        return [stamps, seconds]
    return [seconds, stamps]


def event_namings(kinds: Sequence[str], values: Sequence[str]) -> list[list[str]]:
    """Returns two alternative lists of names for a table's events: from each event's kind, and from its value.

    In the first list, a kind that occurs with several values gets its value too, as in `stimulus/1`.
    """
    n_values = Counter(kind for kind, _ in set(zip(kinds, values, strict=True)))
    names = []
    for kind, value in zip(kinds, values, strict=True):
        if kind and n_values[kind] == 1:
            names.append(kind)
        else:
            names.append("/".join(filter(None, (kind, value))))
    return [names, list(values)]


def markers_by_naming(onsets: Array, durations: Array, names: Sequence[Sequence[str]]) -> list[list[Event]]:
    """Returns one list of markers for each alternative list of event names in `names`.

    Events with no time or no name are left out.
    """
    timed = np.flatnonzero(np.isfinite(onsets)).tolist()
    marker_lists = ([marker(onsets[row], texts[row], durations[row]) for row in timed if texts[row]] for texts in names)
    return [[replace(event, details=LISTED) for event in events] for events in marker_lists if events]
