"""XDF, through pyxdf: one stream of samples, and the markers of all others."""

import logging
import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from cybci.core.errors import CybciError, counted, listing, suggestion
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples, Event
from cybci.core.signal.units import stream_unit
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, dropouts, library_faults, marker
from cybci.files.formats.stamps import Timing, fitted_timing
from cybci.files.memory import check_memory

_BYTES_FOR_A_VALUE = 32
_OTHER_CLOCK_S = 60.0
_LEAST_REGULAR_HZ = 5
_MARKER_TYPE = re.compile("marker|event|trigger|stim", re.IGNORECASE)


def _check_chunks(path: Path, notices: list[str]) -> None:
    """pyxdf allocates whatever a chunk's length and sample count claim, and reads the file whole."""
    size = path.stat().st_size
    check_memory(path, _BYTES_FOR_A_VALUE * size / 4)
    with path.open("rb") as file:
        file.seek(4)
        while width := file.read(1):
            if width == b"\0" and not any(part.strip(b"\0") for part in iter(lambda: file.read(2**20), b"")):
                notices.append(f"{path.name} ends in zeros, as after a crash. What came before them is read.")
                return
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


def _nominal_rate(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate"))


def _is_signal(stream: Any) -> bool:
    """Marker streams come in any format, and some claim a rate. EEG may claim none."""
    kind = _field(stream["info"], "type")
    if _field(stream["info"], "channel_format") == "string" or _MARKER_TYPE.search(kind):
        return False
    stamps = stream["time_stamps"]
    is_sparse = (
        len(stamps) < 0.02 * _nominal_rate(stream) * (stamps[-1] - stamps[0]) and stream["time_series"].shape[1] == 1
    )
    return kind.lower() == "eeg" or (_nominal_rate(stream) > 0 and not is_sparse)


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
        stamps = np.asarray(stream["time_stamps"])
        rate = _nominal_rate(stream)
        timing = fitted_timing(stamps, rate) if (np.diff(stamps) > 0).any() else Timing(rate, {}, stamps)
        rate = rate or timing.rate
        check_signal_size(str(path), channels=len(values), rate=rate, samples=values.shape[1])
        others = (other for other in streams if not _is_signal(other))
        markers = [event for other in others for event in _markers(other, timing.steady, rate, notices)]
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
        samples=ArraySamples(values),
        markers=markers,
        gaps=dropouts(timing.losses, rate),
        start=_start(_field((head or {}).get("info"), "datetime")),
        clock=timing.steady,
        notices=notices,
    )


def _markers(stream: Any, stamps: Array, rate: float, notices: list[str]) -> list[Event]:
    marked_at = np.asarray(stream["time_stamps"])
    if (apart_s := max(stamps[0] - marked_at.max(), marked_at.min() - stamps[-1])) > _OTHER_CLOCK_S:
        notices.append(
            f"The stream {_field(stream['info'], 'name')} lies {apart_s:,.0f} s from the signal, so the two have "
            f"different clocks, and its {counted(len(marked_at), 'marker')} cannot be placed. They are left out. "
            "Let both programs stamp with LSL's local_clock()."
        )
        return []
    ends = np.concatenate(([stamps[0] - 1e6], stamps, [stamps[-1] + 1e6]))
    seconds = np.concatenate(([-1e6], np.arange(len(stamps)) / rate, [(len(stamps) - 1) / rate + 1e6]))
    times = np.interp(marked_at, ends, seconds).round(6).tolist()
    texts = [",".join(map(str, sample)) for sample in stream["time_series"]]
    if _nominal_rate(stream) < _LEAST_REGULAR_HZ or len(marked_at) < 0.5 * _nominal_rate(stream) * (
        stamps[-1] - stamps[0]
    ):
        return [marker(t, text) for t, text in zip(times, texts, strict=True)]
    # A stream that is sampled all the time holds each marker for a while, and is 0 or empty in between.
    starts = [index for index, text in enumerate(texts) if not index or text != texts[index - 1]]
    markers = []
    for start, stop in pairwise([*starts, len(texts)]):
        if texts[start].strip("0., "):
            duration = times[min(stop, len(times) - 1)] - times[start] if stop > start + 1 else None
            markers.append(marker(times[start], texts[start], duration))
    return markers


def _start(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None
