"""The rules of each game."""

from cybci.core.games.braindriver import BRAINDRIVER
from cybci.core.games.brainrunners import BRAINRUNNERS
from cybci.core.games.rules import Game

GAMES: dict[str, Game] = {game.name: game for game in (BRAINDRIVER, BRAINRUNNERS)}
DEFAULT_GAME = BRAINDRIVER.name
