"""Turns the pilot's intents (class probabilities) into the two axes and the buttons of a continuous game.

A task's lead is its intent minus the mean intent of the other tasks, so it is 0 at rest and 1 at certainty. The lead is
smoothed by an exponential moving average, s ← α · s + (1 − α) · lead. The axis is exactly 0 while s is within the dead
zone z. Beyond that it is 2 · (s − z) / (1 − z), up to 1. Few pilots get near certainty, so the axis reaches full
deflection when s is halfway from z to 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import BUTTONS, DIRECTIONS, is_rest

PRESS_FRAMES = FRAME_RATE // 4
"""The number of 1/16 s frames for which a button stays down, so that a game which polls seldom still sees the press."""
_REST_FRAMES_UNDONE = 2
"""The number of 1/16 s frames of rest that one frame of steering cancels, in the count towards a change of mode.

Resting for long enough changes the mode, which decides what each task sends. Steering lowers the count and does not
reset it, so that one stray frame cannot keep the mode from changing.
"""
_DECIMALS = 4


class Leads:
    """Tracks each task's smoothed lead: its intent (probability) minus the mean intent of the other tasks."""

    def __init__(self, classes: Sequence[str], smoothing: float) -> None:
        self._tasks = [index for index, name in enumerate(classes) if not is_rest(name)]
        self._n_other_tasks = max(1, len(self._tasks) - 1)
        self._smoothing = smoothing
        self.values = [0.0] * len(classes)

    def step(self, intent: Sequence[float] | None) -> list[float]:
        """Takes one frame's intents (class probabilities), and returns each task's smoothed lead over the other tasks.

        A rest class always gets 0. `intent` is None for a frame that is blocked by an artifact, which counts as rest.
        """
        values, tasks, smoothing = self.values, self._tasks, self._smoothing
        total = 0.0
        if intent:
            for task in tasks:
                total += intent[task]
        for task in tasks:
            lead = 0.0
            if intent:
                lead = intent[task] - (total - intent[task]) / self._n_other_tasks
            values[task] = smoothing * values[task] + (1 - smoothing) * lead
        return values


class SteeringOutput(NamedTuple):
    """The state of a continuous game's joystick axes and buttons after one decoder output frame."""

    axes: Sequence[float]
    """The positions of the X and Y joystick axes, from −1 to 1."""
    buttons: tuple[str, ...]
    """The names of the game's buttons that are held down."""
    pressed: str | None
    """The game button that was newly pressed at this decoder output frame, or None."""


_NEUTRAL = SteeringOutput(axes=(0.0, 0.0), buttons=(), pressed=None)


class Steering:
    """Turns a run's class probabilities and commands into a continuous game's joystick axes and buttons.

    If there are several modes (assignments of tasks to directions and buttons), resting steps to the next one.
    """

    def __init__(self, control: ControlSettings, classes: Sequence[str]) -> None:
        self._control = control
        self._classes = classes
        self._modes = control.modes(classes)
        self.mode = 0 if len(self._modes) > 1 else None
        """The index of the present mode (which direction or button each task sends), or None if there is only one."""
        self.reset()

    def reset(self) -> None:
        """Centres the joystick axes and releases the buttons. The mode, which says what each task sends, is kept."""
        self._leads = Leads(self._classes, self._control.axis_smoothing)
        self._rest_frames = 0
        self._button = ""
        self._press_frames_left = 0

    def step(self, intent: Sequence[float], blocked: bool, fired: int | None) -> SteeringOutput:
        """Returns the game's joystick axes and buttons for one decoder output frame with the probabilities `intent`.

        `fired` is the index of the class whose command fired, if any. That command presses the class's button.
        """
        leads = self._leads.step(None if blocked else intent)
        if blocked:
            self._press_frames_left = 0
            return _NEUTRAL
        dead_zone = self._control.dead_zone
        is_active = max(leads) > dead_zone
        if self.mode is not None:
            self.mode = self._mode_after_frame(self.mode, is_active)
        if not (is_active or self._press_frames_left) and fired is None:
            return _NEUTRAL
        inputs = self._modes[self.mode or 0]
        pressed = None
        if fired is not None and inputs.get(fired) in BUTTONS:
            pressed = inputs[fired]
            self._button = pressed
            self._press_frames_left = PRESS_FRAMES
        buttons = (self._button,) if self._press_frames_left else ()
        self._press_frames_left = max(0, self._press_frames_left - 1)
        axes = [0.0, 0.0]
        for index, name in inputs.items():
            if leads[index] > dead_zone and name in DIRECTIONS:
                axis, sign = DIRECTIONS[name]
                axes[axis] += sign * min(1.0, 2 * (leads[index] - dead_zone) / (1 - dead_zone))
        levels = [round(max(-1.0, min(1.0, level)), _DECIMALS) for level in axes]
        return SteeringOutput(levels, buttons, pressed)

    def _mode_after_frame(self, mode: int, is_active: bool) -> int:
        """Counts one decoder output frame as rest or as steering, and returns the input mode that then applies.

        That is the next mode once the pilot has rested for `switch_s` seconds, and otherwise `mode`.
        """
        if is_active:
            self._rest_frames = max(0, self._rest_frames - _REST_FRAMES_UNDONE)
        else:
            self._rest_frames += 1
        if self._rest_frames >= self._control.switch_s * FRAME_RATE:
            self._rest_frames = 0
            return (mode + 1) % len(self._modes)
        return mode
