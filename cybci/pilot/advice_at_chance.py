"""Advises what to try next when a pilot's tasks are decoded no better than chance, going by the pilot's own runs."""

import math
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.scores import skill_of
from cybci.core.chance import chance_level
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import trial_counts
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import flags_that_carry_over
from cybci.core.errors import CybciError, listing
from cybci.core.parsing import command_line_words
from cybci.core.signal.faults import lasting_faults
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import steady_quality
from cybci.core.tasks import is_rest, tasks_in
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare_training_set
from cybci.core.training.validation import cross_validate
from cybci.files.layout import pilot_folder
from cybci.pilot.retraining import live_source, training_flags

OTHER_TASKS = ("subtraction", "word", "song", "navigation")
"""The mental tasks other than movements that are suggested to a pilot at chance, in order of preference."""
_MOST_TRIALS = 150
"""The limit on the total number of trials that a pilot is advised to record, since more do not fit in a day."""
_FEW_TRIALS = 10
"""The number of trials of each class under which a pilot at chance is always advised to record more."""
_LATEST_RUNS = 6
"""The number of latest runs that are used to test whether all tasks, taken as one, can be told from the pauses."""
_MUCH_BLOCKED = 0.5
"""The share of the time blocked by artifacts or faults above which a check of the EEG cap is advised."""
_SIGNAL_CHECK_S = 30
"""The seconds at the start of the last training run that are checked for faulty electrodes."""


class _Suggestion(NamedTuple):
    """One thing to try when a pilot's tasks are decoded at chance, with its reason and its shell commands."""

    reason: str
    commands: list[str]
    """The lines to type into a shell, in order."""


def advice_at_chance(
    training_set: TrainingSet, accuracy: float, paths: Sequence[Path], like: Decoder | None
) -> list[str]:
    """Returns the lines of a numbered list of things to try when a decoder is at chance, with reasons and commands.

    `accuracy` is the balanced accuracy on held-out trials, and `paths` are the runs or folders of the training set. An
    advised `train` command repeats the options of the decoder `like`.
    """
    header = training_set.recordings[-1].header
    folder = pilot_folder(paths[0])
    source_options = ("--source", live_source(str(header.details.get("source", ""))))
    live_options = (*source_options, "--dir", str(folder))
    suggestions = [
        *_suggest_cap_check(training_set, source_options),
        *_suggest_one_task(training_set, [*map(str, paths), *_repeated_options(like)], live_options, folder),
        *_suggest_more_trials(training_set, accuracy, live_options),
        _suggest_other_tasks(training_set, source_options, folder),
    ]
    lines = ["What these runs support, in this order:"]
    for number, suggestion in enumerate(suggestions, 1):
        lines.append(f"{number}. {suggestion.reason}")
        lines += [f"     {command}" for command in suggestion.commands]
    return lines


def _repeated_options(decoder: Decoder | None) -> tuple[str, ...]:
    """Returns the arguments that repeat this decoder's training options, as far as they suit `train --one-task`."""
    if decoder is None:
        return ()
    has_same_preset = decoder.preset == HOST_PRESET
    flags = flags_that_carry_over(training_flags(decoder), has_same_preset=has_same_preset, has_same_classes=False)
    return command_line_words(flags)


def _command_line(*words: object) -> str:
    return shlex.join(["cybci", *map(str, words)])


def _suggest_cap_check(training_set: TrainingSet, source_options: Sequence[str]) -> Iterator[_Suggestion]:
    """Yields advice to check the cap, if the last run has a faulty electrode or artifacts block most of the time."""
    run = training_set.recordings[-1]
    channels = default_channels(run.header.eeg_channels)
    first_samples = run.samples.read(0, round(_SIGNAL_CHECK_S * run.header.rate), run.header.rows(channels))
    qualities = steady_quality(first_samples, run.header.rate, channels)
    faults = {quality.channel: quality.status for quality in qualities if quality.status != "ok"}
    signs = [f"{name} is {fault}" for name, fault in (faults | dict(lasting_faults(run, channels))).items()]
    if training_set.blocked_share > _MUCH_BLOCKED:
        signs.insert(0, f"artifacts block {training_set.blocked_share:.0%} of the time")
    if signs:
        check = _command_line("record", "--check", *source_options)
        yield _Suggestion(f"Look at the cap: {listing(signs, most=4)}.", [check])


