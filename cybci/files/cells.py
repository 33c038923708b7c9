"""The parsing of numbers and dates as spreadsheets write them.

An ambiguous cell, such as 1,234 or 01/02/2024, is read in the way that the rest of its column suggests.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a", "#nv", "?", "dnf", "."}
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[\w/.]+[!?]|#N/[AD]|#NV|Err:\d+")
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "vero", "verdadero", "waar"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "onwaar"), False),
}
"""The ways in which cybci, R, pandas and spreadsheets in several languages write yes and no, in lower case."""
_SPACES = re.compile(r"[\s'’\u202f]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED_NUMBER = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"
"""A pattern for a whole number with thousands separators, such as 1,234,567. `format` fills in the separator."""
_CLOCK_TIME = re.compile(r"(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:\.0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_TIME_OF_DAY = re.compile(r"[T\s]+\d\d?:\d\d.*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAMED = re.compile(r"(?:(\d\d?)[-\s.]+([a-z]{3})[a-z]*\.?|([a-z]{3})[a-z]*\.?\s+(\d\d?),?)[-\s]+(\d{4}|\d\d)")
_SERIAL_DAYS = (20_000, 80_000)
"""The range of numbers that are read as a spreadsheet's serial dates, which count days from `_SERIAL_EPOCH`."""
_SERIAL_EPOCH = date(1899, 12, 30)
_LARGEST_NUMBER = 1e150


class CellError(Exception):
    """An error that says why the cell at `index` of a column cannot be read."""

    def __init__(self, index: int, problem: str, hint: str) -> None:
        super().__init__(index, problem, hint)
        self.index = index
        self.problem = problem
        self.hint = hint


def is_missing(cell: str) -> bool:
    """Returns whether a cell is empty or holds a usual mark for a missing value, such as `NA` or `-`."""
    return cell.strip().lower() in _MISSING


def is_spreadsheet_error(cell: str) -> bool:
    """Returns whether a cell holds what a spreadsheet writes for a formula that failed, such as `#VALUE!`."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))


def read_flag(cell: str) -> bool | None:
    """Returns whether a cell says yes or no, as TRUE or 0 does, or None if it says neither."""
    return _FLAGS.get(cell.strip().lower())


def is_numeric(cell: str) -> bool:
    """Returns whether a cell holds a number, with either a decimal point or a decimal comma."""
    return bool(_PLAIN_NUMBER.fullmatch(_cleaned(cell).replace(",", ".")))


def _cleaned(cell: str) -> str:
    """Returns a cell without spaces, apostrophes or a final %, and with an ASCII minus sign."""
    return _SPACES.sub("", cell).replace("−", "-").removesuffix("%")


def _other_mark(mark: str | None) -> str:
    """Returns "." if `mark` is a comma, and otherwise ",".

    In a number, one of the two marks the decimals, and the other groups thousands.
    """
    return "." if mark == "," else ","


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Returns the decimal mark that these cells must be using, or None if all are ambiguous, as 1,234 is."""
    for cell in map(_cleaned, cells):
        marks = re.findall(r"[.,]", cell)
        if marks and re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell) and not _YEAR_LAST.fullmatch(cell):
            grouped = re.fullmatch(_GROUPED_NUMBER.format(marks[-1]), cell)
            if not grouped and marks.count(marks[-1]) == 1:
                return marks[-1]
            if grouped and len(marks) > 1:
                return _other_mark(marks[-1])  # The mark groups thousands, so the other one is the decimal.
    return None


def read_numbers(cells: Sequence[str], mark: str | None) -> list[float]:
    """Returns the number in each cell, or NaN where it is missing. `75%` is 0.75, and the time `2:55` is 175 seconds.

    `mark` is the decimal mark. If it is None, a cell with a comma raises `CellError`, as does any cell that is not a
    number.
    """
    return [float("nan") if is_missing(cell) else _parse_number(index, cell, mark) for index, cell in enumerate(cells)]


def _parse_number(index: int, cell: str, mark: str | None) -> float:
    text = _cleaned(cell)
    if cell.strip().lower() in ("true", "false"):
        return float(cell.strip().lower() == "true")
    if clock := _CLOCK_TIME.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if mark is None and re.fullmatch(_GROUPED_NUMBER.format(","), text):
        raise CellError(
            index, "could have a decimal comma or a thousands separator", "Say which with --decimal , or --decimal ."
        )
    separator = _other_mark(mark)
    if re.fullmatch(_GROUPED_NUMBER.format(separator) + rf"(\{mark or '.'}\d*)?", text):
        text = text.replace(separator, "")
    has_stray_separator = separator in text
    if not has_stray_separator:
        text = text.replace(",", ".")
    if has_stray_separator or not _PLAIN_NUMBER.fullmatch(text) or abs(float(text)) > _LARGEST_NUMBER:
        problem = "is not a number"
        if separator in text and mark:
            problem = f"is not a number with '{mark}' as its decimal mark"
        raise CellError(index, problem, "Mend that cell, or empty it.")
    if cell.strip().endswith("%"):
        return float(text) / 100
    return float(text)


def read_dates(cells: Sequence[str], day_first: bool | None) -> list[date | None]:
    """Returns the date in each cell, or None where it is missing.

    Whether 01/02/2024 is in January must follow from `day_first` or from another cell; otherwise `CellError` is raised.
    """
    texts = [_TIME_OF_DAY.sub("", cell.strip()).lower() for cell in cells]
    year_last = {index: parts for index, text in enumerate(texts) if (parts := _YEAR_LAST.fullmatch(text))}
    if day_first is None and year_last:
        shows_day_first = any(int(parts[1]) > 12 or parts[2] == "." for parts in year_last.values())
        shows_month_first = any(int(parts[3]) > 12 for parts in year_last.values())
        ambiguous = [index for index, parts in year_last.items() if int(parts[1]) != int(parts[3])]
        if shows_day_first == shows_month_first and ambiguous:
            raise CellError(
                ambiguous[0], "could have its day or its month first", "Say which with --day-first or --month-first."
            )
        day_first = shows_day_first
    return [None if is_missing(text) else _parse_date(index, text, bool(day_first)) for index, text in enumerate(texts)]


def _parse_date(index: int, text: str, day_first: bool) -> date:
    with suppress(ValueError):
        if parts := _YEAR_FIRST.fullmatch(text):
            return date(*(int(part) for part in parts.groups() if part))
        if parts := _YEAR_LAST.fullmatch(text):
            day, month = (parts[1], parts[3]) if day_first else (parts[3], parts[1])
            return date(_full_year(parts[4]), int(month), int(day))
        if parts := _MONTH_NAMED.fullmatch(text):
            return date(_full_year(parts[5]), _MONTHS.index(parts[2] or parts[3]) + 1, int(parts[1] or parts[4]))
        serial = float(text.replace(",", "."))
        if _SERIAL_DAYS[0] < serial < _SERIAL_DAYS[1]:
            return _SERIAL_EPOCH + timedelta(days=int(serial))
    raise CellError(index, "is not a date", "Write it as 2016-04-29.")


def _full_year(text: str) -> int:
    return 2000 + int(text) if len(text) == 2 else int(text)
