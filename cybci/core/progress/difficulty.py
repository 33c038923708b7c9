"""Chooses how hard a pilot's next game is, from their games so far: its level, its time and its rivals.

docs/methods/levels.md gives the rules and their reasons.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.games.track.bots import skill_for_time
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.levels import Level
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.progress.records import GameRecord

FIRST_LEVEL = Level.TURNS
"""The level at which a pilot starts once their cued runs show skill (above-chance decoding)."""
MOST_MISSES_IN_A_ROW = 2
"""The number of games in a row that a pilot may leave unfinished before they get one that cannot be failed."""
RECENT_GAMES = 5
"""The number of a pilot's latest games on one track from which the next one's time and rivals are set."""
_TIME_QUANTILE = 0.75
"""The quantile of the recent times that the next game allows. Of five times, that is the second slowest."""


class _Marks(NamedTuple):
    """The paces, from 0 to 1, that move a pilot from a level. `pace_of` says what a pace is."""

    down: float
    """The pace under which the pilot goes down a level."""
    up: float
    """The pace from which a finished game takes the pilot up a level."""


_MARKS = {
    Level.SHORT: _Marks(down=0.0, up=0.45),
    Level.TURNS: _Marks(down=0.3, up=0.45),
    Level.HEADLIGHTS: _Marks(down=0.0, up=0.0),  # Its pace says little about a pilot, so finishing it is enough.
    Level.WHOLE: _Marks(down=0.1, up=0.4),
    Level.RACE: _Marks(down=0.25, up=math.inf),
}


def pace_of(record: GameRecord) -> float:
    """Returns the skill, from 0 (guesses) to 1 (always right), of a bot that is as fast as the pilot was in this game.

    Unlike a time, this pace means the same on every track and in both track games.
    """
    return skill_for_time(record.game, record.estimated_time_s, record.drill)


def level_after(games: Sequence[GameRecord]) -> Level:
    """Returns the level that a pilot has reached with these games, which are in time order.

    A drill below the pilot's level, such as one that they asked for when tired, does not change their level.
    """
    level = FIRST_LEVEL
    for record in games:
        if record.level >= min(level, Level.WHOLE):
            level = _level_earned_by(record)
    return level


def _level_earned_by(record: GameRecord) -> Level:
    """Returns the level of this game, or the next one up or down if the pilot was fast or slow in it."""
    marks, pace = _MARKS[record.level], pace_of(record)
    if record.is_finished and pace >= marks.up:
        return Level(record.level + 1)
    if pace < marks.down:
        return record.level.easier
    return record.level


def needs_sure_game(games: Sequence[GameRecord]) -> bool:
    """Returns whether the pilot left the last two of these games unfinished, so that the next must not be failed."""
    latest = games[-MOST_MISSES_IN_A_ROW:]
    return len(latest) == MOST_MISSES_IN_A_ROW and not any(record.is_finished for record in latest)


def missed_too_often(games: Sequence[GameRecord]) -> bool:
    """Returns whether the last two of these games were no successes, for want of a finish or of a goal's time."""
    latest = games[-MOST_MISSES_IN_A_ROW:]
    return len(latest) == MOST_MISSES_IN_A_ROW and not any(record.is_success for record in latest)


def time_to_beat_s(games: Sequence[GameRecord], drill: tuple[str, ...]) -> int | None:
    """Returns a time that the pilot met in four of their last five games on this track, or None if it is new to them.

    `drill` is empty for the whole track.

    A pilot whose times neither rise nor fall meets it in two games of three, whatever the spread of those times: of six
    times in random order, the last is among the four fastest with the probability 4/6.
    """
    times_s = [record.estimated_time_s for record in games if record.drill == drill][-RECENT_GAMES:]
    if not times_s:
        return None
    return math.ceil(np.quantile(times_s, _TIME_QUANTILE))


def rivals_skill(games: Sequence[GameRecord], game: TrackGame, drill: tuple[str, ...]) -> float:
    """Returns the skill, from 0 to 1, of bots that take about the pilot's time to beat on this track.

    On a track that is new to the pilot, the bots have the skill that just meets the competition's time limit.
    """
    time_s = time_to_beat_s(games, drill)
    if time_s:
        return round(skill_for_time(game, time_s, drill), 2)
    return round(skill_for_time(game, LIMIT_S), 2)
