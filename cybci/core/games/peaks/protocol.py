"""The UDP protocol of the Cortical Peaks games, in which only a spectator's client is told the game's state.

cybci uses the state only to label the EEG with what the game asks for, and to score runs. The state never decides what
is sent, or when, because that would bypass the pilot.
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
from cybci.core.recording import Event, EventName, Frame, events_named

INPUT_A, INPUT_B = "INPUT_A", "INPUT_B"
"""The two inputs that the protocol has, as a command packet spells them."""
RUNNER, PONG = "peaks", "peaks-pong"
"""cybci's names for the two Cortical Peaks games, the runner and Pong."""
_RULES = {1: RUNNER, 4: RUNNER, 2: PONG, 3: PONG}
"""cybci's name for the kind of game, by the byte that identifies the game in a state packet."""
_REGISTER, _ACKNOWLEDGE, _PING, _PONG, _COMMAND, _SPECTATE, _STATE = range(1, 8)
_NAME_BYTES, _TOKEN_BYTES, _ACTION_BYTES = 16, 8, 8
_SHORTEST_STATE = 68
_STALE_S = 1.0
"""The age at which the latest state packet from the game is too old to say what the game asks for."""


class PeaksFollower(Protocol):
    """Turns the state packets of one Cortical Peaks game into the input that it asks for, and the journal's events."""

    rules: str
    """The name of the Cortical Peaks game, `peaks` or `peaks-pong`, whose state packets this object reads."""
    asked: str | None
    """The input that the game asks for now, `idle` if it asks for none, or None while it is not running."""

    def follow(self, t: float, state: bytes) -> list[Event]:
        """Takes the game's next state, which may hold any bytes, and returns the new events, stamped with `t`."""


class _Device(HeartbeatClient):
    """A pilot's or a spectator's client, which registers by name with a Cortical Peaks server and keeps pinging it."""

    hears_any_port = True
    kind: int
    """The protocol's code for the kind of device: 0 for a pilot, and 1 for a spectator."""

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
    """The spectator's client, which watches the pilot's Cortical Peaks game and queues the game's state packets."""

    kind = 1

    def __init__(self, pilot: _Device) -> None:
        super().__init__(pilot.known_as)
        self._pilot = pilot
        self._last_watch_request = b""
        self._state_at = -inf
        self.states: deque[tuple[str, bytes]] = deque(maxlen=1024)
        """The game's state packets that wait to be read, each as (the game's name, the state's bytes)."""
        self.is_current = False
        """Whether a state packet has come from the game within the last second."""

    def packets(self, frame: Frame) -> list[bytes]:
        return []

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        if self.connected and len(packet) >= _SHORTEST_STATE and packet[0] == _STATE and packet[1] in _RULES:
            self.states.append((_RULES[packet[1]], packet[2:]))
            self._state_at = now
        return super().heard(now, packet)

    def due(self, now: float) -> list[bytes]:
        """Returns the spectator's pings or registrations to send at `now`, and any request to watch the pilot's game.

        That request goes as soon as the server has accepted both the pilot and the spectator, and again with each ping
        until the game's state packets come.
        """
        self.is_current = now - self._state_at < _STALE_S
        if not self._pilot.connected:
            return []
        packets = super().due(now)
        watch_request = bytes([_SPECTATE]) + self.token + self._pilot.token.hex().encode()
        is_new_request = watch_request != self._last_watch_request
        needs_repeating = bool(packets) and not self.is_current
        if self.connected and (is_new_request or needs_repeating):
            self._last_watch_request = watch_request
            packets.append(watch_request)
        return packets


class PeaksClient(_Device):
    """The pilot's client for Cortical Peaks. Where the player may spectate, it also reads the game's state."""

    kind = 0

    def __init__(self, player: Player, new_follower: Callable[[], PeaksFollower]) -> None:
        super().__init__(player.name)
        self._new_follower = new_follower
        self._spectator = _Spectator(self)
        self.spectator = self._spectator if player.may_spectate else None
        self.begin_run()

    @abstractmethod
    def input_for(self, frame: Frame) -> str | None:
        """Returns the input that a decoder output frame sends to the game, or None if it sends none."""

    def packets(self, frame: Frame) -> list[bytes]:
        game_input = self.input_for(frame)
        if not game_input or not self.connected:
            return []
        return [self._packet(_COMMAND, game_input.encode().ljust(_ACTION_BYTES, b"\0"))]

    def begin_run(self) -> None:
        self._follower = self._new_follower()
        self._has_polled = self._saw_other_game = False

    @property
    def view(self) -> FieldView:
        is_known = self.connected and self._spectator.is_current
        section = self._follower.asked if is_known else None
        return super().view._replace(section=section)

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        states = self._spectator.states
        events = []
        if not self._has_polled:  # States that were queued before the run began do not belong to it.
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
    """Turns each change of a game's score into an event for the journal."""

    def __init__(self) -> None:
        self._last_score: Mapping[str, int] | None = None

    def events(self, t: float, score: Mapping[str, int], *, is_over: bool) -> list[Event]:
        """Takes the present score, and returns an event if it has changed or if the game has just ended.

        A game that was already over when it was first seen does not belong to this run, and gives no event.
        """
        before = self._last_score
        if is_over:
            self._last_score = None
            if before:
                return [Event(t, EventName.SCORE, "final", details=score)]
            return []
        self._last_score = score
        if score != before:
            return [Event(t, EventName.SCORE, details=score)]
        return []


def with_numbers(events: Sequence[Event], name: str, *keys: str) -> list[Event]:
    """Returns the events of this name whose details have a number under each key. A damaged journal may lack some."""
    return [event for event in events_named(events, name) if all(is_number(event.details.get(key)) for key in keys)]


def mean_score(events: Sequence[Event], key: str) -> float | None:
    """Returns the mean of one part of the score, such as `points`, over the games that ended in a run.

    If no game ended, it returns the score at the end of the run, or None if the run has no score.
    """
    scores = with_numbers(events, EventName.SCORE, key)
    if not scores:
        return None
    finals = [event for event in scores if event.value == "final"]
    counted = [event.details[key] for event in finals or scores[-1:]]
    return sum(counted) / len(counted)


def other_game_notice(events: Sequence[Event]) -> str:
    """Returns a sentence that says that the Cortical Peaks server ran a game other than the chosen one.

    The result is an empty string if the server ran the chosen game.
    """
    other = events_named(events, EventName.OTHER_GAME)
    if not other:
        return ""
    return f"The server ran another kind of game, which needs --rules {other[0].value}."
