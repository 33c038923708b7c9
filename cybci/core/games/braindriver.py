"""BrainDriver, the game of Cybathlon 2019 and 2020.

Its physics were never published, so the speeds and accelerations here are fitted to the log of one real race.
"""

import math
import struct
from collections.abc import Sequence
from types import MappingProxyType

from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import PLAYERS, PlayerStatus, Racer, Section
from cybci.core.games.view import IDLE, TRACK_M

ACTIONS = ("left", "right", "headlight")
SLOW, FAST = 1.0, 3.7
"""The car's lowest and highest speed, in m/s."""
SPEEDING_UP, SLOWING_DOWN = 5.0, 2.0
"""The car's acceleration and deceleration, in m/s²."""
_LONGEST_RAMP_STEP_S = 0.02
"""The longest time step with which the car's motion is computed while its speed changes."""
_STATUS = struct.Struct("<f" + "fi" * len(PLAYERS))
"""The layout of a status packet: the game's clock, and then each player's distance and expected command."""


class Car(Racer):
    """BrainDriver's racer.

    In a track section that asks for an action, the car is fast only while that action is the latest one sent. In any
    other section the car is fast, but each command slows it for 1 s.
    """

    penalty_s = 1.0

    def __init__(self, track: Sequence[Section]) -> None:
        super().__init__(track)
        self.speed = FAST
        self._set_target_speed()

    def command(self, action: str) -> None:
        super().command(action)
        self._set_target_speed()

    def leave_section(self) -> None:
        super().leave_section()
        self._set_target_speed()

    def _set_target_speed(self) -> None:
        """Sets the speed that the car heads for.

        It must be called whenever the track section or the action in force changes.
        """
        kind = self.section.kind
        wanted = kind if kind in ACTIONS else None
        self._target_speed = FAST if self.held == wanted else SLOW

    def _speed_after(self, seconds: float) -> float:
        """Returns the speed in m/s after `seconds` more of speeding up or slowing down towards the target speed."""
        if self.speed < self._target_speed:
            return min(self._target_speed, self.speed + SPEEDING_UP * seconds)
        if self.speed > self._target_speed:
            return max(self._target_speed, self.speed - SLOWING_DOWN * seconds)
        return self.speed

    def _is_penalised(self) -> bool:
        """Returns whether a command is slowing the car in a track section that asks for no action."""
        return self.held is not None and self.track[self.index].kind not in ACTIONS

    def _next_motion(self, longest_s: float) -> tuple[float, float]:
        step = longest_s
        if self._is_penalised():
            step = min(longest_s, self._penalty_left_s)
        if self.speed == self._target_speed:
            return self.speed, step
        step = min(step, _LONGEST_RAMP_STEP_S)
        return self._speed_after(step / 2), step

    def _update_after(self, seconds: float) -> None:
        self.speed = self._speed_after(seconds)
        if self._is_penalised():
            self._penalty_left_s -= seconds
            if self._penalty_left_s < 1e-9:
                self.held = None
                self._set_target_speed()


class BrainDriver(TrackGame):
    """The BrainDriver game. Its status packets give its clock, and each player's distance and expected command."""

    name = "braindriver"
    actions = ACTIONS
    codes = MappingProxyType({"left": 1, "headlight": 2, "right": 3})
    lengths_m = MappingProxyType({**dict.fromkeys(ACTIONS, 31.25), IDLE: 26.25, "start": 10.0, "end": 10.0})
    speeds = SLOW, FAST
    bends = MappingProxyType({"left": -1, "right": 1})
    dark = "headlight"
    report_port = 8053

    def racer(self, track: Sequence[Section]) -> Racer:
        return Car(track)

    def status_report(self, time_s: float, racers: Sequence[tuple[float, str]]) -> bytes:
        padded = [*racers, *[(0.0, "")] * (len(PLAYERS) - len(racers))]
        pairs = ((distance, self.code(player, section)) for player, (distance, section) in enumerate(padded, 1))
        return _STATUS.pack(time_s, *(value for pair in pairs for value in pair))

    def read_report(self, packet: bytes, player: int) -> PlayerStatus | None:
        if len(packet) != _STATUS.size:
            return None
        time_s, *players = _STATUS.unpack(packet)
        distance, expected = players[2 * player - 2 : 2 * player]
        is_valid_code = expected >= 0 and expected % 10 <= 3
        if not (math.isfinite(time_s) and -1 <= distance <= 2 * TRACK_M and is_valid_code):
            return None
        return PlayerStatus(time_s, distance, self.action_of(expected))
