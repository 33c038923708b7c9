"""A run in which the decoder drives a game."""

from collections.abc import Mapping

from cybci.core.control.scene import Scene
from cybci.core.control.task import Task
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import Control
from cybci.core.games.game import Game, GameLink, ends_game
from cybci.core.games.view import IDLE, FieldView, View
from cybci.core.recording import Event, EventName, Finish, Frame

_COOL_DOWN_S = 1.0


class Race(Task):
    """With the decoder's `control`, the pilot also sees the evidence and the gate, as they would not on race day."""

    def __init__(self, game: Game, link: GameLink, task_mapping: TaskMapping, control: Control | None = None) -> None:
        self._game = game
        self._link = link
        self._task_mapping = task_mapping
        self._hints = task_mapping.hints(game)
        self._control = control
        self._frame: Frame | None = None
        self._mode = 0
        self._section: str | None = None
        self._events: list[Event] = []
        self._finish: Event | None = None
        self.pauses_for = link.pauses_for

    @property
    def _offered(self) -> Mapping[str, str]:
        return self._task_mapping.modes[self._mode] if self._task_mapping.modes else {}

    @property
    def _view(self) -> View:
        """A pilot who is asked for an input of another mode must rest until that mode comes."""
        view = self._link.view
        if view.section in self._task_mapping.inputs and view.section not in self._offered:
            return view._replace(section=IDLE)
        return view

    @property
    def scene(self) -> Scene:
        frame = self._frame
        scene = Scene("race", game=self._view, tasks=self._hints, offered=self._offered)
        if frame and self._game.continuous:
            scene = scene._replace(axes=frame.axes, buttons=frame.buttons)
        if frame and self._control:
            scene = scene._replace(bars=self._control.bars(frame.evidence), gated=frame.artifact)
        return scene

    def instructions(self) -> tuple[str, ...]:
        """None before a real game, which does not wait."""
        if "signal" not in self.pauses_for:
            return ()
        lines = [f"{kind.upper()}: {hint}" for kind, hint in self._hints.items()]
        if len(self._task_mapping.modes) > 1:
            lines.append("Relax to step to the next mode.")
        return tuple(lines)

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        self._frame = frame
        events = self._link.poll(t)
        if frame:
            self._link.send(frame)
            self._mode = frame.mode or 0
        if isinstance(view := self._view, FieldView) and view.section != self._section:
            self._section = view.section
            events.append(self._section_event(t, view.section))
        self._events += events
        self._finish = next(filter(ends_game, reversed(events)), self._finish)
        if self._finish and t >= self._finish.t + _COOL_DOWN_S:
            self.outcome = "time-limit" if self._finish.value == Finish.TIME_LIMIT else "finished"
        return events

    def _section_event(self, t: float, section: str | None) -> Event:
        if section is None:
            return Event(t, EventName.SECTION_END)
        task = self._offered.get(section) or self._task_mapping.sections.get(section)
        return Event(t, EventName.SECTION, section, details={"task": task})

    def halt(self) -> None:
        self._frame = None
        self._link.neutral()

    def summary(self) -> str:
        return self._game.summary(self._events)
