"""The rules of each game."""

from cybci.core.errors import UsageError, suggestion
from cybci.core.games.braindriver import BRAINDRIVER
from cybci.core.games.brainrunners import BRAINRUNNERS
from cybci.core.games.rules import Game

GAMES: dict[str, Game] = {game.name: game for game in (BRAINDRIVER, BRAINRUNNERS)}
DEFAULT_GAME = BRAINDRIVER.name
ACTION_SLOTS = {action: slot for game in GAMES.values() for slot, action in enumerate(game.actions)}
"""Each action's place among its game's three."""


def game_named(name: str) -> Game:
    if name.lower() not in GAMES:
        raise UsageError(f"There is no game named {name}.", suggestion(name, GAMES))
    return GAMES[name.lower()]
