"""The levels at which a pilot plays a track game, from a short track to a race as at the competition.

A level changes only the track and what the screen shows. The decoder and its feedback are the same at every level.
"""

from collections.abc import Sequence
from enum import IntEnum

from cybci.core.games.track.rules import SHORT, TrackRules
from cybci.core.games.view import IDLE
from cybci.core.texts import Text, name_of


class Level(IntEnum):
    """A level of a track game. The levels are numbered in the order in which a pilot reaches them."""

    SHORT = 1
    """A drill (a practice race) of four turns."""
    TURNS = 2
    """A drill of turns and straights."""
    HEADLIGHTS = 3
    """A drill that teaches the game's third action on its own, between straights."""
    WHOLE = 4
    """The whole track, with the decoder's evidence in view."""
    RACE = 5
    """The whole track with no evidence in view, as at the competition."""

    @property
    def key(self) -> str:
        """The level's name in the keys of display texts, such as `turns`."""
        return self.name.lower()

    @property
    def easier(self) -> "Level":
        """The level to which a pilot goes down from this one.

        The headlights are a lesson on the way up and are no easier than the whole track, so the way down leaves them
        out.
        """
        if self == Level.RACE:
            return Level.WHOLE
        if self > Level.TURNS:
            return Level.TURNS
        return Level.SHORT

    def text(self, game: TrackRules) -> Text:
        """Returns the level's name for the middle of a sentence to the pilot, such as "the short track"."""
        if self == Level.HEADLIGHTS:
            return Text("level.one-section", section=name_of(game.actions[2]))
        return Text(f"level.{self.key}")


def level_of(game: TrackRules, drill: Sequence[str], *, evidence: bool) -> Level:
    """Returns the level of a race. `drill` is empty for a whole track, and `evidence` says if that was in view."""
    if not drill:
        return Level.WHOLE if evidence else Level.RACE
    if SHORT in drill:
        return Level.SHORT
    if set(drill) <= {game.actions[2], IDLE} and game.actions[2] in drill:
        return Level.HEADLIGHTS
    return Level.TURNS


def highest_level(game: TrackRules, sendable: Sequence[str]) -> Level:
    """Returns the highest level that a pilot can play whose decoder can send only these actions."""
    if set(game.actions) <= set(sendable):
        return Level.RACE
    return Level.TURNS


def drill_at(level: Level, game: TrackRules, sendable: Sequence[str]) -> tuple[str, ...]:
    """Returns the drill that a pilot plays at this level, which is empty for the whole track.

    The drill asks only for actions in `sendable`. If that leaves a single one, a short track has straights too, so that
    always giving the same answer does not win.
    """
    if level >= Level.WHOLE:
        return ()
    if level == Level.HEADLIGHTS:
        return game.actions[2], IDLE
    turns = tuple(action for action in game.actions[:2] if action in sendable)
    if len(turns) < 2:
        turns = tuple(action for action in game.actions if action in sendable)
    if level == Level.TURNS:
        return *turns, IDLE
    if len(turns) == 1:
        return *turns, IDLE, SHORT
    return *turns, SHORT
