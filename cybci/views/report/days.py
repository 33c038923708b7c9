"""The report's section with the log of each day that `cybci session` led, for a coach who was not there."""

from collections.abc import Mapping, Sequence
from html import escape

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.views.report.markup import section, small_print, table

_MOST_DAYS = 14
_NO_END = "The log does not say how this day ended. Either the session is still going on, or the computer stopped."


def days_section(logs: Mapping[str, Sequence[LogLine]]) -> str:
    """Returns a section with the logs of the latest days, newest first, or an empty string if there is none.

    Each log folds away under a line that says how the day ended, and the newest is open.
    """
    if not logs:
        return ""
    days = sorted(logs, reverse=True)[:_MOST_DAYS]
    parts = [_day_log(day, logs[day], is_open=day == days[0]) for day in days]
    if len(logs) > len(days):
        parts.append(small_print("The log of each earlier day is in that day's folder, in the file day.log."))
    return section("What happened each day", "".join(parts))


def _day_log(day: str, lines: Sequence[LogLine], *, is_open: bool) -> str:
    """Returns one day's log as a table that folds away."""
    starts_and_ends = [line for line in lines if line.kind in (LogKind.START, LogKind.END)]
    has_ended = bool(starts_and_ends) and starts_and_ends[-1].kind == LogKind.END
    ending = starts_and_ends[-1].reason if has_ended else _NO_END
    rows = ((f"{line.time:%H:%M}", _event_text(line).replace(" ", "\xa0"), line.reason) for line in lines)
    summary = f"<summary><strong>{escape(day)}</strong>: {escape(ending)}</summary>"
    return f"<details{' open' if is_open else ''}>{summary}{table(('Time', 'What', 'Why'), rows)}</details>"


def _event_text(line: LogLine) -> str:
    """Returns a few words that say what happened at one line of a day's log."""
    if line.kind == LogKind.STEP:
        return line.name
    if line.kind in (LogKind.FAILED, LogKind.SKIPPED):
        return f"{line.name} {line.kind}"
    return line.kind.replace("-", " ")
