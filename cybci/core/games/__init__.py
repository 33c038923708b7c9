"""The games. A new one is a file with a `Game`, and an entry in `GAMES` or an entry point."""

from cybci.core import entry_points
from cybci.core.errors import CybciError, UsageError, listing, suggestion
from cybci.core.games.braindriver import BrainDriver
from cybci.core.games.brainrunners import BrainRunners
from cybci.core.games.cursor import Cursor
from cybci.core.games.cybathlon2024 import Cybathlon2024
from cybci.core.games.game import Game
from cybci.core.games.keys import Keys
from cybci.core.games.peaks.pong import Pong
from cybci.core.games.peaks.runner import Runner
from cybci.core.games.track.game import TrackGame


class _Games(dict[str, Game]):
    """It gains a game of another package when that is first asked for."""

    def __missing__(self, name: str) -> Game:
        installed = entry_points.registered(entry_points.GAMES)
        if name not in installed:
            raise UsageError(f"There is no game named {name}.", suggestion(name, [*self, *installed]))
        kind = entry_points.loaded(installed[name])
        if not (isinstance(kind, type) and issubclass(kind, Game) and getattr(kind, "name", None) == name):
            raise CybciError(f"{installed[name].value} is not a Game with the name {name}.", "Mend that package.")
        self[name] = kind()
        return self[name]


GAMES = _Games(
    {game.name: game for game in (BrainDriver(), BrainRunners(), Cursor(), Cybathlon2024(), Runner(), Pong(), Keys())}
)
TRACK_GAMES = {name: game for name, game in GAMES.items() if isinstance(game, TrackGame)}
DEFAULT_GAME = BrainDriver.name
ACTION_SLOTS = {action: slot for game in TRACK_GAMES.values() for slot, action in enumerate(game.actions)}
"""Each action's place among its track game's three."""


def game_named(name: str) -> Game:
    return GAMES[name.lower()]


def track_game_named(name: str) -> TrackGame:
    if game_named(name).name not in TRACK_GAMES:
        raise UsageError(f"This takes one of cybci's track games, not {name}.", f"Choose from: {listing(TRACK_GAMES)}.")
    return TRACK_GAMES[name.lower()]
