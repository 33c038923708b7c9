"""Decides which session a new run belongs to, and which runs a wrong clock has dated in the future."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date, datetime
from pathlib import Path

from cybci.core.errors import counted, listing
from cybci.files.layout import continued_session
from cybci.pilot.runs import RunEntry

_FIXED_DATE: ContextVar[date | None] = ContextVar("the date of the day that is being run", default=None)


@contextmanager
def fixed_date(day: date) -> Iterator[None]:
    """Makes every cybci command within the `with` block work on this day's session, even past midnight."""
    token = _FIXED_DATE.set(day)
    try:
        yield
    finally:
        _FIXED_DATE.reset(token)


def session_date(pilot: Path, now: datetime) -> date:
    """Returns the date of the session that a run would belong to if it began now."""
    return _FIXED_DATE.get() or continued_session(pilot, now) or now.date()


def latest_possible_date(entries: Sequence[RunEntry]) -> date:
    """Returns the latest date that a run can truly have. A later one must come from a wrong computer clock.

    The latest date is today. Outside `cybci session`, a later date is believed too if the run that was written last has
    it, since a simulated or imported run brings its own date.
    """
    fixed = _FIXED_DATE.get()
    if fixed:
        return fixed
    today = date.today()
    if any(entry.header.session > today for entry in entries):
        with suppress(OSError):
            written_last = max(entries, key=lambda entry: entry.path.stat().st_mtime_ns)
            return max(today, written_last.header.session)
    return today


def without_future_runs(entries: Sequence[RunEntry]) -> list[RunEntry]:
    """Returns these runs without those that a wrong clock dated in the future."""
    latest = latest_possible_date(entries)
    return [entry for entry in entries if entry.header.session <= latest]


def future_runs_notice(entries: Sequence[RunEntry]) -> str:
    """Returns a warning that names the sessions which are dated in the future, or "" if there are none."""
    latest = latest_possible_date(entries)
    days = [entry.header.session for entry in entries if entry.header.session > latest]
    if not days:
        return ""
    return (
        f"Left out {counted(len(days), 'run')} dated in the future, on {listing(dict.fromkeys(days), most=5)}. "
        f"Check the computer's clock, which now says {latest}."
    )
