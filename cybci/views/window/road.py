"""The road and the cars on it, seen from behind the pilot's car."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pygame

from cybci.core.games import TRACK_GAMES
from cybci.core.games.view import IDLE, RaceView
from cybci.core.texts import Text
from cybci.views.symbols import section_symbol
from cybci.views.window.canvas import INK, SMALL, Canvas, Point

HORIZON = -0.1
_EYE_M = 4.4
_CAMERA_M = 10.2
"""Behind the car."""
_FIRST_M, _SIGHT_M = -3, 62
_HALF_WIDTH_M = 4.9
_LANES_M = (-2.1, 2.1, 3.9)
_BEND_PER_M = 0.022
_TREE_EVERY_M = 8
_ASPHALT = "#30353d"
_OWN_CAR = "#f2f2f2"
_BOT_CARS = ("#cc79a7", "#009e73", "#d55e00")
_GHOST_CAR = "#8fa3bf"


class _Strip(NamedTuple):
    """A metre of road. Distances are from the pilot's car, and `near_x` and `far_x` are its middle."""

    kind: str | None
    near: float
    far: float
    near_x: float
    far_x: float


def _project(across_m: float, ahead_m: float, up_m: float = 0.0) -> Point:
    depth = ahead_m + _CAMERA_M
    return across_m / depth, HORIZON + (_EYE_M - up_m) / depth


@lru_cache(maxsize=256)
def _mixed(colour: str, other: str, share: float) -> str:
    return pygame.Color(colour).lerp(other, share).hex


def paint_road(canvas: Canvas, view: RaceView) -> None:
    game = TRACK_GAMES[view.game]
    is_lit = view.section is not None and view.section == game.dark and view.held == view.section
    is_dark = view.section is not None and view.section == game.dark and not is_lit
    night = 0.75 if is_dark else 0.4 if is_lit else 0.0
    left_m = (1 - view.progress) * game.lengths_m.get(view.section or IDLE, _SIGHT_M)
    strips = _strips(view, left_m)
    _paint_land(canvas, night)
    travelled = view.distance_m or 0.0
    for strip in reversed(strips):
        is_pale = math.floor(travelled + (strip.near + strip.far) / 2) // 2 % 2 == 1
        _paint_strip(canvas, strip, is_pale, 0.6 if is_dark and strip.near < left_m else 0.0)
    if is_lit:
        beam = [(-0.6, 1), (-2.6, 14), (2.6, 14), (0.6, 1)]
        canvas.polygon("#8c8750", [_project(*corner) for corner in beam])

    def middle(ahead_m: float) -> float:
        return float(np.interp(ahead_m, [own.far for own in strips], [own.far_x for own in strips]))

    for ahead in np.arange(_FIRST_M + (-travelled - _FIRST_M) % _TREE_EVERY_M, _SIGHT_M, _TREE_EVERY_M)[::-1].tolist():
        for side in (-1, 1):
            _paint_tree(canvas, middle(ahead) + side * (_HALF_WIDTH_M + 2.5), ahead, night)
    if view.distance_m is not None and (to_go := view.length_m - travelled) < _SIGHT_M:
        _paint_finish(canvas, middle(to_go), to_go)
    for number, rival in sorted(enumerate(view.rivals), key=lambda pair: -pair[1].distance_m):
        if _FIRST_M < (ahead := rival.distance_m - travelled) < _SIGHT_M:
            across = middle(ahead) + _LANES_M[number % len(_LANES_M)]
            _paint_car(canvas, across, ahead, _GHOST_CAR if rival.is_ghost else _BOT_CARS[number % len(_BOT_CARS)])
            if rival.is_ghost:
                canvas.text(Text("race.ghost"), _project(across, ahead, 1.9), SMALL, INK)
    is_boosted = view.held is not None and view.held == view.section
    _paint_car(canvas, 0.35 * game.bends.get(view.held or "", 0), 0, _OWN_CAR, is_boosted=is_boosted)


