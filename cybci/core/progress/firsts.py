"""Finds the firsts and the personal bests among a pilot's games, for the screen after a game and for the farewell."""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.games.track.levels import Level
from cybci.core.progress.records import GameRecord
from cybci.core.texts import Text, name_of


class Milestone(NamedTuple):
    """A first or a personal best, worded for the pilot."""

    line: Text
    is_best: bool = False

    @property
    def title(self) -> Text:
        """The heading of the screen that marks it."""
        return Text("done.new-best" if self.is_best else "first.title")


def milestones_of(record: GameRecord, earlier: Sequence[GameRecord], *, has_skill: bool) -> list[Milestone]:
    """Returns what this game was the pilot's first or best at, given all of their `earlier` games in the same game.

    A win or a fastest time is marked only if the pilot `has_skill`, because chance alone brings those too.
    """
    if record.time_s is None:
        return []
    finished = [game for game in earlier if game.is_finished]
    track = _timed_track(record) if record.drill else record.level.text(record.game)
    milestones = []
    if all(game.level < record.level for game in finished):
        milestones.append(Milestone(Text("first.finish", track=track)))
    # A game that recorded no place may have been won.
    has_won_before = any(game.drill == record.drill and (game.is_win or game.place is None) for game in finished)
    if has_skill and record.is_win and not has_won_before:
        milestones.append(Milestone(Text("first.win", track=_timed_track(record))))
    best_s = best_time_s(record, finished)
    if has_skill and best_s and round(record.time_s, 1) < round(best_s, 1):
        line = Text("best.time", track=_timed_track(record), seconds=f"{record.time_s:.1f}", before=f"{best_s:.1f}")
        milestones.append(Milestone(line, is_best=True))
    return milestones


def _timed_track(record: GameRecord) -> Text:
    """Returns the name of the track whose times this game's is compared with, for the middle of a sentence."""
    if not record.drill:
        return Level.WHOLE.text(record.game)
    kinds = [kind for kind in record.drill if kind in record.game.actions]
    if record.level == Level.TURNS and len(kinds) == 1:
        return Text("level.one-section", section=name_of(kinds[0]))
    return record.level.text(record.game)


def best_time_s(record: GameRecord, earlier: Sequence[GameRecord]) -> float | None:
    """Returns the fastest time among the `earlier` games that compare with this one, or None if none has a time."""
    return min((game.time_s for game in earlier if game.time_s and game.is_comparable_with(record)), default=None)
