"""The one labeller: which task the pilot was asked for, and when.

Live runs, replays, training and the learning metrics all take their labels from a `Timeline`.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.breaks import discarded_trials
from cybci.core.games import DEFAULT_GAME, GAMES
from cybci.core.games.game import Game
from cybci.core.games.view import IDLE
from cybci.core.limits import MAX_CLASSES
from cybci.core.recording import CUED_KINDS, SECTION_EDGES, TRIAL_EDGES, Event, EventName, Frame, Header, Recording
from cybci.core.signal.frames import event_span, window_size
from cybci.core.tasks import DEFAULT_CLASSES, class_of, default_slots, is_rest, tasks_in

_OPEN_ENDED = 2**62
_PERIOD_EDGES = (*TRIAL_EDGES, *SECTION_EDGES, EventName.DISCARD, EventName.RACE_START)


def section_classes(classes: Sequence[str], slots: Sequence[int | None], game: Game) -> dict[str, str]:
    """The class that each kind of section asks for. A kind that no single class serves is left out."""
    sections: dict[str, str] = {}
    rest_first = sorted(zip(classes, slots, strict=True), key=lambda pair: not is_rest(pair[0]))
    for name, slot in rest_first:
        if slot is None or slot < len(game.actions):
            sections.setdefault(IDLE if slot is None else game.actions[slot], name)
    return sections


def recorded_slots(header: Header) -> dict[str, int | None]:
    """For each class, the action that the pilot used it for in this run. Empty where the run does not say."""
    slots = (header.decoder or {}).get("control", {}).get("slots") or header.details.get("slots")
    if not isinstance(slots, list) or len(slots) != len(header.classes):
        return {}
    return {
        name: int(slot) if slot in range(MAX_CLASSES) else None
        for name, slot in zip(header.classes, slots, strict=True)
    }


class Period(NamedTuple):
    """Samples `start` to `stop`, in which the pilot was asked for `task`."""

    start: int
    stop: int
    task: str

    def window_ends(self, size: int) -> range:
        """Where a window of `size` samples may end to get this label: it must lie wholly within the period."""
        return range(self.start + size, self.stop + 1)


class Timeline:
    """Follows a run's events, in time order, to know the task period that is open."""

    def __init__(self, header: Header, classes: Sequence[str] = (), slots: Sequence[int | None] = ()) -> None:
        """The tasks belong to the run. `classes` and `slots` say what a section asks for only where it does not."""
        self._classes = classes
        joins_tasks = any(len(tasks_in(name)) > 1 and name not in header.classes for name in classes)
        self.pause_class = next(filter(is_rest, classes), None) if joins_tasks and header.kind in CUED_KINDS else None
        """Where the run's tasks are taken as one, its pauses are the other class."""
        self._free_from = 0
        if recorded := recorded_slots(header):
            classes, slots = list(recorded), list(recorded.values())
        classes = classes or header.classes or DEFAULT_CLASSES
        self._sections = section_classes(classes, slots or default_slots(classes), GAMES[header.game or DEFAULT_GAME])
        self._rate = header.rate
        self.current: Period | None = None

    def apply(self, event: Event) -> Period | None:
        """Returns the period that this event ends, if any."""
        if event.name not in _PERIOD_EDGES:
            return None
        start, stop = event_span(event, self._rate)
        ended = self.current and self.current._replace(stop=min(self.current.stop, start))
        task = class_of(self._task_of(event), self._classes)
        self.current = Period(start, stop if event.duration else _OPEN_ENDED, task) if task else None
        self._free_from = ended.stop if ended else self._free_from
        return ended

    def task_in(self, end: int, size: int) -> str | None:
        """The task of the window that ends here, after all events so far."""
        if self.current and end in self.current.window_ends(size):
            return self.current.task
        return self.pause_class if end - size >= (self.current.stop if self.current else self._free_from) else None

    def _task_of(self, event: Event) -> str | None:
        if event.name == EventName.SECTION and "task" in event.details:
            return task if isinstance(task := event.details["task"], str) else None
        if event.name == EventName.SECTION:
            return self._sections.get(event.value or "")
        return event.value if event.name == EventName.CUE else None


def periods_of(recording: Recording, classes: Sequence[str] = (), slots: Sequence[int | None] = ()) -> list[Period]:
    """A run's task periods, without discarded trials. `classes` and `slots` are as for `Timeline`."""
    timeline = Timeline(recording.header, classes, slots)
    periods = [period for period in (*map(timeline.apply, recording.events), timeline.current) if period]
    length = len(recording.samples)
    if timeline.pause_class and periods:
        starts, stops = [0, *(period.stop for period in periods)], [*(period.start for period in periods), length]
        pauses = (Period(start, stop, timeline.pause_class) for start, stop in zip(starts, stops, strict=True))
        periods = sorted([*periods, *(pause for pause in pauses if pause.start < pause.stop)])
    discarded = {round(span.start * recording.header.rate) for span in discarded_trials(recording.events)}
    return [
        period._replace(stop=min(period.stop, length))
        for period in periods
        if period.start < length and period.start not in discarded
    ]


def relabelled(frames: Sequence[Frame], recording: Recording) -> list[Frame]:
    """A run's frames with the labels of these events, which have replaced those that it was recorded with."""
    rate = recording.header.rate
    ends = [round(frame.t * rate) for frame in frames]
    labels: list[str | None] = [None] * len(frames)
    for period in periods_of(recording):
        inside = period.window_ends(window_size(rate))
        if period.task in recording.header.classes:
            for index in range(bisect_left(ends, inside.start), bisect_left(ends, inside.stop)):
                labels[index] = period.task
    return [frame._replace(label=label) for frame, label in zip(frames, labels, strict=True)]
