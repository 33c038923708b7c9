"""A game as the pilot sees it."""

from typing import NamedTuple

IDLE = "idle"
"""The section in which a game asks for nothing."""
TRACK_M = 500.0


class Rival(NamedTuple):
    distance_m: float
    is_ghost: bool = False
    """Whether it is the pilot's own best race."""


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
    length_m: float = TRACK_M
    rivals: tuple[Rival, ...] = ()

    @property
    def place(self) -> tuple[int, int]:
        """(The pilot's place, among how many racers)."""
        others = [rival.distance_m for rival in self.rivals if not rival.is_ghost]
        return 1 + sum(distance >= (self.distance_m or 0) and distance > 0 for distance in others), 1 + len(others)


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
