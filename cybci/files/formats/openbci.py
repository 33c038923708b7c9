"""The reader for the text files of the OpenBCI GUI."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples
from cybci.core.types import Array
from cybci.files.cells import is_numeric
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, marker, no_samples
from cybci.files.formats.stamps import unix_seconds, unix_time
from cybci.files.formats.timing import TimingEvidence, settled_timing, with_losses
from cybci.files.formats.vendor_text import read_sample_text

_BOARD_CHANNELS = (16, 8, 4)
"""The channel counts of OpenBCI's boards: Cyton with Daisy, Cyton, and Ganglion."""


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads an OpenBCI text file. The board's packet counter, and any Unix time stamps, show its lost samples."""
    text = read_sample_text(path)
    if re.search(r"\n[\d,]+, -?\d+,\d+, ", text[:5000]):  # Some locales write a decimal comma, and ", " between cells.
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip() and not line.startswith("%")
    ]
    stated = re.search(r"^%Sample Rate = (\d+\.?\d*)", text[:2000], re.MULTILINE)
    names = []
    if lines and lines[0][1].lower().startswith("sample"):
        names = [name.strip() for name in lines.pop(0)[1].split(",")]
    if not lines:
        raise no_samples(path)
    first_row = lines[0][1].split(",")
    n_channels = sum(name.startswith("EXG") for name in names) or _count_channels(first_row)
    notices = []
    if not text.endswith("\n") and _is_torn(lines[-1][1].split(","), first_row, len(names) or n_channels + 1):
        notices.append(f"{path.name}, line {lines.pop()[0]} was cut off as it was written, and is left out.")
    marker_columns = [names.index("Marker Channel")] if "Marker Channel" in names else []
    table = _parse_columns(path, lines, [*range(n_channels + 1), *marker_columns])
    marked = np.flatnonzero(table[-1]) if marker_columns else ()
    stamp_column = names.index("Timestamp") if "Timestamp" in names[: len(first_row)] else -1
    evidence = TimingEvidence(
        given_rate=options.rate,
        claimed_rate=float(stated[1]) if stated else None,
        stamps=_unix_stamps(path, lines, stamp_column),
        counts=table[0],
    )
    timing = settled_timing(evidence, path.name, notices)
    rate = timing.rate
    check_signal_size(str(path), channels=n_channels, rate=rate, samples=len(lines))
    foreign = Foreign(
        format="OpenBCI text",
        labels=names[1 : n_channels + 1] or [f"EXG Channel {number}" for number in range(n_channels)],
        units=["uV"] * n_channels,
        rate=rate,
        samples=ArraySamples(table[1 : n_channels + 1]),
        markers=[marker(index / rate, f"{table[-1, index]:g}") for index in marked],
        start=unix_time(first_row[stamp_column]),
        notices=notices,
    )
    return with_losses(foreign, timing.losses)


def _unix_stamps(path: Path, lines: list[tuple[int, str]], column: int) -> Array | None:
    """Returns the Unix seconds in a column of a file's lines, or None unless every line has such a time there."""
    try:
        (stamps,) = _parse_columns(path, lines, [column])
    except CybciError:
        return None
    if unix_time(stamps.min()) is None or not np.isfinite(stamps).all():
        return None
    return unix_seconds(stamps)


def _count_channels(cells: list[str]) -> int:
    """Returns the number of EEG channels in a row of a file that has no header, or 0 if it fits no board.

    A row holds a counter, the board's channels, perhaps three more inputs, and perhaps time stamps.
    """
    inputs = list(takewhile(lambda cell: is_numeric(cell) and abs(float(cell)) < 1e9, cells[1:]))
    return next((size for size in _BOARD_CHANNELS if size <= len(inputs)), 0)


def _is_torn(cells: list[str], whole: list[str], needed: int) -> bool:
    """Returns whether a file's last row, `cells`, was cut off, by comparing it with the complete row `whole`.

    The row was cut off if it has fewer than `needed` cells, or exactly that many with too few decimals in the last.
    """

    def decimals(row: list[str]) -> int:
        if len(row) < needed:
            return -1
        return len(row[needed - 1].strip().partition(".")[2])

    return len(cells) <= needed and decimals(cells) < max(decimals(whole), 1)


def _parse_columns(path: Path, lines: list[tuple[int, str]], columns: list[int]) -> Array:
    """Returns these columns of a file's lines, which come with their line numbers, as (n_columns, n_samples)."""
    table = np.empty((len(lines), len(columns)))
    for row, (number, line) in enumerate(lines):
        cells = line.split(",")
        try:
            table[row] = [float(cells[column]) for column in columns]
        except (ValueError, IndexError):
            raise damaged(path, f"line {number} is not a row of samples") from None
    return table.T
