"""Describes what the pilot sees. Displays draw this description, and the simulated pilot reacts to nothing else."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cybci.core.games.view import View
from cybci.core.progress.chart import ChartPanel
from cybci.core.texts import Text


class Menu(NamedTuple):
    """The pilot's menu as it is drawn at one moment."""

    items: tuple[Text, ...]
    lit: int | None = None
    """The index of the item that a press of the switch would take, or None if there is no scan."""
    question: str = ""
    """The question that the items answer, or "" if they are the screen's own choices."""
    prompt: str = ""
    """The line that tells the pilot what a press does."""
    is_calling: bool = False
    """Whether the pilot is calling the carer, which the window both shows and sounds."""
    asks_once_more: bool = False
    """Whether the items are "no" and "yes", which are drawn away from the item that led to the question."""
    aimed: int | None = None
    """The index of the item at which a pointer is aimed. Only the window knows this, and fills it in."""


class Scene(NamedTuple):
    """Everything that the pilot's screen shows at one moment, with a few extras for the operator's screen."""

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
    """The lines of text that the pilot's screen shows under a message's caption, or under a trial's feedback bar."""
    tone: str | None = None
    """The tone to play, `ready`, `cue`, `hit` or `miss`. It sounds once, when this field first takes that value."""
    tasks: Mapping[str, str] = {}
    """The hint that tells the pilot what to do in each kind of section of a race."""
    gated: bool = False
    """Whether an artifact gate is blocking commands. It is set only in a race that shows feedback bars."""
    offered: Mapping[str, str] = {}
    """The mental task that sends each direction or button in a continuous (joystick) game's present input mode."""
    axes: Sequence[float] | None = None
    """The positions of the X and Y joystick axes in a continuous game, from −1 to 1."""
    buttons: tuple[str, ...] = ()
    paired: bool = False
    """Whether the pilot sends the game's third action by giving the other two commands in quick succession."""
    crowd: float = 0.0
    """The loudness of the crowd's noise, from 0 to 1."""
    footer: tuple[str, ...] = ()
    """The lines at the foot of a message, which say what the keys do."""
    menu: Menu | None = None
    notice: str = ""
    """A line under a message's own lines, such as a request for a rating."""
    seconds_left: int | None = None
    """The seconds until a message ends by itself, or None if it does not."""
    chart: ChartPanel | None = None
    """The chart that a message shows in place of lines of text."""
    score: str = ""
    """The pilot's score so far in this run, as text that only the operator sees."""
    at_rest: tuple[str, ...] = ()
    """Lines for the operator before a race: whether the pilot's resting EEG is as usual, and what to do if not."""
