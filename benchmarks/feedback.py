"""Calibration with feedback: on real EEG, its speed, and what it tells simulated pilots.

Name sections to run only those: python -m benchmarks.feedback real update
"""

import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain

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
from cybci.core.feedback.progress import RUN_TRIALS, Progress
from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Event, EventName, Header, Recording, RunKind
from cybci.core.signal.montage import GRID
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits
from cybci.core.skill import Trial, head_start_from, judge_skill
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.training.labelling import choose_classes
from cybci.core.types import Array, Json
from cybci.views.tables import Format, print_rows

SCORED = slice(6, 45)
NO_SKILL_PILOTS, SKILLED_PILOTS = 200, 4


def learner_for(header: Header, classes: Sequence[str]) -> Learner:
    channels = learnable_channels(header)
    return Learner(untrained_decoder(header, classes, channels, None), channels)


def learnt_trials(learner: Learner, recording: Recording) -> list[tuple[int, Array, bool]]:
    """For each trial: (its class, the share of its frames that answered each class, whether there was a model)."""
    classes, rate = learner.decoder.classes, recording.header.rate
    learnt = learner.study(recording, trial_by_trial=True)
    first_model = min((event.t for event in learnt.events if event.name == EventName.MODEL), default=np.inf)
    frames = [frame for frame in chain.from_iterable(decode(learnt, learner.decoder)) if frame.label]
    trials = []
    for period in (period for period in periods_of(recording) if period.task in classes):
        if own := [frame.p for frame in frames if period.start < round(frame.t * rate) <= period.stop]:
            shares = answers(np.array(own)).mean(axis=0)
            trials.append((classes.index(period.task), shares, period.start + 1 > first_model * rate))
    return trials


def with_shuffled_cues(recording: Recording, classes: Sequence[str], seed: int) -> Recording:
    cues = [event for event in recording.events if event.name == EventName.CUE and event.value in classes]
    values = iter(np.random.default_rng(seed).permutation([cue.value for cue in cues]).tolist())
    events = (replace(event, value=next(values)) if event in cues else event for event in recording.events)
    return replace(recording, events=tuple(events))


def _share(key: tuple[str, str], shuffled: bool) -> float:
    runs = calibrations()[key]()
    classes = choose_classes(runs)
    learner = learner_for(runs[0].header, classes)
    trials = []
    for number, recording in enumerate(runs):
        if len(trials) < SCORED.stop:
            trials += learnt_trials(learner, with_shuffled_cues(recording, classes, number) if shuffled else recording)
    return np.mean([shares[label] for label, shares, _ in trials[SCORED]])


def real() -> Iterator[Json]:
    """The share of frames that are right, as a mean over trials 7 to 45. Blocked frames count too."""
    with ProcessPoolExecutor() as pool:
        for name in ("days", "hands-feet", "one-task"):
            keys = [key for key in calibrations() if key[0] == name]
            true, shuffled = (list(pool.map(partial(_share, shuffled=way), keys)) for way in (False, True))
            yield {
                "set": name,
                "share": np.mean(true),
                "each": np.round(true, 2).tolist(),
                "shuffled": np.mean(shuffled),
            }


def calibration_run(
    traits: Traits, seed: int, trials: int = RUN_TRIALS, channels: Sequence[str] = GRID, rate: int = 128
) -> Recording:
    """The simulated pilot does not look at the bar, so its samples are made a stretch at a time, which is quicker."""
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


def until_it_stops(traits: Traits, channels: Sequence[str]) -> tuple[list[Recording], bool]:
    """(The runs, whether the pilot was told of control after any run)."""
    runs = [calibration_run(traits, 100 * int(traits.pilot), channels=channels)]
    learner, progress, told = learner_for(runs[0].header, DEFAULT_CLASSES), Progress(2), False
    while True:
        trials = learnt_trials(learner, runs[-1])
        progress.runs.append([Trial(label, shares) for label, shares, has_model in trials if has_model])
        skill = judge_skill(progress.runs, 2, head_start_from([], 0))
        told |= skill.is_shown
        if progress.reason_to_stop(skill, learner.trial_counts, learner.gain_from_doubling()):
            return runs, told
        runs.append(calibration_run(traits, 100 * int(traits.pilot) + len(runs), channels=channels))


def _no_skill(pilot: int) -> tuple[int, bool]:
    runs, told = until_it_stops(Traits(skill=0, pilot=pilot), ("C3", "Cz", "C4"))
    return 2 * RUN_TRIALS * len(runs), told


def no_skill() -> Iterator[Json]:
    """On three channels."""
    with ProcessPoolExecutor() as pool:
        trials, told = zip(*pool.map(_no_skill, range(NO_SKILL_PILOTS)), strict=True)
    yield {"pilots": len(told), "ever told of control": sum(told), "mean trials": np.mean(trials), "most": max(trials)}


def _skilled(pilot: int) -> Json:
    traits = Traits(pilot=pilot)
    short = until_it_stops(traits, GRID)[0]
    full = [calibration_run(traits, 100 * pilot + 10 + number, 15) for number in range(3)]
    later = [calibration_run(traits, 100 * pilot + 20 + number, 15) for number in range(2)]
    row = {"trials": 2 * RUN_TRIALS * len(short)}
    for name, runs in (("later accuracy", short), ("after 90 trials", full)):
        decoder = cybci.train(runs, preset="riemann", gate="none")
        row[name] = np.mean([accuracy_of(test, decoder) for test in later])
    return row


def skilled() -> Iterator[Json]:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_skilled, range(SKILLED_PILOTS)))
    yield from rows
    yield {name: np.mean([row[name] for row in rows]) for name in rows[0]}


def update() -> Iterator[Json]:
    """The last five updates of 90 trials, at 16 channels and 512 Hz, each with the filtering of its trial."""
    *earlier, last = (calibration_run(Traits(), seed, 15, rate=512) for seed in range(3))
    learner = learner_for(last.header, DEFAULT_CLASSES)
    for recording in earlier:
        learner.study(recording)
    learner.begin_run(last.header)
    seconds, position = [], 0
    for event in last.events:
        learner.event(event)
        if event.name == EventName.RESULT and event.t > last.duration_s - 70:
            learner.samples(last.samples.read(position, position := round(512 * event.t)))
            began = time.perf_counter()
            learner.update()
            assert learner.next_model(event.t)
            seconds.append(time.perf_counter() - began)
    update_s = np.median(seconds[-5:])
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
