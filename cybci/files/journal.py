"""The journal's lines: one header, then events and frames in time order, then one end."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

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
"""Only a run with a learner needs version 2. All others are written as 1, which every release opens."""
_HEADER_KEYS = {
    *("type", "format", "version", "name", "kind", "start", "rate"),
    *("channels", "classes", "game", "simulated", "units", "types", "decoder"),
}
_EVENT_KEYS = {"type", "t", "name", "value", "duration"}
_DECODER_KEY = b',"decoder":'
_HEADER_PEEK_BYTES = _ENDING_BYTES = 2**14
_SENT_NOTHING = b'"command":null,"action":null'
_FRAME_START = b'{"type":"frame"'


@dataclass(frozen=True)
class End:
    """Why a run ended. `samples` is its true length, since the BDF's last record may be padded."""

    t: float
    reason: str
    samples: int | None = None
    events_digest: str | None = None
    message: str | None = None
    effective_rate: float | None = None
    """Samples a second by the wall clock."""


@dataclass
class Journal:
    header: Header
    events: list[Event] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    end: End | None = None
    """None while the run is being recorded, and after a crash."""
    notices: list[str] = field(default_factory=list)


def _line(data: Json) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False) + "\n"


def header_line(header: Header) -> str:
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
            **({"units": dict(header.units)} if header.units else {}),
            **({"types": dict(header.types)} if header.types else {}),
            **header.details,
            "cybci_version": __version__,
            "decoder": header.decoder,
        }
    )


def event_line(event: Event) -> str:
    duration = {} if event.duration is None else {"duration": float(event.duration)}
    return _line(
        {"type": "event", "t": float(event.t), "name": event.name, "value": event.value, **duration, **event.details}
    )


_json_text = lru_cache(maxsize=256)(json.dumps)


def frame_line(frame: Frame) -> str:
    """Formatted by hand, which is three times as fast as `json.dumps`; this is most of a replay's output."""
    t, label, p, rejected, artifact, evidence, command, action, idle, faults, axes, buttons, mode, error = frame
    more = f',"axes":[{axes[0]!r},{axes[1]!r}]' if axes else ""
    if buttons:
        more += f',"buttons":{_json_text(buttons)}'
    if mode is not None:
        more += f',"mode":{mode}'
    if error:
        more += f',"error":{_json_text(error)}'
    if faults:
        more += f',"faults":{json.dumps(faults, separators=(",", ":"))}'
    return (
        f'{{"type":"frame","t":{t!r},"label":{_json_text(label)},"p":[{",".join(map(repr, p))}],'
        f'"idle":{"null" if idle is None else repr(idle)},'
        f'"rejected":{"true" if rejected else "false"},"artifact":{"true" if artifact else "false"},'
        f'"evidence":[{",".join(map(repr, evidence))}],'
        f'"command":{_json_text(command)},"action":{_json_text(action)}{more}}}\n'
    )


def end_line(end: End) -> str:
    return _line({"type": "end", **{key: value for key, value in vars(end).items() if value is not None}})


class EventsDigest:
    """A running hash of a run's events, kept in its end line: frames can be recomputed, but events cannot."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._hash = hashlib.sha256()
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self._hash.update(json.dumps(json.loads(event_line(event)), sort_keys=True).encode())

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:16]


def read_header(path: Path) -> Header:
    """A run's header without its decoder, which is large and comes last: listing a long history stays quick."""
    with path.open("rb") as file:
        start, found, _ = file.readline(_HEADER_PEEK_BYTES).partition(_DECODER_KEY)
        if found and b'"simulated":' in start:
            return _parse_header(parse_json(start + b"}", f"{path}, line 1"))
        file.seek(0)
        for where, line in _lines(file, str(path)):
            return replace(_parse_header(parse_json(line, where)), decoder=None)
    raise _no_journal(str(path))


def read_journal(path: Path, *, frames: bool = True, only_sent: bool = False) -> Journal:
    """A run's journal. Without `frames`, their lines are passed over, which is much faster."""
    with path.open("rb") as file:
        journals = list(read_journals(file, str(path), frames=frames, only_sent=only_sent))
    if len(journals) > 1:
        raise CybciError(f"{path} holds {len(journals)} journals.", f"Pipe it in: cybci metrics - < {path}")
    return journals[0]


def read_ending(path: Path) -> tuple[list[Event], End | None]:
    """(The events of a run's last seconds, its end), without reading the rest."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _ENDING_BYTES))
        lines = file.read().split(b"\n")[1:-1]
    records = [
        parse_json(line, f"{path}, near its end")
        for line in lines
        if not line.startswith(_FRAME_START) and line.strip()
    ]
    ends = [_parse_end(record) for record in records if record.data.get("type") == "end"]
    return [_parse_event(record) for record in records if record.data.get("type") == "event"], next(iter(ends), None)


def read_journals(stream: BinaryIO, name: str, *, frames: bool = True, only_sent: bool = False) -> Iterator[Journal]:
    """Each journal in a stream that holds one or more, as `replay` writes them."""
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


def _parse_end(record: Fields) -> End:
    return End(
        record.number("t", low=0),
        record.text("reason"),
        record.integer("samples") if record.has("samples") else None,
        record.text("events_digest", "") or None,
        record.text("message", "") or None,
        record.number("effective_rate", 0) or None,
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
    value = record.data.get("value")
    return Event(
        record.number("t", low=0, high=2 * MAX_DURATION_S),
        record.text("name"),
        None if value is None else str(value) if is_number(value) else record.text("value"),
        record.number("duration", low=0, high=2 * MAX_DURATION_S) if record.has("duration") else None,
        details,
    )


def _parse_frame(record: Fields, classes: tuple[str, ...]) -> Frame:
    data = record.data
    for key in ("p", "evidence"):
        shares = data.get(key)
        if type(shares) is not list or len(shares) != len(classes) or not _are_shares(shares):
            record.fail(key, f"{len(classes)} numbers from 0 to 1, one for each class")
    for key in ("label", "command", "action"):
        if data.get(key) is not None and type(data[key]) is not str:
            record.fail(key, "text or null")
    if (axes := data.get("axes")) is not None and not _are_levels(axes):
        record.fail("axes", "two numbers from −1 to 1")
    return Frame(
        record.number("t", low=0),
        data.get("label"),
        data["p"],
        record.flag("rejected", False),
        record.flag("artifact", False),
        data["evidence"],
        data.get("command"),
        data.get("action"),
        None if data.get("idle") is None else record.number("idle", low=0, high=1),
        _parse_faults(record.child("faults")) if "faults" in data else NO_FAULTS,
        axes,
        record.names("buttons", ()) if "buttons" in data else (),
        record.integer("mode") if data.get("mode") is not None else None,
        record.text("error") if "error" in data else None,
    )


def _parse_faults(faults: Fields) -> Faults:
    return {name: faults.text(name) for name in faults.data}


def _are_shares(values: list[object]) -> bool:
    return bool(values) and all(isinstance(value, float | int) and -1e-6 <= value <= 1 + 1e-6 for value in values)


def _are_levels(axes: object) -> bool:
    return (
        type(axes) is list
        and len(axes) == 2
        and all(type(level) in (float, int) and -1 <= level <= 1 for level in axes)
    )
