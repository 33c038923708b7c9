"""Artifact gates. A new one is a `Gate` in a file of its own, and an entry in `GATES`."""

from cybci.core.signal.gates.autoregressive import AutoregressiveGate
from cybci.core.signal.gates.eyes import BlinkGate, EogGate, ThreeElectrodeGate
from cybci.core.signal.gates.gate import Gate, GateBank, blocked_frames
from cybci.core.signal.gates.muscles import EmgGate

__all__ = ["GATES", "Gate", "GateBank", "blocked_frames", "gate_off_notice"]

_KINDS: tuple[type[Gate], ...] = (EogGate, ThreeElectrodeGate, BlinkGate, AutoregressiveGate, EmgGate)
GATES = {gate.kind: gate for gate in _KINDS}


def gate_off_notice(kind: str, where: str, needs: str = "") -> str:
    return (
        f"The {kind} gate is off: it needs {needs or GATES[kind].needs}, which {where} lacks. "
        "The race rules require an artifact gate."
    )
