"""The recognition of what each column of a table of samples holds, such as times, events or a channel."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice, pairwise

import numpy as np

from cybci.core.channels import ELECTRODES, Kind, is_eeg, kind_of_name
from cybci.core.errors import CybciError
from cybci.core.signal.montage import is_electrode_name, standard_name
from cybci.core.signal.units import microvolts_per
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric
from cybci.files.formats.foreign import is_trigger
from cybci.files.tables import Table, column_key

_TIME = re.compile(
    r"((unix|lsl|original|host)_?)?(t|time|times|time_?stamps?|date_?time|seconds|secs?|zeit|tempo|temps)"
    r"(_in)?(_(s|secs?|seconds|ms|msec|us))?|time_[\d_]+hz"
)
_DATE_TIME = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d")
_COUNTER = re.compile(r"(eeg_)?counter|sample|packet|package|(sample|packet|package)_?(counter|index|num|number|no)")
_EVENTS = re.compile(
    r"labels?|annotations?|class|condition|cues?|task|target|description|event_(?!date|dur|time|index)\w+"
)
_ROW_NUMBER = re.compile(r"index|samples|n|row|epoch")
_UNNAMED = re.compile(r"|unnamed_\d+(_\d+)?")
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(\S+?)\s*[)\]]|[_ /]([mnuµμ]?V))")
_VOLTAGES = (*ELECTRODES, Kind.BODY, Kind.AUX)
_MOST_LABELS = 40
_LARGEST_NUMBER = 1e150


@dataclass
class ColumnRoles:
    """The indices of a table's columns, grouped by what they hold."""

    clocks: list[int] = field(default_factory=list)
    counters: list[int] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)
    aside: list[int] = field(default_factory=list)
    """The columns that are left out of the run, such as battery levels or remarks."""


def label_and_unit(name: str) -> tuple[str, str]:
    """Splits a heading such as `C3 (uV)` into its label and its voltage unit. The unit is "" if it has none."""
    parts = _WITH_UNIT.fullmatch(name)
    if parts:
        unit = parts[2] or parts[3]
        if unit and microvolts_per(unit):
            return parts[1], unit
    return name, ""


def is_clock(name: str) -> bool:
    """Returns whether a heading is a usual one for a column of times."""
    return bool(_TIME.fullmatch(column_key(name)))


def is_ordinal(name: str) -> bool:
    """Returns whether a heading is blank, or a usual one for a column of times, packet counts or row numbers."""
    return any(pattern.fullmatch(column_key(name)) for pattern in (_TIME, _COUNTER, _ROW_NUMBER, _UNNAMED))


def numbers_in(cells: Sequence[str]) -> Array:
    """Returns the number in each cell, with either decimal mark, or NaN for a cell that holds none."""
    numbers = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        with suppress(ValueError):
            numbers[index] = float(cell.replace(",", "."))
    return np.where(np.abs(numbers) < _LARGEST_NUMBER, numbers, np.nan)


def rises_evenly(values: Array) -> bool:
    """Returns whether nine in ten of a column's steps are about the same step up, as with row numbers or times."""
    steps = np.diff(np.nan_to_num(values))
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and (np.abs(steps - usual) < 0.4 * usual).mean() > 0.9)


def time_column(table: Table, column: int) -> Array:
    """Returns the numbers in a column of times. Dates with a time of day are converted to Unix seconds."""
    cells = table.texts(column)
    if not _DATE_TIME.match(cells[0]):
        return table.numbers(column)
    stamps = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            stamps[row] = datetime.fromisoformat(cell.replace("/", "-")).timestamp()
        except (ValueError, OverflowError, OSError):
            raise CybciError(
                f"{table.where}, line {table.lines[row]}: {table.names[column]} '{cell[:60]}' is not a time.",
                "Write each as 2026-12-20 10:30:15.250, or remove that column and give --rate.",
            ) from None
    return stamps


def classify_columns(table: Table) -> ColumnRoles:
    """Returns the role of each column, judged by its heading, and by its cells where the heading is not known."""
    columns = ColumnRoles()
    names = [standard_name(label_and_unit(name)[0]) for name in table.names]
    has_electrodes = sum(is_eeg(name) and is_electrode_name(name) for name in names) > 1
    unknown = []
    unnamed_clocks = []
    for index, name in enumerate(names):
        key = column_key(table.names[index])
        if is_clock(key):
            columns.clocks.append(index)
        elif _COUNTER.fullmatch(key):
            columns.counters.append(index)
        elif is_trigger(key) or _EVENTS.fullmatch(key):
            columns.events.append(index)
        elif _ROW_NUMBER.fullmatch(key):
            continue
        elif _UNNAMED.fullmatch(key):
            cells = table.texts(index)
            if _holds_times(cells):
                unnamed_clocks.append(index)
            elif any(cells) and not rises_evenly(numbers_in(cells[:1000])):
                unknown.append(index)
        elif kind_of_name(name) not in _VOLTAGES:
            columns.aside.append(index)
        elif not is_eeg(name) or is_electrode_name(name) or label_and_unit(table.names[index])[1]:
            columns.channels.append(index)
        elif has_electrodes or _is_text(table.texts(index)):
            unknown.append(index)
        else:
            columns.channels.append(index)
    columns.clocks += unnamed_clocks
    # A column of any name may hold the labels, unless a column with an event's heading already holds some.
    has_events = any(len(set(table.texts(index))) > 1 for index in columns.events)
    for index in unknown:
        if not has_events and _holds_labels(table.texts(index)):
            columns.events.append(index)
        else:
            columns.aside.append(index)
    return columns


def _holds_times(cells: Sequence[str]) -> bool:
    """Returns whether a column holds dates with times of day, or numbers with decimals that rise evenly."""
    values = numbers_in(cells[:1000])
    return bool(_DATE_TIME.match(cells[0])) or (rises_evenly(values) and bool((np.nan_to_num(values) % 1).any()))


def _is_text(cells: Sequence[str]) -> bool:
    """Returns whether most of a column's first 100 filled cells are not numbers."""
    filled = list(islice((cell for cell in cells if not is_missing(cell)), 100))
    return sum(map(is_numeric, filled)) < len(filled) / 2


def _holds_labels(cells: Sequence[str]) -> bool:
    """Returns whether a column looks like class labels: a few different words or whole numbers that seldom change."""
    values = set(cells)
    changes = sum(before != after for before, after in pairwise(cells))
    are_codes = all(re.fullmatch(r"-?\d+(\.0*)?", value) or not is_numeric(value) for value in values)
    if len(values - {""}) == 1 and cells.count("") < len(cells) / 2:
        return False  # The column holds one constant value, which some rows lack.
    return 1 < len(values) <= _MOST_LABELS and changes < len(cells) / 10 and are_codes
