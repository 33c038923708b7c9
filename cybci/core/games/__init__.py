"""The games. A new one is a file with a `Game`, and an entry in `GAMES`."""

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.games.braindriver import BrainDriver
from cybci.core.games.brainrunners import BrainRunners
from cybci.core.games.cursor import Cursor
from cybci.core.games.cybathlon2024 import Cybathlon2024
from cybci.core.games.game import Game
from cybci.core.games.peaks import Peaks
from cybci.core.games.track.game import TrackGame

GAMES: dict[str, Game] = {
    game.name: game for game in (BrainDriver(), BrainRunners(), Cursor(), Cybathlon2024(), Peaks())
}
TRACK_GAMES = {name: game for name, game in GAMES.items() if isinstance(game, TrackGame)}
DEFAULT_GAME = BrainDriver.name
ACTION_SLOTS = {action: slot for game in TRACK_GAMES.values() for slot, action in enumerate(game.actions)}
"""Each action's place among its track game's three."""


def game_named(name: str) -> Game:
    if name.lower() not in GAMES:
        raise UsageError(f"There is no game named {name}.", suggestion(name, GAMES))
    return GAMES[name.lower()]


def track_game_named(name: str) -> TrackGame:
    if not isinstance(game := game_named(name), TrackGame):
        raise UsageError(
            f"This takes a game with a track, and {name} has none.", f"Choose from: {listing(TRACK_GAMES)}."
        )
    return game
