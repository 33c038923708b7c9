"""Runs on a track that the pilot does not drive: calibration, and rest while watching."""

from collections.abc import Mapping

from cybci.core.control.scene import Scene
from cybci.core.control.task import Task
from cybci.core.games.game import GameLink, ends_game
from cybci.core.games.track.bots import Bot
from cybci.core.games.track.builtin import view_of
from cybci.core.games.track.game import TrackGame
from cybci.core.recording import SECTION_EDGES, Event, EventName, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.texts import Text, name_of

TASK_ON_TRACK_S = 5.0
_WATCHED_SKILL = 0.8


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
            "cue" if cue else "blank",
            cue=cue,
            game=self._link.view,
            caption=name_of(cue) if cue else Text("race.relax"),
            tone=cue and "cue",
        )

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        happened = self._link.poll(t)
        events = []
        moved_on = any(event.name in SECTION_EDGES for event in happened)
        if self._cue and (moved_on or t >= self._cue.t + TASK_ON_TRACK_S):
            self._cue = None
            events.append(Event(t, EventName.RESULT))
        for event in happened:
            if event.name == EventName.SECTION and event.value and event.value in self._sections:
                self._cue = Event(t, EventName.CUE, self._sections[event.value])
                self._trials += 1
                self._can_discard = True
                events += [self._cue, Event(t, EventName.FEEDBACK)]
            elif ends_game(event):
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
        return Text("track.by-itself"), Text("track.tasks")


class WatchedRace(Task):
    """Rest as on race day: with the game in motion on the screen. A bot drives, one track after another."""

    def __init__(self, game: TrackGame, seed: int) -> None:
        self._game = game
        self._seed = seed
        self._bot = Bot(game, _WATCHED_SKILL, seed)
        self._racer = game.racer(game.track(seed))

    @property
    def scene(self) -> Scene:
        view = view_of(self._game, self._racer, "racing", self._racer.time_s)
        return Scene("watch", game=view._replace(held=None), caption=Text("watch.caption"))

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        self._racer.advance(1 / FRAME_RATE)
        if self._racer.finished:
            self._seed += 1
            self._racer = self._game.racer(self._game.track(self._seed))
        elif action := self._bot.action(self._racer):
            self._racer.command(action)
        return []

    def instructions(self) -> tuple[str, ...]:
        return Text("watch.relax"), Text("watch.no-task")
