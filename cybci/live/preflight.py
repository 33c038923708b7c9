"""Finds the faults that would spoil a run, before the pilot starts it."""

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

_LISTEN_S, _FIRST_SAMPLE_S = 2.0, 5.0
_RATE_TOLERANCE = 0.1
_NOTICEABLE_WAIT_S = 0.2
_JOURNAL_BYTES_PER_S = 7000
_ROOM_FOR_S = 3600


class Check(NamedTuple):
    name: str
    verdict: str
    """`ok`; `warning`, after which a run still starts; or `failed`."""
    detail: str


def disk_check(folder: Path, n_channels: int, rate: float, seconds: float) -> Check:
    """`folder` is the session's, which need not exist yet."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        return Check("disk", "failed", f"Nothing can be written in {existing}: {error.strerror}. Choose another --dir.")
    free = shutil.disk_usage(existing).free
    room_s = free / (3 * n_channels * rate + _JOURNAL_BYTES_PER_S)
    verdict = "failed" if room_s < seconds else "warning" if room_s < _ROOM_FOR_S else "ok"
    room = f"{room_s / 3600:.0f} hours" if room_s > 7200 else f"{room_s / 60:.1f} minutes"
    return Check("disk", verdict, f"{free / 1e6:,.0f} MB free in {existing}: room for {room}.")


def source_check(source: Source, origin: str | None) -> Check:
    """For `--check`. `origin` is the setting that chose the source, where the operator did not type it."""
    if source.is_amplifier and not source.simulated:
        return Check("source", "ok", f"{source.description} is an amplifier.")
    problem = f"{source.description} is {'simulated' if source.simulated else 'a recording'}, and no pilot."
    if origin is None:
        return Check("source", "warning", problem)
    return Check("source", "failed", f"{problem} It comes from {origin}: change that, or type --source to rehearse.")


def signal_checks(source: Source, needed: Sequence[str]) -> Iterator[Check]:
    """Listens to an amplifier for two seconds. `needed` are the channels that a decoder reads."""
    if not source.is_amplifier:
        return
    arrivals, blocks = _listen(source)
    if len(blocks) < 2:
        yield Check("samples", "failed", f"{source.description} sends no samples. Start the stream in its own app.")
        return
    rate = _arrival_rate(arrivals, [block.shape[1] for block in blocks])
    if abs(rate / source.rate - 1) > _RATE_TOLERANCE:
        yield Check(
            "samples",
            "failed",
            f"They arrive at {rate:.0f} Hz, but {source.description} claims {source.rate:g} Hz. "
            "Check its rate and its link.",
        )
        return
    yield Check("samples", "ok", f"They arrive at {rate:.0f} Hz (nominal: {source.rate:g} Hz).{_bursts(arrivals)}")
    yield _signal_check(source, np.hstack(blocks), needed)


def _listen(source: Source) -> tuple[list[float], list[Array]]:
    arrivals: list[float] = []
    blocks: list[Array] = []
    source.start(0)
    try:
        deadline = time.monotonic() + _FIRST_SAMPLE_S
        while time.monotonic() < (arrivals[0] + _LISTEN_S if len(arrivals) > 1 else deadline):
            if block := source.read(0.1):
                arrivals.append(time.monotonic())
                blocks.append(block.samples)
    finally:
        source.stop()
    return arrivals, blocks


def _arrival_rate(arrivals: Sequence[float], counts: Sequence[int]) -> float:
    """The median slope between blocks a second or more apart, which bursts and one late block do not move."""
    # The latest block at each of 100 moments: of a burst that came in pieces, that is nearly always the last.
    picked = np.searchsorted(arrivals, np.linspace(arrivals[0], arrivals[-1], 100), side="right") - 1
    times, totals = np.array(arrivals)[picked], np.cumsum(counts)[picked]
    spans = times[:, None] - times
    apart = spans >= min(1.0, spans.max() / 2)
    return float(np.median((totals[:, None] - totals)[apart] / spans[apart]))


def _bursts(arrivals: Sequence[float]) -> str:
    """A sentence on them, if the stream is silent for most of the time."""
    waits = np.diff(arrivals)
    long = waits[waits > _NOTICEABLE_WAIT_S]
    if len(long) < 2 or long.sum() < waits.sum() / 2:
        return ""
    return f" They come in bursts, so a command can be {np.median(long):.1f} s late."


def _signal_check(source: Source, signals: Array, needed: Sequence[str]) -> Check:
    rows = [source.channels.index(name) for name in needed] or source.inputs.rows_of(*ELECTRODES)
    names = [source.channels[row] for row in rows]
    signals = signals[rows]
    if not rows:
        return Check("signal", "failed", f"{source.description} has no electrodes. Name them with --montage.")
    if needed and (broken := [name for name, row in zip(names, signals, strict=True) if not np.isfinite(row).any()]):
        return Check("signal", "failed", f"{listing(broken)} carries no numbers (NaN). Check the amplifier's settings.")
    signals = np.nan_to_num(signals, posinf=0, neginf=0)
    amplitude = typical_amplitude(signals, source.rate)
    if problem := amplitude_problem(amplitude):
        # Volts would be stored as zeros, which nothing could undo.
        return Check(
            "signal", "failed" if amplitude < 1 else "warning", f"It has {problem}. Name its unit with --unit."
        )
    if faults := [
        f"{found.channel} {found.status}"
        for found in steady_quality(signals, source.rate, names)
        if found.status != "ok"
    ]:
        return Check("signal", "warning", f"{listing(faults)}. See each channel with: cybci record --check")
    return Check("signal", "ok", f"{len(names)} channels, typically {amplitude:.0f} µV.")
