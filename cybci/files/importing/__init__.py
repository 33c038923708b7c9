"""The conversion of another program's recording to a cybci run.

Every format passes through here after it is read, so each kind of fault is handled in one place.
"""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from cybci.core.channels import Kind
from cybci.core.errors import CybciError, counted, listing
from cybci.core.limits import MAX_CLASSES, MAX_DURATION_S
from cybci.core.recording import Event, EventName, Header, Recording, RunKind, events_named
from cybci.core.signal.inputs import InputOptions, Inputs
from cybci.core.signal.losses import Losses
from cybci.core.signal.quality import faulty_channels
from cybci.core.tasks import DEFAULT_CLASSES, is_rest, usual_order
from cybci.core.types import Json
from cybci.files.event_text import tasks_from_markers
from cybci.files.formats import read_foreign
from cybci.files.formats.event_files import is_events_file
from cybci.files.formats.foreign import Foreign, ReadOptions, no_samples
from cybci.files.formats.recognising import TABLE, main_file
from cybci.files.formats.triggers import fold_end_codes
from cybci.files.game_log import track_game_of
from cybci.files.importing.beside import joined_events
from cybci.files.importing.events import interpret_markers, mapped_class, shown_name, times_of, whole_file_events
from cybci.files.importing.history import history_details, start_of
from cybci.files.importing.shapes import FileInputs, settle_file_inputs
from cybci.files.importing.sidecars import add_sidecars
from cybci.files.importing.signals import SignalSurvey, convert_signals, nan_gaps
from cybci.files.importing.spans import TaskTiming
from cybci.files.importing.whole_files import class_of_file
from cybci.files.memory import out_of_memory
from cybci.files.storage import Scale

PADDING = "BAD_padding"
"""The annotation with which an exported EDF marks the samples that only fill its last record."""
_BAD_SPAN = re.compile(r"bad([_ ]|$)", re.IGNORECASE)
_MOST_INCIDENTAL_MARKERS = 2
"""The number of markers, such as those of a recording's start and end, that a file without trials may have."""
_SHORT_TASK_S = 2.0
"""The median task duration in seconds under which an import warns that the file may time only the cue's display."""
_KIND_WORDS = {"offline": RunKind.CALIBRATION} | {kind: kind for kind in RunKind if kind != RunKind.REST}
"""The kind of run that each word in a file's name stands for."""


@dataclass(frozen=True, kw_only=True)
class ImportOptions(ReadOptions, InputOptions, TaskTiming):
    """The user's choices for an import: how to read the file, name its inputs and interpret its events."""

    events: Mapping[str, str] = field(default_factory=dict)
    """The class for each of the file's event names, such as "hands" for "T1", or for the file's own name."""
    events_file: Path | None = None
    kind: RunKind | None = None
    start: date | None = None
    """The start of the run, in place of the file's own. A date alone keeps the recording's time of day."""


@dataclass(frozen=True)
class Imported:
    """Another program's recording that has been converted to a cybci run in memory, and is ready to be stored."""

    recording: Recording
    """The run, with its samples rounded as they will be stored, so that it decodes the same after storing."""
    scale: Scale
    format: str
    marker_counts: Counter[str]
    """The number of the file's markers of each name. These are the names that --events takes."""
    notices: list[str]


def import_recording(path: Path, options: ImportOptions) -> Imported:
    """Reads another program's recording as a cybci run in memory, with notices of what was guessed or repaired."""
    try:
        return _import(main_file(path), options)
    except MemoryError:
        raise out_of_memory(path) from None


