"""The Pong game of Cortical Peaks.

Each input moves the paddle one small step, so cybci repeats it for as long as the pilot steers up or down. The two
versions of the server take different inputs, and nothing that a pilot's client receives tells them apart. So cybci
sends both versions' inputs as a pair, of which each version ignores one.
"""

import struct
from collections.abc import Sequence
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

from cybci.core.averages import mean_or_none
from cybci.core.games.game import Played, Player
from cybci.core.games.peaks.following import Follower, UnreadableState, mean_score, with_numbers
from cybci.core.games.peaks.protocol import INPUT_A, INPUT_B, INPUT_C, INPUT_D, PONG, InputsForFrame, PeaksGame
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Columns

_UP, _DOWN = (INPUT_A, INPUT_C), (INPUT_B, INPUT_D)
"""The inputs that move the paddle one way: that of the June server, and that of the later one."""
_SKIPS_ONE_FRAME_IN = 8
"""One decoder output frame in this many sends nothing, which leaves 14 pairs of inputs a second.

The server takes 30 inputs a second, so 15 pairs would queue up. Pong heeds only every third of them, which exactly 10
pairs could keep missing.
"""
_STATE = struct.Struct("!16s16s" + "hhHH2x" * 2 + "hhHbb2x" + "BBBxBB6x")
"""The layout of Pong's state packet: both players' names, both paddles, the ball, the points, and the game's flags."""
_WIDTH_PX, _HEIGHT_PX = 1920, 1080
_STEP_X_PX, _STEP_Y_PX = 20, 15
"""The distances that the ball moves across and up or down in one step of the game."""


class _Table(NamedTuple):
    """The state of a Pong game from the pilot's side, in pixels. Heights are those of centres, and grow downwards."""

    paddle_y: float
    paddle_height: int
    ball_y: float
    ball_size: int
    gap: int
    """The distance from the face of the pilot's paddle to the ball.

    It is negative once the ball has reached the face.
    """
    is_coming: bool
    """Whether the ball is moving towards the pilot's side."""
    falls: int
    """The ball's vertical direction: 1 if it falls, and −1 if it rises."""
    points: int
    points_lost: int
    is_over: bool
    has_started: bool
    """Whether the ball has been served. It is False in the countdown before each serve."""
    is_running: bool

    @property
    def arrival_y(self) -> float:
        """The height at which the ball will reach the paddle's column, after any bounces off the walls."""
        room = _HEIGHT_PX - self.ball_size
        steps = self.gap // _STEP_X_PX + 1
        unfolded = self.ball_y - self.ball_size / 2 + self.falls * _STEP_Y_PX * steps
        return room - abs(unfolded % (2 * room) - room) + self.ball_size / 2


def _read_table(state: bytes, name: str) -> _Table:
    """Returns a state packet as seen by the player with this name. Raises UnreadableState if it is not Pong's."""
    if len(state) != _STATE.size:
        raise UnreadableState
    _, right_name, *fields = _STATE.unpack(state)
    ball_x, ball_y, size, heading, falls = fields[8:13]
    left_points, right_points, is_over, is_paused, has_started = fields[13:]
    is_right = right_name.rstrip(b"\0") == name.encode()
    if is_right:
        x, y, width, height = fields[4:8]
        gap = x - ball_x - size
        points, points_lost = right_points, left_points
    else:
        x, y, width, height = fields[:4]
        gap = ball_x - x - width
        points, points_lost = left_points, right_points
    has_sound_sizes = 0 < size < _HEIGHT_PX and 0 < height < _HEIGHT_PX
    is_near_table = max(abs(x), abs(y), abs(ball_x), abs(ball_y)) < 2 * _WIDTH_PX
    has_sound_flags = max(abs(heading), abs(falls), is_over, is_paused, has_started) <= 1
    if not (has_sound_sizes and is_near_table and has_sound_flags):
        raise UnreadableState
    return _Table(
        paddle_y=y + height / 2,
        paddle_height=height,
        ball_y=ball_y + size / 2,
        ball_size=size,
        gap=gap,
        is_coming=(heading > 0) == is_right,
        falls=falls,
        points=points,
        points_lost=points_lost,
        is_over=bool(is_over),
        has_started=bool(has_started),
        is_running=bool(has_started) and not (is_paused or is_over),
    )


