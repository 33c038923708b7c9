"""The report's section with the log of each day that `cybci session` led, for a coach who was not there."""

from collections.abc import Mapping, Sequence
from datetime import date

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.views.report.markup import fold, small_print, table

_MOST_DAYS = 14
_NO_END = "The log does not say how this day ended. Either the session is still going on, or the computer stopped."


def day_logs(logs: Mapping[date, Sequence[LogLine]]) -> str:
    """Returns the logs of the latest days, newest first, or an empty string if there is none.

    Each log folds away under a line that says how the day ended, and the newest is open.
    """
    if not logs:
        return ""
    days = sorted(logs, reverse=True)[:_MOST_DAYS]
    parts = [_day_log(day, logs[day], is_open=day == days[0]) for day in days]
    if len(logs) > len(days):
        parts.append(small_print("The log of each earlier day is in that day's folder, in the file day.log."))
    return "".join(parts)


def ending_of(lines: Sequence[LogLine]) -> LogLine | None:
    """Returns the line that says how a day ended, or None if its log has no end since its last start."""
    starts_and_ends = [line for line in lines if line.kind in (LogKind.START, LogKind.END)]
    if starts_and_ends and starts_and_ends[-1].kind == LogKind.END:
        return starts_and_ends[-1]
    return None


def _day_log(day: date, lines: Sequence[LogLine], *, is_open: bool) -> str:
    """Returns one day's log as a table that folds away."""
    ending = ending_of(lines)
    rows = ((f"{line.time:%H:%M}", _event_text(line).replace(" ", "\xa0"), line.reason) for line in lines)
    steps = table(("Time", "What", "Why"), rows)
    remark = ending.reason if ending else _NO_END
    return fold(str(day), steps, anchor=f"day-{day}", remark=remark, style="entry", is_open=is_open)


def _event_text(line: LogLine) -> str:
    """Returns a few words that say what happened at one line of a day's log."""
    if line.kind == LogKind.STEP:
        return line.name
    if line.kind in (LogKind.FAILED, LogKind.SKIPPED):
        return f"{line.name} {line.kind}"
    return line.kind.replace("-", " ")
