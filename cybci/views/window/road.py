"""Draws the road and the cars on it, in perspective from behind the pilot's car.

Positions are in metres from the pilot's car: *across* to the right, *ahead* along the road, and *up* from the ground.
"""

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
from cybci.views.window.canvas import INK, OFF_SCREEN, SMALL, Canvas, Point

HORIZON = -0.1
_CAMERA_HEIGHT_M = 4.4
_CAMERA_BEHIND_M = 10.2
_FIRST_M, _SIGHT_M = -3, 62
"""The nearest and the farthest distance ahead of the pilot's car at which the road is drawn."""
_HALF_WIDTH_M = 4.9
_LANES_M = (-2.1, 2.1, 3.9)
"""The distance of each rival's lane to the right of the road's middle."""
_LEAN_M = 1.0
"""The farthest that the decoder's evidence moves the pilot's car to either side."""
_BEND_PER_M = 0.022
_TREE_EVERY_M = 8
_ASPHALT = "#30353d"
_PILOT_CAR = "#f2f2f2"
_BOT_CARS = ("#cc79a7", "#009e73", "#d55e00")
_GHOST_CAR = "#8fa3bf"


class _Strip(NamedTuple):
    """A piece of road, at most a metre long, in a section of this `kind`.

    `near` and `far` are the distances of its ends ahead of the pilot's car, and `near_x` and `far_x` those of the
    road's middle to the right, in metres.
    """

    kind: str | None
    near: float
    far: float
    near_x: float
    far_x: float


def _project(across_m: float, ahead_m: float, up_m: float = 0.0) -> Point:
    """Returns the canvas's point for a position in metres from the pilot's car."""
    depth = ahead_m + _CAMERA_BEHIND_M
    return across_m / depth, HORIZON + (_CAMERA_HEIGHT_M - up_m) / depth


@lru_cache(maxsize=256)
def _mixed(colour: str, other: str, share: float) -> str:
    """Returns `colour` blended with this `share` of `other`."""
    return pygame.Color(colour).lerp(other, share).hex


def paint_road(canvas: Canvas, view: RaceView, lean: float = 0.0) -> None:
    """Draws the landscape, the road ahead, the finish line and the cars.

    `lean` moves the pilot's car across its lane, from −1 (left) to 1 (right).
    """
    game = TRACK_GAMES[view.game]
    needs_headlight = view.section is not None and view.section == game.dark
    is_lit = needs_headlight and view.held == view.section
    is_dark = needs_headlight and not is_lit
    if is_dark:
        night = 0.75
    elif is_lit:
        night = 0.4
    else:
        night = 0.0
    section_left_m = (1 - view.progress) * game.lengths_m.get(view.section or IDLE, _SIGHT_M)
    strips = _strips(view, section_left_m)
    _paint_land(canvas, night)
    travelled = view.distance_m or 0.0
    for strip in reversed(strips):
        is_striped = math.floor(travelled + (strip.near + strip.far) / 2) // 2 % 2 == 1
        is_unlit = is_dark and strip.near < section_left_m
        _paint_strip(canvas, strip, is_striped, dimming=0.6 if is_unlit else 0.0)
    car_across = 0.35 * game.bends.get(view.held or "", 0) + _LEAN_M * lean
    if is_lit:
        beam = [(-0.6, 1), (-2.6, 14), (2.6, 14), (0.6, 1)]
        canvas.polygon("#8c8750", [_project(car_across + across, ahead) for across, ahead in beam])

    def middle(ahead_m: float) -> float:
        """Returns how far to the right the road's middle lies at this distance ahead of the car, in metres."""
        return float(np.interp(ahead_m, [strip.far for strip in strips], [strip.far_x for strip in strips]))

    nearest_tree_m = _FIRST_M + (-travelled - _FIRST_M) % _TREE_EVERY_M
    for ahead in np.arange(nearest_tree_m, _SIGHT_M, _TREE_EVERY_M)[::-1].tolist():
        for side in (-1, 1):
            _paint_tree(canvas, middle(ahead) + side * (_HALF_WIDTH_M + 2.5), ahead, night)
    to_go = view.length_m - travelled
    if view.distance_m is not None and to_go < _SIGHT_M:
        _paint_finish(canvas, middle(to_go), to_go)
    for number, rival in sorted(enumerate(view.rivals), key=lambda pair: -pair[1].distance_m):
        ahead = rival.distance_m - travelled
        if _FIRST_M < ahead < _SIGHT_M:
            across = middle(ahead) + _LANES_M[number % len(_LANES_M)]
            if rival.is_ghost:
                _paint_car(canvas, across, ahead, _GHOST_CAR)
                canvas.text(Text("race.ghost"), _project(across, ahead, 1.9), SMALL, INK)
            else:
                _paint_car(canvas, across, ahead, _BOT_CARS[number % len(_BOT_CARS)])
    is_boosted = view.held is not None and view.held == view.section
    _paint_car(canvas, car_across, 0, _PILOT_CAR, is_boosted=is_boosted)


