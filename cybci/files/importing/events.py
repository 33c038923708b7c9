"""The interpretation of other programs' markers as cybci events: by --events, by a lab's codes, or by their names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from cybci.core.errors import counted
from cybci.core.recording import TRIAL_EVENTS, Event, EventName, Finish, events_named
from cybci.core.tasks import is_rest
from cybci.files.event_text import event_from_text
from cybci.files.formats.event_files import LISTED
from cybci.files.formats.triggers import N_TRIGGER_CODES, named_code
from cybci.files.importing.dialects import (
    CNBI_BAR,
    CNBI_RACE,
    GRAZ,
    Dialect,
    dialect_notices,
    dialect_of,
    marks_course_of_trial,
    with_bar_results,
    with_graz_rejections,
    with_graz_trials,
)
from cybci.files.importing.repeats import merge_repeated_cues, overlap_notices
from cybci.files.importing.spans import (
    LEAST_TASK_S,
    TaskTiming,
    as_stated,
    is_stated,
    overruled,
    with_assumed_spans,
    with_stated_spans,
    without_interruptions,
)

_CLASS_WORDS = re.compile(r"(?:both_?)?(hands|feet)|(left|right)(?:_?hand)?|(rest)")
_LEAST_FEEDBACK_S = 0.1
"""The shortest duration of a feedback event, in seconds, that is taken for its real length and not for a pulse."""
_RESULT_DELAY_S = 1.0
"""The most seconds after the end of a trial's feedback at which a result event still belongs to that trial."""


def _spellings(text: str) -> list[str]:
    """Returns four spellings of a marker's text, from exact to loose: `Stimulus/S 1` also matches `S1` and `1`.

    They are the text itself, its plain form, the part of that after the last slash, and its code if it has one. The
    plain form ignores case, spaces, quotes and backslashes, so that a name typed on the command line matches even if
    the shell has removed some of those.
    """
    plain = re.sub(r"""[\s"'\\]""", "", text).strip(",").casefold()
    last = plain.rpartition("/")[2]
    if number := re.fullmatch(r"(?:s(?=\d))?0*(\d+)(?:\.0*)?", last):
        return [text, plain, last, number[1]]
    return [text, plain, last, str(named_code(last) or last)]


def mapped_class(text: str, mapping: Mapping[str, str]) -> str | None:
    """Returns the class that the user's mapping gives a marker's text, or None if it gives none.

    Names are matched from the exact spelling to looser ones, and lastly as patterns in which `*` stands for any text.
    """
    keys = {}
    for key, name in mapping.items():
        _, plain, _, code = _spellings(key)
        is_code = key[0].isdigit() or named_code(key)
        if is_code:
            keys[code] = name
        else:
            keys[plain] = name
    keys.update(mapping)
    # A BioSemi trigger may be given as the negative number that its stream holds.
    keys |= {str(int(key) % N_TRIGGER_CODES): name for key, name in mapping.items() if re.fullmatch(r"-\d{6,10}", key)}
    spellings = _spellings(text)
    for spelling in spellings:
        if spelling in keys:
            return keys[spelling]
    return next((name for key, name in keys.items() if key != "*" and matches_pattern(spellings[1], key)), None)


def matches_pattern(text: str, pattern: str) -> bool:
    """Returns whether a text fits a pattern in which `*` stands for any text, and nothing else is a wildcard."""
    return fnmatchcase(text, re.sub(r"[\[?]", r"[\g<0>]", pattern))


def shown_name(text: str) -> str:
    """Returns a marker's name for a comma-separated list, in quotes if it holds a comma itself."""
    return f"'{text}'" if "," in text else text


def times_of(markers: Sequence[Event], names: Sequence[str]) -> list[float]:
    """Returns the times of the markers that have one of these names, which are matched as --events matches them."""
    wanted = dict.fromkeys(names, "wanted")
    texts = {text for text in {event.value for event in markers} if mapped_class(text or "", wanted)}
    return [event.t for event in markers if event.value in texts]


def interpret_markers(
    markers: Sequence[Event],
    mapping: Mapping[str, str],
    timing: TaskTiming,
    *,
    is_gdf: bool,
    duration_s: float,
    breaks: Sequence[float],
    notices: list[str],
) -> list[Event]:
    """Turns markers into cybci's events, such as cues and results. A marker with no known meaning stays a marker.

    `markers` and the result are in time order. `mapping` gives the class for a marker's name, and `timing` the span of
    each task, if the user gave those. `duration_s` is the recording's length, and no trial spans a time in `breaks`.
    """
    dialect = dialect_of(markers, is_gdf=is_gdf)
    events = _with_table_first(list(_meanings(markers, mapping, dialect)), notices)
    if dialect is CNBI_BAR:
        events = with_bar_results(events, notices)
    end_times = times_of(markers, timing.task_ends)
    if not any(map(is_stated, events)):
        events = merge_repeated_cues(events, sorted([*breaks, *end_times]), timing, notices)
    events = without_interruptions(with_stated_spans(events, timing, end_times, duration_s, notices), notices)
    if dialect is GRAZ:
        events = with_graz_trials(events)
    go_first = (EventName.RESULT, EventName.RACE_START)
    events = sorted(_with_results(events, duration_s), key=lambda event: (event.t, event.name not in go_first))
    guesses: list[str] = []
    events = with_assumed_spans(events, duration_s, is_graz=dialect is GRAZ, notices=guesses)
    if dialect is GRAZ:
        events = with_graz_rejections(events)
    notices += [*dialect_notices(dialect, events), *guesses, *overlap_notices(events)]
    return list(_with_race_times(events))


