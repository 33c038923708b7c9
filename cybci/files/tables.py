"""The parsing of tables as cybci, Excel and people save them: with any delimiter, titles, empty rows and spaces."""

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
from cybci.files.cells import (
    CellError,
    decimal_mark,
    is_numeric,
    is_spreadsheet_error,
    read_dates,
    read_flag,
    read_numbers,
)
from cybci.files.jsonio import parse_json

_DELIMITERS = "\t;,|"
_SNIFFED_ROWS = 200
"""The number of rows from which a table's delimiter, header and decimal mark are guessed."""
_SNIFFED_CHARACTERS = 2**20
_HEADER_SEARCH_ROWS = 20
"""The number of rows at the top of a table within which a candidate delimiter must give a row of column names."""
_MOST_ROWS_IN_A_CELL = 3
"""The most line breaks that a row's quoted cells may hold before a stray quotation mark is assumed.

Only cells that also hold the delimiter count, since those look like swallowed rows.
"""
_ONE_COLUMN_SCORE = 0.1
"""The score of a candidate delimiter that splits no row, when a table's delimiter is guessed.

Such a candidate wins only if the others split the rows very unevenly.
"""
_COMMA_PENALTY = 0.2
"""The amount that is taken from the comma's score when a table's delimiter is guessed, as it may be a decimal mark."""
_MOST_COLUMNS = 4096


def column_key(name: str) -> str:
    """Returns the form in which column names are compared, so that `Race Time (s)` and `race_time_s` are one column."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


@dataclass(frozen=True)
class Table:
    """A parsed table, whose cells are text until a column is asked for as numbers or dates."""

    where: str
    """The name of the table's source, for messages."""
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    """The line number of each row in the source, for messages."""
    delimiter: str = ","
    decimal: str | None = None
    """The decimal mark, if the user or the format states it. With None, it is inferred from the cells."""

    def find(self, *names: str) -> str | None:
        """Returns the table's spelling of the first of these column names that it has, or None if it has none."""
        keys = [column_key(name) for name in self.names]
        for name in names:
            if keys.count(column_key(name)) > 1 and self.names.count(name) != 1:
                raise CybciError(f"{self.where} has more than one column named {name}.", "Rename all but one.")
            if name in self.names:
                return name
            if column_key(name) in keys:
                return self.names[keys.index(column_key(name))]
        return None

    def column(self, name: str) -> str:
        """Returns the table's spelling of a column's name, or raises `CybciError` if it has no such column."""
        column = self.find(name)
        if column is None:
            raise CybciError(f"{self.where} has no column {name}.", suggestion(name, filter(None, self.names)))
        return column

    def texts(self, column: str | int) -> list[str]:
        """Returns a column's cells without surrounding spaces. The column is given by its exact name or its index."""
        index = column if isinstance(column, int) else self.names.index(column)
        return [row[index].strip() for row in self.rows]

    def texts_or_blanks(self, name: str) -> list[str]:
        """Returns the cells of the column with this name in any spelling, or empty ones if there is no such column."""
        column = self.find(name)
        return self.texts(column) if column else [""] * len(self.rows)

    def flags(self, name: str) -> list[bool | None]:
        """Returns a column of yes or no, with None for each cell that is neither. All are None if it does not exist."""
        return [read_flag(cell) for cell in self.texts_or_blanks(name)]

    def numbers_or_nan(self, name: str) -> Array:
        """Returns the numbers in the column with this name in any spelling, or NaN for each row if there is none."""
        column = self.find(name)
        return self.numbers(column) if column else np.full(len(self.rows), np.nan)

    def numbers(self, column: str | int) -> Array:
        """Returns a column as numbers, with NaN for missing cells. Raises `CybciError` if a cell is no number."""
        cells = self.texts(column)
        has_decimal_commas = self.decimal == "," or (self.delimiter == ";" and self._table_mark == ",")
        if not has_decimal_commas:
            with suppress(ValueError):  # NumPy is much faster, where every cell is a plain number.
                plain = np.array(cells, dtype=np.float64)
                if not np.isinf(plain).any() and not any("_" in cell for cell in cells):
                    return plain
        with self._locating_errors(column):
            return np.array(read_numbers(cells, self.decimal or decimal_mark(cells) or self._mark_for(cells)))

    def dates(self, column: str, day_first: bool | None) -> list[date | None]:
        """Returns a column as dates, with None for missing cells. `day_first` says how to read 01/02/2024."""
        with self._locating_errors(column):
            return read_dates(self.texts(column), day_first)

    @cached_property
    def _table_mark(self) -> str | None:
        """Returns the decimal mark that the first rows show in any column, or None if they show none."""
        return decimal_mark([cell for row in self.rows[:_SNIFFED_ROWS] for cell in row])

    def _mark_for(self, cells: Sequence[str]) -> str | None:
        """Returns the decimal mark, point or comma, for a column whose own cells are ambiguous, as 1,234 is.

        The other columns decide. Failing that, commas in a table with semicolons are decimal commas.
        """
        if self._table_mark:
            return self._table_mark
        if self.delimiter == ";" and any("," in cell for cell in cells):
            return ","
        return None

    @contextmanager
    def _locating_errors(self, column: str | int) -> Iterator[None]:
        """Turns a `CellError` into a `CybciError` that names the file, the line, the column and the cell."""
        try:
            yield
        except CellError as error:
            name = self.names[column] if isinstance(column, int) else column
            cell = self.texts(column)[error.index][:60]
            raise CybciError(
                f"{self.where}, line {self.lines[error.index]}: {name} '{cell}' {error.problem}.", error.hint
            ) from None


