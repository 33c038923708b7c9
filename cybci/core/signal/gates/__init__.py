"""Artifact gates. A new one is a `Gate` in a file of its own, and an entry in `GATES`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cybci.core.errors import UsageError, suggestion
from cybci.core.parsing import parse_number, parse_pairs
from cybci.core.signal.gates.autoregressive import AutoregressiveGate
from cybci.core.signal.gates.eyes import BlinkGate, EogGate, ThreeElectrodeGate
from cybci.core.signal.gates.gate import Gate, GateBank, blocked_frames
from cybci.core.signal.gates.muscles import EmgGate

__all__ = ["GATES", "Gate", "GateBank", "blocked_frames", "gate_off_notice", "parse_thresholds", "with_thresholds"]

_KINDS: tuple[type[Gate], ...] = (EogGate, ThreeElectrodeGate, BlinkGate, AutoregressiveGate, EmgGate)
GATES = {gate.kind: gate for gate in _KINDS}

_THRESHOLDS = (1e-6, 1e9)
GateThresholds = Mapping[str | None, float]
"""By the gate's kind. None stands for the first gate that is on."""


def parse_thresholds(text: str | None) -> GateThresholds:
    """From `--gate-threshold`: a number, or `kind=number` pairs."""
    if text is None:
        return {}
    thresholds: dict[str | None, float] = {}
    pairs = parse_pairs(text.lower(), "--gate-threshold", "blink=80,ar=4").items() if "=" in text else [(None, text)]
    for kind, number in pairs:
        if kind is not None and kind not in GATES:
            raise UsageError(f"There is no gate named {kind}.", suggestion(kind, GATES))
        thresholds[kind] = parse_number(number, "--gate-threshold", *_THRESHOLDS)
    return thresholds


def with_thresholds(gates: Sequence[Gate], thresholds: GateThresholds) -> tuple[dict[str, Gate], list[str]]:
    """(Those of the gates in use that the operator has set, by kind; notices). Training and runs share this rule."""
    in_use = {gate.kind: gate for gate in gates}
    changed = {}
    notices = []
    for kind, threshold in thresholds.items():
        if (gate := in_use.get(kind or next(iter(in_use), ""))) is None:
            notices.append(f"--gate-threshold changes nothing, since {f'the {kind}' if kind else 'every'} gate is off.")
            continue
        changed[gate.kind] = replace(gate, threshold=threshold)
        if kind is None and gate.unit != Gate.unit:
            notices.append(
                f"--gate-threshold sets the first gate that is on: {gate.kind}, to {threshold:g} {gate.unit}. "
                f"To choose the gate, name it, as in {gate.kind}={threshold:g}."
            )
    return changed, notices


def gate_off_notice(kind: str, where: str, needs: str = "") -> str:
    return (
        f"The {kind} gate is off: it needs {needs or GATES[kind].needs}, which {where} lacks. "
        "The race rules require an artifact gate."
    )
