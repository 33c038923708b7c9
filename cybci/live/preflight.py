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
from cybci.core.signal.quality import steady_quality
from cybci.core.signal.units import amplitude_problem, typical_amplitude
from cybci.core.types import Array
from cybci.live.sources.source import Source

_LISTEN_S = 2.0
_FIRST_SAMPLE_S = 5.0
_RATE_TOLERANCE = 0.1
"""The share by which the measured sampling rate may differ from the nominal one."""
_NOTICEABLE_WAIT_S = 0.2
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
    """Listens to an amplifier for two seconds, and yields checks of its sampling rate and its signal.

    `needed` are the channels that the decoder reads. If it is empty, all electrodes are checked. A file or a simulation
    gets no checks.
    """
    if not source.is_amplifier:
        return
    arrivals, blocks = _listen(source)
    if len(blocks) < 2:
        yield PreflightCheck(
            "samples", "failed", f"{source.description} sends no samples. Start the stream in its own app."
        )
        return
    rate = _arrival_rate(arrivals, [block.shape[1] for block in blocks])
    if abs(rate / source.rate - 1) > _RATE_TOLERANCE:
        yield PreflightCheck(
            "samples",
            "failed",
            f"They arrive at {rate:.0f} Hz, but {source.description} claims {source.rate:g} Hz. "
            "Check its rate and its link.",
        )
        return
    yield PreflightCheck(
        "samples", "ok", f"They arrive at {rate:.0f} Hz (nominal: {source.rate:g} Hz).{_burst_remark(arrivals)}"
    )
    yield _quality_check(source, np.hstack(blocks), needed)


def _listen(source: Source) -> tuple[list[float], list[Array]]:
    """Reads an amplifier for two seconds, and returns the arrival time of each block of samples, and the blocks.

    The two seconds count from the first block. Until a second block has come, the wait may last five seconds in all.
    """
    arrivals: list[float] = []
    blocks: list[Array] = []
    source.start(0)
    try:
        deadline = time.monotonic() + _FIRST_SAMPLE_S
        while time.monotonic() < deadline:
            if block := source.read(0.1):
                arrivals.append(time.monotonic())
                blocks.append(block.samples)
            if len(arrivals) > 1:
                deadline = arrivals[0] + _LISTEN_S
    finally:
        source.stop()
    return arrivals, blocks


def _arrival_rate(arrivals: Sequence[float], counts: Sequence[int]) -> float:
    """Returns the sampling rate in Hz by the wall clock, from each block's time of arrival and number of samples.

    The rate is the median slope between pairs of blocks that are far apart in time (a Theil-Sen estimate), which is
    robust to bursts and to a late block. Far apart means a second, or half of the whole span if that is less.
    """
    # Pick the latest block at each of 100 moments. If a burst came in pieces, that is nearly always its last piece.
    picked = np.searchsorted(arrivals, np.linspace(arrivals[0], arrivals[-1], 100), side="right") - 1
    times, totals = np.array(arrivals)[picked], np.cumsum(counts)[picked]
    spans = times[:, None] - times
    apart = spans >= min(1.0, spans.max() / 2)
    return float(np.median((totals[:, None] - totals)[apart] / spans[apart]))


def _burst_remark(arrivals: Sequence[float]) -> str:
    """Returns a warning that samples come in bursts if long waits fill most of the time, or else an empty string."""
    waits = np.diff(arrivals)
    long_waits = waits[waits > _NOTICEABLE_WAIT_S]
    if len(long_waits) < 2 or long_waits.sum() < waits.sum() / 2:
        return ""
    return f" They come in bursts, so a command can be {np.median(long_waits):.1f} s late."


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
