"""The protocol of a live run, which says what the pilot is asked to do, and the pausing of that protocol."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.control.scene import Scene
from cybci.core.games.game import ends_game
from cybci.core.recording import Event, EventName, Frame
from cybci.core.texts import Text


class RunProtocol(ABC):
    """The protocol of a live run, such as cued trials or a race.

    The protocol decides what the pilot is shown and which events are recorded, and is stepped 16 times a second. Its
    times are seconds on a sample clock that stands still during a pause.
    """

    outcome: str | None = None
    """The reason why the run is over, such as "finished", or None while the run goes on."""
    pauses_for: Sequence[str] = PAUSE_CAUSES
    """The causes for which this run can be paused: the operator's key, a lost display window, or a lost signal."""
    key_hint = ""
    """The words that tell the operator of any keys that only this protocol heeds."""

    @property
    def can_be_paused(self) -> bool:
        """Whether the operator, and so also the pilot, can pause this run."""
        return "operator" in self.pauses_for

    @property
    @abstractmethod
    def scene(self) -> Scene:
        """The scene that the pilot should see at present."""

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Advances the protocol to time `t`, and returns the events that happen then.

        `frame` is the decoder's latest output. It is None in the first second of the run, just after a gap or a pause,
        and in a run with no decoder.
        """
        return []

    def heed(self, request: str) -> None:  # noqa: B027
        """Takes what one of the operator's keys asks for, such as "2". Most protocols have no keys of their own."""

    def halt(self) -> None:  # noqa: B027
        """Tells the protocol that the decoder has stopped producing output frames, for a while or for good."""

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
        """Returns the lines that the pilot is shown after the run, with praise only for an above-chance result."""
        return ()

    def result_title(self) -> str | None:
        """Returns the heading for the run's result if it was a first or a personal best, and otherwise None."""
        return None


class RestProtocol(RunProtocol):
    """The protocol of a rest run, in which the pilot looks at a cross and relaxes."""

    @property
    def scene(self) -> Scene:
        return Scene("rest", caption=Text("rest.caption"))

    def instructions(self) -> tuple[str, ...]:
        return Text("rest.look"), Text("rest.still")


def _treated_as(cause: str) -> str:
    """Returns the cause whose rules and words a pause follows, which for the pilot's pause is the operator's."""
    return "operator" if cause == "pilot" else cause


class PausableProtocol:
    """A wrapper that advances a live run's protocol (its schedule of trials), and stops that clock during pauses.

    Several causes, such as the operator's key and a lost signal, may pause the run at once. The run resumes when the
    last of them is removed. Nothing pauses the moment after a game's end, so that its run always ends as finished.
    """

    def __init__(self, protocol: RunProtocol) -> None:
        self.protocol = protocol
        self.pause_causes: list[str] = []
        """The causes for which the run is paused, such as "operator" or "signal". The list is empty unless paused."""
        self._paused_s = 0.0
        self._paused_at = 0.0
        self._is_game_over = False

    @property
    def scene(self) -> Scene:
        if self.pause_causes:
            cause = _treated_as(self.pause_causes[-1])
            return Scene("message", caption=Text("pause.title"), lines=(Text(f"pause.{cause}"),))
        return self.protocol.scene

    def _protocol_time(self, t: float) -> float:
        """Returns the time `t` of the run, in seconds, minus all the time that the run has spent paused."""
        if self.pause_causes:
            return self._paused_at - self._paused_s
        return t - self._paused_s

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Advances the wrapped protocol unless the run is paused, and returns its events with the run's time `t`."""
        if self.pause_causes:
            return []
        events = self.protocol.step(self._protocol_time(t), frame)
        self._is_game_over |= any(map(ends_game, events))
        return [replace(event, t=t) for event in events]

    def hold(self, t: float, cause: str) -> list[Event]:
        """Pauses the run for this cause, if its protocol allows that, and returns the events to record."""
        if self._is_game_over or cause in self.pause_causes or _treated_as(cause) not in self.protocol.pauses_for:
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
        """Removes one cause of the run's pause, and returns a `resume` event if no other cause remains."""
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
