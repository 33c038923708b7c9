"""The classes from which another package builds an amplifier or a game. See docs/own-decoder.md."""

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.games.game import Client, Game, GameLink, Played, Player
from cybci.core.games.view import FieldView
from cybci.core.recording import Event, EventName, Finish, Frame
from cybci.live.sources.source import Block, Source, SourceEnded, SourceLost, SourceRequest, own_inputs

__all__ = [
    "PAUSE_CAUSES",
    "Block",
    "Client",
    "Event",
    "EventName",
    "FieldView",
    "Finish",
    "Frame",
    "Game",
    "GameLink",
    "Played",
    "Player",
    "Source",
    "SourceEnded",
    "SourceLost",
    "SourceRequest",
    "own_inputs",
]
