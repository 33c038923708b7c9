"""Reads the records of a pilot's earlier games. It reads as little of each journal as it can, since the pilot waits."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cybci.core.analysis.performance import played_in
from cybci.core.errors import CybciError
from cybci.core.games.game import Played
from cybci.core.games.track.figures import racer_ignored_commands, time_taken
from cybci.core.labels import drill_in, paradigm_in
from cybci.core.progress.records import GameRecord, game_record
from cybci.core.recording import Event, RunKind
from cybci.files.journal import read_ending, read_journal
from cybci.files.runs import journal_of
from cybci.pilot.cued_runs import file_version
from cybci.pilot.runs import RunEntry


def games_in(entries: Sequence[RunEntry], game: str | None = None) -> dict[Path, GameRecord]:
    """Returns the record of each race and drill with a result among these runs, by the run's path, in their order.

    If `game` names a track game, the races of other games are left out. So is a run that cannot be read.
    """
    records = {}
    for entry in entries:
        if entry.header.kind != RunKind.RACE or game not in (None, entry.header.game):
            continue
        with suppress(CybciError, OSError):  # The commands that list runs tell the user of a damaged one.
            record = game_record(entry.header, _deciding_events(entry.path, file_version(entry.path)))
            if record:
                records[entry.path] = record
    return records


@lru_cache(maxsize=4096)
def _deciding_events(path: Path, version: object) -> Sequence[Event]:
    """Returns enough of a race's events to tell its result. `version` only keys the cache.

    The end of the journal is enough if it holds the built-in game's finish, which is the one that records a place.
    """
    journal = journal_of(path) or path
    last_events = read_ending(journal).events
    if any("place" in event.details for event in last_events):
        return last_events
    return sorted(read_journal(journal, frames=False).events, key=lambda event: event.t)


def opened_game(path: Path) -> Played | None:
    """Returns the events and actions of the race in this run, or None if the run cannot be read."""
    with suppress(CybciError, OSError):
        journal = read_journal(journal_of(path) or path, only_sent=True)
        return played_in(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
    return None


def best_race(entries: Sequence[RunEntry], game: str, paradigm: str) -> Played | None:
    """Returns the events and actions of the fastest race among these runs, or None if none has a time.

    Only races in this game and under this paradigm (the rule that maps commands to actions) count. Drills do not, and
    nor does a race whose racer ignored the pilot's commands.
    """
    times_s = {}
    for entry in entries:
        header = entry.header
        if header.kind != RunKind.RACE or header.game != game or drill_in(header):
            continue
        with suppress(CybciError, OSError):
            events = _deciding_events(entry.path, file_version(entry.path))
            time_s = time_taken(events)
            if time_s and paradigm_in(header) == paradigm and not racer_ignored_commands(events):
                times_s[entry.path] = time_s
    races = map(opened_game, sorted(times_s, key=times_s.__getitem__))
    return next(filter(None, races), None)
