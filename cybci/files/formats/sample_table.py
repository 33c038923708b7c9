"""The reader for a table of samples, such as a CSV file.

Such a table has a row for each sample and a column for each channel. Other columns may hold times, counters or events.
"""

import re
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.errors import CybciError, listing
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples, Event
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric
from cybci.files.formats.columns import ColumnRoles, classify_columns, label_and_unit, time_column
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, marker, no_samples
from cybci.files.formats.header_row import fit_header, sample_delimiter
from cybci.files.formats.recognising import TABLE
from cybci.files.formats.stamps import unix_time
from cybci.files.formats.timing import TimingEvidence, settled_timing, with_losses
from cybci.files.formats.titles import split_titles, stated_rate, stated_start, stated_unit
from cybci.files.formats.vendor_text import ensure_header_row, read_sample_text
from cybci.files.tables import Table, column_key, parse_table

_SLOWEST_STEP_S = 0.25
"""The longest plausible interval between samples, in seconds.

A time column that steps by more is taken to be in a smaller unit, such as milliseconds.
"""


class _TableTiming(NamedTuple):
    """A table's rate in Hz and its losses, with its start and its dejittered time stamps where it has those."""

    rate: float
    losses: dict[int, float]
    """The seconds lost in each loss of samples, by the index of the next row."""
    start: datetime | None = None
    clock: Array | None = None


class _ColumnEvents(NamedTuple):
    """The markers in one column of event codes, and separately its periods of code 0, where 0 means no event."""

    markers: list[Event]
    zeros: list[Event]


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads a recording from a table with a row for each sample.

    The sampling rate is the one in `options`, or else the one stated above the table, or else is estimated from the
    table's time column.
    """
    notices: list[str] = []
    text = read_sample_text(path)
    delimiter = sample_delimiter(text)
    titles, text = split_titles(text, delimiter)
    text = fit_header(text, delimiter, path.name, notices)
    table = parse_table(ensure_header_row(text, path.name, notices), str(path), decimal=options.decimal)
    if sum(map(is_numeric, table.names)) > len(table.names) / 2 or len(table.rows) < 2:
        raise CybciError(
            f"{path} is not a table of samples.",
            "Put the channels' names in its first row, and a sample in each other.",
        )
    if not text.endswith("\n") and _ends_torn(table):
        notices.append(f"{path.name}, line {table.lines.pop()} was cut off as it was written, and is left out.")
        table.rows.pop()
    columns = classify_columns(table)
    if not columns.channels:
        raise CybciError(f"{path} has no column of EEG, only {listing(table.names)}.", "Name each after its electrode.")
    if columns.aside:
        aside = listing((table.names[index] or f"column {index + 1}" for index in columns.aside), most=40)
        notices.append(f"Not EEG, and left out of {path.name}: {aside}.")
    table, row_events = _without_event_rows(table, columns)
    if len(table.rows) < 2:
        raise no_samples(path)
    rate, losses, start, clock = _timing(table, columns, options.rate, stated_rate(titles + text[:1000]), notices)
    check_signal_size(str(path), channels=len(columns.channels), rate=rate, samples=len(table.rows))
    labels, units = zip(*(label_and_unit(table.names[index]) for index in columns.channels), strict=True)
    column_events = [
        _separate_zeros(_column_markers(table, columns, index, rate), table.texts(index)) for index in columns.events
    ]
    foreign = Foreign(
        format=TABLE,
        labels=list(labels),
        units=[unit or stated_unit(titles) for unit in units],
        rate=rate,
        samples=ArraySamples(np.array([table.numbers(index) for index in columns.channels])),
        markers=[event for column in column_events for event in column.markers]
        + [marker(sample / rate, cell) for sample, cell in row_events],
        zeros=[column.zeros for column in column_events],
        start=start or stated_start(titles),
        clock=clock,
        notices=notices,
    )
    return with_losses(foreign, losses)


def _ends_torn(table: Table) -> bool:
    """Returns whether the table's very last cell was cut off: it is empty, or has fewer decimals than those above."""
    # Each cell is measured with its whole part reduced to one digit, so that only its decimals count.
    *above, last = (
        len(re.sub(r"^[-+]?\d*", "0", cell)) if cell else 0 for cell in table.texts(len(table.names) - 1)[-200:]
    )
    return last < min(above)


def _without_event_rows(table: Table, columns: ColumnRoles) -> tuple[Table, list[tuple[int, str]]]:
    """Returns the table without the rows that hold only an event, as some programs write them, and those events.

    Each event is the index of the sample that follows it, and its text.
    """
    rows: list[list[str]] = []
    lines, events = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        has_samples = any(row[index].strip() for index in columns.channels)
        texts = [] if has_samples else [row[index].strip() for index in columns.events if row[index].strip()]
        if texts:
            events += [(len(rows), text) for text in texts]
        else:
            rows.append(row)
            lines.append(line)
    return replace(table, rows=rows, lines=lines), events


