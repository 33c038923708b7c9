"""Draws the chart of a pilot's own weeks, with what chance gives beside each figure."""

import math
from collections.abc import Sequence
from itertools import pairwise

from cybci.core.progress.chart import ChartPanel
from cybci.core.texts import Text
from cybci.views.symbols import Symbol
from cybci.views.window.canvas import BODY, FAINT, INK, LABEL, SMALL, TROUGH, Canvas, Point

_PILOT_COLOUR = "#56b4e9"
_AXIS_WIDTH = 0.11
"""The room to the left of a panel for the values on its axis."""
_MARGIN = 0.03
"""The room between a panel's sides and its first and last days."""


def paint_chart(canvas: Canvas, panel: ChartPanel, top_left: Point, bottom_right: Point) -> None:
    """Draws one figure of the pilot's over whole weeks up to today, with its title above and its days below."""
    (left, top), (right, bottom) = top_left, bottom_right
    weeks = max(1, math.ceil(panel.points[0].days_ago / 7))
    canvas.text(panel.title, ((left + right) / 2, top + 0.03), BODY, width=right - left)
    left, top, bottom = left + _AXIS_WIDTH, top + 0.09, bottom - 0.06

    def place(days_ago: float, value: float) -> Point:
        x = right - _MARGIN - (right - left - 2 * _MARGIN) * days_ago / (7 * weeks)
        return x, bottom - (bottom - top) * (value - panel.low) / (panel.high - panel.low)

    canvas.box(TROUGH, left, top, right, bottom)
    for week in range(weeks + 1):
        canvas.line(FAINT, [place(7 * week, panel.low), place(7 * week, panel.high)])
    for value in (panel.low, (panel.low + panel.high) / 2, panel.high):
        canvas.text(_with_unit(panel, value), (left - _AXIS_WIDTH / 2, place(0, value)[1]), SMALL, LABEL, width=0.1)
    start = Text("chart.week-ago") if weeks == 1 else Text("chart.weeks-ago", weeks=weeks)
    canvas.text(start, (left + 0.11, bottom + 0.035), SMALL, LABEL, width=0.26)
    canvas.text(Text("chart.today"), (right - 0.05, bottom + 0.035), SMALL, LABEL, width=0.14)

    by_chance = [place(point.days_ago, point.by_chance) for point in panel.points if point.by_chance]
    if by_chance:
        by_chance = [(left, by_chance[0][1]), *by_chance, (right, by_chance[-1][1])]
        _paint_line(canvas, LABEL, by_chance, width=0.004)
        _paint_chance_label(canvas, panel, (left + 0.02, bottom - 0.03))
    _paint_line(canvas, _PILOT_COLOUR, [place(point.days_ago, point.value) for point in panel.points if point.value])
    for point in panel.points:
        if point.value is None:
            canvas.mark("miss", place(point.days_ago, panel.high), 0.012)
        else:
            colour, radius = (_PILOT_COLOUR, 0.01) if point.days_ago else (INK, 0.016)
            canvas.symbol(Symbol(colour, "circle", ""), place(point.days_ago, point.value), radius)
    if any(point.value is None for point in panel.points):
        canvas.mark("miss", (right - 0.25, bottom - 0.03), 0.012)
        canvas.text(Text("chart.unfinished"), (right - 0.12, bottom - 0.03), SMALL, LABEL, width=0.21)


def _paint_chance_label(canvas: Canvas, panel: ChartPanel, start: Point) -> None:
    """Draws a piece of the line that shows what chance gives, and its name beside it."""
    x, y = start
    canvas.stroke(LABEL, (x, y), (x + 0.04, y), 0.004)
    canvas.text(panel.chance_label, (x + 0.14, y), SMALL, LABEL, width=0.18)


def _paint_line(canvas: Canvas, colour: str, points: Sequence[Point], width: float = 0.006) -> None:
    for start, end in pairwise(points):
        canvas.stroke(colour, start, end, width)


def _with_unit(panel: ChartPanel, value: float) -> Text:
    return Text(panel.unit_key, value=round(value))
