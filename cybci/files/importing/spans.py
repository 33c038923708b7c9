"""The start and end of each imported task: as the user or a table of events states them, or else as assumed.

What is stated always wins. What is assumed is always announced.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from statistics import median

from cybci.core.errors import counted, listing
from cybci.core.recording import TRIAL_EDGES, Event, EventName, events_named
from cybci.files.event_text import event_text

LEAST_TASK_S = 1.0
"""The shortest duration of a cue event, in seconds, that is taken for the task's length and not for a trigger pulse."""
_LONGEST_TASK_S = 12.0
_USUAL_TASK_S = 4.0
"""The length that is assumed for a task if nothing in the file suggests one."""
_SAME_TIME_S = 0.05
"""The seconds within which a trial's result counts as coming at the end of its task."""
_STATED = {"stated": True}
"""The details that, during an import, set apart a cue whose span is stated. They are not stored."""


@dataclass(frozen=True, kw_only=True)
class TaskTiming:
    """What the user says about when each task takes place, with --task-seconds and --task-end."""

    task_offset_s: float = 0.0
    """The seconds from a cue's marker to the start of its task."""
    task_s: float | None = None
    """The length of every task in seconds, in place of what the file suggests."""
    task_ends: tuple[str, ...] = ()
    """The names of the markers that end a task, as --events would take them."""


def as_stated(cue: Event) -> Event:
    """Returns the cue with its start and duration protected from the rules that infer them."""
    return replace(cue, details=_STATED)


def is_stated(event: Event) -> bool:
    """Returns whether an event is a cue whose span the user or a table of events states."""
    return event.details == _STATED


def with_stated_spans(
    events: Sequence[Event], timing: TaskTiming, end_times: Sequence[float], duration_s: float, notices: list[str]
) -> list[Event]:
    """Returns the events in time order, with each cue moved and timed as the user states.

    `end_times` are those of the markers in `timing.task_ends`. A task ends at the first of them before the next cue, or
    after `timing.task_s` if that comes sooner. With neither, it is left to be assumed.
    """
    cue_times = [cue.t for cue in events_named(events, EventName.CUE)]
    timed = []
    lost_times = []
    for event in events:
        if event.name != EventName.CUE:
            timed.append(event)
            continue
        start = event.t + timing.task_offset_s
        stop = start + (timing.task_s or inf)
        marked_end = first_after(end_times, event.t)
        if marked_end <= first_after(cue_times, event.t):
            stop = min(stop, marked_end)
        start = max(start, 0.0)
        if stop == inf:
            timed.append(event)
        elif start < min(stop, duration_s):
            timed.append(as_stated(replace(event, t=round(start, 7), duration=round(stop - start, 7))))
        else:
            lost_times.append(f"{event.t:.1f} s")
            timed.append(overruled(event))
    if lost_times:
        notices.append(f"As stated, no signal is left for the task that is cued at {listing(lost_times, most=5)}.")
    return sorted(timed, key=lambda event: event.t)


def first_after(times: Sequence[float], t: float) -> float:
    """Returns the first of these sorted times that is later than `t`, or infinity if none is."""
    index = bisect_right(times, t)
    return times[index] if index < len(times) else inf


def overruled(event: Event) -> Event:
    """Returns a plain marker that records an event which has no effect on the trials, such as `unused result/hit`."""
    return Event(event.t, EventName.MARKER, f"unused {event_text(event)}", event.duration)


def without_interruptions(events: Sequence[Event], notices: list[str]) -> list[Event]:
    """Returns the events without any fixation or result that would cut a stated task short. Those become markers.

    If any result is lost, all are, because the slower trials alone would give a false hit rate. A stated task that ends
    with the result of its feedback keeps the form of a live trial, in which commands count only from the feedback.
    """
    stated = [cue for cue in events if is_stated(cue)]
    starts = [cue.t for cue in stated]

    def interrupts(event: Event) -> bool:
        index = bisect_right(starts, event.t) - 1
        if index < 0 or (event.name == EventName.RESULT and event.t == starts[index]):
            return False
        return event.t < starts[index] + (stated[index].duration or 0) - _SAME_TIME_S

    results = events_named(events, EventName.RESULT)
    are_results_lost = any(map(interrupts, results))
    if are_results_lost and any(result.value for result in results):
        notices.append("Trials have their result before their task ends as stated, so no hits or misses are counted.")
    result_times = [] if are_results_lost else [result.t for result in results]
    feedback_times = [feedback.t for feedback in events_named(events, EventName.FEEDBACK)]
    kept = []
    for event in events:
        is_lost_result = event.name == EventName.RESULT and are_results_lost
        if is_lost_result or (event.name == EventName.FIXATION and interrupts(event)):
            event = overruled(event)
        elif is_stated(event):
            stop = event.t + (event.duration or 0)
            has_feedback = first_after(feedback_times, event.t) < stop
            if has_feedback and abs(first_after(result_times, event.t) - stop) <= _SAME_TIME_S:
                event = replace(event, duration=None)
        kept.append(event)
    return kept


