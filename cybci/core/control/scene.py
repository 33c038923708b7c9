"""What the pilot sees. Screens draw it, and the simulated pilot is given nothing else."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cybci.core.games.view import View


class Scene(NamedTuple):
    phase: str
    """`blank`, `rest`, `fixation`, `cue`, `feedback`, `result`, `race`, `watch` or `message`."""
    classes: tuple[str, ...] = ()
    cue: str | None = None
    bars: tuple[float, ...] = ()
    """For each class, how near its command is, from 0 to 1."""
    result: str | None = None
    game: View | None = None
    caption: str = ""
    lines: tuple[str, ...] = ()
    """Of a message, under its caption; or in a trial, under the bar."""
    tone: str | None = None
    """`ready`, `cue`, `hit` or `miss`. It sounds once, as it appears."""
    tasks: Mapping[str, str] = {}
    """In a race, what the pilot does in each kind of section."""
    gated: bool = False
    """In a race that shows its `bars`, whether the gate blocks."""
    offered: Mapping[str, str] = {}
    """In a continuous game, the task for each input of the present mode."""
    axes: Sequence[float] | None = None
    buttons: tuple[str, ...] = ()
    paired: bool = False
    """In a race, whether the third action is a pair of the other two."""
    crowd: float = 0.0
    """How loud an arena's noise is, from 0 to 1."""
    footer: tuple[str, ...] = ()
    """Of a message: what the keys do."""
    seconds_left: int | None = None
    """Of a message that ends by itself."""
    score: str = ""
    """For the operator alone."""
    at_rest: tuple[str, ...] = ()
    """For the operator, while a race waits for its start: a verdict on the resting signal, and any remedy."""
