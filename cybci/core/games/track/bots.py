"""Opponents for the practice game."""

import random

from cybci.core.games.track.rules import Racer, TrackRules


class Bot:
    """Tries again every few seconds until its racer is boosted. At skill 1 it is quick and right; at 0 it guesses."""

    def __init__(self, game: TrackRules, skill: float, seed: int) -> None:
        self._game = game
        self._skill = skill
        self._random = random.Random(seed)
        self._index = -1
        self._next_s = 0.0

    def action(self, racer: Racer) -> str | None:
        if racer.index == self._index and racer.time_s < self._next_s:
            return None
        entering = racer.index != self._index
        self._index = racer.index
        self._next_s = racer.time_s + (0.5 + 5 * (1 - self._skill)) * self._random.uniform(0.5, 1.5)
        if entering or racer.boosted:
            return None
        if self._random.random() >= self._skill:
            return self._random.choice(self._game.actions)
        return racer.section.kind if racer.section.kind in self._game.actions else None