def _import(path: Path, options: ImportOptions) -> Imported:
    if is_events_file(path):
        raise CybciError(
            f"{path} holds only events, and so is no run.",
            f"Name its recording, as in: cybci import RECORDING --events-file {shlex.quote(str(path))}",
        )
    foreign = read_foreign(path, options)
    notices, rate = foreign.notices, foreign.rate
    if options.rate and options.rate != rate and not options.rate_is_standing:
        notices.append(f"{path.name} is read at its own {rate:g} Hz, since --rate holds only for text and XDF files.")
    external = add_sidecars(foreign, path)
    padded_from = [round(event.t * rate) for event in foreign.markers if event.value == PADDING]
    length = min([len(foreign.samples), *filter(None, padded_from)])
    if not length:
        raise no_samples(path)
    duration_s = length / rate
    file_inputs = settle_file_inputs(foreign, length, path.name, options)
    inputs = file_inputs.inputs
    survey = SignalSurvey(foreign, length, file_inputs.code_factors)
    embedded = _embedded_markers(foreign, survey, file_inputs, options)
    if options.events_file or not external:
        external = joined_events(foreign, path, options.events_file, embedded)
    markers = _clip_to_signal(_choose_markers([*external, embedded], options.events), foreign, duration_s)
    bad_channels = [
        name for name, label in zip(inputs.names, foreign.labels, strict=True) if label in foreign.bad_labels
    ]
    notices += [*inputs.notices, *_channel_notices(path, inputs, bad_channels)]
    gaps = [*foreign.gaps, *nan_gaps(survey, inputs, rate, notices), *_bad_spans(path, markers, notices)]
    samples, scale, other_units = convert_signals(survey, inputs, rate, path.name, notices)
    marker_counts = Counter(event.value or "" for event in markers)
    interpreted = _interpreted(path, foreign, markers, options, duration_s)
    events = tuple(sorted([*interpreted, *gaps, *foreign.bridges], key=lambda event: event.t))
    if not options.task_s:
        notices += _short_task_notices(path, events)
    if foreign.gaps:
        notices.append(f"{path.name} has {counted(len(foreign.gaps), 'gap')}; no window will span one.")
    if foreign.bridges:
        notices.append(f"In {path.name}, {Losses.among(events).sentence(duration_s)}")
    game = track_game_of({section.value for section in events_named(events, EventName.SECTION)})
    start = start_of(path, foreign.start, options.start, notices)
    details: Json = {"source": f"import:{path.name}", **history_details(foreign, start)}
    if bad_channels:
        details["bad_channels"] = bad_channels
    kind = options.kind or _run_kind(path, events)
    classes = _classes(path, events, options.events)
    if game and not classes:
        classes = DEFAULT_CLASSES
    header = Header(
        name=re.sub(r"\.fif$", "", path.stem),
        kind=kind,
        start=start.moment,
        rate=rate,
        channels=inputs.names,
        classes=classes,
        game=game,
        simulated=foreign.simulated,
        units=other_units,
        types=inputs.types,
        details=details,
    )
    if header.kind == RunKind.RACE:
        tasks = tasks_from_markers(events)
        if 2 <= len(tasks) <= MAX_CLASSES:
            header = replace(header, classes=tuple(tasks), details={**header.details, "slots": list(tasks.values())})
    recording = Recording(header, samples, events)
    faults = faulty_channels(recording, header.eeg_channels)
    if faults:
        notices.append(f"In {path.name}: {listing(f'{name} is {fault}' for name, fault in faults.items())}.")
    return Imported(recording, scale, foreign.format, marker_counts, notices)


def _interpreted(
    path: Path, foreign: Foreign, markers: Sequence[Event], options: ImportOptions, duration_s: float
) -> list[Event]:
    """Returns the events that the markers stand for. If --events names none but the file itself, that is one task."""
    notices = foreign.notices
    task = None
    if not times_of(markers, list(options.events)):
        task = class_of_file(path, options.events)
    if task:
        if markers:
            notices.append(f"By its name, all of {path.name} is one task, {task}. Its own events are no cues.")
        return whole_file_events(markers, task, options, duration_s, notices)
    marker_counts = Counter(event.value or "" for event in markers)
    _check_mapping(path, marker_counts, options, notices)
    events = interpret_markers(
        markers,
        options.events,
        options,
        is_gdf=foreign.format.startswith("GDF"),
        duration_s=duration_s,
        breaks=sorted(event.t for event in foreign.gaps if event.value != "dropout"),
        notices=notices,
    )
    if options.task_ends and events_named(events, EventName.CUE) and not times_of(markers, options.task_ends):
        raise CybciError(
            f"{path.name} has no event named {listing(options.task_ends)}; "
            f"its events are {listing(map(shown_name, marker_counts))}.",
            "Give --task-end one of those.",
        )
    return events


