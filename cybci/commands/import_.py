from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode, UsageError
from cybci.core.parsing import parse_events
from cybci.core.recording import RunKind
from cybci.files.sniffing import FileKind, kind_of_file, recordings_in
from cybci.options.common import DirOption, parse_moment
from cybci.options.reading import ReadingOptions
from cybci.views.console import progress, say, show_error
from cybci.workflows.importing import ImportRequest, import_file, import_log, without_parts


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
