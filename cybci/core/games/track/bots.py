"""Opponents: bots, and the ghost of an earlier race."""

import random
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cybci.core.games.track.rules import LONGEST_RACE_S, Racer, Section, TrackRules
from cybci.core.games.view import Rival
from cybci.core.types import Array

_STEP_S = 0.25
_SKILL_SPREAD = (0.0, 0.08, -0.08)
_TRIED_SKILLS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
_TRIED_TRACKS = 4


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


class Opponent(NamedTuple):
    """A whole race, known beforehand: no racer touches another."""

    times_s: Array
    distances_m: Array
    is_ghost: bool = False

    def at(self, time_s: float) -> Rival:
        return Rival(float(np.interp(time_s, self.times_s, self.distances_m)), self.is_ghost)


def _raced_by_bot(game: TrackRules, track: Sequence[Section], skill: float, seed: int) -> Opponent:
    racer, bot = game.racer(track), Bot(game, skill, seed)
    way = [(0.0, 0.0)]
    while not racer.finished and racer.time_s < LONGEST_RACE_S:
        if action := bot.action(racer):
            racer.command(action)
        racer.advance(_STEP_S)
        way.append((racer.time_s, racer.distance_m))
    return Opponent(*np.transpose(way))


def bots_on(game: TrackRules, track: Sequence[Section], count: int, skill: float, seed: int) -> list[Opponent]:
    """The first has this skill, the second a little more, and the third a little less."""
    skills = (min(1.0, max(0.0, skill + step)) for step in _SKILL_SPREAD[:count])
    return [_raced_by_bot(game, track, own, 4 * seed + number) for number, own in enumerate(skills)]


def skill_for_time(game: TrackRules, time_s: float) -> float:
    """That of a bot which takes about so long for a race."""
    return float(np.interp(time_s, _times_by_skill(game), _TRIED_SKILLS))


@cache
def _times_by_skill(game: TrackRules) -> Array:
    times = [
        np.mean([_raced_by_bot(game, game.track(seed), skill, seed).times_s[-1] for seed in range(_TRIED_TRACKS)])
        for skill in _TRIED_SKILLS
    ]
    return np.maximum.accumulate(times)
