"""The shell lines that make a decoder's successor, with the choices that the operator made for it."""

import shlex
import sys
from pathlib import Path

from cybci.core.control.actions import actions_text
from cybci.core.control.timing import TIMINGS
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import TrainingFlags, flags_that_carry_over
from cybci.core.games import GAMES
from cybci.core.parsing import words_of
from cybci.core.signal.montage import MONTAGES
from cybci.core.tasks import cued_classes
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE


def training_flags(decoder: Decoder) -> TrainingFlags:
    """Returns the options of `train` that made this decoder. For one that does not store them, they are a guess."""
    if decoder.record.request is None:
        return _guessed_flags(decoder)
    flags = {**_guessed_flags(decoder), **decoder.record.request}  # Its actions may have been changed since.
    preset = PRESETS.get(decoder.preset, PRESETS[HOST_PRESET])
    if decoder.control.paradigm != flags.get("paradigm", preset.control_for(decoder.classes).paradigm):
        flags["paradigm"] = decoder.control.paradigm  # tune has changed it.
    return flags


def _guessed_flags(decoder: Decoder) -> TrainingFlags:
    flags: dict[str, str | None] = {}
    if decoder.model.libraries:
        flags["band"] = "{:g}-{:g}".format(*decoder.recipe.band)
        flags["gate"] = ",".join(gate.kind for gate in decoder.gates)
        flags["integrator"] = decoder.control.integrator
    flags["actions"] = actions_text(decoder.control, decoder.classes, GAMES[decoder.game])
    if decoder.control.switch_s:
        flags["switch"] = f"{decoder.control.switch_s:g}"
    if (fitted := decoder.record.control) and fitted.max_false != DEFAULT_MAX_FALSE:
        flags["max-false"] = f"{fitted.max_false:g}"
    return {name: value for name, value in flags.items() if value}


def training_words(decoder: Decoder, preset: str, *, has_same_classes: bool = True) -> list[str]:
    """Returns the words that make `train` repeat this decoder's options under a preset."""
    flags = flags_that_carry_over(
        training_flags(decoder), has_same_preset=preset == decoder.preset, has_same_classes=has_same_classes
    )
    return ["--model" if ":" in preset else "--preset", preset, *words_of(flags)]


def tuning_flags(decoder: Decoder) -> list[str]:
    """For `tune`; empty for a decoder that never went through it."""
    if not (tuning := decoder.record.tuning):
        return []
    flags = ["--rules", decoder.game, "--paradigm", decoder.control.paradigm]
    if tuning.max_false is not None:
        flags += ["--max-false", f"{tuning.max_false:g}"]
    if modules := decoder.model.modules:
        flags += ["--trust", ",".join(modules)]
    return flags


def next_commands(decoder: Decoder, decoder_path: Path, pilot: Path, source: str, *, make_current: bool) -> list[str]:
    """They make the next decoder from new runs alone, and leave the old one where it is."""
    features, new, tuned = (str(pilot / f"{name}-after-{decoder.id}.json") for name in ("features", "decoder", "tuned"))

    def on_new_runs(command: str, *words: str) -> str:
        if (
            " " in str(pilot) and sys.platform != "win32"
        ):  # The paths come one on a line, and the shell would split them at the spaces.
            return f"printf '%s\\n' \"$runs\" | tr '\\n' '\\0' | xargs -0 cybci {command} {shlex.join(words)}"
        return f"cybci {command} $runs {shlex.join(words)}"

    calibrate = shlex.join(_calibration(decoder, pilot, source))
    lines = [f"$runs = {calibrate}" if sys.platform == "win32" else f"runs=$({calibrate})"]  # PowerShell's, or sh's.
    flags = training_words(decoder, decoder.preset)
    if decoder.model.selected_features:
        lines.append(on_new_runs("select-features", "--keep", str(decoder_path), "-o", features))
        flags += ["--features", features]
    lines.append(on_new_runs("train", *flags, "-o", new))
    if flags := tuning_flags(decoder):
        lines.append(on_new_runs("tune", "--decoder", new, *flags, "-o", tuned))
    if make_current:
        lines.append(shlex.join(["cybci", "use", tuned if flags else new, "--dir", str(pilot)]))
    return lines


def live_source(recorded: str) -> str:
    """A run's source, or the usual amplifier where that was a file."""
    if not recorded or recorded.startswith(("import:", "file:", "splice:")):
        return "lsl" if sys.platform == "win32" else "gusbamp"
    return recorded


def _calibration(decoder: Decoder, pilot: Path, source: str) -> list[str]:
    source = live_source(source)
    words = ["cybci", "calibrate", "--source", source, "--dir", str(pilot)]
    words += ["--classes", ",".join(cued_classes(decoder.classes)), "--runs", "3"]
    if decoder.preset in TIMINGS:
        words += ["--preset", decoder.preset]
    if source.startswith("gusbamp"):
        names = [name for name, channels in MONTAGES.items() if channels == decoder.montage]
        words += ["--montage", names[0] if names else ",".join(decoder.montage)]
    return words
