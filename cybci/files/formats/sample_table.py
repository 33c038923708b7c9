"""A table of samples: a row for each, a column for each channel, and perhaps one for time and one for events."""

import re
from itertools import groupby
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.limits import MAX_SAMPLE_TEXT_BYTES
from cybci.core.recording import Event
from cybci.core.signal.units import microvolts_per
from cybci.core.types import Array
from cybci.files.cells import is_missing, is_numeric
from cybci.files.formats.foreign import Foreign, ReadOptions, check_size, gap, is_trigger, marker
from cybci.files.tables import Table, column_key, parse_table
from cybci.files.text import read_text

_TIME = re.compile(
    r"(t|time|times|time_?stamps?|seconds|secs?|zeit|tempo|temps)(_in)?(_(s|secs?|seconds|ms|msec))?|time_\d+hz"
)
_EVENTS = re.compile(r"(labels?|annotations?|class|condition|cues?|task|description|event_\w+)")
_COUNTER = re.compile(r"|index|sample|samples|sample_(index|number|no)|n|row|epoch|unnamed_0")
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(\S+?)\s*[)\]]|[_ /]([mnuµμ]?V))")


def read(path: Path, options: ReadOptions) -> Foreign:
    text = read_text(path, limit=MAX_SAMPLE_TEXT_BYTES)
    table = parse_table(text, str(path), decimal=options.decimal)
    notices = []
    if sum(map(is_numeric, table.names)) > len(table.names) / 2 or len(table.rows) < 2:
        raise CybciError(
            f"{path} is not a table of samples with a header row.",
            "Put the channels' names in its first row, and a sample in each other.",
        )
    if not text.endswith("\n") and _ends_torn(table):
        notices.append(f"{path.name}, line {table.lines.pop()} was cut off as it was written, and is left out.")
        table.rows.pop()
    keys = [column_key(name) for name in table.names]
    clock = next((index for index, key in enumerate(keys) if _TIME.fullmatch(key)), None)
    events = [index for index, key in enumerate(keys) if is_trigger(key) or _EVENTS.fullmatch(key)]
    channels = [
        index
        for index, key in enumerate(keys)
        if index not in events and not _TIME.fullmatch(key) and not _COUNTER.fullmatch(key)
    ]
    rate, gaps = _timing(table, clock, options.rate or _stated_rate(text), notices)
    check_size(path, channels=len(channels), rate=rate, samples=len(table.rows))
    labels, units = zip(*(_label_and_unit(table.names[index]) for index in channels), strict=True)
    return Foreign(
        format="table of samples",
        labels=list(labels),
        units=list(units),
        rate=rate,
        values=np.array([table.numbers(index) for index in channels]),
        markers=[event for index in events for event in _markers(table.texts(index), rate)],
        gaps=gaps,
        notices=notices,
    )


def _ends_torn(table: Table) -> bool:
    """Whether the very last cell is empty, or has fewer decimals, unlike all those above it."""
    *above, last = (
        len(re.sub(r"^[-+]?\d*", "0", cell)) if cell else 0 for cell in table.texts(len(table.names) - 1)[-200:]
    )
    return last < min(above)


def _stated_rate(text: str) -> float | None:
    """From a title row such as `# Sampling rate: 250 Hz`."""
    stated = re.search(
        r"\b(?:sampl\w+[ _](?:rate|frequency)|srate|sfreq|fs)\s*[:=]\s*(\d+\.?\d*)", text[:1000], re.IGNORECASE
    )
    return float(stated[1]) if stated else None


def _label_and_unit(name: str) -> tuple[str, str]:
    parts = _WITH_UNIT.fullmatch(name)
    unit = parts and (parts[2] or parts[3])
    return (parts[1], unit) if parts and unit and microvolts_per(unit) else (name, "")


def _timing(table: Table, clock: int | None, given: float | None, notices: list[str]) -> tuple[float, list[Event]]:
    if clock is None:
        if not given:
            raise CybciError(f"{table.where} has no time column, so its rate is unknown.", "Give it with --rate.")
        return given, []
    times = table.numbers(clock)
    steps = np.diff(times)
    if not np.isfinite(times).all() or (steps < 0).any() or times[-1] == times[0]:
        line = table.lines[int(np.argmax(~(steps >= 0))) + 1]
        raise CybciError(
            f"{table.where}, line {line}: {table.names[clock]} does not go forward.",
            "Mend it, or remove that column and give --rate.",
        )
    usual = float(np.quantile(steps[steps > 0], 0.9))
    if column_key(table.names[clock]).endswith(("_ms", "_msec")) or usual >= 0.25:
        steps, usual = steps / 1000, usual / 1000
        if "ms" not in table.names[clock].lower() and not given:
            notices.append(f"The times in {table.where} are taken to be milliseconds; --rate overrides that.")
    broken = steps > 1.7 * usual
    rate = given or _rounded_rate(steps[~broken])
    return rate, [gap((index + 1) / rate, "dropout", steps[index] - 1 / rate) for index in np.flatnonzero(broken)]


def _rounded_rate(steps: Array) -> float:
    """Times are written with few digits, so a rate within their rounding of a whole number is that number."""
    rate = len(steps) / steps.sum()
    slack = rate * max(np.ptp(steps) / steps.sum(), 1e-4)
    return float(round(rate) if abs(rate - round(rate)) <= slack else round(rate, 4))


def _markers(cells: list[str], rate: float) -> list[Event]:
    """A value that repeats from row to row lasts that long."""
    found = []
    start = 0
    for text, rows in groupby(cells):
        count = sum(1 for _ in rows)
        if not is_missing(text) and not re.fullmatch(r"0+([.,]0*)?(e\+?0+)?", text):
            code = f"{float(text.replace(',', '.')):.15g}" if re.fullmatch(r"\d+([.,]\d*)?(e[-+]?\d+)?", text) else text
            found.append(marker(start / rate, code, count / rate if count > 1 else None))
        start += count
    return found
