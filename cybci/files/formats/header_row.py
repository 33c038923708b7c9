"""The comparison of a table's header with its rows of samples, so that no name ends up above the wrong column."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from cybci.core.errors import CybciError, listing
from cybci.core.signal.montage import is_electrode_name, standard_name
from cybci.core.types import Array
from cybci.files.cells import is_numeric
from cybci.files.formats.columns import is_ordinal, label_and_unit, numbers_in, rises_evenly
from cybci.files.formats.vendor_text import names_by_content
from cybci.files.tables import first_rows, guess_delimiter

_FEWEST_ROWS = 10
"""The number of rows of samples that it takes to judge a column by its values."""
_MOST_IN_A_SHORT_TABLE = 40
"""The most columns that a table with even fewer rows may have, before its rows are taken to be channels."""
_MEND_HINT = "Give the header one name for each column, in the order of the columns."


def sample_delimiter(text: str) -> str:
    """Returns the delimiter of a table of samples, which is a space if its rows hold no other.

    The usual guess needs a header that fits the rows, so where that guess splits no row, the rows alone decide.
    """
    if not first_rows(text):
        return ","
    guessed = guess_delimiter(text)
    lines = [line.strip() for line in text[: 2**20].split("\n") if line.strip()][:200]
    typical = lines[len(lines) * 3 // 4]
    has_only_a_decimal_comma = re.fullmatch(r"[-+]?\d+,\d+", typical)
    if guessed in typical or has_only_a_decimal_comma:
        return guessed
    return next((mark for mark in "\t;|, " if mark in typical), guessed)


def fit_header(text: str, delimiter: str, where: str, notices: list[str]) -> str:
    """Returns a table's text, which has no title lines, with a header that has a name above each column.

    A header may lack the name of a first column that counts the rows, as R writes it, or may only number the columns,
    as pandas does. Any other header that does not fit its rows raises `CybciError`.
    """
    numbered_rows = first_rows(text, delimiter)
    n_columns = len(numbered_rows[0][1]) if numbered_rows else 0
    if n_columns > max(text.count("\n"), _MOST_IN_A_SHORT_TABLE) and is_numeric(numbered_rows[0][1][-1]):
        raise CybciError(f"{where} has more columns than rows.", "Put each sample in a row: transpose the table.")
    if len(numbered_rows) <= _FEWEST_ROWS:
        return text
    (header_line, header), *body = numbered_rows
    samples = [(line, cells) for line, cells in body[:-1] if _is_sample_row(cells)]
    names = _without_trailing_blanks([cell.strip().lstrip("#%").strip() for cell in header])
    if len(samples) < _FEWEST_ROWS - 1 or not names:
        return text
    rows = [cells for _, cells in samples]
    width = max(map(len, rows))
    if header[0] == "#" and len(names) == width + 1:  # NumPy puts "# " before a header whose names spaces divide.
        header, names = header[1:], names[1:]
    columns = np.array([numbers_in(cells + [""] * (width - len(cells))) for cells in rows]).T
    is_numbered = _numbers_the_columns(names, columns)
    if not is_numbered and any(map(is_numeric, names)) and not any(map(_is_electrode, names)):
        return text  # The first row is a sample.

    place = f"{where}, line {header_line}"
    n_ordinals = len(list(takewhile(is_ordinal, names)))
    if _is_over_an_ordinal(names, columns, n_ordinals, is_numbered=is_numbered):
        if width <= len(names):
            raise CybciError(
                f"{place} does not fit its rows: the column under {names[n_ordinals]} only counts up.", _MEND_HINT
            )
        names.insert(0, "")
        notices.append(f"{place} has no name for the first column, which counts up; its names start at the second.")
    _check_widths(names, samples, columns, len(header), place)
    if is_numbered:
        names = _named_by_content(names, columns, place, notices)

    *above, old_header, rest = text.split("\n", header_line)
    rest = rest.replace(f"\n{old_header}\n", "\n\n")  # Each file of several that were joined brings its header.
    if delimiter == " ":
        delimiter = "\t"
        rest = re.sub(" +", delimiter, re.sub(r"(?m)^ +| +$", "", rest))
    new_header = io.StringIO()
    padding = [""] * (max(width, len(header)) - len(names))
    csv.writer(new_header, delimiter=delimiter, lineterminator="").writerow(names + padding)
    return "\n".join([*above, new_header.getvalue(), rest])


def _is_sample_row(cells: Sequence[str]) -> bool:
    return sum(map(is_numeric, cells)) > 1 and not cells[0].startswith("#")


def _without_trailing_blanks(cells: Sequence[str]) -> list[str]:
    filled = [index for index, cell in enumerate(cells) if cell.strip()]
    return list(cells[: max(filled, default=-1) + 1])


def _is_electrode(heading: str) -> bool:
    return not is_numeric(heading) and is_electrode_name(standard_name(label_and_unit(heading)[0]))


def _numbers_the_columns(names: Sequence[str], columns: Array) -> bool:
    """Returns whether a table's first row, with no electrode's name, is mostly column numbers and so is no sample.

    Such numbers are whole and rise. They are consecutive, or else stand above columns whose values have decimals.
    """
    cells = numbers_in(names)
    numbers = cells[np.isfinite(cells)]
    is_mostly_numbers = len(numbers) >= max(2, sum(map(bool, names)) / 2)
    if not is_mostly_numbers or any(map(_is_electrode, names)):
        return False
    steps = np.diff(numbers)
    if numbers[0] < 0 or (numbers % 1).any() or (steps <= 0).any():
        return False
    has_decimals = (np.nan_to_num(columns) % 1 != 0).mean() > 0.5
    is_plain = all(name.isdigit() for name in names if is_numeric(name))
    return bool((steps == 1).all() or (has_decimals and is_plain))


def _is_over_an_ordinal(names: Sequence[str], columns: Array, index: int, *, is_numbered: bool) -> bool:
    """Returns whether the heading at `index` is a channel's, though the columns up to there all count rows or time.

    A column number may well stand above such a column, so it counts only if the rows are longer than the header.
    """
    if index >= min(len(names), len(columns)) or not all(map(rises_evenly, columns[: index + 1])):
        return False
    if is_numbered:
        return bool(np.isfinite(columns[len(names) :]).any())
    return _is_electrode(names[index])


def _check_widths(
    names: Sequence[str], samples: Sequence[tuple[int, list[str]]], columns: Array, header_cells: int, place: str
) -> None:
    """Raises `CybciError` if the rows have more columns than the header names, or fewer.

    `samples` holds the rows with their line numbers. They may end before a last column of events or remarks.
    """
    for line, cells in samples:
        n_cells = len(_without_trailing_blanks(cells))
        if n_cells > max(len(names), header_cells):
            raise CybciError(
                f"{place} names {len(names)} columns, but line {line} has {n_cells} cells.",
                f"{_MEND_HINT} Quote any cell that holds the delimiter, such as a number with a decimal comma.",
            )
    line, longest = max(
        ((line, _without_trailing_blanks(cells)) for line, cells in samples), key=lambda row: len(row[1])
    )
    if len(longest) >= len(names):
        return
    lacks_channel = any(_is_electrode(name) or is_numeric(name) for name in names[len(columns) :])
    holds_signal = (np.diff(columns[0]) < 0).mean() > 0.25
    if lacks_channel or (is_ordinal(names[0]) and holds_signal):
        raise CybciError(
            f"{place} names {len(names)} columns, but line {line} has {len(longest)} cells, and none is left for "
            f"{listing(names[len(longest) :])}.",
            _MEND_HINT,
        )


def _named_by_content(names: Sequence[str], columns: Array, place: str, notices: list[str]) -> list[str]:
    """Returns the headings with each column number replaced by a name for what its column holds, such as `ch1`."""
    numbered = [index for index, name in enumerate(names) if is_numeric(name)]
    guessed = dict(zip(numbered, names_by_content(np.nan_to_num(columns[numbered])), strict=True))
    eeg = [names[index] for index, name in guessed.items() if name.startswith("ch")]
    notices.append(
        f"{place} only numbers the columns. Those headed {listing(eeg, most=32)} are taken for EEG; --montage names "
        "them."
    )
    for index, name in guessed.items():
        if name.startswith("column"):
            guessed[index] = f"column {names[index]} (no signal)"
    return [guessed.get(index, name) for index, name in enumerate(names)]
