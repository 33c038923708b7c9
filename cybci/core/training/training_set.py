"""Prepares runs for training: chooses the classes, channels and artifact gates, and labels each 1 s window."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.clenches import clench_notices
from cybci.core.chance import balanced_chance, classes_never_together, drift_groups
from cybci.core.decoders.model import FrameSet, gather_usable_frames, run_numbers, thinned_to_fit, trial_counts
from cybci.core.errors import CybciError, listing
from cybci.core.labels import periods_of
from cybci.core.parallel import map_in_threads
from cybci.core.recording import Recording, RunKind, SplicedFrom
from cybci.core.signal.copies import without_copies
from cybci.core.signal.faults import fault_notices, lasting_faults
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import Gate, GateSettings, default_gates, gate_off_notice
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.signal.montage import default_channels, grid_cell, is_near_eyes, is_scalp_site
from cybci.core.signal.muscle_power import muscle_decibels
from cybci.core.signal.quality import faulty_channels
from cybci.core.tasks import default_slots, one_task_classes
from cybci.core.training.history import filter_notices, filtering_of, guessed_day_notices
from cybci.core.training.labelling import (
    choose_classes,
    for_learning,
    frame_set,
    rests_for,
    session_baseline,
)

LEAST_TRIALS = 3
"""The fewest artifact-free trials of each class from which a model is fitted."""
LEAST_RATE = 100.0
"""The lowest sampling rate, in Hz, at which a run can be trained on."""
_NOTABLE_RISE = 0.05
"""The rise in the chance level, caused by cues that come in blocks of one class, above which the operator is warned."""


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """The operator's choices for a training set. Empty `classes` or `channels` stand for the default ones."""

    classes: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    gates: tuple[str, ...] = ()
    """The kinds of artifact gate to fit."""
    brief_gates: bool = False
    """Whether the artifact gates take the `riemann` preset's form, which blocks for less time after an eye artifact."""
    gate_settings: GateSettings = field(default_factory=GateSettings)
    with_rest: bool = False
    """Whether rest trials form a class of their own even when the runs already have two tasks to tell apart."""
    one_task: bool = False
    """Whether all tasks are joined into one class, which is told apart from rest."""
    near_eyes: bool = True
    """Whether the model may read the channels near the eyes."""
    slots_for: Callable[[Sequence[str]], Sequence[int | None]] = default_slots
    """The function that gives each class its action in the game, to label a race that does not record that mapping."""


@dataclass(frozen=True)
class TrainingSet:
    """The labelled 1 s windows (frames) of some runs, with the classes, channels and artifact gates to train with."""

    classes: tuple[str, ...]
    channels: tuple[str, ...]
    gates: tuple[Gate, ...]
    sets: list[FrameSet]
    """The labelled frames of each run that has artifact-free trials, in time order."""
    rests: list[FrameSet]
    """The frames (1 s windows) of each rest run, which serve as examples of rest."""
    notices: list[str]
    """The warnings for the operator that arose while the runs were prepared for training."""

    @property
    def with_rests(self) -> list[FrameSet]:
        """The `FrameSet` of each training run that has trials, followed by that of each rest run."""
        return [*self.sets, *self.rests]

    @property
    def recordings(self) -> list[Recording]:
        """The recordings of the runs with trials."""
        return [frames.recording for frames in self.sets]

    @property
    def gate_channels(self) -> tuple[str, ...]:
        """The artifact gates' channels that watch the eyes or a muscle: those near the eyes, or outside `channels`."""
        gated = dict.fromkeys(name for gate in self.gates for name in gate.channels)
        return tuple(name for name in gated if is_near_eyes(name) or name not in self.channels)

    @property
    def blocked_share(self) -> float:
        """The share of the frames that artifacts or faults block, over all training runs that have trials."""
        return float(np.mean(np.concatenate([frames.blocked for frames in self.sets])))

    @property
    def was_filtered(self) -> bool:
        """Whether a filter took the artifacts out of a run before its import, so that `blocked_share` is too low."""
        return any(filtering_of(run, self.channels) for run in self.recordings)

    @property
    def has_guessed_days(self) -> bool:
        """Whether it is unknown which runs are of one day, so that the held-out figures may be too good."""
        return bool(guessed_day_notices(self.recordings))

    @property
    def spliced_from(self) -> list[SplicedFrom]:
        """The real recording behind each run that was spliced together from a person's recorded trials."""
        origins = [frames.recording.header.spliced_from for frames in self.with_rests]
        return [origin for origin in origins if origin]

    @property
    def simulated(self) -> bool:
        """Whether the runs are a simulated pilot's."""
        return any(frames.recording.header.simulated for frames in self.sets)


