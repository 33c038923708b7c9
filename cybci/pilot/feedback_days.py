"""Counts the days for which a pilot has trained with feedback without showing skill (above-chance decoding)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.skill import Skill
from cybci.core.tasks import tasks_of
from cybci.files.decoders import load_decoder
from cybci.pilot.cued_runs import RunSummary, file_version, summary_of
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import calibration_skill, has_feedback, session_skill

DAYS_FOR_TASKS = 4
"""The days of calibration with feedback for which a pilot at chance keeps their tasks.

Of the 14 people who began at chance in the NETBCI data (doi 10.57745/RBJRC7), 10 were above it in their fourth session.
"""
MOST_DAYS = 10
"""The number of latest days with feedback that are judged, so that a long history does not slow the day."""


class FeedbackDay(NamedTuple):
    """A session in which the pilot had cued trials with feedback, and what those trials showed."""

    session: date
    tasks: frozenset[str]
    """The tasks of the session's last run with feedback."""
    was_calibrated: bool = True
    """Whether the pilot finished a run of calibration with feedback on those tasks."""
    is_shown: bool = False
    """Whether the calibration or the online runs showed skill (above-chance decoding)."""
    is_promising: bool = False
    """Whether the accuracy of the calibration or the online runs was two standard errors above guessing."""
    skill: Skill | None = None
    """The verdict with which the session ended: that on its online runs, or else that on its calibration."""


def feedback_days(entries: Sequence[RunEntry]) -> tuple[FeedbackDay, ...]:
    """Returns the pilot's latest days with feedback, oldest first. `entries` are all of their runs, by session.

    The days reach back to the last one that showed skill, and are at most `MOST_DAYS`.
    """
    days: list[FeedbackDay] = []
    for day in feedback_days_latest_first(entries):
        days.insert(0, day)
        if len(days) == MOST_DAYS or day.is_shown:
            break
    return tuple(days)


def feedback_days_latest_first(entries: Sequence[RunEntry]) -> Iterator[FeedbackDay]:
    """Yields each of the pilot's days with feedback, going back in time. `entries` are all their runs, by session."""
    for session in sorted({entry.header.session for entry in entries if has_feedback(entry)}, reverse=True):
        day = feedback_day(entries, session)
        if day:
            yield day


def showed_skill_before(entries: Sequence[RunEntry], moment: datetime) -> bool:
    """Returns whether the runs that started before this moment showed skill, or may have, since some were imported."""
    earlier = [entry for entry in entries if entry.header.start < moment]
    has_imported_runs = any(entry.header.imported for entry in earlier)
    return has_imported_runs or any(day.is_shown for day in feedback_days_latest_first(earlier))


def feedback_day(entries: Sequence[RunEntry], session: date) -> FeedbackDay | None:
    """Returns what one session's runs with feedback showed, or None if none of their trials was answered."""
    latest_first = [entry for entry in reversed(entries) if entry.header.session == session and has_feedback(entry)]
    if not latest_first:
        return None
    classes = latest_first[0].header.classes
    runs = [entry for entry in latest_first if tasks_of(entry.header.classes) == tasks_of(classes)]
    calibrations = [entry for entry in runs if entry.header.learner]
    online_runs = [entry for entry in runs if not entry.header.learner]
    verdicts = []
    if calibrations:
        verdicts.append(calibration_skill(entries, session, calibrations[0].header.classes))
    if online_runs:
        with suppress(CybciError, OSError):  # The commands that list runs tell the user of a damaged one.
            decoder = _decoder_in(online_runs[0].path, file_version(online_runs[0].path))
            verdicts.append(session_skill(entries, session, decoder))
    skills = [skill for skill in verdicts if skill]
    if not skills:
        return None
    summaries = map(summary_of, calibrations)
    return FeedbackDay(
        session=session,
        tasks=tasks_of(classes),
        was_calibrated=any(isinstance(summary, RunSummary) and summary.is_finished for summary in summaries),
        is_shown=any(skill.is_shown for skill in skills),
        is_promising=any(skill.is_promising for skill in skills),
        skill=skills[-1],
    )


@lru_cache(maxsize=2 * MOST_DAYS)
def _decoder_in(run: Path, version: object) -> Decoder:
    """Returns the decoder of a run. `version` only keys the cache, so that a changed file is read again."""
    return load_decoder(run)


def days_at_chance(days: Sequence[FeedbackDay], tasks: frozenset[str]) -> int:
    """Returns on how many of these days the pilot calibrated these tasks, since they last had skill or other tasks."""
    without_skill = takewhile(lambda day: day.tasks == tasks and not day.is_shown, reversed(days))
    return sum(day.was_calibrated for day in without_skill)


def tasks_have_had_their_days(days: Sequence[FeedbackDay], tasks: frozenset[str]) -> bool:
    """Returns whether these tasks have had `DAYS_FOR_TASKS` days without skill, and the last was not promising."""
    return days_at_chance(days, tasks) >= DAYS_FOR_TASKS and not days[-1].is_promising
