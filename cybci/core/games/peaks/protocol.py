"""The UDP protocol of the Cortical Peaks games, in which only a spectator's client is told the game's state.

cybci uses the state only to label the EEG with what the game asks for, and to score runs. The state never decides what
is sent, or when, because that would bypass the pilot.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from math import inf

from cybci.core.errors import UsageError
from cybci.core.games.game import Client, Game, Played, Player, Report
from cybci.core.games.heartbeat import HeartbeatClient
from cybci.core.games.peaks.following import (
    UNKNOWN_GAME,
    Follower,
    has_unreadable_state,
    ignored_commands,
    other_game_notice,
)
from cybci.core.games.view import FieldView
from cybci.core.recording import Event, EventName, Frame
from cybci.core.types import Columns

PORT = 5000
INPUT_A, INPUT_B, INPUT_C, INPUT_D = "INPUT_A", "INPUT_B", "INPUT_C", "INPUT_D"
"""The inputs that the games take, as a command packet spells them."""
RUNNER, PONG, SKI = "peaks", "peaks-pong", "peaks-ski"
"""cybci's names for the three kinds of Cortical Peaks game."""
JUMPS_ONLY_BYTE, STATIC_SKI_BYTE, MOVING_SKI_BYTE = 4, 5, 6
_RULES = {1: RUNNER, JUMPS_ONLY_BYTE: RUNNER, 2: PONG, 3: PONG, STATIC_SKI_BYTE: SKI, MOVING_SKI_BYTE: SKI}
"""cybci's name for the kind of game, by the byte that identifies the game in a state packet."""
_REGISTER, _ACKNOWLEDGE, _PING, _PONG, _COMMAND, _SPECTATE, _STATE = range(1, 8)
_NAME_BYTES, _TOKEN_BYTES, _ACTION_BYTES = 16, 8, 8
_SHORTEST_STATE = 2 + _NAME_BYTES
"""The length of a state packet's start in every game: the packet's kind, the game's byte, and a player's name."""
_STALE_S = 1.0
"""The age at which the latest state packet from the game is too old to say what the game asks for."""

InputsForFrame = Callable[[Frame], Sequence[str]]
"""A function that takes each decoder output frame of a run in turn, and returns the inputs to send for it."""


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
        self.states: deque[tuple[int, bytes]] = deque(maxlen=1024)
        """The game's state packets that wait to be read, each as (the game's byte, the state's bytes)."""
        self.is_current = False
        """Whether a state packet has come from the game within the last second."""

    def packets(self, frame: Frame) -> list[bytes]:
        return []

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        if self.connected and len(packet) >= _SHORTEST_STATE and packet[0] == _STATE:
            self.states.append((packet[1], packet[2:]))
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

    def __init__(self, player: Player, game: "PeaksGame") -> None:
        super().__init__(player.name)
        self._player = player
        self._game = game
        self._spectator = _Spectator(self)
        self.spectator = self._spectator if player.may_spectate else None
        self.begin_run()

    def begin_run(self) -> None:
        self._inputs_for = self._game.inputs_for_frames(self._player)
        self._follower = self._game.follower(self._player)
        self._has_polled = self._saw_other_game = False

    def _command(self, game_input: str) -> bytes:
        return self._packet(_COMMAND, game_input.encode().ljust(_ACTION_BYTES, b"\0"))

    def packets(self, frame: Frame) -> list[bytes]:
        inputs = self._inputs_for(frame)
        if not self.connected:
            return []
        if self._spectator.is_current:
            self._follower.note_sent(inputs)
        return [self._command(game_input) for game_input in inputs]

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
            game_byte, state = states.popleft()
            rules = _RULES.get(game_byte, UNKNOWN_GAME)
            if rules == self._game.name:
                events += self._follower.follow(t, game_byte, state)
                continue
            self._follower.asked = None
            if not self._saw_other_game:
                self._saw_other_game = True
                events.append(Event(t, EventName.OTHER_GAME, rules))
        return events


class PeaksGame(Game):
    """A game of Cortical Peaks. A run has no figures if its state was unreadable, or if the game ignored the pilot."""

    port = PORT

    @abstractmethod
    def inputs_for_frames(self, player: Player) -> InputsForFrame:
        """Returns a new function that turns one run's decoder output frames into this game's inputs."""

    @abstractmethod
    def follower(self, player: Player) -> Follower:
        """Returns a new reader of this game's state packets, for one run."""

    @abstractmethod
    def _scores(self, played: Played) -> Columns:
        """Returns the figures that a run's events give, with their baselines, or no columns if it has no score."""

    @abstractmethod
    def _score_sentence(self, events: Sequence[Event]) -> str:
        """Returns a sentence on the score that a run's events give, or an empty string if they give none."""

    def client(self, player: Player) -> Client:
        return PeaksClient(player, self)

    def figures(self, played: Played) -> Columns:
        if has_unreadable_state(played.events):
            return {}
        columns = self._scores(played)
        if ignored_commands(played.events):
            return {**dict.fromkeys(columns), "commands_shown": False}
        if not played.drove:
            return dict.fromkeys(columns)
        return columns

    def summary(self, events: Sequence[Event]) -> str:
        if has_unreadable_state(events):
            return "The run has no score."
        if ignored_commands(events):
            return "The game showed none of cybci's commands, so the run has no score."
        return self._score_sentence(events) or other_game_notice(events)

    def warnings(self, events: Sequence[Event]) -> list[str]:
        if not has_unreadable_state(events):
            return []
        return [
            "The game's state fits no version of Cortical Peaks that cybci knows, so the run has no score, and no "
            "labels from then on. The commands were still sent: check on the game's screen that they work."
        ]
