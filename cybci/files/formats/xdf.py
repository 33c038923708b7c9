"""The reader for XDF, through pyxdf. It takes one stream of samples, and the markers of all marker streams."""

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
from cybci.core.signal.counters import counter_row
from cybci.core.signal.inputs import InputOptions, settle_inputs, stream_inputs
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign, ReadOptions, damaged, marker, translating_library_errors
from cybci.files.formats.timing import TimingEvidence, settled_timing, with_losses
from cybci.files.memory import check_memory

_MEMORY_PER_FILE_BYTE = 8
"""The memory that reading takes for each byte of the file: about 32 bytes for each 4-byte value."""
_OTHER_CLOCK_S = 60.0
"""The seconds between a marker stream and the signal beyond which the two are taken to use different clocks."""
_LEAST_REGULAR_HZ = 5
"""The lowest nominal rate at which a marker stream may be sampled continuously, and not only at each event."""
_SPARSE_SHARE = 0.02
"""The share of its expected samples under which a one-channel stream is taken to hold markers, and not a signal.

The expected number of samples is the stream's nominal rate times its duration.
"""
_FAR_S = 1e6
"""The seconds by which the signal's time axis is extended at each end when the times of markers are interpolated.

Without that, a marker before or after the signal would be moved to the signal's edge.
"""

# After the file's signature, each chunk has: one byte with the width of its length, the length, a tag and its content.
_SIGNATURE_BYTES = 4
_LENGTH_WIDTHS = (1, 4, 8)
_TAG_BYTES = 2
_SAMPLES_TAG = b"\3\0"
# In a chunk of samples, the tag and a 4-byte stream id are followed by the width of the sample count, and the count.
_COUNT_WIDTH_OFFSET = 6
_COUNT_OFFSET = 7
_LONGEST_CHUNK_HEAD = _COUNT_OFFSET + max(_LENGTH_WIDTHS)
_MARKER_TYPE = re.compile("marker|event|trigger|stim", re.IGNORECASE)


def _check_chunks(path: Path, notices: list[str]) -> None:
    """Raises `CybciError` if a file is too large to read whole, or if a chunk claims more than the file holds.

    pyxdf would allocate whatever a chunk's length and sample count claim. A file whose end is cut off only adds a
    message to `notices`.
    """
    size = path.stat().st_size
    check_memory(path, _MEMORY_PER_FILE_BYTE * size)
    with path.open("rb") as file:
        file.seek(_SIGNATURE_BYTES)
        while width := file.read(1):
            if width == b"\0" and not any(part.strip(b"\0") for part in iter(lambda: file.read(2**20), b"")):
                notices.append(f"{path.name} ends in zeros, as after a crash. What came before them is read.")
                return
            length = -1
            if width[0] in _LENGTH_WIDTHS:
                length = int.from_bytes(file.read(width[0]), "little")
            start = file.tell()
            samples = _claimed_samples(file.read(_LONGEST_CHUNK_HEAD))
            if length < _TAG_BYTES or length > size or samples > length:
                raise damaged(path, f"the chunk at byte {start} claims more than the file holds")
            if start + length > size:
                notices.append(f"{path.name} ends in a torn chunk, which is left out.")
                return
            file.seek(start + length)


def _claimed_samples(head: bytes) -> int:
    """Returns the number of samples that a chunk claims, from its first bytes, or 0 if it is no chunk of samples."""
    if not head.startswith(_SAMPLES_TAG) or len(head) <= _COUNT_OFFSET:
        return 0
    return int.from_bytes(head[_COUNT_OFFSET : _COUNT_OFFSET + head[_COUNT_WIDTH_OFFSET]], "little")


def _first_child(element: Any, key: str) -> Any:
    """Returns the first child with this tag, or None. pyxdf gives each XML element as a dictionary of lists."""
    children = element.get(key)
    return children[0] if children else None


def _xml_text(element: Any, *keys: str) -> str:
    """Returns the text at this path of tags in a header's XML, or "" if there is none."""
    for key in keys:
        if not isinstance(element, dict):
            return ""
        element = _first_child(element, key)
    return element if isinstance(element, str) else ""


def _nominal_rate(stream: Any) -> float:
    return float(_xml_text(stream["info"], "nominal_srate"))


def _is_signal(stream: Any) -> bool:
    """Returns whether a stream holds a sampled signal, and not markers.

    The nominal rate cannot decide alone: some marker streams claim one, and an EEG stream may claim none.
    """
    kind = _xml_text(stream["info"], "type")
    if _xml_text(stream["info"], "channel_format") == "string" or _MARKER_TYPE.search(kind):
        return False
    stamps = stream["time_stamps"]
    is_sparse = (
        len(stamps) < _SPARSE_SHARE * _nominal_rate(stream) * (stamps[-1] - stamps[0])
        and stream["time_series"].shape[1] == 1
    )
    return kind.lower() == "eeg" or (_nominal_rate(stream) > 0 and not is_sparse)


