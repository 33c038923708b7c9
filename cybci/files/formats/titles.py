"""The lines above a table of samples: which of them is its header, and what the others state."""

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

_IS = r"[ \t:=,;\"]+"
_RATE = re.compile(
    rf"(?:\b(?:sampl(?:ing|\w+[ _]?(?:rate|freq\w*?))|srate|sfreq|fs)(?:[ _]?[(\[]?hz[)\]]?)?{_IS}(?:eeg_)?"
    r"|\btime:(?=[\d.]+hz))(\d+\.?\d*)",
    re.IGNORECASE,
)
_UNIT = re.compile(rf"units?{_IS}(\w+)", re.IGNORECASE)
_DATE = re.compile(rf"(?<!birth)(?<!birth[ _])date{_IS}(\d+[-/.]\w+[-/.]\d+)", re.IGNORECASE)
_TIME_OF_DAY = re.compile(rf"(?:time|\d\d[-/.]\d+)(?:{_IS}|T)(\d\d?):(\d\d):(\d\d)\S* ?(pm|am)?", re.IGNORECASE)


def split_titles(text: str) -> tuple[str, str]:
    """(The titles, the table). Empty lines take the titles' places, so that each row keeps its number."""
    title, _, body = text.lstrip("\n").partition("\n")
    if title.lstrip('"').startswith("title:"):  # Emotiv's; the older sort lists its columns there.
        labels = re.search(r"labels:([^,]+)", title)
        return title + "\n", (",".join(labels[1].split()) if labels else "") + "\n" + body
    rows = first_rows(text)
    numbers = [sum(map(_is_sample, cells)) for _, cells in rows]
    least = median(numbers[len(rows) // 2 :] or [0]) / 2
    first = next((row for row in range(len(rows)) if min(numbers[row : row + 3]) > least), 0)
    if not first:
        return "", text
    above = [(line, cells) for (line, cells), count in zip(rows[:first], numbers, strict=False) if count <= least]
    fitting = {line: cells for line, cells in above if _filled(cells) > _filled(rows[first][1]) / 2}
    header = max(fitting, key=lambda line: (_likeness(fitting[line]), line), default=0)
    *lines, rest = text.split("\n", rows[first][0] - 1)
    # Under the header, a full line of words is a second header. A shorter one may be an event.
    taken = {number for number in range(1, len(lines) + 1) if number < header or number in fitting or not header}
    taken -= {header, *(number for number, line in enumerate(lines, 1) if line.lower().startswith("sep="))}
    kept = ["" if number in taken else line for number, line in enumerate(lines, 1)]
    units = (
        f"unit {cell}\n"
        for line in taken & fitting.keys()
        for cell in fitting[line]
        if microvolts_per(cell.strip("[]() "))
    )
    return "".join([*(lines[number - 1] + "\n" for number in sorted(taken)), *units]), "\n".join([*kept, rest])


def _is_sample(cell: str) -> bool:
    return is_numeric(cell) or (is_missing(cell) and bool(cell.strip()))


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _likeness(cells: Sequence[str]) -> tuple[bool, bool, int, bool]:
    """How much a line is like a header: it names a clock and sites, has many different names, and is no comment."""
    names = [label_and_unit(cell.strip("#% "))[0] for cell in cells]
    has_sites = sum(map(is_scalp_site, names)) > 1
    return has_sites, any(map(is_clock, names)), len(set(names) - {""}), not cells[0].lstrip().startswith(("#", "%"))


def stated_rate(titles: str) -> float | None:
    """From `# Sampling rate: 250 Hz`, `Sample_Frequency_(Hz) =,300` or OpenViBE's `Time:128Hz`."""
    return float(stated[1]) if (stated := _RATE.search(titles)) else None


def stated_unit(titles: str) -> str:
    """Empty unless they state just one voltage."""
    units = {unit for unit in _UNIT.findall(re.sub(r"[][()]", "", titles)) if microvolts_per(unit)}
    return units.pop() if len(units) == 1 else ""


def stated_start(titles: str) -> datetime | None:
    """By the first date that can be read in only one way."""
    if found := re.search(r"recorded:(\S+ [\d.]+)", titles):  # Emotiv's TestBench.
        with suppress(ValueError):
            return datetime.strptime(found[1], "%d.%m.%y %H.%M.%S").astimezone()
    hour, minute, second = 12, 0, 0
    if clock := _TIME_OF_DAY.search(titles):
        hour, minute, second = map(int, clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else hour
    for text in _DATE.findall(titles):
        with suppress(CellError, ValueError, OverflowError, OSError):
            if day := read_dates([text], None)[0]:
                return datetime.combine(day, time(hour, minute, second)).astimezone()
    return None
