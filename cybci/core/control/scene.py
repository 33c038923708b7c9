"""Describes what the pilot sees. Screens draw this description, and it is all that the simulated pilot is given."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cybci.core.games.view import View


class Scene(NamedTuple):
    """Everything that the pilot's screen shows at one moment, with a few extras for the operator's."""

    phase: str
    """The kind of screen: `blank`, `rest`, `fixation`, `cue`, `feedback`, `result`, `race`, `watch` or `message`."""
    classes: tuple[str, ...] = ()
    cue: str | None = None
    bars: tuple[float, ...] = ()
    """The length of each class's feedback bar, from 0 at the start to 1 when its command fires."""
    result: str | None = None
    game: View | None = None
    caption: str = ""
    lines: tuple[str, ...] = ()
    """The lines of text under a message's caption, or under a trial's bar."""
    tone: str | None = None
    """The tone to play once, when it first appears here: `ready`, `cue`, `hit` or `miss`."""
    tasks: Mapping[str, str] = {}
    """The hint that tells the pilot what to do in each kind of section of a race."""
    gated: bool = False
    """Whether a gate is blocking commands. It is set only in a race that shows the `bars`."""
    offered: Mapping[str, str] = {}
    """The task for each input that the present mode of a continuous game offers."""
    axes: Sequence[float] | None = None
    """The levels of the X and Y axes in a continuous game, from −1 to 1."""
    buttons: tuple[str, ...] = ()
    paired: bool = False
    """Whether the race's third action is sent as a pair of the other two."""
    crowd: float = 0.0
    """The loudness of the crowd's noise, from 0 to 1."""
    footer: tuple[str, ...] = ()
    """The lines at the foot of a message, which say what the keys do."""
    seconds_left: int | None = None
    """The seconds until a message ends by itself, or None if it does not."""
    score: str = ""
    """The running score, which only the operator sees."""
    at_rest: tuple[str, ...] = ()
    """The verdict on the resting signal before a race starts, and any remedy. Only the operator sees these lines."""
