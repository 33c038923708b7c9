"""The checks that `--check` makes of a decoder: its origin, its artifact gates, and its match with the cap's wiring."""

from collections.abc import Iterator
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted
from cybci.core.recording import CUED_KINDS, Header, Recording
from cybci.core.signal.gates import Gate, blocked_frames
from cybci.core.signal.wiring import LEAST_CHANNELS, LEAST_WIRING_S, UNLIKE_CALIBRATION_DISTANCE
from cybci.live.preflight import PreflightCheck
from cybci.live.signal_check import CheckedSignal
from cybci.pilot.current import current_if_readable
from cybci.pilot.runs import runs_of_pilot
from cybci.views.console import say

_LARGE_BLINK_UV = 200.0
"""The size in µV that most blinks stay under at the forehead, so that a higher artifact threshold misses them."""
_MUCH_BLOCKED = 0.5
"""The share of a resting pilot's decoder output frames that an artifact gate may block without a warning."""


def readiness_checks(decoder: Decoder, path: Path, pilot: Path, checked: CheckedSignal) -> list[PreflightCheck]:
    """Returns the checks of the decoder from `path` against the pilot's folder and a short stretch of resting EEG."""
    recording = checked.recording
    return [
        _origin_check(decoder, path, pilot, recording.header),
        *_gate_checks(decoder, recording),
        _cap_check(decoder, checked),
    ]


def show_check(check: PreflightCheck) -> None:
    """Prints the name, verdict and detail of one pre-flight check (a check made before a run) as one line."""
    say(f"pre-flight  {check.name:<9} {check.verdict:<8} {check.detail}")


def _origin_check(decoder: Decoder, path: Path, pilot: Path, header: Header) -> PreflightCheck:
    """Returns a check that gives the decoder's age.

    The check warns if the decoder seems to be another pilot's, or is not this pilot's current decoder.
    """
    age = "does not say when it was calibrated"
    calibrated = decoder.calibrated_at
    if calibrated:
        days = max(0, (header.start.date() - calibrated.date()).days)
        age = f"was calibrated on {calibrated:%Y-%m-%d}, {counted(days, 'day')} ago"
    detail = f"{path.name}, in the folder {path.resolve().parent}, {age}."
    cued = runs_of_pilot(pilot, CUED_KINDS, simulated=header.simulated)
    if cued and decoder.record.runs and not any(decoder.record.has_run(entry.header) for entry in cued):
        return PreflightCheck(
            "age", "warning", f"{detail} It learnt from no run in {pilot.resolve()}: is it another pilot's?"
        )
    current = current_if_readable(pilot)
    if current and current.decoder.id != decoder.id:
        return PreflightCheck("age", "warning", f"{detail} It is not the current one, {current.path}.")
    return PreflightCheck("age", "ok", detail)


def _gate_checks(decoder: Decoder, recording: Recording) -> Iterator[PreflightCheck]:
    """Yields a check for each of the decoder's artifact gates, or a warning if it has none."""
    if not decoder.gates:
        yield PreflightCheck("gate", "warning", "Every gate is off, so blinks and clenches can send commands.")
    for gate in decoder.gates:
        yield _gate_check(gate, recording)


def _gate_check(gate: Gate, recording: Recording) -> PreflightCheck:
    """Returns a check that warns if an artifact gate would let blinks pass, or blocks most of this resting EEG."""
    blocked = blocked_frames(recording, [gate])
    share = float(blocked.mean()) if len(blocked) else 0.0
    detail = (
        f"{gate.kind}, at {gate.threshold:.4g} {gate.unit}, blocked {share:.0%} of these {recording.duration_s:.0f} s."
    )
    if gate.watches_eyes and gate.unit == "µV" and gate.threshold > _LARGE_BLINK_UV:
        return PreflightCheck(
            "gate", "warning", f"{detail} So high a threshold lets most blinks pass: see --gate-threshold."
        )
    if share > _MUCH_BLOCKED:
        return PreflightCheck("gate", "warning", f"{detail} Calm the pilot's eyes and jaw, and check those electrodes.")
    return PreflightCheck("gate", "ok", detail)


def _cap_check(decoder: Decoder, checked: CheckedSignal) -> PreflightCheck:
    """Returns a check of whether the leads are plugged in as they were in the decoder's calibration."""
    if decoder.wiring is None:
        return PreflightCheck(
            "cap", "warning", "This decoder holds nothing to compare the leads with. One that is trained now does."
        )
    cap = checked.cap
    if cap is None:
        return PreflightCheck(
            "cap", "warning", f"To compare the leads takes {LEAST_WIRING_S} s of {LEAST_CHANNELS} good electrodes."
        )
    if cap.swapped:
        return PreflightCheck("cap", "failed", f"{cap.fault} Plug them in as in the calibration, or correct --montage.")
    if cap.distance > UNLIKE_CALIBRATION_DISTANCE:
        return PreflightCheck(
            "cap",
            "warning",
            "The signal is unlike the calibration's. Is it the same head, with the cap, the reference and the ground "
            "in the same places?",
        )
    return PreflightCheck("cap", "ok", "The leads are as in the calibration.")
