"""A run's journal: the JSON Lines file that holds what a run records apart from its samples.

It has one header line, then the events and the decoder's output frames in time order, then one end line.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from pydantic_core import to_json

from cybci import __version__
from cybci.core.channels import Kind
from cybci.core.errors import CybciError, UsageError
from cybci.core.fields import Fields, is_number
from cybci.core.games import GAMES
from cybci.core.limits import MAX_CHANNELS, MAX_CLASSES, MAX_DURATION_S, MAX_LINE_BYTES, MAX_RATE
from cybci.core.recording import Event, EventName, Frame, Header, RunKind
from cybci.core.signal.faults import NO_FAULTS, Faults
from cybci.core.types import Json
from cybci.files.jsonio import parse_json

FORMAT, VERSION = "cybci-journal", 2
"""The journal's format name and newest version.

Only a run with a learner (a model that is refitted after each trial) needs version 2. All other runs are written as
version 1, which every release of cybci opens.
"""
_HEADER_KEYS = {
    *("type", "format", "version", "name", "kind", "start", "rate"),
    *("channels", "classes", "game", "simulated", "units", "types", "decoder"),
}
_EVENT_KEYS = {"type", "t", "name", "value", "duration"}
_DECODER_KEY = b',"decoder":'
_HEADER_PEEK_BYTES = 2**14
_SENT_NOTHING = b'"command":null,"action":null'
_FRAME_START = b'{"type":"frame"'


@dataclass(frozen=True)
class RunEnd:
    """The last line of a journal, which says when and why the run ended."""

    t: float
    reason: str
    samples: int | None = None
    """The true number of samples per channel. The BDF file may hold more, since its last record is padded."""
    events_digest: str | None = None
    """A hash of the run's events, which shows whether they have been edited."""
    message: str | None = None
    effective_rate: float | None = None
    """The number of samples that arrived per second of the wall clock."""


@dataclass
class Journal:
    """A run's header, events and decoder output frames from its journal, with notices of any faults in that file."""

    header: Header
    events: list[Event] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    end: RunEnd | None = None
    """The journal's last line, on how the run ended. It is None while the run is recorded, and after a crash."""
    notices: list[str] = field(default_factory=list)


def _line(data: Json) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False) + "\n"


def header_line(header: Header) -> str:
    """Returns a journal's first line. The decoder comes last in it, so that `read_header` can skip it."""
    channel_details: Json = {}
    if header.units:
        channel_details["units"] = dict(header.units)
    if header.types:
        channel_details["types"] = dict(header.types)
    return _line(
        {
            "type": "run",
            "format": FORMAT,
            "version": VERSION if header.learner else 1,
            "name": header.name,
            "kind": header.kind,
            "start": header.start.isoformat(timespec="seconds"),
            "rate": int(header.rate) if float(header.rate).is_integer() else header.rate,
            "channels": header.channels,
            "classes": header.classes,
            "game": header.game,
            "simulated": header.simulated,
            **channel_details,
            **header.details,
            "cybci_version": __version__,
            "decoder": header.decoder,
        }
    )


def event_line(event: Event) -> str:
    """Returns an event's line of the journal, with its details as further keys."""
    duration = {} if event.duration is None else {"duration": float(event.duration)}
    return _line(
        {"type": "event", "t": float(event.t), "name": event.name, "value": event.value, **duration, **event.details}
    )


_json_text = lru_cache(maxsize=256)(json.dumps)


def frame_line(frame: Frame) -> str:
    """Returns the journal's line for one decoder output frame.

    Frames are most of a replay's output, so the line is put together by hand, which is several times as fast as
    `json.dumps`. pydantic spells the long decimals, since Python takes five times as long to find the same digits.
    """
    t, label, p, rejected, artifact, evidence, command, action, idle, faults, axes, buttons, mode, error = frame
    optional = f',"axes":[{axes[0]!r},{axes[1]!r}]' if axes else ""
    if buttons:
        optional += f',"buttons":{_json_text(buttons)}'
    if mode is not None:
        optional += f',"mode":{mode}'
    if error:
        optional += f',"error":{_json_text(error)}'
    if faults:
        optional += f',"faults":{json.dumps(faults, separators=(",", ":"))}'
    return (
        f'{{"type":"frame","t":{t!r},"label":{_json_text(label)},"p":{to_json(p).decode()},'
        f'"idle":{"null" if idle is None else repr(idle)},'
        f'"rejected":{"true" if rejected else "false"},"artifact":{"true" if artifact else "false"},'
        f'"evidence":{to_json(evidence).decode()},'
        f'"command":{_json_text(command)},"action":{_json_text(action)}{optional}}}\n'
    )


