"""The network protocol of the Cybathlon 2024 game, as two teams' public clients speak it.

The pilot sets the *levels* of two axes and two buttons, which hold until they are changed.

The packets are those of Unity Transport 1.x. Each starts with its kind, a byte of flags, and the token that identifies
its receiver. The game keeps a connection and its levels through 30 s of silence, and sends its own token only in its
first answer.
"""

import secrets
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from cybci.core.errors import UsageError
from cybci.core.games.game import Address, Client, Game, Player, Practice, Report, Server
from cybci.core.games.heartbeat import HeartbeatClient
from cybci.core.recording import Event, EventName, Frame
from cybci.core.tasks import BUTTONS

CONNECT, REFUSED, ACCEPTED, DISCONNECT, DATA, PING, PONG = range(7)
"""The codes for the kinds of packet.

A data packet to the game carries the axes and buttons. One from the game says that a task in it started or stopped.
"""
START, STOP = 1, 2
"""The codes with which the game reports that one of its tasks, such as driving the wheelchair, started or stopped."""
DEVICES = {1: "wheelchair", 2: "arm", 3: "cursor"}
"""The device that the pilot steers in one of the game's tasks, by the code with which the game reports it."""
_EVENT_NAMES = {START: EventName.TASK_START, STOP: EventName.TASK_STOP}
_TOKEN_BYTES = 8
_HEADER_BYTES = 2 + _TOKEN_BYTES
_NEUTRAL = bytes([0, 0, 128, 128])
"""The content of a data packet with no button down and both axes centred."""
_TIMEOUT_S = 30.0
"""The seconds of silence after which the game drops its client."""
_MOST_ANSWERS_WITHOUT_TOKEN = 8
"""The number of times that the game may accept a connection without sending its token, before the client starts anew.

The token identifies the game in packets. To start anew, the client forgets the game's old token, and connects as a new
client.
"""


def packet_for(token: bytes, kind: int, content: bytes = b"") -> bytes:
    """Returns a packet of this kind, addressed to the receiver that has this identifying token."""
    return bytes([kind, 0]) + token + content


class _Packet(NamedTuple):
    """The parts of a packet of the Cybathlon 2024 protocol."""

    kind: int | None
    """The code for the kind of packet, such as `PING`, or None if the packet is too short to have a header."""
    token: bytes
    content: bytes


def _split_packet(packet: bytes) -> _Packet:
    kind = packet[0] if len(packet) >= _HEADER_BYTES else None
    return _Packet(kind, token=packet[2:_HEADER_BYTES], content=packet[_HEADER_BYTES:])


def input_bytes(axes: Sequence[float], buttons: Sequence[str]) -> bytes:
    """Returns the content of a data packet, from the axes' levels (−1 to 1) and the buttons that are down.

    The content is a little-endian 16-bit mask of the buttons, then X and Y from 0 to 255, with 128 for neutral.
    """
    mask = sum(1 << BUTTONS.index(button) for button in buttons)
    return mask.to_bytes(2, "little") + bytes(round((level + 1) * 127.5) for level in axes)


def _level(byte: int) -> float:
    """Returns an axis's level, from −1 to 1, for its byte. Both 127 and 128 give 0, since teams' clients use either."""
    return 0.0 if byte in (127, 128) else byte / 127.5 - 1


