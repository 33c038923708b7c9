"""The protocol of a live run, which says what the pilot is asked to do, and the pausing of that protocol."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.control.scene import Scene
from cybci.core.recording import Event, EventName, Frame
from cybci.core.texts import Text


class RunProtocol(ABC):
    """The protocol of a live run, such as cued trials or a race.

    It decides what the pilot is shown and which events are recorded, and is stepped 16 times a second. Its times are
    seconds on a sample clock that stands still during a pause.
    """

    outcome: str | None = None
    """The reason why the run is over, or None while it goes on."""
    pauses_for: Sequence[str] = PAUSE_CAUSES
    """The causes for which this run can be paused."""

    @property
    @abstractmethod
    def scene(self) -> Scene:
        """The scene that the pilot should see at present."""

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Advances the protocol to time `t`, and returns the events that happen then.

        `frame` is None in the first second of the run, just after a gap or a pause, and in a run with no decoder.
        """
        return []

    def halt(self) -> None:  # noqa: B027
        """Tells the protocol that frames have stopped coming, for a while or for good."""

    def discard(self, t: float) -> bool:
        """Discards the latest cued trial, and returns whether there was one."""
        return False

    def interrupt(self, t: float) -> bool:
        """Tells the protocol that a pause begins, and returns whether a trial in progress was discarded for it."""
        return False

    def summary(self) -> str:
        """Returns a sentence for the operator on how the run went, or an empty string if there is nothing to say."""
        return ""

    def instructions(self) -> tuple[str, ...]:
        """Returns the lines that the pilot is shown before the run."""
        return ()

    def result(self) -> tuple[str, ...]:
        """Returns the lines that the pilot is shown after the run. They praise only a result that is above chance."""
        return ()


class RestProtocol(RunProtocol):
    """The protocol of a rest run, in which the pilot looks at a cross and relaxes."""

    @property
    def scene(self) -> Scene:
        return Scene("rest", caption=Text("rest.caption"))

    def instructions(self) -> tuple[str, ...]:
        return Text("rest.look"), Text("rest.still")


class PausableProtocol:
    """Steps a run's protocol, and stops its clock during pauses.

    Several causes may hold the run at once. It resumes when the last of them is released.
    """

    def __init__(self, protocol: RunProtocol) -> None:
        self.protocol = protocol
        self.pause_causes: list[str] = []
        """The causes for which the run is paused. It is empty while the run goes on."""
        self._paused_s = 0.0
        self._paused_at = 0.0

    @property
    def scene(self) -> Scene:
        if self.pause_causes:
            return Scene("message", caption=Text("pause.title"), lines=(Text(f"pause.{self.pause_causes[-1]}"),))
        return self.protocol.scene

    def _protocol_time(self, t: float) -> float:
        """Returns the protocol's time at time `t` of the run, which leaves out all pauses."""
        if self.pause_causes:
            return self._paused_at - self._paused_s
        return t - self._paused_s

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Steps the protocol unless the run is paused, and returns its events with the run's time `t`."""
        if self.pause_causes:
            return []
        return [replace(event, t=t) for event in self.protocol.step(self._protocol_time(t), frame)]

    def hold(self, t: float, cause: str) -> list[Event]:
        """Pauses the run for this cause, if its protocol allows that, and returns the events to record."""
        if cause in self.pause_causes or cause not in self.protocol.pauses_for:
            return []
        events = []
        if not self.pause_causes:
            if self.protocol.interrupt(self._protocol_time(t)):
                events.append(Event(t, EventName.DISCARD, cause))
            events.append(Event(t, EventName.PAUSE, cause))
            self._paused_at = t
        self.pause_causes.append(cause)
        return events

    def release(self, t: float, cause: str) -> list[Event]:
        """Removes one cause of the pause, and returns a `resume` event if it was the last."""
        if cause not in self.pause_causes:
            return []
        self.pause_causes.remove(cause)
        if self.pause_causes:
            return []
        self._paused_s += t - self._paused_at
        return [Event(t, EventName.RESUME, cause)]

    def discard(self, t: float) -> list[Event]:
        """Discards the latest trial at the operator's request, and returns a `discard` event if there was a trial."""
        if self.protocol.discard(self._protocol_time(t)):
            return [Event(t, EventName.DISCARD, "operator")]
        return []
