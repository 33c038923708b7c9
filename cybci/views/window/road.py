"""The race, seen from the car."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import pygame

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.rules import TRACK_M
from cybci.core.games.view import IDLE, RaceView
from cybci.views.symbols import RESULT_COLOURS, section_symbol
from cybci.views.window.canvas import BACKGROUND, FAINT, INK, LABEL, Canvas, Point

_HORIZON = -0.12
_EYE_M = 4.4
_BEHIND_M = 7.0
_HALF_WIDTH_M = 4.0
_SIGHT_M = 62
_BEND_PER_M = 0.022
_ASPHALT = "#30353d"


def _project(across_m: float, ahead_m: float) -> Point:
    return across_m / (ahead_m + _BEHIND_M), _HORIZON + _EYE_M / (ahead_m + _BEHIND_M)


def paint_race(canvas: Canvas, view: RaceView, rivals: Sequence[float], tasks: Mapping[str, str]) -> None:
    dark = view.section is not None and view.section == TRACK_GAMES[view.game].dark and view.held != view.section
    canvas.box("#06070a" if dark else "#1d2c44", -9, -9, 9, _HORIZON)
    canvas.box("#070908" if dark else "#18291d", -9, _HORIZON, 9, 9)
    _paint_road(canvas, view, dark)
    _paint_signs(canvas, view, tasks)
    _paint_dashboard(canvas, view, rivals)


def _paint_road(canvas: Canvas, view: RaceView, dark: bool) -> None:
    travelled = view.distance_m or 0.0
    game = TRACK_GAMES[view.game]
    left_m = (1 - view.progress) * game.lengths_m.get(view.section or IDLE, _SIGHT_M)
    edges = sorted({0.0, left_m, *(metre - travelled % 1 for metre in range(1, _SIGHT_M))})
    strips = []
    across = 0.0
    heading = 0.0
    for near, far in pairwise(edges):
        kind = view.section if near < left_m else view.next_section
        heading += _BEND_PER_M * game.bends.get(kind or "", 0) * (far - near)
        strips.append((kind, near, far, across, across := across + heading * (far - near)))
    for kind, near, far, near_x, far_x in reversed(strips):
        colour = pygame.Color(section_symbol(kind).colour)
        stripe = math.floor(travelled + (near + far) / 2) // 2 % 2
        dim = 0.6 if dark and near < left_m else 0.0
        lanes = [
            (colour.lerp("black", 0.45 * stripe), _HALF_WIDTH_M + 0.5),
            (colour.lerp(_ASPHALT, 0.8), _HALF_WIDTH_M),
        ]
        if stripe:
            lanes.append((pygame.Color(INK), 0.07))
        for paint, half in lanes:
            corners = [(near_x - half, near), (far_x - half, far), (far_x + half, far), (near_x + half, near)]
            canvas.polygon(paint.lerp("black", dim).hex, [_project(*corner) for corner in corners])


def _paint_signs(canvas: Canvas, view: RaceView, tasks: Mapping[str, str]) -> None:
    if view.state == "racing" and view.section:
        symbol = section_symbol(view.section)
        canvas.symbol(symbol, (0, -0.35), 0.07)
        canvas.text(view.section.upper(), (0, -0.24), 0.075, symbol.colour)
        canvas.text(tasks.get(view.section, ""), (0, -0.17), 0.07)
    elif view.state == "over":
        canvas.text("FINISH" if (view.distance_m or TRACK_M) >= TRACK_M - 0.1 else "TIME IS UP", (0, -0.27), 0.14)
    elif view.state == "waiting":
        canvas.text("READY" if view.time_s is None else str(math.ceil(-view.time_s)), (0, -0.27), 0.2)
    if view.next_section and view.state != "over":
        symbol = section_symbol(view.next_section)
        canvas.text("next", (0.42, -0.38), 0.04, LABEL)
        canvas.symbol(symbol, (0.42, -0.31), 0.04)
        canvas.text(view.next_section, (0.42, -0.23), 0.045, symbol.colour)
        canvas.text(tasks.get(view.next_section, ""), (0.42, -0.18), 0.04)


def _paint_dashboard(canvas: Canvas, view: RaceView, rivals: Sequence[float]) -> None:
    canvas.polygon(BACKGROUND, [(-0.48, 0.51), (-0.36, 0.37), (0.36, 0.37), (0.48, 0.51), (0.48, 9), (-0.48, 9)])
    if view.held:
        verdict, result = ("", "hit") if view.held == view.section else (": WRONG", "miss")
        canvas.text(view.held.upper() + verdict, (0, 0.44), 0.06, RESULT_COLOURS[result])
    if view.time_s is not None:
        canvas.text(f"{max(view.time_s, 0):.0f} s", (0.3, 0.44), 0.055)
    if view.distance_m is not None:
        canvas.text(f"{view.distance_m:.0f} m", (-0.3, 0.44), 0.055)
        canvas.box(FAINT, -0.55, -0.465, 0.55, -0.458)
        for distance, colour in (*((rival, LABEL) for rival in rivals), (view.distance_m, INK)):
            x = 1.1 * distance / TRACK_M - 0.55
            canvas.box(colour, x - 0.006, -0.48, x + 0.006, -0.443)
