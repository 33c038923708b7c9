"""Builds the step for a game on the built-in track, with a time and rivals that suit the pilot."""

from dataclasses import replace
from enum import Enum, auto

from cybci.core.games.track.levels import Level
from cybci.core.games.track.rules import LIMIT_S, SHORT
from cybci.core.progress.difficulty import missed_twice, reachable_time_s, rivals_skill
from cybci.day.command_lines import timed_step
from cybci.day.facts import DecoderFacts, Facts
from cybci.day.settings import AROUND_RACE_S, SURE_LIMIT_S
from cybci.day.steps import Step, StepLabel

N_BOTS = 2
_EASIER_RIVALS = 0.15
"""What is taken off the bots' skill, which runs from 0 to 1, in a game that is meant to be easy."""
_SHORTEST_LIMIT_S = 10
"""The smallest value that `race --limit` and `race --goal` accept."""
_USUAL_PACE = 1.3
"""The time that `--dry-run` assumes for a drill, as a multiple of a perfect pilot's."""


class Challenge(Enum):
    """How much a game asks of the pilot."""

    USUAL = auto()
    """The pilot has a time to beat, and rivals who are about as fast."""
    NONE = auto()
    """The pilot has no time to beat, and slower rivals. On the short track, the game cannot be failed."""


def game_step(
    facts: Facts,
    decoder: DecoderFacts,
    drill: tuple[str, ...],
    reason: str,
    challenge: Challenge,
    *,
    evidence: bool = True,
) -> Step:
    """Returns the step for a game against bots, on the whole track or on this `drill` (an easier track).

    A drill ends at the time to beat. A race on the whole track only names that time as its goal, so that its race time
    is recorded however slow it is. So does a drill for a pilot at the highest level, whose times lie so close together
    that a limit would stop them at the finish line.
    """
    bot_skill = rivals_skill(facts.games_before_today, facts.track, drill)
    if challenge == Challenge.NONE:
        bot_skill = round(max(0.0, bot_skill - _EASIER_RIVALS), 2)
    to_beat_s = time_to_beat(facts, drill) if challenge == Challenge.USUAL else None
    ends_at_time_to_beat = bool(drill) and facts.races.level_this_morning < Level.RACE
    if ends_at_time_to_beat and to_beat_s:
        limit_s: float = to_beat_s
    elif SHORT in drill and challenge == Challenge.NONE:
        limit_s = SURE_LIMIT_S
    else:
        limit_s = _longest_limit_s(facts, drill)
    options = {
        "game": facts.track.name,
        "sections": ",".join(kind for kind in drill if kind != SHORT) or None,
        "short": SHORT in drill,
        "evidence" if evidence else "no-evidence": True,
        "limit": limit_s,
        "goal": None if ends_at_time_to_beat else to_beat_s,
        "bots": N_BOTS,
        "bot-skill": bot_skill,
    }
    step = timed_step(replace(facts, decoder=decoder), _label_of(drill), "race", options, reason)
    if not drill:
        return step
    usual_s = min(_USUAL_PACE * facts.track.best_time_s(drill), limit_s) + AROUND_RACE_S
    return replace(step, usual_seconds=min(step.seconds, usual_s))


def _longest_limit_s(facts: Facts, drill: tuple[str, ...]) -> float:
    """Returns the session's time limit for a game, which for a short track is no more than that track can need."""
    if SHORT in drill:
        return min(facts.settings.limit_s, SURE_LIMIT_S)
    return facts.settings.limit_s


def _label_of(drill: tuple[str, ...]) -> StepLabel:
    if SHORT in drill:
        return StepLabel.SHORT
    return StepLabel.DRILL if drill else StepLabel.RACE


def time_to_beat(facts: Facts, drill: tuple[str, ...]) -> int | None:
    """Returns the seconds within which the pilot is asked to finish this track, or None if they need only finish.

    The whole track's time comes from earlier days, so that it stays the day's one goal, and it is dropped after two
    misses in a row. Drills get no such time from an operator who has raised `--limit` to let the pilot finish.
    """
    if missed_twice(facts.races.games) or (drill and facts.settings.limit_s > LIMIT_S):
        return None
    seconds = reachable_time_s(facts.races.games if drill else facts.games_before_today, drill)
    if seconds is None or seconds >= _longest_limit_s(facts, drill):
        return None
    return max(seconds, _SHORTEST_LIMIT_S)