def _embedded_markers(
    foreign: Foreign, survey: SignalSurvey, file_inputs: FileInputs, options: ImportOptions
) -> list[Event]:
    """Returns the markers in the recording itself, from its annotations and its trigger channels.

    A trigger that repeats an annotation is left out. Periods of trigger code 0 are included only if --events gives
    0 a class.
    """
    mapping = options.events
    markers = [event for event in foreign.markers if event.value != PADDING]
    annotated = {(round(event.t * foreign.rate), event.value) for event in markers}
    for row in sorted(survey.changes, key=lambda row: row in file_inputs.unnamed_triggers):
        name, triggers = file_inputs.inputs.names[row], survey.changes[row].markers()
        if triggers is None:
            foreign.notices.append(f"{name} changes too often to hold events; it is kept as a signal.")
            continue
        if row in file_inputs.unnamed_triggers:
            codes = {event.value for event in triggers}
            finding = f"{name} is 0 but for pulses of {listing(sorted(map(str, codes)))}, and so is taken for a trigger"
            if codes & {event.value for event in markers}:
                foreign.notices.append(
                    f"{finding}. Other events have those names, so its own are read only if --montage names it Status."
                )
                continue
            is_wanted = any(mapped_class(code or "", mapping) for code in codes) or codes & set(options.task_ends)
            if len(markers) > _MOST_INCIDENTAL_MARKERS and not is_wanted:
                foreign.notices.append(f"{finding}. The file has other events, so its own are read only for --events.")
                continue
            foreign.notices.append(f"{finding}, whose codes are events.")
        markers += [event for event in triggers if (round(event.t * foreign.rate), event.value) not in annotated]
        foreign.zeros.append(survey.changes[row].zeros())
    if mapped_class("0", mapping) and not any(event.value == "0" for event in markers):
        # The channel that is 0 for the least time holds labels, not pulses. One that is 0 throughout is unused.
        used = [zeros for zeros in foreign.zeros if zeros and (zeros[0].duration or 0) < survey.length / foreign.rate]
        if foreign.format == TABLE and not markers:  # A table for each trial may hold its class in every row.
            used = foreign.zeros
        markers += min(used, key=lambda zeros: sum(event.duration or 0 for event in zeros), default=[])
    return markers


def _choose_markers(versions: Sequence[list[Event]], mapping: Mapping[str, str]) -> list[Event]:
    """Returns the first of these alternative lists of markers that has a name in `mapping`, or else the first list.

    The lists describe the same events, from different sources or under different names. `mapping` is the user's, from
    event names to classes. GDF's end codes are turned into the durations of the events that they end.
    """
    chosen = versions[0]
    for markers in versions:
        if any(mapped_class(text or "", mapping) for text in {event.value for event in markers}):
            chosen = markers
            break
    return fold_end_codes([event for event in chosen if event.value])


def _channel_notices(path: Path, inputs: Inputs, bad: Sequence[str]) -> list[str]:
    notices = []
    undecoded = (Kind.AUX, Kind.OTHER, Kind.COUNTER)
    others = [name for name, kind in zip(inputs.names, inputs.kinds, strict=True) if kind in undecoded]
    if others:
        notices.append(f"Not EEG, and stored but never decoded: {listing(others, most=40)}.")
    if bad:
        notices.append(f"{path.name} marks {listing(bad)} as bad, so training leaves that out.")
    return notices


def _short_task_notices(path: Path, events: Sequence[Event]) -> list[str]:
    """Returns a notice if the imported tasks are so short that the file may time only the display of each cue."""
    lengths = [cue.duration for cue in events_named(events, EventName.CUE) if cue.duration]
    if not lengths:
        return []
    median_s = np.median(lengths)
    if median_s < _SHORT_TASK_S:
        return [
            f"The tasks in {path.name} last only {median_s:.2f} s. If that is just the cue, "
            "give their length with --task-seconds."
        ]
    return []


