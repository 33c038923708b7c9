"""The runner game of Cortical Peaks, in which the pilot has three lives and jumps or ducks an obstacle every 5 s."""

import struct
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import cycle
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from cybci.core.averages import deviation_or_none, mean_or_none
from cybci.core.games.game import Actions, Played, Player
from cybci.core.games.peaks.following import Follower, UnreadableState, mean_score, with_numbers
from cybci.core.games.peaks.protocol import INPUT_A, INPUT_B, JUMPS_ONLY_BYTE, RUNNER, InputsForFrame, PeaksGame
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, events_named
from cybci.core.types import Columns


class Version(NamedTuple):
    """What differs in the runner game between the versions of the server."""

    name: str
    header: struct.Struct
    """The layout of a state packet up to its obstacles.

    The fields that are read are the seconds left, the number of obstacles, the score, whether the game is over, the
    countdown, whether the game is paused, the lives, and whether the runner is jumping and is ducking.
    """
    windows_s: Mapping[str, tuple[float, float]]
    """The earliest and the latest time, in seconds after an obstacle appears, at which a jump or a duck clears it."""


JUNE = Version("june", struct.Struct("!16xfB4xHBf8xBB 12xBB10x"), {INPUT_A: (1.93, 2.93), INPUT_B: (2.37, 3.20)})
LATER = Version("later", struct.Struct("!16xfB4xHBf12xBBx 12xBB10x"), {INPUT_A: (2.40, 2.87), INPUT_B: (2.84, 3.38)})
_OBSTACLE = struct.Struct("!h6xB2x")
"""The layout of one obstacle in a state packet: its x in pixels, and whether the runner must duck under it."""
_APPEARS_AT_PX, _PX_PER_S = 1920, 450
_ACTION_LASTS_S = {INPUT_A: 2.6, INPUT_B: 1.9}
"""The seconds for which a jump (input A) and a duck (input B) last."""
_GAME_S = 180
"""The length of a game in which the runner survives."""
_EVERY_S = 5
"""The time from one obstacle to the next."""
_LIVES, _POINTS_FOR_A_LIFE = 3, 30
_HIGHEST_SCORE = _GAME_S + _LIVES * _POINTS_FOR_A_LIFE
_SHIFTS = 101
"""The number of time shifts of the pilot's commands over which the no-control (chance) score is averaged."""


class _Track(NamedTuple):
    """The state of a runner game."""

    version: Version
    points: int
    lives: int
    is_over: bool
    is_waiting: bool
    """Whether the game is paused or is counting down."""
    is_acting: bool
    """Whether the runner is jumping or ducking."""
    obstacles: list[tuple[int, str]]
    """The x, in pixels, of each obstacle that has appeared, and the action that clears it."""


def _read_track(state: bytes) -> _Track:
    """Returns a runner game's state packet. Raises UnreadableState unless it fits one version, with possible values.

    The versions' headers differ by less than an obstacle's size, so a packet's length fits only one of them.
    """
    for version in (JUNE, LATER):
        obstacle_bytes = len(state) - version.header.size
        if obstacle_bytes >= 0 and obstacle_bytes % _OBSTACLE.size == 0:
            break
    else:
        raise UnreadableState
    fields = version.header.unpack_from(state)
    remaining_s, count, points, is_over, countdown_s, is_paused, lives, is_jumping, is_ducking = fields
    obstacles = list(_OBSTACLE.iter_unpack(state[version.header.size :]))
    flags = (is_over, is_paused, is_jumping, is_ducking, *(ducks for _, ducks in obstacles))
    has_sound_times = abs(remaining_s) < 2 * _GAME_S and abs(countdown_s) < _GAME_S
    has_sound_score = lives <= _LIVES and points <= _HIGHEST_SCORE
    if not (count == len(obstacles) and max(flags) <= 1 and has_sound_times and has_sound_score):
        raise UnreadableState
    return _Track(
        version=version,
        points=points,
        lives=lives,
        is_over=bool(is_over),
        is_waiting=bool(is_paused) or countdown_s > 0,
        is_acting=bool(is_jumping or is_ducking),
        obstacles=[(x, INPUT_B if ducks else INPUT_A) for x, ducks in obstacles if x <= _APPEARS_AT_PX],
    )