def parse_table(text: str, where: str, *, decimal: str | None = None) -> Table:
    """Parses delimited text, or a JSON list of rows, into a table. `where` names the source in messages.

    Titles, repeated headers, comments and footers are left out, and short rows are padded with empty cells.
    """
    if re.match(r"\s*\[\s*[{\]]", text):
        return _json_table(text, where)
    try:
        delimiter = guess_delimiter(text)
        rows = list(_rows(text, delimiter, strict=True))
    except _UnclosedCellError as error:
        raise CybciError(
            f"{where} is not a table that can be read: a cell that reaches line {error.args[0]} holds several rows, "
            "or is far too long.",
            "Look for a stray quotation mark.",
        ) from None
    if not rows:
        raise CybciError(f"{where} is empty.", "Give a table with a header row.")
    header_index = _header_row([cells for _, cells in rows[:_SNIFFED_ROWS]])
    names = [name.strip().lstrip("#%").strip() for name in rows[header_index][1]]
    if len(names) > _MOST_COLUMNS:
        raise CybciError(
            f"{where} has {len(names)} columns, over the limit of {_MOST_COLUMNS}.", "Put each run or sample in a row."
        )
    header = rows[header_index][1]
    body = [(line, cells) for line, cells in rows[header_index + 1 :] if cells != header and not _is_comment(cells[0])]
    body = _without_footer(body, len(names), where)
    for line, cells in body:
        if any(cell.strip() for cell in cells[len(names) :]):
            raise CybciError(
                f"{where}, line {line} has {len(cells)} cells, but the header has {len(names)}.",
                f"Quote any cell that holds '{delimiter}', such as a number with a decimal comma.",
            )
        cells += [""] * (len(names) - len(cells))
    return Table(where, names, [cells for _, cells in body], [line for line, _ in body], delimiter, decimal)


def _is_comment(first_cell: str) -> bool:
    return first_cell.lstrip().startswith(("#", "```")) and not is_spreadsheet_error(first_cell)


def first_rows(text: str, delimiter: str | None = None) -> list[tuple[int, list[str]]]:
    """Returns the line number and the cells of each of the first 200 rows that are not empty.

    The delimiter is guessed unless it is given. The result is [] if the text cannot be read as a table.
    """
    try:
        return list(islice(_rows(text[:_SNIFFED_CHARACTERS], delimiter or guess_delimiter(text)), _SNIFFED_ROWS))
    except _UnclosedCellError:
        return []


