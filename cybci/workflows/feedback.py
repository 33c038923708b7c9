"""`calibrate --feedback`: what the learner starts from, how long it goes on, and what the operator does next."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import HOST_PRESET
from cybci.core.errors import CybciError, counted, listing
from cybci.core.feedback.learner import Learner, learnable_channels, untrained_decoder
from cybci.core.feedback.lessons import MOST_TRIALS
from cybci.core.feedback.progress import Progress
from cybci.core.feedback.trials import FeedbackTrials
from cybci.core.labels import periods_of
from cybci.core.recording import CUED_KINDS, Header, Recording
from cybci.core.training.training_set import LEAST_RATE, TrainingOptions, prepare
from cybci.files.decoders import load_decoder
from cybci.files.opening import open_run
from cybci.files.uses import current_use
from cybci.pilot.runs import runs_of_pilot
from cybci.views.console import say, warn, warn_all
from cybci.workflows.recording import PlannedRun, Session
from cybci.workflows.ways_in import ways_in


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


def calibrate_with_feedback(session: Session, request: FeedbackRequest, afterwards: Sequence[PlannedRun]) -> None:
    header, folder = session.header(), session.settings.folder
    channels = request.channels or learnable_channels(header)
    earlier = None
    if request.decoder:
        earlier = starting_decoder(request.decoder, header, session.classes)
    elif request.history:
        earlier = _folders_decoder(folder, header, session.classes)
    learner = Learner(untrained_decoder(header, session.classes, channels, earlier), channels, earlier)
    session.learner = session.resources.enter_context(closing(learner))
    if history := _history(folder, header, learner.decoder) if request.history else []:
        say(f"Learning first from {counted(len(history), 'earlier run')}; --no-history leaves them out.")
    for recording in history:
        learner.study(recording)
    progress = Progress(len(session.classes))

    def trials(seed: int) -> FeedbackTrials:
        return FeedbackTrials(
            learner, progress, header, request.timing, seed, request.rest_trials, paced=session.source.paced
        )

    def until_enough() -> Iterator[PlannedRun]:
        yield PlannedRun(trials)
        while not (
            reason := progress.reason_to_stop(learner.trial_counts, learner.gain_from_doubling(), request.most_runs)
        ):
            yield PlannedRun(trials)
        say(f"The calibration stops here. {reason}")
        yield from afterwards

    paths = session.record([*[PlannedRun(trials)] * request.runs, *afterwards] if request.runs else until_enough())
    if learner.failures:
        warn(f"{counted(len(learner.failures), 'fit')} failed, and the bar did without: {learner.failures[0]}")
    _say_what_next(progress, paths, session.classes)


def starting_decoder(path: Path, header: Header, classes: Sequence[str]) -> Decoder:
    """Refuses one that cannot give this pilot true feedback."""
    decoder = load_decoder(path)
    problem = ""
    if decoder.classes != tuple(classes):
        problem = f"tells {listing(decoder.classes)} apart, and not {listing(classes)}"
    elif decoder.simulated and not header.simulated:
        problem = "was trained on a simulated pilot"
    elif decoder.record.at_chance:
        problem = "was no better than chance"
    elif decoder.model.libraries:
        problem = "holds a model of your own, which a calibration cannot store"
    if problem:
        raise CybciError(f"{path} {problem}, so feedback cannot start from it.", "Leave out --decoder.")
    return decoder.suited_to(header, str(path))[0]


def _folders_decoder(folder: Path, header: Header, classes: Sequence[str]) -> Decoder | None:
    """The current one, or else the latest."""
    found = []
    current = current_use(folder)
    for path in [current.path] if current else folder.glob("*.json"):
        with suppress(CybciError, OSError):  # Most such files are no decoders, or are for other tasks.
            found.append((path.stat().st_mtime, path, starting_decoder(path, header, classes)))
    if not found:
        return None
    _, path, decoder = max(found, key=lambda own: own[:2])
    say(f"Until there are enough trials to learn from, the feedback comes from {path}.")
    return decoder


def _history(folder: Path, header: Header, learner: Decoder) -> list[Recording]:
    """The pilot's latest cued runs that the learner can read, in time order."""
    recordings: list[Recording] = []
    trials = 0
    for entry in reversed(runs_of_pilot(folder, CUED_KINDS, simulated=header.simulated)):
        own = entry.header
        if own.rate >= LEAST_RATE and set(learner.inputs) <= set(own.channels):
            with suppress(CybciError, OSError):  # A damaged run must not cost today's.
                recording = open_run(entry.path).recording
                tasks = [period.task for period in periods_of(recording, learner.classes)]
                if set(learner.classes) <= set(tasks):
                    recordings.insert(0, recording)
                    trials += sum(task in learner.classes for task in tasks)
        if trials >= MOST_TRIALS:
            break
    return recordings


def _say_what_next(progress: Progress, paths: Sequence[Path], classes: tuple[str, ...]) -> None:
    try:
        options = TrainingOptions(classes=classes, near_eyes=False)
        training_set = prepare([open_run(path).recording for path in paths], options)
    except CybciError as error:
        say(f"These runs alone are too few to train on. {error.message}")
        return
    warn_all(training_set.notices)
    days = list(dict.fromkeys(path.parent for path in paths))
    if progress.is_proven:
        say(f"The pilot has control. Next: {shlex.join(['cybci', 'train', *map(str, days), '--preset', HOST_PRESET])}")
    else:
        say("These trials do not show control.")
        say("\n".join(ways_in(training_set, progress.score(progress.answers), days)))
