"""Publishes a run's decoder output frames and events on LSL, for `--outlet NAME`.

liblsl keeps a buffer for each reader, so a slow reader does not hold up the run.
"""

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
"""The most seconds of a stream that liblsl keeps for a reader that has fallen behind."""
_LINGER_S = 0.5
"""The wait before an outlet with readers closes, because liblsl drops whatever it has not yet sent."""


class Outlet:
    """A listener of the live loop that publishes two LSL streams.

    The stream NAME has a sample for each decoder output frame, and exists only if there is a decoder, whose `classes`
    are given. The stream NAME-markers has the events, commands and actions as text.
    """

    def __init__(self, name: str, classes: Sequence[str] | None, *, simulated: bool) -> None:
        self._pylsl = load_pylsl()
        self._simulated = simulated
        self._last_frame: Frame | None = None
        self._markers = self._open_stream(f"{name}-markers", "Markers", ["marker"], rate=0, channel_format="string")
        self._frames = None
        if classes:
            channels = [*(f"p_{task}" for task in classes), "idle", *(f"evidence_{task}" for task in classes)]
            channels += ["x", "y", *(f"button_{button}" for button in BUTTONS), "artifact", "t"]
            self._frames = self._open_stream(name, "BCI", channels, rate=FRAME_RATE, channel_format="double64")

    def _open_stream(self, name: str, kind: str, channels: Sequence[str], rate: float, channel_format: str) -> Any:
        """Opens and returns an LSL outlet with these channel labels.

        Its source id depends only on the computer and the name, so a reader finds the stream again when cybci is
        restarted.
        """
        info = self._pylsl.StreamInfo(
            name, kind, len(channels), rate, channel_format, f"cybci-{socket.gethostname()}-{name}"
        )
        channel_list = info.desc().append_child("channels")
        for label in channels:
            channel_list.append_child("channel").append_child_value("label", label)
        info.desc().append_child_value("simulated", str(self._simulated).lower())
        try:
            return self._pylsl.StreamOutlet(info, max_buffered=_BUFFER_S)
        except RuntimeError:
            raise CybciError(
                f"The LSL outlet {name} cannot be opened.", "Check that ports 16571–16604 are free."
            ) from None

    def samples(self, block: object) -> None:
        """Ignores the samples, since the outlet does not publish EEG."""

    def frame(self, frame: Frame) -> None:
        self._push(frame)
        for kind, value in (("command", frame.command), ("action", frame.action)):
            if value:
                self._markers.push_sample([f"{kind}/{value}"])

    def event(self, event: Event) -> None:
        self._markers.push_sample([f"{event.name}/{event.value}" if event.value else event.name])

    def halt(self) -> None:
        """Sends the last decoder output again with its joystick axes and buttons released, if any was active.

        The repeat is marked as an artifact. Without it, a reader would go on acting on the last axes and buttons that
        it received.
        """
        if self._last_frame and (any(self._last_frame.axes or ()) or self._last_frame.buttons):
            self._push(self._last_frame._replace(axes=(0.0, 0.0), buttons=(), artifact=True))

    def _push(self, frame: Frame) -> None:
        """Sends the decoder's output for one window as one sample of the LSL stream that `--outlet` names."""
        self._last_frame = frame
        if self._frames:
            idle = math.nan if frame.idle is None else frame.idle
            levels = [*(frame.axes or (0.0, 0.0)), *(float(button in frame.buttons) for button in BUTTONS)]
            self._frames.push_sample([*frame.p, idle, *frame.evidence, *levels, float(frame.artifact), frame.t])

    def close(self) -> None:
        if any(stream and stream.have_consumers() for stream in (self._frames, self._markers)):
            time.sleep(_LINGER_S)
        self._frames = self._markers = None
