"""The state of a live run, as screens see it."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.recording import Frame, Header
from cybci.core.signal.faults import Faults
from cybci.core.types import Array


@dataclass
class Status:
    """The loop writes this and screens read it from other threads, so each field is replaced whole."""

    header: Header
    thresholds: tuple[float, ...] = ()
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
    lag_s: float = 0.0
    gaps: int = 0
    alert: str = ""


class Screen(Protocol):
    def show(self, status: Status) -> None:
        """Called on every tick. It must return at once, whatever the display is doing."""
