"""The state of a live run, as screens see it."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.recording import Frame, Header
from cybci.core.signal.faults import Faults
from cybci.core.types import Array


@dataclass
class Status:
    """The loop writes this and screens read it from other threads, so each field is replaced whole."""

    header: Header
    control: ControlSettings | None = None
    gated: bool = False
    t: float = 0.0
    scene: Scene = field(default_factory=lambda: Scene("blank"))
    frame: Frame | None = None
    commands: tuple[Frame, ...] = ()
    """The latest frames that had a command or an action."""
    recent: deque[Array] = field(default_factory=lambda: deque(maxlen=32))
    """The samples of the last 32 ticks."""
    faults: Faults = field(default_factory=dict)
    """The channels that are out of order now."""
    copes: bool = True
    """Whether the decoder goes on without them."""
    faulty_ticks: Counter[tuple[str, str]] = field(default_factory=Counter)
    """For each (channel, fault), its 1/16 s ticks so far. Only the loop's own thread may read this."""
    model_errors: Counter[str] = field(default_factory=Counter)
    """The frames on which a lab's own model failed, by cause. Only the loop's own thread may read this."""
    lag_s: float = 0.0
    gaps: int = 0
    alert: str = ""
    notice: str = ""
    """The latest thing that the operator should know, which stays until the next."""
    holds: tuple[str, ...] = ()
    """The causes of the pause, if there is one."""
    keys: str = ""
    """What the keyboard does in this run."""


KEYS = {" ": "pause", "p": "pause", "d": "discard", "\r": "start", "\n": "start", "s": "skip", "q": "end"}
KEYS |= {digit: digit for digit in "12345"}
"""What each key asks for, in the terminal and in the window."""
Requests = Callable[[], list[str]]
"""Gives at once what was asked for since the last call: `KEYS`, and `window-lost` or `window-back`."""


class Screen(Protocol):
    def show(self, status: Status) -> None:
        """Called on every tick. It must return at once, whatever the display is doing."""
