"""The games that cybci can play. To add one, subclass `Game`, and list it in `GAMES` or give it an entry point."""

from cybci.core import entry_points
from cybci.core.errors import CybciError, UsageError, listing, suggestion
from cybci.core.games.braindriver import BrainDriver
from cybci.core.games.brainrunners import BrainRunners
from cybci.core.games.cursor.game import Cursor
from cybci.core.games.cybathlon2024 import Cybathlon2024
from cybci.core.games.game import Game
from cybci.core.games.keys import Keys
from cybci.core.games.peaks.pong import Pong
from cybci.core.games.peaks.runner import PeaksRunner
from cybci.core.games.peaks.ski import Ski
from cybci.core.games.track.game import TrackGame


class _GameRegistry(dict[str, Game]):
    """The games by name. Another package's game is loaded from its entry point when it is first looked up."""

    def __missing__(self, name: str) -> Game:
        installed = entry_points.registered(entry_points.GAMES)
        if name not in installed:
            raise UsageError(f"There is no game named {name}.", suggestion(name, [*self, *installed]))
        game_class = entry_points.loaded(installed[name])
        is_game = isinstance(game_class, type) and issubclass(game_class, Game)
        if not is_game or getattr(game_class, "name", None) != name:
            raise CybciError(f"{installed[name].value} is not a Game with the name {name}.", "Mend that package.")
        self[name] = game_class()
        return self[name]


GAMES = _GameRegistry(
    {
        game.name: game
        for game in (BrainDriver(), BrainRunners(), Cursor(), Cybathlon2024(), PeaksRunner(), Pong(), Ski(), Keys())
    }
)
TRACK_GAMES = {name: game for name, game in GAMES.items() if isinstance(game, TrackGame)}
"""The games in which a racer crosses a track of sections, by name."""
DEFAULT_GAME = BrainDriver.name
ACTION_SLOTS = {action: slot for game in TRACK_GAMES.values() for slot, action in enumerate(game.actions)}
"""The index, from 0 to 2, of each action (such as `left` or `jump`) among the three of its race-track game."""


def game_named(name: str) -> Game:
    """Returns the game of this name, in any letter case. Raises a UsageError if there is none."""
    return GAMES[name.lower()]


def track_game_named(name: str) -> TrackGame:
    """Returns the track game (BrainDriver or BrainRunners) of this name, in any letter case.

    Raises a UsageError for any other name.
    """
    if game_named(name).name not in TRACK_GAMES:
        raise UsageError(f"This takes one of cybci's track games, not {name}.", f"Choose from: {listing(TRACK_GAMES)}.")
    return TRACK_GAMES[name.lower()]
