"""This benchmark measures calibration with feedback.

It gives the accuracy on real EEG, the time that refitting the model takes, and what simulated pilots are told. To run
only some sections, name them: python -m benchmarks.feedback real update
"""

import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

import cybci
from benchmarks.decoding import accuracy_of
from benchmarks.people import calibrations
from benchmarks.processes import run
from cybci.core.analysis.scores import answers
from cybci.core.control.cues import CuedTrials
from cybci.core.control.pipeline import decode
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.learner import Learner, learnable_channels, untrained_decoder
from cybci.core.feedback.progress import RUN_TRIALS, CalibrationProgress
from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Event, EventName, Header, Recording, RunKind
from cybci.core.signal.montage import GRID
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits
from cybci.core.skill import DecodedTrial, head_start_from, judge_skill
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.training.labelling import choose_classes
from cybci.core.types import Array, Json
from cybci.views.tables import Format, print_rows

SCORED_TRIALS = slice(6, 45)
"""The trials of a real calibration whose accuracy is reported, which are the 7th to the 45th."""
NO_SKILL_PILOTS, SKILLED_PILOTS = 200, 4


class AnsweredTrial(NamedTuple):
    """One trial of a calibration with feedback, as it was decoded by a model of the trials before it."""

    label: int
    """The index of the cued class."""
    shares: Array
    """The share of the trial's frames that were decoded as each class, as (n_classes,)."""
    has_model: bool
    """Whether a model had been fitted when the trial began."""


class FinishedCalibration(NamedTuple):
    """A simulated calibration with feedback that has stopped by its own rule."""

    runs: list[Recording]
    skill_was_shown: bool
    """Whether the pilot was told of skill after any run."""


def learner_for(header: Header, classes: Sequence[str]) -> Learner:
    """Returns a learner that has seen no trials yet, for runs with this header."""
    channels = learnable_channels(header)
    return Learner(untrained_decoder(header, classes, channels, None), channels)


def answered_trials(learner: Learner, recording: Recording) -> list[AnsweredTrial]:
    """Has the learner learn from a run trial by trial, and returns how each trial was decoded on the way."""
    classes, rate = learner.decoder.classes, recording.header.rate
    with_models = learner.learn_from_run(recording, trial_by_trial=True)
    first_model_s = min((event.t for event in with_models.events if event.name == EventName.MODEL), default=np.inf)
    frames = [frame for frame in chain.from_iterable(decode(with_models, learner.decoder)) if frame.label]
    trials = []
    for period in periods_of(recording):
        if period.task not in classes:
            continue
        posteriors = [frame.p for frame in frames if period.start < round(frame.t * rate) <= period.stop]
        if posteriors:
            shares = answers(np.array(posteriors)).mean(axis=0)
            has_model = period.start + 1 > first_model_s * rate
            trials.append(AnsweredTrial(classes.index(period.task), shares, has_model))
    return trials


def with_shuffled_cues(recording: Recording, classes: Sequence[str], seed: int) -> Recording:
    """Returns the run with its cues of these classes in a random order, so that they bear no relation to the EEG."""
    cues = [event for event in recording.events if event.name == EventName.CUE and event.value in classes]
    shuffled_values = iter(np.random.default_rng(seed).permutation([cue.value for cue in cues]).tolist())
    events = []
    for event in recording.events:
        if event in cues:
            events.append(replace(event, value=next(shuffled_values)))
        else:
            events.append(event)
    return replace(recording, events=tuple(events))


def _accuracy_during_calibration(key: tuple[str, str], shuffled: bool) -> float:
    """Returns the mean share of right frames in the scored trials of one (data set, person)."""
    runs = calibrations()[key]()
    classes = choose_classes(runs)
    learner = learner_for(runs[0].header, classes)
    trials: list[AnsweredTrial] = []
    for number, recording in enumerate(runs):
        if len(trials) >= SCORED_TRIALS.stop:
            break
        if shuffled:
            recording = with_shuffled_cues(recording, classes, seed=number)
        trials += answered_trials(learner, recording)
    return np.mean([trial.shares[trial.label] for trial in trials[SCORED_TRIALS]])


def real() -> Iterator[Json]:
    """Yields each data set's frame accuracy in trials 7 to 45, with the true cues and with shuffled cues.

    Blocked frames are counted too.
    """
    with ProcessPoolExecutor() as pool:
        for data_set in ("days", "hands-feet", "one-task"):
            keys = [(name, person) for name, person in calibrations() if name == data_set]
            accuracies = list(pool.map(partial(_accuracy_during_calibration, shuffled=False), keys))
            shuffled_accuracies = list(pool.map(partial(_accuracy_during_calibration, shuffled=True), keys))
            yield {
                "set": data_set,
                "share": np.mean(accuracies),
                "each": np.round(accuracies, 2).tolist(),
                "shuffled": np.mean(shuffled_accuracies),
            }


