"""The rules of the cursor game: where its targets lie, how the cursor moves, and what the pilot sees of it."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.games.view import IDLE, FieldView, Shape
from cybci.core.recording import Event, EventName, Finish, Frame
from cybci.core.tasks import DIRECTIONS
from cybci.core.texts import Text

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
