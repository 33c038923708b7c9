"""Draws a scene. Everything in a cued trial stays near the centre, so that the eyes need not move."""

from collections.abc import Sequence

import pygame

from cybci.core.control.scene import Scene
from cybci.core.games.view import FieldView
from cybci.views.symbols import REST, RESULT_COLOURS, class_symbols
from cybci.views.window.canvas import BACKGROUND, FAINT, INK, TROUGH, Canvas
from cybci.views.window.field import paint_field
from cybci.views.window.road import paint_race


def paint(surface: pygame.Surface, scene: Scene, *, simulated: bool = False, rivals: Sequence[float] = ()) -> None:
    surface.fill(BACKGROUND)
    canvas = Canvas(surface)
    if isinstance(scene.game, FieldView):
        paint_field(canvas, scene.game, scene)
        if scene.bars and not scene.game.shapes:
            _paint_evidence(canvas, scene)
        elif scene.gated:
            canvas.text("BLOCKED: keep still", (0, 0.3), 0.055, RESULT_COLOURS["miss"])
    elif scene.game:
        paint_race(canvas, scene.game, rivals, scene.tasks)
        if scene.phase == "watch":
            canvas.text(scene.caption, (0, 0.44), 0.055)
        elif scene.caption:
            canvas.text(scene.caption.upper(), (0, 0.1), 0.12)
        if scene.bars:
            _paint_evidence(canvas, scene)
    elif scene.phase == "message":
        canvas.text(scene.caption, (0, -0.26), 0.11)
        for number, line in enumerate(scene.lines):
            canvas.text(line, (0, -0.1 + 0.075 * number), 0.055)
    else:
        _paint_trial(canvas, scene)
    if simulated:
        canvas.text("SIMULATED", (-0.47, -0.41), 0.04, "#f0e442")


def _paint_trial(canvas: Canvas, scene: Scene) -> None:
    canvas.text(scene.caption, (0, 0.44), 0.04, FAINT)
    if scene.phase in ("fixation", "rest"):
        canvas.stroke(INK, (-0.05, -0.08), (0.05, -0.08), 0.012)
        canvas.stroke(INK, (0, -0.13), (0, -0.03), 0.012)
    if scene.phase in ("fixation", "cue", "feedback", "result"):
        _paint_bars(canvas, scene)
        for line in scene.lines:
            canvas.text(line, (0, 0.235 if len(scene.classes) == 2 else -0.36), 0.05)
    if scene.result:
        _paint_result(canvas, scene.result)
    elif scene.cue and scene.phase != "result":
        symbol = class_symbols(scene.classes).get(scene.cue, REST)
        canvas.symbol(symbol, (0, -0.08), 0.1)
        canvas.text(scene.cue.upper(), (0, -0.24), 0.09, symbol.colour)


def _paint_evidence(canvas: Canvas, scene: Scene) -> None:
    """In a practice race."""
    canvas.box(BACKGROUND, -0.4, 0.05, 0.4, 0.26 if len(scene.classes) == 2 else 0.37)
    _paint_bars(canvas, scene)
    if scene.gated:
        canvas.text("BLOCKED: keep still", (0, 0.22), 0.055, RESULT_COLOURS["miss"])


def _paint_bars(canvas: Canvas, scene: Scene) -> None:
    """Two classes share one bar that grows to either side; more classes get a column each."""
    symbols = list(class_symbols(scene.classes).values())
    shares = scene.bars or [0.0] * len(symbols)
    if len(symbols) == 2:
        canvas.box(TROUGH, -0.3, 0.1, 0.3, 0.17)
        sides = (1, -1) if symbols[0].shape == "right" or symbols[1].shape == "left" else (-1, 1)
        for side, symbol, share in zip(sides, symbols, shares, strict=True):
            canvas.box(symbol.colour, 0, 0.1, side * 0.3 * share, 0.17)
            canvas.symbol(symbol, (side * 0.345, 0.135), 0.032)
        canvas.stroke(INK, (0, 0.09), (0, 0.18), 0.005)
        return
    pitch = min(0.12, 1.2 / max(len(symbols), 1))
    for index, (symbol, share) in enumerate(zip(symbols, shares, strict=True)):
        x = (index - (len(symbols) - 1) / 2) * pitch
        canvas.box(TROUGH, x - pitch / 3, 0.07, x + pitch / 3, 0.29)
        canvas.box(symbol.colour, x - pitch / 3, 0.29 - 0.22 * share, x + pitch / 3, 0.29)
        canvas.symbol(symbol, (x, 0.34), pitch / 4)


def _paint_result(canvas: Canvas, result: str) -> None:
    strokes = {
        "hit": [((-0.08, -0.08), (-0.012, -0.012)), ((-0.03, -0.012), (0.1, -0.15))],
        "miss": [((-0.07, -0.15), (0.07, -0.01)), ((-0.07, -0.01), (0.07, -0.15))],
        "timeout": [((-0.08, -0.08), (0.08, -0.08))],
    }
    for start, end in strokes[result]:
        canvas.stroke(RESULT_COLOURS[result], start, end, 0.026)
    canvas.text(result.upper(), (0, -0.24), 0.09, RESULT_COLOURS[result])
