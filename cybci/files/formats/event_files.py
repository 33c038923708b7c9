"""Files that hold only events: a table, an EDF+ or BDF+ with no signal, or MNE's `-eve.fif` and `-annot.fif`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from pathlib import Path

import numpy as np

from cybci.core.channels import is_eeg
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Event
from cybci.core.signal.montage import is_electrode_name, standard_name
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric
from cybci.files.formats import edf
from cybci.files.formats.columns import is_clock, label_and_unit, stamps_of
from cybci.files.formats.foreign import library_faults, marker
from cybci.files.tables import Table, column_key, first_rows, parse_table
from cybci.files.text import encoding_of, read_text

EVENT_WORD = re.compile(
    r"evt|eve|events?|(interval)?markers?|mrk|triggers?|annot(ations?)?|stim(uli|ulations?)?|labels"
)
"""In a file's name."""
_EDF_SUFFIXES = (".edf", ".bdf")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_MNE_NAME = re.compile(r"[-_](eve|annot)\.fif(\.gz)?$")
_ONSET = re.compile(r"((event|marker)_)?(onset|latency|start)(_time)?(_(s|secs?|seconds|ms))?")
_SAMPLE = re.compile(r"((onset|latency|start)_)?samples?(_?(index|idx|number|num|no))?|pos|position")
_DURATION = re.compile(r"(event_)?duration(_(s|secs?|seconds|ms))?")
_NAME_COLUMNS = (
    *("trial_type", "label", "class", "condition", "description", "annotation", "event", "event_name", "event_type"),
    *("marker", "markers", "marker_name", "marker_type", "type", "name", "task", "cue", "stimulus"),
)
_VALUE_COLUMNS = ("value", "marker_value", "code", "event_code", "marker_code", "event_id", "trigger")


class Count(Enum):
    """What the times of events may count."""

    SECONDS = auto()
    """From the recording's start."""
    SAMPLES = auto()
    STAMPS = auto()
    """The clock that stamped the samples, or the calendar's."""


@dataclass(frozen=True)
class EventList:
    times: list[tuple[Count, Array]]
    """Each way to read them, the likeliest first."""
    durations: Array
    names: list[list[str]]
    """Each way to name them, the best first."""
    start: datetime | None = None
    """The moment that its seconds count from, where it says."""


def words_of(path: Path) -> list[str]:
    return re.findall(r"[^\W_]+", path.stem.lower())


def is_events_file(path: Path) -> bool:
    """A table must say so in its name too, since only few columns tell it from a table of samples."""
    suffix = path.suffix.lower()
    if suffix in _EDF_SUFFIXES:
        return edf.holds_only_events(path)
    if suffix not in _TEXT_SUFFIXES or not any(map(EVENT_WORD.fullmatch, words_of(path))) or not path.is_file():
        return bool(_MNE_NAME.search(path.name))
    with path.open("rb") as file:
        head = file.read(2**14)
    rows = [cells for _, cells in first_rows("\n".join(head.decode(encoding_of(head), errors="ignore").splitlines()))]
    headers = [cells for cells in rows if not any(map(is_numeric, cells))]
    names = [standard_name(label_and_unit(cell.strip())[0]) for cells in headers for cell in cells]
    if any(is_eeg(name) and is_electrode_name(name) for name in names):
        return False
    return bool(rows) and (
        len(rows[-1]) <= 3 or any(column_key(name) in (*_NAME_COLUMNS, *_VALUE_COLUMNS) for name in names)
    )


def read_events(path: Path) -> EventList:
    if path.suffix.lower() in _EDF_SUFFIXES:
        notes, start = edf.read_events(path)
        onsets, durations = np.array([(note.t, note.duration or 0) for note in notes]).reshape(-1, 2).T
        return EventList([(Count.SECONDS, onsets)], durations, [[note.value or "" for note in notes]], start)
    if named := _MNE_NAME.search(path.name):
        return _from_mne(path, are_annotations=named[1] == "annot")
    return _from_table(_table(path))


