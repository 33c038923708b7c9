"""cybci's own continuous game, in which the pilot moves a cursor from the centre into a target and holds it there.

Over UDP it speaks the protocol of Cybathlon 2024. It adds one kind of packet, with which a client can ask for the
game's state.
"""

import math
import random
import struct
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from types import MappingProxyType
from typing import Any, NamedTuple

from cybci.core.averages import mean_or_none
from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.errors import UsageError, listing
from cybci.core.fields import is_number
from cybci.core.games.cybathlon2024 import DATA, START, STOP, Client2024, Cybathlon2024, Server2024, packet_for
from cybci.core.games.game import SERVER_STEP_S, Client, GameLink, Played, Player, Practice, Report, Server
from cybci.core.games.view import IDLE, FieldView, Shape, View
from cybci.core.recording import Event, EventName, Finish, Frame, events_named
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import DIRECTIONS
from cybci.core.texts import Text
from cybci.core.types import Columns

TARGETS = 16
"""The number of targets in one cursor game."""
DISTANCE = 0.6
"""A target's offset from the centre, along each axis on which it is off centre. The field spans −1 to 1."""
HALF_WIDTH = 0.26
"""Half of the side of a target, which is a square."""
SPEED = 0.27
"""The distance that the cursor moves in a second when an axis is fully deflected, on a field that spans −1 to 1.

At this speed it crosses a target in less than the 2 s for which it must stay there, so the pilot has to stop inside.
"""
HOLD_S = 2.0
"""The seconds for which the cursor must stay inside a target for that target to count as reached."""
REST_S = 5.0
"""The seconds for which the pilot rests before each target of the cursor game appears."""
LIMIT_S = 30.0
"""The seconds after which a target that has not been reached is missed."""
_LEAD_IN_S = 2.0
"""The usual wait from the start of a cursor game to the rest period before its first target."""
_NO_CONTROL_GAMES = 12
"""The number of simulated cursor games over which the no-control baseline (the score by chance) is averaged."""
_FIRST_NO_CONTROL_SEED = 20_000
_NO_CONTROL_STEP = 4
"""The step between the decoder output frames that are replayed to find the cursor game's score by chance.

The axes' levels change smoothly, so every fourth frame is enough.
"""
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


class CursorState(NamedTuple):
    """The state of the cursor game at one moment, with all that the pilot's screen or the run's journal needs."""

    phase: str = "waiting"
    """The stage of the game: `waiting`, `rest`, `reach` or `over`."""
    game: int = 0
    """A number that differs from one game to the next, by which a client notices a new game."""
    ended: int = 0
    """The number of targets that have ended, whether reached or missed."""
    reached: int = 0
    """The number of targets that the pilot has reached, and kept the cursor in for long enough."""
    x: float = 0.0
    y: float = 0.0
    target_x: float = 0.0
    target_y: float = 0.0
    held_s: float = 0.0
    """The seconds for which the cursor has stayed inside the present target."""
    drift: float = 0.0
    """The length of the path that the cursor travelled during the latest rest period between targets."""
    last_time_s: float = 0.0
    """The seconds from when the latest finished target appeared until it was reached or missed."""
    last_efficiency: float = 0.0
    """The distance gained towards the latest finished target, divided by the length of the cursor's path."""
    n_axes: float = 1


