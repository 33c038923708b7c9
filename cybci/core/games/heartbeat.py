"""What the games that answer share: ask until a token comes, ping, and ask again after a silence."""

from abc import abstractmethod
from math import inf

from cybci.core.games.game import Client
from cybci.core.games.view import FieldView
from cybci.core.texts import Text

_PING_S = 1.0
_ASK_S = 0.25


class HeartbeatClient(Client):
    answers = True
    silence_s = 3.0
    """After this, the link counts as down."""

    def __init__(self) -> None:
        self.token = b""
        """The game's name for this connection."""
        self.heard_at = -inf
        self._next_at = -inf

    @abstractmethod
    def request(self) -> list[bytes]: ...

    @abstractmethod
    def ping(self) -> list[bytes]: ...

    @property
    def view(self) -> FieldView:
        return FieldView("racing") if self.connected else FieldView("waiting", Text("game.waiting"))

    def accept(self, now: float, token: bytes) -> None:
        self.token = token
        self.connected = True
        self.refused = False
        self.heard_at = now

    def due(self, now: float) -> list[bytes]:
        if self.connected and now - self.heard_at > self.silence_s:
            self.connected = False
            self._next_at = now
        if now < self._next_at:
            return []
        self._next_at = now + (_PING_S if self.connected else _ASK_S)
        return self.ping() if self.connected else self.request()
