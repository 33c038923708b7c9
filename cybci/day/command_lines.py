"""Builds each kind of step of a day's session, such as a calibration or a rest run, with its cybci command line."""

import math
import zlib
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path

from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import flags_that_carry_over
from cybci.core.feedback.progress import RUN_TRIALS
from cybci.core.games.keys import Keys
from cybci.core.parsing import command_line_words
from cybci.core.tasks import cued_classes
from cybci.day.facts import Facts, Outcome, RunFacts
from cybci.day.steps import CUED_RUNS, Step, StepLabel
from cybci.files.layout import session_folder
from cybci.files.uses import decoders_folder
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS

LONGEST_CAP_WAIT_S = 900
"""The seconds for which a session waits for the amplifier to be switched on, or for the electrodes to be good."""

_SHORT_CALIBRATION_RUNS = 4
"""The number of half-length runs in a calibration for which the pilot has asked for something easier."""
_SHORTEST_CALIBRATION_MINUTES = 0.5
"""The smallest value that `calibrate --minutes` accepts."""


def minutes_within(seconds: float) -> float:
    """Returns these seconds as a value for `calibrate --minutes`, rounded down to a tenth but at least 0.5."""
    return max(_SHORTEST_CALIBRATION_MINUTES, math.floor(seconds / 6) / 10)


def _trust_arguments(facts: Facts) -> tuple[str, ...]:
    """Returns the `--trust` arguments (the modules that a decoder may run) that `cybci session` passes on to a step."""
    return command_line_words({"trust": ",".join(facts.settings.trust) or None})


def live_step(
    facts: Facts, label: StepLabel, command: str, options: Mapping[str, object], reason: str, seconds: float
) -> Step:
    """Returns a session step that records EEG with `command`, given `options` and those that all such steps share.

    `seconds` is the longest time for which the step records.
    """
    settings = facts.settings
    if command == "race" and options.get("game") == Keys.name:
        options = {"keys": settings.keys, **options}
    words = (command, *command_line_words(options))
    if command in ("online", "race") and facts.decoder:
        words += ("--decoder", str(facts.decoder.path), *_trust_arguments(facts))
    words += (*command_line_words({"dir": settings.pilot, "seed": _seed_for(facts, label)}), *settings.live_arguments)
    return Step(label, words, reason, seconds)


def _seed_for(facts: Facts, label: StepLabel) -> int | None:
    """Returns the random seed for the next step of this kind, or None if `cybci session` was given no `--seed`.

    Each step has its own seed, so that no run repeats another's cues, track or simulated noise.
    """
    if facts.settings.seed is None:
        return None
    earlier_today = sum(run.label == label and not run.is_imported for run in facts.runs)
    return zlib.crc32(f"{facts.settings.seed} {facts.earlier_sessions} {label} {earlier_today}".encode()) % 10**6


def timed_step(facts: Facts, label: StepLabel, command: str, options: Mapping[str, object], reason: str) -> Step:
    """Returns a session step that records one run, limited to the longest time allowed for that kind of run."""
    seconds = facts.settings.longest_run_s(label)
    return live_step(facts, label, command, {**options, "seconds": seconds}, reason, seconds)


def check_step(facts: Facts, reason: str) -> Step:
    """Returns the session step that checks the EEG cap, and waits until every electrode is good."""
    options = {"check": True, "wait": LONGEST_CAP_WAIT_S, "seconds": facts.settings.run_limit_s}
    return live_step(facts, StepLabel.CHECK, "record", options, reason, 0)


def rest_step(facts: Facts) -> Step:
    """Returns the step that records the day's rest run."""
    return timed_step(facts, StepLabel.REST, "record", {}, "From rest, decoders learn what must not become a command.")


def online_step(facts: Facts, reason: str) -> Step:
    """Returns a step that records one cued run under the current decoder."""
    return timed_step(facts, StepLabel.ONLINE, "online", {"trials": RUN_TRIALS, "runs": 1}, reason)


