"""The finding of a separate file that holds a recording's events, and the alignment of their times to its samples."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.event_files import (
    EVENT_WORD,
    EventList,
    TimeBase,
    file_name_words,
    is_events_file,
    markers_by_naming,
    read_events,
)
from cybci.files.formats.foreign import Foreign
from cybci.files.formats.stamps import unix_seconds
from cybci.files.formats.timing import after_bridging

_SIGNAL_WORDS = {"eeg", "exg", "data", "raw", "signal", "signals", "samples", "fif", "md", "mc", "pm", "fe", "bp"}
"""The words that programs add to the name of a file of signals. The last five are Emotiv's."""
_SAME_EVENT_S = 0.25
"""The time within which two markers with the same text are taken for one event."""
_SAME_START_S = 2.0
"""The seconds within which a recording and its file of events are taken to have started at the same time.

Headers give only whole seconds, and a program does not open two files at the same moment.
"""


def _identifying_words(path: Path) -> list[str]:
    """Returns the words of a file's name, without those that only say whether it holds signals or events."""
    return [word for word in file_name_words(path) if word not in _SIGNAL_WORDS and not EVENT_WORD.fullmatch(word)]


def events_beside(path: Path, notices: list[str]) -> Path | None:
    """Returns the file of events that belongs to a recording, or None. If that is uncertain, a notice is added.

    Examples are `evt.bdf` for `data.bdf`, and `NAME_Marker.csv` for `NAME_ExG.csv`. A file whose name says less, such
    as `evt.bdf` beside `anna.bdf`, is taken only if it could belong to no other recording.
    """
    siblings: list[Path] = []
    with suppress(OSError):
        siblings = sorted(file for file in path.parent.iterdir() if not file.name.startswith("."))
    words = _identifying_words(path)
    candidates = [file for file in siblings if file != path and any(map(EVENT_WORD.fullmatch, file_name_words(file)))]
    fitting = [file for file in candidates if set(_identifying_words(file)) <= set(words) and is_events_file(file)]
    if not fitting or is_events_file(path):
        return None
    exact = [file for file in fitting if _identifying_words(file) == words]
    if len(exact) == 1:
        return exact[0]
    if len(fitting) == 1:
        other_recordings = (file for file in siblings if file.suffix == path.suffix and file not in (path, *fitting))
        if not any(set(_identifying_words(fitting[0])) <= set(_identifying_words(file)) for file in other_recordings):
            return fitting[0]
    names = listing(file.name for file in exact or fitting)
    notices.append(f"The events of {path.name} may be in {names}, which is not read. --events-file joins it.")
    return None


def joined_events(
    foreign: Foreign, path: Path, events_file: Path | None, embedded: Sequence[Event]
) -> list[list[Event]]:
    """Returns a recording's own `embedded` markers joined with the markers in its separate file of events.

    The result has one list of markers for each alternative way to name that file's events. The file is `events_file`,
    or else one that is found beside the recording. If there is no such file, the result is empty.
    """
    source = events_file or events_beside(path, foreign.notices)
    if source is None:
        return []
    if not source.is_file():
        raise CybciError(f"{source} does not exist.", "Check the name after --events-file.")
    try:
        listed = read_events(source)
        onsets = _place_events(listed, foreign, source, path)
        versions = markers_by_naming(onsets, _durations_s(listed, foreign, source), listed.names)
    except CybciError as error:
        if events_file:
            raise
        foreign.notices.append(f"The events beside {path.name} are left out. {error}")
        return []
    foreign.notices += listed.notices
    n_events = len(versions[0]) if versions else 0
    foreign.notices.append(f"{path.name} takes {counted(n_events, 'event')} from {source.name}.")
    others = _without_duplicates(embedded, [event for events in versions for event in events])
    return [[*events, *others] for events in versions]


def _durations_s(listed: EventList, foreign: Foreign, source: Path) -> Array:
    """Returns the `listed` events' durations in seconds, with a notice if they are taken to count samples.

    They do if the onsets may count samples, and no task could last as many seconds as they typically say.
    """
    durations = listed.durations[listed.durations > 0]
    has_sample_onsets = any(time_base is TimeBase.SAMPLES for time_base, _ in listed.times)
    if not (listed.durations_may_be_samples and has_sample_onsets and len(durations)):
        return listed.durations
    if np.median(durations) < foreign.rate / 2:
        return listed.durations
    foreign.notices.append(f"The durations in {source.name} are taken to count samples, as its onsets do.")
    return listed.durations / foreign.rate


