"""Labels a run: says which task the pilot was asked for, and when.

Live runs, replays, training and the learning metrics all take their labels from a `TaskTimeline`, so they always agree.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.breaks import discarded_trials
from cybci.core.fields import Fields
from cybci.core.games import DEFAULT_GAME, GAMES, TRACK_GAMES
from cybci.core.games.game import Game
from cybci.core.games.track.rules import SHORT
from cybci.core.games.view import IDLE
from cybci.core.limits import MAX_CLASSES
from cybci.core.recording import CUED_KINDS, SECTION_EDGES, TRIAL_EDGES, Event, EventName, Frame, Header, Recording
from cybci.core.signal.frames import event_span, window_size
from cybci.core.tasks import DEFAULT_CLASSES, class_of, default_slots, is_rest, tasks_in

_OPEN_ENDED = 2**62
"""A huge sample index that stands for the end of a task period while its real end is not yet known."""
_PERIOD_EDGES = (*TRIAL_EDGES, *SECTION_EDGES, EventName.DISCARD, EventName.RACE_START)
"""The events that end the period in which the pilot is asked for one task, and may start another such period."""


def section_classes(classes: Sequence[str], slots: Sequence[int | None], game: Game) -> dict[str, str]:
    """Returns the class that each kind of track section asks for, by the section's name.

    `slots` gives the index of each class's action in the game, or None for a class that sends nothing. A kind of
    section that no single class serves is left out.
    """
    sections: dict[str, str] = {}
    rest_first = sorted(zip(classes, slots, strict=True), key=lambda pair: not is_rest(pair[0]))
    for name, slot in rest_first:
        if slot is None:
            sections.setdefault(IDLE, name)
        elif slot < len(game.actions):
            sections.setdefault(game.actions[slot], name)
    return sections


def recorded_slots(header: Header) -> dict[str, int | None]:
    """Returns the index of the game action that each class sent in this run, or None for a class that sent nothing.

    The result is empty if the run does not record which class sent which action.
    """
    slots = (header.decoder or {}).get("control", {}).get("slots") or header.details.get("slots")
    if not isinstance(slots, list) or len(slots) != len(header.classes):
        return {}
    return {
        name: int(slot) if slot in range(MAX_CLASSES) else None
        for name, slot in zip(header.classes, slots, strict=True)
    }


def paradigm_in(header: Header) -> str | None:
    """Returns the paradigm (command-to-action rule) of the decoder in a run's header, or None if it has no decoder."""
    return Fields(header.decoder or {}, header.name).child("control", {}).text("paradigm", "") or None


def drill_in(header: Header) -> tuple[str, ...]:
    """Returns the kinds of track section in a drill (a race that practises only some kinds), or () for other runs.

    The word `short` follows them if the drill's track had half the usual length.
    """
    game = TRACK_GAMES.get(header.game or DEFAULT_GAME)
    kinds = str(header.details.get("drill")).split(",")
    return tuple(kind for kind in kinds if game and kind in (*game.actions, IDLE, SHORT))


class Period(NamedTuple):
    """A part of a run, from sample `start` to sample `stop`, in which the pilot was asked for `task`."""

    start: int
    stop: int
    task: str

    def window_ends(self, size: int) -> range:
        """Returns the samples at which a window of `size` samples can end and still lie wholly within the period."""
        return range(self.start + size, self.stop + 1)


class TaskTimeline:
    """Follows a run's events in time order, and keeps track of the task that the pilot is being asked for."""

    def __init__(self, header: Header, classes: Sequence[str] = (), slots: Sequence[int | None] = ()) -> None:
        """Starts at the beginning of the run that `header` describes.

        `classes` are a decoder's classes, and `slots` the index of the game action that each sends. They decide which
        task each race-track section asks for, unless the run records that itself.
        """
        self._classes = classes
        joins_tasks = any(len(tasks_in(name)) > 1 and name not in header.classes for name in classes)
        self.pause_class: str | None = None
        """The label of the time between trials: rest for a decoder that tells any task from rest, or else None."""
        if joins_tasks and header.kind in CUED_KINDS:
            self.pause_class = next(filter(is_rest, classes), None)
        self._last_period_stop = 0
        recorded = recorded_slots(header)
        if recorded:
            classes, slots = list(recorded), list(recorded.values())
        classes = classes or header.classes or DEFAULT_CLASSES
        self._sections = section_classes(classes, slots or default_slots(classes), GAMES[header.game or DEFAULT_GAME])
        self._rate = header.rate
        self.current: Period | None = None

    def apply(self, event: Event) -> Period | None:
        """Takes the run's next event, and returns the task period that it ends, or None if it ends none."""
        if event.name not in _PERIOD_EDGES:
            return None
        start, stop = event_span(event, self._rate)
        ended = None
        if self.current:
            ended = self.current._replace(stop=min(self.current.stop, start))
            self._last_period_stop = ended.stop
        task = class_of(self._task_of(event), self._classes)
        if not task:
            self.current = None
        elif event.duration:
            self.current = Period(start, stop, task)
        else:
            self.current = Period(start, _OPEN_ENDED, task)
        return ended

    def task_in(self, end: int, size: int) -> str | None:
        """Returns the label of the window of `size` samples that ends at sample `end`, or None if it has no label.

        All events before that sample must have been passed to `apply`.
        """
        if self.current and end in self.current.window_ends(size):
            return self.current.task
        pause_start = self.current.stop if self.current else self._last_period_stop
        if end - size >= pause_start:
            return self.pause_class
        return None

    def _task_of(self, event: Event) -> str | None:
        if event.name == EventName.SECTION and "task" in event.details:
            task = event.details["task"]
            return task if isinstance(task, str) else None
        if event.name == EventName.SECTION:
            return self._sections.get(event.value or "")
        return event.value if event.name == EventName.CUE else None


def periods_of(recording: Recording, classes: Sequence[str] = (), slots: Sequence[int | None] = ()) -> list[Period]:
    """Returns a run's task periods in time order, without its discarded trials.

    `classes` are a decoder's classes, and `slots` the index of the game action that each sends. They decide which task
    each race-track section asks for, unless the run records that itself.
    """
    timeline = TaskTimeline(recording.header, classes, slots)
    periods = [period for period in (*map(timeline.apply, recording.events), timeline.current) if period]
    length = len(recording.samples)
    if timeline.pause_class and periods:
        starts = [0, *(period.stop for period in periods)]
        stops = [*(period.start for period in periods), length]
        pauses = (Period(start, stop, timeline.pause_class) for start, stop in zip(starts, stops, strict=True))
        periods = sorted([*periods, *(pause for pause in pauses if pause.start < pause.stop)])
    discarded = {round(span.start * recording.header.rate) for span in discarded_trials(recording.events)}
    return [
        period._replace(stop=min(period.stop, length))
        for period in periods
        if period.start < length and period.start not in discarded
    ]


def relabelled(frames: Sequence[Frame], recording: Recording) -> list[Frame]:
    """Returns the decoder's output frames with their task labels worked out anew from the recording's events.

    This is for a run whose events have been replaced since it was recorded.
    """
    rate = recording.header.rate
    ends = [round(frame.t * rate) for frame in frames]
    labels: list[str | None] = [None] * len(frames)
    for period in periods_of(recording):
        inside = period.window_ends(window_size(rate))
        if period.task in recording.header.classes:
            for index in range(bisect_left(ends, inside.start), bisect_left(ends, inside.stop)):
                labels[index] = period.task
    return [frame._replace(label=label) for frame, label in zip(frames, labels, strict=True)]