def _strips(view: RaceView, left_m: float) -> list[_Strip]:
    bends = TRACK_GAMES[view.game].bends
    offset = (view.distance_m or 0.0) % 1
    edges = sorted({min(left_m, _SIGHT_M), *(metre - offset for metre in range(_FIRST_M, _SIGHT_M))})
    strips = []
    across = heading = 0.0
    for near, far in pairwise(edges):
        kind = view.section if near < left_m else view.next_section
        heading += _BEND_PER_M * bends.get(kind or "", 0) * (max(far, 0) - max(near, 0))
        strips.append(_Strip(kind, near, far, across, across + heading * (far - near)))
        across = strips[-1].far_x
    return strips


def _paint_land(canvas: Canvas, night: float) -> None:
    canvas.box(_mixed("#1a2942", "black", night), -9, -9, 9, HORIZON)
    canvas.box(_mixed("#1c3322", "black", night), -9, HORIZON, 9, 9)
    hills = [(x / 10, HORIZON - 0.022 - 0.014 * math.sin(x) - 0.008 * math.sin(2.3 * x)) for x in range(-20, 21)]
    canvas.polygon(_mixed("#24384f", "black", night), [(-2, HORIZON), *hills, (2, HORIZON)])


def _paint_strip(canvas: Canvas, strip: _Strip, is_pale: bool, dimming: float) -> None:
    """The kerbs have the section's colour."""
    colour = section_symbol(strip.kind).colour
    lanes = [
        (_mixed(colour, "black", 0.45 * is_pale), _HALF_WIDTH_M + 0.5),
        (_mixed(colour, _ASPHALT, 0.88), _HALF_WIDTH_M),
    ]
    if is_pale:
        lanes.append((INK, 0.06))
    for paint, half in lanes:
        near = [_project(strip.near_x + side * half, strip.near) for side in (-1, 1)]
        far = [_project(strip.far_x + side * half, strip.far) for side in (1, -1)]
        canvas.polygon(_mixed(paint, "black", dimming), near + far)


def _paint_tree(canvas: Canvas, across: float, ahead: float, night: float) -> None:
    canvas.box(_mixed("#4a3826", "black", night), *_project(across - 0.15, ahead, 0.8), *_project(across + 0.15, ahead))
    crown = [_project(across + x, ahead, up) for x, up in ((-0.9, 0.7), (0, 3.3), (0.9, 0.7))]
    canvas.polygon(_mixed("#2f6b3c", "black", night), crown)


def _paint_finish(canvas: Canvas, middle: float, ahead: float) -> None:
    side = _HALF_WIDTH_M / 5
    for row in range(2):
        for column in range(-5, 5):
            corners = [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1)]
            square = [_project(middle + x * side, ahead + y * side) for x, y in corners]
            canvas.polygon(INK if (row + column) % 2 else "black", square)


def _paint_car(canvas: Canvas, across: float, ahead: float, colour: str, *, is_boosted: bool = False) -> None:
    def part(paint: str, *corners: Point) -> None:
        """Each corner is (metres to the right, metres up), and is mirrored to the left."""
        outline = [*corners, *((-x, up) for x, up in reversed(corners))]
        canvas.polygon(paint, [_project(across + x, ahead, up) for x, up in outline])

    def pair(paint: str, *corners: Point) -> None:
        for side in (-1, 1):
            canvas.polygon(paint, [_project(across + side * x, ahead, up) for x, up in corners])

    pair("#0b0c0e", (0.5, 0), (0.88, 0), (0.88, 0.45), (0.5, 0.45))
    part(colour, (0.85, 0.2), (0.9, 0.66), (0.66, 0.8), (0.5, 1.26))
    part("#1d2c44", (0.55, 0.82), (0.43, 1.17))
    part(_mixed(colour, "black", 0.5), (0.85, 0.2), (0.86, 0.32))
    pair("#e5484d", (0.5, 0.48), (0.8, 0.48), (0.8, 0.62), (0.5, 0.62))
    if is_boosted:
        pair("#ffb000", (0.14, 0.3), (0.46, 0.3), (0.34, -0.3))