def _timing(
    table: Table, columns: ColumnRoles, given_hz: float | None, claimed_hz: float | None, notices: list[str]
) -> _TableTiming:
    """Returns a table's sampling rate and its lost samples, from its time column and its packet counter.

    `given_hz` is the user's rate, and `claimed_hz` the one in the table's title lines.
    """
    where = Path(table.where).name
    counts = table.numbers(columns.counters[0]) if columns.counters else None
    evidence = TimingEvidence(given_rate=given_hz, claimed_rate=claimed_hz, stamps=None, counts=counts)
    if not columns.clocks:
        timing = settled_timing(evidence, where, notices)
        return _TableTiming(timing.rate, timing.losses)
    name = table.names[columns.clocks[0]]
    stamps = time_column(table, columns.clocks[0])
    first_stamp, start = stamps[0], unix_time(stamps[0])
    hint = "Mend it, or remove that column and give --rate."
    missing = np.flatnonzero(~np.isfinite(stamps))
    if len(missing):
        raise CybciError(f"{table.where}, line {table.lines[missing[0]]}: {name} holds no time.", hint)
    if np.median(stamps[len(stamps) // 2 :]) <= stamps[0]:
        line = table.lines[int(np.argmax(np.diff(stamps) < 0)) + 1]
        raise CybciError(f"{table.where}, line {line}: {name} does not go forward.", hint)
    stamps = stamps - first_stamp
    lag = max(1, len(stamps) // 10)
    step = float(np.median(stamps[lag:] - stamps[:-lag])) / lag
    units_per_second = 1000 if column_key(name).endswith(("_ms", "_msec")) else 1
    while step / units_per_second >= _SLOWEST_STEP_S and units_per_second < 1e9:
        units_per_second *= 1000
    is_unit_guessed = units_per_second > 1 and not (start or "ms" in name.lower())
    if is_unit_guessed and (given_hz or claimed_hz):  # Stamps in a guessed unit cannot refute the claimed rate.
        evidence = replace(evidence, given_rate=given_hz or claimed_hz)
    elif is_unit_guessed:
        unit = {1000: "milliseconds", 10**6: "microseconds"}.get(units_per_second, "nanoseconds")
        notices.append(f"The times in {table.where} are taken to be {unit}; --rate overrides that.")
    timing = settled_timing(replace(evidence, stamps=stamps / units_per_second), where, notices)
    return _TableTiming(timing.rate, timing.losses, start, clock=first_stamp + timing.dejittered * units_per_second)


def _column_markers(table: Table, columns: ColumnRoles, index: int, rate: float) -> list[Event]:
    """Returns the markers in the column of events at `index`.

    OpenViBE's `Event Id` column is special: it lists a row's events with colons between them, and two more columns hold
    their times and durations.
    """
    dates, lengths = table.find("Event Date"), table.find("Event Duration")
    if not (dates and lengths and columns.clocks and column_key(table.names[index]) == "event_id"):
        return _stretch_markers(table.texts(index), rate)
    times = table.numbers(columns.clocks[0])
    markers = []
    for row, cells in enumerate(zip(table.texts(index), table.texts(dates), table.texts(lengths), strict=True)):
        if not cells[0]:
            continue
        try:
            for code, t, length in zip(*(cell.split(":") for cell in cells), strict=True):
                markers.append(marker(round(row / rate + float(t) - times[row], 7), code, float(length)))
        except ValueError:
            raise damaged(Path(table.where), f"the events in line {table.lines[row]} lack their times") from None
    return markers


def _separate_zeros(markers: list[Event], cells: list[str]) -> _ColumnEvents:
    """Separates a column's markers of code 0, which usually means no event, from its other markers.

    If the column has −1 or empty cells between its events, then 0 is a code like any other and stays a marker.
    """
    zeros = [event for event in markers if event.value == "0"]
    pauses = sum(is_missing(text) or bool(re.fullmatch(r"-1([.,]0*)?", text)) for text, _ in groupby(cells))
    if pauses > len(zeros) and pauses > len(markers) / 3:
        return _ColumnEvents(markers, zeros=[])
    return _ColumnEvents([event for event in markers if event.value != "0"], zeros)


def _stretch_markers(cells: list[str], rate: float) -> list[Event]:
    """Returns a marker for each series of consecutive cells with the same value.

    A marker has a duration only if its series has several cells.
    """
    markers = []
    start = 0
    for text, rows in groupby(cells):
        count = sum(1 for _ in rows)
        if not is_missing(text):
            is_number = re.fullmatch(r"\d+([.,]\d*)?(e[-+]?\d+)?", text)
            code = text
            if is_number:
                code = f"{float(text.replace(',', '.')):.15g}"
            duration = count / rate if count > 1 else None
            markers.append(marker(start / rate, code, duration))
        start += count
    return markers
