"""The client and the server that play the cursor game over UDP, with the protocol of Cybathlon 2024."""

import struct
from collections import deque
from collections.abc import Sequence

from cybci.core.errors import UsageError
from cybci.core.games.cursor.field import CursorField, CursorFollower, CursorState
from cybci.core.games.cursor.figures import target_columns
from cybci.core.games.cybathlon2024 import DATA, START, STOP, Client2024, Server2024, packet_for
from cybci.core.games.game import SERVER_STEP_S, Practice, Report
from cybci.core.games.view import FieldView, View
from cybci.core.recording import Event, EventName
from cybci.core.texts import Text
from cybci.core.types import Columns

_STATE_KIND = 0x80
"""The code for the kind of packet with which a client asks for the cursor game's state, and the game sends it."""
_STATE = struct.Struct("<B3H9f")
"""The layout of a state packet's content: the fields of `CursorState`, with the phase as its index in `_PHASES`."""
_REPEATS_AT_END = 5
"""The number of times that the cursor game sends its final state, in case a packet is lost.

The client needs that state to end its run.
"""
_CURSOR_DEVICE = 3
_PHASES = ("waiting", "rest", "reach", "over")


class CursorClient(Client2024):
    """The pilot's side of the cursor game over UDP. It also asks for the game's state, for the screen and journal."""

    def __init__(self) -> None:
        super().__init__()
        self._states: deque[CursorState] = deque(maxlen=1024)
        self._follower = CursorFollower()

    def begin_run(self) -> None:
        self._states.clear()
        self._follower = CursorFollower()

    @property
    def view(self) -> FieldView:
        if self.connected:
            return self._follower.view
        return super().view

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        """Returns the replies to a packet from the game, and a request for the game's state on first connecting."""
        was_connected = self.connected
        replies = super().heard(now, packet)
        if self.connected and not was_connected:
            return [packet_for(self.token, _STATE_KIND), *replies]
        return replies

    def due(self, now: float) -> list[bytes]:
        """Returns the pings or connection requests to send to the cursor game at `now`.

        Each ping also asks again for the game's state, in case an earlier request was lost.
        """
        packets = super().due(now)
        if packets and self.connected:
            return [*packets, packet_for(self.token, _STATE_KIND)]
        return packets

    def _handle_data(self, kind: int, content: bytes) -> None:
        if kind != _STATE_KIND:
            super()._handle_data(kind, content)
        elif len(content) == _STATE.size:
            phase, *numbers = _STATE.unpack(content)
            if phase < len(_PHASES) and all(abs(number) < 2**16 for number in numbers):
                self._states.append(CursorState(_PHASES[phase], *numbers))

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        events = super().poll(t, reports)
        while self._states:
            events += self._follower.follow(t, self._states.popleft())
        return events


class CursorServer(Server2024):
    """The cursor game as `cybci game` hosts it. It stands still until a connected client sends its axes."""

    def __init__(self, practice: Practice) -> None:
        super().__init__()
        if (practice.players, practice.bots) != (1, 0):
            raise UsageError("The cursor game has one player, and no bots.", "Leave out --players and --bots.")
        self._practice = practice
        self._state_is_wanted = False

    def start(self, seed: int) -> None:
        self._field = CursorField(seed, self._practice.axes, self._practice.countdown_s)
        self._follower = CursorFollower()
        self._events: list[Event] = []

    @property
    def views(self) -> list[View]:
        view = self._follower.view
        if self.axes is None and view.state != "over":
            view = view._replace(caption=Text("game.waiting-for-pilot"))
        return [view]

    def _handle_other_packet(self, kind: int) -> None:
        self._state_is_wanted = self._state_is_wanted or kind == _STATE_KIND

    def _drop(self, why: str) -> None:
        super()._drop(why)
        self._state_is_wanted = False

    def step(self, now: float) -> None:
        self.keep_alive(now)
        if self.axes is None:
            return
        for event in self._follower.follow(0, self._field.advance(SERVER_STEP_S, self.axes)):
            self._events.append(event)
            details = [f"{key}={value}" for key, value in event.details.items()]
            self.log.append(" ".join([event.name, event.value or "shown", *details]))
            if event.name == EventName.TARGET:
                self.send(DATA, bytes([START, _CURSOR_DEVICE]))
            elif event.name != EventName.GAME_FINISH:
                self.send(DATA, bytes([STOP, _CURSOR_DEVICE]))
        self._send_state()

    def _send_state(self) -> None:
        if self._state_is_wanted:
            phase, *numbers = self._field.state
            self.send(_STATE_KIND, _STATE.pack(_PHASES.index(phase), *numbers))

    def finish(self) -> tuple[list[Columns], list[str]]:
        for _ in range(_REPEATS_AT_END):
            self._send_state()
        return [target_columns(self._events)], []
