"""Tables as cybci, Excel and people save them: any delimiter, with title rows, empty rows and stray spaces."""

import csv
import io
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice

import numpy as np

from cybci.core.errors import CybciError, Notice, suggestion
from cybci.core.types import Array
from cybci.files.cells import CellError, decimal_mark, is_numeric, read_dates, read_numbers
from cybci.files.jsonio import parse_json

_DELIMITERS = "\t;,|"
_SNIFFED_ROWS = 200
_MOST_COLUMNS = 4096


def column_key(name: str) -> str:
    """So that `Race Time (s)` and `race_time_s` are one column."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


@dataclass(frozen=True)
class Table:
    where: str
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ","
    decimal: str | None = None
    """As the user gave it."""

    def find(self, *names: str) -> str | None:
        """The column that goes by the first of these names that any does."""
        keys = [column_key(name) for name in self.names]
        for name in names:
            if keys.count(column_key(name)) > 1 and self.names.count(name) != 1:
                raise CybciError(f"{self.where} has more than one column named {name}.", "Rename all but one.")
            if column_key(name) in keys:
                return name if name in self.names else self.names[keys.index(column_key(name))]
        return None

    def column(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise CybciError(f"{self.where} has no column {name}.", suggestion(name, filter(None, self.names)))
        return found

    def texts(self, column: str | int) -> list[str]:
        index = column if isinstance(column, int) else self.names.index(column)
        return [row[index].strip() for row in self.rows]

    def numbers(self, column: str | int) -> Array:
        cells = self.texts(column)
        if self.decimal != "," and not (self.delimiter == ";" and self._mark == ","):
            with suppress(ValueError):
                plain = np.array(cells, dtype=np.float64)
                if not np.isinf(plain).any() and not any("_" in cell for cell in cells):
                    return plain
        with self._naming(column):
            return np.array(read_numbers(cells, self.decimal or decimal_mark(cells) or self._mark_for(cells)))

    def dates(self, column: str, day_first: bool | None) -> list[date | None]:
        with self._naming(column):
            return read_dates(self.texts(column), day_first)

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark([cell for row in self.rows[:_SNIFFED_ROWS] for cell in row])

    def _mark_for(self, cells: Sequence[str]) -> str | None:
        """For a column that reads either way: as the other columns have it; semicolons go with decimal commas."""
        return self._mark or ("," if self.delimiter == ";" and any("," in cell for cell in cells) else None)

    @contextmanager
    def _naming(self, column: str | int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            name = self.names[column] if isinstance(column, int) else column
            cell = self.texts(column)[error.index][:60]
            raise CybciError(
                f"{self.where}, line {self.lines[error.index]}: {name} '{cell}' {error.problem}.", error.hint
            ) from None


def parse_table(text: str, where: str, *, decimal: str | None = None) -> Table:
    """From delimited text, or from a JSON list of rows."""
    if re.match(r"\s*\[\s*[{\]]", text):
        return _json_table(text, where)
    try:
        delimiter = _delimiter(text)
        rows = list(_rows(text, delimiter, strict=True))
    except _RunawayCell as error:
        raise CybciError(
            f"{where} is not a table that can be read: a cell that reaches line {error.args[0]} holds several rows, "
            "or is far too long.",
            "Look for a stray quotation mark.",
        ) from None
    if not rows:
        raise CybciError(f"{where} is empty.", "Give a table with a header row.")
    first = _header_row([cells for _, cells in rows[:_SNIFFED_ROWS]])
    names = [name.strip().lstrip("#%").strip() for name in rows[first][1]]
    if len(names) > _MOST_COLUMNS:
        raise CybciError(
            f"{where} has {len(names)} columns, over the limit of {_MOST_COLUMNS}.", "Put each run or sample in a row."
        )
    header = rows[first][1]
    body = [
        (line, cells)
        for line, cells in rows[first + 1 :]
        if cells != header and not cells[0].lstrip().startswith(("#", "```"))
    ]
    body = _without_footer(body, len(names), where)
    for line, cells in body:
        if any(cell.strip() for cell in cells[len(names) :]):
            raise CybciError(
                f"{where}, line {line} has {len(cells)} cells, but the header has {len(names)}.",
                f"Quote any cell that holds '{delimiter}', such as a number with a decimal comma.",
            )
        cells += [""] * (len(names) - len(cells))
    return Table(where, names, [cells for _, cells in body], [line for line, _ in body], delimiter, decimal)


def first_rows(text: str) -> list[tuple[int, list[str]]]:
    """(line, cells) of the first rows that are not empty; none if the text is no table."""
    try:
        return list(islice(_rows(text[: 2**20], _delimiter(text)), _SNIFFED_ROWS))
    except _RunawayCell:
        return []


class _RunawayCell(Exception):
    """With the line that it reaches."""


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if strict and sum(cell.count("\n") for cell in cells if "\n" in cell and delimiter in cell) > 3:
                raise _RunawayCell(reader.line_num)
            is_declaration = reader.line_num == 1 and "".join(cells).lower().startswith("sep=")
            if any(cell.strip() for cell in cells) and not is_declaration:
                yield reader.line_num, cells
    except csv.Error:
        raise _RunawayCell(reader.line_num) from None


def _delimiter(text: str) -> str:
    """The one that cuts most rows into the same number of cells. On a tie, a comma is likelier to be a decimal one."""
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        return declared[1]

    def agreement(delimiter: str) -> float:
        rows = [cells for _, cells in islice(_rows(text[: 2**20], delimiter), _SNIFFED_ROWS)]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (1, 0)
        named = any(len(cells) >= width and sum(not is_numeric(cell) for cell in cells) > 1 for cells in rows[:20])
        if width == 1:
            return 0.1
        if not (width and named):
            return 0.0
        handicap = 0.2 if delimiter == "," else 0.0  # A comma may also be a decimal mark.
        return count / len(rows) - handicap

    return max(_DELIMITERS, key=agreement)


def _header_row(rows: Sequence[Sequence[str]]) -> int:
    """The last full row of words before the first row with numbers; titles and notes above it are passed over."""
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in rows]
    full = [index for index, count in enumerate(filled) if count > max(filled) / 2]
    data = next((index for index in range(full[0] + 1, len(rows)) if any(map(is_numeric, rows[index]))), len(rows))
    above = [index for index in full if index < data]
    widest = [index for index in above if filled[index] == max(filled[other] for other in above)]
    return widest[-1] if max(filled) == 1 and data < len(rows) else widest[0]


def _without_footer(body: list[tuple[int, list[str]]], width: int, where: str) -> list[tuple[int, list[str]]]:
    """A spreadsheet may end in a total or a remark, which is no run."""
    while body:
        line, cells = body[-1]
        filled = [cell.strip() for cell in cells if cell.strip()]
        remark = width > 2 and len(filled) == 1 and not is_numeric(filled[0]) and len(filled[0].split()) > 1
        total = re.fullmatch(r"(grand )?(total|sum|mean|average|median|sd)s?:?", filled[0], re.IGNORECASE)
        if not (remark or total):
            break
        warnings.warn(f"{where}, line {line} ('{filled[0][:40]}') looks like a footer, and is left out.", Notice, 2)
        body = body[:-1]
    return body


def _json_cell(value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def _json_table(text: str, where: str) -> Table:
    records = [row.data for row in parse_json(f'{{"rows": {text}}}', where).children("rows")]
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [[_json_cell(record.get(name)) for name in names] for record in records]
    return Table(where, names, rows, list(range(1, len(rows) + 1)), decimal=".")
