"""Builds the shell commands that train a decoder's successor, with the options that the operator chose for it."""

import shlex
import sys
from pathlib import Path

from cybci.core.control.actions import actions_text
from cybci.core.control.timing import TIMINGS
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import TrainingFlags, flags_that_carry_over
from cybci.core.games import GAMES
from cybci.core.parsing import command_line_words
from cybci.core.signal.montage import MONTAGES
from cybci.core.tasks import cued_classes
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE


def training_flags(decoder: Decoder) -> TrainingFlags:
    """Returns the options of `train` that made this decoder. For one that does not store them, they are a guess."""
    if decoder.record.request is None:
        return _guessed_flags(decoder)
    flags = {**_guessed_flags(decoder), **decoder.record.request}  # Its actions may have changed since training.
    preset = PRESETS.get(decoder.preset, PRESETS[HOST_PRESET])
    if decoder.control.paradigm != flags.get("paradigm", preset.control_for(decoder.classes).paradigm):
        flags["paradigm"] = decoder.control.paradigm  # `tune` has changed the paradigm.
    return flags


def _guessed_flags(decoder: Decoder) -> TrainingFlags:
    """Returns the options of `train` that can be inferred from a decoder's model and control settings."""
    flags: dict[str, str | None] = {}
    if decoder.model.libraries:
        flags["band"] = "{:g}-{:g}".format(*decoder.recipe.band)
        flags["gate"] = ",".join(gate.kind for gate in decoder.gates)
        flags["integrator"] = decoder.control.integrator
    flags["actions"] = actions_text(decoder.control, decoder.classes, GAMES[decoder.game])
    if decoder.control.switch_s:
        flags["switch"] = f"{decoder.control.switch_s:g}"
    fitted = decoder.record.control
    if fitted and fitted.max_false != DEFAULT_MAX_FALSE:
        flags["max-false"] = f"{fitted.max_false:g}"
    return {name: value for name, value in flags.items() if value}


def training_arguments(decoder: Decoder, preset: str, *, has_same_classes: bool = True) -> list[str]:
    """Returns the command-line arguments that make `train` repeat this decoder's options under a preset."""
    flags = flags_that_carry_over(
        training_flags(decoder), has_same_preset=preset == decoder.preset, has_same_classes=has_same_classes
    )
    is_lab_model = ":" in preset
    option = "--model" if is_lab_model else "--preset"
    return [option, preset, *command_line_words(flags)]


def tuning_flags(decoder: Decoder) -> list[str]:
    """Returns the command-line arguments that make `tune` repeat this decoder's tuning, or [] if it is untuned."""
    tuning = decoder.record.tuning
    if not tuning:
        return []
    flags = ["--rules", decoder.game, "--paradigm", decoder.control.paradigm]
    if tuning.max_false is not None:
        flags += ["--max-false", f"{tuning.max_false:g}"]
    if decoder.model.modules:
        flags += ["--trust", ",".join(decoder.model.modules)]
    return flags


def next_commands(decoder: Decoder, decoder_path: Path, pilot: Path, source: str, *, make_current: bool) -> list[str]:
    """Returns the shell commands that record a new calibration, and train the decoder's successor on it alone.

    The old decoder's file stays where it is. With `make_current`, the last command makes the new decoder current.
    """
    features_path, new_path, tuned_path = (
        str(pilot / f"{name}-after-{decoder.id}.json") for name in ("features", "decoder", "tuned")
    )

    def on_new_runs(command: str, *words: str) -> str:
        """Returns the line that runs a cybci command on the new runs, whose paths are in the variable `$runs`."""
        if " " in str(pilot) and sys.platform != "win32":
            # `$runs` holds one path on each line, and the shell would split those at the spaces.
            return f"printf '%s\\n' \"$runs\" | tr '\\n' '\\0' | xargs -0 cybci {command} {shlex.join(words)}"
        return f"cybci {command} $runs {shlex.join(words)}"

    calibrate = shlex.join(_calibrate_command(decoder, pilot, source))
    is_powershell = sys.platform == "win32"
    lines = [f"$runs = {calibrate}" if is_powershell else f"runs=$({calibrate})"]
    flags = training_arguments(decoder, decoder.preset)
    if decoder.model.selected_features:
        lines.append(on_new_runs("select-features", "--keep", str(decoder_path), "-o", features_path))
        flags += ["--features", features_path]
    lines.append(on_new_runs("train", *flags, "-o", new_path))
    final_path = new_path
    tune_flags = tuning_flags(decoder)
    if tune_flags:
        lines.append(on_new_runs("tune", "--decoder", new_path, *tune_flags, "-o", tuned_path))
        final_path = tuned_path
    if make_current:
        lines.append(shlex.join(["cybci", "use", final_path, "--dir", str(pilot)]))
    return lines


def live_source(recorded: str) -> str:
    """Returns the signal source for new runs: the `recorded` one, or the usual amplifier if that was a file."""
    if not recorded or recorded.startswith(("import:", "file:", "splice:")):
        return "lsl" if sys.platform == "win32" else "gusbamp"
    return recorded


def _calibrate_command(decoder: Decoder, pilot: Path, source: str) -> list[str]:
    """Returns the words of the command that records a calibration with this decoder's classes and montage."""
    source = live_source(source)
    words = ["cybci", "calibrate", "--source", source, "--dir", str(pilot)]
    words += ["--classes", ",".join(cued_classes(decoder.classes)), "--runs", "3"]
    if decoder.preset in TIMINGS:
        words += ["--preset", decoder.preset]
    if source.startswith("gusbamp"):
        names = [name for name, channels in MONTAGES.items() if channels == decoder.montage]
        montage = names[0] if names else ",".join(decoder.montage)
        words += ["--montage", montage]
    return words
