"""XDF, through pyxdf: one stream of samples, and the markers of all others."""

import logging
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from cybci.core.errors import CybciError, listing, suggestion
from cybci.core.recording import Event
from cybci.core.signal.units import stream_unit
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign, ReadOptions, check_size, damaged, gap, library_faults, marker

_BREAK_S = 0.25


def _check_chunks(path: Path, notices: list[str]) -> None:
    """pyxdf allocates whatever a chunk's length and sample count claim."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(4)
        while width := file.read(1):
            length = int.from_bytes(file.read(width[0]), "little") if width[0] in (1, 4, 8) else -1
            start = file.tell()
            head = file.read(15)
            samples = int.from_bytes(head[7 : 7 + head[6]], "little") if head[:2] == b"\3\0" and len(head) > 7 else 0
            if length < 2 or length > size or samples > length:
                raise damaged(path, f"the chunk at byte {start} claims more than the file holds")
            if start + length > size:
                notices.append(f"{path.name} ends in a torn chunk, which is left out.")
                return
            file.seek(start + length)


def _field(element: Any, *keys: str) -> str:
    for key in keys:
        element = (element.get(key) or [None])[0] if isinstance(element, dict) else None
    return element if isinstance(element, str) else ""


def _is_signal(stream: Any) -> bool:
    return _field(stream["info"], "channel_format") != "string" and float(_field(stream["info"], "nominal_srate")) > 0


def _signal_stream(path: Path, streams: list[Any], wanted: str | None) -> Any:
    signals = [stream for stream in streams if _is_signal(stream)]
    names = [_field(stream["info"], "name") for stream in signals]
    if not signals:
        raise CybciError(f"{path} has no stream with regular samples.", "Record the EEG stream too.")
    if wanted and wanted not in names:
        raise CybciError(f"{path} has no stream of samples named {wanted}.", suggestion(wanted, names))
    eeg = [stream for stream in signals if _field(stream["info"], "type").lower() == "eeg"]
    chosen = [signals[names.index(wanted)]] if wanted else eeg or signals
    if len(chosen) > 1:
        raise CybciError(f"{path} has several streams of samples: {listing(names)}.", "Choose one with --stream NAME.")
    return chosen[0]


def read(path: Path, options: ReadOptions) -> Foreign:
    notices: list[str] = []
    _check_chunks(path, notices)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with library_faults(path, "XDF"):
        every, head = pyxdf.load_xdf(path, dejitter_timestamps=False)
        streams = [stream for stream in every if len(stream["time_stamps"])]
        stream = _signal_stream(path, streams, options.stream)
        info = stream["info"]
        values = np.asarray(stream["time_series"], dtype=np.float64).T
        rate = float(_field(info, "nominal_srate"))
        check_size(path, channels=len(values), rate=rate, samples=values.shape[1])
        stamps, gaps = _steady_stamps(np.asarray(stream["time_stamps"]), rate)
        markers = [event for other in streams if not _is_signal(other) for event in _markers(other, stamps, rate)]
        described = (((info.get("desc") or [None])[0] or {}).get("channels") or [None])[0] or {}
        channels = [*described.get("channel", []), *[None] * len(values)][: len(values)]
    if empty := [_field(stream["info"], "name") for stream in every if not len(stream["time_stamps"])]:
        notices.append(f"{path.name} has empty streams: {listing(empty)}.")
    return Foreign(
        format="XDF",
        labels=[_field(channel, "label") for channel in channels],
        types=[_field(channel, "type") for channel in channels],
        units=[stream_unit(_field(channel, "unit")) for channel in channels],
        rate=rate,
        values=np.ascontiguousarray(values),
        markers=markers,
        gaps=gaps,
        start=_start(_field((head or {}).get("info"), "datetime")),
        notices=notices,
    )


def _steady_stamps(stamps: Array, rate: float) -> tuple[Array, list[Event]]:
    """(Each sample's time with the jitter taken out, the gaps).

    Stamps come in bursts, so a long step alone is no gap. After a gap, its delay is still there seconds later.
    """
    steps = np.diff(stamps)
    usual = steps[np.abs(steps) < max(1.0, 1.5 / rate)]  # No amplifier keeps its nominal rate.
    delays = stamps - np.arange(len(stamps)) * (usual.mean() if len(usual) else 1 / rate)
    near = max(2, round(3 * rate))
    breaks: list[tuple[int, float]] = []
    jitter = np.quantile(np.abs(np.diff(delays)), 0.99) if len(stamps) > 1 else 0.0
    least = max(min(8 * jitter, _BREAK_S), (2.5 if jitter > 0.02 / rate else 0.9) / rate)
    for index in (np.flatnonzero(np.abs(np.diff(delays)) > least) + 1).tolist():
        since = breaks[-1][0] if breaks else 0
        lost = np.median(delays[index : index + near]) - np.median(delays[max(since, index - near) : index])
        step = delays[index] - delays[index - 1]
        if abs(lost - step) < abs(step) / 2:
            breaks.append((index, float(step)))
    steady = []
    for part in np.split(stamps, [index for index, _ in breaks]):
        count = np.arange(len(part))
        steady.append(np.polyval(np.polyfit(count, part - part[0], 1), count) + part[0] if len(part) > 2 else part)
    return np.maximum.accumulate(np.concatenate(steady)), [gap(index / rate, "dropout", lost) for index, lost in breaks]


def _markers(stream: Any, stamps: Array, rate: float) -> list[Event]:
    ends = np.concatenate(([stamps[0] - 1e6], stamps, [stamps[-1] + 1e6]))
    seconds = np.concatenate(([-1e6], np.arange(len(stamps)) / rate, [(len(stamps) - 1) / rate + 1e6]))
    times = np.interp(stream["time_stamps"], ends, seconds)
    return [
        marker(round(t, 6), ",".join(map(str, sample))) for t, sample in zip(times, stream["time_series"], strict=True)
    ]


def _start(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None
