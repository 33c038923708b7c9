"""Pong of Cortical Peaks. A command moves the paddle one small step, so a held level repeats it with every frame."""

import struct
from collections.abc import Sequence
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

from cybci.core.averages import mean_or_none
from cybci.core.games.game import Client, Game, Played, Player
from cybci.core.games.peaks.protocol import (
    INPUT_A,
    INPUT_B,
    PONG,
    PeaksClient,
    Scoreboard,
    mean_score,
    other_game_notice,
    with_numbers,
)
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Frame
from cybci.core.types import Columns

_STATE = struct.Struct("!16s16s" + "hhHH2x" * 2 + "hhHbb2x" + "BB?x??6x")
_HEIGHT_PX = 1080
_STEP_X_PX, _STEP_Y_PX = 20, 15
"""The ball's."""


class _Table(NamedTuple):
    """From the pilot's side, in pixels. Heights are of centres, and grow downwards."""

    paddle_y: float
    paddle_height: int
    ball_y: float
    ball_size: int
    gap: int
    """From the paddle's face to the ball."""
    is_coming: bool
    falls: int
    """1, or −1 for a ball that rises."""
    points: int
    points_lost: int
    is_over: bool
    has_started: bool
    """False in the countdown before each serve."""
    is_running: bool

    @property
    def meets_at(self) -> float:
        """The ball's height at its first step into the paddle's column, after any bounces."""
        room = _HEIGHT_PX - self.ball_size
        steps = self.gap // _STEP_X_PX + 1
        unfolded = self.ball_y - self.ball_size / 2 + self.falls * _STEP_Y_PX * steps
        return room - abs(unfolded % (2 * room) - room) + self.ball_size / 2


def _table(state: bytes, name: str) -> _Table | None:
    if len(state) != _STATE.size:
        return None
    _, right_name, *fields = _STATE.unpack(state)
    ball_x, ball_y, size, heading, falls = fields[8:13]
    left_points, right_points, is_over, is_paused, has_started = fields[13:]
    if size >= _HEIGHT_PX:
        return None
    is_right = right_name.rstrip(b"\0") == name.encode()
    x, y, width, height = fields[4:8] if is_right else fields[:4]
    return _Table(
        paddle_y=y + height / 2,
        paddle_height=height,
        ball_y=ball_y + size / 2,
        ball_size=size,
        gap=x - ball_x - size if is_right else ball_x - x - width,
        is_coming=(heading > 0) == is_right,
        falls=falls,
        points=right_points if is_right else left_points,
        points_lost=left_points if is_right else right_points,
        is_over=is_over,
        has_started=has_started,
        is_running=has_started and not (is_paused or is_over),
    )


class PongFollower:
    """While the ball comes, the game asks for the way to where it will arrive, until the paddle covers that place."""

    rules = PONG

    def __init__(self, name: str) -> None:
        self.asked: str | None = None
        self._name = name
        self._scoreboard = Scoreboard()
        self._arrival: _Table | None = None
        """The last state in which a ball was on its way to the paddle."""

    def follow(self, t: float, state: bytes) -> list[Event]:
        if (table := _table(state, self._name)) is None:
            return []
        events = self._ball_events(t, table)
        if table.is_running or table.is_over or events:
            score = {"points": table.points, "points_lost": table.points_lost}
            events += self._scoreboard.events(t, score, is_over=table.is_over)
        self.asked = IDLE if table.is_running else None
        if table.is_running and table.is_coming and table.gap >= 0:
            self._arrival = table
            if abs(way := table.meets_at - table.paddle_y) > table.paddle_height / 2:
                self.asked = "down" if way > 0 else "up"
        return events

    def _ball_events(self, t: float, table: _Table) -> list[Event]:
        """A ball that the paddle's edge only grazes may turn and still be lost, so a returned one must get clear."""
        if (arrival := self._arrival) is None:
            return []
        if table.points_lost > arrival.points_lost:
            outcome = "missed"
        elif table.is_running and not table.is_coming and table.gap > 0 and table.points == arrival.points:
            outcome = "returned"
        else:
            self._arrival = arrival if table.has_started else None
            return []
        self._arrival = None
        details = {
            "ball": round(arrival.meets_at - _HEIGHT_PX / 2),
            "paddle": round(arrival.paddle_y - _HEIGHT_PX / 2),
            "reach": (arrival.paddle_height + arrival.ball_size) // 2,
        }
        return [Event(t, EventName.BALL, outcome, details=details)]


class PongClient(PeaksClient):
    def input_for(self, frame: Frame) -> str | None:
        """A blocked frame's level is 0, and nothing holds in the game: to send nothing is neutral."""
        level = frame.axes[1] if frame.axes else 0.0
        if not level:
            return None
        return INPUT_A if level > 0 else INPUT_B


def _ball_columns(events: Sequence[Event]) -> Columns:
    """Silence leaves the paddle in the middle. Luck has it where it was for any of the run's balls."""
    balls = with_numbers(events, EventName.BALL, "ball", "paddle", "reach")
    places = [event.details for event in balls]
    pairs = product(places, places)
    return {
        "balls": len(balls),
        "balls_returned": mean_or_none([event.value == "returned" for event in balls]),
        "silent_balls_returned": mean_or_none([abs(own["ball"]) < own["reach"] for own in places]),
        "no_control_balls_returned": mean_or_none(
            [abs(own["ball"] - other["paddle"]) < own["reach"] for own, other in pairs]
        ),
    }


class Pong(Game):
    name = PONG
    port = 5000
    continuous = True
    directions = ("up", "down")
    charted = MappingProxyType({"balls_returned": "Balls returned", "points_won": "Points won"})

    def client(self, player: Player) -> Client:
        return PongClient(player, lambda: PongFollower(player.name))

    def figures(self, played: Played) -> Columns:
        if (points := mean_score(played.events, "points")) is None:
            return {}
        lost = mean_score(played.events, "points_lost")
        columns = {**_ball_columns(played.events), "points_won": points, "points_lost": lost}
        return columns if played.drove else dict.fromkeys(columns)

    def outcome(self, figures: Columns) -> str:
        if (returned := figures.get("balls_returned")) is None:
            return ""
        luck = max(figures["silent_balls_returned"], figures["no_control_balls_returned"])
        return f"the pilot returned {returned:.0%} of the balls; by luck it would be {luck:.0%}"

    def summary(self, events: Sequence[Event]) -> str:
        columns = _ball_columns(events)
        if not columns["balls"]:
            return other_game_notice(events)
        return f"Of {columns['balls']} in play, {self.outcome(columns)}."
