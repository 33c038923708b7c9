"""The interpretation of other programs' markers as cybci events: by --events, by a lab's codes, or by their names."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from cybci.core.recording import TRIAL_EDGES, TRIAL_EVENTS, Event, EventName, Finish
from cybci.files.event_text import event_from_text
from cybci.files.formats.triggers import N_TRIGGER_CODES, named_code
from cybci.files.importing.dialects import CNBI_RACE, GRAZ, dialect_notices, dialect_of, with_graz_trials
from cybci.files.importing.repeats import merge_repeated_cues, overlap_notices

_CLASS_WORDS = re.compile(r"(?:both_?)?(hands|feet)|(left|right)(?:_?hand)?|(rest)")
_LEAST_TASK_S = 1.0
"""The shortest duration of a cue event, in seconds, that is taken for the task's length and not for a trigger pulse."""
_LONGEST_TASK_S = 12.0
_LEAST_FEEDBACK_S = 0.1
"""The shortest duration of a feedback event, in seconds, that is taken for its real length and not for a pulse."""
_USUAL_TASK_S = 4.0
"""The length that is assumed for a task if nothing in the file suggests one."""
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
    plain_text = spellings[1]
    for key, name in keys.items():
        if "*" in key and key != "*":
            pattern = re.sub(r"[\[?]", r"[\g<0>]", key)  # Only * is a wildcard, so [ and ? are escaped.
            if fnmatchcase(plain_text, pattern):
                return name
    return None


def shown_name(text: str) -> str:
    """Returns a marker's name for a comma-separated list, in quotes if it holds a comma itself."""
    return f"'{text}'" if "," in text else text


def interpret_markers(
    markers: Sequence[Event],
    mapping: Mapping[str, str],
    *,
    is_gdf: bool,
    task_s: float | None,
    duration_s: float,
    breaks: Sequence[float],
    notices: list[str],
) -> list[Event]:
    """Turns markers into cybci's events, such as cues and results. A marker with no known meaning stays a marker.

    `markers` and the result are in time order. `mapping` gives the class for a marker's name, and `task_s` the length
    of every task, if the user gave those. `duration_s` is the recording's length, and no trial spans a time in
    `breaks`.
    """
    dialect = dialect_of(markers, is_gdf=is_gdf)
    classes = {text: mapped_class(text, mapping) for text in {event.value or "" for event in markers}}
    events = []
    for event in markers:
        class_name = classes[event.value or ""]
        if class_name:
            events.append(replace(event, name=EventName.CUE, value=class_name))
            continue
        meaning = dialect.meaning(event) or _meaning_by_name(event)
        # Where the user maps any classes, only those are cues. A race's own codes give no cues.
        is_overruled = meaning and meaning.name == EventName.CUE and (mapping or dialect is CNBI_RACE)
        if meaning is None or is_overruled:
            events.append(event)
        else:
            events.append(meaning)
    events = merge_repeated_cues(events, breaks, task_s, notices)
    if dialect is GRAZ:
        events = with_graz_trials(events, task_s)
    notices += dialect_notices(dialect, events)
    go_first = (EventName.RESULT, EventName.RACE_START)
    events = sorted(_with_results(events, duration_s), key=lambda event: (event.t, event.name not in go_first))
    events = _with_durations(events, task_s, duration_s, notices)
    notices += overlap_notices(events)
    return list(_with_race_times(events))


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
        if cue.name != EventName.CUE or feedback.name != EventName.FEEDBACK:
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


def _with_durations(events: list[Event], task_s: float | None, duration_s: float, notices: list[str]) -> list[Event]:
    """Returns the events with a duration for each cue whose task has no marked end, and adds a notice of the guess.

    Such a cue lasts until the next event. If that is over 12 s away, or over 1.5 times the median length of such cues,
    the cue gets that median. `task_s`, if given, is the duration of every cue.
    """
    edge_indices = [index for index, event in enumerate(events) if event.name in TRIAL_EDGES]
    ended_by_result = {index for index, after in pairwise(edge_indices) if events[after].name == EventName.RESULT}
    cues = [index for index in edge_indices if events[index].name == EventName.CUE]
    durations_are_tasks = sum((events[index].duration or 0) >= _LEAST_TASK_S for index in cues) > len(cues) / 2
    times = sorted([*(event.t for event in events if event.name != EventName.FEEDBACK), duration_s, np.inf])
    lengths = {
        index: times[bisect_right(times, min(events[index].t + _LEAST_TASK_S / 2, duration_s - 1e-9))] - events[index].t
        for index in cues
        if index not in ended_by_result and not (durations_are_tasks and events[index].duration)
    }
    plausible = [length for length in lengths.values() if 0 < length <= _LONGEST_TASK_S]
    typical_s = float(np.median(plausible)) if plausible else _USUAL_TASK_S
    if task_s:
        lengths = dict.fromkeys(cues, task_s)
    elif lengths:
        longest_s = min(_LONGEST_TASK_S, 1.5 * typical_s)
        n_too_long = sum(length > longest_s for length in lengths.values())
        exceptions = ""
        if n_too_long:
            exceptions = (
                f" For {n_too_long} of them no event comes within {longest_s:.1f} s, and they get {typical_s:.1f} s."
            )
        notices.append(
            f"{len(lengths)} cues have no duration: each is taken to last until the next event, "
            f"typically {typical_s:.1f} s.{exceptions} --task-seconds changes that."
        )
        lengths = {index: length if length <= longest_s else typical_s for index, length in lengths.items()}
    return [
        replace(event, duration=round(lengths[index], 7)) if lengths.get(index, 0) > 0 else event
        for index, event in enumerate(events)
    ]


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
