"""A game as the pilot sees it."""

from typing import NamedTuple

IDLE = "idle"
"""The section in which a game asks for nothing."""


class RaceView(NamedTuple):
    """A racer on a track."""

    game: str
    state: str
    """`waiting`, `racing` or `over`."""
    section: str | None = None
    """None where the game does not say."""
    next_section: str | None = None
    progress: float = 0.0
    """The share of this section that is behind the racer."""
    distance_m: float | None = None
    time_s: float | None = None
    """Negative during a countdown."""
    held: str | None = None
    """The latest action, while it has an effect."""


class Shape(NamedTuple):
    """On a field that spans −1 to 1 both ways, with y upwards."""

    role: str
    """`target`, a square; or `player`, a dot."""
    x: float
    y: float
    half_width: float
    progress: float = 0.0
    """The share of it that is filled."""


class FieldView(NamedTuple):
    """Any other game."""

    state: str
    """`waiting`, `racing` or `over`."""
    caption: str = ""
    section: str | None = None
    """The action or input that the game asks for now, or `idle`. It labels the frames."""
    shapes: tuple[Shape, ...] = ()


View = RaceView | FieldView
