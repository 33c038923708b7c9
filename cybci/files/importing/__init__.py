"""Makes a run of a foreign recording. Every format passes through here, so each kind of fault is mended once."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from cybci.core.channels import Kind
from cybci.core.errors import CybciError, counted, listing
from cybci.core.limits import MAX_CLASSES, MAX_DURATION_S
from cybci.core.recording import Event, EventName, Header, Recording, RunKind, named
from cybci.core.signal.inputs import Declared, InputOptions, Inputs, settle_inputs
from cybci.core.signal.quality import faulty_channels
from cybci.core.tasks import DEFAULT_CLASSES, is_rest, usual_order
from cybci.files.event_text import tasks_from_markers
from cybci.files.formats import read_foreign
from cybci.files.formats.event_files import is_events_file
from cybci.files.formats.foreign import Foreign, ReadOptions, no_samples
from cybci.files.formats.recognising import main_file
from cybci.files.formats.triggers import with_ends_folded
from cybci.files.game_log import track_game_of
from cybci.files.importing.beside import joined_events
from cybci.files.importing.events import interpreted, mapped_class, shown_name
from cybci.files.importing.sidecars import add_sidecars
from cybci.files.importing.signals import Survey, converted, hole_gaps
from cybci.files.memory import out_of_memory
from cybci.files.storage import Scale

PADDING = "BAD_padding"
"""The annotation with which an exported EDF marks the samples that only fill its last record."""
_NAMED_TIME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-.]?(\d\d)[-.]?(\d\d)[._T-](\d\d)[-.]?(\d\d)[-.]?(\d\d)(?!\d)")
_BAD_SPAN = re.compile(r"bad([_ ]|$)", re.IGNORECASE)
_SHORT_TASK_S = 2.0
_KIND_WORDS = {"offline": RunKind.CALIBRATION} | {kind: kind for kind in RunKind if kind != RunKind.REST}


@dataclass(frozen=True, kw_only=True)
class ImportOptions(ReadOptions, InputOptions):
    events: Mapping[str, str] = field(default_factory=dict)
    events_file: Path | None = None
    kind: RunKind | None = None
    start: date | None = None
    """A date keeps the recording's time of day."""
    task_s: float | None = None


@dataclass(frozen=True)
class Imported:
    recording: Recording
    """With the samples as they will be stored, so that the file decodes the same before and after its import."""
    scale: Scale
    format: str
    found: Counter[str]
    """Its markers, by the names that --events takes."""
    notices: list[str]


def import_recording(path: Path, options: ImportOptions) -> Imported:
    try:
        return _imported(main_file(path), options)
    except MemoryError:
        raise out_of_memory(path) from None


