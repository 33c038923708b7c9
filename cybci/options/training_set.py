"""The options that choose the classes, channels, band and artifact gates with which a model is trained."""

from dataclasses import replace
from typing import Annotated

import typer

from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS
from cybci.core.parsing import parse_band, parse_classes
from cybci.core.signal.butterworth import Band
from cybci.core.signal.gates import GateSettings
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import TrainingOptions
from cybci.options.defaults import given_as_flag

ClassesOption = Annotated[
    str | None, typer.Option("--classes", metavar="A,B", help="The classes to use. [default: those in the runs]")
]
ChannelsOption = Annotated[
    str | None,
    typer.Option("--channels", metavar="LIST", help="Channels, or a montage. [default: the grid, or else all EEG]"),
]
BandOption = Annotated[
    str | None, typer.Option("--band", metavar="LOW-HIGH", help="What your own estimator hears, in Hz. [default: 8-30]")
]
CheckArtifactsOption = Annotated[
    bool, typer.Option("--check-artifacts", help="Say how much accuracy survives the removal of muscles and eyes.")
]


def training_options(classes: str | None, channels: str | None) -> TrainingOptions:
    """Returns the options for training a model, parsed from the values of `--classes` and `--channels`.

    Classes or channels that are not given are left empty, to be found in the training runs.
    """
    return TrainingOptions(
        classes=parse_classes(classes) if classes else (), channels=parse_montage(channels) if channels else ()
    )


def with_gates(options: TrainingOptions, gate: str | None, threshold: str | None) -> TrainingOptions:
    """Returns the training `options` with the artifact gates that `--gate` and `--gate-threshold` ask for.

    Without `--gate`, the gates are those of the default preset. This serves the commands that have no `--preset`.
    """
    default_preset = PRESETS[DEFAULT_PRESET]
    choice = GateChoice.parse(gate)
    return replace(
        options,
        gates=choice.kinds_or(default_preset.gates),
        brief_gates=choice.holds_briefly(default_preset),
        gate_settings=GateSettings.parse(threshold),
    )


def parse_band_option(context: typer.Context, text: str | None, *, is_used: bool) -> Band | None:
    """Returns the frequency band that `--band` gives, in Hz, or None if it gives none.

    A value from cybci.toml or an environment variable is ignored unless the model takes a band (`is_used`).
    """
    if text and (is_used or given_as_flag(context, "band")):
        return parse_band(text)
    return None
