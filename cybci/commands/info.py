"""`cybci info`: describes what a file holds: a run, another program's recording, a game log or a decoder."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.performance import played_in
from cybci.core.breaks import discarded_trials
from cybci.core.channels import Kind
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, unreadable
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.figures import no_control_time_s
from cybci.core.history import day_guess_of, prefilter_of
from cybci.core.recording import Event, EventName, Recording, count_gaps, events_named
from cybci.core.signal.losses import Losses
from cybci.core.signal.quality import faulty_channels
from cybci.core.types import Json
from cybci.files import features
from cybci.files.decoders import load_decoder
from cybci.files.formats.event_files import read_events
from cybci.files.importing import ImportOptions, import_recording
from cybci.files.importing.races import runs_from_log
from cybci.files.importing.whole_files import eventless_notices
from cybci.files.jsonio import read_json
from cybci.files.opening import open_run
from cybci.files.runs import contents_of, is_recording
from cybci.files.sniffing import FileKind, kind_of_file
from cybci.options.common import FormatOption
from cybci.options.reading import ReadingOptions
from cybci.views.console import exit_after, warn_all
from cybci.views.tables import print_records

_CONTROL_FIGURES = ("hit_rate", "miss_rate", "time_to_command_s", "false_commands_per_min", "luck_hit_rate")
"""The figures that `cybci info` shows for a decoder's quiet control (the settings that limit false commands).

They are given by their names in the decoder's record of its training.
"""


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Runs, recordings, logs, decoders, feature files or folders.", show_default=False
        ),
    ],
    reading: ReadingOptions,
    style: FormatOption = None,
) -> None:
    """Describe recordings and decoders.

    A foreign file's events are listed under the names that `import --events` takes.

    \b
    Example:
      cybci info S001R06.edf decoder.json
    """
    rows, errors = _describe_files(files, reading.import_options())
    if rows or not errors:
        print_records(rows, style)
    exit_after(errors)


def _describe_files(paths: Sequence[Path], options: ImportOptions) -> tuple[list[Json], list[CybciError]]:
    """Returns the rows that describe these files and folders, and an error for each file that could not be read.

    Every recording in a folder is described, including the backups and simulated runs that other commands leave out.
    """
    rows: list[Json] = []
    errors = []
    for named_path in paths:
        files = chain(*contents_of(named_path)) if named_path.is_dir() else [named_path]
        for path in files:
            try:
                rows += [{"file": str(path), **row} for row in _describe_file(path, options)]
            except CybciError as error:
                errors.append(error)
            except OSError as error:
                errors.append(unreadable(path, error))
    return rows, errors


def _describe_file(path: Path, options: ImportOptions) -> Iterator[Json]:
    """Yields the row that describes a file of any kind, or for a game's log, a row for each of its races."""
    kind = kind_of_file(path)
    if kind is FileKind.RUN:
        yield _run_row(path)
    elif kind is FileKind.GAME_LOG:
        for race in runs_from_log(path, 1, None, []):
            yield {"format": "game log", **_recording_row(race)}
    elif kind is FileKind.EVENTS:
        listed = read_events(path)
        warn_all(listed.notices)
        yield {"format": "events", "events": dict(Counter(listed.names[0]))}
    elif kind is FileKind.RECORDING:
        imported = import_recording(path, options)
        warn_all([*imported.notices, *eventless_notices(path, imported.recording)])
        yield {"format": imported.format, **_recording_row(imported.recording), "events": dict(imported.marker_counts)}
    elif kind is FileKind.JSON and read_json(path).data.get("format") == features.FORMAT:
        yield _feature_file_row(path)
    elif kind is FileKind.CLASSIFIER:
        yield {"format": "ROS-Neuro classifier", **_decoder_row(load_decoder(path))}
    else:
        yield {"format": "cybci decoder", **_decoder_row(load_decoder(path))}


