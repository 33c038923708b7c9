"""What to try next when a pilot's tasks are at chance, as far as their own runs support it."""

import math
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cybci.core.analysis.scores import skill_of
from cybci.core.chance import chance_level
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import trial_counts
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import flags_that_carry_over
from cybci.core.errors import CybciError, listing
from cybci.core.parsing import words_of
from cybci.core.signal.faults import lasting_faults
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import steady_quality
from cybci.core.tasks import is_rest, tasks_in
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.training.validation import cross_validate
from cybci.files.layout import pilot_folder
from cybci.pilot.retraining import live_source, training_flags

OTHER_TASKS = ("subtraction", "word", "song", "navigation")
_MOST_TRIALS = 150
"""More than a pilot can give in a day."""
_FEW_TRIALS = 10
"""Of each class."""
_LATEST_RUNS = 6
_MUCH_BLOCKED = 0.5


def advice_at_chance(
    training_set: TrainingSet, accuracy: float, paths: Sequence[Path], like: Decoder | None
) -> list[str]:
    """Returns each way with its reason, and then its commands. `accuracy` is balanced, and of unseen trials.

    A new decoder is to be trained with the options of `like`.
    """
    header = training_set.recordings[-1].header
    folder = pilot_folder(paths[0])
    source = ("--source", live_source(str(header.details.get("source", ""))))
    live = (*source, "--dir", str(folder))
    ways = [
        *_cap(training_set, source),
        *_one_task(training_set, [*map(str, paths), *_repeated_options(like)], live, folder),
        *_more_trials(training_set, accuracy, live),
        _other_tasks(training_set, source, folder),
    ]
    lines = ["What these runs support, in this order:"]
    for number, (reason, *commands) in enumerate(ways, 1):
        lines += [f"{number}. {reason}", *(f"     {command}" for command in commands)]
    return lines


def _repeated_options(decoder: Decoder | None) -> tuple[str, ...]:
    """Returns the decoder's options that also hold for a decoder of one task."""
    if decoder is None:
        return ()
    has_same_preset = decoder.preset == HOST_PRESET
    flags = flags_that_carry_over(training_flags(decoder), has_same_preset=has_same_preset, has_same_classes=False)
    return words_of(flags)


def _line(*words: object) -> str:
    return shlex.join(["cybci", *map(str, words)])


def _cap(training_set: TrainingSet, source: Sequence[str]) -> Iterator[list[str]]:
    run = training_set.recordings[-1]
    channels = default_channels(run.header.eeg_channels)
    start = run.samples.read(0, round(30 * run.header.rate), run.header.rows(channels))
    faults = {own.channel: own.status for own in steady_quality(start, run.header.rate, channels) if own.status != "ok"}
    signs = [f"{name} is {fault}" for name, fault in (faults | dict(lasting_faults(run, channels))).items()]
    if training_set.blocked_share > _MUCH_BLOCKED:
        signs.insert(0, f"artifacts block {training_set.blocked_share:.0%} of the time")
    if signs:
        yield [f"Look at the cap: {listing(signs, most=4)}.", _line("record", "--check", *source)]


def _one_task(
    training_set: TrainingSet, arguments: Sequence[str], live: Sequence[str], folder: Path
) -> Iterator[list[str]]:
    if sum(not is_rest(name) for name in training_set.classes) < 2:
        return
    preset = PRESETS[HOST_PRESET]
    options = TrainingOptions(
        classes=training_set.classes, one_task=True, gates=preset.gates, brief_gates=True, near_eyes=False
    )
    with suppress(CybciError):  # The runs may have no pauses.
        joined = prepare(training_set.recordings[-_LATEST_RUNS:], options)
        skill = skill_of(cross_validate(joined.sets, recipe_for(preset, joined)))
        if skill.is_shown:
            reason = (
                f"Use one task. Against the pauses, the tasks together are {skill.text}. "
                "Pauses flatter, so test it on real rest."
            )
            train = _line("train", *arguments, "--one-task", "-o", folder / "one-task.json")
            if training_set.rests:
                yield [reason, train]
            else:
                yield [reason, f"rest=$({_line('record', *live, '--seconds', 120)})", f'{train} "$rest"']


def _more_trials(training_set: TrainingSet, accuracy: float, live: Sequence[str]) -> Iterator[list[str]]:
    n_classes = len(training_set.classes)
    trials = sum(trial_counts(training_set.sets, n_classes))
    needed = next((count for count in range(trials, _MOST_TRIALS) if chance_level(count, n_classes) < accuracy), None)
    if needed is None and trials >= _FEW_TRIALS * n_classes:
        return
    reason = f"These runs hold {trials}, and more may show skill."
    if needed is not None and needed > trials:
        reason = f"If {accuracy:.0%} holds, about {needed} trials would prove it, and there are {trials}."
    runs = max(1, math.ceil(((needed or 0) - trials) / n_classes / TrialTiming().trials))
    tasks = dict.fromkeys(task for name in training_set.classes for task in tasks_in(name))
    yield [
        f"Record more trials. {reason}",
        _line("calibrate", *live, "--classes", ",".join(tasks), "--feedback", "--runs", runs),
    ]


def _other_tasks(training_set: TrainingSet, source: Sequence[str], folder: Path) -> list[str]:
    tried = [task for name in training_set.classes for task in tasks_in(name) if not is_rest(name)]
    tasks = ",".join(list(dict.fromkeys((*tried, *OTHER_TASKS)))[: max(5, len(tried) + 2)])
    apart = Path(f"{folder.resolve()}-screening")
    return [
        "Look for other tasks. Many pilots do better with sums or words than with movements.",
        _line("calibrate", *source, "--dir", apart, "--classes", tasks, "--trials", 5, "--runs", 3),
        _line("screen", apart, "--classes", tasks, "--size", 2),
    ]
