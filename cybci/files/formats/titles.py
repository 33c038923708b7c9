"""The lines above a table of samples: which one is the header, and what rate, unit and date the others state."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time
from statistics import median

from cybci.core.signal.montage import is_scalp_site
from cybci.core.signal.units import microvolts_per
from cybci.files.cells import CellError, is_missing, is_numeric, read_dates
from cybci.files.formats.columns import is_clock, label_and_unit
from cybci.files.tables import first_rows

_SEPARATOR = r"[ \t:=,;\"]+"
"""A pattern for what may stand between a name and its value in a title line."""
_RATE = re.compile(
    rf"(?:\b(?:sampl(?:ing|\w+[ _]?(?:rate|freq\w*?))|srate|sfreq|fs)(?:[ _]?[(\[]?hz[)\]]?)?{_SEPARATOR}(?:eeg_)?"
    r"|\btime:(?=[\d.]+hz))(\d+\.?\d*)",
    re.IGNORECASE,
)
_UNIT = re.compile(rf"units?{_SEPARATOR}(\w+)", re.IGNORECASE)
_DATE = re.compile(rf"(?<!birth)(?<!birth[ _])date{_SEPARATOR}(\d+[-/.]\w+[-/.]\d+)", re.IGNORECASE)
_TIME_OF_DAY = re.compile(rf"(?:time|\d\d[-/.]\d+)(?:{_SEPARATOR}|T)(\d\d?):(\d\d):(\d\d)\S* ?(pm|am)?", re.IGNORECASE)


def split_titles(text: str, delimiter: str) -> tuple[str, str]:
    """Splits a file's text into its title lines and its table, and returns both as text.

    In the table, empty lines take the titles' places, so that each row keeps its line number. Each voltage unit in a
    second header row is added to the titles as a line such as `unit uV`.
    """
    title, _, body = text.lstrip("\n").partition("\n")
    if title.lstrip('"').startswith("title:"):  # Emotiv's title line. In older files it also lists the columns.
        labels = re.search(r"labels:([^,]+)", title)
        header_row = ",".join(labels[1].split()) if labels else ""
        return title + "\n", header_row + "\n" + body
    rows = first_rows(text, delimiter)
    number_counts = [sum(map(_is_sample, cells)) for _, cells in rows]
    # The samples begin at the first three consecutive rows that have over half as many numbers as a typical row.
    least_numbers = median(number_counts[len(rows) // 2 :] or [0]) / 2
    first_sample_row = next((row for row in range(len(rows)) if min(number_counts[row : row + 3]) > least_numbers), 0)
    if not first_sample_row:
        return "", text
    above = [
        (line, cells)
        for (line, cells), count in zip(rows[:first_sample_row], number_counts, strict=False)
        if count <= least_numbers
    ]
    full_lines = {
        line: cells for line, cells in above if _count_filled(cells) > _count_filled(rows[first_sample_row][1]) / 2
    }
    header_line = max(full_lines, key=lambda line: (_header_score(full_lines[line]), line), default=0)
    *lines, rest = text.split("\n", rows[first_sample_row][0] - 1)
    # Under the header, a full line of words is a second header. A shorter one may be an event.
    title_lines = {
        number for number in range(1, len(lines) + 1) if number < header_line or number in full_lines or not header_line
    }
    title_lines -= {header_line, *(number for number, line in enumerate(lines, 1) if line.lower().startswith("sep="))}
    kept = ["" if number in title_lines else line for number, line in enumerate(lines, 1)]
    units = (
        f"unit {cell}\n"
        for line in title_lines & full_lines.keys()
        for cell in full_lines[line]
        if microvolts_per(cell.strip("[]() "))
    )
    return "".join([*(lines[number - 1] + "\n" for number in sorted(title_lines)), *units]), "\n".join([*kept, rest])


def _is_sample(cell: str) -> bool:
    """Returns whether a cell is a number, or a written mark for a missing one such as `NaN`."""
    return is_numeric(cell) or (is_missing(cell) and bool(cell.strip()))


def _count_filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _header_score(cells: Sequence[str]) -> tuple[bool, bool, int, bool]:
    """Returns a sort key for how much a line looks like a header.

    In order of weight: it names scalp sites, it names a time column, it has many different names, and it is not a
    comment line.
    """
    names = [label_and_unit(cell.strip("#% "))[0] for cell in cells]
    has_sites = sum(map(is_scalp_site, names)) > 1
    return has_sites, any(map(is_clock, names)), len(set(names) - {""}), not cells[0].lstrip().startswith(("#", "%"))


def stated_rate(titles: str) -> float | None:
    """Returns the sampling rate in Hz that the lines above a table of samples state, or None if they state none.

    It may be written as `# Sampling rate: 250 Hz`, `Sample_Frequency_(Hz) =,300` or OpenViBE's `Time:128Hz`.
    """
    match = _RATE.search(titles)
    return float(match[1]) if match else None


def stated_unit(titles: str) -> str:
    """Returns the voltage unit that the lines above a table of samples state, or "" if they state none or several."""
    units = {unit for unit in _UNIT.findall(re.sub(r"[][()]", "", titles)) if microvolts_per(unit)}
    return units.pop() if len(units) == 1 else ""


def stated_start(titles: str) -> datetime | None:
    """Returns the recording's start from the lines above a table of samples, or None without an unambiguous date.

    Without a time of day, noon is assumed.
    """
    if match := re.search(r"recorded:(\S+ [\d.]+)", titles):  # Emotiv's TestBench.
        with suppress(ValueError):
            return datetime.strptime(match[1], "%d.%m.%y %H.%M.%S").astimezone()
    hour, minute, second = 12, 0, 0
    if clock := _TIME_OF_DAY.search(titles):
        hour, minute, second = map(int, clock.groups()[:3])
        am_or_pm = clock[4]
        if am_or_pm:
            hour %= 12
            if am_or_pm.lower() == "pm":
                hour += 12
    for text in _DATE.findall(titles):
        with suppress(CellError, ValueError, OverflowError, OSError):
            day = read_dates([text], day_first=None)[0]
            if day:
                return datetime.combine(day, time(hour, minute, second)).astimezone()
    return None
