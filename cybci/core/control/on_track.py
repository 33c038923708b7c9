"""Runs that show a race which the pilot does not drive: a calibration cued by the track, and rest while watching."""

from collections.abc import Mapping

from cybci.core.control.protocol import RunProtocol
from cybci.core.control.scene import Scene
from cybci.core.games.game import GameLink, ends_game
from cybci.core.games.track.bots import Bot
from cybci.core.games.track.builtin import view_of
from cybci.core.games.track.game import TrackGame
from cybci.core.recording import SECTION_EDGES, Event, EventName, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.texts import Text, name_of

TASK_ON_TRACK_S = 5.0
"""The seconds for which the pilot does a mental task after the racer enters a track section that cues it."""
_WATCHED_SKILL = 0.8
"""How well the computer player drives in the race that the pilot watches while resting, from 0 (worst) to 1."""


class TrackCalibration(RunProtocol):
    """A calibration run that is cued by the sections of a race track, along which the racer moves by itself.

    The pilot does each section's task for 5 s from entering it, and then relaxes.
    """

    def __init__(self, link: GameLink, sections: Mapping[str, str]) -> None:
        self._link = link
        self._sections = sections
        self._cue: Event | None = None
        self._trials = 0
        self._can_discard = False

    @property
    def scene(self) -> Scene:
        if self._cue and self._cue.value:
            task = self._cue.value
            return Scene("cue", cue=task, game=self._link.view, caption=name_of(task), tone="cue")
        return Scene("blank", game=self._link.view, caption=Text("race.relax"))

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        game_events = self._link.poll(t)
        events = []
        has_left_section = any(event.name in SECTION_EDGES for event in game_events)
        if self._cue and (has_left_section or t >= self._cue.t + TASK_ON_TRACK_S):
            self._cue = None
            events.append(Event(t, EventName.RESULT))
        for event in game_events:
            if event.name == EventName.SECTION and event.value and event.value in self._sections:
                self._cue = Event(t, EventName.CUE, self._sections[event.value])
                self._trials += 1
                self._can_discard = True
                events += [self._cue, Event(t, EventName.FEEDBACK)]
            elif ends_game(event):
                self.outcome = "finished"
        return events

    def discard(self, t: float) -> bool:
        """Discards the latest trial, and returns whether there was one. The track does not cue it again."""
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


class WatchedRace(RunProtocol):
    """A rest run in which the pilot watches a bot drive, so that the screen moves as it does in a race."""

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
        else:
            action = self._bot.action(self._racer)
            if action:
                self._racer.command(action)
        return []

    def instructions(self) -> tuple[str, ...]:
        return Text("watch.relax"), Text("watch.no-task")