def end_line(end: RunEnd) -> str:
    """Returns a journal's last line, leaving out the fields that are None."""
    return _line({"type": "end", **{key: value for key, value in vars(end).items() if value is not None}})


class EventsDigest:
    """A running hash of a run's events, which is stored in the last line of its journal.

    A replay can check the decoder's output frames by computing them again, but the events can only be checked against
    this hash.
    """

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._hash = hashlib.sha256()
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self._hash.update(json.dumps(json.loads(event_line(event)), sort_keys=True).encode())

    @property
    def text(self) -> str:
        """Returns the hash of the events so far, as 16 hexadecimal digits."""
        return self._hash.hexdigest()[:16]


def read_header(path: Path) -> Header:
    """Returns a run's header without its decoder. Skipping that large part keeps the listing of many runs quick."""
    with path.open("rb") as file:
        start, decoder_key, _ = file.readline(_HEADER_PEEK_BYTES).partition(_DECODER_KEY)
        if decoder_key and b'"simulated":' in start:
            return _parse_header(parse_json(start + b"}", f"{path}, line 1"))
        file.seek(0)
        for where, line in _lines(file, str(path)):
            return replace(_parse_header(parse_json(line, where)), decoder=None)
    raise _no_journal(str(path))


def read_journal(path: Path, *, frames: bool = True, only_sent: bool = False) -> Journal:
    """Reads a run's journal, the file of its header, events and decoder output frames.

    With `frames` false, all frames are skipped, which is much faster. With `only_sent`, frames with no command and no
    game action are skipped.
    """
    with path.open("rb") as file:
        journals = list(read_journals(file, str(path), frames=frames, only_sent=only_sent))
    if len(journals) > 1:
        raise CybciError(f"{path} holds {len(journals)} journals.", f"Pipe it in: cybci metrics - < {path}")
    return journals[0]


def read_journals(stream: BinaryIO, name: str, *, frames: bool = True, only_sent: bool = False) -> Iterator[Journal]:
    """Yields each journal in a stream that holds one or more, as `cybci replay` writes them.

    `name` names the stream in messages. A last line that was cut off is left out, with a notice in its journal.
    """
    journal: Journal | None = None
    for where, line in _lines(stream, name):
        is_unwanted = not frames or (only_sent and _SENT_NOTHING in line)
        if journal is not None and is_unwanted and line.startswith(_FRAME_START) and line.endswith(b"\n"):
            continue
        try:
            record = _parse_line(line, where)
        except CybciError:
            if journal is None or line.endswith(b"\n"):
                raise
            journal.notices.append(f"{where} was cut off as it was written, and is left out.")
            break
        if journal is None or record.data.get("type") == "run":
            if journal is not None:
                yield journal
            journal = Journal(_parse_header(record))
        else:
            _add_record(journal, record, frames=frames)
    if journal is None:
        raise _no_journal(name)
    yield journal


def _no_journal(name: str) -> CybciError:
    return CybciError(f"{name} is empty, so it holds no journal.", "Give a run, or the output of cybci replay.")


def _lines(stream: BinaryIO, name: str) -> Iterator[tuple[str, bytes]]:
    """Yields the location, such as "run.jsonl, line 3", and the content of each line that is not blank."""
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_BYTES + 1), b""), 1):
        if len(line) > MAX_LINE_BYTES:
            raise CybciError(f"{name}, line {number} is longer than {MAX_LINE_BYTES // 2**20} MiB.", "Check the file.")
        if not line.isspace():
            yield f"{name}, line {number}", line


def _parse_line(line: bytes, where: str) -> Fields:
    if line.startswith(_FRAME_START):
        try:
            return Fields(json.loads(line), where)
        except (ValueError, RecursionError):
            pass  # The careful parser below names the fault.
    return parse_json(line, where)


def _add_record(journal: Journal, record: Fields, *, frames: bool) -> None:
    kind = record.data.get("type")
    if kind == "frame":
        if frames:
            journal.frames.append(_parse_frame(record, journal.header.classes))
    elif kind == "event":
        journal.events.append(_parse_event(record))
    elif kind == "end":
        journal.end = _parse_end(record)
    else:
        record.fail("type", "run, event, frame or end")