class PongFollower(Follower):
    """Turns Pong's state packets into labels of what the pilot should do, and events for each ball and score.

    While the ball approaches, the label is the direction in which the paddle must move, until it covers the place where
    the ball will arrive. At other times in play the label is `idle`.
    """

    telling_commands = 32

    def __init__(self, player: Player) -> None:
        super().__init__(player)
        self._table: _Table | None = None
        self._arrival: _Table | None = None
        """The last state in which a ball was on its way to the paddle."""

    def _would_show(self, inputs: Sequence[str]) -> bool:
        table = self._table
        if table is None:
            return False
        room = table.paddle_y if inputs == _UP else _HEIGHT_PX - table.paddle_y
        return room > table.paddle_height / 2

    def _read(self, t: float, game_byte: int, state: bytes) -> list[Event]:
        table = _read_table(state, self._player.name)
        before, self._table = self._table, table
        if before and before.is_running and table.is_running and table.paddle_y != before.paddle_y:
            self._has_shown_command = True
        events = self._ball_events(t, table)
        if table.is_running or table.is_over or events:
            score = {"points": table.points, "points_lost": table.points_lost}
            events += self._score_events(t, score, is_over=table.is_over)
        self.asked = IDLE if table.is_running else None
        if table.is_running and table.is_coming and table.gap >= 0:
            self._arrival = table
            offset = table.arrival_y - table.paddle_y
            if abs(offset) > table.paddle_height / 2:
                self.asked = "down" if offset > 0 else "up"
        return events

    def _ball_events(self, t: float, table: _Table) -> list[Event]:
        """Returns an event if the ball that was approaching has now been returned or missed.

        A ball that only grazes the paddle's edge may turn and still be lost, so it counts as returned only once it is
        clear of the paddle.
        """
        arrival = self._arrival
        if arrival is None:
            return []
        if table.points_lost > arrival.points_lost:
            outcome = "missed"
        elif table.is_running and not table.is_coming and table.gap > 0 and table.points == arrival.points:
            outcome = "returned"
        else:
            if not table.has_started:
                self._arrival = None
            return []
        self._arrival = None
        details = {
            "ball": round(arrival.arrival_y - _HEIGHT_PX / 2),
            "paddle": round(arrival.paddle_y - _HEIGHT_PX / 2),
            "reach": (arrival.paddle_height + arrival.ball_size) // 2,
        }
        return [Event(t, EventName.BALL, outcome, details=details)]


def paddle_inputs(frame: Frame) -> Sequence[str]:
    """Returns Pong's pair of inputs for up or down, by the sign of a decoder output frame's Y axis, or none if Y is 0.

    Y is 0 in a frame that an artifact gate blocked. The game holds no input, so sending nothing keeps the paddle still.
    """
    level = frame.axes[1] if frame.axes else 0.0
    is_skipped = round(frame.t * FRAME_RATE) % _SKIPS_ONE_FRAME_IN == 0
    if not level or is_skipped:
        return ()
    return _UP if level > 0 else _DOWN


def _ball_columns(events: Sequence[Event]) -> Columns:
    """Returns the number of balls in a run, the share that the pilot returned, and two baselines for that share.

    The silent baseline leaves the paddle in the middle. The no-control (chance) baseline pairs each ball with the
    paddle's position at every ball of the run.
    """
    balls = with_numbers(events, EventName.BALL, "ball", "paddle", "reach")
    places = [event.details for event in balls]
    pairs = product(places, places)
    return {
        "balls": len(balls),
        "balls_returned": mean_or_none([event.value == "returned" for event in balls]),
        "silent_balls_returned": mean_or_none([abs(place["ball"]) < place["reach"] for place in places]),
        "no_control_balls_returned": mean_or_none(
            [abs(place["ball"] - other["paddle"]) < place["reach"] for place, other in pairs]
        ),
    }


class Pong(PeaksGame):
    """The Pong game of Cortical Peaks, which is played over UDP with the directions up and down."""

    name = PONG
    continuous = True
    directions = ("up", "down")
    charted = MappingProxyType({"balls_returned": "Balls returned", "points_won": "Points won"})

    def inputs_for_frames(self, player: Player) -> InputsForFrame:
        return paddle_inputs

    def follower(self, player: Player) -> Follower:
        return PongFollower(player)

    def _scores(self, played: Played) -> Columns:
        points = mean_score(played.events, "points")
        if points is None:
            return {}
        lost = mean_score(played.events, "points_lost")
        return {**_ball_columns(played.events), "points_won": points, "points_lost": lost}

    def outcome(self, figures: Columns) -> str:
        returned = figures.get("balls_returned")
        if returned is None:
            return ""
        chance = max(figures["silent_balls_returned"], figures["no_control_balls_returned"])
        return f"the pilot returned {returned:.0%} of the balls; by luck it would be {chance:.0%}"

    def _score_sentence(self, events: Sequence[Event]) -> str:
        columns = _ball_columns(events)
        if not columns["balls"]:
            return ""
        return f"Of {columns['balls']} in play, {self.outcome(columns)}."