def prepare_training_set(recordings: Sequence[Recording], options: TrainingOptions) -> TrainingSet:
    """Chooses the classes and channels for these runs, fits the artifact gates, and returns the labelled runs.

    `recordings` must be in time order. They may include rest runs, which serve as baselines and as examples of rest.
    """
    notices: list[str] = []
    recordings = _distinct_and_long_enough(recordings, notices)
    classes = choose_classes(recordings, options.classes, with_rest=options.with_rest)
    if options.one_task:
        classes = one_task_classes(classes)
    runs = [run for run in recordings if any(period.task in classes for period in periods_of(run, classes))]
    baselines = [run for run in recordings if run.header.kind == RunKind.REST and run not in runs]
    notices += [
        f"{run.header.name} has no {' or '.join(classes)} trials, and is left out."
        for run in recordings
        if run not in (*runs, *baselines)
    ]
    check_all_real_or_all_simulated(runs)
    _check_rates(runs)
    channels, tolerated = _choose_channels(runs, options, notices)
    notices += [*filter_notices(runs, channels), *guessed_day_notices(runs)]
    shared_channels = [name for name in runs[0].header.channels if all(name in run.header.channels for run in runs)]
    gates = default_gates(options.gates, shared_channels, channels)
    notices += [gate_off_notice(kind, "the recording") for kind in options.gates if kind not in gates]
    needed_channels = {*channels, *(name for gate in gates.values() for name in gate.channels)}
    baselines = rests_for(runs[0].header, baselines, needed_channels)
    latest_baseline = session_baseline(runs[-1].header, baselines, needed_channels)
    in_use = list(gates.values())
    if options.brief_gates:
        in_use = [gate.brief() for gate in in_use]
    notices += [notice for gate in in_use for notice in _faulty_gate_notices(gate, runs[-1])]
    fitted = _fitted_gates(in_use, options.gate_settings, runs, latest_baseline, notices)

    def labelled(run: Recording, gates: Sequence[Gate] = fitted) -> FrameSet:
        muscle_decibels(run, channels)  # This fills a cache for the clench check, while the runs are in parallel.
        baseline = session_baseline(run.header, baselines, needed_channels)
        frames = frame_set(run, classes, gates, baseline, options.slots_for(classes))
        return for_learning(frames, channels, tolerated)

    all_sets = thinned_to_fit(map_in_threads(labelled, (*runs, *baselines)))
    notices += [notice for frames in all_sets for notice in _lost_time_notices(frames, tolerated)]
    sets, rests = all_sets[: len(runs)], all_sets[len(runs) :]
    clenches = clench_notices(sets, classes, channels)
    notices += clenches
    other_gates = [gate for gate in fitted if gate.kind != MuscleGate.kind]
    has_muscle_gate = len(other_gates) < len(fitted)
    if clenches and has_muscle_gate and min(trial_counts(sets, len(classes))) < LEAST_TRIALS:
        sets = [
            replace(labelled(gated.recording, other_gates), muscle_blocked=gated.muscle_blocked, step=gated.step)
            for gated in sets
        ]
        notices.append(
            "The muscle gate blocks a whole task, which will never get its command. "
            "The accuracy below is without that gate, so it is the muscle's."
        )
    check_trials(sets, classes)
    sets = [frames for frames in sets if frames.usable.any()]
    notices += drift_notices(sets, classes)
    originals = dict.fromkeys(run.header.spliced_from.name for run in runs if run.header.spliced_from)
    if originals:
        notices.append(
            f"These runs are spliced from {listing(originals)}, and play the same seconds again and again. "
            "So nothing is truly held out, and every figure is too good."
        )
    rests = [frames for frames in rests if frames.usable_rest.any()]
    return TrainingSet(classes=classes, channels=channels, gates=fitted, sets=sets, rests=rests, notices=notices)


