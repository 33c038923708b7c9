"""The text files of the OpenBCI GUI."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples
from cybci.core.signal.counters import PacketCounter
from cybci.core.types import Array
from cybci.files.cells import is_numeric
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, dropouts, marker, no_samples
from cybci.files.formats.stamps import unix_time
from cybci.files.formats.vendor_text import sample_text

_BOARD_CHANNELS = (16, 8, 4)


def read(path: Path, options: ReadOptions) -> Foreign:
    text = sample_text(path)
    if re.search(r"\n[\d,]+, -?\d+,\d+, ", text[:5000]):  # Some locales write a decimal comma, and ", " between cells.
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip() and not line.startswith("%")
    ]
    stated = re.search(r"^%Sample Rate = (\d+\.?\d*)", text[:2000], re.MULTILINE)
    if not (rate := options.rate or (float(stated[1]) if stated else None)):
        raise CybciError(f"{path} does not state its rate.", "Give it with --rate.")
    names = []
    if lines and lines[0][1].lower().startswith("sample"):
        names = [name.strip() for name in lines.pop(0)[1].split(",")]
    if not lines:
        raise no_samples(path)
    first = lines[0][1].split(",")
    count = sum(name.startswith("EXG") for name in names) or _unnamed_channels(first)
    notices = []
    if not text.endswith("\n") and _is_torn(lines[-1][1].split(","), first, len(names) or count + 1):
        notices.append(f"{path.name}, line {lines.pop()[0]} was cut off as it was written, and is left out.")
    check_signal_size(str(path), channels=count, rate=rate, samples=len(lines))
    extra = [names.index("Marker Channel")] if "Marker Channel" in names else []
    table = _numbers(path, lines, [*range(count + 1), *extra])
    marked = np.flatnonzero(table[-1]) if extra else ()
    return Foreign(
        format="OpenBCI text",
        labels=names[1 : count + 1] or [f"EXG Channel {number}" for number in range(count)],
        units=["uV"] * count,
        rate=rate,
        samples=ArraySamples(table[1 : count + 1]),
        markers=[marker(index / rate, f"{table[-1, index]:g}") for index in marked],
        gaps=dropouts({index: lost / rate for index, lost in PacketCounter().losses(table[0]).items()}, rate),
        start=unix_time(first[names.index("Timestamp")] if "Timestamp" in names[: len(first)] else first[-1]),
        notices=notices,
    )


def _unnamed_channels(cells: list[str]) -> int:
    """A row is a counter, a board's channels, perhaps three more inputs, and perhaps times."""
    inputs = list(takewhile(lambda cell: is_numeric(cell) and abs(float(cell)) < 1e9, cells[1:]))
    return next((size for size in _BOARD_CHANNELS if size <= len(inputs)), 0)


def _is_torn(cells: list[str], whole: list[str], needed: int) -> bool:
    """Whether a last line lacks a needed cell, or some of the last one's decimals."""
    decimals = [len(row[needed - 1].strip().partition(".")[2]) if len(row) >= needed else -1 for row in (cells, whole)]
    return len(cells) <= needed and decimals[0] < max(decimals[1], 1)


def _numbers(path: Path, lines: list[tuple[int, str]], columns: list[int]) -> Array:
    table = np.empty((len(lines), len(columns)))
    for row, (number, line) in enumerate(lines):
        cells = line.split(",")
        try:
            table[row] = [float(cells[column]) for column in columns]
        except (ValueError, IndexError):
            raise damaged(path, f"line {number} is not a row of samples") from None
    return table.T
