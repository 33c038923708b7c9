"""Loads a text file of samples, and gives a header row to those that vendors export without one."""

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

_BYTES_FOR_A_CHARACTER = 20
_BRAINFLOW_CHANNELS = {8: 4, 11: 8, 15: 4, 24: 8, 32: 16}
"""For the number of columns in a BrainFlow file, its board's EEG channels: Muse, Crown, Ganglion, Cyton, Daisy."""


def sample_text(path: Path) -> str:
    check_memory(path, _BYTES_FOR_A_CHARACTER * min(path.stat().st_size, MAX_SAMPLE_TEXT_BYTES))
    return read_text(path, limit=MAX_SAMPLE_TEXT_BYTES)


def with_header(text: str, where: str, notices: list[str]) -> str:
    """The text with a row of names first."""
    title, _, body = text.lstrip("\n").partition("\n")
    delimiter = next((mark for mark in "\t;, " if mark in title.strip()), "\t")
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
    names = _names_by_content(values.T)
    eeg = [number for number, name in enumerate(names, 1) if name.startswith("ch")]
    notices.append(
        f"{where} has no header row. Column {listing(eeg, most=32)} is taken for EEG; --montage names those."
    )
    if delimiter == " ":
        text = text.replace(" ", delimiter := "\t")
    return delimiter.join(names) + "\n" + text


def _names_by_content(columns: Array) -> list[str]:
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
    if roles[-2:-1] == ["time"] and roles[0] == "counter" and (count := _BRAINFLOW_CHANNELS.get(len(roles))):
        roles[1:] = ["ch"] * count + ["column"] * (len(roles) - count - 3) + ["time", "marker"]
    numbers = count_from(1)
    return [
        f"ch{next(numbers)}" if role == "ch" else f"column {place} (unused)" if role == "column" else role
        for place, role in enumerate(roles, 1)
    ]
