"""Labels each 1 s window (frame) that models learn from, and chooses the classes and the baseline rest runs."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from cybci.core.breaks import discarded_trials
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.errors import CybciError, listing, suggestion
from cybci.core.labels import periods_of
from cybci.core.recording import EventName, Header, Recording, RunKind, events_named
from cybci.core.signal.faults import NO_FAULTS, faults_of
from cybci.core.signal.frames import frame_ends, window_size
from cybci.core.signal.gates import Gate, blocked_frames
from cybci.core.signal.held_samples import frames_overlapping_held, held_stretches
from cybci.core.tasks import is_rest, usual_order, without_needless_rest

LEAST_BASELINE_S = 5
"""The shortest rest run, in seconds, that can serve as a session's baseline."""


def frame_set(
    recording: Recording,
    classes: Sequence[str],
    gates: Sequence[Gate] = (),
    baseline: Recording | None = None,
    slots: Sequence[int | None] = (),
) -> FrameSet:
    """Returns a run's frames (one for each 1 s window), labelled with these classes as a replay would label them.

    Frames are blocked where one of the artifact `gates` fires, and in discarded trials. `slots` gives each class's
    action in the game, and is needed only for a race that does not record which task served which action.
    """
    ends = frame_ends(recording)
    size = window_size(recording.header.rate)
    periods = periods_of(recording, classes, slots)
    labels = np.full(len(ends), UNLABELLED)
    trials = np.zeros(len(ends), dtype=np.int64)
    for number, period in enumerate(period for period in periods if period.task in classes):
        inside = period.window_ends(size)
        first, last = np.searchsorted(ends, (inside.start, inside.stop))
        labels[first:last] = classes.index(period.task)
        trials[first:] = number
    # Between a race's labelled sections, the pilot may be working on the third action.
    resting = np.full(len(ends), recording.header.kind != RunKind.RACE)
    for period in periods:
        if not is_rest(period.task):
            resting &= (ends <= period.start) | (ends - size >= period.stop)
    times = ends / recording.header.rate
    invalid = np.zeros(len(ends), dtype=bool)
    for span in discarded_trials(recording.events):
        invalid |= (times > span.start) & (times - 1 < span.stop)
    return FrameSet(
        recording=recording,
        periods=periods,
        ends=ends,
        labels=labels,
        trials=trials,
        blocked=blocked_frames(recording, gates) | invalid,
        resting=resting & ~invalid,
        faults=[NO_FAULTS] * len(ends),
        baseline=baseline,
        invalid=invalid,
        muscle_blocked=blocked_frames(recording, [gate for gate in gates if not gate.watches_eyes]),
    )


def with_channel_faults(
    frames: FrameSet, channels: Sequence[str], copes_without: Callable[[Collection[str]], bool]
) -> FrameSet:
    """Returns a run's frames with these channels' faults noted, and marked invalid where too many are faulty.

    `copes_without` is given the names of a frame's faulty channels, and says whether the frame can still be used.
    """
    faults = faults_of(frames.recording, channels)
    invalid = np.array([bool(faulty) and not copes_without(faulty) for faulty in faults], dtype=bool)
    return replace(frames, faults=faults).with_invalid(invalid)


def for_learning(frames: FrameSet, channels: Sequence[str], tolerated: set[str]) -> FrameSet:
    """Returns a run's frames, marked invalid wherever one of these channels is faulty or stuck at one value.

    Faults of the `tolerated` channels are let through: the operator has named those channels in spite of their faults.
    """
    return without_held_samples(with_channel_faults(frames, channels, tolerated.issuperset), channels)


def without_held_samples(frames: FrameSet, channels: Sequence[str]) -> FrameSet:
    """Returns a run's frames, marked invalid wherever one of these channels is stuck at a constant value.

    Nothing may be learnt from such a window.
    """
    held = held_stretches(frames.recording, channels)
    return frames.with_invalid(frames_overlapping_held(held, frames.ends, frames.recording.header.rate))