def _suggest_one_task(
    training_set: TrainingSet, arguments: Sequence[str], live_options: Sequence[str], folder: Path
) -> Iterator[_Suggestion]:
    """Yields advice to train one task against rest, if the tasks together differ from the pauses between trials."""
    if sum(not is_rest(name) for name in training_set.classes) < 2:
        return
    preset = PRESETS[HOST_PRESET]
    options = TrainingOptions(
        classes=training_set.classes, one_task=True, gates=preset.gates, brief_gates=True, near_eyes=False
    )
    with suppress(CybciError):  # The runs may have no pauses.
        joined = prepare_training_set(training_set.recordings[-_LATEST_RUNS:], options)
        skill = skill_of(cross_validate(joined.sets, recipe_for(preset, joined)))
        if skill.is_shown:
            reason = (
                f"Use one task. Against the pauses, the tasks together are {skill.text}. "
                "Pauses flatter, so test it on real rest."
            )
            train = _command_line("train", *arguments, "--one-task", "-o", folder / "one-task.json")
            if training_set.rests:
                yield _Suggestion(reason, [train])
            else:
                record_rest = _command_line("record", *live_options, "--seconds", 120)
                yield _Suggestion(reason, [f"rest=$({record_rest})", f'{train} "$rest"'])


def _suggest_more_trials(
    training_set: TrainingSet, accuracy: float, live_options: Sequence[str]
) -> Iterator[_Suggestion]:
    """Yields advice to record more trials, if there are few, or if more would show this accuracy to beat chance."""
    n_classes = len(training_set.classes)
    trials = sum(trial_counts(training_set.sets, n_classes))
    needed = _trials_to_beat_chance(accuracy, n_classes, at_least=trials)
    if needed is None and trials >= _FEW_TRIALS * n_classes:
        return
    if needed is not None and needed > trials:
        reason = f"If {accuracy:.0%} holds, about {needed} trials would prove it, and there are {trials}."
        runs = math.ceil((needed - trials) / n_classes / TrialTiming().trials)
    else:
        reason = f"These runs hold {trials}, and more may show skill."
        runs = 1
    tasks = dict.fromkeys(task for name in training_set.classes for task in tasks_in(name))
    calibrate = _command_line("calibrate", *live_options, "--classes", ",".join(tasks), "--feedback", "--runs", runs)
    yield _Suggestion(f"Record more trials. {reason}", [calibrate])


def _trials_to_beat_chance(accuracy: float, n_classes: int, *, at_least: int) -> int | None:
    """Returns the fewest trials, of all classes together, at which this accuracy is above the chance level.

    The count is `at_least` or more. It is None if 150 or more would be needed.
    """
    for n_trials in range(at_least, _MOST_TRIALS):
        if chance_level(n_trials, n_classes) < accuracy:
            return n_trials
    return None


def _suggest_other_tasks(training_set: TrainingSet, source_options: Sequence[str], folder: Path) -> _Suggestion:
    """Returns advice to screen the pilot's mental tasks and some others, recorded in a folder beside the pilot's."""
    tried = [task for name in training_set.classes for task in tasks_in(name) if not is_rest(name)]
    candidates = list(dict.fromkeys((*tried, *OTHER_TASKS)))
    n_tasks = max(5, len(tried) + 2)
    tasks = ",".join(candidates[:n_tasks])
    screening_folder = Path(f"{folder.resolve()}-screening")
    calibrate = _command_line(
        "calibrate", *source_options, "--dir", screening_folder, "--classes", tasks, "--trials", 5, "--runs", 3
    )
    screen = _command_line("screen", screening_folder, "--classes", tasks, "--size", 2)
    reason = "Look for other tasks. Many pilots do better with sums or words than with movements."
    return _Suggestion(reason, [calibrate, screen])
