"""Says what a file holds, whichever sort it is."""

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
from cybci.core.recording import EventName, Recording, count_gaps, named
from cybci.core.signal.quality import faulty_channels
from cybci.core.types import Json
from cybci.files import features
from cybci.files.decoders import load_decoder
from cybci.files.formats.event_files import read_events
from cybci.files.importing import ImportOptions, import_recording
from cybci.files.importing.races import logged_runs
from cybci.files.jsonio import read_json
from cybci.files.opening import open_run
from cybci.files.runs import contents_of, is_recording
from cybci.files.sniffing import FileKind, kind_of_file
from cybci.options.common import FormatOption
from cybci.options.reading import ReadingOptions
from cybci.views.console import exit_after, warn_all
from cybci.views.tables import print_records

_CONTROL_FIGURES = ("hit_rate", "miss_rate", "time_to_command_s", "false_commands_per_min", "luck_hit_rate")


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
    rows, errors = describe_files(files, reading.import_options())
    if rows or not errors:
        print_records(rows, style)
    exit_after(errors)


def describe_files(paths: Sequence[Path], options: ImportOptions) -> tuple[list[Json], list[CybciError]]:
    """(The rows, the errors). This lists files and gives no figure, so it takes all recordings of a folder."""
    rows: list[Json] = []
    errors = []
    for given in paths:
        for path in chain(*contents_of(given)) if given.is_dir() else [given]:
            try:
                rows += [{"file": str(path), **row} for row in _described(path, options)]
            except CybciError as error:
                errors.append(error)
            except OSError as error:
                errors.append(unreadable(path, error))
    return rows, errors


def _described(path: Path, options: ImportOptions) -> Iterator[Json]:
    sort = kind_of_file(path)
    if sort is FileKind.RUN:
        run = open_run(path)
        warn_all(run.notices)
        ended = run.end.reason if run.end else "recording" if is_recording(path) else "cut-off"
        row = {
            "format": "cybci run",
            **_recording_row(run.recording),
            "decoder": run.header.decoder_id,
            "end": ended,
            "cybci_version": run.header.details.get("cybci_version"),
        }
        if row["race_time_s"] and (game := TRACK_GAMES.get(run.header.game or DEFAULT_GAME)):
            played = played_in(run.header, run.recording.events, run.journal().frames)
            row["no_control_race_time_s"] = no_control_time_s(played, game)
        if origin := run.header.spliced_from:
            row["spliced_from"] = origin.name
        yield row | ({"duration_s": run.end.t} if run.end and not len(run.recording.samples) else {})
    elif sort is FileKind.GAME_LOG:
        yield from ({"format": "game log", **_recording_row(race)} for race in logged_runs(path, 1, None, []))
    elif sort is FileKind.EVENTS:
        yield {"format": "events", "events": dict(Counter(read_events(path).names[0]))}
    elif sort is FileKind.RECORDING:
        imported = import_recording(path, options)
        warn_all(imported.notices)
        yield {"format": imported.format, **_recording_row(imported.recording), "events": dict(imported.found)}
    elif sort is FileKind.JSON and read_json(path).data.get("format") == features.FORMAT:
        chosen = features.load_features(path)
        yield {
            "format": "cybci features",
            "features": list(map(str, chosen.features)),
            "classes": chosen.classes,
            "channels": chosen.channels,
        }
    else:
        yield {
            "format": "ROS-Neuro classifier" if sort is FileKind.CLASSIFIER else "cybci decoder",
            **_decoder_row(load_decoder(path)),
        }


def _recording_row(recording: Recording) -> Json:
    header, events = recording.header, recording.events
    discarded = {span.start for span in discarded_trials(events)}
    cues = [event for event in named(events, EventName.CUE) if event.t not in discarded]
    finish = next((event for event in reversed(events) if event.name == EventName.RACE_FINISH), None)
    return {
        "name": header.name,
        "kind": header.kind,
        "start": header.start.isoformat(timespec="seconds"),
        "simulated": header.simulated,
        "rate": header.rate,
        "duration_s": recording.duration_s,
        "channels": header.channels,
        "faulty_channels": faulty_channels(recording, header.eeg_channels)
        | dict.fromkeys(header.marked_bad, "marked bad"),
        "events": dict(
            Counter(event.value if event.name in (EventName.CUE, EventName.MARKER) else event.name for event in events)
        ),
        "trials": dict(Counter(cue.value for cue in cues)),
        "gaps": count_gaps(events),
        "race_time_s": finish and finish.details.get("race_time_s"),
        "not_eeg": {name: str(kind) for name in header.channels if (kind := header.kind_of(name)) is not Kind.EEG},
    }


def _decoder_row(decoder: Decoder) -> Json:
    held_out, control = decoder.record.held_out, decoder.record.control
    return {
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
        "held_out_accuracy": held_out and held_out.accuracy,
        **{name: getattr(held_out, name, None) for name in ("chance", "above_chance", "split")},
        **{name: getattr(control, name, None) for name in _CONTROL_FIGURES},
        "cybci_version": decoder.cybci_version,
        "race_controls": {game: racing.to_json() for game, racing in decoder.race_controls.items()},
        "skill": decoder.record.skill and decoder.record.skill.verdict.value,
        "trained_with": decoder.record.request,
        **({"libraries": model.libraries, "needs_trust": model.modules} if (model := decoder.model).libraries else {}),
    }
