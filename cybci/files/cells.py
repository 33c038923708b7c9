"""Numbers and dates as spreadsheets write them. A whole column decides how its cells are read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a", "#nv", "?", "dnf", "."}
_SPACES = re.compile(r"[\s'’\u202f]")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:\.0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_TIME_OF_DAY = re.compile(r"[T\s]+\d\d?:\d\d.*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAMED = re.compile(r"(?:(\d\d?)[-\s.]+([a-z]{3})[a-z]*\.?|([a-z]{3})[a-z]*\.?\s+(\d\d?),?)[-\s]+(\d{4}|\d\d)")
_SERIAL_DAYS = (20_000, 80_000)


class CellError(Exception):
    """The cell at `index` of a column cannot be read."""

    def __init__(self, index: int, problem: str, hint: str) -> None:
        super().__init__(index, problem, hint)
        self.index = index
        self.problem = problem
        self.hint = hint


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_numeric(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(_bare(cell).replace(",", ".")))


def _bare(cell: str) -> str:
    return _SPACES.sub("", cell).replace("−", "-").removesuffix("%")


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that these cells must be using; None if each would read either way, as 1,234 does."""
    for cell in map(_bare, cells):
        marks = re.findall(r"[.,]", cell)
        if marks and re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell) and not _YEAR_LAST.fullmatch(cell):
            grouped = re.fullmatch(_GROUPED.format(marks[-1]), cell)
            if not grouped and marks.count(marks[-1]) == 1:
                return marks[-1]
            if grouped and len(marks) > 1:
                return "." if marks[-1] == "," else ","
    return None


def read_numbers(cells: Sequence[str], mark: str | None) -> list[float]:
    """NaN for a missing cell. `75%` is 0.75, and `2:55` is 175. With no `mark`, a comma is refused."""
    return [float("nan") if is_missing(cell) else _number(index, cell, mark) for index, cell in enumerate(cells)]


def _number(index: int, cell: str, mark: str | None) -> float:
    text = _bare(cell)
    if cell.strip().lower() in ("true", "false"):
        return float(cell.strip().lower() == "true")
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if mark is None and re.fullmatch(_GROUPED.format(","), text):
        raise CellError(
            index, "could have a decimal comma or a thousands separator", "Say which with --decimal , or --decimal ."
        )
    separator = "." if mark == "," else ","
    if re.fullmatch(_GROUPED.format(separator) + rf"(\{mark or '.'}\d*)?", text):
        text = text.replace(separator, "")
    if separator in text or not _PLAIN.fullmatch(text := text.replace(",", ".")) or abs(float(text)) > 1e150:
        problem = (
            f"is not a number with '{mark}' as its decimal mark" if separator in text and mark else "is not a number"
        )
        raise CellError(index, problem, "Mend that cell, or empty it.")
    return float(text) / (100 if cell.strip().endswith("%") else 1)


def read_dates(cells: Sequence[str], day_first: bool | None) -> list[date | None]:
    """None for a missing cell. Whether 01/02/2024 is in January must follow from `day_first` or from another cell."""
    texts = [_TIME_OF_DAY.sub("", cell.strip()).lower() for cell in cells]
    slashed = {index: parts for index, text in enumerate(texts) if (parts := _YEAR_LAST.fullmatch(text))}
    if day_first is None and slashed:
        days = any(int(parts[1]) > 12 or parts[2] == "." for parts in slashed.values())
        months = any(int(parts[3]) > 12 for parts in slashed.values())
        unclear = [index for index, parts in slashed.items() if int(parts[1]) != int(parts[3])]
        if days == months and unclear:
            raise CellError(
                unclear[0], "could have its day or its month first", "Say which with --day-first or --month-first."
            )
        day_first = days
    return [None if is_missing(text) else _date(index, text, bool(day_first)) for index, text in enumerate(texts)]


def _date(index: int, text: str, day_first: bool) -> date:
    with suppress(ValueError):
        if parts := _YEAR_FIRST.fullmatch(text):
            return date(*(int(part) for part in parts.groups() if part))
        if parts := _YEAR_LAST.fullmatch(text):
            day, month = (parts[1], parts[3]) if day_first else (parts[3], parts[1])
            return date(_year(parts[4]), int(month), int(day))
        if parts := _MONTH_NAMED.fullmatch(text):
            return date(_year(parts[5]), _MONTHS.index(parts[2] or parts[3]) + 1, int(parts[1] or parts[4]))
        if _SERIAL_DAYS[0] < (serial := float(text.replace(",", "."))) < _SERIAL_DAYS[1]:
            return date(1899, 12, 30) + timedelta(days=int(serial))
    raise CellError(index, "is not a date", "Write it as 2016-04-29.")


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)
