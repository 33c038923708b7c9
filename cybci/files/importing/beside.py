"""Finds the file that holds a recording's events, and places them on the sample clock."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.event_files import (
    EVENT_WORD,
    Count,
    EventList,
    is_events_file,
    read_events,
    versions,
    words_of,
)
from cybci.files.formats.foreign import Foreign
from cybci.files.formats.stamps import unix_time

_SIGNAL_WORDS = {"eeg", "exg", "data", "raw", "signal", "signals", "samples", "fif", "md", "mc", "pm", "fe", "bp"}
"""Programs end a recording's name with these. The last five are Emotiv's."""
_SAME_EVENT_S = 0.25
_SAME_START_S = 2.0
"""Headers give whole seconds, and two files are not opened at the same moment."""


def _subject(path: Path) -> list[str]:
    """What a name says, beyond whether its file holds signals or events."""
    return [word for word in words_of(path) if word not in _SIGNAL_WORDS and not EVENT_WORD.fullmatch(word)]


def events_beside(path: Path, notices: list[str]) -> Path | None:
    """`evt.bdf` for `data.bdf`, or `NAME_Marker.csv` for `NAME_ExG.csv`.

    A file whose name says less, as `evt.bdf` does beside `anna.bdf`, is taken if it could be no other recording's.
    """
    siblings: list[Path] = []
    with suppress(OSError):
        siblings = sorted(file for file in path.parent.iterdir() if not file.name.startswith("."))
    subject = _subject(path)
    named = [file for file in siblings if file != path and any(map(EVENT_WORD.fullmatch, words_of(file)))]
    fitting = [file for file in named if set(_subject(file)) <= set(subject) and is_events_file(file)]
    if not fitting or is_events_file(path):
        return None
    own = [file for file in fitting if _subject(file) == subject]
    if len(own) == 1:
        return own[0]
    if len(fitting) == 1:
        rivals = (file for file in siblings if file.suffix == path.suffix and file not in (path, *fitting))
        if not any(set(_subject(fitting[0])) <= set(_subject(file)) for file in rivals):
            return fitting[0]
    names = listing(file.name for file in own or fitting)
    notices.append(f"The events of {path.name} may be in {names}, which is not read. --events-file joins it.")
    return None


def joined_events(foreign: Foreign, path: Path, given: Path | None, own: Sequence[Event]) -> list[list[Event]]:
    """The recording's `own` markers with those of its file of events, once for each way that the file names them."""
    if (source := given or events_beside(path, foreign.notices)) is None:
        return []
    if not source.is_file():
        raise CybciError(f"{source} does not exist.", "Check the name after --events-file.")
    try:
        listed = read_events(source)
        found = versions(_placed(listed, foreign, source, path), listed.durations, listed.names)
    except CybciError as error:
        if given:
            raise
        foreign.notices.append(f"The events beside {path.name} are left out. {error}")
        return []
    foreign.notices.append(f"{path.name} takes {counted(len(found[0]) if found else 0, 'event')} from {source.name}.")
    others = _without(own, [event for events in found for event in events])
    return [[*events, *others] for events in found]


def _without(own: Sequence[Event], listed: Sequence[Event]) -> list[Event]:
    """Some programs write each event in both places."""
    times: dict[str | None, list[float]] = {}
    for event in listed:
        times.setdefault(event.value, []).append(event.t)
    return [event for event in own if all(abs(t - event.t) > _SAME_EVENT_S for t in times.get(event.value, ()))]


def _placed(listed: EventList, foreign: Foreign, source: Path, path: Path) -> Array:
    """By the first reading of the times that puts most of them within the signal."""
    if not len(listed.durations):
        return np.empty(0)
    duration_s = len(foreign.samples) / foreign.rate

    def inside(times: Array) -> float:
        return float(np.mean((times >= 0) & (times <= duration_s)))

    if (
        listed.start
        and foreign.start
        and abs(later_s := (listed.start - foreign.start).total_seconds()) > _SAME_START_S
    ):
        times = _on_sample_clock(Count.SECONDS, listed.times[0][1] + later_s, foreign)
        if inside(times):
            foreign.notices.append(
                f"{source.name} and {path.name} start {abs(later_s):g} s apart; that is allowed for."
            )
            return times
    # With no stamps of its own, a recording meets the calendar only at its start, which may be a second out.
    by_start = [Count.STAMPS] if foreign.clock is None else []
    for count, numbers in sorted(listed.times, key=lambda reading: reading[0] in by_start):
        times = _on_sample_clock(count, numbers, foreign)
        if inside(times) > 0.5 or (listed.start and inside(times)):  # A file that states its start leaves no doubt.
            if count in by_start:
                foreign.notices.append(f"{source.name} is placed by the time of day, which may be a second out.")
            return times
    numbers = listed.times[0][1]
    raise CybciError(
        f"The times in {source} run from {numbers[0]:.10g} to {numbers[-1]:.10g}, and do not fit the "
        f"{duration_s:.1f} s of {path.name}.",
        "Give them on the recording's own clock, or from its start in a column named onset, onset_ms or sample.",
    )


def _on_sample_clock(count: Count, numbers: Array, foreign: Foreign) -> Array:
    """NaN where the recording has no such clock."""
    if count is Count.SAMPLES:
        return (numbers - foreign.first_sample) / foreign.rate
    clock = foreign.clock
    if count is Count.STAMPS:
        dated = _unix_seconds(numbers)
        if clock is not None and (dated is None) == ((dated_clock := _unix_seconds(clock)) is None):
            if dated is not None and dated_clock is not None:
                numbers, clock = dated, dated_clock
            places = np.arange(len(clock)) / foreign.rate
            beyond = (numbers - np.clip(numbers, clock[0], clock[-1])) * places[-1] / (np.ptp(clock) or 1)
            return np.round(np.interp(numbers, clock, places) + beyond, 6)
        if dated is None or foreign.start is None:
            return np.full(len(numbers), np.nan)
        numbers = dated - foreign.start.timestamp() - foreign.first_sample / foreign.rate
    for gap in sorted(foreign.gaps, key=lambda gap: gap.t):  # The sample clock stands still in each.
        numbers = numbers - np.clip(numbers - gap.t, 0, gap.details.get("lost_s", 0))
    return np.round(numbers, 6)


def _unix_seconds(stamps: Array) -> Array | None:
    """From seconds, milliseconds or smaller units; None for stamps that are not the calendar's."""
    moment = unix_time(stamps[0])
    return stamps / 10 ** round(np.log10(stamps[0] / moment.timestamp())) if moment else None