def whole_file_events(
    markers: Sequence[Event], task: str, timing: TaskTiming, duration_s: float, notices: list[str]
) -> list[Event]:
    """Returns the events of a file that is one `task` throughout, unless `timing` narrows that, and its markers."""
    cue = as_stated(Event(0.0, EventName.CUE, task, duration_s))
    events = with_stated_spans([cue, *markers], timing, times_of(markers, timing.task_ends), duration_s, notices)
    return [replace(event, details={}) for event in events]


def _meanings(markers: Sequence[Event], mapping: Mapping[str, str], dialect: Dialect) -> Iterator[Event]:
    """Yields what each marker stands for: by the user's `mapping`, by the lab's codes, or by its own words."""
    classes = {text: mapped_class(text, mapping) for text in {event.value or "" for event in markers}}
    for event in markers:
        class_name = classes[event.value or ""]
        meaning = dialect.meaning(event) or _meaning_by_name(event)
        # Where the user maps any classes, only those are cues. A race's own codes give no cues.
        is_overruled = meaning and meaning.name == EventName.CUE and (mapping or dialect is CNBI_RACE)
        if class_name:
            yield replace(event, name=EventName.CUE, value=class_name)
            if dialect is CNBI_BAR and meaning and meaning.name == EventName.FEEDBACK:
                yield meaning
        elif meaning is None or is_overruled:
            yield event
        else:
            yield replace(meaning, details=event.details)


def _with_table_first(events: Sequence[Event], notices: list[str]) -> list[Event]:
    """Returns the events with the cues from a separate table of events in place of the recording's own.

    A duration in the table is the task's length, unless further rows mark a trial's feedback or its end.
    """
    listed = [event for event in events if event.details == LISTED]
    gives_tasks = any(not is_rest(cue.value or "") for cue in events_named(listed, EventName.CUE))
    durations_are_tasks = not any(map(marks_course_of_trial, listed))
    settled = []
    n_overruled = 0
    for event in events:
        is_cue = event.name == EventName.CUE
        if event.details == LISTED:
            event = replace(event, details={})
            if is_cue and durations_are_tasks and (event.duration or 0) >= LEAST_TASK_S:
                event = as_stated(event)
        elif is_cue and gives_tasks:
            event = overruled(event)
            n_overruled += 1
        settled.append(event)
    if n_overruled:
        notices.append(
            f"The file of events gives the trials, in place of {counted(n_overruled, 'cue')} of the recording."
        )
    return settled


def _meaning_by_name(event: Event) -> Event | None:
    """Returns the event that a marker's own words stand for, such as a cue for `left hand`, or else None."""
    text = (event.value or "").removeprefix("Comment/")
    if word := _CLASS_WORDS.fullmatch(re.sub(r"[\s-]+", "_", text.strip().lower())):
        return replace(event, name=EventName.CUE, value=word[1] or word[2] or word[3])
    return event_from_text(replace(event, value=text))


def _with_results(events: list[Event], duration_s: float) -> Iterator[Event]:
    """Yields the events, not in time order, with a result event at the end of each trial that has feedback.

    A cue that feedback follows marks only the start of its task, which lasts until the feedback ends or a result comes.
    """
    trial_indices = [index for index, event in enumerate(events) if event.name in TRIAL_EVENTS]
    replacements: dict[int, Event | None] = {}  # Each event's replacement by its index, or None to remove it.
    for place, (index, after) in enumerate(pairwise(trial_indices)):
        cue, feedback = events[index], events[after]
        if cue.name != EventName.CUE or feedback.name != EventName.FEEDBACK or is_stated(cue):
            continue
        feedback_end = None
        if feedback.duration and feedback.duration >= _LEAST_FEEDBACK_S:
            feedback_end = feedback.t + feedback.duration
        result = None
        if place + 2 < len(trial_indices):
            following = events[trial_indices[place + 2]]
            is_in_time = feedback_end is None or following.t <= feedback_end + _RESULT_DELAY_S
            if following.name == EventName.RESULT and is_in_time:
                result = following
        if feedback_end is None and result is None:
            if cue.t + (cue.duration or 0) <= feedback.t + _RESULT_DELAY_S:
                replacements[index] = replace(cue, duration=None)
            continue
        replacements[index] = replace(cue, duration=None)
        replacements[after] = replace(feedback, duration=None)
        stop = feedback_end or np.inf
        outcome = None
        if result:
            replacements[trial_indices[place + 2]] = None
            stop = min(stop, result.t)
            outcome = result.value
        yield Event(min(stop, duration_s), EventName.RESULT, outcome)
    yield from filter(None, (replacements.get(index, event) for index, event in enumerate(events)))


def _with_race_times(events: list[Event]) -> Iterator[Event]:
    """Yields the events with the race time added to each finish.

    If the file has no finish events, a race start with a duration is followed by a finish at the end of that duration.
    """
    start = None
    has_finishes = any(event.name == EventName.RACE_FINISH for event in events)
    for event in events:
        if event.name == EventName.RACE_START:
            start = event.t
        if event.name == EventName.RACE_FINISH and event.value == Finish.FINISHED and start is not None:
            event = replace(event, details={"race_time_s": round(event.t - start, 4)})
        yield event
        if event.name == EventName.RACE_START and event.duration and not has_finishes:
            details = {"race_time_s": round(event.duration, 4)}
            yield Event(event.t + event.duration, EventName.RACE_FINISH, Finish.FINISHED, details=details)
