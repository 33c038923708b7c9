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
from cybci.files.formats.columns import ColumnRoles, label_and_unit, sort_columns
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, dropouts, marker, no_samples
from cybci.files.formats.recognising import TABLE
from cybci.files.formats.stamps import fitted_timing
from cybci.files.formats.vendor_text import sample_text, stated_rate, stated_start, unix_time, with_header
from cybci.files.tables import Table, column_key, parse_table

_DATE_TIME = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d")
_SLOWEST_STEP_S = 0.25
"""Times that step by more are in a smaller unit."""


def read(path: Path, options: ReadOptions) -> Foreign:
    notices: list[str] = []
    text = sample_text(path)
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
    rate, gaps, start = _timing(table, columns, options.rate or stated_rate(text), notices)
    check_signal_size(str(path), channels=len(columns.channels), rate=rate, samples=len(table.rows))
    labels, units = zip(*(label_and_unit(table.names[index]) for index in columns.channels), strict=True)
    markers = [event for index in columns.events for event in _column_markers(table, columns, index, rate)]
    return Foreign(
        format=TABLE,
        labels=list(labels),
        units=list(units),
        rate=rate,
        samples=ArraySamples(np.array([table.numbers(index) for index in columns.channels])),
        markers=markers + [marker(place / rate, cell) for place, cell in between],
        gaps=gaps,
        start=start or stated_start(text),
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


def _stamps(table: Table, clock: int) -> tuple[Array, datetime | None]:
    """(The numbers in a column of times, the moment of the first if it tells one)."""
    cells = table.texts(clock)
    if not _DATE_TIME.match(cells[0]):
        stamps = table.numbers(clock)
        return stamps, unix_time(stamps[0])
    try:
        moments = [datetime.fromisoformat(cell.replace("/", "-")) for cell in cells]
        return np.array([(moment - moments[0]).total_seconds() for moment in moments]), moments[0].astimezone()
    except (ValueError, TypeError, OverflowError, OSError) as error:
        raise CybciError(
            f"{table.where}: {table.names[clock]} has a time that cannot be read ({error}).",
            "Write each as 2026-12-20 10:30:15.250, or remove that column and give --rate.",
        ) from None


def _timing(
    table: Table, columns: ColumnRoles, given: float | None, notices: list[str]
) -> tuple[float, list[Event], datetime | None]:
    """(The rate, the gaps, the start). A board's own counter shows losses that are too short for stamps to show."""
    skipped = PacketCounter().losses(np.nan_to_num(table.numbers(columns.counters[0]))) if columns.counters else {}
    if not columns.clocks:
        if not given:
            raise CybciError(f"{table.where} has no time column, so its rate is unknown.", "Give it with --rate.")
        return given, dropouts({index: lost / given for index, lost in skipped.items()}, given), None
    name = table.names[columns.clocks[0]]
    stamps, start = _stamps(table, columns.clocks[0])
    hint = "Mend it, or remove that column and give --rate."
    if len(missing := np.flatnonzero(~np.isfinite(stamps))):
        raise CybciError(f"{table.where}, line {table.lines[missing[0]]}: {name} holds no time.", hint)
    if np.median(stamps[len(stamps) // 2 :]) <= stamps[0]:
        line = table.lines[int(np.argmax(np.diff(stamps) < 0)) + 1]
        raise CybciError(f"{table.where}, line {line}: {name} does not go forward.", hint)
    stamps = stamps - stamps[0]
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
    return rate, dropouts(losses, rate), start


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


def _markers(cells: list[str], rate: float) -> list[Event]:
    """A value that repeats from row to row lasts that long."""
    found = []
    start = 0
    for text, rows in groupby(cells):
        count = sum(1 for _ in rows)
        if not is_missing(text) and not re.fullmatch(r"0+([.,]0*)?(e\+?0+)?", text):
            code = f"{float(text.replace(',', '.')):.15g}" if re.fullmatch(r"\d+([.,]\d*)?(e[-+]?\d+)?", text) else text
            found.append(marker(start / rate, code, count / rate if count > 1 else None))
        start += count
    return found
