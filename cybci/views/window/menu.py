"""Draws the pilot's menu, as a column of large buttons at the right, and says which button lies at a point."""

from collections.abc import Sequence

import pygame

from cybci.core.control.scene import Menu
from cybci.core.texts import ENGLISH, Words
from cybci.views.window.canvas import BACKGROUND, BODY, INK, LARGE, OFF_SCREEN, SMALL, WARNING, Canvas

ASPECT = 1.6
"""The width of a screen with a menu, as a multiple of its height."""
COLUMN_WIDTH = 0.6
BUTTON, LIT, CALL = "#39414d", "#ffd23f", "#b3261e"
"""The colours of a button, of the button that the scan has lit, and of the screen while the carer is called."""
_MARGIN = 0.025
_GAP = 0.016
_MIDDLE = -0.065
_HEIGHT = 0.81
_LARGEST_PITCH = 0.17
_OUTLINE = 0.008


def _buttons(canvas: Canvas, menu: Menu) -> list[tuple[float, float, float, float]]:
    """Returns the left, top, right and bottom edges of each of the menu's buttons.

    The answers to a question that asks once more lie at the top, so that a gaze that stays put cannot click "yes".
    """
    count = len(menu.items)
    pitch = min(_LARGEST_PITCH, _HEIGHT / count)
    left, right = canvas.half_width - COLUMN_WIDTH + _MARGIN, canvas.half_width - _MARGIN
    height = _HEIGHT if menu.asks_once_more else count * pitch
    tops = [_MIDDLE - height / 2 + index * pitch for index in range(count)]
    return [(left, top + _GAP / 2, right, top + pitch - _GAP / 2) for top in tops]


def item_at(surface: pygame.Surface, menu: Menu, pixel: tuple[int, int]) -> int | None:
    """Returns the index of the menu's item that is drawn at this pixel, or None if there is none."""
    canvas = Canvas(surface, aspect=ASPECT)
    x, y = canvas.point_at(pixel)
    for index, (left, top, right, bottom) in enumerate(_buttons(canvas, menu)):
        if left <= x <= right and top <= y <= bottom:
            return index
    return None


def paint_buttons(canvas: Canvas, menu: Menu) -> None:
    """Draws the menu's items. The lit one is dark on bright, and one at which a pointer aims has an outline."""
    for index, (left, top, right, bottom) in enumerate(_buttons(canvas, menu)):
        if index == menu.aimed:
            canvas.box(INK, left - _OUTLINE, top - _OUTLINE, right + _OUTLINE, bottom + _OUTLINE)
        fill, ink = (LIT, BACKGROUND) if index == menu.lit else (BUTTON, INK)
        canvas.box(fill, left, top, right, bottom)
        canvas.text(menu.items[index], ((left + right) / 2, (top + bottom) / 2), LARGE, ink, right - left - 0.04)


def paint_menu_over(surface: pygame.Surface, menu: Menu, footer: Sequence[str], words: Words = ENGLISH) -> None:
    """Draws a menu of up to three items over the right side of a game or a signal check, which goes on beside it."""
    canvas = Canvas(surface, words, ASPECT)
    middle = canvas.half_width - COLUMN_WIDTH / 2
    width = COLUMN_WIDTH - 2 * _MARGIN
    backing = CALL if menu.is_calling else BACKGROUND
    canvas.box(backing, canvas.half_width - COLUMN_WIDTH, -OFF_SCREEN, OFF_SCREEN, OFF_SCREEN)
    question_y = 0.02 if menu.asks_once_more else -0.37
    canvas.paragraphs([menu.question], (middle, question_y), LARGE, 0.22, width=width)
    paint_buttons(canvas, menu)
    canvas.paragraphs([menu.prompt], (middle, 0.29), BODY, 0.17, WARNING, width)
    canvas.paragraphs(footer, (middle, 0.44), SMALL, 0.1, width=width)
