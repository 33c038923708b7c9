"""Reads a pilot's progress in the track games from their folder, for the facts of a day's session."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.levels import Level
from cybci.core.games.track.results import seconds_lost
from cybci.core.games.view import IDLE
from cybci.core.progress.difficulty import RECENT_GAMES, level_after, needs_sure_game
from cybci.day.facts import RaceFacts
from cybci.pilot.cued_runs import file_version
from cybci.pilot.games import games_in, opened_game
from cybci.pilot.runs import RunEntry


def race_facts(entries: Sequence[RunEntry], track: TrackGame, today: date, highest: Level) -> RaceFacts:
    """Returns the pilot's progress in this track game, in which their decoder allows the levels up to `highest`.

    `entries` are all of their runs, by session.
    """
    by_path = games_in(entries, track.name)
    games = tuple(by_path.values())
    earlier = {path: record for path, record in by_path.items() if record.session < today}
    latest_races = [path for path, record in earlier.items() if not record.drill][-RECENT_GAMES:]
    return RaceFacts(
        games=games,
        level=level_after(games, highest),
        level_this_morning=level_after(list(earlier.values()), highest),
        needs_sure_game=needs_sure_game(games),
        weakest_section=_weakest_section(tuple(latest_races), track, tuple(map(file_version, latest_races))),
    )


@lru_cache(maxsize=4)
def _weakest_section(races: tuple[Path, ...], track: TrackGame, versions: object) -> tuple[str, float] | None:
    """Returns the action whose sections cost these races most time, with the seconds lost in each, or None.

    `versions` only keys the cache, so that a changed file is read again.
    """
    played = [race for race in map(opened_game, races) if race]
    return next(((kind, lost_s) for kind, lost_s in seconds_lost(played, track).items() if kind != IDLE), None)
