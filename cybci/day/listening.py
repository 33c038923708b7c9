"""Stores what the pilot says of the day, and decides whether to ask if control felt hard."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from cybci.core.analysis.notes import Note
from cybci.core.errors import CybciError
from cybci.day.facts import Facts
from cybci.day.steps import RACES, DayEnd, DayEnding, StepLabel
from cybci.files.notes import add_note, read_notes

_WITH_TRUE_FEEDBACK = (StepLabel.ONLINE, StepLabel.WARM_UP, *RACES)


def add_self_report(pilot: Path, now: datetime, difficulty: bool | None, **ratings: int) -> None:
    """Adds a note with the pilot's answer on difficulty, or with a rating such as `effort=3`."""
    with suppress(CybciError, OSError):  # If the folder cannot be written to, the next run will report that.
        add_note(pilot, Note(now, "", difficulty, **ratings))


def is_difficulty_due(facts: Facts, end: DayEnd, now: datetime) -> bool:
    """Returns whether to ask the pilot if control felt hard, at a day's end.

    That needs a run with true feedback or a race, an end that was neither a fault nor the cap, and no answer yet today.
    """
    runs = [run for run in facts.runs if not run.is_imported]
    had_control = facts.calibration_skill is not None or any(run.label in _WITH_TRUE_FEEDBACK for run in runs)
    if not had_control or end.ending not in (DayEnding.DONE, DayEnding.STOPPED):
        return False
    try:
        notes = read_notes(facts.settings.pilot)
    except (CybciError, OSError):
        return False
    return not any(note.difficulty is not None and facts.today <= note.time.date() <= now.date() for note in notes)