def classes_of_run(recording: Recording) -> tuple[str, ...]:
    """Returns the classes of a run's own trials, for computing its metrics without a decoder. There may be none."""
    return without_needless_rest(usual_order(period.task for period in periods_of(recording)))


def choose_classes(
    recordings: Sequence[Recording], wanted: Sequence[str] = (), *, with_rest: bool = False
) -> tuple[str, ...]:
    """Returns the classes to train on: the `wanted` ones, or else those of the runs' trials.

    It raises an error if a wanted class has no trials, or if there is only one class. If no classes are wanted, rest is
    a class only where it is needed as a second one, or with `with_rest`.
    """
    task_counts = Counter(period.task for recording in recordings for period in periods_of(recording, wanted))
    run_names = listing((recording.header.name for recording in recordings), most=3)
    if not task_counts:
        raise _no_trials_error(recordings, run_names)
    for name in wanted:
        if name not in task_counts:
            raise CybciError(
                f"There are no {name} trials in {run_names}, only {listing(task_counts)}.",
                suggestion(name, task_counts),
            )
    declared = [name for recording in recordings for name in recording.header.classes if name in task_counts]
    all_classes = usual_order((*declared, *task_counts))
    if wanted:
        classes = tuple(wanted)
    elif with_rest:
        classes = all_classes
    else:
        classes = without_needless_rest(all_classes)
    if len(classes) < 2:
        raise CybciError(
            f"There are only {classes[0]} trials in {run_names}: a second class is missing.",
            "Add runs with another class, or map it when you import, as in --events T1=hands,T2=feet.",
        )
    return classes


def _no_trials_error(recordings: Sequence[Recording], run_names: str) -> CybciError:
    markers = Counter(event.value for run in recordings for event in events_named(run.events, EventName.MARKER))
    if not markers:
        return CybciError(
            f"There are no events in {run_names}, so no trials.", "Record cued runs with: cybci calibrate"
        )
    return CybciError(
        f"There are no trials in {run_names}: the events found ({listing(markers)}) are not mapped to classes.",
        "Map them with: cybci import FILE --events NAME=hands,NAME=feet",
    )


def rests_for(header: Header, runs: Sequence[Recording], channels: Collection[str]) -> list[Recording]:
    """Returns the rest runs that can be a baseline, or examples of rest, for the run with this header.

    They have these channels and at least one 1 s window, and are simulated only if that run is.
    """
    rests = [run for run in runs if run.header.kind == RunKind.REST and run.header.simulated == header.simulated]
    return [run for run in rests if set(channels) <= set(run.header.channels) and len(frame_ends(run))]


def session_baseline(header: Header, runs: Sequence[Recording], channels: Collection[str]) -> Recording | None:
    """Returns the rest run that is the baseline for the run with this header, or None if its session has none.

    That is the session's last rest run before the run, or else its first after the run. `runs` must be in time order.
    """
    rests = [run for run in rests_for(header, runs, channels) if run.duration_s >= LEAST_BASELINE_S]
    same_day = [run for run in rests if run.header.session == header.session]
    before = [run for run in same_day if run.header.start <= header.start]
    if before:
        return before[-1]
    return next(iter(same_day), None)


def with_earlier_trials_limited(sets: Sequence[FrameSet], per_class: int) -> list[FrameSet]:
    """Returns all the latest session's trials, and only `per_class` trials of each class from the earlier sessions.

    The newest of the earlier trials are the ones that are kept.
    """
    latest = max(frames.day for frames in sets)
    taken: Counter[int] = Counter()
    kept = []
    for frames in reversed(sets):
        if frames.day < latest:
            trials = []
            for trial in np.unique(frames.trials[frames.usable])[::-1]:
                label = int(frames.labels[frames.usable & (frames.trials == trial)][0])
                taken[label] += 1
                if taken[label] <= per_class:
                    trials.append(trial)
            frames = frames.only(np.isin(frames.trials, trials))
        if frames.usable.any():
            kept.append(frames)
    return kept[::-1]
