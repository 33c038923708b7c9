"""The chart of a pilot's own weeks that closes the day, as data for the window to draw."""

from typing import NamedTuple

CHARTED_DAYS = 56
"""The number of days before today that the chart of a pilot's weeks goes back, at most."""


class ChartPoint(NamedTuple):
    """One day's figure on the chart of a pilot's weeks, with the figure that chance would have given."""

    days_ago: int
    value: float | None
    """The pilot's figure, or None for a race that was not finished."""
    by_chance: float | None


class ChartPanel(NamedTuple):
    """One figure of the pilot's, such as their race time, over their latest weeks."""

    title: str
    chance_label: str
    """The name of the line that shows what chance gives."""
    unit_key: str
    """The key of the display text that gives a value its unit."""
    points: tuple[ChartPoint, ...]
    """The days that have this figure, the earliest first."""
    low: float
    """The value at the foot of the axis. It does not depend on the pilot, so that a small change looks small."""
    high: float
