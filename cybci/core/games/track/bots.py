"""The opponents in a race-track game: computer players (bots), and a ghost that replays the pilot's earlier race."""

import random
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cybci.core.games.track.rules import LONGEST_RACE_S, Racer, Section, TrackRules
from cybci.core.games.view import Rival
from cybci.core.types import Array

_STEP_S = 0.25
"""The time step with which a bot's race is computed."""
_SKILL_OFFSETS = (0.0, 0.08, -0.08)
"""What is added to the chosen bot skill (0 to 1) for the first, the second and the third computer opponent."""
_TRIED_SKILLS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
"""The bot skills (0 guesses, 1 is always right) at which race times are measured, to interpolate between."""
_TRIED_TRACKS = 4
"""The number of tracks over which a computer player's race time is averaged, at each setting of its skill."""


class Bot:
    """A computer player, which sends a command every few seconds until it has sent the one that the track asks for.

    With a skill of 1 it is quick and always right, and with a skill of 0 it is slow and guesses.
    """

    def __init__(self, game: TrackRules, skill: float, seed: int) -> None:
        self._game = game
        self._skill = skill
        self._random = random.Random(seed)
        self._index = -1
        self._next_s = 0.0

    def action(self, racer: Racer) -> str | None:
        """Returns the action that the bot sends to its racer now, or None if it sends none."""
        if racer.index == self._index and racer.time_s < self._next_s:
            return None
        entering = racer.index != self._index
        self._index = racer.index
        self._next_s = racer.time_s + (0.5 + 5 * (1 - self._skill)) * self._random.uniform(0.5, 1.5)
        if entering or racer.boosted:
            return None
        if self._random.random() >= self._skill:
            return self._random.choice(self._game.actions)
        if racer.section.kind in self._game.actions:
            return racer.section.kind
        return None


class Opponent(NamedTuple):
    """An opponent's whole race, as its distance at each time.

    It can be computed in advance, because racers do not affect each other.
    """

    times_s: Array
    distances_m: Array
    is_ghost: bool = False

    def at(self, time_s: float) -> Rival:
        """Returns where the opponent is at this race time."""
        return Rival(float(np.interp(time_s, self.times_s, self.distances_m)), self.is_ghost)


def _raced_by_bot(game: TrackRules, track: Sequence[Section], skill: float, seed: int) -> Opponent:
    """Returns the race that a computer player of this skill (0 guesses, 1 is always right) drives on the track."""
    racer, bot = game.racer(track), Bot(game, skill, seed)
    positions = [(0.0, 0.0)]
    while not racer.finished and racer.time_s < LONGEST_RACE_S:
        action = bot.action(racer)
        if action:
            racer.command(action)
        racer.advance(_STEP_S)
        positions.append((racer.time_s, racer.distance_m))
    return Opponent(*np.transpose(positions))


def bots_on(game: TrackRules, track: Sequence[Section], count: int, skill: float, seed: int) -> list[Opponent]:
    """Returns the races of up to three bots on a track.

    The first bot has this skill, the second a little more, and the third a little less.
    """
    skills = (min(1.0, max(0.0, skill + offset)) for offset in _SKILL_OFFSETS[:count])
    return [_raced_by_bot(game, track, bot_skill, 4 * seed + number) for number, bot_skill in enumerate(skills)]


def skill_for_time(game: TrackRules, time_s: float, drill: tuple[str, ...] = ()) -> float:
    """Returns the skill, from 0 (guesses) to 1 (always right), of a bot that takes about `time_s` seconds to finish.

    The time is that of a whole race, or of this `drill` (a practice race on an easier track).
    """
    return float(np.interp(time_s, _times_by_skill(game, drill), _TRIED_SKILLS))


@cache
def _times_by_skill(game: TrackRules, drill: tuple[str, ...]) -> Array:
    """Returns a computer player's mean time for a whole race, or for this drill, at each of `_TRIED_SKILLS`.

    The times are made non-decreasing, so that a skill can be interpolated from a time.
    """
    tracks = [game.track(seed, drill) for seed in range(_TRIED_TRACKS)]
    times = [
        np.mean([_raced_by_bot(game, track, skill, seed).times_s[-1] for seed, track in enumerate(tracks)])
        for skill in _TRIED_SKILLS
    ]
    return np.maximum.accumulate(times)
