"""`cybci calibrate --feedback`: cued runs whose feedback comes from a model that learns after each trial.

This module chooses which earlier runs and decoder that model starts from, decides when the calibration ends, and tells
the operator what to do next.
"""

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
from cybci.core.feedback.progress import CalibrationProgress
from cybci.core.feedback.training_buffer import MOST_TRIALS
from cybci.core.feedback.trials import FeedbackTrials
from cybci.core.labels import periods_of
from cybci.core.recording import CUED_KINDS, Header, Recording
from cybci.core.skill import Skill, SkillVerdict, judge_skill
from cybci.core.training.training_set import LEAST_RATE, TrainingOptions, prepare_training_set
from cybci.files.opening import open_run
from cybci.live.recorder import PlannedRun, Recorder, open_recorder
from cybci.live.recorder_settings import RecorderSettings
from cybci.pilot.advice_at_chance import advice_at_chance
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, cued_runs
from cybci.pilot.current import current_if_readable
from cybci.pilot.feedback_start import starting_decoder
from cybci.pilot.retraining import training_arguments
from cybci.pilot.runs import open_runs, runs_of_pilot
from cybci.views.console import say, warn, warn_all


@dataclass(frozen=True, kw_only=True)
class FeedbackRequest:
    """The operator's options for a calibration whose feedback comes from a model that learns after each trial."""

    classes: tuple[str, ...]
    timing: TrialTiming
    rest_trials: int | None
    """The number of rest trials in each run, or None if rest is not cued."""
    runs: int
    """The number of runs to record, or the most to record if `stops_when_enough` is set."""
    stops_when_enough: bool
    """Whether the calibration ends early, as soon as more trials no longer improve the model."""
    longest_s: float
    """The longest that all runs together can last, in seconds. The disk must have room for that."""
    channels: tuple[str, ...]
    """The channels that the feedback model learns from. If empty, they are chosen from the EEG source's channels."""
    decoder: Path | None
    """The file of the decoder that gives the feedback until there are enough trials to fit a new model.

    With None, a suitable decoder may be taken from the pilot's folder.
    """
    uses_history: bool
    """Whether the learner, which refits the feedback model, may start from the pilot's earlier runs and decoders."""


def calibrate_with_feedback(
    settings: RecorderSettings, request: FeedbackRequest, *, afterwards: Sequence[PlannedRun]
) -> None:
    """Opens the EEG source and checks it, records the cued runs with feedback, and then the runs in `afterwards`."""
    with open_recorder(settings) as recorder:
        recorder.classes = request.classes
        recorder.preflight(request.longest_s)
        _record_with_learner(recorder, request, afterwards)


def _record_with_learner(recorder: Recorder, request: FeedbackRequest, afterwards: Sequence[PlannedRun]) -> None:
    """Records calibration runs with feedback from a model that learns after each trial, and then the runs `afterwards`.

    At the end, it tells the operator what to do next.
    """
    header = recorder.header()
    learner = _start_learner(recorder, header, request)
    progress = CalibrationProgress(len(recorder.classes))

    def new_trials(seed: int) -> FeedbackTrials:
        return FeedbackTrials(
            learner, progress, header, request.timing, seed, request.rest_trials, paced=recorder.source.paced
        )

    def skill_so_far() -> Skill:
        return recorder.skill or judge_skill([], len(recorder.classes))

    def runs_until_enough() -> Iterator[PlannedRun]:
        reason = ""
        while not reason:
            yield PlannedRun(new_trials)
            gain = learner.gain_from_doubling()
            reason = progress.reason_to_stop(skill_so_far(), learner.trial_counts, gain, request.runs)
        say(f"The calibration stops here. {reason}")
        yield from afterwards

    if request.stops_when_enough:
        paths = recorder.record(runs_until_enough())
    else:
        paths = recorder.record([PlannedRun(new_trials)] * request.runs + list(afterwards))
    if learner.failures:
        warn(f"{counted(len(learner.failures), 'fit')} failed, and the bar did without: {learner.failures[0]}")
    _say_what_next(skill_so_far(), paths, recorder.classes, recorder.settings.folder)