class RunnerFollower(Follower):
    """Turns the runner game's state packets into the action that it asks for, and events for obstacles and scores.

    An obstacle's action, a jump or a duck, is asked for from when the obstacle appears until the action would come too
    late.
    """

    telling_commands = 2

    def __init__(self, player: Player) -> None:
        super().__init__(player)
        self._age_s = inf
        self._is_jumps_only = False

    def _would_show(self, inputs: Sequence[str]) -> bool:
        return INPUT_A in inputs or not self._is_jumps_only

    def _read(self, t: float, game_byte: int, state: bytes) -> list[Event]:
        track = _read_track(state)
        self._is_jumps_only = game_byte == JUMPS_ONLY_BYTE
        self.asked = None
        if track.is_waiting and not track.is_over:
            return []
        events = self._score_events(t, {"points": track.points, "lives": track.lives}, is_over=track.is_over)
        if track.is_over:
            return events
        self._has_shown_command |= track.is_acting
        self.asked = IDLE
        if not track.obstacles:
            self._age_s = inf
            return events
        x, action = max(track.obstacles)
        age_s = (_APPEARS_AT_PX - x) / _PX_PER_S
        is_new_obstacle = age_s < self._age_s - 1  # Packets that arrive out of order make the age fall by less.
        if is_new_obstacle:
            details = {"age_s": round(age_s, 3), "version": track.version.name, "jumps_only": self._is_jumps_only}
            events.append(Event(t, EventName.OBSTACLE, action, details=details))
        self._age_s = age_s
        if age_s <= track.version.windows_s[action][1]:
            self.asked = action
        return events


def runner_score(commands: Actions, needed: Sequence[str], version: Version) -> int:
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
        earliest, latest = version.windows_s[action]
        if not any(sent == action and earliest <= t - appears <= latest for t, sent in taken):
            lives -= 1
        if not lives:
            return int(appears + version.windows_s[INPUT_B][1])  # The obstacle arrives with the last chance to duck.
    return _GAME_S + _POINTS_FOR_A_LIFE * lives


def _no_control_score(commands: Actions, obstacles: Actions, end_s: float, version: Version) -> float:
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
    return sum(runner_score(game, needed, version) for game in games) / _SHIFTS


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


def _version_in(events: Sequence[Event]) -> Version:
    """Returns the version of the server that a run was played against."""
    obstacles = events_named(events, EventName.OBSTACLE)
    return LATER if any(event.details.get("version") == LATER.name for event in obstacles) else JUNE


class PeaksRunner(PeaksGame):
    """The runner game of Cortical Peaks, which is played over UDP with the actions jump and duck."""

    name = RUNNER
    actions = (INPUT_A, INPUT_B)
    aliases = MappingProxyType(
        dict.fromkeys(("a", "jump", "up"), INPUT_A) | dict.fromkeys(("b", "duck", "down"), INPUT_B)
    )
    charted = MappingProxyType({"score": "Score", "command_spread_s": "Spread of command times (s)"})

    def inputs_for_frames(self, player: Player) -> InputsForFrame:
        return lambda frame: [frame.action] if frame.action else []

    def follower(self, player: Player) -> Follower:
        return RunnerFollower(player)

    def _scores(self, played: Played) -> Columns:
        score = mean_score(played.events, "points")
        if score is None:
            return {}
        seen = with_numbers(played.events, EventName.OBSTACLE, "age_s")
        obstacles = [(event.t - event.details["age_s"], event.value) for event in seen if event.value in self.actions]
        version = _version_in(played.events)
        commands = played.actions
        if all(event.details.get("jumps_only") for event in seen):
            commands = [(t, action) for t, action in commands if action == INPUT_A]
        delays = _command_delays(commands, obstacles)
        no_control_score = None
        if obstacles:
            no_control_score = _no_control_score(commands, obstacles, played.end_s, version)
        return {
            "score": score,
            "silent_score": runner_score((), self.actions, version),
            "no_control_score": no_control_score,
            "obstacles": len(obstacles),
            "time_to_command_s": mean_or_none(delays),
            "command_spread_s": deviation_or_none(delays),
        }

    def outcome(self, figures: Columns) -> str:
        score = figures.get("score")
        if score is None:
            return ""
        chance = figures.get("no_control_score") or figures["silent_score"]
        return f"the pilot scored {score:.0f}; by luck it would be {chance:.0f}"

    def _score_sentence(self, events: Sequence[Event]) -> str:
        score = mean_score(events, "points")
        if score is None:
            return ""
        return f"The score was {score:.0f}; silence scores {runner_score((), self.actions, _version_in(events))}."
