"""The game of Cybathlon 2024, as two teams' public clients speak to it: two axes and two buttons, which hold.

The packets are those of Unity Transport 1.x. Each starts with its kind, a byte of flags, and the token of its receiver.
The game keeps a connection and its levels through 30 s of silence, and tells its token only in its first answer.
"""

import secrets
from collections.abc import Sequence
from math import inf

from cybci.core.errors import UsageError
from cybci.core.games.game import Address, Client, Game, Player, Practice, Report, Server
from cybci.core.games.heartbeat import HeartbeatClient
from cybci.core.recording import Event, EventName, Frame
from cybci.core.tasks import BUTTONS

CONNECT, REFUSED, ACCEPTED, DISCONNECT, DATA, PING, PONG = range(7)
"""Data is the levels on its way to the game, and a task's notice on its way from it."""
START, STOP = 1, 2
DEVICES = {1: "wheelchair", 2: "arm", 3: "cursor"}
_TOKEN_BYTES = 8
_HEADER_BYTES = 2 + _TOKEN_BYTES
_NEUTRAL = bytes([0, 0, 128, 128])
_TIMEOUT_S = 30.0
_MOST_BARE_ANSWERS = 8


def packet_for(token: bytes, kind: int, content: bytes = b"") -> bytes:
    return bytes([kind, 0]) + token + content


def _parts(packet: bytes) -> tuple[int | None, bytes, bytes]:
    """(kind, token, content)."""
    return packet[0] if len(packet) >= _HEADER_BYTES else None, packet[2:_HEADER_BYTES], packet[_HEADER_BYTES:]


def input_bytes(axes: Sequence[float], buttons: Sequence[str]) -> bytes:
    """A little-endian mask of the buttons, then X and Y from 0 to 255, with 128 for neutral."""
    mask = sum(1 << BUTTONS.index(button) for button in buttons)
    return mask.to_bytes(2, "little") + bytes(round((level + 1) * 127.5) for level in axes)


def _level(byte: int) -> float:
    """One client sends 127 for neutral, and the other 128."""
    return 0.0 if byte in (127, 128) else byte / 127.5 - 1


class Client2024(HeartbeatClient):
    """A silence may be an outage or a restart, so it goes on under the old token and also asks for a new one."""

    silence_s = 2.25
    """One pong may be lost."""

    def __init__(self) -> None:
        super().__init__()
        self._own_token = secrets.token_bytes(_TOKEN_BYTES)
        self._bare_answers = 0
        self._held = _NEUTRAL
        self._has_steered = self._sent_since_ping = False
        self._notices: list[tuple[int, int]] = []
        self._last_notice: tuple[int, int] | None = None

    def request(self) -> list[bytes]:
        return [*(self.ping() if self.token else ()), packet_for(self._own_token, CONNECT)]

    def ping(self) -> list[bytes]:
        """While no frames come, the levels go with it: the neutral that followed the last one may have been lost."""
        levels = self._input(self._held) if self._has_steered and not self._sent_since_ping else []
        self._sent_since_ping = False
        return [packet_for(self.token, PING), *levels]

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        kind, token, content = _parts(packet)
        if kind is None or token != self._own_token:
            return []
        if kind in (ACCEPTED, REFUSED):
            return [] if self.connected else self._answered(now, kind, content)
        if not self.token:
            return []
        if kind == DISCONNECT and not content:
            self.connected = False
            self.token = b""
        elif kind == PONG:  # Only this shows that the game still knows the token that we send.
            self._bare_answers = 0
            self.accept(now, self.token)
        elif kind >= DATA:
            self.heard_at = now
            if kind == PING:
                return [packet_for(self.token, PONG)]
            self._took(kind, content)
        return []

    def _answered(self, now: float, kind: int, content: bytes) -> list[bytes]:
        if kind == REFUSED:
            self.refused = True
        elif len(content) == _TOKEN_BYTES:
            self._bare_answers = 0
            self.accept(now, content)
            return self._input(_NEUTRAL)  # A client that was killed may have left a level behind.
        elif not content:
            self._bare_answers += 1
            if self._bare_answers >= (_MOST_BARE_ANSWERS if self.token else 1):
                # The answer with the token was lost, and only a new client gets another.
                self._own_token = secrets.token_bytes(_TOKEN_BYTES)
                self.token = b""
        return []

    def _took(self, kind: int, content: bytes) -> None:
        """A notice's last two bytes are a state and a device."""
        if len(content) < 2 or content[-2] not in (START, STOP) or content[-1] not in DEVICES:
            return
        if (notice := (content[-2], content[-1])) != self._last_notice:
            self._last_notice = notice
            self._notices.append(notice)

    def _input(self, levels: bytes) -> list[bytes]:
        self._held = levels
        self._has_steered |= levels != _NEUTRAL
        self._sent_since_ping = True
        return [packet_for(self.token, DATA, levels)] if self.token else []

    def packets(self, frame: Frame) -> list[bytes]:
        """Every frame is sent, changed or not, so that the next one mends a lost packet."""
        return self._input(input_bytes(frame.axes or (0, 0), frame.buttons))

    def neutral(self) -> list[bytes]:
        return [] if self._held == _NEUTRAL else self._input(_NEUTRAL)

    def farewell(self) -> list[bytes]:
        if not self.token:
            return []
        return [packet_for(self.token, DATA, _NEUTRAL), packet_for(self.token, DISCONNECT)]

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        notices = self._notices
        self._notices = []
        return [
            Event(t, EventName.TASK_START if state == START else EventName.TASK_STOP, DEVICES[device])
            for state, device in notices
        ]


