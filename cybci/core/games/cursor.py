"""cybci's own continuous game: move a cursor from the centre into a target, and hold it there.

Over UDP it speaks the protocol of Cybathlon 2024. A client that asks for the game's state also gets that.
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
from cybci.core.recording import Event, EventName, Finish, Frame, named
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import DIRECTIONS
from cybci.core.texts import Text
from cybci.core.types import Columns

TARGETS = 16
DISTANCE = 0.6
"""From the centre, on each axis that a target is out on. The field spans −1 to 1."""
HALF_WIDTH = 0.26
SPEED = 0.27
"""A second, at full level. Crossing a target at this speed takes less than the hold."""
HOLD_S, REST_S, LIMIT_S = 2.0, 5.0, 30.0
_LEAD_IN_S = 2.0
_NO_CONTROL_GAMES = 12
_FIRST_NO_CONTROL_SEED = 20_000
_BLIND_STEP = 4
"""Levels are smooth, so every fourth frame tells as much as all."""
_STATE_KIND = 0x80
_STATE = struct.Struct("<B3H9f")
_CURSOR_DEVICE = 3
_PHASES = ("waiting", "rest", "reach", "over")


class State(NamedTuple):
    """All that a screen or a journal needs."""

    phase: str = "waiting"
    game: int = 0
    """Differs from one game to the next."""
    ended: int = 0
    reached: int = 0
    x: float = 0.0
    y: float = 0.0
    target_x: float = 0.0
    target_y: float = 0.0
    held_s: float = 0.0
    drift: float = 0.0
    """The way that the cursor went in the latest rest."""
    last_time_s: float = 0.0
    last_efficiency: float = 0.0
    n_axes: float = 1


class Field:
    """The rules. Each target follows a rest; the cursor moves in both, and starts both at the centre."""

    def __init__(self, seed: int, n_axes: int, countdown_s: float = _LEAD_IN_S) -> None:
        places = [(x, y) for x in (-1, 0, 1) for y in ((0,) if n_axes == 1 else (-1, 0, 1)) if x or y]
        shuffled = random.Random(seed).sample
        self._targets = [place for _ in range(TARGETS // len(places)) for place in shuffled(places, len(places))]
        self.state = State(game=seed % 2**16, n_axes=n_axes)
        self._countdown_s = countdown_s
        self._phase_s = 0.0
        self._path = 0.0

    def advance(self, seconds: float, axes: Sequence[float]) -> State:
        state = self.state
        self._phase_s += seconds
        if state.phase in ("rest", "reach"):
            x = _clamped(state.x + SPEED * seconds * axes[0])
            y = _clamped(state.y + SPEED * seconds * axes[1]) if state.n_axes == 2 else 0.0
            self._path += math.hypot(x - state.x, y - state.y)
            state = state._replace(x=x, y=y)
        if state.phase == "waiting" and self._phase_s >= self._countdown_s:
            state = self._entered(state, "rest")
        elif state.phase == "rest" and self._phase_s >= REST_S - 1e-9:
            x, y = self._targets[state.ended]
            state = state._replace(target_x=DISTANCE * x, target_y=DISTANCE * y, drift=self._path)
            state = self._entered(state, "reach")
        elif state.phase == "reach":
            state = self._reaching(state, seconds)
        self.state = state
        return state

    def _reaching(self, state: State, seconds: float) -> State:
        state = state._replace(held_s=0.0 if _ways_to_go(state) else state.held_s + seconds)
        is_held = state.held_s >= HOLD_S - 1e-9
        # Going as far the wrong way as would reach a target there is a miss, or wandering would find most targets.
        is_astray = min(state.x * state.target_x, state.y * state.target_y) / DISTANCE < HALF_WIDTH - DISTANCE
        if not (is_held or is_astray or self._phase_s >= LIMIT_S - 1e-9):
            return state
        target = state.target_x, state.target_y
        gained = math.hypot(*target) - math.dist(target, (state.x, state.y))
        state = state._replace(
            ended=state.ended + 1,
            reached=state.reached + is_held,
            last_time_s=self._phase_s,
            last_efficiency=max(0.0, gained / self._path) if self._path else 0.0,
        )
        return self._entered(state, "over" if state.ended == TARGETS else "rest")

    def _entered(self, state: State, phase: str) -> State:
        self._phase_s = 0.0
        self._path = 0.0
        return state._replace(phase=phase, x=0.0, y=0.0, held_s=0.0)


def _clamped(place: float) -> float:
    return max(-1.0, min(1.0, place))


def _ways_to_go(state: State) -> list[str]:
    """None inside the target."""
    errors = state.target_x - state.x, state.target_y - state.y
    return [name for name, (axis, sign) in DIRECTIONS.items() if sign * errors[axis] > HALF_WIDTH]


class Follower:
    """Turns the game's states into the pilot's view and the journal's events."""

    def __init__(self) -> None:
        self._state = State()
        self._asked: str | None = None
        self._is_target_open = False

    @property
    def view(self) -> FieldView:
        state = self._state
        score = Text("cursor.score", reached=state.reached, total=state.ended)
        if state.phase in ("waiting", "over"):
            return FieldView(state.phase, Text("race.ready") if state.phase == "waiting" else score)
        cursor = Shape("player", state.x, state.y, 0.05)
        target = Shape("target", state.target_x, state.target_y, HALF_WIDTH, state.held_s / HOLD_S)
        shapes = (target, cursor) if state.phase == "reach" else (cursor,)
        caption = Text("cursor.target", number=state.ended + 1, total=TARGETS, score=score)
        return FieldView("racing", caption, self._asked, shapes)

    def follow(self, t: float, state: State) -> list[Event]:
        """A target counts from the moment that it shows. One whose end was not seen stays unreached."""
        before = self._state
        self._state = state
        events = []
        goes_on = state.game == before.game and state.ended >= before.ended
        if self._is_target_open and goes_on and state.ended == before.ended + 1:
            details = {"time_s": round(state.last_time_s, 3), "efficiency": round(state.last_efficiency, 4)}
            outcome = "reached" if state.reached > before.reached else "missed"
            events.append(Event(t, EventName.TARGET_END, outcome, details=details))
        if not goes_on or state.ended != before.ended:
            self._is_target_open = False
        if state.phase == "reach" and not self._is_target_open:
            self._is_target_open = True
            details = {"x": round(state.target_x, 4), "y": round(state.target_y, 4), "drift": round(state.drift, 4)}
            events.append(Event(t, EventName.TARGET, details=details | {"axes": round(state.n_axes)}))
        if state.phase == "over" and before.phase in ("rest", "reach"):
            events.append(Event(t, EventName.GAME_FINISH, Finish.FINISHED))
        ways = _ways_to_go(state) if state.phase == "reach" else []
        if self._asked not in ways:
            self._asked = ways[0] if ways else IDLE
        return events


