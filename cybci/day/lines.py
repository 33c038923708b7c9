"""The command line of each kind of step."""

import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.day.state import Day
from cybci.day.steps import Label, Step, words_of
from cybci.pilot.retraining import training_flags

CAP_PATIENCE_S = 900
_WITH_DECODER = ("online", "race")


def _trust(day: Day) -> tuple[str, ...]:
    return words_of({"trust": ",".join(day.settings.trust) or None})


def live_step(day: Day, label: Label, command: str, options: Mapping[str, object], reason: str, seconds: float) -> Step:
    """Each has a seed of its own, so that no run repeats another's cues, track or simulated noise."""
    settings = day.settings
    number = len({entry.header.session for entry in day.earlier})
    seed = zlib.crc32(f"{settings.seed} {number} {label} {day.attempts(label)}".encode()) % 10**6
    words = (command, *words_of(options))
    if command in _WITH_DECODER and day.use:
        words += ("--decoder", str(day.use.path), *_trust(day))
    words += (*words_of({"dir": settings.pilot, "seed": None if settings.seed is None else seed}), *settings.live)
    return Step(label, words, reason, seconds)


def timed_step(day: Day, label: Label, command: str, options: Mapping[str, object], reason: str) -> Step:
    seconds = day.settings.seconds_of(label)
    return live_step(day, label, command, {**options, "seconds": seconds}, reason, seconds)


def check_step(day: Day) -> Step:
    options = {"check": True, "wait": CAP_PATIENCE_S, "seconds": day.settings.run_s}
    return live_step(day, Label.CHECK, "record", options, "Every electrode must be good; it waits until they are.", 0)


def can_retrain(day: Day) -> bool:
    """A file must not choose the code that trains, so a model of a team's own is left to them."""
    return day.decoder is None or day.decoder.preset in PRESETS


def train_step(day: Day, days: Sequence[Path], output: Path, options: Mapping[str, object], reason: str) -> Step:
    """The new decoder keeps the choices that were made for the current one."""
    decoder = day.decoder if can_retrain(day) else None
    preset = str(options.get("preset") or day.settings.preset or (decoder.preset if decoder else HOST_PRESET))
    flags = training_flags(decoder, preset) if decoder and decoder.classes == day.tasks else ["--preset", preset]
    own = {"classes": ",".join(day.tasks)} | {name: value for name, value in options.items() if name != "preset"}
    return Step(Label.TRAIN, ("train", *map(str, days), *flags, *words_of(own), "-o", str(output)), reason)


def use_step(day: Day, path: Path, why: str, reason: str) -> Step:
    """`why` goes into the list of decoders."""
    return Step(
        Label.USE, ("use", str(path), *words_of({"reason": why, "dir": day.settings.pilot})), reason, decoder=path
    )


def weighing_step(day: Day, path: Path) -> Step:
    words = ("use", str(path), "--if-better", "--dir", str(day.settings.pilot), *_trust(day))
    return Step(Label.USE, words, "A newer decoder takes over only if later runs prove it better.", is_optional=True)


def thresholds_step(day: Day, decoder: Path) -> Step:
    words = ("tune", str(day.folder), "--thresholds", "--decoder", str(decoder), "--use", *_trust(day))
    return Step(Label.THRESHOLDS, words, "The thresholds follow the day. The decoder stays the same.", is_optional=True)


def report_step(day: Day) -> Step:
    return Step(Label.REPORT, ("report", str(day.settings.pilot), "--force", *_trust(day)), "The history, with today.")