def _parse_end(record: Fields) -> RunEnd:
    return RunEnd(
        t=record.number("t", low=0),
        reason=record.text("reason"),
        samples=record.integer("samples") if record.has("samples") else None,
        events_digest=record.text("events_digest", "") or None,
        message=record.text("message", "") or None,
        effective_rate=record.number("effective_rate", 0) or None,
    )


def _parse_header(record: Fields) -> Header:
    record.check_format(FORMAT, VERSION)
    record.check_finite()
    units = record.child("units", {})
    types = record.child("types", {})
    return Header(
        name=record.text("name"),
        kind=RunKind(record.text("kind", among=list(RunKind))),
        start=record.moment("start"),
        rate=record.number("rate", low=1e-3, high=MAX_RATE),
        channels=record.names("channels", (), most=MAX_CHANNELS),
        classes=record.names("classes", (), most=MAX_CLASSES),
        game=_game_of(record) if record.has("game") else None,
        simulated=record.flag("simulated", False),
        units={name: units.text(name) for name in units.data},
        types={name: Kind(types.text(name, among=list(Kind))) for name in types.data},
        decoder=record.child("decoder", {}).data or None,
        details={key: value for key, value in record.data.items() if key not in _HEADER_KEYS},
    )


def _game_of(record: Fields) -> str:
    name = record.text("game")
    try:
        return GAMES[name].name
    except UsageError as error:
        record.refuse(f"its game is {name!r}, which is not installed", f"Install the package that has it. {error.hint}")


def _parse_event(record: Fields) -> Event:
    details = {key: value for key, value in record.data.items() if key not in _EVENT_KEYS}
    for key, value in details.items():
        if key == "model" and record.data.get("name") == EventName.MODEL:
            record.child(key).check_finite()
        elif value is not None and (key.endswith(("_s", "_m")) or not isinstance(value, str | bool)):
            record.number(key)
    return Event(
        t=record.number("t", low=0, high=2 * MAX_DURATION_S),
        name=record.text("name"),
        value=_event_value(record),
        duration=record.number("duration", low=0, high=2 * MAX_DURATION_S) if record.has("duration") else None,
        details=details,
    )


def _event_value(record: Fields) -> str | None:
    """Returns an event's value as text, even if the line has it as a number, or None if it has no value."""
    value = record.data.get("value")
    if value is None:
        return None
    if is_number(value):
        return str(value)
    return record.text("value")


def _parse_frame(record: Fields, classes: tuple[str, ...]) -> Frame:
    data = record.data
    for key in ("p", "evidence"):
        values = data.get(key)
        if type(values) is not list or len(values) != len(classes) or not _are_probabilities(values):
            record.fail(key, f"{len(classes)} numbers from 0 to 1, one for each class")
    for key in ("label", "command", "action"):
        if data.get(key) is not None and type(data[key]) is not str:
            record.fail(key, "text or null")
    axes = data.get("axes")
    if axes is not None and not _are_axis_levels(axes):
        record.fail("axes", "two numbers from −1 to 1")
    return Frame(
        t=record.number("t", low=0),
        label=data.get("label"),
        p=data["p"],
        rejected=record.flag("rejected", False),
        artifact=record.flag("artifact", False),
        evidence=data["evidence"],
        command=data.get("command"),
        action=data.get("action"),
        idle=None if data.get("idle") is None else record.number("idle", low=0, high=1),
        faults=_parse_faults(record.child("faults")) if "faults" in data else NO_FAULTS,
        axes=axes,
        buttons=record.names("buttons", ()) if "buttons" in data else (),
        mode=record.integer("mode") if data.get("mode") is not None else None,
        error=record.text("error") if "error" in data else None,
    )


def _parse_faults(faults: Fields) -> Faults:
    return {name: faults.text(name) for name in faults.data}


def _are_probabilities(values: list[object]) -> bool:
    return bool(values) and all(isinstance(value, float | int) and -1e-6 <= value <= 1 + 1e-6 for value in values)


def _are_axis_levels(axes: object) -> bool:
    return (
        type(axes) is list
        and len(axes) == 2
        and all(type(level) in (float, int) and -1 <= level <= 1 for level in axes)
    )