class _UnclosedCellError(Exception):
    """An error for a table cell that spans several rows or is far too long, as after a stray quotation mark.

    The error's argument is the number of the line that the cell reaches.
    """


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Yields the line number and the cells of each row that is neither empty nor Excel's `sep=` line.

    Raises `_UnclosedCellError` for a cell that is far too long, and if `strict`, for one that has swallowed other rows.
    """
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if strict:
                rows_in_cells = sum(cell.count("\n") for cell in cells if "\n" in cell and delimiter in cell)
                if rows_in_cells > _MOST_ROWS_IN_A_CELL:
                    raise _UnclosedCellError(reader.line_num)
            is_declaration = reader.line_num == 1 and "".join(cells).lower().startswith("sep=")
            if any(cell.strip() for cell in cells) and not is_declaration:
                yield reader.line_num, cells
    except csv.Error:
        raise _UnclosedCellError(reader.line_num) from None


def guess_delimiter(text: str) -> str:
    """Returns the delimiter that a `sep=` line declares, or else the one that splits the rows most evenly."""
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        return declared[1]

    def agreement(delimiter: str) -> float:
        """Returns a delimiter's score, which is mainly the share of rows that have the commonest number of cells."""
        rows = [cells for _, cells in islice(_rows(text[:_SNIFFED_CHARACTERS], delimiter), _SNIFFED_ROWS)]
        if not rows:
            return _ONE_COLUMN_SCORE
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if width == 1:
            return _ONE_COLUMN_SCORE
        has_header = any(
            len(cells) >= width and sum(not is_numeric(cell) for cell in cells) > 1
            for cells in rows[:_HEADER_SEARCH_ROWS]
        )
        if not (width and has_header):
            return 0.0
        penalty = _COMMA_PENALTY if delimiter == "," else 0.0
        return count / len(rows) - penalty

    return max(_DELIMITERS, key=agreement)


def _header_row(rows: Sequence[Sequence[str]]) -> int:
    """Returns the index of the header: the first of the widest rows above the first row with numbers.

    In a table of one column, title lines are as wide as the header, so there the last row above the numbers is taken.
    """
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in rows]
    full = [index for index, count in enumerate(filled) if count > max(filled) / 2]
    first_data_row = next(
        (index for index in range(full[0] + 1, len(rows)) if any(map(is_numeric, rows[index]))), len(rows)
    )
    above = [index for index in full if index < first_data_row]
    widest = [index for index in above if filled[index] == max(filled[other] for other in above)]
    if max(filled) == 1 and first_data_row < len(rows):
        return widest[-1]
    return widest[0]


def _without_footer(body: list[tuple[int, list[str]]], width: int, where: str) -> list[tuple[int, list[str]]]:
    """Returns the numbered rows without any totals or remarks at their end, and warns of each that it leaves out."""
    while body:
        line, cells = body[-1]
        filled = [cell.strip() for cell in cells if cell.strip()]
        is_remark = width > 2 and len(filled) == 1 and not is_numeric(filled[0]) and len(filled[0].split()) > 1
        total = re.fullmatch(r"(grand )?(total|sum|mean|average|median|sd)s?:?", filled[0], re.IGNORECASE)
        if not (is_remark or total):
            break
        warnings.warn(f"{where}, line {line} ('{filled[0][:40]}') looks like a footer, and is left out.", Notice, 2)
        body = body[:-1]
    return body


def _json_cell(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def _json_table(text: str, where: str) -> Table:
    records = [row.data for row in parse_json(f'{{"rows": {text}}}', where).children("rows")]
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [[_json_cell(record.get(name)) for name in names] for record in records]
    return Table(where, names, rows, list(range(1, len(rows) + 1)), decimal=".")