def calibration_run(
    traits: Traits, seed: int, trials: int = RUN_TRIALS, channels: Sequence[str] = GRID, rate: int = 128
) -> Recording:
    """Returns a simulated calibration run with `trials` trials of each class.

    The simulated pilot does not react to the feedback bar, so its samples are made 0.25 s at a time, which is quicker
    than the live loop.
    """
    task = CuedTrials(DEFAULT_CLASSES, TrialTiming(trials=trials), seed)
    pilot = SimulatedPilot(traits, TaskMapping(), channels, rate, seed)
    events: list[Event] = []
    blocks = []
    while not task.outcome:
        blocks.append(pilot.samples(rate // 4))
        events += task.step(len(blocks) / 4, None)
        pilot.see(task.scene)
    header = Header(
        name=f"run-{seed}",
        kind=RunKind.CALIBRATION,
        start=datetime.fromtimestamp(seed, UTC),
        rate=rate,
        channels=tuple(channels),
        classes=DEFAULT_CLASSES,
        simulated=True,
    )
    return Recording(header, ArraySamples(np.hstack(blocks)), tuple(events))


def calibrate_until_stopped(traits: Traits, channels: Sequence[str]) -> FinishedCalibration:
    """Simulates a calibration with feedback, run after run, until its stopping rule ends it."""
    first_seed = 100 * int(traits.pilot)
    runs = [calibration_run(traits, first_seed, channels=channels)]
    learner = learner_for(runs[0].header, DEFAULT_CLASSES)
    progress = CalibrationProgress(n_classes=2)
    skill_was_shown = False
    while True:
        trials = answered_trials(learner, runs[-1])
        progress.runs.append([DecodedTrial(trial.label, trial.shares) for trial in trials if trial.has_model])
        skill = judge_skill(progress.runs, n_classes=2, head_start=head_start_from([], 0))
        skill_was_shown |= skill.is_shown
        if progress.reason_to_stop(skill, learner.trial_counts, learner.gain_from_doubling()):
            return FinishedCalibration(runs, skill_was_shown)
        runs.append(calibration_run(traits, first_seed + len(runs), channels=channels))


def _calibrate_without_skill(pilot: int) -> tuple[int, bool]:
    """Returns the number of trials that a pilot with no skill does, and whether the pilot is ever told of skill."""
    runs, skill_was_shown = calibrate_until_stopped(Traits(skill=0, pilot=pilot), ("C3", "Cz", "C4"))
    return 2 * RUN_TRIALS * len(runs), skill_was_shown


def no_skill() -> Iterator[Json]:
    """Yields how many simulated pilots with no skill are told of skill, and how many trials they do, on 3 channels."""
    with ProcessPoolExecutor() as pool:
        trial_counts, were_told = zip(*pool.map(_calibrate_without_skill, range(NO_SKILL_PILOTS)), strict=True)
    yield {
        "pilots": len(were_told),
        "ever told of control": sum(were_told),
        "mean trials": np.mean(trial_counts),
        "most": max(trial_counts),
    }


def _skilled_pilot_row(pilot: int) -> Json:
    """Returns a skilled pilot's number of trials, and the accuracy of decoders from those trials and from 90 trials."""
    traits = Traits(pilot=pilot)
    stopped_runs = calibrate_until_stopped(traits, GRID).runs
    full_runs = [calibration_run(traits, 100 * pilot + 10 + number, trials=15) for number in range(3)]
    test_runs = [calibration_run(traits, 100 * pilot + 20 + number, trials=15) for number in range(2)]
    row: Json = {"trials": 2 * RUN_TRIALS * len(stopped_runs)}
    for name, runs in (("later accuracy", stopped_runs), ("after 90 trials", full_runs)):
        decoder = cybci.train(runs, preset="riemann", gate="none")
        row[name] = np.mean([accuracy_of(test, decoder) for test in test_runs])
    return row


def skilled() -> Iterator[Json]:
    """Yields the accuracy that stopping a calibration early gives each skilled simulated pilot, and then the means."""
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_skilled_pilot_row, range(SKILLED_PILOTS)))
    yield from rows
    yield {name: np.mean([row[name] for row in rows]) for name in rows[0]}


def update() -> Iterator[Json]:
    """Yields the time of refitting the model after a trial, beside the time of importing `scipy.signal`.

    The time is the median over the last five of 90 trials, with 16 channels at 512 Hz. It includes filtering the trial.
    """
    rate = 512
    *earlier_runs, last_run = (calibration_run(Traits(), seed, trials=15, rate=rate) for seed in range(3))
    learner = learner_for(last_run.header, DEFAULT_CLASSES)
    for recording in earlier_runs:
        learner.learn_from_run(recording)
    learner.begin_run(last_run.header)
    durations = []
    start = 0
    for event in last_run.events:
        learner.event(event)
        if event.name == EventName.RESULT and event.t > last_run.duration_s - 70:
            stop = round(rate * event.t)
            learner.samples(last_run.samples.read(start, stop))
            start = stop
            began = time.perf_counter()
            learner.update()
            assert learner.next_model(event.t)
            durations.append(time.perf_counter() - began)
    update_s = np.median(durations[-5:])
    import_s = np.median([run(sys.executable, "-c", "import scipy.signal").seconds for _ in range(3)])
    yield {
        "trials": sum(learner.trial_counts),
        "update_s": update_s,
        "import_s": import_s,
        "ratio": update_s / import_s,
    }


def main() -> None:
    sections = {section.__name__: section for section in (real, update, skilled, no_skill)}
    for name in sys.argv[1:] or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
