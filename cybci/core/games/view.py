"""The records that describe a game's state for the pilot's screen."""

from typing import NamedTuple

IDLE = "idle"
"""The name of the kind of track section in which a game asks for no action."""
TRACK_M = 500.0
"""The length of a whole race track."""


class Rival(NamedTuple):
    """Another racer on the pilot's track."""

    distance_m: float
    is_ghost: bool = False
    """Whether this rival is a replay of the pilot's own best race."""


class RaceView(NamedTuple):
    """The state of one racer in a race-track game, BrainDriver or BrainRunners, for the pilot's screen."""

    game: str
    """The game's name."""
    state: str
    """The stage of the race: `waiting`, `racing` or `over`."""
    section: str | None = None
    """The kind of track section that the racer is in, such as `left` or `idle`, or None if the game does not say."""
    next_section: str | None = None
    progress: float = 0.0
    """The share of the present track section that is behind the racer."""
    distance_m: float | None = None
    time_s: float | None = None
    """The time since the race's start, which is negative in a countdown, or None if it is not known or not shown."""
    held: str | None = None
    """The pilot's latest action while it still affects the racer, and otherwise None."""
    length_m: float = TRACK_M
    rivals: tuple[Rival, ...] = ()
    limit_s: float | None = None
    """The time limit of a drill (a practice race), which the pilot sees beside the clock, or None for a race."""

    @property
    def place(self) -> tuple[int, int]:
        """The pilot's place in the race, from 1, and the number of racers.

        A ghost (a replay of the pilot's best race) does not count.
        """
        distances = [rival.distance_m for rival in self.rivals if not rival.is_ghost]
        ahead = sum(distance >= (self.distance_m or 0) and distance > 0 for distance in distances)
        return 1 + ahead, 1 + len(distances)


class Shape(NamedTuple):
    """An object to draw on a field that spans −1 to 1 on both axes, with y upwards. `x` and `y` are its centre."""

    role: str
    """What the shape stands for: a `target`, drawn as a square, or the `player`, drawn as a dot."""
    x: float
    y: float
    half_width: float
    progress: float = 0.0
    """The share of the shape that is drawn filled, from 0 to 1."""


class FieldView(NamedTuple):
    """The state of a game that has no track: a caption, and some shapes on a field."""

    state: str
    """The stage of the game: `waiting` before it starts, `racing` while it is played, or `over`."""
    caption: str = ""
    """A line of text for the pilot, such as the score."""
    section: str | None = None
    """The action or input that the game asks for now, `idle` if it asks for none, or None if that is not known.

    The run's decoder output frames are labelled with the mental task that sends this action or input.
    """
    shapes: tuple[Shape, ...] = ()


View = RaceView | FieldView
"""The state of any game, for the pilot's screen."""
