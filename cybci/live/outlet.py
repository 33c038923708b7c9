"""`--outlet NAME`: frames and events on LSL. liblsl buffers for each reader, so a slow one holds up nothing."""

import math
import socket
import time
from collections.abc import Sequence
from typing import Any

from cybci.core.errors import CybciError
from cybci.core.recording import Event, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import BUTTONS
from cybci.live.liblsl import load_pylsl

_BUFFER_S = 360
_LINGER_S = 0.5
"""liblsl drops what it has not yet sent when an outlet closes."""


class Outlet:
    """The stream NAME has a sample for each frame, if there is a decoder. NAME-markers has events and commands."""

    def __init__(self, name: str, classes: Sequence[str] | None, *, simulated: bool) -> None:
        self._pylsl = load_pylsl()
        self._simulated = simulated
        self._last: Frame | None = None
        self._markers = self._opened(f"{name}-markers", "Markers", ["marker"], 0, "string")
        self._frames = None
        if classes:
            channels = [*(f"p_{task}" for task in classes), "idle", *(f"evidence_{task}" for task in classes)]
            channels += ["x", "y", *(f"button_{button}" for button in BUTTONS), "artifact", "t"]
            self._frames = self._opened(name, "BCI", channels, FRAME_RATE, "double64")

    def _opened(self, name: str, kind: str, channels: Sequence[str], rate: float, form: str) -> Any:
        """The same source id in every session lets a reader take the stream up again by itself."""
        info = self._pylsl.StreamInfo(name, kind, len(channels), rate, form, f"cybci-{socket.gethostname()}-{name}")
        described = info.desc().append_child("channels")
        for label in channels:
            described.append_child("channel").append_child_value("label", label)
        info.desc().append_child_value("simulated", str(self._simulated).lower())
        try:
            return self._pylsl.StreamOutlet(info, max_buffered=_BUFFER_S)
        except RuntimeError:
            raise CybciError(
                f"The LSL outlet {name} cannot be opened.", "Check that ports 16571–16604 are free."
            ) from None

    def samples(self, block: object) -> None:
        pass

    def frame(self, frame: Frame) -> None:
        self._push(frame)
        for kind, value in (("command", frame.command), ("action", frame.action)):
            if value:
                self._markers.push_sample([f"{kind}/{value}"])

    def event(self, event: Event) -> None:
        self._markers.push_sample([f"{event.name}/{event.value}" if event.value else event.name])

    def halt(self) -> None:
        """Levels hold in a reader too, so the last frame goes out again, neutral and marked as an artifact."""
        if self._last and (any(self._last.axes or ()) or self._last.buttons):
            self._push(self._last._replace(axes=(0.0, 0.0), buttons=(), artifact=True))

    def _push(self, frame: Frame) -> None:
        self._last = frame
        if self._frames:
            idle = math.nan if frame.idle is None else frame.idle
            levels = [*(frame.axes or (0.0, 0.0)), *(float(button in frame.buttons) for button in BUTTONS)]
            self._frames.push_sample([*frame.p, idle, *frame.evidence, *levels, float(frame.artifact), frame.t])

    def close(self) -> None:
        if any(stream and stream.have_consumers() for stream in (self._frames, self._markers)):
            time.sleep(_LINGER_S)
        self._frames = self._markers = None
