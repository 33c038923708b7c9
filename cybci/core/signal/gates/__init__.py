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
"""Each artifact gate's class, by the name of its kind, such as `eog`."""

_THRESHOLDS, _HOLDS_S = (1e-6, 1e9), (0.01, 60.0)
"""The lowest and the highest values that --gate-threshold and --gate-hold accept, for an artifact gate."""


def default_gates(kinds: Iterable[str], available: Sequence[str], decoder_channels: Sequence[str]) -> dict[str, Gate]:
    """Returns an artifact gate of each of these kinds, with default settings, for a decoder of `decoder_channels`.

    A kind is left out if the channels that it needs are not `available`.
    """
    gates = {kind: GATES[kind].default(available, decoder_channels) for kind in kinds}
    return {kind: gate for kind, gate in gates.items() if gate is not None}


class AppliedGateSettings(NamedTuple):
    """The result of applying the operator's thresholds and hold times to the artifact gates that are on."""

    gates: dict[str, Gate]
    """The artifact gates with the operator's thresholds and hold times applied, by kind of gate."""
    fixed_kinds: list[str]
    """The kinds of artifact gate whose threshold the operator set."""
    notices: list[str]
    """Messages for the operator about artifact gate options that had no effect, or that named no gate."""


@dataclass(frozen=True)
class GateSettings:
    """The thresholds and hold times that the operator has set for artifact gates, for training and for runs alike."""

    thresholds: Mapping[str | None, float] = field(default_factory=dict)
    """The threshold for each kind of artifact gate.

    A threshold under the key None applies only to the first gate that is on, since the gates' units differ.
    """
    holds_s: Mapping[str | None, float] = field(default_factory=dict)
    """The seconds for which each kind of artifact gate blocks decoding after an artifact.

    The key None means all gates.
    """

    @classmethod
    def parse(cls, threshold: str | float | None = None, hold: str | float | None = None) -> "GateSettings":
        """Returns the artifact gates' settings from the values of --gate-threshold and --gate-hold.

        Each value is a number, or `kind=number` pairs.
        """
        return cls(
            _by_kind(threshold, "--gate-threshold", "blink=80,ar=4", _THRESHOLDS),
            _by_kind(hold, "--gate-hold", "eog=1,muscle=0.5", _HOLDS_S),
        )

    def as_typed(self) -> dict[str, str]:
        """Returns these artifact gate settings as they would be typed, by their flags without the dashes.

        Unset flags are left out.
        """
        by_flag = {"gate-threshold": self.thresholds, "gate-hold": self.holds_s}
        return {flag: _as_text(values) for flag, values in by_flag.items() if values}

    def applied(self, gates: Sequence[Gate]) -> AppliedGateSettings:
        """Returns the artifact `gates` with these thresholds and hold times, and notices for the operator."""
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
    """Returns artifact gates' thresholds or hold times as comma-separated `kind=number` pairs.

    The value under the key None is written as a bare number.
    """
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
    """Parses a number, or `kind=number` pairs, into numbers by kind of artifact gate.

    A bare number gets the key None.
    """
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
    """Returns the warning that an artifact gate is off, because the run or amplifier `where` lacks its channels.

    `needs` names those channels, in place of the gate's usual description of them.
    """
    return (
        f"The {kind} gate is off: it needs {needs or GATES[kind].needs}, which {where} lacks. "
        "Your event's race rules may ask for one."
    )
