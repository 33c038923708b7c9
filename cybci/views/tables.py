"""Rows of results, for a terminal, a pipe or a spreadsheet."""

import csv
import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

from cybci.views.console import printable, say

Row = Mapping[str, Any]
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


class Format(StrEnum):
    table = "table"
    tsv = "tsv"
    csv = "csv"
    json = "json"


def chosen_format(requested: Format | None) -> Format:
    return requested or (Format.table if sys.stdout.isatty() else Format.tsv)


def print_rows(rows: Sequence[Row], requested: Format | None, *, columns: Sequence[str] = ()) -> None:
    """Write rows to stdout. `columns` come first, and are there even with no rows."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    style = chosen_format(requested)
    if style is Format.json:
        print_json([{name: row.get(name) for name in names} for row in rows])
    elif style is Format.table:
        print(format_table(rows, names, shutil.get_terminal_size((120, 24)).columns))
    else:
        writer = csv.writer(sys.stdout, delimiter="," if style is Format.csv else "\t", lineterminator="\n")
        writer.writerow([_spreadsheet_cell(name) for name in names])
        writer.writerows([_spreadsheet_cell(row.get(name)) for name in names] for row in rows)


def print_records(rows: Sequence[Row], requested: Format | None) -> None:
    """As `print_rows`, but a terminal gets each row as a list, which suits long values."""
    if chosen_format(requested) is not Format.table:
        print_rows(rows, requested)
        return
    width = max(40, shutil.get_terminal_size((120, 24)).columns)
    for index, row in enumerate(rows):
        cells = {name: text for name, value in row.items() if (text := _cell(value, for_eye=True))}
        indent = max(map(len, cells)) + 2
        lines = (
            textwrap.fill(text, width, initial_indent=name.ljust(indent), subsequent_indent=" " * indent)
            for name, text in cells.items()
        )
        if index:
            print()
        print("\n".join(lines))


def show_table(rows: Sequence[Row]) -> None:
    """A table for the eye alone, on stderr."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    say(format_table(rows, names, shutil.get_terminal_size((120, 24)).columns))


def show_confusion(classes: Sequence[str], shares: Sequence[Sequence[float]], f_scores: Sequence[float | None]) -> None:
    show_table(
        [
            {
                "confusion": f"{name} asked",
                **{f"{answer} answered": share for answer, share in zip(classes, row, strict=True)},
                "F-score": f_score,
            }
            for name, row, f_score in zip(classes, shares, f_scores, strict=True)
        ]
    )


def print_json(data: object) -> None:
    print(json.dumps(_plain(data), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """With NumPy's types as Python's, and every undefined number as None."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any, *, for_eye: bool) -> str:
    value = _plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return _rounded(value) if for_eye else f"{value:.10g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}={_cell(item, for_eye=for_eye)}" for key, item in value.items())
    if isinstance(value, list):
        return (", " if for_eye else ",").join(_cell(item, for_eye=for_eye) for item in value)
    return "" if value is None else re.sub(r"[\t\n]", " ", printable(str(value)))


def cell_for_eye(value: Any) -> str:
    return _cell(value, for_eye=True)


def _rounded(value: float) -> str:
    size = abs(value)
    return f"{value:.2f}" if size >= 10 else f"{value:.3f}" if size >= 0.0005 or size == 0 else f"{value:.1e}"


def _spreadsheet_cell(value: Any) -> str:
    text = _cell(value, for_eye=False)
    return f"'{text}" if not isinstance(_plain(value), int | float) and _FORMULA.match(text) else text


def _with_no_control_beside_times(names: Sequence[str]) -> list[str]:
    """Returns the columns with no control's time straight after a race's, so that neither is read alone.

    Only a table for the eye has this order, since scripts may cut the columns of the others by their place.
    """
    ordered = list(names)
    for time in ("race_time_s", "drill_time_s"):
        if time in ordered and (beside := f"no_control_{time}") in ordered:
            ordered.remove(beside)
            ordered.insert(ordered.index(time) + 1, beside)
    return ordered


def format_table(rows: Sequence[Row], names: Sequence[str], width: int) -> str:
    """Aligned columns, without the empty ones. A table too wide goes on below, with its first column repeated."""
    columns = []
    for name in _with_no_control_beside_times(names):
        cells = [_cell(row.get(name), for_eye=True) for row in rows]
        if any(cells) or not rows:
            size = max(map(len, [name, *cells]))
            numeric = any(type(_plain(row.get(name))) in (int, float) for row in rows)
            columns.append([text.rjust(size) if numeric else text.ljust(size) for text in (printable(name), *cells)])
    pages = [columns[:1]]
    for column in columns[1:]:
        if len(pages[-1]) > 1 and sum(len(shown[0]) + 2 for shown in pages[-1]) + len(column[0]) > width:
            pages.append(columns[:1])
        pages[-1].append(column)
    return "\n\n".join("\n".join("  ".join(line).rstrip() for line in zip(*page, strict=True)) for page in pages)