def _signal_stream(path: Path, streams: list[Any], wanted: str | None) -> Any:
    """Returns the stream named `wanted`, or else the only EEG stream, or else the only stream of samples."""
    signals = [stream for stream in streams if _is_signal(stream)]
    names = [_xml_text(stream["info"], "name") for stream in signals]
    if not signals:
        raise CybciError(f"{path} has no stream with regular samples.", "Record the EEG stream too.")
    if wanted and wanted not in names:
        raise CybciError(f"{path} has no stream of samples named {wanted}.", suggestion(wanted, names))
    if wanted:
        return signals[names.index(wanted)]
    eeg = [stream for stream in signals if _xml_text(stream["info"], "type").lower() == "eeg"]
    chosen = eeg or signals
    if len(chosen) > 1:
        raise CybciError(f"{path} has several streams of samples: {listing(names)}.", "Choose one with --stream NAME.")
    return chosen[0]


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads an XDF recording. Its time stamps, and any packet counter, show its rate and its lost samples."""
    notices: list[str] = []
    _check_chunks(path, notices)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with translating_library_errors(path, "XDF"):
        all_streams, file_header = pyxdf.load_xdf(path, dejitter_timestamps=False)
        streams = [stream for stream in all_streams if len(stream["time_stamps"])]
        stream = _signal_stream(path, streams, options.stream)
        info = stream["info"]
        values = np.asarray(stream["time_series"], dtype=np.float64).T
        stamps = np.asarray(stream["time_stamps"])
        nominal_rate = _nominal_rate(stream)
        description = _first_child(info, "desc") or {}
        described = _first_child(description, "channels") or {}
        # The header may describe fewer channels than the stream has, or more.
        channels = [*described.get("channel", []), *[None] * len(values)][: len(values)]
    empty = [_xml_text(stream["info"], "name") for stream in all_streams if not len(stream["time_stamps"])]
    if empty:
        notices.append(f"{path.name} has empty streams: {listing(empty)}.")
    declared = stream_inputs(
        path.name,
        _xml_text(info, "type"),
        labels=[_xml_text(channel, "label") or _xml_text(channel, "name") for channel in channels],
        types=[_xml_text(channel, "type") for channel in channels],
        units=[_xml_text(channel, "unit") for channel in channels],
    )
    counter = counter_row(settle_inputs(declared, InputOptions()).names)
    evidence = TimingEvidence(
        given_rate=None if options.rate_is_standing else options.rate,
        claimed_rate=nominal_rate,
        stamps=stamps,
        counts=None if counter is None else values[counter],
    )
    with translating_library_errors(path, "XDF"):
        timing = settled_timing(evidence, path.name, notices)
        rate = timing.rate
        check_signal_size(str(path), channels=len(values), rate=rate, samples=values.shape[1])
        clock = timing.dejittered
        marker_streams = (other for other in streams if not _is_signal(other))
        markers = [event for other in marker_streams for event in _stream_markers(other, clock, rate, notices)]
    foreign = Foreign(
        format="XDF",
        labels=list(declared.labels),
        types=list(declared.types),
        units=list(declared.units),
        rate=rate,
        samples=ArraySamples(values),
        markers=markers,
        start=_parse_start(_xml_text((file_header or {}).get("info"), "datetime")),
        clock=clock,
        notices=notices,
    )
    return with_losses(foreign, timing.losses)


def _stream_markers(stream: Any, stamps: Array, rate: float, notices: list[str]) -> list[Event]:
    """Returns a marker stream's events, timed in seconds into the signal whose samples have these time `stamps`."""
    marked_at = np.asarray(stream["time_stamps"])
    apart_s = max(stamps[0] - marked_at.max(), marked_at.min() - stamps[-1])
    if apart_s > _OTHER_CLOCK_S:
        notices.append(
            f"The stream {_xml_text(stream['info'], 'name')} lies {apart_s:,.0f} s from the signal, so the two have "
            f"different clocks, and its {counted(len(marked_at), 'marker')} cannot be placed. They are left out. "
            "Let both programs stamp with LSL's local_clock()."
        )
        return []
    known_stamps = np.concatenate(([stamps[0] - _FAR_S], stamps, [stamps[-1] + _FAR_S]))
    known_times = np.concatenate(([-_FAR_S], np.arange(len(stamps)) / rate, [(len(stamps) - 1) / rate + _FAR_S]))
    times = np.interp(marked_at, known_stamps, known_times).round(6).tolist()
    texts = [",".join(map(str, sample)) for sample in stream["time_series"]]
    marker_rate = _nominal_rate(stream)
    if marker_rate < _LEAST_REGULAR_HZ or len(marked_at) < 0.5 * marker_rate * (stamps[-1] - stamps[0]):
        return [marker(t, text) for t, text in zip(times, texts, strict=True)]
    # A stream that is sampled all the time holds each marker for a while, and is 0 or empty in between.
    starts = [index for index, text in enumerate(texts) if not index or text != texts[index - 1]]
    markers = []
    for start, stop in pairwise([*starts, len(texts)]):
        if texts[start].strip("0., "):
            duration = None
            if stop > start + 1:
                duration = times[min(stop, len(times) - 1)] - times[start]
            markers.append(marker(times[start], texts[start], duration))
    return markers


def _parse_start(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None