def _start_learner(recorder: Recorder, header: Header, request: FeedbackRequest) -> Learner:
    """Creates the learner, which refits the feedback model after each trial, attaches it to `recorder` and returns it.

    If `request` allows, the learner first learns from the pilot's earlier runs.
    """
    folder = recorder.settings.folder
    channels = request.channels or learnable_channels(header)
    earlier_decoder = None
    if request.decoder:
        earlier_decoder = starting_decoder(request.decoder, header, recorder.classes)
    elif request.uses_history:
        earlier_decoder = _starting_decoder_in_folder(folder, header, recorder.classes)
    untrained = untrained_decoder(header, recorder.classes, channels, earlier_decoder)
    learner = Learner(untrained, channels, earlier_decoder)
    recorder.learner = recorder.resources.enter_context(closing(learner))
    if request.uses_history:
        earlier_runs = _earlier_runs(folder, header, learner.decoder)
        if earlier_runs:
            say(f"Learning first from {counted(len(earlier_runs), 'earlier run')}; --no-history leaves them out.")
        for recording in earlier_runs:
            learner.learn_from_run(recording)
    return learner


def _starting_decoder_in_folder(folder: Path, header: Header, classes: Sequence[str]) -> Decoder | None:
    """Returns a decoder from the pilot's folder to give the first feedback of a calibration, or None if none suits.

    The decoder must suit these classes and the EEG source that `header` describes. If the pilot has a current decoder,
    only that is tried. Otherwise the folder's files are tried, the newest first.
    """
    current = current_if_readable(folder)
    newest_first = sorted(folder.glob("*.json"), key=lambda path: (path.lstat().st_mtime, path), reverse=True)
    candidates = [current.path] if current else newest_first
    for path in candidates:
        with suppress(CybciError, OSError):  # Most such files are not decoders, or are for other tasks.
            decoder = starting_decoder(path, header, classes)
            say(f"Until there are enough trials to learn from, the feedback comes from {path}.")
            return decoder
    return None


def _earlier_runs(folder: Path, header: Header, decoder: Decoder) -> list[Recording]:
    """Returns the pilot's latest cued runs that have all of the decoder's channels and classes, in time order.

    No more runs are taken once they hold `MOST_TRIALS` trials, since the learner, which refits the feedback model
    during a calibration, would forget older runs.
    """
    entries = runs_of_pilot(folder, CUED_KINDS, simulated=header.simulated)
    readable = [
        entry for entry in entries if entry.header.rate >= LEAST_RATE and entry.header.session <= header.session
    ]
    recordings: list[Recording] = []
    trial_count = 0
    runs = open_runs(cued_runs(readable, decoder.classes, decoder.inputs, most=MOST_LEARNT_RUNS))
    for run in reversed(runs):
        tasks = [period.task for period in periods_of(run.recording, decoder.classes)]
        if trial_count < MOST_TRIALS and set(decoder.classes) <= set(tasks):
            recordings.insert(0, run.recording)
            trial_count += sum(task in decoder.classes for task in tasks)
    return recordings


def _say_what_next(skill: Skill, paths: Sequence[Path], classes: tuple[str, ...], pilot: Path) -> None:
    """Prints the `cybci train` command for the new runs if they show skill (above-chance decoding), and else advice."""
    try:
        options = TrainingOptions(classes=classes, near_eyes=False)
        training_set = prepare_training_set([open_run(path).recording for path in paths], options)
    except CybciError as error:
        say(f"These runs alone are too few to train on. {error.message}")
        return
    warn_all(training_set.notices)
    day_folders = list(dict.fromkeys(path.parent for path in paths))
    current = current_if_readable(pilot)
    decoder = current.decoder if current else None
    if skill.is_shown:
        words = ["--preset", HOST_PRESET]
        if decoder:
            words = training_arguments(decoder, decoder.preset, has_same_classes=decoder.classes == classes)
        say(f"The pilot has control. Next: {shlex.join(['cybci', 'train', *map(str, day_folders), *words])}")
        return
    if skill.verdict == SkillVerdict.ABSENT:
        say("These trials show no skill.")
    else:
        say("These trials do not show skill yet.")
    say("\n".join(advice_at_chance(training_set, skill.accuracy, day_folders, decoder)))
