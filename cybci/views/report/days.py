"""The log of each day that `session` ran, for a coach who was not there."""

from collections.abc import Mapping, Sequence
from html import escape

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.views.report.markup import quiet, section, table

_MOST_DAYS = 14
_NO_END = "The day has no end in its log: it is still going on, or the computer stopped."


def days_section(logs: Mapping[str, Sequence[LogLine]]) -> str:
    """Returns the latest days, newest first. Each folds away under how it ended, and the newest is open."""
    if not logs:
        return ""
    days = sorted(logs, reverse=True)[:_MOST_DAYS]
    parts = [_day(day, logs[day], is_open=day == days[0]) for day in days]
    if len(logs) > len(days):
        parts.append(quiet("Earlier days are in the file day.log of their folders."))
    return section("What happened each day", "".join(parts))


def _day(day: str, lines: Sequence[LogLine], *, is_open: bool) -> str:
    marks = [line for line in lines if line.kind in (LogKind.START, LogKind.END)]
    ending = marks[-1].reason if marks and marks[-1].kind == LogKind.END else _NO_END
    rows = ((f"{line.time:%H:%M}", _what(line).replace(" ", "\xa0"), line.reason) for line in lines)
    summary = f"<summary><strong>{escape(day)}</strong>: {escape(ending)}</summary>"
    return f"<details{' open' if is_open else ''}>{summary}{table(('Time', 'What', 'Why'), rows)}</details>"


def _what(line: LogLine) -> str:
    if line.kind == LogKind.STEP:
        return line.name
    if line.kind in (LogKind.FAILED, LogKind.SKIPPED):
        return f"{line.name} {line.kind}"
    return line.kind.replace("-", " ")
