"""Some programs send a cue again within its trial: for each window, or once as a preview and again at the start.

Two cues of different classes are surely in two trials, so what lies between those shows what parts trials in this file:
some markers, or else a pause. A cue that soon follows one of its own class without that is the same trial.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from statistics import median

from cybci.core.errors import counted
from cybci.core.recording import Event, EventName, named
from cybci.core.tasks import is_rest

_BOUNCE_S = 0.5
_BRIEF_S = 2.5
"""Too short for a task and a pause."""
_SOON_S = 3.5
_MOST = 0.8


def without_repeats(
    events: Sequence[Event], breaks: Sequence[float], task_s: float | None, notices: list[str]
) -> list[Event]:
    """One cue for each trial. `events` are in time order."""
    trials = _trials(events, breaks, task_s)
    repeated = [trial for trial in trials if len(trial) > 1]
    if not repeated:
        return list(events)
    times = [event.t for event in events]

    def length_after(index: int) -> float:
        cue = events[index]
        following = next(iter(times[bisect_right(times, cue.t + _BOUNCE_S) :]), inf)
        return cue.duration if cue.duration and cue.duration > _BOUNCE_S else following - cue.t

    step_s = median(times[trial[-1]] - times[trial[-2]] for trial in repeated)
    last_s = median(length_after(trial[-1]) for trial in repeated)
    is_announced = median(trial[-1] - trial[-2] for trial in repeated) > 1  # A marker lies between the two.
    is_preview = median(map(len, repeated)) == 2 and step_s >= _BOUNCE_S and (is_announced or step_s < _MOST * last_s)
    if task_s and task_s <= step_s and not is_preview:  # The user has said that each is a task.
        return list(events)
    changed: dict[int, Event | None] = {}
    for trial in repeated:
        first, last = events[trial[0]], events[trial[-1]]
        if is_preview:
            for index in trial[:-1]:
                changed[index] = replace(events[index], name=EventName.MARKER, value=f"preview of {first.value}")
            continue
        changed |= dict.fromkeys(trial[1:])
        if last.t - first.t >= _BOUNCE_S:
            length_s = last.t - first.t + min(length_after(trial[-1]), step_s)
            changed[trial[0]] = replace(first, duration=round(length_s, 7))
    start = "the second; the first is taken for a preview" if is_preview else "the first"
    notices.append(
        f"Cues are sent again within a trial, {step_s:.2g} s apart, so {sum(map(len, trials))} cues make "
        f"{counted(len(trials), 'trial')}. Each task starts at {start}."
    )
    return [kept for index, event in enumerate(events) if (kept := changed.get(index, event))]


def _trials(events: Sequence[Event], breaks: Sequence[float], task_s: float | None) -> list[list[int]]:
    """The indices of each trial's cues. A program repeats in nearly all trials, and a loose contact only at once."""
    cues = [index for index, event in enumerate(events) if event.name == EventName.CUE]
    pairs = list(pairwise(cues))
    if not pairs:
        return []
    apart_s = {pair: events[pair[1]].t - events[pair[0]].t for pair in pairs}
    between = {pair: events[pair[0] + 1 : pair[1]] for pair in pairs}
    texts = {pair: {event.value for event in between[pair]} for pair in pairs}
    changes = [pair for pair in pairs if events[pair[0]].value != events[pair[1]].value]
    certain = changes or [max(pairs, key=lambda pair: apart_s[pair])]
    parting = set.intersection(*(texts[pair] for pair in certain))
    pause_s = min(apart_s[pair] for pair in certain)

    def is_unparted(pair: tuple[int, int]) -> bool:
        if parting:
            return not parting <= texts[pair]
        return apart_s[pair] < _MOST * pause_s or apart_s[pair] <= _BRIEF_S

    alike = [
        (before, after)
        for before, after in pairs
        if events[before].value == events[after].value
        and all(event.name == EventName.MARKER for event in between[before, after])
        and bisect_right(breaks, events[before].t) == bisect_right(breaks, events[after].t)
    ]
    bounces = {pair[1] for pair in alike if apart_s[pair] < _BOUNCE_S}
    repeats = {pair[1] for pair in alike if apart_s[pair] < max(_SOON_S, task_s or 0) and is_unparted(pair)}
    # A preview may come longer before its task, with a marker such as "ready" between them.
    starts = {pair[1] for pair in alike if parting and between[pair] and is_unparted(pair)}
    for again, most in ((repeats, inf), (starts, 2)):
        trials = _grouped(cues, again | bounces)
        tasks = [trial for trial in trials if not is_rest(events[trial[0]].value or "")] or trials
        if sum(1 < len(trial) <= most for trial in tasks) >= _MOST * len(tasks):
            return trials
    return _grouped(cues, bounces)


def _grouped(cues: Sequence[int], repeats: set[int]) -> list[list[int]]:
    trials: list[list[int]] = []
    for index in cues:
        if index in repeats:
            trials[-1].append(index)
        else:
            trials.append([index])
    return trials


def overlap_notices(events: Sequence[Event]) -> list[str]:
    cues = named(events, EventName.CUE)
    early = [after.t for before, after in pairwise(cues) if after.t < before.t + (before.duration or 0) - 0.1]
    if not early:
        return []
    return [
        f"Trials overlap: {counted(len(early), 'task')} would outlast the next cue, first at {early[0]:.1f} s, and "
        "each ends there. Check --events and --task-seconds."
    ]
