"""Stores and reads what the pilot says of the day: how tired they are, and whether control felt hard."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from cybci.core.analysis.day_log import LogKind
from cybci.core.analysis.notes import Note
from cybci.core.errors import CybciError
from cybci.core.tiredness import WORN_OUT
from cybci.day.facts import Facts
from cybci.day.steps import RACES, DayEnd, DayEnding, StepLabel
from cybci.files.day_log import read_logs
from cybci.files.notes import add_note, read_notes

_RATING_LASTS = timedelta(hours=1)
_WITH_TRUE_FEEDBACK = (StepLabel.ONLINE, StepLabel.WARM_UP, *RACES)


def add_self_report(pilot: Path, now: datetime, difficulty: bool | None, **ratings: int) -> None:
    """Adds a note with the pilot's answer on difficulty, or with a rating such as `effort=3`."""
    with suppress(CybciError, OSError):  # If the folder cannot be written to, the next run will report that.
        add_note(pilot, Note(now, "", difficulty, **ratings))


def _readable_notes(pilot: Path) -> list[Note]:
    """Returns the pilot's notes, or none if they cannot be read, of which the advice and the report warn."""
    with suppress(CybciError, OSError):
        return read_notes(pilot)
    return []


def reports_of_difficulty(pilot: Path) -> int:
    """Returns the number of the pilot's notes that say whether control felt hard."""
    return sum(note.difficulty is not None for note in _readable_notes(pilot))


def present_tiredness(pilot: Path, today: date, started: datetime) -> int | None:
    """Returns the pilot's latest rating of tiredness that still counts, or None if there is none.

    A rating counts from an hour before the call of `cybci session` that `started` then. "Worn out" ends a day only
    once: a pilot who starts again after it counts as very tired.
    """
    ratings = [
        note
        for note in _readable_notes(pilot)
        if note.tiredness and note.time >= started - _RATING_LASTS and 0 <= (note.time.date() - today).days <= 1
    ]
    if not ratings:
        return None
    latest = ratings[-1]
    if latest.tiredness == WORN_OUT and _has_ended_since(pilot, today, latest.time):
        return WORN_OUT - 1
    return latest.tiredness


def _has_ended_since(pilot: Path, today: date, moment: datetime) -> bool:
    """Returns whether today's log has an end of the day at or after this moment."""
    with suppress(CybciError, OSError):
        log = read_logs(pilot).get(today.isoformat(), [])
        return any(line.kind == LogKind.END and line.time >= moment for line in log)
    return False


def is_difficulty_due(facts: Facts, end: DayEnd, now: datetime) -> bool:
    """Returns whether to ask the pilot if control felt hard, at a day's end.

    That needs a run with true feedback or a race, an end that was neither a fault nor the cap, and no answer yet today.
    """
    runs = [run for run in facts.runs if not run.is_imported]
    had_control = facts.calibration_skill is not None or any(run.label in _WITH_TRUE_FEEDBACK for run in runs)
    if not had_control or end.ending not in (DayEnding.DONE, DayEnding.STOPPED):
        return False
    notes = _readable_notes(facts.settings.pilot)
    return not any(note.difficulty is not None and facts.today <= note.time.date() <= now.date() for note in notes)
