"""Prepares runs for learning: settles the classes, the channels and the gates, and labels the frames."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cybci.core.analysis.clenches import clench_notices
from cybci.core.chance import balanced_chance, drift_groups, never_together
from cybci.core.decoders.model import FrameSet, gathered, run_numbers, thinned_to_fit, trial_counts
from cybci.core.errors import CybciError, listing
from cybci.core.labels import periods_of
from cybci.core.parallel import side_by_side
from cybci.core.recording import Recording, RunKind, SplicedFrom
from cybci.core.signal.copies import without_copies
from cybci.core.signal.faults import fault_notices, lasting_faults
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GATES, Gate, GateSettings, gate_off_notice
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.signal.montage import default_channels, grid_cell, is_near_eyes
from cybci.core.signal.muscle_power import muscle_decibels
from cybci.core.signal.quality import faulty_channels
from cybci.core.tasks import default_slots, one_task_classes
from cybci.core.training.labelling import (
    choose_classes,
    for_learning,
    frame_set,
    rests_for,
    session_baseline,
)

LEAST_TRIALS = 3
LEAST_RATE = 100.0
_NOTABLE_RISE = 0.05
"""Of the chance level, through the layout of the runs."""


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """What the operator asked for; empty means the default."""

    classes: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    gates: tuple[str, ...] = ()
    brief_gates: bool = False
    gate_settings: GateSettings = field(default_factory=GateSettings)
    with_rest: bool = False
    one_task: bool = False
    """Whether all tasks are taken as one, against rest."""
    near_eyes: bool = True
    slots_for: Callable[[Sequence[str]], Sequence[int | None]] = default_slots
    """The actions of the classes, by which a race that does not record its own is labelled."""


@dataclass(frozen=True)
class TrainingSet:
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    gates: tuple[Gate, ...]
    sets: list[FrameSet]
    rests: list[FrameSet]
    """The rest runs."""
    notices: list[str]

    @property
    def with_rests(self) -> list[FrameSet]:
        return [*self.sets, *self.rests]

    @property
    def recordings(self) -> list[Recording]:
        """Of the runs with trials."""
        return [frames.recording for frames in self.sets]

    @property
    def gate_channels(self) -> tuple[str, ...]:
        """Those that watch the eyes or a muscle, as against a gate's share of the decoder's own."""
        named = dict.fromkeys(name for gate in self.gates for name in gate.channels)
        return tuple(name for name in named if is_near_eyes(name) or name not in self.channels)

    @property
    def blocked_share(self) -> float:
        return float(np.mean(np.concatenate([frames.blocked for frames in self.sets])))

    @property
    def spliced_from(self) -> list[SplicedFrom]:
        """The real run behind each of its runs that was spliced."""
        return [origin for frames in self.with_rests if (origin := frames.recording.header.spliced_from)]

    @property
    def simulated(self) -> bool:
        return any(frames.recording.header.simulated for frames in self.sets)


def prepare(recordings: Sequence[Recording], options: TrainingOptions) -> TrainingSet:
    """`recordings` are in time order, and may include rest runs, which serve as baselines and as rest."""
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
    check_one_sort(runs)
    _check_rates(runs)
    channels, insisted = _channels(runs, options, notices)
    everywhere = [name for name in runs[0].header.channels if all(name in run.header.channels for run in runs)]
    gates = [GATES[kind].default(everywhere, channels) for kind in options.gates]
    notices += [
        gate_off_notice(kind, "the recording") for kind, gate in zip(options.gates, gates, strict=True) if gate is None
    ]
    needed = {*channels, *(name for gate in gates if gate for name in gate.channels)}
    baselines = rests_for(runs[0].header, baselines, needed)
    latest_baseline = session_baseline(runs[-1].header, baselines, needed)
    in_use = [gate.brief() if options.brief_gates else gate for gate in gates if gate]
    notices += [notice for gate in in_use for notice in _blind_spots(gate, runs[-1])]
    given, fixed, more = options.gate_settings.applied(in_use)
    notices += more
    fitted = tuple(
        gate if kind in fixed else _fitted(gate, runs, latest_baseline, notices) for kind, gate in given.items()
    )

    def labelled(run: Recording, gates: Sequence[Gate] = fitted) -> FrameSet:
        muscle_decibels(run, channels)  # Here, where the runs go side by side.
        baseline = session_baseline(run.header, baselines, needed)
        frames = frame_set(run, classes, gates, baseline, options.slots_for(classes))
        return for_learning(frames, channels, insisted)

    every = thinned_to_fit(side_by_side(labelled, (*runs, *baselines)))
    notices += [notice for frames in every for notice in _lost_time(frames, insisted)]
    sets, rests = every[: len(runs)], every[len(runs) :]
    notices += (clenches := clench_notices(sets, classes, channels))
    others = [gate for gate in fitted if gate.kind != MuscleGate.kind]
    if clenches and len(others) < len(fitted) and min(trial_counts(sets, len(classes))) < LEAST_TRIALS:
        sets = [
            replace(labelled(own.recording, others), muscle_blocked=own.muscle_blocked, step=own.step) for own in sets
        ]
        notices.append(
            "The muscle gate blocks a whole task, which will never get its command. "
            "The accuracy below is without that gate, so it is the muscle's."
        )
    check_trials(sets, classes)
    sets = [frames for frames in sets if frames.usable.any()]
    notices += drift_notices(sets, classes)
    if originals := dict.fromkeys(origin.name for run in runs if (origin := run.header.spliced_from)):
        notices.append(
            f"These runs are spliced from {listing(originals)}, and play the same seconds again and again. "
            "So nothing is truly held out, and every figure is too good."
        )
    return TrainingSet(
        classes, channels, fitted, sets, [frames for frames in rests if frames.usable_rest.any()], notices
    )


def drift_notices(sets: Sequence[FrameSet], classes: Sequence[str]) -> list[str]:
    """Says so where a decoder could tell the classes apart by when they were recorded."""
    _, labels, trials = gathered(sets, [np.zeros(len(frames.ends)) for frames in sets])
    runs = run_numbers(sets)
    groups = drift_groups(labels, trials, runs)
    advice = "Cue the classes mixed within each run."
    if apart := never_together(labels, runs, classes):
        return [
            "These classes come from different runs, so drift between runs can pass for a task, and for skill: "
            f"{listing('/'.join(pair) for pair in apart)}. {advice}"
        ]
    pooled = balanced_chance(labels, trials, np.zeros_like(runs), len(classes))
    if balanced_chance(labels, trials, groups, len(classes)) > pooled + _NOTABLE_RISE:
        return [
            "The classes come in blocks, or some runs hold mostly one of them, so drift can pass for skill. "
            f"The chance level allows for that. {advice}"
        ]
    return []


def _latest_session(runs: Sequence[Recording]) -> list[Recording]:
    return [run for run in runs if run.header.session == runs[-1].header.session]


def _lost_time(frames: FrameSet, insisted: set[str]) -> list[str]:
    counts = Counter(fault for found in frames.faults for fault in found.items() if fault[0] not in insisted)
    return [f"{notice} That time is left out." for notice in fault_notices(counts, frames.recording.header.name)]


def _distinct_and_long_enough(recordings: Sequence[Recording], notices: list[str]) -> list[Recording]:
    short = [run for run in recordings if not len(frame_ends(run))]
    problems = [
        f"{run.header.name} lasts {run.duration_s:.2f} s, which is shorter than one 1 s window" for run in short
    ]
    if len(short) == len(recordings):
        raise CybciError(f"{problems[0]}.", "Give runs with signals and cued trials.")
    distinct, copies = without_copies([run for run in recordings if run not in short])
    notices += [f"{problem}; it is left out." for problem in problems] + copies
    return distinct


def check_one_sort(runs: Sequence[Recording]) -> None:
    """Nothing is learnt from simulated and real runs together."""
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


def _channels(
    runs: Sequence[Recording], options: TrainingOptions, notices: list[str]
) -> tuple[tuple[str, ...], set[str]]:
    """(The channels to use, those among them that are faulty and stay only because the operator named them)."""
    common = [name for name in runs[0].header.eeg_channels if all(name in run.header.eeg_channels for run in runs)]
    channels = options.channels or default_channels(common)
    marked = dict.fromkeys(name for run in runs for name in run.header.marked_bad)
    notices += [f"{name} is marked as bad{'' if name in channels else ', and is left out'}." for name in marked]
    usual = (name for run in runs for name in default_channels(run.header.eeg_channels))
    if not options.channels and (lacking := [name for name in usual if name not in (*common, *marked)]):
        notices.append(f"Not every run has {listing(dict.fromkeys(lacking))}, so no run's is used.")
    if not options.near_eyes and (eyes := [name for name in channels if is_near_eyes(name)]):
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
        notices.append("No channel has a 10-10 name, so there is no Laplacian. Name them with: cybci import --montage")
    if not channels:
        raise CybciError(
            "No usable EEG channel is common to these runs; "
            f"{runs[0].header.name} has {listing(runs[0].header.channels)}.",
            "Check for flat channels with cybci info, or name the channels with: cybci import --montage",
        )
    return channels, faulty & set(channels)


def _blind_spots(gate: Gate, run: Recording) -> list[str]:
    faults = faulty_channels(run, gate.channels) if gate.unit == "µV" else {}
    return [f"{name} is {fault}, so the {gate.kind} gate may miss artifacts." for name, fault in faults.items()]


def _fitted(gate: Gate, runs: Sequence[Recording], baseline: Recording | None, notices: list[str]) -> Gate:
    if gate.wants_baseline and baseline is None:
        notices.append(f"With no rest baseline, the {gate.kind} gate's threshold comes from the calibration runs.")
    gate, raised = gate.fitted(runs, baseline)
    if raised:
        notices.append(
            f"Artifacts are so frequent that the {gate.kind} gate was raised to {gate.threshold:.3g} "
            f"{gate.unit}, to block only "
            "a third of the time. Smaller ones now pass: record calmer runs, or set --gate-threshold."
        )
    return gate


def check_trials(sets: Sequence[FrameSet], classes: Sequence[str]) -> None:
    unblocked = [replace(frames, blocked=np.zeros_like(frames.blocked)) for frames in sets]
    for name, usable, labelled in zip(
        classes, trial_counts(sets, len(classes)), trial_counts(unblocked, len(classes)), strict=True
    ):
        if usable < LEAST_TRIALS:
            blocked = labelled >= LEAST_TRIALS
            raise CybciError(
                f"Too few {name} trials: {usable} {'free of artifacts' if blocked else 'of at least 1 s'}, "
                f"where {LEAST_TRIALS} are needed.",
                "Raise --gate-threshold, or use --gate none." if blocked else "Record more with: cybci calibrate",
            )
