"""Finds the firsts and the personal bests among one session's games, for the farewell and for the report."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from cybci.core.errors import CybciError
from cybci.core.games.track.game import TrackGame
from cybci.core.progress.firsts import milestones_of
from cybci.core.progress.race_result import earns_praise
from cybci.core.texts import Text
from cybci.files.decoders import load_decoder
from cybci.pilot.games import games_in, opened_game
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import had_shown_skill


def milestones_on(entries: Sequence[RunEntry], session: date) -> list[Text]:
    """Returns a line for each first among a session's games, and then for its last personal best on each track.

    `entries` are all of the pilot's runs, by session. Each game is judged as it was on the screen that followed it.
    """
    games = games_in(entries)
    records = list(games.values())
    firsts, bests = [], {}
    for index, entry in enumerate(entry for entry in entries if entry.path in games):
        record = records[index]
        if record.session != session:
            continue
        earlier = [other for other in records[:index] if other.game.name == record.game.name]
        for milestone in milestones_of(record, earlier, has_skill=_earned_praise(entry, entries, record.game)):
            if milestone.is_best:
                bests[record.game.name, record.drill] = milestone.line
            else:
                firsts.append(milestone.line)
    return [*firsts, *bests.values()]


def _earned_praise(entry: RunEntry, entries: Sequence[RunEntry], game: TrackGame) -> bool:
    """Returns whether the time of the game in this run could be put down to the pilot when it was played."""
    played = opened_game(entry.path)
    with suppress(CybciError, OSError):  # An imported race holds no decoder.
        day_showed_skill = had_shown_skill(entries, entry.header, load_decoder(entry.path))
        return played is not None and earns_praise(played, game, day_showed_skill=day_showed_skill)
    return False
