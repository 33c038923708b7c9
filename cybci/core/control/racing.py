"""The schedules of runs in a game: a race, calibration on its track, and rest while watching it."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from cybci.core.control.cues import evidence_bars
from cybci.core.control.scene import Scene
from cybci.core.control.task import Task
from cybci.core.games.bots import Bot
from cybci.core.games.builtin import view_of
from cybci.core.games.rules import IDLE, Game
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, Frame
from cybci.core.signal.frames import FRAME_RATE

_COOL_DOWN_S = 1.0
TASK_ON_TRACK_S = 5.0
_WATCHED_SKILL = 0.8


class GameLink(Protocol):
    """A game, built in or on the network. None of these calls waits, and none fails."""

    game: Game
    can_pause: bool

    @property
    def view(self) -> RaceView: ...

    def poll(self, t: float) -> list[Event]:
        """What happened in the game up to `t`, stamped with `t`."""

    def send(self, action: str) -> None: ...


def task_hints(sections: Mapping[str, str], game: Game, paradigm: str) -> dict[str, str]:
    """What the pilot does in each kind of section, in a word or three."""
    first, second, third = game.actions
    hints = {IDLE: "relax", **sections}
    if third not in hints and paradigm == "sequence" and first in hints and second in hints:
        hints[third] = f"{hints[first]}, then {hints[second]}"
    elif third not in hints and paradigm != "direct":
        hints[third] = "relax"
    return hints


class Race(Task):
    """With `thresholds`, the pilot also sees the evidence and the gate, as they would not on race day."""

    def __init__(self, link: GameLink, hints: Mapping[str, str] = {}, thresholds: Sequence[float] = ()) -> None:
        self._link = link
        self._hints = hints
        self._thresholds = thresholds
        self._frame: Frame | None = None
        self._finish: Event | None = None
        self.can_pause = link.can_pause

    @property
    def scene(self) -> Scene:
        scene = Scene("race", race=self._link.view, tasks=self._hints)
        if self._thresholds and self._frame:
            return scene._replace(
                bars=evidence_bars(self._frame.evidence, self._thresholds), gated=self._frame.artifact
            )
        return scene

    def instructions(self) -> tuple[str, ...]:
        """None before a real game, which does not wait."""
        kinds = (*self._link.game.actions, IDLE) if self.can_pause else ()
        return tuple(f"{kind.upper()}: {self._hints[kind]}" for kind in kinds if kind in self._hints)

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        self._frame = frame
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


class TrackCalibration(Task):
    """The racer runs uncontrolled. The pilot does a section's task for 5 s from entering it, then relaxes."""

    def __init__(self, link: GameLink, sections: Mapping[str, str]) -> None:
        self._link = link
        self._sections = sections
        self._cue: Event | None = None
        self._trials = 0
        self._can_discard = False

    @property
    def scene(self) -> Scene:
        cue = self._cue.value if self._cue else None
        return Scene(
            "cue" if cue else "blank", cue=cue, race=self._link.view, caption=cue or "Relax", tone=cue and "cue"
        )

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
                self._can_discard = True
                events += [self._cue, Event(t, "feedback")]
            elif event.name == "race_finish" and event.value != "abandoned":
                self.outcome = "finished"
        return events

    def discard(self, t: float) -> bool:
        """The track decides the cues, so this one does not come again."""
        if not self._can_discard:
            return False
        self._cue = None
        self._can_discard = False
        self._trials -= 1
        return True

    def interrupt(self, t: float) -> bool:
        return self._cue is not None and self.discard(t)

    def summary(self) -> str:
        return f"{self._trials} trials."

    def instructions(self) -> tuple[str, ...]:
        return "The racer runs by itself.", "Do each task in your mind while its word shows, and then relax."


class WatchedRace(Task):
    """Rest as on race day: with the game in motion on the screen. A bot drives, one track after another."""

    def __init__(self, game: Game, seed: int) -> None:
        self._game = game
        self._seed = seed
        self._bot = Bot(game, _WATCHED_SKILL, seed)
        self._racer = game.racer(game.track(seed))

    @property
    def scene(self) -> Scene:
        view = view_of(self._game, self._racer, "racing", self._racer.time_s)
        return Scene("watch", race=view._replace(held=None), caption="Just watch")

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        self._racer.advance(1 / FRAME_RATE)
        if self._racer.finished:
            self._seed += 1
            self._racer = self._game.racer(self._game.track(self._seed))
        elif action := self._bot.action(self._racer):
            self._racer.command(action)
        return []

    def instructions(self) -> tuple[str, ...]:
        return "Watch the race, and relax.", "Do no task, whatever the signs say."
