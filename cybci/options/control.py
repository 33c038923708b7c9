"""The control options, which `train` stores in a decoder and other commands override for one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cybci.core.decoders.control_settings import RANGES, Control, default_thresholds
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.errors import CybciError, UsageError, listing, suggestion
from cybci.core.games import GAMES
from cybci.core.recording import Header, Recording
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GATES, gate_off_notice
from cybci.core.training.control_fit import Budget
from cybci.files.opening import open_run
from cybci.options.common import parse_pairs
from cybci.views.console import warn, warn_all

_SLOTS = {"none": None} | {action: slot for game in GAMES.values() for slot, action in enumerate(game.actions)}
_THRESHOLD_HINT = "--threshold", "hands=0.7,feet=0.8"

GateOption = Annotated[
    str | None,
    typer.Option("--gate", metavar="LIST", help="Artifact gates: none, or any of eog, eog3, blink, ar, emg."),
]
GateThresholdOption = Annotated[
    float | None, typer.Option("--gate-threshold", metavar="µV", min=1e-6, max=1e9, help="The first gate's threshold.")
]


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def parse_gates(text: str | None, default: Sequence[str]) -> tuple[str, ...]:
    """A preset's name stands for its gates."""
    if text is None:
        return tuple(default)
    names = [name.strip().lower() for name in text.split(",")]
    kinds = [kind for name in names if name != "none" for kind in (PRESETS[name].gates if name in PRESETS else (name,))]
    for kind in kinds:
        if kind not in GATES:
            raise UsageError(f"There is no gate named {kind}.", suggestion(kind, ["none", *GATES]))
    return tuple(dict.fromkeys(kinds))


@dataclass(frozen=True)
class ControlOptions:
    """None leaves a setting as the preset or the decoder has it."""

    integrator: Annotated[str | None, _option("--integrator", "NAME", "dynamic, exponential or average.")] = None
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
        float | None, _option("--smoothing", "X", "exponential: the share of evidence that a frame keeps.")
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
    timeout_s: Annotated[
        float | None, _option("--timeout", "SECONDS", "timeout: the silence that sends the third action.")
    ] = None
    actions: Annotated[
        str | None, _option("--actions", "LIST", "Each class's action, as in word=headlight,song=none.")
    ] = None
    gate: GateOption = None
    gate_threshold: GateThresholdOption = None
    baseline: Annotated[
        Path | None, _option("--baseline", "RUN", "mirage, riemann: a rest run of this session to start from.")
    ] = None
    freeze: Annotated[
        bool | None, typer.Option("--freeze/--adapt", help="riemann: stop or allow re-centering.", show_default=False)
    ] = None

    def control(self, control: Control, classes: Sequence[str]) -> Control:
        changes = {
            name: value for name in ("integrator", "paradigm", *RANGES) if (value := getattr(self, name)) is not None
        }
        if self.integrator not in (None, control.integrator):  # Thresholds mean something else to another integrator.
            changes["thresholds"] = default_thresholds(changes["integrator"], len(classes))
        control = replace(control, **changes)
        if self.threshold is not None:
            texts = _by_class(self.threshold, *_THRESHOLD_HINT, classes)
            control = replace(
                control,
                thresholds=tuple(
                    _number(texts[name]) if name in texts else old
                    for name, old in zip(classes, control.thresholds, strict=True)
                ),
            )
        if self.actions is not None:
            texts = _by_class(self.actions, "--actions", "hands=left,feet=right", classes)
            control = replace(
                control,
                slots=tuple(
                    _slot(texts[name]) if name in texts else old
                    for name, old in zip(classes, control.slots, strict=True)
                ),
            )
        control.check(classes)
        return control

    def budget(self, max_false: float, classes: Sequence[str]) -> Budget:
        """For fitting the control: what was given stays as given."""
        thresholds = _by_class(self.threshold, *_THRESHOLD_HINT, classes) if self.threshold is not None else {}
        fixed = [name for name in RANGES if getattr(self, name) is not None]
        return Budget(max_false, fixed, [classes.index(name) for name in thresholds])

    def decoder_for(self, decoder: Decoder, header: Header, name: str, baseline: Recording | None = None) -> Decoder:
        """The decoder as it will run on this run. `baseline` serves unless the option names another."""
        own = {gate.kind: gate for gate in decoder.gates}
        wanted = parse_gates(self.gate, list(own))
        found = {kind: own.get(kind) or GATES[kind].default(header.channels, decoder.channels) for kind in wanted}
        warn_all(gate_off_notice(kind, header.name) for kind, gate in found.items() if gate is None)
        gates = [gate for gate in found.values() if gate]
        if gates and self.gate_threshold is not None:
            gates[0] = replace(gates[0], threshold=self.gate_threshold)
        decoder = replace(
            self.with_adaptation(decoder), gates=tuple(gates), control=self.control(decoder.control, decoder.classes)
        )
        decoder, notices = decoder.suited_to(header, name)
        warn_all(notices)
        baseline = open_run(self.baseline).recording if self.baseline else baseline
        return _rebased(decoder, baseline) if baseline else decoder

    def with_adaptation(self, decoder: Decoder) -> Decoder:
        if self.freeze is None:
            return decoder
        if (model := decoder.model.frozen(self.freeze)) is None and not self.freeze:
            warn(f"A {decoder.preset} decoder never adapts, so --adapt changes nothing.")
        return replace(decoder, model=model or decoder.model)


def _rebased(decoder: Decoder, baseline: Recording) -> Decoder:
    if not len(frame_ends(baseline)):
        raise CybciError(
            f"The baseline {baseline.header.name} is shorter than one 1 s window.", "Record one with: cybci record"
        )
    if (model := decoder.model.rebased(baseline)) is None:
        warn(
            f"This {decoder.preset} decoder was not trained on a rest baseline, so {baseline.header.name} is not used."
        )
    return replace(decoder, model=model or decoder.model)


def _by_class(text: str, flag: str, example: str, classes: Sequence[str]) -> dict[str, str]:
    """From one value for all, one for each class in order, or `class=value` pairs."""
    if "=" not in text:
        values = text.split(",")
        if len(values) not in (1, len(classes)):
            raise UsageError(
                f"{flag} has {len(values)} values for the classes {listing(classes)}.", f"Write it as {flag} {example}"
            )
        return dict(zip(classes, values * len(classes), strict=False))
    pairs = parse_pairs(text, flag, example)
    for name in pairs.keys() - set(classes):
        raise UsageError(
            f"{flag} names {name}, which is not one of the classes {listing(classes)}.", suggestion(name, classes)
        )
    return pairs


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise UsageError(f"--threshold has '{text}', which is not a number.", "Write it as --threshold 0.7")


def _slot(action: str) -> int | None:
    if action.strip() not in _SLOTS:
        raise UsageError(f"There is no action named {action}.", suggestion(action, _SLOTS))
    return _SLOTS[action.strip()]