class BuiltInCursor:
    pauses_for: Sequence[str] = PAUSE_CAUSES

    def __init__(self, seed: int, n_axes: int) -> None:
        self._field = Field(seed, n_axes)
        self._follower = Follower()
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
    def __init__(self) -> None:
        super().__init__()
        self._states: deque[State] = deque(maxlen=1024)
        self._follower = Follower()

    def begin_run(self) -> None:
        self._states.clear()
        self._follower = Follower()

    @property
    def view(self) -> FieldView:
        return self._follower.view if self.connected else super().view

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        """It asks for the state as it connects, and again with each ping in case that packet was lost."""
        was_connected = self.connected
        replies = super().heard(now, packet)
        return [packet_for(self.token, _STATE_KIND), *replies] if self.connected and not was_connected else replies

    def due(self, now: float) -> list[bytes]:
        packets = super().due(now)
        return [*packets, packet_for(self.token, _STATE_KIND)] if packets and self.connected else packets

    def _took(self, kind: int, content: bytes) -> None:
        if kind != _STATE_KIND:
            super()._took(kind, content)
        elif len(content) == _STATE.size:
            phase, *numbers = _STATE.unpack(content)
            if phase < len(_PHASES) and all(abs(number) < 2**16 for number in numbers):
                self._states.append(State(_PHASES[phase], *numbers))

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        events = super().poll(t, reports)
        while self._states:
            events += self._follower.follow(t, self._states.popleft())
        return events


