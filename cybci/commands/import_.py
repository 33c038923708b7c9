"""Brings one foreign file into a pilot's folder: a recording, a game log or a classifier."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode, UsageError, listing
from cybci.core.labels import relabelled
from cybci.core.parsing import parse_events
from cybci.core.recording import EventName, Frame, Recording, RunKind, named
from cybci.files.atomic import safe_stem
from cybci.files.decoders import load_decoder, save_decoder
from cybci.files.importing import ImportOptions, import_recording
from cybci.files.importing.beside import events_beside
from cybci.files.importing.events import shown_name
from cybci.files.importing.races import aligned, logged_runs
from cybci.files.importing.storing import store
from cybci.files.opening import open_run
from cybci.files.runs import LABELLED
from cybci.files.sniffing import FileKind, kind_of_file, recordings_in
from cybci.files.storage import Scale
from cybci.options.common import DirOption, parse_moment
from cybci.options.reading import ReadingOptions
from cybci.views.console import progress, say, show_error, warn_all


@dataclass(frozen=True, kw_only=True)
class ImportRequest:
    folder: Path
    options: ImportOptions
    game_log: Path | None
    """Labels each recording, with the race of `player`. `race` and `offset_s` are found unless they are given."""
    player: int
    race: int | None
    offset_s: float | None
    decoder_path: Path | None
    """For a classifier; by default in `folder`, under the classifier's name."""
    force: bool


@dataclass(frozen=True)
class LogOptions:
    game_log: Annotated[
        Path | None, typer.Option("--game-log", metavar="LOG", help="A game log: alone, or to label the FILEs with.")
    ] = None
    player: Annotated[
        int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the log.")
    ] = 1
    race: Annotated[
        int | None, typer.Option("--race", metavar="N", min=1, help="Which of the log's races to align.")
    ] = None
    offset: Annotated[
        float | None,
        typer.Option(
            "--offset",
            metavar="SECONDS",
            min=-1e5,
            max=1e5,
            help="When the race starts in the recording. [default: found]",
        ),
    ] = None


def command(
    reading: ReadingOptions,
    log: LogOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Recordings, folders of them, game logs or classifiers."),
    ] = None,
    folder: DirOption = Path(),
    events: Annotated[
        str | None, typer.Option("--events", metavar="T1=hands,T2=feet", help="The events that cue each class.")
    ] = None,
    task_seconds: Annotated[
        float | None,
        typer.Option("--task-seconds", metavar="S", min=1, max=3600, help="How long each task lasts from its cue."),
    ] = None,
    kind: Annotated[RunKind | None, typer.Option("--kind", help="[default: by the events and the file's name]")] = None,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="The session's day, as 2026-12-20, perhaps with a time."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The decoder file for one classifier.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier import of the same file.")] = False,
) -> None:
    """Bring recordings, game logs and ROS-Neuro classifiers into a pilot's folder.

    A recording becomes a run under its own date and stem, and a classifier becomes a decoder file. A bad file is named
    and passed over, and the exit status is then 1. Importing a file again changes nothing.

    \b
    Example:
      cybci import S001R06.edf S001R10.edf --events T1=hands,T2=feet --dir pilot
      cybci import eeg.csv --events-file cues.csv --events 1=left,2=right
      cybci import race.gdf --game-log raceLog.txt --player 2
    """
    if not files and not log.game_log:
        raise UsageError("No file was given.", "Name recordings, or a game log with --game-log.")
    options = replace(
        reading.import_options(),
        events=parse_events(events) if events else {},
        kind=kind,
        start=parse_moment(day, "--date") if day else None,
        task_s=task_seconds,
    )
    paths = [
        path
        for given in files or filter(None, [log.game_log])
        for path in (recordings_in(given) if given.is_dir() else [given])
    ]
    paths = without_parts(paths, options.events_file)
    if options.events_file and len(paths) > 1:
        raise UsageError("--events-file holds the events of one recording.", "Import each on its own.")
    if output and (len(paths) != 1 or kind_of_file(paths[0]) is not FileKind.CLASSIFIER):
        raise UsageError("-o names the decoder file for one classifier.", "Runs go into the folder that --dir names.")
    request = ImportRequest(
        folder=folder,
        options=options,
        game_log=log.game_log,
        player=log.player,
        race=log.race,
        offset_s=log.offset,
        decoder_path=output,
        force=force,
    )
    failed = 0
    for path in progress(paths, "Importing", len(paths)):
        try:
            for stored in import_file(path, request) if files else import_log(path, request):
                print(stored, flush=True)
        except BrokenPipeError:
            raise
        except (CybciError, OSError) as error:
            show_error(
                error if isinstance(error, CybciError) else CybciError(f"{error.filename or path}: {error.strerror}.")
            )
            failed += 1
    if failed:
        if len(paths) > 1:
            say(f"{failed} of {len(paths)} files could not be imported.")
        raise typer.Exit(ExitCode.FAILURE)


