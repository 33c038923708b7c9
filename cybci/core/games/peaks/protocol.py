"""The packets of Cortical Peaks. A pilot's client is told nothing of the game; a spectator's gets its state.

The state gives labels and scores. It never decides what is sent, or when: that would bypass the pilot.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Protocol

from cybci.core.errors import UsageError
from cybci.core.fields import is_number
from cybci.core.games.game import Player, Report
from cybci.core.games.heartbeat import HeartbeatClient
from cybci.core.games.view import FieldView
from cybci.core.recording import Event, EventName, Frame, named

INPUT_A, INPUT_B = "INPUT_A", "INPUT_B"
RUNNER, PONG = "peaks", "peaks-pong"
_RULES = {1: RUNNER, 4: RUNNER, 2: PONG, 3: PONG}
"""By a state's byte for the game."""
_REGISTER, _ACKNOWLEDGE, _PING, _PONG, _COMMAND, _SPECTATE, _STATE = range(1, 8)
_NAME_BYTES, _TOKEN_BYTES, _ACTION_BYTES = 16, 8, 8
_SHORTEST_STATE = 68
_STALE_S = 1.0


class Follower(Protocol):
    """Turns one kind of game's states into labels and events."""

    rules: str
    asked: str | None
    """What the game asks of the pilot now; None while it does not run."""

    def follow(self, t: float, state: bytes) -> list[Event]:
        """The bytes may hold anything."""


class _Device(HeartbeatClient):
    hears_any_port = True
    kind: int

    def __init__(self, name: str) -> None:
        super().__init__()
        if not name.strip() or not name.isprintable() or len(name.encode()) > _NAME_BYTES:
            raise UsageError(
                f"--name is {name!r}.",
                f"Give printable text of 1 to {_NAME_BYTES} bytes; a letter such as é takes two.",
            )
        self.known_as = name

    def _packet(self, kind: int, content: bytes = b"") -> bytes:
        return bytes([kind, self.kind]) + self.token + content

    def request(self) -> list[bytes]:
        return [bytes([_REGISTER, self.kind]) + self.known_as.encode().ljust(_NAME_BYTES, b"\0")]

    def ping(self) -> list[bytes]:
        return [self._packet(_PING)]

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        if not self.connected and len(packet) == 1 + _TOKEN_BYTES and packet[0] == _ACKNOWLEDGE:
            self.accept(now, packet[1:])
        elif self.connected and len(packet) == 1 and packet[0] in (_PING, _PONG):
            self.heard_at = now
            if packet[0] == _PING:
                return [self._packet(_PONG)]
        return []


class _Spectator(_Device):
    kind = 1

    def __init__(self, pilot: _Device) -> None:
        super().__init__(pilot.known_as)
        self._pilot = pilot
        self._watching = b""
        self._state_at = -inf
        self.states: deque[tuple[str, bytes]] = deque(maxlen=1024)
        """(The rules, the state)."""
        self.is_current = False

    def packets(self, frame: Frame) -> list[bytes]:
        return []

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        if self.connected and len(packet) >= _SHORTEST_STATE and packet[0] == _STATE and packet[1] in _RULES:
            self.states.append((_RULES[packet[1]], packet[2:]))
            self._state_at = now
        return super().heard(now, packet)

    def due(self, now: float) -> list[bytes]:
        """It asks to watch as soon as both have tokens, and again with each ping until states come."""
        self.is_current = now - self._state_at < _STALE_S
        if not self._pilot.connected:
            return []
        packets = super().due(now)
        wish = bytes([_SPECTATE]) + self.token + self._pilot.token.hex().encode()
        if self.connected and (wish != self._watching or (packets and not self.is_current)):
            self._watching = wish
            packets.append(wish)
        return packets


class PeaksClient(_Device):
    kind = 0

    def __init__(self, player: Player, new_follower: Callable[[], Follower]) -> None:
        super().__init__(player.name)
        self._new_follower = new_follower
        self._spectator = _Spectator(self)
        self.spectator = self._spectator if player.may_spectate else None
        self.begin_run()

    @abstractmethod
    def input_for(self, frame: Frame) -> str | None: ...

    def packets(self, frame: Frame) -> list[bytes]:
        if not ((sent := self.input_for(frame)) and self.connected):
            return []
        return [self._packet(_COMMAND, sent.encode().ljust(_ACTION_BYTES, b"\0"))]

    def begin_run(self) -> None:
        self._follower = self._new_follower()
        self._has_polled = self._saw_other_game = False

    @property
    def view(self) -> FieldView:
        is_known = self.connected and self._spectator.is_current
        return super().view._replace(section=self._follower.asked if is_known else None)

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        states, events = self._spectator.states, []
        if not self._has_polled:  # What queued up before the run began is old.
            self._has_polled = True
            states.clear()
        while states:
            rules, state = states.popleft()
            if rules == self._follower.rules:
                events += self._follower.follow(t, state)
                continue
            self._follower.asked = None
            if not self._saw_other_game:
                self._saw_other_game = True
                events.append(Event(t, EventName.OTHER_GAME, rules))
        return events


class Scoreboard:
    """Journals each change of the score. A game that was over before we saw it is not this run's."""

    def __init__(self) -> None:
        self._shown: Mapping[str, int] | None = None

    def events(self, t: float, score: Mapping[str, int], *, is_over: bool) -> list[Event]:
        before, self._shown = self._shown, None if is_over else score
        if is_over:
            return [Event(t, EventName.SCORE, "final", details=score)] if before else []
        return [Event(t, EventName.SCORE, details=score)] if score != before else []


def with_numbers(events: Sequence[Event], name: str, *keys: str) -> list[Event]:
    """The events of this name that have these details, which a damaged journal may lack."""
    return [event for event in named(events, name) if all(is_number(event.details.get(key)) for key in keys)]


def mean_score(events: Sequence[Event], key: str) -> float | None:
    """Of the games that ended in a run. If none did, it is the score when the run ended."""
    scores = with_numbers(events, EventName.SCORE, key)
    counted = [event.details[key] for event in [own for own in scores if own.value == "final"] or scores[-1:]]
    return sum(counted) / len(counted) if counted else None


def other_game_notice(events: Sequence[Event]) -> str:
    other = named(events, EventName.OTHER_GAME)
    return f"The server ran another kind of game, which needs --rules {other[0].value}." if other else ""
