"""What the pilot sees. Screens draw it, and the simulated pilot is given nothing else."""

from collections.abc import Mapping
from typing import NamedTuple

from cybci.core.games.view import RaceView


class Scene(NamedTuple):
    phase: str
    """`blank`, `rest`, `fixation`, `cue`, `feedback`, `result`, `race`, `watch` or `message`."""
    classes: tuple[str, ...] = ()
    cue: str | None = None
    bars: tuple[float, ...] = ()
    """For each class, how near its command is, from 0 to 1."""
    result: str | None = None
    race: RaceView | None = None
    caption: str = ""
    lines: tuple[str, ...] = ()
    """Of a message, under its caption."""
    tone: str | None = None
    """`ready`, `cue`, `hit` or `miss`. It sounds once, as it appears."""
    tasks: Mapping[str, str] = {}
    """In a race, what the pilot does in each kind of section."""
    gated: bool = False
    """In a race that shows its `bars`, whether the gate blocks."""