def _imported(path: Path, options: ImportOptions) -> Imported:
    if is_events_file(path):
        raise CybciError(
            f"{path} holds only events, and so is no run.",
            f"Name its recording, as in: cybci import RECORDING --events-file {shlex.quote(str(path))}",
        )
    foreign = read_foreign(path, options)
    notices, rate = foreign.notices, foreign.rate
    described = add_sidecars(foreign, path)
    padded_from = [round(event.t * rate) for event in foreign.markers if event.value == PADDING]
    if not (length := min([len(foreign.samples), *filter(None, padded_from)])):
        raise no_samples(path)
    duration_s = length / rate
    survey = Survey(foreign, length)
    own = _markers(foreign, survey, options.events)
    if options.events_file or not described:
        described = joined_events(foreign, path, options.events_file, own)
    markers = _inside(_chosen([*described, own], options.events), foreign, duration_s)
    declared = Declared(
        where=path.name, labels=foreign.labels, types=foreign.types, units=foreign.units, triggers=foreign.trigger_rows
    )
    inputs = settle_inputs(declared, options)
    bad = [name for name, label in zip(inputs.names, foreign.labels, strict=True) if label in foreign.bad_labels]
    notices += [*inputs.notices, *_channel_notices(path, inputs, bad)]
    gaps = [*foreign.gaps, *hole_gaps(survey, inputs, rate, notices), *_bad_spans(path, markers, notices)]
    samples, scale, other_units = converted(survey, inputs, rate, path.name, notices)
    found = Counter(event.value or "" for event in markers)
    _check_mapping(path, found, options, notices)
    meant = interpreted(
        markers,
        options.events,
        is_gdf=foreign.format.startswith("GDF"),
        task_s=options.task_s,
        duration_s=duration_s,
        breaks=sorted(event.t for event in foreign.gaps if event.value != "dropout"),
        notices=notices,
    )
    events = tuple(sorted([*meant, *gaps], key=lambda event: event.t))
    lengths = [cue.duration for cue in named(events, EventName.CUE) if cue.duration]
    if lengths and not options.task_s and (usual := np.median(lengths)) < _SHORT_TASK_S:
        notices.append(
            f"The tasks in {path.name} last only {usual:.2f} s. If that is just the cue, "
            "give their length with --task-seconds."
        )
    if foreign.gaps:
        notices.append(f"{path.name} has {counted(len(foreign.gaps), 'gap')}; no window will span one.")
    game = track_game_of({section.value for section in named(events, EventName.SECTION)})
    header = Header(
        name=re.sub(r"\.fif$", "", path.stem),
        kind=options.kind or _kind(path, events),
        start=start_of(path, foreign.start, options.start, notices),
        rate=rate,
        channels=inputs.names,
        classes=_classes(path, events, options.events) or (DEFAULT_CLASSES if game else ()),
        game=game,
        simulated=foreign.simulated,
        units=other_units,
        types=inputs.types,
        details={"source": f"import:{path.name}", **({"bad_channels": bad} if bad else {})},
    )
    if header.kind == RunKind.RACE and 2 <= len(tasks := tasks_from_markers(events)) <= MAX_CLASSES:
        header = replace(header, classes=tuple(tasks), details={**header.details, "slots": list(tasks.values())})
    recording = Recording(header, samples, events)
    if faults := faulty_channels(recording, header.eeg_channels):
        notices.append(f"In {path.name}: {listing(f'{name} is {fault}' for name, fault in faults.items())}.")
    return Imported(recording, scale, foreign.format, found, notices)


def _markers(foreign: Foreign, survey: Survey, mapping: Mapping[str, str]) -> list[Event]:
    """From annotations and trigger channels."""
    markers = [event for event in foreign.markers if event.value != PADDING]
    annotated = {(round(event.t * foreign.rate), event.value) for event in markers}
    for row, changes in survey.changes.items():
        if (found := changes.markers()) is None:
            foreign.notices.append(f"{foreign.labels[row]} changes too often to hold events; it is kept as a signal.")
        else:
            markers += [event for event in found if (round(event.t * foreign.rate), event.value) not in annotated]
            foreign.zeros.append(changes.zeros())
    if mapped_class("0", mapping) and not any(event.value == "0" for event in markers):
        # Labels are 0 for less of the time than pulses are, and a channel that is 0 throughout is unused.
        used = [zeros for zeros in foreign.zeros if zeros and (zeros[0].duration or 0) < survey.length / foreign.rate]
        markers += min(used, key=lambda zeros: sum(event.duration or 0 for event in zeros), default=[])
    return markers


def _chosen(versions: Sequence[list[Event]], mapping: Mapping[str, str]) -> list[Event]:
    """Of several accounts of the same events, the first in whose words the mapping is; or else the first."""
    fitting = (
        own for own in versions if any(mapped_class(text or "", mapping) for text in {event.value for event in own})
    )
    return with_ends_folded([event for event in next(fitting, versions[0]) if event.value])


def _channel_notices(path: Path, inputs: Inputs, bad: Sequence[str]) -> list[str]:
    notices = []
    undecoded = (Kind.AUX, Kind.OTHER, Kind.COUNTER)
    if others := [name for name, kind in zip(inputs.names, inputs.kinds, strict=True) if kind in undecoded]:
        notices.append(f"Not EEG, and stored but never decoded: {listing(others, most=40)}.")
    if bad:
        notices.append(f"{path.name} marks {listing(bad)} as bad, so training leaves that out.")
    return notices


