"""A model of the two Ski courses of Cortical Peaks, which tells what other commands would have scored on them.

Places are in pixels, and the skier makes for smaller y. A heading is in degrees, clockwise from that direction.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from cybci.core.games.peaks.protocol import INPUT_A, INPUT_B, INPUT_C, INPUT_D
from cybci.core.signal.frames import FRAME_RATE

LEFT, RIGHT, FORWARD, BACK = INPUT_A, INPUT_B, INPUT_C, INPUT_D
GAME_S = 300
START, GOAL = (960, 900), (1600, -900)
_LEAST_X, _GREATEST_X, _GREATEST_Y = 125, 1795, 1020
_GOAL_RADIUS = 40
_TURNS = {LEFT: -10, RIGHT: 10}
_STEPS = {FORWARD: 20, BACK: -20}
_KNOCKBACK_PX, _KNOCKBACK_S = 600, 2
_SHUTTLE_PX_PER_S = 48
_SKIER_BOXES = ((41, 78, 42), (-23, 110, 82))
"""The two boxes that make up the skier, each as (its centre's distance ahead, its width, its length)."""
SKIER_RADIUS = 85
"""The distance from the skier's place to the farthest corner of the skier."""


class Obstacle(NamedTuple):
    """An obstacle that starts at `x` and `y`, and shuttles between two values of x unless its direction is 0."""

    x: float
    y: float
    least_x: float = 0.0
    greatest_x: float = 0.0
    direction: int = 0

    def x_at(self, t: float) -> float:
        """Returns the obstacle's x after `t` seconds of the game."""
        if not self.direction:
            return self.x
        span = self.greatest_x - self.least_x
        unfolded = self.x - self.least_x + self.direction * _SHUTTLE_PX_PER_S * t
        return self.greatest_x - abs(unfolded % (2 * span) - span)


class Course(NamedTuple):
    """One of the two Ski games: its obstacles, their shape, and its points."""

    name: str
    obstacles: tuple[Obstacle, ...]
    circles: tuple[tuple[float, float, float], ...]
    """The circles that make up each obstacle, as (x, y, radius) from the obstacle's place."""
    obstacle_radius: float
    """The radius of a circle around an obstacle's place that holds the whole obstacle."""
    lane_x: float
    """The x at which a skier who goes straight down the slope meets the fewest obstacles."""
    distance_points: int
    """The points for getting as far down the slope as the goal."""
    time_points: int
    """The points that reaching the goal would add if it took no time."""


STATIC = Course(
    name="static",
    obstacles=(Obstacle(1440, 450), Obstacle(960, 0), Obstacle(1440, -450)),
    circles=((0, 0, 115),),
    obstacle_radius=115,
    lane_x=1200,
    distance_points=200,
    time_points=50,
)
MOVING = Course(
    name="moving",
    obstacles=(
        Obstacle(511, 450, 287, 680, -1),
        Obstacle(1544, 450, 1240, 1632, 1),
        Obstacle(438, 0, 287, 680, 1),
        Obstacle(1601, 0, 1240, 1632, 1),
        Obstacle(960, -450, 528, 1632, -1),
    ),
    circles=((0, -22, 64), *((-84 + 41.25 * number, 17, 22) for number in range(5))),
    obstacle_radius=108,
    lane_x=960,
    distance_points=250,
    time_points=100,
)
COURSES = {course.name: course for course in (STATIC, MOVING)}


def is_on_slope(x: float, y: float) -> bool:
    """Returns whether the skier may be at this place."""
    return _LEAST_X <= x <= _GREATEST_X and abs(y) <= _GREATEST_Y


def _touches(x: float, y: float, radius: float, heading: float) -> bool:
    """Returns whether a circle, whose centre is at `x` and `y` from the skier's place, touches the skier."""
    sine, cosine = math.sin(math.radians(heading)), math.cos(math.radians(heading))
    ahead, aside = x * sine - y * cosine, x * cosine + y * sine
    return any(
        math.hypot(max(0, abs(ahead - centre) - length / 2), max(0, abs(aside) - width / 2)) < radius
        for centre, width, length in _SKIER_BOXES
    )


def _collides(course: Course, t: float, x: float, y: float, heading: float) -> bool:
    """Returns whether a skier at this place touches an obstacle after `t` seconds of the game."""
    reach = course.obstacle_radius + SKIER_RADIUS
    for obstacle in course.obstacles:
        if abs(obstacle.y - y) > reach:
            continue
        across, down = obstacle.x_at(t) - x, obstacle.y - y
        if abs(across) <= reach and any(_touches(across + dx, down + dy, r, heading) for dx, dy, r in course.circles):
            return True
    return False


def ski_score(course: Course, inputs: Iterable[str | None]) -> float:
    """Returns the score on a course after these inputs, of which there is one, or None, for each 1/16 s of the game."""
    x: float = START[0]
    y: float = START[1]
    heading = knockback_frames = 0
    bonus = 0.0
    for frame, game_input in enumerate(inputs):
        t = frame / FRAME_RATE
        if knockback_frames:
            knockback_frames -= 1
            y = min(_GREATEST_Y, y + _KNOCKBACK_PX / (_KNOCKBACK_S * FRAME_RATE))
            continue
        if game_input in _TURNS:
            heading += _TURNS[game_input]
        elif game_input in _STEPS:
            step, angle = _STEPS[game_input], math.radians(heading)
            ahead = x + step * math.sin(angle), y - step * math.cos(angle)
            if is_on_slope(*ahead):
                x, y = ahead
        if math.dist((x, y), GOAL) <= _GOAL_RADIUS:
            bonus = course.time_points * (1 - t / GAME_S)
            break
        if _collides(course, t, x, y, heading):
            knockback_frames = _KNOCKBACK_S * FRAME_RATE
    progress = (START[1] - y) / (START[1] - GOAL[1])
    return course.distance_points * min(1.0, max(0.0, progress)) + bonus
