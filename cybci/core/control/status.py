"""The state of a live run, which the pilot's and the operator's screens read in order to draw it."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.recording import Frame, Header
from cybci.core.signal.faults import Faults
from cybci.core.signal.losses import Losses
from cybci.core.types import Array


@dataclass
class Status:
    """The present state of a live run.

    The acquisition loop writes this state while screens read it from other threads. So the loop replaces a field's
    value whole, lest a screen read a value that is half changed.
    """

    header: Header
    control: ControlSettings | None = None
    has_gates: bool = False
    """Whether the run's decoder has any artifact gate."""
    t: float = 0.0
    scene: Scene = field(default_factory=lambda: Scene("blank"))
    frame: Frame | None = None
    commands: tuple[Frame, ...] = ()
    """The latest decoder output frames in which a command fired or a game action was sent."""
    recent: deque[Array] = field(default_factory=lambda: deque(maxlen=32))
    """The blocks of samples from the live loop's last 32 ticks, of which there are 16 a second."""
    faults: Faults = field(default_factory=dict)
    """The name of the fault on each channel that is faulty at present."""
    copes_with_faults: bool = True
    """Whether the decoder can go on without the faulty channels."""
    faulty_ticks: Counter[tuple[str, str]] = field(default_factory=Counter)
    """The number of 1/16 s ticks in which a channel has had a fault, by the pair (channel, fault).

    Only the thread of the acquisition loop may read this counter.
    """
    model_errors: Counter[str] = field(default_factory=Counter)
    """The number of 1 s windows on which a lab's own model failed, by cause.

    Only the thread of the acquisition loop may read this counter.
    """
    lag_s: float = 0.0
    gaps: int = 0
    losses: Losses = field(default_factory=Losses)
    """The signal that has been lost since the run began."""
    alert: str = ""
    """A warning about a problem that is going on, such as a silent amplifier. It is empty if there is none."""
    notice: str = ""
    """The latest message for the operator, which is shown until another replaces it."""
    pause_causes: tuple[str, ...] = ()
    """The causes for which the run is paused, such as "operator" or "signal". The tuple is empty unless paused."""
    keys: str = ""
    """The line of help that says what the keys do in this run."""
    is_calling: bool = False
    """Whether the pilot is calling the carer."""


KEYS = {" ": "pause", "p": "pause", "\r": "start", "\n": "start", "g": "start", "d": "discard", "s": "skip", "q": "end"}
KEYS |= {digit: digit for digit in "12345"}
"""The request that each key makes, both in the terminal and in the pilot's window."""
Requests = Callable[[], list[str]]
"""A function that returns, without waiting, what the user has asked of a live run since the last call.

The run heeds `pause`, `pilot-pause`, `resume` and `discard`, and `window-lost`, `window-frozen` and `window-back` for
the pilot's display.
"""


class Screen(Protocol):
    """A display of a live run, for the pilot or the operator."""

    def show(self, status: Status) -> None:
        """Displays the run's status.

        This is called 16 times a second, and must return at once, even if the display is busy.
        """
