"""What a live run asks of the pilot, and how it is paused."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.control.scene import Scene
from cybci.core.recording import Event, EventName, Frame
from cybci.core.texts import Text


class Task(ABC):
    """It is stepped 16 times a second, on a clock of samples that stands still in a pause."""

    outcome: str | None = None
    """Why the run is over; None while it goes on."""
    pauses_for: Sequence[str] = PAUSE_CAUSES

    @property
    @abstractmethod
    def scene(self) -> Scene: ...

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """The events at `t`. There is no frame in the first second, after a break, or without a decoder."""
        return []

    def halt(self) -> None:  # noqa: B027
        """The frames have stopped, for a while or for good."""

    def discard(self, t: float) -> bool:
        """Takes back the latest trial that was cued, if there is one; says whether there was."""
        return False

    def interrupt(self, t: float) -> bool:
        """A pause begins. Says whether that has cost a trial that was under way."""
        return False

    def summary(self) -> str:
        """How it went, in a sentence; empty if there is nothing to say."""
        return ""

    def instructions(self) -> tuple[str, ...]:
        """For the pilot, before the run."""
        return ()

    def result(self) -> tuple[str, ...]:
        """For the pilot, after the run. It praises only what beats luck."""
        return ()


class Rest(Task):
    @property
    def scene(self) -> Scene:
        return Scene("rest", caption=Text("rest.caption"))

    def instructions(self) -> tuple[str, ...]:
        return Text("rest.look"), Text("rest.still")


class Conductor:
    """Runs a task through pauses. Several causes may hold it at once, and it goes on when the last lets go."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.holds: list[str] = []
        """The causes of the pause, if there is one."""
        self._paused_s = 0.0
        self._paused_at = 0.0

    @property
    def scene(self) -> Scene:
        if self.holds:
            return Scene("message", caption=Text("pause.title"), lines=(Text(f"pause.{self.holds[-1]}"),))
        return self.task.scene

    def _task_time(self, t: float) -> float:
        return (self._paused_at if self.holds else t) - self._paused_s

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        if self.holds:
            return []
        return [replace(event, t=t) for event in self.task.step(self._task_time(t), frame)]

    def hold(self, t: float, cause: str) -> list[Event]:
        if cause in self.holds or cause not in self.task.pauses_for:
            return []
        events = []
        if not self.holds:
            if self.task.interrupt(self._task_time(t)):
                events.append(Event(t, EventName.DISCARD, cause))
            events.append(Event(t, EventName.PAUSE, cause))
            self._paused_at = t
        self.holds.append(cause)
        return events

    def release(self, t: float, cause: str) -> list[Event]:
        if cause not in self.holds:
            return []
        self.holds.remove(cause)
        if self.holds:
            return []
        self._paused_s += t - self._paused_at
        return [Event(t, EventName.RESUME, cause)]

    def discard(self, t: float) -> list[Event]:
        return [Event(t, EventName.DISCARD, "operator")] if self.task.discard(self._task_time(t)) else []
