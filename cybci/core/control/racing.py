"""The schedules of runs in a game: a race, and calibration on its track."""

from collections.abc import Mapping
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.games.rules import Game
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, Frame

_COOL_DOWN_S = 1.0
TASK_ON_TRACK_S = 5.0


class GameLink(Protocol):
    """A game, built in or on the network. None of these calls waits, and none fails."""

    game: Game

    @property
    def view(self) -> RaceView: ...

    def poll(self, t: float) -> list[Event]:
        """What happened in the game up to `t`, stamped with `t`."""

    def send(self, action: str) -> None: ...


class Race:
    def __init__(self, link: GameLink) -> None:
        self._link = link
        self._finish: Event | None = None
        self.outcome: str | None = None

    @property
    def scene(self) -> Scene:
        return Scene("race", race=self._link.view)

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        events = self._link.poll(t)
        if frame and frame.action:
            self._link.send(frame.action)
        for event in events:
            if event.name == "race_finish" and event.value != "abandoned":
                self._finish = event
        if self._finish and t >= self._finish.t + _COOL_DOWN_S:
            self.outcome = "time-limit" if self._finish.value == "time-limit" else "finished"
        return events

    def summary(self) -> str:
        if self._finish is None:
            return "The race has no result: the run ended before the game reported one."
        if time_s := self._finish.details.get("race_time_s"):
            return f"Finished in {time_s:.2f} s."
        if self._finish.value == "time-limit":
            return f"Did not finish: {self._finish.details.get('distance_m') or 0:.1f} m at the time limit."
        return "The race is over; the game did not report its time."


class TrackCalibration:
    """The racer runs uncontrolled. The pilot does a section's task for 5 s from entering it, then relaxes."""

    def __init__(self, link: GameLink, sections: Mapping[str, str]) -> None:
        self._link = link
        self._sections = sections
        self._cue: Event | None = None
        self._trials = 0
        self.outcome: str | None = None

    @property
    def scene(self) -> Scene:
        cue = self._cue.value if self._cue else None
        return Scene("cue" if cue else "blank", cue=cue, race=self._link.view, caption=cue or "Relax")

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        happened = self._link.poll(t)
        events = []
        moved_on = any(event.name in ("section", "section_end", "race_finish") for event in happened)
        if self._cue and (moved_on or t >= self._cue.t + TASK_ON_TRACK_S):
            self._cue = None
            events.append(Event(t, "result"))
        for event in happened:
            if event.name == "section" and event.value and event.value in self._sections:
                self._cue = Event(t, "cue", self._sections[event.value])
                self._trials += 1
                events += [self._cue, Event(t, "feedback")]
            elif event.name == "race_finish" and event.value != "abandoned":
                self.outcome = "finished"
        return events

    def summary(self) -> str:
        return f"{self._trials} trials."
