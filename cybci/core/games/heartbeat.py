"""The base class for clients of games that reply over the network.

Such a client keeps its connection alive with pings.
"""

from abc import abstractmethod
from math import inf

from cybci.core.games.game import Client
from cybci.core.games.view import FieldView
from cybci.core.texts import Text

_PING_S = 1.0
"""The time between pings, while the client is connected."""
_REQUEST_S = 0.25
"""The time between requests for a connection, while the client has none."""


class HeartbeatClient(Client):
    """A client that requests a connection until the game sends an identifying token, and then pings once a second.

    After a silence it requests a connection again.
    """

    answers = True
    silence_s = 3.0
    """The seconds of silence from the game after which the connection counts as lost."""

    def __init__(self) -> None:
        self.token = b""
        """The bytes by which the game identifies this connection. They are empty until the game has sent them."""
        self.heard_at = -inf
        """The wall-clock time at which the game last showed that it is there."""
        self._next_due_at = -inf

    @abstractmethod
    def request(self) -> list[bytes]:
        """Returns the packets that ask the game for a connection."""

    @abstractmethod
    def ping(self) -> list[bytes]:
        """Returns the packets that keep the connection alive."""

    @property
    def view(self) -> FieldView:
        if self.connected:
            return FieldView("racing")
        return FieldView("waiting", Text("game.waiting"))

    def accept(self, now: float, token: bytes) -> None:
        """Records that the game has accepted the connection, and the token by which the game identifies it."""
        self.token = token
        self.connected = True
        self.refused = False
        self.heard_at = now

    def due(self, now: float) -> list[bytes]:
        if self.connected and now - self.heard_at > self.silence_s:
            self.connected = False
            self._next_due_at = now
        if now < self._next_due_at:
            return []
        if self.connected:
            self._next_due_at = now + _PING_S
            return self.ping()
        self._next_due_at = now + _REQUEST_S
        return self.request()
