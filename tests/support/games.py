"""Makes records of games, so that the rules on levels and firsts can be tested with no runs."""

from datetime import date

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.levels import Level, drill_at
from cybci.core.progress.records import GameRecord

GAME = TRACK_GAMES["braindriver"]
FAST_S = {Level.SHORT: 45, Level.TURNS: 115, Level.HEADLIGHTS: 90, Level.WHOLE: 165, Level.RACE: 165}
"""The time of a pilot who is ready for the next level."""
SLOW_S = {Level.SHORT: 70, Level.TURNS: 160, Level.HEADLIGHTS: 120, Level.WHOLE: 260, Level.RACE: 225}
"""The time of a pilot for whom the level is too hard."""


def game(level, time_s, session=date(2026, 3, 9), **changes):
    """Returns the record of a game at this level. With no time, the pilot drove 90% of the track."""
    usual = {
        "session": session,
        "game": GAME,
        "drill": drill_at(level, GAME, GAME.actions),
        "evidence": level < Level.RACE,
        "paradigm": "sequence" if level > Level.TURNS else "two",
        "time_s": time_s,
        "covered": None if time_s else 0.9,
        "place": 2,
        "racers": 3,
    }
    return GameRecord(**usual | changes)
