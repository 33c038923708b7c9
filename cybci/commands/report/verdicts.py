"""Gathers the verdict on skill (above-chance decoding) of each of a pilot's sessions, for the report's first chart."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from functools import partial
from itertools import groupby

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.recalibration import Advice
from cybci.core.recording import CUED_KINDS, RunKind
from cybci.core.skill import Skill, SkillVerdict
from cybci.core.types import Json
from cybci.files.cache import Cache
from cybci.pilot.cued_runs import file_version
from cybci.pilot.feedback_days import feedback_day
from cybci.pilot.runs import RunEntry


def skill_by_day(
    history: History, entries: Sequence[RunEntry], advice: Advice | None, cache: Cache
) -> dict[date, Skill]:
    """Returns the verdict on skill of each session in which trials were classified, in time order.

    It is the verdict that the pilot was told. A session without feedback, such as an imported one, is judged from the
    scores in `history`. The session of the recalibration `advice` takes the verdict on which that advice rests, unless
    that one comes from races alone and the pilot was told another.
    """
    told = _told_to_pilot(entries, cache)
    skills = _scored_afterwards(history) | told
    if advice and advice.skill and not (advice.session in told and _rests_on_races(advice, history)):
        skills[advice.session] = advice.skill
    return dict(sorted(skills.items()))


def _rests_on_races(advice: Advice, history: History) -> bool:
    """Returns whether the runs that were judged for this advice on recalibration are all races or drills."""
    kinds = {row.kind for row in history.rows if row.date == str(advice.session) and row.run in advice.runs}
    return kinds == {RunKind.RACE}


def _scored_afterwards(history: History) -> dict[date, Skill]:
    """Returns each session's verdict on skill from the scores of its cued runs.

    Races count only if no cued run has a score, because a pilot may stop the task once a section's command is sent.
    """
    accuracies = history.values("accuracy")
    is_race = np.array([row.kind == RunKind.RACE for row in history.rows])
    if np.isfinite(accuracies[~is_race]).any():
        accuracies[is_race] = np.nan
    return history.skill_by_session(accuracies)


def _told_to_pilot(entries: Sequence[RunEntry], cache: Cache) -> dict[date, Skill]:
    """Returns the verdict on skill of each session with feedback, which is cached until an earlier cued run changes."""
    cued = [entry for entry in entries if entry.header.kind in CUED_KINDS]
    skills = {}
    versions: list[str] = []
    for day, runs in groupby(cued, lambda entry: entry.header.session):
        versions += [repr(file_version(entry.path)) for entry in runs]
        fields = cache.result([], ["verdict", versions], partial(_verdict_fields, cued, day))
        if fields:
            fields["verdict"] = SkillVerdict(fields["verdict"])
            skills[day] = Skill(**fields)
    return skills


def _verdict_fields(entries: Sequence[RunEntry], session: date) -> Json:
    """Returns the fields of the verdict with which a session ended, or {} if it had no trials with feedback."""
    day = feedback_day(entries, session)
    return asdict(day.skill) if day and day.skill else {}