def with_assumed_spans(events: Sequence[Event], duration_s: float, *, is_graz: bool, notices: list[str]) -> list[Event]:
    """Returns the events with a duration for each cue whose task has no known end, and adds a notice of the guess."""
    edges = [index for index, event in enumerate(events) if event.name in TRIAL_EDGES]
    ended_by_result = {index for index, after in pairwise(edges) if events[after].name == EventName.RESULT}
    cues = [index for index in edges if events[index].name == EventName.CUE]
    has_stated = any(map(is_stated, events))
    timed = [index for index in cues if (events[index].duration or 0) >= LEAST_TASK_S]
    if has_stated:
        known = {*timed, *(index for index in cues if is_stated(events[index]))}
    elif is_graz or len(timed) > len(cues) / 2:
        known = {index for index in cues if events[index].duration}
    else:  # The durations are those of trigger pulses.
        known = set()
    open_ended = [index for index in cues if index not in known and index not in ended_by_result]
    spanned = [replace(event, details={}) if is_stated(event) else event for event in events]
    if not open_ended:
        return spanned
    if has_stated or is_graz:
        usual_s = median([events[index].duration or 0 for index in timed] or [_USUAL_TASK_S])
        lengths, guess = _as_long_as_usual(events, open_ended, usual_s)
    else:
        lengths, guess = _until_next_event(events, open_ended, duration_s)
    notices.append(f"No duration is known for {counted(len(open_ended), 'cue')}: {guess} {_advice(events)}")
    for index, length in lengths.items():
        if length > 0:
            spanned[index] = replace(events[index], duration=round(length, 7))
    return spanned


def _as_long_as_usual(events: Sequence[Event], cues: Sequence[int], usual_s: float) -> tuple[dict[int, float], str]:
    """Returns `usual_s`, or the time to the next cue if less, for the cues at these indices, and a sentence."""
    cue_times = [cue.t for cue in events_named(events, EventName.CUE)]
    lengths = {index: min(usual_s, first_after(cue_times, events[index].t) - events[index].t) for index in cues}
    return lengths, f"each task is assumed to last {usual_s:.3g} s."


def _until_next_event(events: Sequence[Event], cues: Sequence[int], duration_s: float) -> tuple[dict[int, float], str]:
    """Returns the seconds to the next event for the cues at these indices, and a sentence on that.

    A cue gets the median length if the next event is over 12 s away. So does one that would last over 1.5 times the
    median, as before a break, unless it ends at a marker that ends other tasks too.
    """
    candidates = [event for event in events if event.name != EventName.FEEDBACK and event.t < duration_s]
    candidates.append(Event(duration_s, "end"))
    times = [event.t for event in candidates]
    endings = {
        index: candidates[min(bisect_right(times, events[index].t + LEAST_TASK_S / 2), len(times) - 1)]
        for index in cues
    }
    lengths = {index: ending.t - events[index].t for index, ending in endings.items()}
    typical_s = median([length for length in lengths.values() if 0 < length <= _LONGEST_TASK_S] or [_USUAL_TASK_S])
    n_ended_by = Counter(marker.value for marker in events_named(endings.values(), EventName.MARKER))
    too_long = [
        index
        for index, length in lengths.items()
        if length > _LONGEST_TASK_S or (length > 1.5 * typical_s and n_ended_by[endings[index].value] < 2)
    ]
    guess = f"each task is assumed to last until the next event, typically {typical_s:.1f} s."
    if too_long:
        guess += f" For {len(too_long)} of them that event comes much later, and they get {typical_s:.1f} s."
    return lengths | dict.fromkeys(too_long, typical_s), guess


def _advice(events: Sequence[Event]) -> str:
    """Returns the sentences that name the markers with no known meaning, and the options that state a task's span."""
    unused = Counter(marker.value for marker in events_named(events, EventName.MARKER))
    if not unused:
        return "--task-seconds changes that."
    names = listing(f"{name} ×{count}" for name, count in unused.most_common())
    return (
        f"Events with no known meaning: {names}. If one ends a task, name it with --task-end; or give --task-seconds."
    )
