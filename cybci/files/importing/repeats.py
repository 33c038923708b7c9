"""The merging of cues that a program sends more than once within a trial.

Some programs send the cue for each window of samples, and others once as a preview and again at the start of the task.
Two cues of different classes are surely in different trials, so what lies between such cues shows what separates trials
in this file: certain markers, or else a pause. A cue that soon follows one of its own class, without that separator,
belongs to the same trial.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from statistics import median

from cybci.core.errors import counted
from cybci.core.recording import Event, EventName, events_named
from cybci.core.tasks import is_rest
from cybci.files.importing.spans import TaskTiming

_BOUNCE_S = 0.5
"""The interval under which a second cue of the same class is taken for contact bounce in the trigger."""
_SHORTEST_TRIAL_S = 2.5
"""The seconds between two cues up to which they are too close to be separate trials, each with a task and a pause."""
_LONGEST_REPEAT_S = 3.5
"""The most seconds between two cues of one class for the second to count as a repeat within the same trial.

If the user gives a longer task length, that length is the limit.
"""
_CLEARLY_SHORTER = 0.8
"""The ratio of two intervals between cues under which the first counts as clearly shorter than the second."""
_NEARLY_ALL = 0.8
"""The share of a file's trials that must have repeated cues before the repeats are merged into one cue per trial."""


def merge_repeated_cues(
    events: Sequence[Event], breaks: Sequence[float], timing: TaskTiming, notices: list[str]
) -> list[Event]:
    """Returns the events with one cue for each trial, and adds a notice if any cues were merged.

    Cues that repeat during the task extend the first cue's duration. A cue that only previews the task becomes a plain
    marker, and the task starts at the next cue. `events` are in time order, `breaks` are the times that no trial spans,
    and `timing` is what the user states. An offset that the user states counts from a trial's first cue.
    """
    task_s = None
    if timing.task_s:
        task_s = max(timing.task_offset_s, 0) + timing.task_s
    trials = _cues_by_trial(events, breaks, task_s)
    repeated = [trial for trial in trials if len(trial) > 1]
    if not repeated:
        return list(events)
    times = [event.t for event in events]

    def length_after(index: int) -> float:
        """Returns the duration of the cue at `index`, or the time to the next event if the cue is only a pulse."""
        cue = events[index]
        following = next(iter(times[bisect_right(times, cue.t + _BOUNCE_S) :]), inf)
        if cue.duration and cue.duration > _BOUNCE_S:
            return cue.duration
        return following - cue.t

    step_s = median(times[trial[-1]] - times[trial[-2]] for trial in repeated)
    last_s = median(length_after(trial[-1]) for trial in repeated)
    has_marker_between = median(trial[-1] - trial[-2] for trial in repeated) > 1
    is_preview = (
        not timing.task_offset_s
        and median(map(len, repeated)) == 2
        and step_s >= _BOUNCE_S
        and (has_marker_between or step_s < _CLEARLY_SHORTER * last_s)
    )
    if task_s and task_s <= step_s and not is_preview:  # The user's task length makes each cue a trial.
        return list(events)
    replacements: dict[int, Event | None] = {}  # Each event's replacement by its index, or None to remove it.
    for trial in repeated:
        first, last = events[trial[0]], events[trial[-1]]
        if is_preview:
            for index in trial[:-1]:
                replacements[index] = replace(events[index], name=EventName.MARKER, value=f"preview of {first.value}")
            continue
        replacements |= dict.fromkeys(trial[1:])
        if last.t - first.t >= _BOUNCE_S:
            length_s = last.t - first.t + min(length_after(trial[-1]), step_s)
            replacements[trial[0]] = replace(first, duration=round(length_s, 7))
    start = "the second; the first is taken for a preview" if is_preview else "the first"
    notices.append(
        f"Cues are sent again within a trial, {step_s:.2g} s apart, so {sum(map(len, trials))} cues make "
        f"{counted(len(trials), 'trial')}. Each task starts at {start}."
    )
    updated = (replacements.get(index, event) for index, event in enumerate(events))
    return [event for event in updated if event is not None]


def _cues_by_trial(events: Sequence[Event], breaks: Sequence[float], task_s: float | None) -> list[list[int]]:
    """Returns, for each trial, the indices of its cues in `events`. With fewer than two cues, it returns [].

    Cues that repeat a class are grouped into one trial only if nearly all trials have such repeats, as when a program
    sends them on purpose. Cues of one class under 0.5 s apart (trigger bounce) are always grouped.
    """
    cues = [index for index, event in enumerate(events) if event.name == EventName.CUE]
    pairs = list(pairwise(cues))
    if not pairs:
        return []
    apart_s = {pair: events[pair[1]].t - events[pair[0]].t for pair in pairs}
    between = {pair: events[pair[0] + 1 : pair[1]] for pair in pairs}
    texts = {pair: {event.value for event in between[pair]} for pair in pairs}
    class_changes = [pair for pair in pairs if events[pair[0]].value != events[pair[1]].value]
    trial_boundaries = class_changes or [max(pairs, key=lambda pair: apart_s[pair])]
    separators = set.intersection(*(texts[pair] for pair in trial_boundaries))
    pause_s = min(apart_s[pair] for pair in trial_boundaries)

    def lacks_separator(pair: tuple[int, int]) -> bool:
        """Returns whether two consecutive cues lack the markers or the pause that separate this file's trials."""
        if separators:
            return not separators <= texts[pair]
        return apart_s[pair] < _CLEARLY_SHORTER * pause_s or apart_s[pair] <= _SHORTEST_TRIAL_S

    same_class = [
        (before, after)
        for before, after in pairs
        if events[before].value == events[after].value
        and all(event.name == EventName.MARKER for event in between[before, after])
        and bisect_right(breaks, events[before].t) == bisect_right(breaks, events[after].t)
    ]
    bounces = {pair[1] for pair in same_class if apart_s[pair] < _BOUNCE_S}
    repeats = {
        pair[1] for pair in same_class if apart_s[pair] < max(_LONGEST_REPEAT_S, task_s or 0) and lacks_separator(pair)
    }
    # A preview may come longer before its task, with a marker such as "ready" between them.
    after_preview = {pair[1] for pair in same_class if separators and between[pair] and lacks_separator(pair)}
    for later_cues, most_cues in ((repeats, inf), (after_preview, 2)):
        trials = _group_cues(cues, later_cues | bounces)
        tasks = [trial for trial in trials if not is_rest(events[trial[0]].value or "")] or trials
        if sum(1 < len(trial) <= most_cues for trial in tasks) >= _NEARLY_ALL * len(tasks):
            return trials
    return _group_cues(cues, bounces)


def _group_cues(cues: Sequence[int], repeats: set[int]) -> list[list[int]]:
    """Groups the cues' indices into trials. Each cue that is among `repeats` joins the trial of the cue before it."""
    trials: list[list[int]] = []
    for index in cues:
        if index in repeats:
            trials[-1].append(index)
        else:
            trials.append([index])
    return trials


def overlap_notices(events: Sequence[Event]) -> list[str]:
    """Returns a notice if any task would last beyond the next cue, and otherwise []."""
    cues = events_named(events, EventName.CUE)
    early = [after.t for before, after in pairwise(cues) if after.t < before.t + (before.duration or 0) - 0.1]
    if not early:
        return []
    return [
        f"Trials overlap: {counted(len(early), 'task')} would outlast the next cue, first at {early[0]:.1f} s, and "
        "each ends there. Check --events and --task-seconds."
    ]