class Client2024(HeartbeatClient):
    """The pilot's side of the Cybathlon 2024 protocol.

    A silence may mean that the network is down, or that the game has restarted. So after one, the client keeps pinging
    with the game's old token (the identifier of the old connection), and also asks for a new connection.
    """

    silence_s = 2.25
    """The seconds of silence from the game after which the connection counts as lost.

    This allows for one lost answer to a ping.
    """

    def __init__(self) -> None:
        super().__init__()
        self._client_token = secrets.token_bytes(_TOKEN_BYTES)
        self._answers_without_token = 0
        self._levels = _NEUTRAL
        self._has_steered = self._sent_since_ping = False
        self._notices: list[tuple[int, int]] = []
        self._last_notice: tuple[int, int] | None = None

    def request(self) -> list[bytes]:
        connect = packet_for(self._client_token, CONNECT)
        if self.token:
            return [*self.ping(), connect]
        return [connect]

    def ping(self) -> list[bytes]:
        """Returns a ping, followed by the present levels of the axes and buttons if none went since the last ping.

        The levels are repeated because the packet that released them, after the decoder's last output, may have been
        lost.
        """
        packets = [packet_for(self.token, PING)]
        if self._has_steered and not self._sent_since_ping:
            packets += self._level_packets(self._levels)
        self._sent_since_ping = False
        return packets

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        kind, token, content = _split_packet(packet)
        if kind is None or token != self._client_token:
            return []
        if kind in (ACCEPTED, REFUSED):
            if self.connected:
                return []
            return self._handle_answer(now, kind, content)
        if not self.token:
            return []
        if kind == DISCONNECT and not content:
            self.connected = False
            self.token = b""
        elif kind == PONG:  # Only a pong shows that the game still knows the token that the client sends.
            self._answers_without_token = 0
            self.accept(now, self.token)
        elif kind >= DATA:
            self.heard_at = now
            if kind == PING:
                return [packet_for(self.token, PONG)]
            self._handle_data(kind, content)
        return []

    def _handle_answer(self, now: float, kind: int, content: bytes) -> list[bytes]:
        """Takes the game's answer to a request for a connection, and returns the packets to send in reply."""
        if kind == REFUSED:
            self.refused = True
        elif len(content) == _TOKEN_BYTES:
            self._answers_without_token = 0
            self.accept(now, content)
            return self._level_packets(_NEUTRAL)  # A client that was killed may have left a level behind.
        elif not content:
            self._answers_without_token += 1
            if not self.token or self._answers_without_token >= _MOST_ANSWERS_WITHOUT_TOKEN:
                # The answer with the token was lost, and only a new client gets another.
                self._client_token = secrets.token_bytes(_TOKEN_BYTES)
                self.token = b""
        return []

    def _handle_data(self, kind: int, content: bytes) -> None:
        """Stores the game's notice that one of its tasks has started or stopped, unless it repeats the last notice.

        The last two bytes of `content` are the state (started or stopped) and the device that the task uses.
        """
        if len(content) < 2 or content[-2] not in (START, STOP) or content[-1] not in DEVICES:
            return
        notice = content[-2], content[-1]
        if notice != self._last_notice:
            self._last_notice = notice
            self._notices.append(notice)

    def _level_packets(self, levels: bytes) -> list[bytes]:
        """Stores these levels of the axes and buttons, and returns the packet that sends them to the game.

        There is no packet while the client lacks the token that the game gives to a connection.
        """
        self._levels = levels
        self._has_steered |= levels != _NEUTRAL
        self._sent_since_ping = True
        return [packet_for(self.token, DATA, levels)] if self.token else []

    def packets(self, frame: Frame) -> list[bytes]:
        """Returns the packet with the axes and buttons of a decoder output frame.

        It is sent even if they are unchanged, to make up for any lost packet.
        """
        return self._level_packets(input_bytes(frame.axes or (0, 0), frame.buttons))

    def neutral(self) -> list[bytes]:
        if self._levels == _NEUTRAL:
            return []
        return self._level_packets(_NEUTRAL)

    def farewell(self) -> list[bytes]:
        if not self.token:
            return []
        return [packet_for(self.token, DATA, _NEUTRAL), packet_for(self.token, DISCONNECT)]

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        notices = self._notices
        self._notices = []
        return [Event(t, _EVENT_NAMES[state], DEVICES[device]) for state, device in notices]


class Server2024(Server):
    """The game's side of the Cybathlon 2024 protocol.

    It serves one client, and refuses others until that one leaves.
    """

    def __init__(self) -> None:
        super().__init__()
        self.axes: tuple[float, float] | None = None
        """The latest levels of the X and Y axes, from −1 to 1, or None until the client has sent some."""
        self._client: tuple[bytes, Address] | None = None
        """The connected client's token and address, or None if there is no client."""
        self._token = b""
        self._received_at = self._pinged_at = -inf

    def heard(self, now: float, packet: bytes, sender: Address) -> None:
        kind, token, content = _split_packet(packet)
        if kind == CONNECT and not content:
            self._connect(now, token, sender)
        elif kind is not None and self._client and (token, sender) == (self._token, self._client[1]):
            self._received_at = now
            if kind == DATA and len(content) == len(_NEUTRAL):
                self.axes = _level(content[2]), _level(content[3])
            elif kind == PING:
                self.send(PONG)
            elif kind == DISCONNECT:
                self._drop("disconnected")
            else:
                self._handle_other_packet(kind)

    def _handle_other_packet(self, kind: int) -> None:
        """Handles a kind of packet that the protocol does not use. A game with packets of its own overrides this."""

    def _connect(self, now: float, token: bytes, sender: Address) -> None:
        if self._client == (token, sender):
            self.send(ACCEPTED)
        elif self._client and self._client[1] != sender:
            self.outbox.append((packet_for(token, REFUSED), sender))
        else:
            self._client = token, sender
            self._token = secrets.token_bytes(_TOKEN_BYTES)
            self._received_at = self._pinged_at = now
            self.log.append("client connected")
            self.send(ACCEPTED, self._token)

    def _drop(self, why: str) -> None:
        self._client = None
        self.axes = None
        self.log.append(f"client {why}")

    def send(self, kind: int, content: bytes = b"") -> None:
        """Queues a packet for the client, if there is one."""
        if self._client:
            self.outbox.append((packet_for(self._client[0], kind, content), self._client[1]))

    def keep_alive(self, now: float) -> None:
        """Pings the client once a second, and drops it after 30 s of silence."""
        if self._client and now - self._received_at > _TIMEOUT_S:
            self._drop("timed out")
        elif now - self._pinged_at >= 1:
            self._pinged_at = now
            self.send(PING)


class Cybathlon2024(Game):
    """The game of Cybathlon 2024. cybci can play it over the network, but has no practice version of it."""

    name = "cybathlon2024"
    port = 59075
    continuous = True

    def client(self, player: Player) -> Client:
        return Client2024()

    def server(self, practice: Practice) -> Server:
        raise UsageError(f"There is no copy of {self.name}.", "Practise its protocol with: cybci game --rules cursor")
