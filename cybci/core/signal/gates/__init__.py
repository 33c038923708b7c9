"""Artifact gates. A new one is a `Gate` in a file of its own, and an entry in `GATES`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cybci.core.errors import UsageError, suggestion
from cybci.core.parsing import parse_number, parse_pairs
from cybci.core.signal.gates.autoregressive import AutoregressiveGate
from cybci.core.signal.gates.eyes import BlinkGate, EogGate, ThreeElectrodeGate
from cybci.core.signal.gates.gate import Gate, GateBank, blocked_frames
from cybci.core.signal.gates.muscles import EmgGate, MuscleGate

__all__ = ["GATES", "Gate", "GateBank", "GateSettings", "blocked_frames", "gate_off_notice"]

_KINDS: tuple[type[Gate], ...] = (EogGate, ThreeElectrodeGate, BlinkGate, AutoregressiveGate, EmgGate, MuscleGate)
GATES = {gate.kind: gate for gate in _KINDS}

_THRESHOLDS, _HOLDS_S = (1e-6, 1e9), (0.01, 60.0)


@dataclass(frozen=True)
class GateSettings:
    """What the operator has set, by the gate's kind. Training and runs share these rules."""

    thresholds: Mapping[str | None, float] = field(default_factory=dict)
    """None stands for the first gate that is on, since their units differ."""
    holds_s: Mapping[str | None, float] = field(default_factory=dict)
    """None stands for all."""

    @classmethod
    def parse(cls, threshold: object = None, hold: object = None) -> "GateSettings":
        """Each is a number, or `kind=number` pairs."""
        return cls(
            _by_kind(threshold, "--gate-threshold", "blink=80,ar=4", _THRESHOLDS),
            _by_kind(hold, "--gate-hold", "eog=1,muscle=0.5", _HOLDS_S),
        )

    def as_typed(self) -> dict[str, str]:
        """Returns the settings that were given, by their flags without the dashes."""
        given = {"gate-threshold": self.thresholds, "gate-hold": self.holds_s}
        return {
            flag: ",".join(f"{kind}={value:g}" if kind else f"{value:g}" for kind, value in values.items())
            for flag, values in given.items()
            if values
        }

    def applied(self, gates: Sequence[Gate]) -> tuple[dict[str, Gate], list[str], list[str]]:
        """(The gates in use with these settings, by kind; the kinds whose threshold was set; notices)."""
        changed = {
            gate.kind: replace(gate, hold_s=self.holds_s.get(gate.kind) or self.holds_s.get(None) or gate.hold_s)
            for gate in gates
        }
        fixed = []
        notices = [
            _no_effect("--gate-hold", kind) for kind in self.holds_s if not gates or kind not in (None, *changed)
        ]
        for kind, threshold in self.thresholds.items():
            if (gate := changed.get(kind or next(iter(changed), ""))) is None:
                notices.append(_no_effect("--gate-threshold", kind))
                continue
            changed[gate.kind] = replace(gate, threshold=threshold)
            fixed.append(gate.kind)
            if kind is None and gate.unit != Gate.unit:
                notices.append(
                    f"--gate-threshold sets the first gate that is on: {gate.kind}, to {threshold:g} {gate.unit}. "
                    f"To choose the gate, name it, as in {gate.kind}={threshold:g}."
                )
        return changed, fixed, notices


def _by_kind(given: object, flag: str, example: str, limits: tuple[float, float]) -> dict[str | None, float]:
    if given is None:
        return {}
    text = str(given).lower()
    pairs = parse_pairs(text, flag, example).items() if "=" in text else [(None, text)]
    for kind, _ in pairs:
        if kind is not None and kind not in GATES:
            raise UsageError(f"There is no gate named {kind}.", suggestion(kind, GATES))
    return {kind: parse_number(number, flag, *limits) for kind, number in pairs}


def _no_effect(flag: str, kind: str | None) -> str:
    return f"{flag} changes nothing, since {f'the {kind}' if kind else 'every'} gate is off."


def gate_off_notice(kind: str, where: str, needs: str = "") -> str:
    return (
        f"The {kind} gate is off: it needs {needs or GATES[kind].needs}, which {where} lacks. "
        "Your event's race rules may ask for one."
    )
