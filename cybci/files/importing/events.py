"""Gives foreign markers their meaning: by the user's mapping, by a lab's codes, or by their names."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import chain, pairwise

import numpy as np

from cybci.core.recording import TRIAL_EDGES, TRIAL_EVENTS, Event, EventName, Finish
from cybci.files.event_text import event_from_text
from cybci.files.formats.triggers import CODES, named_code
from cybci.files.importing.dialects import CNBI_RACE, GRAZ, dialect_notices, dialect_of, with_graz_trials
from cybci.files.importing.repeats import overlap_notices, without_repeats

_CLASS_WORDS = re.compile(r"(?:both_?)?(hands|feet)|(left|right)(?:_?hand)?|(rest)")
_LEAST_TASK_S = 1.0
_LONGEST_TASK_S = 12.0
_USUAL_TASK_S = 4.0
_RESULT_DELAY_S = 1.0


def _spellings(text: str) -> list[str]:
    """From exact to loose: `Stimulus/S  1` also answers to `S1` and to `1`, as `1.0` does.

    Spaces, quotes and backslashes do not count, so it does not matter which of them a shell has taken away.
    """
    plain = re.sub(r"""[\s"'\\]""", "", text).strip(",").casefold()
    last = plain.rpartition("/")[2]
    if number := re.fullmatch(r"(?:s(?=\d))?0*(\d+)(?:\.0*)?", last):
        return [text, plain, last, number[1]]
    return [text, plain, last, str(named_code(last) or last)]


def mapped_class(text: str, mapping: Mapping[str, str]) -> str | None:
    """A `*` in a name stands for any text."""
    keys = {
        _spellings(key)[-1 if key[0].isdigit() or named_code(key) else 1]: name for key, name in mapping.items()
    } | dict(mapping)
    # A BioSemi trigger may be given as the negative number that its stream holds.
    keys |= {str(int(key) % CODES): name for key, name in mapping.items() if re.fullmatch(r"-\d{6,10}", key)}
    spellings = _spellings(text)
    exact = (keys[spelling] for spelling in spellings if spelling in keys)
    patterns = ((re.sub(r"[\[?]", r"[\g<0>]", key), name) for key, name in keys.items() if "*" in key and key != "*")
    return next(chain(exact, (name for pattern, name in patterns if fnmatchcase(spellings[1], pattern))), None)


def shown_name(text: str) -> str:
    """For a list with commas between its names."""
    return f"'{text}'" if "," in text else text


def interpreted(
    markers: Sequence[Event],
    mapping: Mapping[str, str],
    *,
    is_gdf: bool,
    task_s: float | None,
    duration_s: float,
    breaks: Sequence[float],
    notices: list[str],
) -> list[Event]:
    """`markers` and the result are in time order. What has no meaning stays a marker. No trial spans `breaks`."""
    dialect = dialect_of(markers, is_gdf=is_gdf)
    classes = {text: mapped_class(text, mapping) for text in {event.value or "" for event in markers}}
    events = []
    for event in markers:
        if name := classes[event.value or ""]:
            events.append(replace(event, name=EventName.CUE, value=name))
            continue
        meant = dialect.meaning(event) or _by_name(event)
        is_overruled = meant and meant.name == EventName.CUE and (mapping or dialect is CNBI_RACE)
        events.append(event if meant is None or is_overruled else meant)
    events = without_repeats(events, breaks, task_s, notices)
    if dialect is GRAZ:
        events = with_graz_trials(events, task_s)
    notices += dialect_notices(dialect, events)
    go_first = (EventName.RESULT, EventName.RACE_START)
    events = sorted(_with_results(events, duration_s), key=lambda event: (event.t, event.name not in go_first))
    events = _with_durations(events, task_s, duration_s, notices)
    notices += overlap_notices(events)
    return list(_with_race_times(events))


def _by_name(event: Event) -> Event | None:
    text = (event.value or "").removeprefix("Comment/")
    if word := _CLASS_WORDS.fullmatch(re.sub(r"[\s-]+", "_", text.strip().lower())):
        return replace(event, name=EventName.CUE, value=word[1] or word[2] or word[3])
    return event_from_text(replace(event, value=text))


