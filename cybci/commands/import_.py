"""`cybci import`: brings other programs' recordings, game logs and classifiers into a pilot's folder.

The module's name ends in an underscore because `import` is a Python keyword.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode, UsageError, listing
from cybci.core.labels import relabelled
from cybci.core.parsing import parse_event_names, parse_events, parse_task_seconds
from cybci.core.recording import EventName, Frame, Recording, RunKind, events_named
from cybci.files.atomic import safe_stem
from cybci.files.decoders import load_decoder, save_decoder
from cybci.files.importing import ImportOptions, import_recording
from cybci.files.importing.beside import events_beside
from cybci.files.importing.events import shown_name
from cybci.files.importing.races import align_with_log, runs_from_log
from cybci.files.importing.storing import store_import
from cybci.files.importing.whole_files import eventless_notices
from cybci.files.opening import open_run
from cybci.files.runs import LABELLED
from cybci.files.sniffing import FileKind, kind_of_file, recordings_in
from cybci.files.storage import Scale
from cybci.options.common import DirOption, parse_moment
from cybci.options.reading import ReadingOptions
from cybci.pilot.study import owner_of, warn_if_study
from cybci.views.console import about, progress, say, show_error, warn, warn_all


@dataclass(frozen=True)
class GameLogOptions:
    """The options that name a game's log, and say which of its races belongs to a recording."""

    game_log: Annotated[
        Path | None,
        typer.Option("--game-log", metavar="LOG", help="A game log, to import alone or to label the FILEs with."),
    ] = None
    player: Annotated[
        int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the log.")
    ] = 1
    race: Annotated[
        int | None,
        typer.Option("--race", metavar="N", min=1, help="Which of the log's races to align with the recording."),
    ] = None
    offset: Annotated[
        float | None,
        typer.Option(
            "--offset",
            metavar="SECONDS",
            min=-1e5,
            max=1e5,
            help="When the race starts in the recording. [default: detected]",
        ),
    ] = None


def command(
    reading: ReadingOptions,
    log: GameLogOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Recordings, folders of them, game logs or classifiers."),
    ] = None,
    folder: DirOption = Path(),
    events: Annotated[
        str | None,
        typer.Option(
            "--events",
            metavar="T1=hands,T2=feet",
            help="The events that cue each class. A file's name, such as left_*, makes that whole file one task.",
        ),
    ] = None,
    task_seconds: Annotated[
        str | None,
        typer.Option(
            "--task-seconds", metavar="S|FROM-TO", help="How long each task lasts, or when after its cue, as in 2-6."
        ),
    ] = None,
    task_end: Annotated[
        str | None, typer.Option("--task-end", metavar="EVENTS", help="The events that end a task, as in hit,miss.")
    ] = None,
    kind: Annotated[
        RunKind | None,
        typer.Option("--kind", help="The kind of run. [default: judged from the events and the file's name]"),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="The session's day, such as 2026-12-20, with or without a time."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The decoder file to write, when one classifier is imported."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier import of the same file.")] = False,
) -> None:
    """Bring recordings, game logs and ROS-Neuro classifiers into a pilot's folder.

    A recording becomes a run that keeps its date and its file's name, and a classifier becomes a decoder file. A file
    that cannot be imported is named and skipped, and the exit status is then 1. Importing a file again changes nothing.

    \b
    Example:
      cybci import S001R06.edf S001R10.edf --events T1=hands,T2=feet --dir pilot
      cybci import eeg.csv --events-file cues.csv --events 1=left,2=right
      cybci import run_raw.fif --events 1=left,2=right --task-seconds 2-6
      cybci import trials/*.csv --rate 125 --events 'left_*=left,right_*=right'
      cybci import race.gdf --game-log raceLog.txt --player 2
    """
    if files:
        named_paths = files
    elif log.game_log:
        named_paths = [log.game_log]
    else:
        raise UsageError("No file was given.", "Name recordings, or a game log with --game-log.")
    options = replace(
        reading.import_options(),
        events=parse_events(events) if events else {},
        kind=kind,
        start=parse_moment(day, "--date") if day else None,
        task_ends=parse_event_names(task_end, "--task-end") if task_end is not None else (),
    )
    if task_seconds is not None:
        offset_s, length_s = parse_task_seconds(task_seconds)
        options = replace(options, task_offset_s=offset_s, task_s=length_s)
    paths = _without_event_files(_files_among(named_paths), options.events_file)
    if options.events_file and len(paths) > 1:
        raise UsageError("--events-file holds the events of one recording.", "Import each on its own.")
    if output and (len(paths) != 1 or kind_of_file(paths[0]) is not FileKind.CLASSIFIER):
        raise UsageError("-o names the decoder file for one classifier.", "Runs go into the folder that --dir names.")
    _warn_of_several_pilots(paths, folder)
    importer = _Importer(folder=folder, options=options, log=log, decoder_path=output, force=force)
    _import_each(paths, importer.import_file if files else importer.import_log)


