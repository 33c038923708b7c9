"""Draws a page of words for the pilot, such as a result or a pause, with any menu beside it."""

from typing import NamedTuple

import pygame

from cybci.core.control.scene import Scene
from cybci.core.texts import Words
from cybci.views.symbols import REST, class_symbols
from cybci.views.window.canvas import BODY, LABEL, LARGE, OFF_SCREEN, SMALL, TITLE, TROUGH, WARNING, Canvas
from cybci.views.window.chart import paint_chart
from cybci.views.window.menu import ASPECT, CALL, COLUMN_WIDTH, paint_buttons

_FOOTER_TOP = 0.36
_COUNTDOWN_WIDTH = 0.22


class Pane(NamedTuple):
    """The part of the screen's width that the menu leaves to a page's own content."""

    middle: float
    width: float


def paint_message(surface: pygame.Surface, scene: Scene, words: Words) -> None:
    """Draws a message with its menu and its footer. A question that the menu asks takes the message's place."""
    canvas = Canvas(surface, words, ASPECT)
    menu = scene.menu
    taken = COLUMN_WIDTH if menu else 0.0
    pane = Pane(middle=-taken / 2, width=2 * canvas.half_width - taken - 0.05)
    if menu and menu.is_calling:
        surface.fill(CALL)
    if menu and menu.question:
        canvas.paragraphs([menu.question], (pane.middle, -0.065), TITLE, 0.6, width=pane.width)
    else:
        _paint_content(canvas, scene, pane)
    if menu:
        paint_buttons(canvas, menu)
    _paint_footer(canvas, scene)


def _paint_content(canvas: Canvas, scene: Scene, pane: Pane) -> None:
    """Draws a page's caption, lines and notice. If the scene has a cue, they explain that task, under its symbol."""
    x, width = pane
    if scene.cue:
        symbol = class_symbols(scene.classes).get(scene.cue, REST)
        canvas.symbol(symbol, (x, -0.23), 0.08)
        canvas.text(scene.caption, (x, -0.39), TITLE, symbol.colour, width)
        canvas.paragraphs(scene.lines, (x, 0.07), LARGE, 0.4, width=width)
    elif scene.chart:
        canvas.text(scene.caption, (x, -0.39), TITLE, width=width)
        paint_chart(canvas, scene.chart, (x - width / 2, -0.33), (x + width / 2, 0.35))
    elif scene.caption:
        canvas.text(scene.caption, (x, -0.39), TITLE, width=width)
        bottom = 0.28 if scene.notice else 0.34
        canvas.paragraphs(scene.lines, (x, (bottom - 0.33) / 2), LARGE, bottom + 0.33, width=width)
    else:
        canvas.paragraphs(scene.lines, (x, -0.065), TITLE, 0.6, width=width)
    canvas.text(scene.notice, (x, 0.32), BODY, WARNING, width)


def _paint_footer(canvas: Canvas, scene: Scene) -> None:
    """Draws the band that says what the switch and the keys do, and the countdown at its right end."""
    if not (scene.menu or scene.footer):
        _paint_countdown(canvas, scene, (0, 0.25), TITLE)
        return
    canvas.box(TROUGH, -OFF_SCREEN, _FOOTER_TOP, OFF_SCREEN, OFF_SCREEN)
    _paint_countdown(canvas, scene, (canvas.half_width - _COUNTDOWN_WIDTH / 2, 0.43), LARGE)
    x, width = -_COUNTDOWN_WIDTH / 2, 2 * canvas.half_width - _COUNTDOWN_WIDTH - 0.04
    if scene.menu:
        canvas.text(scene.menu.prompt, (x, 0.405), BODY, width=width)
        canvas.paragraphs(scene.footer, (x, 0.468), SMALL, 0.05, LABEL, width)
    else:
        canvas.paragraphs(scene.footer, (x, 0.43), BODY, 0.13, width=width)


def _paint_countdown(canvas: Canvas, scene: Scene, centre: tuple[float, float], size: float) -> None:
    if scene.seconds_left is not None:
        canvas.text("{}:{:02}".format(*divmod(scene.seconds_left, 60)), centre, size, LABEL, _COUNTDOWN_WIDTH)
