from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode, UsageError, listing
from cybci.core.recording import Recording
from cybci.files.atomic import safe_stem
from cybci.files.decoders import save_decoder
from cybci.files.importing import ImportOptions, import_recording
from cybci.files.importing.races import aligned, logged_runs
from cybci.files.importing.storing import store
from cybci.files.opening import open_run
from cybci.files.sniffing import FileKind, kind_of_file, recordings_in
from cybci.files.storage import Scale
from cybci.options.common import DirOption, parse_moment, parse_pairs
from cybci.options.reading import ReadingOptions
from cybci.views.console import progress, say, show_error, warn_all


class Kind(StrEnum):
    rest = "rest"
    calibration = "calibration"
    online = "online"
    race = "race"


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
    kind: Annotated[Kind | None, typer.Option("--kind", help="[default: by the events and the file's name]")] = None,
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
      cybci import race.gdf --game-log raceLog.txt --player 2
    """
    if not files and not log.game_log:
        raise UsageError("No file was given.", "Name recordings, or a game log with --game-log.")
    options = replace(
        reading.import_options(),
        events=parse_pairs(events, "--events", "T1=hands,T2=feet") if events else {},
        kind=kind and kind.value,
        start=parse_moment(day, "--date") if day else None,
        task_s=task_seconds,
    )
    paths = [
        path
        for given in files or filter(None, [log.game_log])
        for path in (recordings_in(given) if given.is_dir() else [given])
    ]
    if output and (len(paths) != 1 or kind_of_file(paths[0]) is not FileKind.CLASSIFIER):
        raise UsageError("-o names the decoder file for one classifier.", "Runs go into the folder that --dir names.")
    failed = 0
    for path in progress(paths, "Importing", len(paths)):
        notices: list[str] = []
        try:
            sort = kind_of_file(path) if files else FileKind.GAME_LOG
            if sort is FileKind.CLASSIFIER:
                print(
                    _import_classifier(path, output or folder / f"{safe_stem(path.stem)}.json", options, force),
                    flush=True,
                )
                continue
            for recording, scale in _recordings(path, sort, options, log, notices):
                stored, new = store(folder, recording, scale, force=force)
                warn_all(notices if new else ())
                say(f"{path.name}: {_summary(recording) if new else 'imported before; nothing changed'}.")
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


def _recordings(
    path: Path, sort: FileKind, options: ImportOptions, log: LogOptions, notices: list[str]
) -> Iterator[tuple[Recording, Scale | None]]:
    if sort is FileKind.GAME_LOG:
        yield from ((run, None) for run in logged_runs(path, log.player, options.start, notices))
        return
    if sort is FileKind.JSON:
        raise CybciError(
            f"{path} is a JSON file, which needs no import.", "Give it to --decoder or --features as it is."
        )
    frames, scale = [], None
    if sort is FileKind.RUN:
        if not log.game_log:
            raise CybciError(f"{path} is a cybci run already.", "Copy its two files into the pilot's folder.")
        run = open_run(path)
        recording, frames = run.recording, run.journal().frames
    else:
        imported = import_recording(path, options)
        recording, scale = imported.recording, imported.scale
        notices += imported.notices
    if log.game_log:
        recording = aligned(
            recording, frames, log.game_log, player=log.player, race=log.race, offset_s=log.offset, notices=notices
        )
    if sort is FileKind.RUN:  # The original stays as it is, and the labelled copy has no frames of its own.
        details = {"source": f"import:{path.name}"}
        recording = replace(
            recording,
            header=replace(recording.header, name=f"{run.header.name}-labelled", decoder=None, details=details),
        )
        notices.append(f"This is a labelled copy: {path.name} itself is unchanged.")
    yield recording, scale


def _summary(recording: Recording) -> str:
    header, events = recording.header, recording.events
    cues, markers = (Counter(event.value for event in events if event.name == name) for name in ("cue", "marker"))
    parts = [
        f"{header.kind} run of {recording.duration_s:.1f} s"
        + f", {len(header.channels)} channels at {header.rate:g} Hz" * bool(header.channels)
    ]
    if cues:
        parts.append(f"trials: {listing(f'{count} {name}' for name, count in cues.items())}")
    elif sections := sum(event.name == "section" and not event.details.get("resumed") for event in events):
        times = (event.details.get("race_time_s") for event in events if event.name == "race_finish")
        parts.append(f"{sections} sections" + "".join(f", finished in {time_s:.2f} s" for time_s in times if time_s))
    elif markers and header.kind != "rest":
        parts.append(
            f"no trials: map its events ({listing(f'{name} ×{count}' for name, count in markers.items())}) "
            "with --events NAME=CLASS"
        )
    return "; ".join(parts)


def _import_classifier(path: Path, output: Path, options: ImportOptions, force: bool) -> Path:
    from cybci.files.decoders import load_decoder
    from cybci.files.rosneuro import read_classifier

    decoder = read_classifier(path, montage=options.montage, names=options.events, rate=options.rate)
    if not force and output.is_file() and load_decoder(output).to_json() == decoder.to_json():
        say(f"{path.name}: imported before; nothing changed.")
        return output
    save_decoder(output, decoder, force=force)
    say(f"{path.name}: decoder {decoder.id} for {listing(decoder.classes)}; reads {decoder.model.describe()}.")
    return output