def _warn_of_several_pilots(paths: Sequence[Path], folder: Path) -> None:
    """Warns if the files are known to be several people's, as a BIDS data set's are, or if `folder` is a study's."""
    owners = dict.fromkeys(owner.name for owner in map(owner_of, paths) if owner)
    if len(owners) > 1:
        warn(
            f"This command is for one pilot, but these files are of {listing(owners, most=5)}. They all go into "
            f"{folder} as one pilot's. To keep them apart, import each person's files with a --dir of their own."
        )
    warn_if_study(folder)


def _files_among(paths: Sequence[Path]) -> list[Path]:
    """Returns these paths with each folder replaced by the recordings in it."""
    files: list[Path] = []
    for path in paths:
        if path.is_dir():
            files += recordings_in(path)
        else:
            files.append(path)
    return files


def _without_event_files(paths: Sequence[Path], events_file: Path | None) -> list[Path]:
    """Returns the paths without the files that only hold the events of one of these recordings.

    Such a file is read along with its recording, but a shell's `*` names both.
    """
    event_files = {events_file} if events_file else {events_beside(path, []) for path in paths}
    return [path for path in paths if path not in event_files] or list(paths)


def _import_each(paths: Sequence[Path], import_one: Callable[[Path], Iterator[Path]]) -> None:
    """Imports each file, and prints the paths of what is stored.

    If a file fails, the remaining files are still imported, and the program then exits with status 1. Messages
    about a file start with its folder if another of the files has the same name.
    """
    failures = 0
    n_by_name = Counter(path.name for path in set(paths))
    for path in progress(paths, "Importing", len(paths)):
        is_namesake = n_by_name[path.name] > 1
        try:
            with about(str(path.parent)) if is_namesake else nullcontext():
                for stored in import_one(path):
                    print(stored, flush=True)
        except BrokenPipeError:
            raise
        except CybciError as error:
            if is_namesake and str(path) not in error.message:
                error = CybciError(f"{path.parent}: {error.message}", error.hint)
            show_error(error)
            failures += 1
        except OSError as error:
            show_error(CybciError(f"{error.filename or path}: {error.strerror}."))
            failures += 1
    if failures:
        if len(paths) > 1:
            say(f"{failures} of {len(paths)} files could not be imported.")
        raise typer.Exit(ExitCode.FAILURE)


