"""The options for a decoder's control settings and artifact gates, which `train` stores and other commands override."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.signal.gates import GateSettings
from cybci.pilot.overrides import SETTINGS, ControlOverrides

GateOption = Annotated[
    str | None,
    typer.Option("--gate", metavar="LIST", help="none, a preset's, or any of eog, eog3, blink, ar, emg, muscle."),
]
GateThresholdOption = Annotated[
    str | None,
    typer.Option(
        "--gate-threshold",
        metavar="LEVEL",
        help="Of the first gate that is on, or as in blink=80,ar=4. It is in µV; for ar in SD, for muscle in dB.",
    ),
]
ControlNameOption = Annotated[
    ControlName | None,
    typer.Option(
        "--control",
        case_sensitive=False,
        help="Which of the decoder's two controls to use.",
        show_default=False,
    ),
]


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@dataclass(frozen=True)
class ControlOptions:
    """The options that change how a decoder turns class probabilities into game actions, and its artifact gates.

    None leaves a setting as the preset or decoder has it.
    """

    integrator: Annotated[str | None, _option("--integrator", "NAME", "dynamic, exponential, average or separate.")] = (
        None
    )
    rejection: Annotated[float | None, _option("--rejection", "P", "Frames less sure than this bring no evidence.")] = (
        None
    )
    threshold: Annotated[
        str | None, _option("--threshold", "Y", "Evidence for a command: 0.7, or hands=0.7,feet=0.8.")
    ] = None
    omega: Annotated[
        float | None, _option("--omega", "X", "dynamic: half the width of the zone that pulls back to 0.5.")
    ] = None
    psi: Annotated[float | None, _option("--psi", "X", "dynamic: the strength of that pull.")] = None
    phi: Annotated[
        float | None, _option("--phi", "X", "dynamic: the share of the free force, against the pilot's.")
    ] = None
    chi: Annotated[float | None, _option("--chi", "X", "dynamic: the overall speed.")] = None
    smoothing: Annotated[
        float | None, _option("--smoothing", "X", "exponential, separate: the share of evidence that a frame keeps.")
    ] = None
    average_s: Annotated[float | None, _option("--average", "SECONDS", "average: how long it looks back.")] = None
    refractory_s: Annotated[
        float | None, _option("--refractory", "SECONDS", "The least time between two commands.")
    ] = None
    repeat_s: Annotated[
        float | None, _option("--repeat", "SECONDS", "The least time between two of the same command.")
    ] = None
    paradigm: Annotated[str | None, _option("--paradigm", "NAME", "sequence, direct, two or timeout.")] = None
    sequence_s: Annotated[
        float | None, _option("--sequence-window", "SECONDS", "sequence: the time for the second of a pair.")
    ] = None
    second_share: Annotated[
        float | None,
        _option("--second-share", "X", "sequence: the share of its usual evidence that the second of a pair needs."),
    ] = None
    repeat_after_pair_s: Annotated[
        float | None, _option("--repeat-after-pair", "SECONDS", "sequence: a shorter --repeat for after a pair.")
    ] = None
    timeout_s: Annotated[
        float | None, _option("--timeout", "SECONDS", "timeout: the silence that sends the third action.")
    ] = None
    actions: Annotated[
        str | None,
        _option(
            "--actions",
            "LIST",
            "What each class sends: an action, left, right, up, down, a, b or none, as in word=headlight,song=none. "
            "invert-x and invert-y turn an axis round.",
        ),
    ] = None
    dead_zone: Annotated[
        float | None, _option("--dead-zone", "X", "Continuous games: the lead within which an axis is neutral.")
    ] = None
    axis_smoothing: Annotated[
        float | None, _option("--axis-smoothing", "X", "Continuous games: the share of the lead that a frame keeps.")
    ] = None
    switch_s: Annotated[
        float | None, _option("--switch", "SECONDS", "Continuous games: so much rest steps from X to Y to the buttons.")
    ] = None
    gate: GateOption = None
    gate_threshold: GateThresholdOption = None
    gate_hold: Annotated[
        str | None, _option("--gate-hold", "SECONDS", "How long every gate blocks, or as in eog=1,muscle=0.5.")
    ] = None
    baseline: Annotated[
        Path | None, _option("--baseline", "RUN", "mirage, riemann: a rest run of this session to start from.")
    ] = None
    freeze: Annotated[
        bool | None, typer.Option("--freeze/--adapt", help="riemann: stop or allow re-centering.", show_default=False)
    ] = None

    def overrides(self, name: ControlName | None = None) -> ControlOverrides:
        """Returns the changes to a decoder's control settings and artifact gates that these options ask for.

        `name` is the value of `--control`, which chooses between the decoder's two sets of control settings. The result
        lacks the rest run of `--baseline`, since that is a file to open. The caller adds it with `with_baseline`.
        """
        settings = {key: getattr(self, key) for key in SETTINGS}
        return ControlOverrides(
            name=name,
            settings={key: value for key, value in settings.items() if value is not None},
            threshold=self.threshold,
            actions=self.actions,
            gate=GateChoice.parse(self.gate),
            gate_settings=GateSettings.parse(self.gate_threshold, self.gate_hold),
            freeze=self.freeze,
        )