class CursorServer(Server2024):
    """The game stands still until a client sends levels, and while it has none."""

    def __init__(self, practice: Practice) -> None:
        super().__init__()
        if (practice.players, practice.bots) != (1, 0):
            raise UsageError("The cursor game has one player, and no bots.", "Leave out --players and --bots.")
        self._practice = practice
        self._state_is_wanted = False

    def start(self, seed: int) -> None:
        self._field = Field(seed, self._practice.axes, self._practice.countdown_s)
        self._follower = Follower()
        self._events: list[Event] = []

    @property
    def views(self) -> list[View]:
        view = self._follower.view
        return [
            view._replace(caption=Text("game.waiting-for-pilot"))
            if self.axes is None and view.state != "over"
            else view
        ]

    def _asked(self, kind: int) -> None:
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
            self.log.append(
                " ".join([event.name, event.value or "shown", *map("{0[0]}={0[1]}".format, event.details.items())])
            )
            if event.name != EventName.GAME_FINISH:
                self.send(DATA, bytes([START if event.name == EventName.TARGET else STOP, _CURSOR_DEVICE]))
        self._report()

    def _report(self) -> None:
        if self._state_is_wanted:
            phase, *numbers = self._field.state
            self.send(_STATE_KIND, _STATE.pack(_PHASES.index(phase), *numbers))

    def finish(self) -> tuple[list[Columns], list[str]]:
        for _ in range(5):  # The last state ends the client's run, so it must not get lost.
            self._report()
        return [_target_columns(self._events)], []


def _target_columns(events: Sequence[Event]) -> Columns:
    """A target that was not reached counts for the whole time limit, since leaving it out would flatter."""
    shown = [event.details for event in named(events, EventName.TARGET)]
    ended = named(events, EventName.TARGET_END)
    times = [_figure(event.details, "time_s", LIMIT_S) for event in ended if event.value == "reached"]
    if not shown:
        return {"targets": 0}
    return {
        "targets": len(shown),
        "targets_reached": len(times) / len(shown),
        "time_to_target_s": (sum(times) + LIMIT_S * (len(shown) - len(times))) / len(shown),
        "path_efficiency": mean_or_none([_figure(event.details, "efficiency", 0) for event in ended]),
        "drift_at_rest": sum(_figure(target, "drift", 0) for target in shown) / len(shown) * 60 / REST_S,
        "cursor_axes": 2 if shown[0].get("axes") == 2 else 1,
    }


def _figure(details: Mapping[str, Any], key: str, default: float) -> float:
    return details[key] if is_number(details.get(key)) else default


def _reached_blind(levels: Sequence[Sequence[float]], n_axes: int) -> float:
    """The share of targets that these levels reach, over and over, in games that they were not meant for."""
    reached = 0
    for number in range(_NO_CONTROL_GAMES):
        field = Field(_FIRST_NO_CONTROL_SEED + number, n_axes)
        stream = islice(cycle(levels), len(levels) * number // _NO_CONTROL_GAMES, None)
        while field.state.phase != "over":
            field.advance(_BLIND_STEP / FRAME_RATE, next(islice(stream, _BLIND_STEP - 1, None)))
        reached += field.state.reached
    return reached / (TARGETS * _NO_CONTROL_GAMES)


class Cursor(Cybathlon2024):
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
        """On two axes for a pilot who has all four directions."""
        if not {"left", "right"} <= inputs:
            raise UsageError(
                f"The cursor must move left and right, but the pilot's tasks give {listing(sorted(inputs))}.",
                "Map them with --actions, or let one task serve every direction with --switch 3.",
            )
        return BuiltInCursor(seed, 2 if DIRECTIONS.keys() <= inputs else 1)

    def server(self, practice: Practice) -> Server:
        return CursorServer(practice)

    def figures(self, played: Played) -> Columns:
        columns = _target_columns(played.events)
        if not played.drove:
            return dict.fromkeys(columns)
        if columns["targets"] and (levels := [frame.axes for frame in played.frames if frame.axes]):
            columns["no_control_targets_reached"] = _reached_blind(levels, columns["cursor_axes"])
        return columns

    def outcome(self, figures: Columns) -> str:
        if (reached := figures.get("targets_reached")) is None:
            return ""
        luck = figures.get("no_control_targets_reached")
        return f"the pilot reached {reached:.0%} of the targets" + (
            "" if luck is None else f"; by luck it would be {luck:.0%}"
        )

    def summary(self, events: Sequence[Event]) -> str:
        shown = len(named(events, EventName.TARGET))
        reached = sum(event.name == EventName.TARGET_END and event.value == "reached" for event in events)
        return f"{reached} of {shown} targets reached." if shown else "No target was shown."

    def result(self, played: Played, best_s: float | None) -> tuple[str, ...]:
        shown = len(named(played.events, EventName.TARGET))
        reached = sum(event.value == "reached" for event in named(played.events, EventName.TARGET_END))
        return (Text("done.targets", reached=reached, total=shown),) if shown else ()
