"""The runner game of Cortical Peaks, in which the pilot has three lives and jumps or ducks an obstacle every 5 s."""

import struct
from bisect import bisect_left
from collections.abc import Sequence
from itertools import cycle
from math import inf
from types import MappingProxyType

from cybci.core.averages import deviation_or_none, mean_or_none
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

_HEADER = struct.Struct("!20xB4xH?f8x?B24x")
"""The layout of the first bytes of the runner game's state packet.

They hold the number of obstacles, the score, whether the game is over, the countdown, whether the game is paused, and
the number of lives.
"""
_OBSTACLE = struct.Struct("!h6x?2x")
"""The layout of one obstacle in a state packet: its x in pixels, and whether the runner must duck under it."""
_APPEARS_AT_PX, _PX_PER_S = 1920, 450
_WINDOWS_S = {INPUT_A: (1.9, 2.9), INPUT_B: (2.3, 3.2)}
"""The earliest and the latest time, in seconds after an obstacle appears, at which a jump or a duck clears it."""
_ACTION_LASTS_S = {INPUT_A: 2.6, INPUT_B: 1.9}
"""The seconds for which a jump (input A) and a duck (input B) last."""
_GAME_S = 180
"""The length of a game in which the runner survives."""
_EVERY_S = 5
"""The time from one obstacle to the next."""
_ARRIVES_S = 3.2
"""The time that an obstacle takes to reach the runner."""
_LIVES, _POINTS_FOR_A_LIFE = 3, 30
_SHIFTS = 101
"""The number of time shifts of the pilot's commands over which the no-control (chance) score is averaged."""


class RunnerFollower:
    """Turns the runner game's state packets into the action that it asks for, and events for obstacles and scores.

    An obstacle's action, a jump or a duck, is asked for from when the obstacle appears until the action would come too
    late.
    """

    rules = RUNNER

    def __init__(self) -> None:
        self.asked: str | None = None
        self._scoreboard = Scoreboard()
        self._age_s = inf

    def follow(self, t: float, state: bytes) -> list[Event]:
        if len(state) < _HEADER.size:
            return []
        count, points, is_over, countdown_s, is_paused, lives = _HEADER.unpack_from(state)
        size = _HEADER.size + count * _OBSTACLE.size
        if len(state) < size:
            return []
        self.asked = None
        if not is_over and (is_paused or countdown_s > 0):
            return []
        events = self._scoreboard.events(t, {"points": points, "lives": lives}, is_over=is_over)
        if is_over:
            return events
        shown = [(x, ducks) for x, ducks in _OBSTACLE.iter_unpack(state[_HEADER.size : size]) if x <= _APPEARS_AT_PX]
        self.asked = IDLE
        if not shown:
            self._age_s = inf
            return events
        x, ducks = max(shown)
        action = INPUT_B if ducks else INPUT_A
        age_s = (_APPEARS_AT_PX - x) / _PX_PER_S
        is_new_obstacle = age_s < self._age_s - 1  # Packets that arrive out of order make the age fall by less.
        if is_new_obstacle:
            events.append(Event(t, EventName.OBSTACLE, action, details={"age_s": round(age_s, 3)}))
        self._age_s = age_s
        if age_s <= _WINDOWS_S[action][1]:
            self.asked = action
        return events


class RunnerClient(PeaksClient):
    """The pilot's client for the Cortical Peaks runner game, which sends each jump or duck as it is decoded."""

    def input_for(self, frame: Frame) -> str | None:
        return frame.action


def runner_score(commands: Actions, needed: Sequence[str]) -> int:
    """Returns the runner game's score for these commands: the seconds survived, plus points for each life left.

    The obstacles need the actions in `needed`, repeated in a cycle. While a jump lasts the game ignores every command,
    and while a duck lasts it ignores a jump.
    """
    taken: list[tuple[float, str]] = []
    began, last = -inf, INPUT_A
    for t, action in commands:
        if t >= began + _ACTION_LASTS_S[last] or action == last == INPUT_B:
            taken.append((t, action))
            began, last = t, action
    lives = _LIVES
    for appears, action in zip(range(_EVERY_S, _GAME_S, _EVERY_S), cycle(needed)):
        earliest, latest = _WINDOWS_S[action]
        if not any(sent == action and earliest <= t - appears <= latest for t, sent in taken):
            lives -= 1
        if not lives:
            return int(appears + _ARRIVES_S)
    return _GAME_S + _POINTS_FOR_A_LIFE * lives


def _no_control_score(commands: Actions, obstacles: Actions, end_s: float) -> float:
    """Returns the no-control baseline (the score by chance): the mean score of the pilot's commands, shifted in time.

    The commands are repeated to fill a game, and each shift breaks their link to the obstacles.
    """
    start = obstacles[0][0]
    span_s = max(_EVERY_S, min(end_s, obstacles[-1][0] + _EVERY_S) - start)
    in_span = [(t - start, action) for t, action in commands if 0 <= t - start < span_s and action in _ACTION_LASTS_S]
    repeated = [(t + lap * span_s, action) for lap in range(int(_GAME_S / span_s) + 2) for t, action in in_span]
    needed = [action for _, action in obstacles]
    shifts = (span_s * number / _SHIFTS for number in range(_SHIFTS))
    games = ([(t - shift, action) for t, action in repeated if 0 <= t - shift < _GAME_S] for shift in shifts)
    return sum(runner_score(game, needed) for game in games) / _SHIFTS


def _command_delays(commands: Actions, obstacles: Actions) -> list[float]:
    """Returns the seconds from each obstacle's appearance to the next command, where that is the right action.

    A command that comes 5 s or more after the obstacle appeared does not count.
    """
    delays = []
    for appears, action in obstacles:
        index = bisect_left(commands, appears, key=lambda command: command[0])
        if index < len(commands) and commands[index][1] == action and commands[index][0] < appears + _EVERY_S:
            delays.append(commands[index][0] - appears)
    return delays


class PeaksRunner(Game):
    """The runner game of Cortical Peaks, which is played over UDP with the actions jump and duck."""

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
        score = mean_score(played.events, "points")
        if score is None:
            return {}
        seen = with_numbers(played.events, EventName.OBSTACLE, "age_s")
        obstacles = [(event.t - event.details["age_s"], event.value) for event in seen if event.value in _WINDOWS_S]
        delays = _command_delays(played.actions, obstacles)
        no_control_score = None
        if obstacles:
            no_control_score = _no_control_score(played.actions, obstacles, played.end_s)
        columns: Columns = {
            "score": score,
            "silent_score": runner_score((), self.actions),
            "no_control_score": no_control_score,
            "obstacles": len(obstacles),
            "time_to_command_s": mean_or_none(delays),
            "command_spread_s": deviation_or_none(delays),
        }
        if not played.drove:
            return dict.fromkeys(columns)
        return columns

    def outcome(self, figures: Columns) -> str:
        score = figures.get("score")
        if score is None:
            return ""
        chance = figures.get("no_control_score") or figures["silent_score"]
        return f"the pilot scored {score:.0f}; by luck it would be {chance:.0f}"

    def summary(self, events: Sequence[Event]) -> str:
        score = mean_score(events, "points")
        if score is None:
            return other_game_notice(events)
        return f"The score was {score:.0f}; silence scores {runner_score((), self.actions)}."
