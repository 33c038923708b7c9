"""Answers from a pilot's folder whether the family should call the team, and why.

The pilot's farewell and the report both take their answer from here.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cybci.core.analysis.day_log import LogKind
from cybci.core.analysis.screening_result import Finding
from cybci.core.errors import CybciError
from cybci.core.tasks import tasks_of
from cybci.core.texts import Text
from cybci.files.day_log import read_logs
from cybci.files.screening import StoredScreening, latest_screening
from cybci.pilot.advice import advice_on
from cybci.pilot.current import current_if_readable
from cybci.pilot.feedback_days import (
    DAYS_FOR_TASKS,
    FeedbackDay,
    feedback_days,
    tasks_have_had_their_days,
)
from cybci.pilot.runs import RunEntry, started_after
from cybci.pilot.skill import has_feedback
from cybci.pilot.today import latest_possible_date

_BAD_ENDINGS = {"cap", "fault"}
"""The names under which a day's log records that the day ended at the cap, or in a fault."""
_DAYS_WITHOUT_EARLIER_SKILL = 3
"""The days in a row without skill after which the team is called for a pilot who has had skill."""
_DAYS_WITHOUT_ANY_SKILL = 2 * DAYS_FOR_TASKS
"""The days in a row without skill after which the team is called, even if no screening could be made."""


def why_call_team(pilot: Path, entries: Sequence[RunEntry]) -> list[Text]:
    """Returns a line for each reason why the family should call the team, which is none if all is well.

    `entries` are all of the pilot's runs, by session. A fault of the equipment comes before anything about skill, and
    swapped leads take its place, since they would explain it.
    """
    days = feedback_days(entries)
    screening = None
    if entries:
        simulated = entries[-1].header.simulated
        screening = latest_screening(pilot, simulated=simulated, until=entries[-1].header.session)
    reasons = [_about_endings(pilot, entries), _about_leads(pilot, entries, days) or about_skill(days, screening)]
    return [reason for reason in reasons if reason]


def _about_endings(pilot: Path, entries: Sequence[RunEntry]) -> Text | None:
    """Returns a reason to call the team if the last two days both ended at the cap or in a fault, or else None."""
    logs = {}
    with suppress(CybciError, OSError):  # The report tells of a log that cannot be read.
        logs = read_logs(pilot)
    today = latest_possible_date(entries).isoformat()
    latest_logs = [lines for day, lines in logs.items() if day <= today][-2:]
    endings = []
    for lines in latest_logs:
        names = [line.name for line in lines if line.kind == LogKind.END]
        endings += names[-1:]
    if len(endings) < 2 or not set(endings) <= _BAD_ENDINGS:
        return None
    return Text("team.cap") if set(endings) == {"cap"} else Text("team.fault")


def _about_leads(pilot: Path, entries: Sequence[RunEntry], days: Sequence[FeedbackDay]) -> Text | None:
    """Returns a reason to call the team if the last two sessions both suggest swapped leads, or else None."""
    if not days:
        return None
    current = current_if_readable(pilot, entries)
    if current is None:
        return None
    runs = started_after(entries, current.since(entries))
    sessions = sorted({entry.header.session for entry in runs if has_feedback(entry)})[-2:]
    if len(sessions) < 2 or (days[-1].is_shown and not days[-1].was_calibrated):
        return None
    for session in reversed(sessions):
        try:
            advice = advice_on(pilot, [entry for entry in runs if entry.header.session <= session], current.decoder, ())
        except CybciError:
            return None
        if advice is None or not advice.warns_of("cap"):
            return None
    return Text("team.leads")


def about_skill(days: Sequence[FeedbackDay], screening: StoredScreening | None) -> Text | None:
    """Returns a reason to call the team about the pilot's tasks, or None if there is none.

    `days` are the pilot's latest days with feedback, and `screening` is their latest screening.
    """
    if screening and not any(day.is_shown for day in days if day.session > screening.session):
        reason = _about_screening([day for day in days if day.session > screening.session], screening)
        if reason:
            return reason
        if not days or days[0].session <= screening.session:
            return None  # The tasks that the screening chose are having their days.
    if not days or days[-1].is_shown:
        return None
    if days[0].is_shown and len(days) - 1 >= _DAYS_WITHOUT_EARLIER_SKILL:
        return Text("team.skill-lost")
    if len(days) >= _DAYS_WITHOUT_ANY_SKILL:
        return Text("team.no-skill")
    return None


def _about_screening(days_since: Sequence[FeedbackDay], screening: StoredScreening) -> Text | None:
    """Returns a reason to call the team about a screening that no day with skill has followed, or else None."""
    result = screening.result
    if result and result.finding == Finding.NOTHING and not _has_other_tasks(days_since, result.tasks_before):
        return Text("team.no-pair")
    if result and result.finding == Finding.NOT_USED and not _has_other_tasks(days_since, result.tasks_before):
        return Text("team.pair-not-used")
    if days_since and tasks_have_had_their_days(days_since, days_since[-1].tasks):
        return Text("team.still-no-skill")
    return None


def _has_other_tasks(days: Sequence[FeedbackDay], tasks: tuple[str, ...]) -> bool:
    """Returns whether the last of these days had other tasks than these, which means that the team has stepped in."""
    return bool(days) and days[-1].tasks != tasks_of(tasks)