@dataclass(frozen=True, kw_only=True)
class _Importer:
    """Imports files into one pilot's folder, all under the same options."""

    folder: Path
    options: ImportOptions
    log: GameLogOptions
    decoder_path: Path | None
    """The file in which an imported classifier is saved as a decoder.

    With None, the file is named after the classifier's, in the pilot's folder.
    """
    force: bool
    """Whether an earlier import of the same file is replaced."""

    def import_file(self, path: Path) -> Iterator[Path]:
        """Imports a file of any kind, and yields the path of each run or decoder as soon as it is stored."""
        kind = kind_of_file(path)
        if kind is FileKind.JSON:
            raise CybciError(
                f"{path} is a JSON file, which needs no import.", "Give it to --decoder or --features as it is."
            )
        if kind is FileKind.CLASSIFIER:
            yield self._import_classifier(path)
        elif kind is FileKind.GAME_LOG:
            yield from self.import_log(path)
        elif kind is FileKind.RUN:
            yield self._store_labelled_copy(path)
        else:
            imported = import_recording(path, self.options)
            recording = self._with_logged_race(imported.recording, [], imported.notices)
            if not self.options.kind:
                imported.notices.extend(eventless_notices(path, recording))
            yield self._store(path, recording, imported.notices, scale=imported.scale)

    def import_log(self, path: Path) -> Iterator[Path]:
        """Stores each race in a game's log as a run with no signals, and yields the run's path."""
        notices: list[str] = []
        for recording in runs_from_log(path, self.log.player, self.options.start, notices):
            yield self._store(path, recording, notices)

    def _import_classifier(self, path: Path) -> Path:
        """Saves a ROS-Neuro classifier as a decoder, and returns the decoder's path."""
        from cybci.files.rosneuro import read_classifier

        output = self.decoder_path or self.folder / f"{safe_stem(path.stem)}.json"
        decoder = read_classifier(path, montage=self.options.montage, names=self.options.events, rate=self.options.rate)
        if not self.force and output.is_file() and load_decoder(output).to_json() == decoder.to_json():
            say(f"{path.name}: imported before; nothing changed.")
            return output
        save_decoder(output, decoder, force=self.force)
        say(f"{path.name}: decoder {decoder.id} for {listing(decoder.classes)}; reads {decoder.model.describe()}.")
        return output

    def _store_labelled_copy(self, path: Path) -> Path:
        """Stores a copy of a cybci run with the track sections from the game's log added, and returns the copy's path.

        The original is not changed. Later commands use the copy in its place, so the copy keeps the original's decoder
        and decoder output frames.
        """
        if self.log.game_log is None:
            raise CybciError(f"{path} is a cybci run already.", "Copy its two files into the pilot's folder.")
        run = open_run(path)
        frames = run.journal().frames
        notices: list[str] = []
        recording = self._with_logged_race(run.recording, frames, notices)
        details = {**run.header.details, "source": f"import:{path.name}"}
        header = replace(recording.header, name=run.header.name + LABELLED, details=details)
        recording = replace(recording, header=header)
        notices.append(f"This labelled copy stands in for {path.name}, which itself is unchanged.")
        return self._store(path, recording, notices, frames=relabelled(frames, recording))

    def _with_logged_race(self, recording: Recording, frames: Sequence[Frame], notices: list[str]) -> Recording:
        """Returns the recording with the race from --game-log aligned to it, or unchanged if no log was given."""
        if self.log.game_log is None:
            return recording
        return align_with_log(
            recording,
            frames,
            self.log.game_log,
            player=self.log.player,
            race=self.log.race,
            offset_s=self.log.offset,
            notices=notices,
        )

    def _store(
        self,
        source: Path,
        recording: Recording,
        notices: Sequence[str],
        *,
        scale: Scale | None = None,
        frames: Sequence[Frame] = (),
    ) -> Path:
        """Stores the recording that was read from `source` as a run, tells the operator, and returns the run's path."""
        stored, is_new = store_import(self.folder, recording, scale, frames, force=self.force)
        if is_new:
            warn_all(notices)
            say(f"{source.name}: {_summary(recording)}.")
        else:
            say(f"{source.name}: imported before; nothing changed.")
        return stored


def _summary(recording: Recording) -> str:
    """Returns a line on an imported run: its kind, length and channels, and what its events hold."""
    header = recording.header
    summary = f"{header.kind} run of {recording.duration_s:.1f} s"
    if header.channels:
        summary += f", {len(header.channels)} channels at {header.rate:g} Hz"
    events_summary = _events_summary(recording)
    if events_summary:
        summary += f"; {events_summary}"
    return summary


def _events_summary(recording: Recording) -> str | None:
    """Returns a phrase that sums up an imported run's trials, or else its track sections, or else its markers."""
    events = recording.events
    cues = Counter(event.value for event in events_named(events, EventName.CUE))
    if cues:
        return f"trials: {listing(f'{count} {name}' for name, count in cues.items())}"
    sections = sum(event.name == EventName.SECTION and not event.details.get("resumed") for event in events)
    if sections:
        times = (event.details.get("race_time_s") for event in events_named(events, EventName.RACE_FINISH))
        return f"{sections} sections" + "".join(f", finished in {time_s:.2f} s" for time_s in times if time_s)
    markers = Counter(event.value for event in events_named(events, EventName.MARKER))
    if markers and recording.header.kind != RunKind.REST:
        names = listing(f"{shown_name(name or '')} ×{count}" for name, count in markers.items())
        return f"no trials: map its events ({names}) with --events NAME=CLASS"
    return None
