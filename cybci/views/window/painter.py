"""Draws the pilot's screen. Everything in a cued trial stays near the centre, so that the eyes need not move."""

import pygame

from cybci.core.control.scene import Scene
from cybci.core.games.view import FieldView
from cybci.core.texts import ENGLISH, Text, Words, capitals, name_of
from cybci.views.symbols import REST, RESULT_COLOURS, class_symbols
from cybci.views.window.bars import paint_bars, paint_evidence
from cybci.views.window.canvas import (
    BACKGROUND,
    BODY,
    INK,
    LABEL,
    SMALL,
    TITLE,
    WARNING,
    Canvas,
)
from cybci.views.window.field import paint_field
from cybci.views.window.menu import paint_menu_over
from cybci.views.window.message import paint_message
from cybci.views.window.race import paint_race


def paint(surface: pygame.Surface, scene: Scene, *, simulated: bool = False, words: Words = ENGLISH) -> None:
    """Draws a scene on the whole surface: a race, another game, a message or a trial."""
    canvas = Canvas(surface, words)
    if scene.game and not isinstance(scene.game, FieldView):
        paint_race(canvas, scene.game, scene)
    else:
        surface.fill(BACKGROUND)
        if scene.game:
            paint_field(canvas, scene.game, scene)
            if scene.gated or not scene.game.shapes:
                paint_evidence(canvas, scene)
        elif scene.phase == "message":
            paint_message(surface, scene, words)
        else:
            _paint_trial(canvas, scene)
    if scene.menu and scene.phase != "message":
        paint_menu_over(surface, scene.menu, scene.footer, words)
    if simulated:
        y = -0.41 if scene.game else -0.47
        canvas.text(Text("simulated"), (0.13 - canvas.half_width, y), SMALL, WARNING, width=0.24)


def _paint_trial(canvas: Canvas, scene: Scene) -> None:
    """Draws a phase of a cued trial, or the fixation cross of a rest run."""
    canvas.text(scene.caption, (0, 0.44), BODY, LABEL)
    if scene.phase in ("fixation", "rest"):
        canvas.stroke(INK, (-0.05, -0.08), (0.05, -0.08), 0.012)
        canvas.stroke(INK, (0, -0.13), (0, -0.03), 0.012)
    if scene.phase in ("fixation", "cue", "feedback", "result"):
        paint_bars(canvas, scene, 0.1, 0.22)
        line_y = 0.26 if len(scene.classes) == 2 else -0.38  # Columns for more classes leave no room below.
        for line in scene.lines:
            canvas.text(line, (0, line_y), BODY)
    if scene.result:
        canvas.mark(scene.result, (0, -0.08), 0.08)
        canvas.text(Text(f"trial.{scene.result}"), (0, -0.25), TITLE, RESULT_COLOURS[scene.result])
    elif scene.cue and scene.phase != "result":
        symbol = class_symbols(scene.classes).get(scene.cue, REST)
        canvas.symbol(symbol, (0, -0.08), 0.1)
        canvas.text(capitals(name_of(scene.cue)), (0, -0.25), TITLE, symbol.colour)
