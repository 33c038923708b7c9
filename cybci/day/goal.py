"""Chooses the one goal with which a pilot's day opens, and the reason that the pilot is given for it."""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.levels import Level, drill_at
from cybci.core.progress.records import GameRecord
from cybci.core.texts import Text
from cybci.day.facts import Facts
from cybci.day.races import todays_level
from cybci.day.steps import RACES, RUNS, Step, StepLabel
from cybci.day.track_games import time_to_beat


class Goal(NamedTuple):
    """The goal of a pilot's day, with its reason."""

    aim: Text
    reason: Text
    drill: tuple[str, ...] | None = None
    """The drill to finish, an empty tuple for the whole track, or None if the goal is not about a game."""
    seconds: float | None = None
    """The time within which to finish it, or None if any time will do."""
    level: Level = Level.SHORT
    """The lowest level at which a game on that track counts."""

    def is_met_by(self, games: Sequence[GameRecord]) -> bool:
        """Returns whether one of these games met the goal. A goal that is not about a game is never counted as met."""
        attempts = [record for record in games if record.drill == self.drill and record.level >= self.level]
        times_s = [record.time_s for record in attempts if record.time_s]
        return any(self.seconds is None or time_s <= self.seconds for time_s in times_s)


def goal_of_day(facts: Facts, steps: Sequence[Step]) -> Goal | None:
    """Returns the goal of a day that is foreseen to take these steps, or None if none of them records a run."""
    labels = [step.label for step in steps if step.label in RUNS]
    if not labels:
        return None
    if any(step.position is not None for step in steps):
        return Goal(Text("goal.plan"), Text("goal.why-plan"))
    if StepLabel.SCREENING in labels:
        return Goal(Text("goal.screening"), Text("goal.why-screening"))
    if StepLabel.CALIBRATION in labels and not any(day.tasks == frozenset(facts.tasks) for day in facts.feedback_days):
        return Goal(Text("goal.teach"), Text("goal.why-teach"))
    had_no_skill = bool(facts.feedback_days) and not facts.feedback_days[-1].is_shown
    if StepLabel.CALIBRATION in labels or had_no_skill or not set(labels) & set(RACES):
        return Goal(Text("goal.steady"), Text("goal.why-steady"))
    competition = facts.settings.competition
    if StepLabel.REHEARSAL in labels and competition:
        return Goal(Text("goal.rehearsal"), Text("goal.why-rehearsal", days=(competition - facts.today).days))
    if facts.decoder is None or facts.game.lower() not in TRACK_GAMES:
        return Goal(Text("goal.steady"), Text("goal.why-steady"))
    return _goal_on_track(facts, todays_level(facts), facts.decoder.sendable_in(facts.track))


def _goal_on_track(facts: Facts, level: Level, sendable: Sequence[str]) -> Goal:
    """Returns the goal of finishing this level's track, within the time to beat if the pilot has one."""
    drill = drill_at(level, facts.track, sendable)
    track = level.text(facts.track)
    seconds = time_to_beat(facts, drill)
    if seconds:
        return Goal(Text("goal.time", track=track, seconds=seconds), Text("goal.why-time"), drill, seconds, level)
    return Goal(Text("goal.finish", track=track), Text("goal.why-finish"), drill, level=level)
