"""The runner of Cortical Peaks: jump over or duck under an obstacle every 5 s, with three lives."""

import struct
from bisect import bisect_left
from collections.abc import Sequence
from itertools import cycle
from math import inf
from types import MappingProxyType

from cybci.core.averages import mean_or_none, spread_or_none
from cybci.core.games.game import Actions, Client, Game, Played, Player
from cybci.core.games.peaks.protocol import (
    INPUT_A,
    INPUT_B,
    RUNNER,
    PeaksClient,
    Scoreboard,
    mean_score,
    other_game_notice,
    with_numbers,
)
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Frame
from cybci.core.types import Columns

_HEAD = struct.Struct("!20xB4xH?f8x?B24x")
"""The number of obstacles, the score, whether it is over, the countdown, whether it is paused, the lives."""
_OBSTACLE = struct.Struct("!h6x?2x")
"""Its x, and whether to duck."""
_APPEARS_AT_PX, _PX_PER_S = 1920, 450
_WINDOWS_S = {INPUT_A: (1.9, 2.9), INPUT_B: (2.3, 3.2)}
"""When a command clears its obstacle, from the moment that this appears."""
_LASTS_S = {INPUT_A: 2.6, INPUT_B: 1.9}
_GAME_S, _EVERY_S, _ARRIVES_S = 180, 5, 3.2
_LIVES, _POINTS_FOR_A_LIFE = 3, 30
_SHIFTS = 101


class RunnerFollower:
    """An obstacle asks for its action from when it appears until that would come too late."""

    rules = RUNNER

    def __init__(self) -> None:
        self.asked: str | None = None
        self._scoreboard = Scoreboard()
        self._age_s = inf

    def follow(self, t: float, state: bytes) -> list[Event]:
        if len(state) < _HEAD.size:
            return []
        count, points, is_over, countdown_s, is_paused, lives = _HEAD.unpack_from(state)
        if len(state) < (size := _HEAD.size + count * _OBSTACLE.size):
            return []
        self.asked = None
        if not is_over and (is_paused or countdown_s > 0):
            return []
        events = self._scoreboard.events(t, {"points": points, "lives": lives}, is_over=is_over)
        if is_over:
            return events
        shown = [(x, ducks) for x, ducks in _OBSTACLE.iter_unpack(state[_HEAD.size : size]) if x <= _APPEARS_AT_PX]
        self.asked = IDLE
        if not shown:
            self._age_s = inf
            return events
        x, ducks = max(shown)
        action, age_s = INPUT_B if ducks else INPUT_A, (_APPEARS_AT_PX - x) / _PX_PER_S
        if age_s < self._age_s - 1:  # More than packets that have changed places would explain.
            events.append(Event(t, EventName.OBSTACLE, action, details={"age_s": round(age_s, 3)}))
        self._age_s = age_s
        if age_s <= _WINDOWS_S[action][1]:
            self.asked = action
        return events


class RunnerClient(PeaksClient):
    def input_for(self, frame: Frame) -> str | None:
        return frame.action


def runner_score(commands: Actions, needed: Sequence[str]) -> int:
    """Of a game whose obstacles need these actions, over and over: the seconds survived, and points for lives left.

    A jump shuts out every command while it lasts, and a duck shuts out a jump.
    """
    taken: list[tuple[float, str]] = []
    for t, action in commands:
        began, last = taken[-1] if taken else (-inf, INPUT_A)
        if t >= began + _LASTS_S[last] or action == last == INPUT_B:
            taken.append((t, action))
    lives = _LIVES
    for appears, action in zip(range(_EVERY_S, _GAME_S, _EVERY_S), cycle(needed)):
        earliest, latest = _WINDOWS_S[action]
        if not any(sent == action and earliest <= t - appears <= latest for t, sent in taken):
            lives -= 1
        if not lives:
            return int(appears + _ARRIVES_S)
    return _GAME_S + _POINTS_FOR_A_LIFE * lives


def _score_by_luck(commands: Actions, obstacles: Actions, end_s: float) -> float:
    """The mean score of the pilot's own commands, over and over, when they are shifted against the obstacles."""
    start = obstacles[0][0]
    span_s = max(_EVERY_S, min(end_s, obstacles[-1][0] + _EVERY_S) - start)
    own = [(t - start, action) for t, action in commands if 0 <= t - start < span_s and action in _LASTS_S]
    repeated = [(t + lap * span_s, action) for lap in range(int(_GAME_S / span_s) + 2) for t, action in own]
    needed = [action for _, action in obstacles]
    shifts = (span_s * number / _SHIFTS for number in range(_SHIFTS))
    games = ([(t - shift, action) for t, action in repeated if 0 <= t - shift < _GAME_S] for shift in shifts)
    return sum(runner_score(game, needed) for game in games) / _SHIFTS


def _command_delays(commands: Actions, obstacles: Actions) -> list[float]:
    """From each obstacle to its first command, where that is the right one."""
    delays = []
    for appears, action in obstacles:
        index = bisect_left(commands, appears, key=lambda command: command[0])
        if index < len(commands) and commands[index][1] == action and commands[index][0] < appears + _EVERY_S:
            delays.append(commands[index][0] - appears)
    return delays


class Runner(Game):
    name = RUNNER
    port = 5000
    actions = (INPUT_A, INPUT_B)
    aliases = MappingProxyType(
        dict.fromkeys(("a", "jump", "up"), INPUT_A) | dict.fromkeys(("b", "duck", "down"), INPUT_B)
    )
    charted = MappingProxyType({"score": "Score", "command_spread_s": "Spread of command times (s)"})

    def client(self, player: Player) -> Client:
        return RunnerClient(player, RunnerFollower)

    def figures(self, played: Played) -> Columns:
        if (score := mean_score(played.events, "points")) is None:
            return {}
        seen = with_numbers(played.events, EventName.OBSTACLE, "age_s")
        obstacles = [(event.t - event.details["age_s"], event.value) for event in seen if event.value in _WINDOWS_S]
        delays = _command_delays(played.actions, obstacles)
        columns: Columns = {
            "score": score,
            "silent_score": runner_score((), self.actions),
            "no_control_score": _score_by_luck(played.actions, obstacles, played.end_s) if obstacles else None,
            "obstacles": len(obstacles),
            "time_to_command_s": mean_or_none(delays),
            "command_spread_s": spread_or_none(delays),
        }
        return columns if played.drove else dict.fromkeys(columns)

    def outcome(self, figures: Columns) -> str:
        if (score := figures.get("score")) is None:
            return ""
        luck = figures.get("no_control_score") or figures["silent_score"]
        return f"the pilot scored {score:.0f}; by luck it would be {luck:.0f}"

    def summary(self, events: Sequence[Event]) -> str:
        if (score := mean_score(events, "points")) is None:
            return other_game_notice(events)
        return f"The score was {score:.0f}; silence scores {runner_score((), self.actions)}."
