"""The command line of each kind of step."""

import math
import zlib
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import count, groupby
from pathlib import Path

from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import flags_that_carry_over
from cybci.core.feedback.progress import RUN_TRIALS
from cybci.core.games.keys import Keys
from cybci.core.parsing import words_of
from cybci.core.tasks import cued_classes
from cybci.day.facts import Facts, RunFacts
from cybci.day.steps import CUED_RUNS, Label, Step
from cybci.files.layout import session_folder
from cybci.files.uses import decoders_folder
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS

CAP_PATIENCE_S = 900


def minutes_within(seconds: float) -> float:
    """Returns a value for `calibrate --minutes`: tenths of a minute, rounded down, and no less than it accepts."""
    return max(0.5, math.floor(seconds / 6) / 10)


def _trust(facts: Facts) -> tuple[str, ...]:
    return words_of({"trust": ",".join(facts.settings.trust) or None})


def live_step(
    facts: Facts, label: Label, command: str, options: Mapping[str, object], reason: str, seconds: float
) -> Step:
    """Returns a step with the pilot. Each has its own seed, so that no run repeats another's cues, track or noise."""
    settings = facts.settings
    earlier_today = sum(run.label == label and not run.is_imported for run in facts.runs)
    seed = zlib.crc32(f"{settings.seed} {facts.earlier_sessions} {label} {earlier_today}".encode()) % 10**6
    if command == "race" and options.get("game") == Keys.name:
        options = {"keys": settings.keys, **options}
    words = (command, *words_of(options))
    if command in ("online", "race") and facts.decoder:
        words += ("--decoder", str(facts.decoder.path), *_trust(facts))
    words += (*words_of({"dir": settings.pilot, "seed": None if settings.seed is None else seed}), *settings.live)
    return Step(label, words, reason, seconds)


def timed_step(facts: Facts, label: Label, command: str, options: Mapping[str, object], reason: str) -> Step:
    """Returns a step of one run, which ends after the time that is booked for its kind."""
    seconds = facts.settings.seconds_of(label)
    return live_step(facts, label, command, {**options, "seconds": seconds}, reason, seconds)


def check_step(facts: Facts, reason: str) -> Step:
    options = {"check": True, "wait": CAP_PATIENCE_S, "seconds": facts.settings.run_s}
    return live_step(facts, Label.CHECK, "record", options, reason, 0)


def rest_step(facts: Facts) -> Step:
    return timed_step(facts, Label.REST, "record", {}, "From rest, decoders learn what must not become a command.")


def online_step(facts: Facts, reason: str) -> Step:
    return timed_step(facts, Label.ONLINE, "online", {"trials": RUN_TRIALS, "runs": 1}, reason)


def calibration_step(facts: Facts, reason: str, seconds: float, *, with_history: bool, watch_s: float = 0) -> Step:
    options = {
        "feedback": True,
        "classes": ",".join(facts.tasks),
        "history" if with_history else "no-history": True,
        "watch": watch_s,
        "minutes": minutes_within(seconds),
        "break": facts.settings.break_s,
        "seconds": facts.settings.run_s,
    }
    return live_step(facts, Label.CALIBRATION, "calibrate", options, reason, seconds)


def train_step(facts: Facts, label: Label, options: Mapping[str, object], reason: str, since: date = date.min) -> Step:
    """Returns a step that learns from the latest cued runs since a day, with the options of the current decoder."""
    current = facts.decoder if facts.decoder and facts.decoder.preset in PRESETS else None
    preset = options.get("preset") or facts.settings.preset or (current.preset if current else HOST_PRESET)
    flags: dict[str, object] = {"preset": preset}
    if current:
        has_same_classes = cued_classes(current.classes) == facts.tasks and (
            current.joins_tasks or "one-task" not in options
        )
        flags |= flags_that_carry_over(
            current.flags, has_same_preset=preset == current.preset, has_same_classes=has_same_classes
        )
    if "channels" in flags and facts.channels is not None:
        flags["channels"] = (
            ",".join(name for name in str(flags["channels"]).split(",") if name in facts.channels) or None
        )
    flags |= {"classes": ",".join(facts.tasks), **options}
    runs = [run for run in facts.cued_runs if run.session >= since][-MOST_LEARNT_RUNS:]
    output = _new_decoder_path(facts, "-one-task" if label == Label.ONE_TASK else "")
    words = ("train", *map(str, _paths_of(facts, runs)), *words_of(flags), "-o", str(output))
    return Step(label, words, reason, decoder=output)


def _paths_of(facts: Facts, runs: Sequence[RunFacts]) -> list[Path]:
    """Returns the folders of these runs' days. Where a cued run of today does not count, the others are named."""
    paths: list[Path] = []
    for day, days_runs in groupby(runs, lambda run: run.session):
        files = [run.path for run in days_runs]
        has_unwanted_run = any(
            run.label in CUED_RUNS and run.cued_tasks and not facts.counts(run) for run in facts.runs
        )
        if day == facts.today and has_unwanted_run and all(files):
            files += [run.path for run in facts.runs if run.label == Label.REST]
            paths += filter(None, files)
        else:
            paths.append(session_folder(facts.settings.pilot, day))
    return paths


def _new_decoder_path(facts: Facts, suffix: str) -> Path:
    """Returns a name after today's date that no file has yet."""
    stem = f"{facts.today}{suffix}"
    names = (f"{stem}.json" if number == 1 else f"{stem}-{number}.json" for number in count(1))
    return decoders_folder(facts.settings.pilot) / next(name for name in names if name not in facts.decoder_files)


def use_step(facts: Facts, path: Path, why: str, reason: str) -> Step:
    """Returns a step that makes a decoder current. `why` goes into the list of decoders."""
    words = ("use", str(path), *words_of({"reason": why, "dir": facts.settings.pilot}))
    return Step(Label.USE, words, reason, decoder=path)


def weighing_step(facts: Facts, path: Path) -> Step:
    words = ("use", str(path), "--if-better", "--dir", str(facts.settings.pilot), *_trust(facts))
    return Step(Label.WEIGH, words, "A newer decoder takes over only if later runs prove it better.")


def thresholds_step(facts: Facts, decoder: Path) -> Step:
    today = session_folder(facts.settings.pilot, facts.today)
    words = ("tune", str(today), "--thresholds", "--decoder", str(decoder), "--use", *_trust(facts))
    return Step(Label.THRESHOLDS, words, "The thresholds follow the day. The decoder stays the same.")


def report_step(facts: Facts) -> Step:
    words = ("report", str(facts.settings.pilot), "--force", *_trust(facts))
    return Step(Label.REPORT, words, "The history, with today.")