def _bad_spans(path: Path, markers: Sequence[Event], notices: list[str]) -> list[Event]:
    """The stretches that the file marks as bad, as gaps: they are stored, and give no frames."""
    marked = [event for event in markers if event.duration and _BAD_SPAN.match(event.value or "")]
    known = {event.t for event in markers if event.value == "gap/marked-bad"}  # In an export of an import.
    if marked:
        notices.append(
            f"{path.name} marks {sum(event.duration or 0 for event in marked):.1f} s as bad; that gives no frames."
        )
    return [Event(event.t, EventName.GAP, "marked-bad", event.duration) for event in marked if event.t not in known]


def _inside(markers: Sequence[Event], foreign: Foreign, end: float) -> list[Event]:
    """Cut to the signal. XDF's streams start and stop on their own, so there a marker outside moves to the edge."""
    kept = []
    outside = []
    for event in markers:
        start = min(max(event.t, 0.0), end)
        stop = min(event.t + (event.duration or 0), MAX_DURATION_S)
        if event.t > end or stop < 0:
            outside.append(event.value)
            if foreign.format != "XDF":
                continue
        is_cut = start != event.t or stop >= MAX_DURATION_S
        kept.append(replace(event, t=start, duration=max(stop - start, 0) or None) if is_cut else event)
    if outside:
        fate = "moved to its edge" if foreign.format == "XDF" else "left out"
        foreign.notices.append(f"Outside the signal, and {fate}: event {listing(outside, most=5)}.")
    return kept


def _check_mapping(path: Path, found: Counter[str], options: ImportOptions, notices: list[str]) -> None:
    unused = [key for key, name in options.events.items() if not any(mapped_class(text, {key: name}) for text in found)]
    if not unused:
        return
    problem = f"{path.name} has no event named {listing(unused)}; its events are {listing(map(shown_name, found))}."
    if len(unused) == len(options.events) and len(found) > 1 and options.kind != RunKind.REST:
        quoting = (
            " Put a name with = in quotes, as in: '\"a=1,b=2\"=left'" if any("=" in text for text in found) else ""
        )
        raise CybciError(problem, f"Map those with --events.{quoting}")
    notices.append(problem)


def _kind(path: Path, events: Sequence[Event]) -> RunKind:
    counts = Counter(event.name for event in events)
    if counts[EventName.SECTION] or counts[EventName.RACE_START]:
        return RunKind.RACE
    only_rest = all(is_rest(cue.value or "") for cue in named(events, EventName.CUE))
    if only_rest and counts[EventName.CUE] + counts[EventName.MARKER] <= 1:
        return RunKind.REST
    has_results = any(result.value for result in named(events, EventName.RESULT))
    in_name = (_KIND_WORDS[word] for word in re.split(r"[\W_]+", path.stem.lower()) if word in _KIND_WORDS)
    return next(in_name, RunKind.ONLINE if has_results else RunKind.CALIBRATION)


def _classes(path: Path, events: Sequence[Event], mapping: Mapping[str, str]) -> tuple[str, ...]:
    cued = [cue.value for cue in named(events, EventName.CUE) if cue.value]
    classes = usual_order([*(name for name in mapping.values() if name in cued), *cued])
    if len(classes) > MAX_CLASSES:
        raise CybciError(
            f"{path} has {len(classes)} classes, over the limit of {MAX_CLASSES}.", "Map fewer with --events."
        )
    return classes


def start_of(path: Path, stated: datetime | None, given: date | None, notices: list[str]) -> datetime:
    """As the user gave it, or in the file's name (local time, where a GDF header has UTC), or in its header."""
    if isinstance(given, datetime):
        return given.astimezone()
    start = stated if stated and 1970 < stated.year < 2200 else None
    if in_name := _NAMED_TIME.search(path.name):
        with suppress(ValueError):
            start = datetime(*map(int, in_name.groups())).astimezone()  # type: ignore[arg-type]
    if given:
        return datetime.combine(given, start.time() if start else time(12)).replace(microsecond=0).astimezone()
    if start is None:
        start = datetime.fromtimestamp(path.stat().st_mtime).astimezone()
        notices.append(
            f"{path.name} has no date, so that of its last change, {start:%Y-%m-%d}, is used. --date changes that."
        )
    return start.replace(microsecond=0)
