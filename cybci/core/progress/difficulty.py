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
_MOST_MISSES = 2
"""The number of games in a row without success after which the next one is made easier."""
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
    Level.WHOLE: _Marks(down=0.2, up=0.4),
    Level.RACE: _Marks(down=0.25, up=math.inf),
}


def pace_of(record: GameRecord) -> float:
    """Returns the skill, from 0 (guesses) to 1 (always right), of a bot that is as fast as the pilot was in this game.

    Unlike a time, this pace means the same on every track and in both track games.
    """
    return skill_for_time(record.game, record.estimated_time_s, record.drill)


def level_after(games: Sequence[GameRecord], highest: Level = Level.RACE) -> Level:
    """Returns the level, up to `highest`, that a pilot has reached with these games, which are in time order."""
    level = FIRST_LEVEL
    for record in games:
        level = min(_level_after_game(level, record), highest)
    return level


def _level_after_game(level: Level, record: GameRecord) -> Level:
    """Returns a pilot's level after one more game.

    An easier drill, such as one that the pilot asked for when tired, changes nothing. A harder game, such as a race
    that was typed by hand, counts only if the pilot was good enough in it to stay at that level.
    """
    played_at = record.level
    if not record.drill:  # With the evidence in view or not, it is the same track.
        played_at = max(level, Level.WHOLE)
    asks_for_commands = not record.drill or any(action in record.drill for action in record.game.actions)
    if played_at < level or not asks_for_commands:
        return level
    marks, pace = _MARKS[played_at], pace_of(record)
    if record.is_finished and pace >= marks.up:
        return Level(played_at + 1)
    # A drill's limit is tight by design, so missing it does not show that the level is too hard.
    is_too_hard = pace < marks.down or not (record.is_finished or record.drill)
    if played_at == level:
        return level.easier if is_too_hard else level
    return played_at if record.is_finished and not is_too_hard else level


def missed_twice(games: Sequence[GameRecord]) -> bool:
    """Returns whether the last two of these games were no successes, for want of a finish or of a goal's time."""
    return len(games) >= _MOST_MISSES and not any(record.is_success for record in games[-_MOST_MISSES:])


def needs_sure_game(games: Sequence[GameRecord]) -> bool:
    """Returns whether the next game must be one that cannot be failed.

    That is so after two misses in a row, unless both games were finished. Then it is enough to drop the goal.
    """
    return missed_twice(games) and not all(record.is_finished for record in games[-_MOST_MISSES:])


def reachable_time_s(games: Sequence[GameRecord], drill: tuple[str, ...]) -> int | None:
    """Returns the upper quartile of the pilot's last five times on a track, or None if the track is new to them.

    `drill` is empty for the whole track, and an unfinished game counts with its estimated time.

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
    time_s = reachable_time_s(games, drill)
    if time_s:
        return round(skill_for_time(game, time_s, drill), 2)
    return round(skill_for_time(game, LIMIT_S), 2)
