"""`calibrate --feedback`: what the learner starts from, how long it goes on, and what the operator does next."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import HOST_PRESET
from cybci.core.errors import CybciError, counted
from cybci.core.feedback.learner import Learner, learnable_channels, untrained_decoder
from cybci.core.feedback.progress import Progress
from cybci.core.feedback.training_buffer import MOST_TRIALS
from cybci.core.feedback.trials import FeedbackTrials
from cybci.core.labels import periods_of
from cybci.core.recording import CUED_KINDS, Header, Recording
from cybci.core.skill import Skill, Verdict, judge_skill
from cybci.core.training.training_set import LEAST_RATE, TrainingOptions, prepare
from cybci.files.opening import open_run
from cybci.live.recorder import PlannedRun, Recorder
from cybci.pilot.advice_at_chance import advice_at_chance
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, cued_runs
from cybci.pilot.current import current_if_readable
from cybci.pilot.feedback_start import starting_decoder
from cybci.pilot.retraining import training_words
from cybci.pilot.runs import open_runs, runs_of_pilot
from cybci.views.console import say, warn, warn_all


@dataclass(frozen=True, kw_only=True)
class FeedbackRequest:
    timing: TrialTiming
    rest_trials: int | None
    runs: int | None
    """None goes on until more no longer help."""
    most_runs: int
    channels: tuple[str, ...]
    decoder: Path | None
    """None takes the folder's latest that suits."""
    history: bool


def calibrate_with_feedback(recorder: Recorder, request: FeedbackRequest, afterwards: Sequence[PlannedRun]) -> None:
    header, folder = recorder.header(), recorder.settings.folder
    channels = request.channels or learnable_channels(header)
    earlier = None
    if request.decoder:
        earlier = starting_decoder(request.decoder, header, recorder.classes)
    elif request.history:
        earlier = _folders_decoder(folder, header, recorder.classes)
    learner = Learner(untrained_decoder(header, recorder.classes, channels, earlier), channels, earlier)
    recorder.learner = recorder.resources.enter_context(closing(learner))
    if history := _history(folder, header, learner.decoder) if request.history else []:
        say(f"Learning first from {counted(len(history), 'earlier run')}; --no-history leaves them out.")
    for recording in history:
        learner.study(recording)
    progress = Progress(len(recorder.classes))

    def trials(seed: int) -> FeedbackTrials:
        return FeedbackTrials(
            learner, progress, header, request.timing, seed, request.rest_trials, paced=recorder.source.paced
        )

    def skill_so_far() -> Skill:
        return recorder.skill or judge_skill([], len(recorder.classes))

    def until_enough() -> Iterator[PlannedRun]:
        reason = ""
        while not reason:
            yield PlannedRun(trials)
            gain = learner.gain_from_doubling()
            reason = progress.reason_to_stop(skill_so_far(), learner.trial_counts, gain, request.most_runs)
        say(f"The calibration stops here. {reason}")
        yield from afterwards

    paths = recorder.record([*[PlannedRun(trials)] * request.runs, *afterwards] if request.runs else until_enough())
    if learner.failures:
        warn(f"{counted(len(learner.failures), 'fit')} failed, and the bar did without: {learner.failures[0]}")
    _say_what_next(skill_so_far(), paths, recorder.classes, folder)


def _folders_decoder(folder: Path, header: Header, classes: Sequence[str]) -> Decoder | None:
    """Returns a decoder that feedback can start from: the current one, or else the folder's newest file that suits."""
    current = current_if_readable(folder)
    files = sorted(folder.glob("*.json"), key=lambda path: (path.lstat().st_mtime, path), reverse=True)
    for path in [current.path] if current else files:
        with suppress(CybciError, OSError):  # Most such files are no decoders, or are for other tasks.
            decoder = starting_decoder(path, header, classes)
            say(f"Until there are enough trials to learn from, the feedback comes from {path}.")
            return decoder
    return None


def _history(folder: Path, header: Header, learner: Decoder) -> list[Recording]:
    """Returns the pilot's latest cued runs that the learner can read, in time order."""
    entries = runs_of_pilot(folder, CUED_KINDS, simulated=header.simulated)
    readable = [
        entry for entry in entries if entry.header.rate >= LEAST_RATE and entry.header.session <= header.session
    ]
    recordings: list[Recording] = []
    trials = 0
    for run in reversed(open_runs(cued_runs(readable, learner.classes, learner.inputs, most=MOST_LEARNT_RUNS))):
        tasks = [period.task for period in periods_of(run.recording, learner.classes)]
        if trials < MOST_TRIALS and set(learner.classes) <= set(tasks):
            recordings.insert(0, run.recording)
            trials += sum(task in learner.classes for task in tasks)
    return recordings


def _say_what_next(skill: Skill, paths: Sequence[Path], classes: tuple[str, ...], pilot: Path) -> None:
    try:
        options = TrainingOptions(classes=classes, near_eyes=False)
        training_set = prepare([open_run(path).recording for path in paths], options)
    except CybciError as error:
        say(f"These runs alone are too few to train on. {error.message}")
        return
    warn_all(training_set.notices)
    days = list(dict.fromkeys(path.parent for path in paths))
    current = current_if_readable(pilot)
    decoder = current.decoder if current else None
    if skill.is_shown:
        words = ["--preset", HOST_PRESET]
        if decoder:
            words = training_words(decoder, decoder.preset, has_same_classes=decoder.classes == classes)
        say(f"The pilot has control. Next: {shlex.join(['cybci', 'train', *map(str, days), *words])}")
    else:
        is_absent = skill.verdict == Verdict.ABSENT
        say("These trials show no skill." if is_absent else "These trials do not show skill yet.")
        say("\n".join(advice_at_chance(training_set, skill.accuracy, days, decoder)))