def _strips(view: RaceView, section_left_m: float) -> list[_Strip]:
    """Returns the visible road as strips from near to far. The next section begins `section_left_m` ahead."""
    bends = TRACK_GAMES[view.game].bends
    offset = (view.distance_m or 0.0) % 1
    edges = sorted({min(section_left_m, _SIGHT_M), *(metre - offset for metre in range(_FIRST_M, _SIGHT_M))})
    strips = []
    across = heading = 0.0
    for near, far in pairwise(edges):
        kind = view.section if near < section_left_m else view.next_section
        heading += _BEND_PER_M * bends.get(kind or "", 0) * (max(far, 0) - max(near, 0))
        strips.append(_Strip(kind, near, far, across, across + heading * (far - near)))
        across = strips[-1].far_x
    return strips


def _paint_land(canvas: Canvas, night: float) -> None:
    """Draws the sky, the grass and the hills, darkened by `night`, from 0 (daylight) to 1 (black)."""
    canvas.box(_mixed("#1a2942", "black", night), -OFF_SCREEN, -OFF_SCREEN, OFF_SCREEN, HORIZON)
    canvas.box(_mixed("#1c3322", "black", night), -OFF_SCREEN, HORIZON, OFF_SCREEN, OFF_SCREEN)
    hills = [(x / 10, HORIZON - 0.022 - 0.014 * math.sin(x) - 0.008 * math.sin(2.3 * x)) for x in range(-20, 21)]
    canvas.polygon(_mixed("#24384f", "black", night), [(-2, HORIZON), *hills, (2, HORIZON)])


def _paint_strip(canvas: Canvas, strip: _Strip, is_striped: bool, dimming: float) -> None:
    """Draws one short strip of road: its asphalt, and its kerbs in the colour of its track section.

    A striped strip has darker kerbs and a dash of centre line, so that the pilot sees the road move.
    """
    colour = section_symbol(strip.kind).colour
    layers = [
        (_mixed(colour, "black", 0.45 * is_striped), _HALF_WIDTH_M + 0.5),
        (_mixed(colour, _ASPHALT, 0.88), _HALF_WIDTH_M),
    ]
    if is_striped:
        layers.append((INK, 0.06))
    for paint, half_width in layers:
        near = [_project(strip.near_x + side * half_width, strip.near) for side in (-1, 1)]
        far = [_project(strip.far_x + side * half_width, strip.far) for side in (1, -1)]
        canvas.polygon(_mixed(paint, "black", dimming), near + far)


def _paint_tree(canvas: Canvas, across: float, ahead: float, night: float) -> None:
    canvas.box(_mixed("#4a3826", "black", night), *_project(across - 0.15, ahead, 0.8), *_project(across + 0.15, ahead))
    crown = [_project(across + x, ahead, up) for x, up in ((-0.9, 0.7), (0, 3.3), (0.9, 0.7))]
    canvas.polygon(_mixed("#2f6b3c", "black", night), crown)


def _paint_finish(canvas: Canvas, middle: float, ahead: float) -> None:
    """Draws the chequered finish line."""
    side = _HALF_WIDTH_M / 5
    for row in range(2):
        for column in range(-5, 5):
            corners = [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1)]
            square = [_project(middle + x * side, ahead + y * side) for x, y in corners]
            canvas.polygon(INK if (row + column) % 2 else "black", square)


def _paint_car(canvas: Canvas, across: float, ahead: float, colour: str, *, is_boosted: bool = False) -> None:
    """Draws a car from behind, with flames from its exhausts if it is boosted."""

    def part(paint: str, *corners: Point) -> None:
        """Draws one symmetrical polygon, given the corners of its right half as (across, up) in metres."""
        outline = [*corners, *((-x, up) for x, up in reversed(corners))]
        canvas.polygon(paint, [_project(across + x, ahead, up) for x, up in outline])

    def pair(paint: str, *corners: Point) -> None:
        """Draws a polygon with these (across, up) corners on the right of the car, and its mirror image."""
        for side in (-1, 1):
            canvas.polygon(paint, [_project(across + side * x, ahead, up) for x, up in corners])

    pair("#0b0c0e", (0.5, 0), (0.88, 0), (0.88, 0.45), (0.5, 0.45))
    part(colour, (0.85, 0.2), (0.9, 0.66), (0.66, 0.8), (0.5, 1.26))
    part("#1d2c44", (0.55, 0.82), (0.43, 1.17))
    part(_mixed(colour, "black", 0.5), (0.85, 0.2), (0.86, 0.32))
    pair("#e5484d", (0.5, 0.48), (0.8, 0.48), (0.8, 0.62), (0.5, 0.62))
    if is_boosted:
        pair("#ffb000", (0.14, 0.3), (0.46, 0.3), (0.34, -0.3))