def _bad_spans(path: Path, markers: Sequence[Event], notices: list[str]) -> list[Event]:
    """Returns a gap event for each span that the file marks as bad. The span's samples are stored, but not decoded."""
    marked = [event for event in markers if event.duration and _BAD_SPAN.match(event.value or "")]
    # An export of an imported run has its gaps as annotations already.
    known = {event.t for event in markers if event.value == "gap/marked-bad"}
    if marked:
        notices.append(
            f"{path.name} marks {sum(event.duration or 0 for event in marked):.1f} s as bad; that gives no frames."
        )
    return [Event(event.t, EventName.GAP, "marked-bad", event.duration) for event in marked if event.t not in known]


def _clip_to_signal(markers: Sequence[Event], foreign: Foreign, end: float) -> list[Event]:
    """Returns the markers that lie within the signal, which lasts `end` seconds, and adds a notice of the others.

    The streams of an XDF file start and stop separately, so there a marker outside is moved to the signal's edge.
    """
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
        if is_cut:
            kept.append(replace(event, t=start, duration=max(stop - start, 0) or None))
        else:
            kept.append(event)
    if outside:
        fate = "moved to its edge" if foreign.format == "XDF" else "left out"
        foreign.notices.append(f"Outside the signal, and {fate}: event {listing(outside, most=5)}.")
    return kept


def _check_mapping(path: Path, marker_counts: Counter[str], options: ImportOptions, notices: list[str]) -> None:
    """Adds a notice of the names in --events that match no marker, or raises `CybciError` if none of them matches.

    It does not raise for a rest run, or for a file with at most one name among its markers.
    """
    unused = [
        key
        for key, name in options.events.items()
        if not any(mapped_class(text, {key: name}) for text in marker_counts)
    ]
    if not unused:
        return
    problem = (
        f"{path.name} has no event named {listing(unused)}; its events are {listing(map(shown_name, marker_counts))}."
    )
    if len(unused) == len(options.events) and len(marker_counts) > 1 and options.kind != RunKind.REST:
        quoting = ""
        if any("=" in text for text in marker_counts):
            quoting = " Put a name with = in quotes, as in: '\"a=1,b=2\"=left'"
        raise CybciError(problem, f"Map those with --events.{quoting}")
    notices.append(problem)


def _run_kind(path: Path, events: Sequence[Event]) -> RunKind:
    """Returns the kind of run (rest, calibration, online or race) that a recording's events suggest.

    For a run with cued trials, a word such as "online" in the file's name overrides the events.
    """
    counts = Counter(event.name for event in events)
    if counts[EventName.SECTION] or counts[EventName.RACE_START]:
        return RunKind.RACE
    only_rest = all(is_rest(cue.value or "") for cue in events_named(events, EventName.CUE))
    if only_rest and counts[EventName.CUE] + counts[EventName.MARKER] <= 1:
        return RunKind.REST
    for word in re.split(r"[\W_]+", path.stem.lower()):
        if word in _KIND_WORDS:
            return _KIND_WORDS[word]
    if any(result.value for result in events_named(events, EventName.RESULT)):
        return RunKind.ONLINE
    return RunKind.CALIBRATION


def _classes(path: Path, events: Sequence[Event], mapping: Mapping[str, str]) -> tuple[str, ...]:
    """Returns the classes that are cued, in their usual order. Raises `CybciError` if there are too many."""
    cued = [cue.value for cue in events_named(events, EventName.CUE) if cue.value]
    classes = usual_order([*(name for name in mapping.values() if name in cued), *cued])
    if len(classes) > MAX_CLASSES:
        raise CybciError(
            f"{path} has {len(classes)} classes, over the limit of {MAX_CLASSES}.", "Map fewer with --events."
        )
    return classes