def _with_results(events: list[Event], duration_s: float) -> Iterator[Event]:
    """A cue that feedback follows is only the start of its task, which lasts to the end of that feedback."""
    trial = [index for index, event in enumerate(events) if event.name in TRIAL_EVENTS]
    changed: dict[int, Event | None] = {}
    for place, (index, after) in enumerate(pairwise(trial)):
        cue, feedback = events[index], events[after]
        if cue.name != EventName.CUE or feedback.name != EventName.FEEDBACK:
            continue
        result = events[trial[place + 2]] if place + 2 < len(trial) else None
        ended = feedback.t + feedback.duration if feedback.duration and feedback.duration >= 0.1 else None
        if not (result and result.name == EventName.RESULT and (ended is None or result.t <= ended + _RESULT_DELAY_S)):
            result = None
        if ended is None and result is None:
            if cue.t + (cue.duration or 0) <= feedback.t + _RESULT_DELAY_S:
                changed[index] = replace(cue, duration=None)
            continue
        changed[index] = replace(cue, duration=None)
        changed[after] = replace(feedback, duration=None)
        if result:
            changed[trial[place + 2]] = None
        stop = min(ended or np.inf, result.t if result else np.inf, duration_s)
        yield Event(stop, EventName.RESULT, result.value if result else None)
    yield from filter(None, (changed.get(index, event) for index, event in enumerate(events)))


def _with_durations(events: list[Event], task_s: float | None, duration_s: float, notices: list[str]) -> list[Event]:
    """A cue that nothing ends lasts until the next event, if that comes within 12 s, or else as long as the others."""
    trial = [index for index, event in enumerate(events) if event.name in TRIAL_EDGES]
    ended = {index for index, after in pairwise(trial) if events[after].name == EventName.RESULT}
    cues = [index for index in trial if events[index].name == EventName.CUE]
    lasting = sum((events[index].duration or 0) >= _LEAST_TASK_S for index in cues) > len(cues) / 2
    times = sorted([*(event.t for event in events if event.name != EventName.FEEDBACK), duration_s, np.inf])
    lengths = {
        index: times[bisect_right(times, min(events[index].t + _LEAST_TASK_S / 2, duration_s - 1e-9))] - events[index].t
        for index in cues
        if index not in ended and not (lasting and events[index].duration)
    }
    near = [length for length in lengths.values() if 0 < length <= _LONGEST_TASK_S]
    usual = float(np.median(near)) if near else _USUAL_TASK_S
    if task_s:
        lengths = dict.fromkeys(cues, task_s)
    elif lengths:
        longest_s = min(_LONGEST_TASK_S, 1.5 * usual)
        far = sum(length > longest_s for length in lengths.values())
        others = (
            f" For {far} of them no event comes within {longest_s:.1f} s, and they get {usual:.1f} s." if far else ""
        )
        notices.append(
            f"{len(lengths)} cues have no duration: each is taken to last until the next event, "
            f"typically {usual:.1f} s.{others} --task-seconds changes that."
        )
        lengths = {index: length if length <= longest_s else usual for index, length in lengths.items()}
    return [
        replace(event, duration=round(lengths[index], 7)) if lengths.get(index, 0) > 0 else event
        for index, event in enumerate(events)
    ]


def _with_race_times(events: list[Event]) -> Iterator[Event]:
    start = None
    finishes = any(event.name == EventName.RACE_FINISH for event in events)
    for event in events:
        start = event.t if event.name == EventName.RACE_START else start
        if event.name == EventName.RACE_FINISH and event.value == Finish.FINISHED and start is not None:
            event = replace(event, details={"race_time_s": round(event.t - start, 4)})
        yield event
        if event.name == EventName.RACE_START and event.duration and not finishes:
            details = {"race_time_s": round(event.duration, 4)}
            yield Event(event.t + event.duration, EventName.RACE_FINISH, Finish.FINISHED, details=details)
