"""The conversion between cybci's events and the annotation texts of other formats."""

import re
from collections.abc import Sequence

from cybci.core.breaks import PAUSE_CAUSES, REJECTED_IN_FILE
from cybci.core.games import ACTION_SLOTS, DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.view import IDLE
from cybci.core.labels import recorded_slots
from cybci.core.recording import SECTION_EDGES, TRIAL_EVENTS, Event, EventName, Header, RunKind, events_named
from cybci.core.tasks import DEFAULT_CLASSES, USUAL_CLASSES, default_slots

_READ_BACK = (
    *TRIAL_EVENTS,
    *SECTION_EDGES,
    EventName.RACE_START,
    EventName.COMMAND,
    EventName.ACTION,
    EventName.GAP,
    EventName.BRIDGE,
)
"""The names of the events that are rebuilt from annotations when a file that cybci exported is imported again."""
_BY_OPERATOR = (EventName.PAUSE, EventName.RESUME, EventName.DISCARD)
_NEED_A_VALUE = (EventName.CUE, EventName.SECTION, EventName.COMMAND, EventName.ACTION, EventName.BRIDGE)


def event_text(event: Event) -> str:
    """Returns an event's annotation text, such as `fixation` or `result/hit`.

    A marker (an event that cybci does not interpret) is written as its value alone. So is the cue for one of
    `USUAL_CLASSES`, as in `hands`.
    """
    # A section that names a task is written as that task's cue, since only the task means anything outside its game.
    if event.name == EventName.SECTION and "task" in event.details:
        task = event.details["task"]
        event = Event(event.t, EventName.CUE, str(task)) if task else Event(event.t, EventName.RESULT)
    is_usual_cue = event.name == EventName.CUE and event.value in USUAL_CLASSES
    if event.value and (event.name == EventName.MARKER or is_usual_cue):
        return event.value
    return "/".join(filter(None, (event.name, event.value)))


def edf_text(event: Event) -> str:
    """Returns an event's annotation text, with spaces for the bytes that separate annotations in EDF+ and BDF+."""
    return re.sub(r"[\x00\x14\x15]", " ", event_text(event))


def event_from_text(marker: Event) -> Event | None:
    """Returns the cybci event that a marker's text stands for, such as a result for `result/hit`, or else None.

    This is the inverse of `event_text`, and is used when an exported file is imported again.
    """
    name, _, value = (marker.value or "").partition("/")
    if name in USUAL_CLASSES and not value:
        name, value = EventName.CUE, name
    # A bare word such as "pause" may be another program's marker, so these count only with one of cybci's causes.
    if name in _BY_OPERATOR and value in (*PAUSE_CAUSES, REJECTED_IN_FILE):
        return Event(marker.t, name, value)
    if name not in _READ_BACK or (name in _NEED_A_VALUE and not value):
        return None
    return Event(marker.t, name, value or None, marker.duration)


def task_markers(header: Header) -> list[Event]:
    """Returns markers such as `task/right/hands`, which say which mental task sent each game action in a race.

    The list is empty for other runs, and for a race whose tasks are the default ones, which an import assumes anyway.
    """
    slots = recorded_slots(header)
    usual = dict(zip(DEFAULT_CLASSES, default_slots(DEFAULT_CLASSES), strict=True))
    if header.kind != RunKind.RACE or slots in ({}, usual):
        return []
    game = TRACK_GAMES.get(header.game or DEFAULT_GAME)
    if game is None:
        return []
    actions: dict[int | None, str] = dict(enumerate(game.actions))
    return [Event(0.0, EventName.MARKER, f"task/{actions.get(slot, IDLE)}/{name}") for name, slot in slots.items()]


def tasks_from_markers(events: Sequence[Event]) -> dict[str, int | None]:
    """Returns, for each class, the index of the game action that it sends, or None if it sends no action.

    The mapping is read from markers such as `task/right/hands` among `events`, which `task_markers` writes.
    """
    slots = {IDLE: None} | ACTION_SLOTS
    texts = (event.value or "" for event in events_named(events, EventName.MARKER))
    matches = (re.fullmatch(r"(?:Comment/)?task/(\w+)/(.+)", text) for text in texts)
    return {match[2]: slots[match[1]] for match in matches if match and match[1] in slots}
