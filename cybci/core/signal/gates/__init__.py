"""Artifact gates, and the operator's settings for them. To add a gate, subclass `Gate` and list it in `_KINDS`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cybci.core.errors import UsageError, suggestion
from cybci.core.parsing import parse_number, parse_pairs
from cybci.core.signal.gates.autoregressive import AutoregressiveGate
from cybci.core.signal.gates.eyes import BlinkGate, EogGate, ThreeElectrodeGate
from cybci.core.signal.gates.gate import Gate, GateBank, blocked_frames
from cybci.core.signal.gates.muscles import EmgGate, MuscleGate

__all__ = ["GATES", "Gate", "GateBank", "GateSettings", "blocked_frames", "default_gates", "gate_off_notice"]

_KINDS: tuple[type[Gate], ...] = (EogGate, ThreeElectrodeGate, BlinkGate, AutoregressiveGate, EmgGate, MuscleGate)
GATES = {gate.kind: gate for gate in _KINDS}
"""Each gate's class, by the name of its kind."""

_THRESHOLDS, _HOLDS_S = (1e-6, 1e9), (0.01, 60.0)
"""The ranges that --gate-threshold and --gate-hold accept."""


def default_gates(kinds: Iterable[str], available: Sequence[str], decoder_channels: Sequence[str]) -> dict[str, Gate]:
    """Returns a gate with default settings for each of these kinds, for a decoder that reads `decoder_channels`.

    A kind is left out if the channels that it needs are not `available`.
    """
    gates = {kind: GATES[kind].default(available, decoder_channels) for kind in kinds}
    return {kind: gate for kind, gate in gates.items() if gate is not None}


class AppliedGateSettings(NamedTuple):
    """The result of applying the operator's settings to the gates that are on."""

    gates: dict[str, Gate]
    """The gates with their new thresholds and holds, by kind."""
    fixed_kinds: list[str]
    """The kinds of gate whose threshold the operator set."""
    notices: list[str]
    """Messages about settings that had no effect, or that did not name their gate."""


@dataclass(frozen=True)
class GateSettings:
    """The thresholds and holds that the operator has set for gates. They apply alike in training and in runs."""

    thresholds: Mapping[str | None, float] = field(default_factory=dict)
    """The threshold for each kind of gate. The key None means only the first gate that is on, since units differ."""
    holds_s: Mapping[str | None, float] = field(default_factory=dict)
    """The seconds for which each kind of gate blocks after an artifact. The key None means all gates."""

    @classmethod
    def parse(cls, threshold: str | float | None = None, hold: str | float | None = None) -> "GateSettings":
        """Returns the settings from --gate-threshold and --gate-hold, each a number or `kind=number` pairs."""
        return cls(
            _by_kind(threshold, "--gate-threshold", "blink=80,ar=4", _THRESHOLDS),
            _by_kind(hold, "--gate-hold", "eog=1,muscle=0.5", _HOLDS_S),
        )

    def as_typed(self) -> dict[str, str]:
        """Returns the settings as they would be typed, by their flags without the dashes. Unset flags are left out."""
        by_flag = {"gate-threshold": self.thresholds, "gate-hold": self.holds_s}
        return {flag: _as_text(values) for flag, values in by_flag.items() if values}

    def applied(self, gates: Sequence[Gate]) -> AppliedGateSettings:
        """Returns `gates` with these thresholds and holds, and notices for the operator."""
        changed = {
            gate.kind: replace(gate, hold_s=self.holds_s.get(gate.kind) or self.holds_s.get(None) or gate.hold_s)
            for gate in gates
        }
        fixed = []
        notices = [
            _no_effect("--gate-hold", kind) for kind in self.holds_s if not gates or kind not in (None, *changed)
        ]
        first_kind = next(iter(changed), "")
        for kind, threshold in self.thresholds.items():
            gate = changed.get(kind or first_kind)
            if gate is None:
                notices.append(_no_effect("--gate-threshold", kind))
                continue
            changed[gate.kind] = replace(gate, threshold=threshold)
            fixed.append(gate.kind)
            if kind is None and gate.unit != Gate.unit:
                notices.append(
                    f"--gate-threshold sets the first gate that is on: {gate.kind}, to {threshold:g} {gate.unit}. "
                    f"To choose the gate, name it, as in {gate.kind}={threshold:g}."
                )
        return AppliedGateSettings(changed, fixed, notices)


def _as_text(values: Mapping[str | None, float]) -> str:
    """Returns one option's values as comma-separated `kind=number` pairs. A value for no kind is a bare number."""
    parts = []
    for kind, value in values.items():
        if kind:
            parts.append(f"{kind}={value:g}")
        else:
            parts.append(f"{value:g}")
    return ",".join(parts)


def _by_kind(
    value: str | float | None, flag: str, example: str, limits: tuple[float, float]
) -> dict[str | None, float]:
    """Parses a number, or `kind=number` pairs, into numbers by kind of gate. A bare number gets the key None."""
    if value is None:
        return {}
    if not isinstance(value, str):
        return {None: parse_number(value, flag, *limits)}
    text = value.lower()
    pairs = parse_pairs(text, flag, example).items() if "=" in text else [(None, text)]
    for kind, _ in pairs:
        if kind is not None and kind not in GATES:
            raise UsageError(f"There is no gate named {kind}.", suggestion(kind, GATES))
    return {kind: parse_number(number, flag, *limits) for kind, number in pairs}


def _no_effect(flag: str, kind: str | None) -> str:
    which = f"the {kind}" if kind else "every"
    return f"{flag} changes nothing, since {which} gate is off."


def gate_off_notice(kind: str, where: str, needs: str = "") -> str:
    """Returns the warning that a gate is off, because the run or amplifier named `where` lacks its channels.

    `needs` names those channels, in place of the gate's usual description of them.
    """
    return (
        f"The {kind} gate is off: it needs {needs or GATES[kind].needs}, which {where} lacks. "
        "Your event's race rules may ask for one."
    )
