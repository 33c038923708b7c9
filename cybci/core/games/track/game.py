"""Joins a track game's rules to the client, the server and the scoring that BrainDriver and BrainRunners share."""

from collections.abc import Sequence

from cybci.core.games.game import Client, GameLink, Played, Player, Practice, Server, ends_game
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.client import TrackClient
from cybci.core.games.track.figures import played_columns
from cybci.core.games.track.rules import LIMIT_S, TrackRules
from cybci.core.games.track.server import TrackServer
from cybci.core.recording import Event, EventName, Finish, events_named
from cybci.core.types import Columns


class TrackGame(TrackRules):
    """The base class of BrainDriver and BrainRunners, which builds a complete `Game` from a track's rules."""

    def client(self, player: Player) -> Client:
        return TrackClient(self, player.number)

    def built_in(self, seed: int, inputs: frozenset[str]) -> GameLink:
        return BuiltInGame(self, self.track(seed))

    def server(self, practice: Practice) -> Server:
        return TrackServer(self, practice)

    def figures(self, played: Played) -> Columns:
        return played_columns(played, self)

    def warnings(self, events: Sequence[Event]) -> list[str]:
        return [
            f"The game did not show our commands for player {event.value}, so this may be a bot's or another "
            "player's race. Check --player, and the game's own settings."
            for event in events_named(events, EventName.COMMANDS_NOT_SHOWN)
        ]

    def summary(self, events: Sequence[Event]) -> str:
        finish = next(filter(ends_game, reversed(events)), None)
        if finish is None:
            return "The race has no result: the run ended before the game reported one."
        time_s = finish.details.get("race_time_s")
        if time_s and time_s > LIMIT_S:
            return f"Finished in {time_s:.2f} s, which is over the competition's limit of {LIMIT_S:g} s."
        if time_s:
            return f"Finished in {time_s:.2f} s."
        if "drill_time_s" in finish.details:
            drill_time_s = finish.details["drill_time_s"]
            if drill_time_s:
                return f"The drill took {drill_time_s:.2f} s."
            return "The drill reached the time limit."
        if finish.value == Finish.TIME_LIMIT:
            return f"Did not finish: {finish.details.get('distance_m') or 0:.1f} m at the time limit."
        return "The race is over; the game did not report its time."