def calibration_step(facts: Facts, reason: str, seconds: float, *, with_history: bool, watch_s: float = 0) -> Step:
    """Returns a step that calibrates with feedback for at most `seconds`.

    `with_history` lets the feedback model start from earlier days' runs. `watch_s` is the length of a final rest run in
    which the pilot watches a game (`calibrate --watch`).
    """
    options = {
        "feedback": True,
        "classes": ",".join(facts.tasks),
        "history" if with_history else "no-history": True,
        "watch": watch_s,
        "minutes": minutes_within(seconds),
        "break": facts.settings.break_s,
        "seconds": facts.settings.run_limit_s,
    }
    if facts.attempted([StepLabel.CALIBRATION], Outcome.PUT_OFF):  # The pilot has asked for something easier.
        options |= {"trials": RUN_TRIALS // 2, "runs": _SHORT_CALIBRATION_RUNS}
    return live_step(facts, StepLabel.CALIBRATION, "calibrate", options, reason, seconds)


def train_step(
    facts: Facts, label: StepLabel, options: Mapping[str, object], reason: str, since: date = date.min
) -> Step:
    """Returns a step that trains a decoder on the latest cued runs, leaving out those before the day `since`."""
    flags = _training_flags(facts, options)
    runs = [run for run in facts.cued_runs if run.session >= since][-MOST_LEARNT_RUNS:]
    suffix = "-one-task" if label == StepLabel.ONE_TASK else ""
    output = _new_decoder_path(facts, suffix)
    words = ("train", *map(str, _paths_of(facts, runs)), *command_line_words(flags), "-o", str(output))
    return Step(label, words, reason, decoder=output)


def _training_flags(facts: Facts, options: Mapping[str, object]) -> dict[str, object]:
    """Returns the flags of `train` for a new decoder: the current decoder's that still apply, updated by `options`."""
    current = facts.decoder
    if current and current.preset not in PRESETS:
        current = None  # The options of a team's own model do not carry over to a built-in preset.
    usual_preset = current.preset if current else HOST_PRESET
    preset = options.get("preset") or facts.settings.preset or usual_preset
    flags: dict[str, object] = {"preset": preset}
    if current:
        newly_joins_tasks = "one-task" in options and not current.joins_tasks
        has_same_classes = cued_classes(current.classes) == facts.tasks and not newly_joins_tasks
        flags |= flags_that_carry_over(
            current.flags, has_same_preset=preset == current.preset, has_same_classes=has_same_classes
        )
    if "channels" in flags and facts.channels is not None:
        on_todays_cap = [name for name in str(flags["channels"]).split(",") if name in facts.channels]
        flags["channels"] = ",".join(on_todays_cap) or None
    return flags | {"classes": ",".join(facts.tasks), **options}


def _paths_of(facts: Facts, runs: Sequence[RunFacts]) -> list[Path]:
    """Returns the paths to pass to `train` so that it reads these runs.

    They are usually the folders of the runs' sessions.

    If today's folder also holds a cued run that must not be learnt from, today's runs are named one by one, along with
    its rest runs.
    """
    paths: list[Path] = []
    for day, days_runs in groupby(runs, lambda run: run.session):
        files = [run.path for run in days_runs]
        has_unwanted_run = any(
            run.label in CUED_RUNS and run.cued_tasks and not facts.can_learn_from(run) for run in facts.runs
        )
        if day == facts.today and has_unwanted_run and all(files):
            files += [run.path for run in facts.runs if run.label == StepLabel.REST]
            paths += filter(None, files)
        else:
            paths.append(session_folder(facts.settings.pilot, day))
    return paths


def _new_decoder_path(facts: Facts, suffix: str) -> Path:
    """Returns an unused path for a new decoder, named after today's date and numbered from 2 if that name is taken."""
    stem = f"{facts.today}{suffix}"
    name = f"{stem}.json"
    number = 1
    while name in facts.decoder_files:
        number += 1
        name = f"{stem}-{number}.json"
    return decoders_folder(facts.settings.pilot) / name


def use_step(facts: Facts, path: Path, listed_reason: str, reason: str) -> Step:
    """Returns a step that makes the decoder at `path` the current one.

    `listed_reason` is stored in the folder's list of decoders, and `reason` is shown with the step.
    """
    words = ("use", str(path), *command_line_words({"reason": listed_reason, "dir": facts.settings.pilot}))
    return Step(StepLabel.USE, words, reason, decoder=path)


def weighing_step(facts: Facts, path: Path) -> Step:
    """Returns a step that tests the challenger (a newer decoder) at `path`, and puts it into use if it wins.

    `cybci use --if-better` makes the test, against the current decoder, on cued runs that the challenger has not learnt
    from.
    """
    words = ("use", str(path), "--if-better", "--dir", str(facts.settings.pilot), *_trust_arguments(facts))
    return Step(StepLabel.WEIGH, words, "A newer decoder takes over only if later runs prove it better.")


def thresholds_step(facts: Facts, decoder: Path) -> Step:
    """Returns a step that fits this decoder's command thresholds to today's cued runs, and puts the fit into use."""
    today = session_folder(facts.settings.pilot, facts.today)
    words = ("tune", str(today), "--thresholds", "--decoder", str(decoder), "--use", *_trust_arguments(facts))
    return Step(StepLabel.THRESHOLDS, words, "The thresholds follow the day. The decoder stays the same.")


def report_step(facts: Facts) -> Step:
    """Returns the step that writes the pilot's report, replacing any earlier report."""
    words = ("report", str(facts.settings.pilot), "--force", *_trust_arguments(facts))
    return Step(StepLabel.REPORT, words, "The history, with today.")
