"""The loading of text files of samples, including those that vendors export without a header row."""

from itertools import count as count_from
from pathlib import Path

import numpy as np

from cybci.core.errors import listing
from cybci.core.limits import MAX_SAMPLE_TEXT_BYTES
from cybci.core.types import Array
from cybci.files.cells import is_numeric
from cybci.files.formats.stamps import unix_time
from cybci.files.memory import check_memory
from cybci.files.text import read_text

_MEMORY_PER_CHARACTER = 20
"""The bytes of memory that parsing takes for each character of the file."""
_BRAINFLOW_CHANNELS = {8: 4, 11: 8, 15: 4, 24: 8, 32: 16}
"""The number of EEG channels in a BrainFlow file, by its number of columns: Muse, Crown, Ganglion, Cyton, Daisy."""


def read_sample_text(path: Path) -> str:
    """Returns the content of a text file of samples, after checking that there is enough memory to parse it."""
    check_memory(path, _MEMORY_PER_CHARACTER * min(path.stat().st_size, MAX_SAMPLE_TEXT_BYTES))
    return read_text(path, limit=MAX_SAMPLE_TEXT_BYTES)


def ensure_header_row(text: str, where: str, notices: list[str]) -> str:
    """Returns a table's text with a header row.

    If the table has none, a heading is guessed from each column's values, and a message is added to `notices`.
    """
    first_line, _, body = text.lstrip("\n").partition("\n")
    delimiter = next((mark for mark in "\t;, " if mark in first_line.strip()), "\t")
    rows = [line.strip().split(delimiter) for line in text.lstrip("\n").split("\n", 1000)[:-1][:1000] if line.strip()]
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows) or not all(map(is_numeric, rows[0])):
        return text
    try:
        values = np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows])
    except ValueError:
        return text
    if (values[0] == np.arange(values.shape[1]) + values[0, 0]).all():  # A row of column numbers is a header.
        text = body
        values = values[1:]
    names = names_by_content(values.T)
    eeg = [number for number, name in enumerate(names, 1) if name.startswith("ch")]
    notices.append(
        f"{where} has no header row. Column {listing(eeg, most=32)} is taken for EEG; --montage names those."
    )
    if delimiter == " ":
        delimiter = "\t"
        text = text.replace(" ", delimiter)
    return delimiter.join(names) + "\n" + text


def names_by_content(columns: Array) -> list[str]:
    """Returns a heading, such as `time` or `ch1`, for each column of a table that is given as (n_columns, n_samples).

    A column that rises is a time or a counter, and one that is mostly constant is unused. BrainFlow's layouts are
    recognised by their number of columns.
    """
    steps = np.diff(columns)
    is_whole = (columns == np.rint(columns)).all(axis=1)
    roles = []
    for column, step, whole in zip(columns, steps, is_whole, strict=True):
        if (step >= 0).mean() > 0.95 and column[-1] > column[0] and (not whole or unix_time(column[0])):
            roles.append("time")
        elif whole and np.isin(step, (0, 1, 2)).mean() > 0.9 and (step > 0).mean() > 0.3:
            roles.append("counter")
        elif (step == 0).mean() > 0.5:
            roles.append("column")
        else:
            roles.append("ch")
    n_eeg = _BRAINFLOW_CHANNELS.get(len(roles))
    if n_eeg and roles[0] == "counter" and roles[-2] == "time":
        roles[1:] = ["ch"] * n_eeg + ["column"] * (len(roles) - n_eeg - 3) + ["time", "marker"]
    channel_numbers = count_from(1)
    names = []
    for place, role in enumerate(roles, 1):
        if role == "ch":
            names.append(f"ch{next(channel_numbers)}")
        elif role == "column":
            names.append(f"column {place} (unused)")
        else:
            names.append(role)
    return names