class CursorField:
    """The rules of the cursor game.

    A rest period comes before each target. The cursor returns to the centre when a rest begins and when a target
    appears. It follows the pilot's input during rests too.
    """

    def __init__(self, seed: int, n_axes: int, countdown_s: float = _LEAD_IN_S) -> None:
        heights = (0,) if n_axes == 1 else (-1, 0, 1)
        places = [(x, y) for x in (-1, 0, 1) for y in heights if (x, y) != (0, 0)]
        shuffled = random.Random(seed).sample
        self._targets = [place for _ in range(TARGETS // len(places)) for place in shuffled(places, len(places))]
        self.state = CursorState(game=seed % 2**16, n_axes=n_axes)
        self._countdown_s = countdown_s
        self._phase_s = 0.0
        self._path = 0.0

    def advance(self, seconds: float, axes: Sequence[float]) -> CursorState:
        """Advances the cursor game by `seconds`, with X and Y deflected by `axes` (−1 to 1), and returns its state."""
        state = self.state
        self._phase_s += seconds
        if state.phase in ("rest", "reach"):
            x = _clamped(state.x + SPEED * seconds * axes[0])
            y = 0.0
            if state.n_axes == 2:
                y = _clamped(state.y + SPEED * seconds * axes[1])
            self._path += math.hypot(x - state.x, y - state.y)
            state = state._replace(x=x, y=y)
        if state.phase == "waiting" and self._phase_s >= self._countdown_s:
            state = self._start_phase(state, "rest")
        elif state.phase == "rest" and self._phase_s >= REST_S - 1e-9:
            x, y = self._targets[state.ended]
            state = state._replace(target_x=DISTANCE * x, target_y=DISTANCE * y, drift=self._path)
            state = self._start_phase(state, "reach")
        elif state.phase == "reach":
            state = self._advance_reach(state, seconds)
        self.state = state
        return state

    def _advance_reach(self, state: CursorState, seconds: float) -> CursorState:
        """Returns the cursor game's state after `seconds` more of moving towards a target.

        The attempt ends once the cursor has stayed in the target for 2 s, has gone far the wrong way, or is out of
        time.
        """
        if _directions_to_target(state):
            state = state._replace(held_s=0.0)
        else:
            state = state._replace(held_s=state.held_s + seconds)
        is_held = state.held_s >= HOLD_S - 1e-9
        # It is a miss to go far enough the wrong way to reach a target there. Otherwise wandering would find most.
        is_astray = min(state.x * state.target_x, state.y * state.target_y) / DISTANCE < HALF_WIDTH - DISTANCE
        if not (is_held or is_astray or self._phase_s >= LIMIT_S - 1e-9):
            return state
        target = state.target_x, state.target_y
        gained = math.hypot(*target) - math.dist(target, (state.x, state.y))
        efficiency = 0.0
        if self._path:
            efficiency = max(0.0, gained / self._path)
        state = state._replace(
            ended=state.ended + 1,
            reached=state.reached + is_held,
            last_time_s=self._phase_s,
            last_efficiency=efficiency,
        )
        if state.ended == TARGETS:
            return self._start_phase(state, "over")
        return self._start_phase(state, "rest")

    def _start_phase(self, state: CursorState, phase: str) -> CursorState:
        self._phase_s = 0.0
        self._path = 0.0
        return state._replace(phase=phase, x=0.0, y=0.0, held_s=0.0)


def _clamped(place: float) -> float:
    return max(-1.0, min(1.0, place))


def _directions_to_target(state: CursorState) -> list[str]:
    """Returns the directions in which the cursor must still move. The list is empty inside the target."""
    errors = state.target_x - state.x, state.target_y - state.y
    return [name for name, (axis, sign) in DIRECTIONS.items() if sign * errors[axis] > HALF_WIDTH]


class CursorFollower:
    """Turns the cursor game's successive states into what the pilot's screen shows, and events for the journal."""

    def __init__(self) -> None:
        self._state = CursorState()
        self._asked: str | None = None
        self._is_target_open = False

    @property
    def view(self) -> FieldView:
        state = self._state
        score = Text("cursor.score", reached=state.reached, total=state.ended)
        if state.phase == "waiting":
            return FieldView("waiting", Text("race.ready"))
        if state.phase == "over":
            return FieldView("over", score)
        cursor = Shape("player", state.x, state.y, 0.05)
        target = Shape("target", state.target_x, state.target_y, HALF_WIDTH, state.held_s / HOLD_S)
        shapes = (target, cursor) if state.phase == "reach" else (cursor,)
        caption = Text("cursor.target", number=state.ended + 1, total=TARGETS, score=score)
        return FieldView("racing", caption, self._asked, shapes)

    def follow(self, t: float, state: CursorState) -> list[Event]:
        """Takes the cursor game's next state, and returns the events since its previous state, stamped with `t`.

        A target counts from the moment that it is shown, so one whose end was not seen counts as not reached.
        """
        before = self._state
        self._state = state
        events = []
        is_same_game = state.game == before.game and state.ended >= before.ended
        if self._is_target_open and is_same_game and state.ended == before.ended + 1:
            details = {"time_s": round(state.last_time_s, 3), "efficiency": round(state.last_efficiency, 4)}
            outcome = "reached" if state.reached > before.reached else "missed"
            events.append(Event(t, EventName.TARGET_END, outcome, details=details))
        if not is_same_game or state.ended != before.ended:
            self._is_target_open = False
        if state.phase == "reach" and not self._is_target_open:
            self._is_target_open = True
            details = {"x": round(state.target_x, 4), "y": round(state.target_y, 4), "drift": round(state.drift, 4)}
            events.append(Event(t, EventName.TARGET, details=details | {"axes": round(state.n_axes)}))
        if state.phase == "over" and before.phase in ("rest", "reach"):
            events.append(Event(t, EventName.GAME_FINISH, Finish.FINISHED))
        directions = _directions_to_target(state) if state.phase == "reach" else []
        if self._asked not in directions:
            self._asked = directions[0] if directions else IDLE
        return events


class BuiltInCursor:
    """The cursor game as a `GameLink`, played inside cybci and timed by the run's EEG samples."""

    pauses_for: Sequence[str] = PAUSE_CAUSES

    def __init__(self, seed: int, n_axes: int) -> None:
        self._field = CursorField(seed, n_axes)
        self._follower = CursorFollower()
        self._axes: Sequence[float] = (0.0, 0.0)
        self._t = 0.0

    @property
    def view(self) -> FieldView:
        return self._follower.view

    def poll(self, t: float) -> list[Event]:
        state = self._field.advance(t - self._t, self._axes)
        self._t = t
        return self._follower.follow(t, state)

    def send(self, frame: Frame) -> None:
        self._axes = frame.axes or (0.0, 0.0)

    def neutral(self) -> None:
        self._axes = (0.0, 0.0)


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
        return [_target_columns(self._events)], []


def _target_columns(events: Sequence[Event]) -> Columns:
    """Returns the performance figures of a cursor game, such as the share of targets reached, from its events.

    In the average time to a target, a target that was not reached counts for the whole time limit, since leaving it out
    would flatter the pilot.
    """
    shown = [event.details for event in events_named(events, EventName.TARGET)]
    ended = events_named(events, EventName.TARGET_END)
    times = [_number_in(event.details, "time_s", LIMIT_S) for event in ended if event.value == "reached"]
    if not shown:
        return {"targets": 0}
    return {
        "targets": len(shown),
        "targets_reached": len(times) / len(shown),
        "time_to_target_s": (sum(times) + LIMIT_S * (len(shown) - len(times))) / len(shown),
        "path_efficiency": mean_or_none([_number_in(event.details, "efficiency", 0) for event in ended]),
        "drift_at_rest": sum(_number_in(target, "drift", 0) for target in shown) / len(shown) * 60 / REST_S,
        "cursor_axes": 2 if shown[0].get("axes") == 2 else 1,
    }


def _number_in(details: Mapping[str, Any], key: str, default: float) -> float:
    """Returns the number under `key` in an event's details, or `default` if a damaged journal has none there."""
    return details[key] if is_number(details.get(key)) else default


def _no_control_share_reached(levels: Sequence[Sequence[float]], n_axes: int) -> float:
    """Returns the share of targets reached by chance: when the pilot's input is replayed in unrelated games.

    This is the no-control baseline. `levels` holds the deflection of the axes in each decoder output frame. They are
    played in a loop, from a different start in each of twelve games.
    """
    reached = 0
    for number in range(_NO_CONTROL_GAMES):
        field = CursorField(_FIRST_NO_CONTROL_SEED + number, n_axes)
        stream = islice(cycle(levels), len(levels) * number // _NO_CONTROL_GAMES, None)
        while field.state.phase != "over":
            field.advance(_NO_CONTROL_STEP / FRAME_RATE, next(islice(stream, _NO_CONTROL_STEP - 1, None)))
        reached += field.state.reached
    return reached / (TARGETS * _NO_CONTROL_GAMES)


class Cursor(Cybathlon2024):
    """The cursor game, which can be played inside cybci, or hosted by `cybci game` and played over UDP."""

    name = "cursor"
    charted = MappingProxyType(
        {
            "targets_reached": "Targets reached",
            "time_to_target_s": "Time to a target (s)",
            "path_efficiency": "Path efficiency",
            "drift_at_rest": "Drift at rest (half-fields a minute)",
        }
    )

    def client(self, player: Player) -> Client:
        return CursorClient()

    def built_in(self, seed: int, inputs: frozenset[str]) -> GameLink:
        """Returns a new cursor game, on two axes if the pilot has all four directions and otherwise on one.

        Raises a UsageError unless the pilot can move both left and right.
        """
        if not {"left", "right"} <= inputs:
            raise UsageError(
                f"The cursor must move left and right, but the pilot's tasks give {listing(sorted(inputs))}.",
                "Map them with --actions, or let one task serve every direction with --switch 3.",
            )
        n_axes = 2 if DIRECTIONS.keys() <= inputs else 1
        return BuiltInCursor(seed, n_axes)

    def server(self, practice: Practice) -> Server:
        return CursorServer(practice)

    def figures(self, played: Played) -> Columns:
        columns = _target_columns(played.events)
        if not played.drove:
            return dict.fromkeys(columns)
        if not columns["targets"]:
            return columns
        levels = [frame.axes for frame in played.frames if frame.axes]
        if levels:
            columns["no_control_targets_reached"] = _no_control_share_reached(levels, columns["cursor_axes"])
        return columns

    def outcome(self, figures: Columns) -> str:
        reached = figures.get("targets_reached")
        if reached is None:
            return ""
        clause = f"the pilot reached {reached:.0%} of the targets"
        chance = figures.get("no_control_targets_reached")
        if chance is None:
            return clause
        return f"{clause}; by luck it would be {chance:.0%}"

    def summary(self, events: Sequence[Event]) -> str:
        shown = len(events_named(events, EventName.TARGET))
        reached = sum(event.name == EventName.TARGET_END and event.value == "reached" for event in events)
        if not shown:
            return "No target was shown."
        return f"{reached} of {shown} targets reached."

    def result(self, played: Played, best_s: float | None) -> tuple[str, ...]:
        shown = len(events_named(played.events, EventName.TARGET))
        reached = sum(event.value == "reached" for event in events_named(played.events, EventName.TARGET_END))
        if not shown:
            return ()
        return (Text("done.targets", reached=reached, total=shown),)