class Server2024(Server):
    """The protocol's other side, for one client at a time. Another is refused until that one has gone."""

    def __init__(self) -> None:
        super().__init__()
        self.axes: tuple[float, float] | None = None
        """The levels that hold; None until the client has sent some."""
        self._client: tuple[bytes, Address] | None = None
        self._token = b""
        self._heard_at = self._pinged_at = -inf

    def heard(self, now: float, packet: bytes, sender: Address) -> None:
        kind, token, content = _parts(packet)
        if kind == CONNECT and not content:
            self._connect(now, token, sender)
        elif kind is not None and self._client and (token, sender) == (self._token, self._client[1]):
            self._heard_at = now
            if kind == DATA and len(content) == len(_NEUTRAL):
                self.axes = _level(content[2]), _level(content[3])
            elif kind == PING:
                self.send(PONG)
            elif kind == DISCONNECT:
                self._drop("disconnected")
            else:
                self._asked(kind)

    def _asked(self, kind: int) -> None:
        """For a game that adds packets of its own."""

    def _connect(self, now: float, token: bytes, sender: Address) -> None:
        if self._client == (token, sender):
            self.send(ACCEPTED)
        elif self._client and self._client[1] != sender:
            self.outbox.append((packet_for(token, REFUSED), sender))
        else:
            self._client = token, sender
            self._token = secrets.token_bytes(_TOKEN_BYTES)
            self._heard_at = self._pinged_at = now
            self.log.append("client connected")
            self.send(ACCEPTED, self._token)

    def _drop(self, why: str) -> None:
        self._client = None
        self.axes = None
        self.log.append(f"client {why}")

    def send(self, kind: int, content: bytes = b"") -> None:
        if self._client:
            self.outbox.append((packet_for(self._client[0], kind, content), self._client[1]))

    def keep_alive(self, now: float) -> None:
        if self._client and now - self._heard_at > _TIMEOUT_S:
            self._drop("timed out")
        elif now - self._pinged_at >= 1:
            self._pinged_at = now
            self.send(PING)


class Cybathlon2024(Game):
    name = "cybathlon2024"
    port = 59075
    continuous = True

    def client(self, player: Player) -> Client:
        return Client2024()

    def server(self, practice: Practice) -> Server:
        raise UsageError(f"There is no copy of {self.name}.", "Practise its protocol with: cybci game --rules cursor")
