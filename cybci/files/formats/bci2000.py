"""The reader for BCI2000's `.dat`: a text header, and then each sample's channels and its vector of state bits.

MNE's reader drops the channels' gains and names, and BCI2kReader is a GPL pre-release, so the header is read here.
"""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from cybci.core.limits import check_signal_size
from cybci.core.recording import Event
from cybci.core.signal.units import microvolts_per
from cybci.files.formats.foreign import Foreign, FormatError, ReadOptions, translating_library_errors
from cybci.files.formats.records import Channel, Records, RecordSamples, sample_bytes
from cybci.files.formats.triggers import CodeChanges

_SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_EVENT_STATES = ("StimulusCode", "TargetCode")
"""The states that may hold the cues: that of BCI2000's stimulus tasks, and that of its cursor tasks."""
_LONGEST_HEADER = 2**22
_MOST_STATE_BYTES = 5
"""The most bytes that one BCI2000 state variable can span, since it has up to 32 bits and may start within a byte."""
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(\w*)", re.IGNORECASE)


def _parameter(head: str, name: str) -> list[str]:
    """Returns the words after `name=` in the header, up to any comment, or [] if it has no such parameter."""
    match = re.search(rf"^\S+ +\S+ +{name}=(.*?)(?://.*)?$", head, re.MULTILINE)
    return match[1].split() if match else []


def _list_parameter(head: str, name: str) -> list[str]:
    """Returns the items of a list in the header, without the length or the labels in braces that begin it."""
    words = _parameter(head, name)
    if "}" in words:
        return words[words.index("}") + 1 :][: words.index("}") - 1]
    if not words:
        return []
    return words[1 : 1 + int(words[0])]


def _quantity(text: str) -> float:
    """Returns a number from the header in Hz or in µV. It may be written with a unit, such as `kHz` or `mV`."""
    parts = _QUANTITY.fullmatch(text)
    if parts is None:
        raise FormatError(f"its header has {text[:40]} where a number belongs")
    number, unit = parts.groups()
    factor = {"khz": 1e3, "muv": 1.0}.get(unit.lower()) or microvolts_per(unit) or 1.0
    return float(number) * factor


def read(path: Path, options: ReadOptions) -> Foreign:
    """Reads a BCI2000 recording.

    The markers are the changes of the state `StimulusCode`, or if that gives none, of `TargetCode`.
    """
    with translating_library_errors(path, "BCI2000"), path.open("rb") as file:
        first_line = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1")))
        header_bytes, n_channels = int(first_line["HeaderLen"]), int(first_line["SourceCh"])
        state_bytes = int(first_line.get("StatevectorLen") or first_line["StateVectorLength"])
        kind = _SAMPLE_TYPES[first_line.get("DataFormat", "int16")]
        head = file.read(max(0, min(header_bytes, _LONGEST_HEADER) - file.tell())).decode("latin-1").replace("\r", "")
        rate = _quantity(_parameter(head, "SamplingRate")[0])
        check_signal_size(str(path), channels=n_channels, rate=rate)
        gains, offsets = (
            [_quantity(word) for word in _list_parameter(head, name)] for name in ("SourceChGain", "SourceChOffset")
        )
        names = [unquote(word) for word in _list_parameter(head, "ChannelNames")]
        channels = [
            Channel(
                label=names[row] if row < len(names) else "",
                start=row * sample_bytes(kind),
                size=1,
                kind=kind,
                gain=gains[row] if gains else 1.0,
                middle=offsets[row] if offsets else 0.0,
            )
            for row in range(n_channels)
        ]
        signal_bytes = n_channels * sample_bytes(kind)
        length = max(0, path.stat().st_size - header_bytes) // (signal_bytes + state_bytes)
        check_signal_size(str(path), channels=n_channels, rate=rate, samples=length)
        records = Records(path, header_bytes, signal_bytes + state_bytes, length)
        cues = (_state_markers(records, signal_bytes, head, name, rate) for name in _EVENT_STATES)
        markers = next(filter(None, cues), [])
    notices = []
    if not gains:
        notices.append(f"{path.name} has no gains, so a step is taken for 1 µV.")
    return Foreign(
        format="BCI2000",
        labels=[channel.label for channel in channels],
        units=["uV"] * n_channels,
        rate=rate,
        samples=RecordSamples(records, channels, 1),
        markers=markers,
        start=_parse_start(unquote("".join(_parameter(head, "StorageTime")[:1]))),
        notices=notices,
    )


def _state_markers(records: Records, signal_bytes: int, head: str, name: str, rate: float) -> list[Event]:
    """Returns a marker for each change of the state called `name`, or [] if the file has no such state.

    A state's line in the header gives its length in bits, its initial value, its byte and its bit.
    """
    definition = re.search(rf"^{name} +(\d+) +\S+ +(\d+) +(\d+)", head, re.MULTILINE)
    if not definition:
        return []
    bits, byte, bit = map(int, definition.groups())
    changes = CodeChanges(rate, records.count)
    for block in records.blocks():
        state_bytes = block[:, signal_bytes + byte :][:, :_MOST_STATE_BYTES]
        state = np.unpackbits(state_bytes, axis=1, bitorder="little")[:, bit : bit + bits]
        changes.add(state @ 2.0 ** np.arange(bits))
    return changes.markers() or []


def _parse_start(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text).astimezone()
    with suppress(ValueError):
        return datetime.strptime(text, "%a %b %d %H:%M:%S %Y").astimezone()
    return None