def without_parts(paths: Sequence[Path], events_file: Path | None) -> list[Path]:
    """Leaves out the files of events that are read with another of these, as when a shell's `*` names both."""
    joined = {events_file} if events_file else {events_beside(path, []) for path in paths}
    return [path for path in paths if path not in joined] or list(paths)


def import_file(path: Path, request: ImportRequest) -> Iterator[Path]:
    """Gives each file as it is stored."""
    sort = kind_of_file(path)
    if sort is FileKind.JSON:
        raise CybciError(
            f"{path} is a JSON file, which needs no import.", "Give it to --decoder or --features as it is."
        )
    if sort is FileKind.CLASSIFIER:
        output = request.decoder_path or request.folder / f"{safe_stem(path.stem)}.json"
        yield _import_classifier(path, output, request.options, request.force)
    elif sort is FileKind.GAME_LOG:
        yield from import_log(path, request)
    elif sort is FileKind.RUN:
        yield _labelled_copy(path, request)
    else:
        imported = import_recording(path, request.options)
        recording = _aligned(imported.recording, [], request, imported.notices)
        yield _stored(path, recording, request, imported.notices, scale=imported.scale)


def import_log(path: Path, request: ImportRequest) -> Iterator[Path]:
    """A run with no signals for each of its races."""
    notices: list[str] = []
    for recording in logged_runs(path, request.player, request.options.start, notices):
        yield _stored(path, recording, request, notices)


def _aligned(recording: Recording, frames: Sequence[Frame], request: ImportRequest, notices: list[str]) -> Recording:
    if request.game_log is None:
        return recording
    return aligned(
        recording,
        frames,
        request.game_log,
        player=request.player,
        race=request.race,
        offset_s=request.offset_s,
        notices=notices,
    )


def _labelled_copy(path: Path, request: ImportRequest) -> Path:
    """The original stays as it is. The copy stands in for it, so it keeps its decoder and what that gave."""
    if request.game_log is None:
        raise CybciError(f"{path} is a cybci run already.", "Copy its two files into the pilot's folder.")
    run = open_run(path)
    frames = run.journal().frames
    notices: list[str] = []
    recording = _aligned(run.recording, frames, request, notices)
    details = {**run.header.details, "source": f"import:{path.name}"}
    recording = replace(recording, header=replace(recording.header, name=run.header.name + LABELLED, details=details))
    notices.append(f"This labelled copy stands in for {path.name}, which itself is unchanged.")
    return _stored(path, recording, request, notices, frames=relabelled(frames, recording))


def _stored(
    path: Path,
    recording: Recording,
    request: ImportRequest,
    notices: Sequence[str],
    *,
    scale: Scale | None = None,
    frames: Sequence[Frame] = (),
) -> Path:
    stored, is_new = store(request.folder, recording, scale, frames, force=request.force)
    if is_new:
        warn_all(notices)
        say(f"{path.name}: {_summary(recording)}.")
    else:
        say(f"{path.name}: imported before; nothing changed.")
    return stored


def _summary(recording: Recording) -> str:
    header, events = recording.header, recording.events
    cues = Counter(event.value for event in named(events, EventName.CUE))
    markers = Counter(event.value for event in named(events, EventName.MARKER))
    parts = [f"{header.kind} run of {recording.duration_s:.1f} s"]
    if header.channels:
        parts[0] += f", {len(header.channels)} channels at {header.rate:g} Hz"
    if cues:
        parts.append(f"trials: {listing(f'{count} {name}' for name, count in cues.items())}")
    elif sections := sum(event.name == EventName.SECTION and not event.details.get("resumed") for event in events):
        times = (event.details.get("race_time_s") for event in named(events, EventName.RACE_FINISH))
        parts.append(f"{sections} sections" + "".join(f", finished in {time_s:.2f} s" for time_s in times if time_s))
    elif markers and header.kind != RunKind.REST:
        names = listing(f"{shown_name(name or '')} ×{count}" for name, count in markers.items())
        parts.append(f"no trials: map its events ({names}) with --events NAME=CLASS")
    return "; ".join(parts)


def _import_classifier(path: Path, output: Path, options: ImportOptions, force: bool) -> Path:
    from cybci.files.rosneuro import read_classifier

    decoder = read_classifier(path, montage=options.montage, names=options.events, rate=options.rate)
    if not force and output.is_file() and load_decoder(output).to_json() == decoder.to_json():
        say(f"{path.name}: imported before; nothing changed.")
        return output
    save_decoder(output, decoder, force=force)
    say(f"{path.name}: decoder {decoder.id} for {listing(decoder.classes)}; reads {decoder.model.describe()}.")
    return output
