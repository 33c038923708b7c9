"""Reads the results of a pilot's earlier races and drills."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.performance import played_in
from cybci.core.errors import CybciError
from cybci.core.games.game import Played
from cybci.core.games.track.figures import racer_ignored_commands, time_taken
from cybci.core.labels import drill_in, paradigm_in
from cybci.core.progress.records import GameRecord, game_record
from cybci.core.recording import RunKind
from cybci.files.journal import read_journal
from cybci.files.runs import journal_of
from cybci.pilot.cued_runs import file_version
from cybci.pilot.runs import RunEntry


class _Result(NamedTuple):
    """What is kept in memory of a race in any game."""

    record: GameRecord | None = None
    """The race's record if it was on a track and has a result, and otherwise None."""
    race_time_s: float | None = None
    """The pilot's time, or None for a drill, an unfinished race, or a racer that ignored the pilot's commands."""
    paradigm: str | None = None


def _results_in(entries: Sequence[RunEntry], game: str | None) -> dict[Path, _Result]:
    """Returns the result of each race among these runs by its path, leaving out other games if `game` names one."""
    races = [entry for entry in entries if entry.header.kind == RunKind.RACE and game in (None, entry.header.game)]
    return {entry.path: _read_result(entry.path, file_version(entry.path)) for entry in races}


@lru_cache(maxsize=4096)
def _read_result(path: Path, version: object) -> _Result:
    """Returns the result of the race in a run, which is empty if the run is damaged. `version` only keys the cache."""
    with suppress(CybciError, OSError):  # The commands that list runs tell the user of a damaged one.
        journal = read_journal(journal_of(path) or path, frames=False)
        header, events = journal.header, sorted(journal.events, key=lambda event: event.t)
        has_race_time = not drill_in(header) and not racer_ignored_commands(events)
        return _Result(game_record(header, events), time_taken(events) if has_race_time else None, paradigm_in(header))
    return _Result()


def games_in(entries: Sequence[RunEntry], game: str | None = None) -> dict[Path, GameRecord]:
    """Returns the record of each race and drill with a result among these runs, by the run's path, in their order.

    If `game` names a track game, the races of other games are left out. So is a run that cannot be read.
    """
    return {path: result.record for path, result in _results_in(entries, game).items() if result.record}


def opened_game(path: Path) -> Played | None:
    """Returns the events and actions of the race in this run, or None if the run cannot be read."""
    with suppress(CybciError, OSError):
        journal = read_journal(journal_of(path) or path, only_sent=True)
        return played_in(journal.header, sorted(journal.events, key=lambda event: event.t), journal.frames)
    return None


def best_race(entries: Sequence[RunEntry], game: str, paradigm: str) -> Played | None:
    """Returns the events and actions of the fastest race among these runs, or None if none has a race time.

    Only races in this game and under this paradigm (the rule that maps commands to actions) count.
    """
    times_s = {
        path: result.race_time_s
        for path, result in _results_in(entries, game).items()
        if result.race_time_s and result.paradigm == paradigm
    }
    races = map(opened_game, sorted(times_s, key=times_s.__getitem__))
    return next(filter(None, races), None)
