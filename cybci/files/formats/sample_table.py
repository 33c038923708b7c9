"""A table of samples: a row for each, a column for each channel, and perhaps some for time, events and other things."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, listing
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples, Event
from cybci.core.signal.counters import PacketCounter
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric
from cybci.files.formats.columns import ColumnRoles, label_and_unit, sort_columns, stamps_of
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, dropouts, marker, no_samples
from cybci.files.formats.recognising import TABLE
from cybci.files.formats.stamps import fitted_timing, unix_time
from cybci.files.formats.titles import split_titles, stated_rate, stated_start, stated_unit
from cybci.files.formats.vendor_text import sample_text, with_header
from cybci.files.tables import Table, column_key, parse_table

_SLOWEST_STEP_S = 0.25
"""Times that step by more are in a smaller unit."""


def read(path: Path, options: ReadOptions) -> Foreign:
    notices: list[str] = []
    titles, text = split_titles(sample_text(path))
    table = parse_table(with_header(text, path.name, notices), str(path), decimal=options.decimal)
    if sum(map(is_numeric, table.names)) > len(table.names) / 2 or len(table.rows) < 2:
        raise CybciError(
            f"{path} is not a table of samples.",
            "Put the channels' names in its first row, and a sample in each other.",
        )
    if not text.endswith("\n") and _ends_torn(table):
        notices.append(f"{path.name}, line {table.lines.pop()} was cut off as it was written, and is left out.")
        table.rows.pop()
    columns = sort_columns(table)
    if not columns.channels:
        raise CybciError(f"{path} has no column of EEG, only {listing(table.names)}.", "Name each after its electrode.")
    if columns.aside:
        aside = listing((table.names[index] for index in columns.aside), most=40)
        notices.append(f"Not EEG, and left out of {path.name}: {aside}.")
    table, between = _without_event_rows(table, columns)
    if len(table.rows) < 2:
        raise no_samples(path)
    rate, gaps, start, clock = _timing(table, columns, options.rate or stated_rate(titles + text[:1000]), notices)
    check_signal_size(str(path), channels=len(columns.channels), rate=rate, samples=len(table.rows))
    labels, units = zip(*(label_and_unit(table.names[index]) for index in columns.channels), strict=True)
    parted = [
        _parted_from_zeros(_column_markers(table, columns, index, rate), table.texts(index)) for index in columns.events
    ]
    return Foreign(
        format=TABLE,
        labels=list(labels),
        units=[unit or stated_unit(titles) for unit in units],
        rate=rate,
        samples=ArraySamples(np.array([table.numbers(index) for index in columns.channels])),
        markers=[event for markers, _ in parted for event in markers]
        + [marker(place / rate, cell) for place, cell in between],
        zeros=[zeros for _, zeros in parted],
        gaps=gaps,
        start=start or stated_start(titles),
        clock=clock,
        notices=notices,
    )


def _ends_torn(table: Table) -> bool:
    """Whether the very last cell is empty, or has fewer decimals, unlike all those above it."""
    *above, last = (
        len(re.sub(r"^[-+]?\d*", "0", cell)) if cell else 0 for cell in table.texts(len(table.names) - 1)[-200:]
    )
    return last < min(above)


def _without_event_rows(table: Table, columns: ColumnRoles) -> tuple[Table, list[tuple[int, str]]]:
    """Some programs give an event a row of its own, with no samples. Returns (the next sample, its text) of each."""
    rows: list[list[str]] = []
    lines, events = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        has_samples = any(row[index].strip() for index in columns.channels)
        if not has_samples and (texts := [row[index].strip() for index in columns.events if row[index].strip()]):
            events += [(len(rows), text) for text in texts]
        else:
            rows.append(row)
            lines.append(line)
    return replace(table, rows=rows, lines=lines), events


def _timing(
    table: Table, columns: ColumnRoles, given: float | None, notices: list[str]
) -> tuple[float, list[Event], datetime | None, Array | None]:
    """(The rate, the gaps, the start, the clock). A board's counter shows losses too short for stamps to show."""
    skipped = PacketCounter().losses(np.nan_to_num(table.numbers(columns.counters[0]))) if columns.counters else {}
    if not columns.clocks:
        if not given:
            raise CybciError(f"{table.where} has no time column, so its rate is unknown.", "Give it with --rate.")
        return given, dropouts({index: lost / given for index, lost in skipped.items()}, given), None, None
    name = table.names[columns.clocks[0]]
    stamps = stamps_of(table, columns.clocks[0])
    first, start = stamps[0], unix_time(stamps[0])
    hint = "Mend it, or remove that column and give --rate."
    if len(missing := np.flatnonzero(~np.isfinite(stamps))):
        raise CybciError(f"{table.where}, line {table.lines[missing[0]]}: {name} holds no time.", hint)
    if np.median(stamps[len(stamps) // 2 :]) <= stamps[0]:
        line = table.lines[int(np.argmax(np.diff(stamps) < 0)) + 1]
        raise CybciError(f"{table.where}, line {line}: {name} does not go forward.", hint)
    stamps = stamps - first
    lag = max(1, len(stamps) // 10)
    step = float(np.median(stamps[lag:] - stamps[:-lag])) / lag
    per_second = 1000 if column_key(name).endswith(("_ms", "_msec")) else 1
    while step / per_second >= _SLOWEST_STEP_S and per_second < 1e9:
        per_second *= 1000
    if per_second > 1 and not (given or start or "ms" in name.lower()):
        unit = {1000: "milliseconds", 10**6: "microseconds"}.get(per_second, "nanoseconds")
        notices.append(f"The times in {table.where} are taken to be {unit}; --rate overrides that.")
    timing = fitted_timing(stamps / per_second, given)
    rate = given or timing.rate
    losses = {index: lost / rate for index, lost in skipped.items()}
    # A counter that wraps cannot show a long loss. The stamps show it, though perhaps a few samples away.
    for index, lost_s in timing.losses.items():
        if all(abs(index - counted) > rate / 4 for counted in skipped):
            losses[index] = lost_s
    return rate, dropouts(losses, rate), start, first + timing.steady * per_second


def _column_markers(table: Table, columns: ColumnRoles, index: int, rate: float) -> list[Event]:
    """OpenViBE lists a row's events with colons between them, and their times and lengths in two more columns."""
    dates, lengths = table.find("Event Date"), table.find("Event Duration")
    if not (dates and lengths and columns.clocks and column_key(table.names[index]) == "event_id"):
        return _markers(table.texts(index), rate)
    times = table.numbers(columns.clocks[0])
    found = []
    for place, cells in enumerate(zip(table.texts(index), table.texts(dates), table.texts(lengths), strict=True)):
        try:
            for code, t, length in zip(*(cell.split(":") for cell in cells), strict=True) if cells[0] else ():
                found.append(marker(round(place / rate + float(t) - times[place], 7), code, float(length)))
        except ValueError:
            raise damaged(Path(table.where), f"the events in line {table.lines[place]} lack their times") from None
    return found


def _parted_from_zeros(markers: list[Event], cells: list[str]) -> tuple[list[Event], list[Event]]:
    """(The events, the stretches of 0). A 0 is an event too where it is −1 or nothing that lies between events."""
    zeros = [event for event in markers if event.value == "0"]
    pauses = sum(is_missing(text) or bool(re.fullmatch(r"-1([.,]0*)?", text)) for text, _ in groupby(cells))
    if pauses > len(zeros) and pauses > len(markers) / 3:
        return markers, []
    return [event for event in markers if event.value != "0"], zeros


def _markers(cells: list[str], rate: float) -> list[Event]:
    """A value that repeats from row to row lasts that long."""
    found = []
    start = 0
    for text, rows in groupby(cells):
        count = sum(1 for _ in rows)
        if not is_missing(text):
            code = f"{float(text.replace(',', '.')):.15g}" if re.fullmatch(r"\d+([.,]\d*)?(e[-+]?\d+)?", text) else text
            found.append(marker(start / rate, code, count / rate if count > 1 else None))
        start += count
    return found
