"""The pre-flight checks, which find faults that would spoil a run before the pilot starts it."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.channels import ELECTRODES
from cybci.core.errors import listing
from cybci.core.signal.losses import LINK_ADVICE, Losses
from cybci.core.signal.quality import steady_quality
from cybci.core.signal.units import amplitude_problem, typical_amplitude
from cybci.core.types import Array
from cybci.live.arrivals import RATE_ADVICE, Arrivals
from cybci.live.sources.source import Block, Source

_LISTEN_S = 2.0
_FIRST_SAMPLE_S = 5.0
_BDF_BYTES_PER_SAMPLE = 3
_JOURNAL_BYTES_PER_S = 7000
_ROOM_FOR_S = 3600
"""The length of recording that the disk must have room for, in seconds, or else the operator is warned."""


class PreflightCheck(NamedTuple):
    """The result of one pre-flight check: what was checked, the verdict, and a sentence for the operator."""

    name: str
    verdict: str
    """One of `ok`, `warning` and `failed`. Only `failed` keeps the run from starting."""
    detail: str


def disk_check(folder: Path, n_channels: int, rate: float, seconds: float) -> PreflightCheck:
    """Checks that a run of this size can be written in the session's `folder`, which need not exist yet."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        return PreflightCheck(
            "disk", "failed", f"Nothing can be written in {existing}: {error.strerror}. Choose another --dir."
        )
    free = shutil.disk_usage(existing).free
    room_s = free / (_BDF_BYTES_PER_SAMPLE * n_channels * rate + _JOURNAL_BYTES_PER_S)
    if room_s < seconds:
        verdict = "failed"
    elif room_s < _ROOM_FOR_S:
        verdict = "warning"
    else:
        verdict = "ok"
    room = f"{room_s / 3600:.0f} hours" if room_s > 7200 else f"{room_s / 60:.1f} minutes"
    return PreflightCheck("disk", verdict, f"{free / 1e6:,.0f} MB free in {existing}: room for {room}.")


def source_check(source: Source, origin: str | None) -> PreflightCheck:
    """Checks, for `--check`, that the source is a real amplifier and not a simulation or a recording.

    `origin` is the setting that chose the source, or None if the operator typed `--source`. A stand-in that was typed
    gets a warning. One that comes from a setting fails, since the operator may not know of it.
    """
    if source.is_amplifier and not source.simulated:
        return PreflightCheck("source", "ok", f"{source.description} is an amplifier.")
    stand_in = "simulated" if source.simulated else "a recording"
    problem = f"{source.description} is {stand_in}, and no pilot."
    if origin is None:
        return PreflightCheck("source", "warning", problem)
    return PreflightCheck(
        "source", "failed", f"{problem} It comes from {origin}: change that, or type --source to rehearse."
    )


def signal_checks(source: Source, needed: Sequence[str]) -> Iterator[PreflightCheck]:
    """Listens to an amplifier for two seconds, and yields checks of its sampling rate, its losses and its signal.

    `needed` are the channels that the decoder reads. If it is empty, all electrodes are checked. A file or a simulation
    gets no checks.
    """
    if not source.is_amplifier:
        return
    arrivals, blocks = _listen(source)
    rates = arrivals.compared_with(source.rate)
    if rates is None:
        yield PreflightCheck(
            "samples", "failed", f"{source.description} sends no samples. Start the stream in its own app."
        )
        return
    if rates.is_grave:
        yield PreflightCheck("samples", "failed", f"{rates.sentence(source.description)} {RATE_ADVICE}")
        return
    signals = np.hstack([block.samples for block in blocks])
    losses = Losses(
        bridged_s=sum(len(bridge) for block in blocks for bridge in block.bridges) / source.rate,
        in_gaps_s=sum(block.lost_s or 0 for block in blocks),
    )
    lost = losses.sentence(signals.shape[1] / source.rate)
    remarks = [f"They arrive at {rates.measured:.0f} Hz (nominal: {source.rate:g} Hz).", arrivals.burst_remark()]
    if lost:
        remarks += [lost, LINK_ADVICE]
    yield PreflightCheck("samples", "warning" if lost else "ok", " ".join(filter(None, remarks)))
    yield _quality_check(source, signals, needed)


def _listen(source: Source) -> tuple[Arrivals, list[Block]]:
    """Reads an amplifier for two seconds, and returns when its blocks of samples arrived, and the blocks.

    The two seconds count from the first block. Until a second block has come, the wait may last five seconds in all.
    """
    arrivals = Arrivals()
    blocks: list[Block] = []
    source.start(0)
    try:
        first_at = time.monotonic()
        deadline = first_at + _FIRST_SAMPLE_S
        while time.monotonic() < deadline:
            if block := source.read(0.1):
                now = time.monotonic()
                if blocks:
                    deadline = first_at + _LISTEN_S
                else:
                    first_at = now
                arrivals.add(now, block.samples.shape[1])
                blocks.append(block)
    finally:
        source.stop()
    return arrivals, blocks


def _quality_check(source: Source, signals: Array, needed: Sequence[str]) -> PreflightCheck:
    """Checks the `needed` channels of the signals, or else all electrodes, for NaN, a wrong unit and faults."""
    rows = [source.channels.index(name) for name in needed] or source.inputs.rows_of(*ELECTRODES)
    names = [source.channels[row] for row in rows]
    signals = signals[rows]
    if not rows:
        return PreflightCheck("signal", "failed", f"{source.description} has no electrodes. Name them with --montage.")
    all_nan = [name for name, row in zip(names, signals, strict=True) if not np.isfinite(row).any()]
    if needed and all_nan:
        return PreflightCheck(
            "signal", "failed", f"{listing(all_nan)} carries no numbers (NaN). Check the amplifier's settings."
        )
    signals = np.nan_to_num(signals, posinf=0, neginf=0)
    amplitude = typical_amplitude(signals, source.rate)
    problem = amplitude_problem(amplitude)
    if problem:
        # Samples in volts would be stored as zeros, which nothing could undo, so a tiny amplitude fails.
        verdict = "failed" if amplitude < 1 else "warning"
        return PreflightCheck("signal", verdict, f"It has {problem}. Name its unit with --unit.")
    qualities = steady_quality(signals, source.rate, names)
    faults = [f"{quality.channel} {quality.status}" for quality in qualities if quality.status != "ok"]
    if faults:
        return PreflightCheck("signal", "warning", f"{listing(faults)}. See each channel with: cybci record --check")
    return PreflightCheck("signal", "ok", f"{len(names)} channels, typically {amplitude:.0f} µV.")