def drift_notices(sets: Sequence[FrameSet], classes: Sequence[str]) -> list[str]:
    """Returns a warning if a decoder could tell the classes apart by when they were recorded, or else nothing."""
    _, labels, trials = gather_usable_frames(sets, [np.zeros(len(frames.ends)) for frames in sets])
    runs = run_numbers(sets)
    groups = drift_groups(labels, trials, runs)
    advice = "Cue the classes mixed within each run."
    separate_pairs = classes_never_together(labels, runs, classes)
    if separate_pairs:
        return [
            "These classes come from different runs, so drift between runs can pass for a task, and for skill: "
            f"{listing('/'.join(pair) for pair in separate_pairs)}. {advice}"
        ]
    chance_if_mixed = balanced_chance(labels, trials, np.zeros_like(runs), len(classes))
    if balanced_chance(labels, trials, groups, len(classes)) > chance_if_mixed + _NOTABLE_RISE:
        return [
            "The classes come in blocks, or some runs hold mostly one of them, so drift can pass for skill. "
            f"The chance level allows for that. {advice}"
        ]
    return []


def _latest_session(runs: Sequence[Recording]) -> list[Recording]:
    return [run for run in runs if run.header.session == runs[-1].header.session]


def _lost_time_notices(frames: FrameSet, tolerated: set[str]) -> list[str]:
    """Returns a warning for each channel fault that keeps part of a run out of training.

    Faults of the `tolerated` channels keep nothing out, and give no warning.
    """
    counts = Counter(fault for faults in frames.faults for fault in faults.items() if fault[0] not in tolerated)
    return [f"{notice} That time is left out." for notice in fault_notices(counts, frames.recording.header.name)]


def _distinct_and_long_enough(recordings: Sequence[Recording], notices: list[str]) -> list[Recording]:
    """Returns the runs without duplicates and without those under 1 s long. `notices` gains a warning about each."""
    short = [run for run in recordings if not len(frame_ends(run))]
    problems = [
        f"{run.header.name} lasts {run.duration_s:.2f} s, which is shorter than one 1 s window" for run in short
    ]
    if len(short) == len(recordings):
        raise CybciError(f"{problems[0]}.", "Give runs with signals and cued trials.")
    distinct, copies = without_copies([run for run in recordings if run not in short])
    notices += [f"{problem}; it is left out." for problem in problems] + copies
    return distinct


def check_all_real_or_all_simulated(runs: Sequence[Recording]) -> None:
    """Raises an error if some of these runs are simulated and some are real. No model may learn from both."""
    simulated = [run.header.name for run in runs if run.header.simulated]
    if 0 < len(simulated) < len(runs):
        raise CybciError(
            f"Some of these runs are simulated ({listing(simulated, most=3)}), and some are real.",
            "Name only one sort.",
        )


def _check_rates(runs: Sequence[Recording]) -> None:
    for run in runs:
        if run.header.rate < LEAST_RATE:
            raise CybciError(
                f"{run.header.name} has a rate of {run.header.rate:g} Hz, too low for the β band.",
                f"Record at {LEAST_RATE:g} Hz or more.",
            )


class _ChosenChannels(NamedTuple):
    channels: tuple[str, ...]
    tolerated: set[str]
    """The channels that are faulty, and are used only because the operator named them."""