def _run_row(path: Path) -> Json:
    """Returns the output row that describes a cybci run, including which decoder it had and how it ended."""
    run = open_run(path)
    warn_all(run.notices)
    if run.end:
        ending = run.end.reason
    elif is_recording(path):
        ending = "recording"
    else:
        ending = "cut-off"
    row = {
        "format": "cybci run",
        **_recording_row(run.recording),
        "decoder": run.header.decoder_id,
        "end": ending,
        "cybci_version": run.header.details.get("cybci_version"),
    }
    game = TRACK_GAMES.get(run.header.game or DEFAULT_GAME)
    if row["race_time_s"] and game:
        played = played_in(run.header, run.recording.events, run.journal().frames)
        row["no_control_race_time_s"] = no_control_time_s(played, game)
    origin = run.header.spliced_from
    if origin:
        row["spliced_from"] = origin.name
    if run.end and not len(run.recording.samples):  # With no signals, only the journal knows the run's length.
        row["duration_s"] = run.end.t
    return row


def _recording_row(recording: Recording) -> Json:
    """Returns the output fields that every recording has: its start, its channels and their faults, and its events."""
    header, events = recording.header, recording.events
    discarded_starts = {span.start for span in discarded_trials(events)}
    cues = [event for event in events_named(events, EventName.CUE) if event.t not in discarded_starts]
    finish = next((event for event in reversed(events) if event.name == EventName.RACE_FINISH), None)
    faults = faulty_channels(recording, header.eeg_channels) | dict.fromkeys(header.marked_bad, "marked bad")
    channel_kinds = {name: header.kind_of(name) for name in header.channels}
    return {
        "name": header.name,
        "kind": header.kind,
        "start": header.start.isoformat(timespec="seconds"),
        "simulated": header.simulated,
        "rate": header.rate,
        "duration_s": recording.duration_s,
        "channels": header.channels,
        "faulty_channels": faults,
        "events": dict(Counter(map(_event_label, events))),
        "trials": dict(Counter(cue.value for cue in cues)),
        "gaps": count_gaps(events),
        "race_time_s": finish.details.get("race_time_s") if finish else None,
        "not_eeg": {name: str(kind) for name, kind in channel_kinds.items() if kind is not Kind.EEG},
        "samples_lost": Losses.among(events).share(recording.duration_s),
        "prefilter": prefilter_of(header).text or None,
        "day_guessed_from": day_guess_of(header),
    }


def _event_label(event: Event) -> str | None:
    """Returns the label under which an event is counted: the value of a cue or a marker, and the name of any other."""
    if event.name in (EventName.CUE, EventName.MARKER):
        return event.value
    return event.name


def _feature_file_row(path: Path) -> Json:
    feature_file = features.load_features(path)
    return {
        "format": "cybci features",
        "features": list(map(str, feature_file.features)),
        "classes": feature_file.classes,
        "channels": feature_file.channels,
    }


def _decoder_row(decoder: Decoder) -> Json:
    """Returns the output fields for a decoder: its model, artifact gates, control settings and scores in training."""
    held_out, control, skill = decoder.record.held_out, decoder.record.control, decoder.record.skill
    row = {
        "decoder": decoder.id,
        "preset": decoder.preset,
        "simulated": decoder.simulated,
        "classes": decoder.classes,
        "rate": decoder.rate,
        "channels": decoder.channels,
        "reads": decoder.model.describe(),
        "gates": {gate.kind: gate.threshold for gate in decoder.gates},
        "control": decoder.control.to_json(),
        "trained_on": [run.name for run in decoder.record.runs],
        "held_out_accuracy": held_out.accuracy if held_out else None,
        **{name: getattr(held_out, name, None) for name in ("chance", "above_chance", "split")},
        **{name: getattr(control, name, None) for name in _CONTROL_FIGURES},
        "cybci_version": decoder.cybci_version,
        "race_controls": {game: settings.to_json() for game, settings in decoder.race_controls.items()},
        "skill": skill.verdict.value if skill else None,
        "trained_with": decoder.record.request,
    }
    if decoder.model.libraries:
        row |= {"libraries": decoder.model.libraries, "needs_trust": decoder.model.modules}
    return row
