"""Reads the state of a Ski game of Cortical Peaks, for the score and for labels of what the pilot should do."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.games.game import Player
from cybci.core.games.peaks.following import Follower, UnreadableState
from cybci.core.games.peaks.protocol import MOVING_SKI_BYTE
from cybci.core.games.peaks.ski_course import GAME_S, GOAL, MOVING, SKIER_RADIUS, START, STATIC, Course, is_on_slope
from cybci.core.games.view import IDLE
from cybci.core.recording import Event

_HEADER = struct.Struct("!16xffB ffffffff Bxf8xH")
"""The layout of a state packet up to its obstacles.

The fields that are read are the seconds left, the countdown, whether the game is paused, the skier's place and heading,
the start, the goal, the score, whether the skier has arrived, the seconds of knockback left, and the obstacles' number.
"""
_OBSTACLE = struct.Struct("!ff16x")
_LOOKS_AHEAD_PX = 300
_STARTS_TURN_DEGREES, _ENDS_TURN_DEGREES = 25, 15
"""A turn is asked for once the heading is off by the first angle, and until it is off by less than the second."""

Place = tuple[float, float]


class _Slope(NamedTuple):
    """The state of a Ski game."""

    place: Place
    heading: float
    points: float
    elapsed_s: float
    has_arrived: bool
    is_waiting: bool
    """Whether the game is paused or is counting down."""
    is_knocked_back: bool

    @property
    def is_over(self) -> bool:
        """Whether the game has ended, for which its state has no field."""
        return self.has_arrived or self.elapsed_s >= GAME_S


def _read_slope(state: bytes, course: Course) -> _Slope:
    """Returns a Ski game's state packet. Raises UnreadableState unless it fits the layout and the known course."""
    if len(state) != _HEADER.size + len(course.obstacles) * _OBSTACLE.size:
        raise UnreadableState
    fields = _HEADER.unpack_from(state)
    remaining_s, countdown_s, is_paused, x, y, heading = fields[:6]
    points, has_arrived, knockback_s, count = fields[10:]
    obstacles = list(_OBSTACLE.iter_unpack(state[_HEADER.size :]))
    is_known_course = fields[6:10] == (*START, *GOAL) and count == len(obstacles)
    has_sound_places = math.isfinite(heading) and all(is_on_slope(*place) for place in ((x, y), *obstacles))
    has_sound_times = all(abs(seconds) < 2 * GAME_S for seconds in (remaining_s, countdown_s, knockback_s))
    has_sound_score = 0 <= points <= course.distance_points + course.time_points and max(is_paused, has_arrived) <= 1
    if not (is_known_course and has_sound_places and has_sound_times and has_sound_score):
        raise UnreadableState
    return _Slope(
        place=(x, y),
        heading=heading,
        points=points,
        elapsed_s=min(GAME_S, max(0, GAME_S - remaining_s)),
        has_arrived=bool(has_arrived),
        is_waiting=bool(is_paused) or countdown_s > 0,
        is_knocked_back=knockback_s > 0,
    )


def _bearing(origin: Place, target: Place) -> float:
    """Returns the heading, in degrees, that leads from one place to another."""
    return math.degrees(math.atan2(target[0] - origin[0], origin[1] - target[1]))


def _turn_between(heading: float, wanted: float) -> float:
    """Returns the shortest turn from one heading to another, from −180 to 180 degrees clockwise."""
    return (wanted - heading + 180) % 360 - 180


def _best_heading(place: Place, course: Course) -> float:
    """Returns the heading that leads along the course's freest lane, or to the goal once all obstacles are behind."""
    _, y = place
    if y < min(obstacle.y for obstacle in course.obstacles) - course.obstacle_radius - SKIER_RADIUS:
        return _bearing(place, GOAL)
    return _bearing(place, (course.lane_x, y - _LOOKS_AHEAD_PX))


def glides(player: Player) -> bool:
    """Returns whether the skier goes forward whenever the pilot is not turning, because no task sends `up`."""
    return "up" not in player.inputs


class SkiFollower(Follower):
    """Turns a Ski game's state packets into labels of what the pilot should do, and a `score` event each second.

    The label is a turn while the skier is heading off the way to the goal, and otherwise whatever goes forward: `up`,
    or `idle` for a skier who glides.
    """

    telling_commands = 10

    def __init__(self, player: Player) -> None:
        super().__init__(player)
        self._slope: _Slope | None = None
        self._collisions = 0
        self._scored_second: int | None = None

    def _would_show(self, inputs: Sequence[str]) -> bool:
        """Returns whether the skier is free to move. At the slope's edge, a step may be refused."""
        if self._slope is None or self._slope.is_knocked_back:
            return False
        x, y = self._slope.place
        return is_on_slope(x - SKIER_RADIUS, y - SKIER_RADIUS) and is_on_slope(x + SKIER_RADIUS, y + SKIER_RADIUS)

    def _read(self, t: float, game_byte: int, state: bytes) -> list[Event]:
        course = MOVING if game_byte == MOVING_SKI_BYTE else STATIC
        slope = _read_slope(state, course)
        before, self._slope = self._slope, slope
        if before is None or before.elapsed_s > slope.elapsed_s + 1:  # Another game has begun.
            self._collisions = 0
        elif slope.is_knocked_back and not before.is_knocked_back:
            self._collisions += 1
        elif not before.is_knocked_back and (slope.place, slope.heading) != (before.place, before.heading):
            self._has_shown_command = True
        is_running = not (slope.is_waiting or slope.is_over)
        self.asked = self._wanted_input(slope, course) if is_running else None
        is_new_second = is_running and int(slope.elapsed_s) != self._scored_second
        if not (is_new_second or slope.is_over):
            return []
        self._scored_second = int(slope.elapsed_s)
        score = {
            "points": round(slope.points, 1),
            "course": course.name,
            "elapsed_s": round(slope.elapsed_s, 1),
            "arrived": slope.has_arrived,
            "collisions": self._collisions,
            "glides": glides(self._player),
        }
        return self._score_events(t, score, is_over=slope.is_over)

    def _wanted_input(self, slope: _Slope, course: Course) -> str:
        """Returns the direction that the pilot should send. One who can turn only one way must turn that way round."""
        turn = _turn_between(slope.heading, _best_heading(slope.place, course))
        is_turning = self.asked in ("left", "right")
        if abs(turn) < (_ENDS_TURN_DEGREES if is_turning else _STARTS_TURN_DEGREES):
            return IDLE if glides(self._player) else "up"
        shorter, longer = ("right", "left") if turn > 0 else ("left", "right")
        return shorter if shorter in self._player.inputs else longer