def _choose_channels(runs: Sequence[Recording], options: TrainingOptions, notices: list[str]) -> _ChosenChannels:
    """Returns the channels to train on, and adds to `notices` why any others are left out."""
    common = [name for name in runs[0].header.eeg_channels if all(name in run.header.eeg_channels for run in runs)]
    channels = options.channels or default_channels(common)
    marked = dict.fromkeys(name for run in runs for name in run.header.marked_bad)
    for name in marked:
        if name in channels:
            notices.append(f"{name} is marked as bad.")
        else:
            notices.append(f"{name} is marked as bad, and is left out.")
    if not options.channels:
        usual = (name for run in runs for name in default_channels(run.header.eeg_channels))
        lacking = [name for name in usual if name not in (*common, *marked)]
        if lacking:
            notices.append(f"Not every run has {listing(dict.fromkeys(lacking))}, so no run's is used.")
    eyes = [name for name in channels if is_near_eyes(name)]
    if eyes and not options.near_eyes:
        notices.append(f"This preset reads nothing near the eyes: {listing(eyes)} left out.")
        channels = tuple(name for name in channels if name not in eyes)
    faulty = set()
    for run in _latest_session(runs):  # A fault on an earlier day costs those frames, and not the channel.
        for name, fault in lasting_faults(run, channels).items():
            faulty.add(name)
            if options.channels:
                notices.append(f"{name} is {fault} in {run.header.name}.")
            else:
                notices.append(f"{name} is {fault} in {run.header.name}, and is left out.")
                channels = tuple(other for other in channels if other != name)
    if channels and not any(map(grid_cell, channels)):
        remedy = "" if any(map(is_scalp_site, channels)) else " Name them with: cybci import --montage"
        notices.append(f"No channel has a 10-10 name, so there is no Laplacian.{remedy}")
    if not channels:
        raise CybciError(
            "No usable EEG channel is common to these runs; "
            f"{runs[0].header.name} has {listing(runs[0].header.channels)}.",
            "Check for flat channels with cybci info, or name the channels with: cybci import --montage",
        )
    return _ChosenChannels(channels, tolerated=faulty & set(channels))


def _faulty_gate_notices(gate: Gate, run: Recording) -> list[str]:
    """Returns a warning for each faulty channel of an artifact gate, if the gate's threshold is an amplitude in µV."""
    if gate.unit != "µV":
        return []
    faults = faulty_channels(run, gate.channels)
    return [f"{name} is {fault}, so the {gate.kind} gate may miss artifacts." for name, fault in faults.items()]


def _fitted_gates(
    gates: Sequence[Gate],
    settings: GateSettings,
    runs: Sequence[Recording],
    baseline: Recording | None,
    notices: list[str],
) -> tuple[Gate, ...]:
    """Returns the artifact gates with the operator's settings, and a fitted threshold where the operator gave none."""
    gates_by_kind, fixed_kinds, settings_notices = settings.applied(gates)
    notices += settings_notices
    fitted = []
    for kind, gate in gates_by_kind.items():
        if kind in fixed_kinds:
            fitted.append(gate)
        else:
            fitted.append(_fitted_gate(gate, runs, baseline, notices))
    return tuple(fitted)


def _fitted_gate(gate: Gate, runs: Sequence[Recording], baseline: Recording | None, notices: list[str]) -> Gate:
    """Returns the artifact gate with its threshold fitted to these runs, and adds any warnings to `notices`."""
    if gate.wants_baseline and baseline is None:
        notices.append(f"With no rest baseline, the {gate.kind} gate's threshold comes from the calibration runs.")
    gate, raised = gate.fitted(runs, baseline)
    if raised:
        notices.append(
            f"Artifacts are so frequent that the {gate.kind} gate was raised to {gate.threshold:.3g} "
            f"{gate.unit}, to block only a third of the time. "
            "Smaller ones now pass: record calmer runs, or set --gate-threshold."
        )
    return gate


def check_trials(sets: Sequence[FrameSet], classes: Sequence[str]) -> None:
    """Raises an error if a class has under three artifact-free trials, which says whether artifacts are the cause."""
    unblocked = [replace(frames, blocked=np.zeros_like(frames.blocked)) for frames in sets]
    usable_counts = trial_counts(sets, len(classes))
    labelled_counts = trial_counts(unblocked, len(classes))
    for name, usable, labelled in zip(classes, usable_counts, labelled_counts, strict=True):
        if usable >= LEAST_TRIALS:
            continue
        if labelled >= LEAST_TRIALS:
            condition, advice = "free of artifacts", "Raise --gate-threshold, or use --gate none."
        else:
            condition, advice = "of at least 1 s", "Record more with: cybci calibrate"
        raise CybciError(f"Too few {name} trials: {usable} {condition}, where {LEAST_TRIALS} are needed.", advice)
