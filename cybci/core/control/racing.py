"""A run in which the decoder drives a game."""

from collections import deque
from collections.abc import Mapping
from functools import cached_property

from cybci.core.control.protocol import RunProtocol
from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.usual import RestWatch
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.games.game import Game, GameLink, Played, ends_game
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LONGEST_RACE_S
from cybci.core.games.view import IDLE, FieldView, RaceView, View
from cybci.core.progress.race_result import RaceBackground, RaceResult, race_result
from cybci.core.recording import Event, EventName, Finish, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.texts import Text, capitals, name_of

_COOL_DOWN_S = 1.0
"""The seconds for which the run goes on after the game has ended."""
_CROWD_LOUDNESS = {"waiting": 0.45, "racing": 0.8, "over": 1.0}
"""The loudness of the crowd's noise in each state of the game, from 0 to 1."""


def _countdown_tone(view: View) -> str | None:
    """Returns the tone for the first half of each of the last three seconds before a race, and otherwise None."""
    if not isinstance(view, RaceView):
        return None
    time_s = view.time_s or 0
    if -3 < time_s < 0 and time_s % 1 < 0.5:
        return "ready"
    return None


class Race(RunProtocol):
    """A run in which the decoder's output is sent to a game 16 times a second, and the game's events are recorded."""

    def __init__(
        self,
        game: Game,
        link: GameLink,
        task_mapping: TaskMapping,
        control: ControlSettings | None = None,
        *,
        drill: tuple[str, ...] = (),
        best_s: float | None = None,
        crowd: bool = False,
        watch: RestWatch | None = None,
        classes: tuple[str, ...] = (),
        background: RaceBackground | None = None,
    ) -> None:
        """Prepares a race in the game that `link` connects to.

        If the decoder's `control` settings are given, the pilot also sees feedback bars and when an artifact gate
        blocks commands, unlike on race day. `drill` lists the kinds of track section if only some are practised, and
        `best_s` is the pilot's best race time. `watch` judges the resting EEG before the start. `classes` are the
        decoder's classes, and `background` is what the words on the result of a game on a track depend on.
        """
        self._game = game
        self._link = link
        self._task_mapping = task_mapping
        self._hints = task_mapping.hints(game)
        self._control = control
        self._drill = drill
        self._crowd = crowd
        self._watch = watch
        self._best_s = best_s
        self._classes = classes
        self._background = background
        frames_to_keep = LONGEST_RACE_S * FRAME_RATE if isinstance(game, TrackGame) else 0
        self._frames: deque[Frame] = deque(maxlen=frames_to_keep)
        """The decoder's latest output frames in a race on a track, kept to explain why commands were late."""
        self._paired = task_mapping.pairs_for_third(game)
        self._actions: list[tuple[float, str]] = []
        self._frame: Frame | None = None
        self._mode = 0
        self._section: str | None = None
        self._events: list[Event] = []
        self._finish: Event | None = None
        self.pauses_for = link.pauses_for

    @property
    def _tasks_in_mode(self) -> Mapping[str, str]:
        """The mental task for each direction or button in a continuous game's present mode. Empty for other games."""
        if not self._task_mapping.modes:
            return {}
        return self._task_mapping.modes[self._mode]

    @property
    def _view(self) -> View:
        """The game's state as the pilot is shown it, which asks for rest if the wanted input is in another mode.

        In a continuous game, the mode decides which direction or button each task sends. Resting steps to the next
        mode.
        """
        view = self._link.view
        if view.section in self._task_mapping.inputs and view.section not in self._tasks_in_mode:
            return view._replace(section=IDLE)
        return view

    @property
    def scene(self) -> Scene:
        frame = self._frame
        view = self._view
        scene = Scene("race", game=view, tasks=self._hints, offered=self._tasks_in_mode, paired=self._paired)
        if self._watch and view.state == "waiting":
            scene = scene._replace(at_rest=self._watch.lines)
        if self._crowd:
            scene = scene._replace(crowd=_CROWD_LOUDNESS[view.state], tone=_countdown_tone(view))
        if frame and self._game.continuous:
            scene = scene._replace(axes=frame.axes, buttons=frame.buttons)
        if frame and self._control:
            scene = scene._replace(bars=self._control.bars(frame.evidence), gated=frame.artifact)
        return scene

    def instructions(self) -> tuple[str, ...]:
        """Returns lines that tell the pilot the mental task for each kind of track section.

        There are none for an external game, which does not wait while the pilot reads.
        """
        if "signal" not in self.pauses_for:
            return ()
        kinds = [kind for kind in self._hints if not self._drill or kind in self._drill]
        lines = [Text("race.hint", section=capitals(name_of(kind)), task=self._hints[kind]) for kind in kinds]
        if len(self._task_mapping.modes) > 1:
            lines.append(Text("race.modes"))
        if self._paired and set(kinds) <= {self._game.actions[2], IDLE}:
            lines.append(Text("race.pair-lesson"))
        return (*lines, *self._goal())

    def _goal(self) -> tuple[Text, ...]:
        """Returns a line on the time to beat, or on a drill's time limit, or no line if the game has neither."""
        view = self._link.view
        if not isinstance(view, RaceView):
            return ()
        goal_s = self._background.header.details.get("goal_s") if self._background else None
        if goal_s:
            return (Text("race.goal", seconds=f"{goal_s:g}"),)
        if view.limit_s:
            return (Text("race.limit", seconds=f"{view.limit_s:g}"),)
        return ()

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Sends the decoder's output `frame` to the game, and returns the game's events since the last call."""
        self._frame = frame
        events = self._link.poll(t)
        if frame:
            self._link.send(frame)
            self._mode = frame.mode or 0
            self._frames.append(frame._replace(t=t))
            if frame.action:
                self._actions.append((t, frame.action))
        view = self._view
        if isinstance(view, FieldView) and view.section != self._section:
            self._section = view.section
            events.append(self._section_event(t, view.section))
        if self._watch and frame and view.state == "waiting":
            self._watch.add(frame)
        self._events += events
        self._finish = next(filter(ends_game, reversed(events)), self._finish)
        if self._finish and t >= self._finish.t + _COOL_DOWN_S:
            self.outcome = "time-limit" if self._finish.value == Finish.TIME_LIMIT else "finished"
        return events

    def _section_event(self, t: float, section: str | None) -> Event:
        """Returns the event which records that a continuous game asks for the input `section`, and by which task."""
        if section is None:
            return Event(t, EventName.SECTION_END)
        task = self._tasks_in_mode.get(section) or self._task_mapping.sections.get(section)
        return Event(t, EventName.SECTION, section, details={"task": task})

    def halt(self) -> None:
        self._frame = None
        self._link.neutral()

    def summary(self) -> str:
        has_started = any(event.name == EventName.RACE_START for event in self._events)
        summary = self._game.summary(self._events)
        if self._watch and has_started and self._watch.is_restless:
            summary += f" Before the start the pilot was {self._watch.lines[0]}."
        return summary

    def warnings(self) -> list[str]:
        """Returns the game's warnings for the operator about this run."""
        return self._game.warnings(self._events)

    def result(self) -> tuple[str, ...]:
        if isinstance(self._game, TrackGame):
            return self._result_on_track.lines
        return tuple(self._game.result(self._played(), self._best_s))

    def result_title(self) -> str | None:
        return self._result_on_track.title

    @cached_property
    def _result_on_track(self) -> RaceResult:
        """The pilot's screen after a game on a track has ended, which is empty for any other game."""
        if self._background is None:
            return RaceResult()
        return race_result(self._played(), self._background, self._unsendable_actions())

    def _played(self) -> Played:
        """Returns the record of the game so far."""
        return Played(
            self._events,
            self._actions,
            list(self._frames),
            end_s=self._events[-1].t if self._events else 0.0,
            drove=True,
            drill=self._drill,
            classes=self._classes,
            paradigm=self._task_mapping.paradigm,
        )

    def _unsendable_actions(self) -> list[str]:
        """Returns the game actions that this track asks for, but that the decoder's control settings cannot send."""
        if not isinstance(self._game, TrackGame):
            return []
        asked = [action for action in self._game.actions if not self._drill or action in self._drill]
        return [action for action in asked if action not in self._task_mapping.steerable(self._game)]
