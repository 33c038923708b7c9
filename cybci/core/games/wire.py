"""The games' UDP packets."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.games.rules import TRACK_M, Game

COMMAND_PORT = 5555
REPORT_PORTS = {"braindriver": 8053, "brainrunners": 6666}
PLAYERS = (1, 2, 3, 4)
_STATUS = struct.Struct("<f" + "fi" * len(PLAYERS))


def command_packet(game: Game, player: int, action: str) -> bytes:
    return bytes([10 * player + game.codes[action]])


def trigger_packet(game: Game, player: int, section: str) -> bytes:
    return struct.pack("<i", 10 * player + game.codes.get(section, 0))


def _action(game: Game, code: int) -> str | None:
    return next((action for action, own in game.codes.items() if own == code), None)


def parse_code(game: Game, packet: bytes) -> tuple[int, str | None] | None:
    """(player, action) of a command or a trigger, sent as a byte or a 4-byte integer; None if it is neither."""
    player, code = divmod(int.from_bytes(packet, "little"), 10)
    return (player, _action(game, code)) if len(packet) in (1, 4) and player in PLAYERS and code <= 3 else None


class PlayerStatus(NamedTuple):
    time_s: float
    distance_m: float
    expected: str | None


def status_packet(game: Game, time_s: float, racers: Sequence[tuple[float, str]]) -> bytes:
    """`racers` are each player's (distance, section)."""
    padded = [*racers, *[(0.0, "")] * (len(PLAYERS) - len(racers))]
    pairs = (
        (distance, 10 * player + game.codes.get(section, 0)) for player, (distance, section) in enumerate(padded, 1)
    )
    return _STATUS.pack(time_s, *(value for pair in pairs for value in pair))


def parse_status(game: Game, packet: bytes, player: int) -> PlayerStatus | None:
    if len(packet) != _STATUS.size:
        return None
    time_s, *players = _STATUS.unpack(packet)
    distance, expected = players[2 * player - 2 : 2 * player]
    if not (math.isfinite(time_s) and -1 <= distance <= 2 * TRACK_M and expected >= 0 and expected % 10 <= 3):
        return None
    return PlayerStatus(time_s, distance, _action(game, expected % 10))
