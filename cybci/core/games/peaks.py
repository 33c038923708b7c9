"""The Cortical Peaks Challenge 2026, from its organisers' PROTOCOL.md. The game tells its clients nothing of itself."""

from types import MappingProxyType

from cybci.core.errors import UsageError
from cybci.core.games.game import Client, Game, Player
from cybci.core.games.heartbeat import HeartbeatClient
from cybci.core.recording import Frame

_REGISTER, _ACKNOWLEDGE, _PING, _PONG, _COMMAND = range(1, 6)
_BCI = 0
"""The kind of device."""
_NAME_BYTES, _TOKEN_BYTES, _ACTION_BYTES = 16, 8, 8


class PeaksClient(HeartbeatClient):
    def __init__(self, name: str) -> None:
        super().__init__()
        if not name.strip() or not name.isprintable() or len(name.encode()) > _NAME_BYTES:
            raise UsageError(
                f"--name is {name!r}.",
                f"Give printable text of 1 to {_NAME_BYTES} bytes; a letter such as é takes two.",
            )
        self._name = name.encode()

    def _packet(self, kind: int, content: bytes = b"") -> bytes:
        return bytes([kind, _BCI]) + self.token + content

    def request(self) -> bytes:
        return bytes([_REGISTER, _BCI]) + self._name.ljust(_NAME_BYTES, b"\0")

    def ping(self) -> bytes:
        return self._packet(_PING)

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        if not self.connected and len(packet) == 1 + _TOKEN_BYTES and packet[0] == _ACKNOWLEDGE:
            self.accept(now, packet[1:])
        elif self.connected and len(packet) == 1 and packet[0] in (_PING, _PONG):
            self.heard_at = now
            if packet[0] == _PING:
                return [self._packet(_PONG)]
        return []

    def packets(self, frame: Frame) -> list[bytes]:
        if not (frame.action and self.connected):
            return []
        return [self._packet(_COMMAND, frame.action.encode().ljust(_ACTION_BYTES, b"\0"))]


class Peaks(Game):
    name = "peaks"
    port = 5000
    actions = ("INPUT_A", "INPUT_B")
    aliases = MappingProxyType(
        dict.fromkeys(("a", "jump", "up"), "INPUT_A") | dict.fromkeys(("b", "duck", "down"), "INPUT_B")
    )

    def client(self, player: Player) -> Client:
        return PeaksClient(player.name)
