"""BCI2000's `.dat`: a header of text, and then for each sample its channels and a vector of state bits.

MNE's reader drops the gains and the names, and BCI2kReader is a GPL pre-release, so the header is read here.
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
from cybci.files.formats.foreign import Foreign, FormatError, ReadOptions, library_faults
from cybci.files.formats.records import Channel, Records, RecordSamples, sample_bytes
from cybci.files.formats.triggers import CodeChanges

_KINDS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_EVENT_STATES = ("StimulusCode", "TargetCode")
"""The cue of the stimulus tasks, and that of the cursor tasks."""
_LONGEST_HEADER = 2**22
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(\w*)", re.IGNORECASE)


def _parameter(head: str, name: str) -> list[str]:
    found = re.search(rf"^\S+ +\S+ +{name}=(.*?)(?://.*)?$", head, re.MULTILINE)
    return found[1].split() if found else []


def _listed(head: str, name: str) -> list[str]:
    """A list begins with its length, or with its labels in braces."""
    words = _parameter(head, name)
    if "}" in words:
        return words[words.index("}") + 1 :][: words.index("}") - 1]
    return words[1 : 1 + int(words[0])] if words else []


def _number(text: str) -> float:
    """In Hz or in µV, with or without its unit."""
    if (parts := _QUANTITY.fullmatch(text)) is None:
        raise FormatError(f"its header has {text[:40]} where a number belongs")
    return float(parts[1]) * ({"khz": 1e3, "muv": 1.0}.get(parts[2].lower()) or microvolts_per(parts[2]) or 1.0)


def read(path: Path, options: ReadOptions) -> Foreign:
    with library_faults(path, "BCI2000"), path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1")))
        start, count = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
        kind = _KINDS[sizes.get("DataFormat", "int16")]
        head = file.read(max(0, min(start, _LONGEST_HEADER) - file.tell())).decode("latin-1").replace("\r", "")
        rate = _number(_parameter(head, "SamplingRate")[0])
        check_signal_size(str(path), channels=count, rate=rate)
        gains, offsets = (
            [_number(word) for word in _listed(head, name)] for name in ("SourceChGain", "SourceChOffset")
        )
        names = [unquote(word) for word in _listed(head, "ChannelNames")]
        channels = [
            Channel(
                names[row] if row < len(names) else "",
                row * sample_bytes(kind),
                1,
                kind,
                gain=gains[row] if gains else 1.0,
                middle=offsets[row] if offsets else 0.0,
            )
            for row in range(count)
        ]
        signal_bytes = count * sample_bytes(kind)
        length = max(0, path.stat().st_size - start) // (signal_bytes + state_bytes)
        check_signal_size(str(path), channels=count, rate=rate, samples=length)
        records = Records(path, start, signal_bytes + state_bytes, length)
        cues = (_state_markers(records, signal_bytes, head, name, rate) for name in _EVENT_STATES)
        markers = next(filter(None, cues), [])
    return Foreign(
        format="BCI2000",
        labels=[channel.label for channel in channels],
        units=["uV"] * count,
        rate=rate,
        samples=RecordSamples(records, channels, 1),
        markers=markers,
        start=_start(unquote("".join(_parameter(head, "StorageTime")[:1]))),
        notices=[] if gains else [f"{path.name} has no gains, so a step is taken for 1 µV."],
    )


def _state_markers(records: Records, signal_bytes: int, head: str, name: str, rate: float) -> list[Event]:
    """A state's line has its length in bits, its first value, its byte and its bit."""
    if not (place := re.search(rf"^{name} +(\d+) +\S+ +(\d+) +(\d+)", head, re.MULTILINE)):
        return []
    bits, byte, bit = map(int, place.groups())
    changes = CodeChanges(rate, records.count)
    for block in records.blocks():
        state = np.unpackbits(block[:, signal_bytes + byte :][:, :5], axis=1, bitorder="little")[:, bit : bit + bits]
        changes.add(state @ 2.0 ** np.arange(bits))
    return changes.markers() or []


def _start(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text).astimezone()
    with suppress(ValueError):
        return datetime.strptime(text, "%a %b %d %H:%M:%S %Y").astimezone()
    return None
