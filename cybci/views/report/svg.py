"""Writes charts as SVG, which takes far less time and space than a matplotlib picture, and stays sharp on any screen.

The shapes take their colours from the classes in the reports' style sheet.
"""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

Point = tuple[float, float]


class Scale(NamedTuple):
    """A linear map from the values `low` to `high` onto the positions `start` to `stop` in a chart."""

    low: float
    high: float
    start: float
    stop: float

    def __call__(self, value: float) -> float:
        """Returns the position of a value."""
        return self.start + (value - self.low) / (self.high - self.low) * (self.stop - self.start)


def line_through(points: Sequence[Point]) -> str:
    """Returns the path data of a line through these points, which are rounded to whole units."""
    rounded = [(round(x), round(y)) for x, y in points]
    steps = [
        f"{x - last_x} {y - last_y}" for (last_x, last_y), (x, y) in pairwise(rounded) if (x, y) != (last_x, last_y)
    ]
    return f"M{rounded[0][0]} {rounded[0][1]}l{' '.join(steps or ['0 0'])}".replace(" -", "-")


def box(left: float, top: float, right: float, bottom: float) -> str:
    """Returns the path data of a rectangle that is at least one unit wide."""
    width = max(1, round(right) - round(left))
    return f"M{left:.0f} {top:.0f}h{width}V{bottom:.0f}h-{width}z"


def path(style: str, parts: Iterable[str]) -> str:
    """Returns one shape of the class `style` from these pieces of path data, or an empty string if there are none."""
    data = "".join(parts)
    if not data:
        return ""
    return f'<path class="{style}" d="{data}"/>'


def label(x: float, y: float, text: str, style: str = "") -> str:
    """Returns text that starts at this point, unless `style` has the class `middle` or `end`."""
    classes = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}"{classes}>{escape(text)}</text>'


def drawing(width: int, height: float, title: str, shapes: Iterable[str], *, simulated: bool) -> str:
    """Returns a chart of these shapes. `title` describes it to a reader who cannot see it."""
    mark = label(width - 2, height - 3, "simulated", "end faint") if simulated else ""
    return (
        f'<svg viewBox="0 0 {width} {height:.0f}" role="img" aria-label="{escape(title)}">{"".join(shapes)}{mark}</svg>'
    )