def _without_duplicates(embedded: Sequence[Event], listed: Sequence[Event]) -> list[Event]:
    """Returns the markers `embedded` in a recording that are not also `listed` in its separate file of events.

    Some programs write each event in both places.
    """
    times: dict[str | None, list[float]] = {}
    for event in listed:
        times.setdefault(event.value, []).append(event.t)
    return [event for event in embedded if all(abs(t - event.t) > _SAME_EVENT_S for t in times.get(event.value, ()))]


def _place_events(listed: EventList, foreign: Foreign, source: Path, path: Path) -> Array:
    """Returns the times of the `listed` events in seconds into the recording `foreign`.

    A file of events may give seconds, sample numbers or time stamps. The first interpretation that puts most events
    within the signal is used, and `CybciError` is raised if none does. `source` is the file of events, and `path` is
    the recording's file.
    """
    if not len(listed.durations):
        return np.empty(0)
    duration_s = len(foreign.samples) / foreign.rate

    def share_inside(times: Array) -> float:
        return float(np.mean((times >= 0) & (times <= duration_s)))

    later_s = 0.0
    if listed.start and foreign.start:
        later_s = (listed.start - foreign.start).total_seconds()
    if abs(later_s) > _SAME_START_S:
        times = _on_sample_clock(TimeBase.SECONDS, listed.times[0][1] + later_s, foreign)
        if share_inside(times):
            foreign.notices.append(
                f"{source.name} and {path.name} start {abs(later_s):g} s apart; that is allowed for."
            )
            return times
    # If the recording has no stamps, dates are placed by its start, which may be a second out. So they are tried last.
    placed_by_start = [TimeBase.STAMPS] if foreign.clock is None else []
    for time_base, numbers in sorted(listed.times, key=lambda reading: reading[0] in placed_by_start):
        times = _on_sample_clock(time_base, numbers, foreign)
        # A file that states its start leaves no doubt, so one event within the signal is then enough.
        least_share = 0.0 if listed.start else 0.5
        if share_inside(times) > least_share:
            if time_base in placed_by_start:
                foreign.notices.append(f"{source.name} is placed by the time of day, which may be a second out.")
            return times
    numbers = listed.times[0][1]
    raise CybciError(
        f"The times in {source} run from {numbers[0]:.10g} to {numbers[-1]:.10g}, and do not fit the "
        f"{duration_s:.1f} s of {path.name}.",
        "Give them on the recording's own clock, or from its start in a column named onset, onset_ms or sample.",
    )


def _on_sample_clock(time_base: TimeBase, numbers: Array, foreign: Foreign) -> Array:
    """Converts event times, given as seconds, sample numbers or time stamps, to seconds of the recording's signal.

    The result is NaN if the times are stamps that the recording has nothing to compare with.
    """
    if time_base is TimeBase.SAMPLES:
        return after_bridging((numbers - foreign.first_sample) / foreign.rate, foreign)
    clock = foreign.clock
    if time_base is TimeBase.STAMPS:
        unix_times = unix_seconds(numbers)
        unix_clock = None if clock is None else unix_seconds(clock)
        # Stamps can be compared if both files have Unix times, or if neither has.
        if clock is not None and (unix_times is None) == (unix_clock is None):
            if unix_times is not None and unix_clock is not None:
                numbers, clock = unix_times, unix_clock
            sample_times = np.arange(len(clock)) / foreign.rate
            beyond = (numbers - np.clip(numbers, clock[0], clock[-1])) * sample_times[-1] / (np.ptp(clock) or 1)
            return np.round(np.interp(numbers, clock, sample_times) + beyond, 6)
        if unix_times is None or foreign.start is None:
            return np.full(len(numbers), np.nan)
        numbers = unix_times - foreign.start.timestamp() - foreign.first_sample / foreign.rate
    for gap in sorted(foreign.gaps, key=lambda gap: gap.t):  # The sample clock stands still during a gap.
        numbers = numbers - np.clip(numbers - gap.t, 0, gap.details.get("lost_s", 0))
    return np.round(numbers, 6)
