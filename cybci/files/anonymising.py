"""Removes from a run, before it is shared, its dates and all text that may name a person, a place or a computer."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, timedelta

from cybci.core.history import DAY_GUESS_KEY, PREFILTER_KEY
from cybci.core.recording import Event, EventName, Header, Recording
from cybci.files.event_text import tasks_from_markers

SHIFTED_YEARS = range(1905, 1926)
"""The years in which shifted dates lie. BIDS asks for 1925 or earlier, so that nobody takes them for real ones."""
_FIRST_DAY_RANGE = 3650
"""The number of days, from the start of `SHIFTED_YEARS`, among which a pilot's first day is drawn."""
_KEPT_DETAILS = ("filters", PREFILTER_KEY, DAY_GUESS_KEY, "bad_channels", "slots")
_CODE = re.compile(r"((Stimulus|Response)/)?([A-Z] *\d{1,3}|-?\d{1,5})|OVTK_\w+")
"""The pattern of a marker that is a code, such as T0, 786 or Stimulus/S 1."""
_KEYWORD = re.compile(r"[a-z_+-]*")
"""The pattern of the values that cybci gives its own events, such as hit or time-limit."""
_FREE_TEXT = (EventName.MARKER, EventName.OTHER_GAME, EventName.GAME_LINK, EventName.WINDOW)
"""The events whose value may be anything that a user or another program wrote, as may those of a plugin's game."""


def random_shift(first_day: date) -> timedelta:
    """Returns a secret, whole number of days that moves a pilot's first day into the first years of `SHIFTED_YEARS`."""
    return date(SHIFTED_YEARS[0], 1, 2) + timedelta(days=secrets.randbelow(_FIRST_DAY_RANGE)) - first_day


def anonymised(recording: Recording, shift: timedelta) -> Recording:
    """Returns a run with its dates shifted, and with a header that says only how the signal was recorded.

    The local time is given as UTC, since the difference between them would tell the region and the season.
    """
    header = recording.header
    details = {key: header.details[key] for key in _KEPT_DETAILS if key in header.details}
    details["source"] = str(header.details.get("source")).partition(":")[0]
    details["session"] = (header.session + shift).isoformat()
    start = header.start.replace(tzinfo=UTC) + shift
    shifted = replace(header, name=header.kind, start=start, decoder=None, details=details)
    return Recording(shifted, recording.samples)


def without_free_text(events: Sequence[Event], header: Header) -> list[Event]:
    """Returns a run's events without any text that may be a name, a note or a path.

    One of cybci's own events only loses such a value. Any other event is left out, unless it is a code or says which of
    the run's tasks sent an action.
    """
    known = set(EventName) - set(_FREE_TEXT)
    names = {*header.classes, *header.channels}
    kept = []
    for event in events:
        value = event.value or ""
        tasks = tasks_from_markers([event])
        if event.name in known:
            kept.append(event if value in names or _KEYWORD.fullmatch(value) else replace(event, value=None))
        elif _CODE.fullmatch(value) or (tasks and names.issuperset(tasks)):
            kept.append(event)
    return kept