def _from_mne(path: Path, *, are_annotations: bool) -> EventList:
    """Both count from the amplifier's start, which may lie before a recording's first sample."""
    import mne

    with library_faults(path, "MNE's events"), mne.use_log_level("critical"):
        if are_annotations:
            notes = mne.read_annotations(path)
            count = Count.STAMPS if notes.orig_time else Count.SECONDS
            onsets = notes.onset + (notes.orig_time.timestamp() if notes.orig_time else 0)
            return EventList([(count, onsets)], notes.duration, [list(map(str, notes.description))])
        events = mne.read_events(path)
    return EventList([(Count.SAMPLES, events[:, 0])], np.zeros(len(events)), [list(map(str, events[:, 2]))])


def _table(path: Path) -> Table:
    """With no header, a row is a time, perhaps a duration, and a name."""
    text = read_text(path)
    first = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in "\t;, " if mark in first), ",")
    if delimiter == " " and is_numeric(first.split()[0]):
        text, delimiter = re.sub(r"(?m)(?<=\S) +(?=\S)", "\t", text), "\t"
        first = text.lstrip().partition("\n")[0]
    if is_numeric(first.split(delimiter)[0]):
        names = ("time", "label") if first.count(delimiter) == 1 else ("time", "duration", "label")
        text = delimiter.join(names) + "\n" + text
    return parse_table(text, str(path))


def _from_table(table: Table) -> EventList:
    keys = [column_key(name) for name in table.names]
    timing = [
        index for index, key in enumerate(keys) if is_clock(key) or _ONSET.fullmatch(key) or _SAMPLE.fullmatch(key)
    ]
    lasting = [index for index, key in enumerate(keys) if _DURATION.fullmatch(key)]
    others = [index for index, key in enumerate(keys) if key and index not in (*timing, *lasting)]
    kind, value = (
        next((keys.index(key) for key in known if key in keys), None) for known in (_NAME_COLUMNS, _VALUE_COLUMNS)
    )
    if kind is None and value is None and len(others) == 1:
        kind = others[0]
    if not timing or (kind is None and value is None):
        raise CybciError(
            f"{table.where} is not a table of events: its columns are {listing(table.names)}.",
            "Name them onset (in seconds) or sample, label, and perhaps duration.",
        )
    if not table.rows:
        return EventList([], np.empty(0), [[]])
    kinds, values = (
        [""] * len(table.rows) if index is None else ["" if is_missing(cell) else cell for cell in table.texts(index)]
        for index in (kind, value)
    )
    timing.sort(key=lambda index: not is_clock(keys[index]))  # A stamp places an event best, even after a loss.
    durations = _seconds(keys[lasting[0]], table.numbers(lasting[0])) if lasting else np.zeros(len(table.rows))
    times = [reading for index in timing for reading in _readings(keys[index], stamps_of(table, index))]
    return EventList(times, durations, names_of(kinds, values))


def _seconds(key: str, numbers: Array) -> Array:
    return numbers / 1000 if key.endswith(("_ms", "_msec")) else numbers


def _readings(key: str, numbers: Array) -> list[tuple[Count, Array]]:
    if _SAMPLE.fullmatch(key):
        return [(Count.SAMPLES, numbers)]
    stamps, seconds = (Count.STAMPS, numbers), (Count.SECONDS, _seconds(key, numbers))
    if key == "latency":  # Seconds to Emotiv, and to EEGLAB samples from 1.
        return [seconds, (Count.SAMPLES, numbers - 1)]
    return [stamps, seconds] if is_clock(key) else [seconds, stamps]


def names_of(kinds: Sequence[str], values: Sequence[str]) -> list[list[str]]:
    """By their kinds, and by their values. A kind with several values, such as `stimulus`, needs the value too."""
    values_of = Counter(kind for kind, _ in set(zip(kinds, values, strict=True)))
    names = [
        "/".join(filter(None, (kind, value))) if values_of[kind] > 1 or not kind else kind
        for kind, value in zip(kinds, values, strict=True)
    ]
    return [names, list(values)]


def versions(onsets: Array, durations: Array, names: Sequence[Sequence[str]]) -> list[list[Event]]:
    """The events, once for each way to name them."""
    timed = np.flatnonzero(np.isfinite(onsets)).tolist()
    found = ([marker(onsets[row], texts[row], durations[row]) for row in timed if texts[row]] for texts in names)
    return [events for events in found if events]
