"""Events as the annotation texts of other formats, and back."""

import re

from cybci.core.recording import Event
from cybci.core.tasks import USUAL_CLASSES

_NAMES = (
    "fixation",
    "cue",
    "feedback",
    "result",
    "race_start",
    "section",
    "section_end",
    "command",
    "action",
    "race_finish",
    "gap",
)
_NEED_A_VALUE = ("cue", "section", "command", "action")


def event_text(event: Event) -> str:
    """`fixation` or `result/hit`. A marker is its own text, and a cue for a usual class is just that class."""
    if event.value and (event.name == "marker" or (event.name == "cue" and event.value in USUAL_CLASSES)):
        return event.value
    return "/".join(filter(None, (event.name, event.value)))


def edf_text(event: Event) -> str:
    """`event_text` without the bytes that separate annotations in EDF+ and BDF+."""
    return re.sub(r"[\x00\x14\x15]", " ", event_text(event))


def event_from_text(marker: Event) -> Event | None:
    """The event that `event_text` would have written as this marker's text, if any."""
    name, _, value = (marker.value or "").partition("/")
    if name in USUAL_CLASSES and not value:
        name, value = "cue", name
    if name not in _NAMES or (name in _NEED_A_VALUE and not value):
        return None
    return Event(marker.t, name, value or None, marker.duration)
