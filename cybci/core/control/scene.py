"""What the pilot sees. Screens draw it, and the simulated pilot is given nothing else."""

from typing import NamedTuple

from cybci.core.games.view import RaceView


class Scene(NamedTuple):
    phase: str
    """`blank`, `rest`, `fixation`, `cue`, `feedback`, `result` or `race`."""
    classes: tuple[str, ...] = ()
    cue: str | None = None
    bars: tuple[float, ...] = ()
    """For each class, how near its command is, from 0 to 1."""
    result: str | None = None
    race: RaceView | None = None
    caption: str = ""
