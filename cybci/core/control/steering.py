"""Turns the pilot's intents into the two axes and the buttons of a continuous game.

A task's lead is its intent minus the mean intent of the other tasks, so it is 0 at rest and 1 at certainty. The lead is
smoothed by an exponential moving average, s ← α · s + (1 − α) · lead. The axis is exactly 0 while s is within the dead
zone z. Beyond that it is 2 · (s − z) / (1 − z), up to 1. Few pilots get near certainty, so the full level is reached
halfway there.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import BUTTONS, DIRECTIONS, is_rest

PRESS_FRAMES = FRAME_RATE // 4
"""The number of frames for which a button stays down, so that a game which polls only now and then sees it."""
_REST_FRAMES_UNDONE = 2
"""The frames of rest that one frame of steering cancels, in the count towards a change of mode.

The count is not reset, so that a stray frame cannot keep the mode from changing.
"""
_DECIMALS = 4


class Leads:
    """Tracks each task's smoothed lead, which is its intent minus the mean intent of the other tasks."""

    def __init__(self, classes: Sequence[str], smoothing: float) -> None:
        self._tasks = [index for index, name in enumerate(classes) if not is_rest(name)]
        self._n_other_tasks = max(1, len(self._tasks) - 1)
        self._smoothing = smoothing
        self.values = [0.0] * len(classes)

    def step(self, intent: Sequence[float] | None) -> list[float]:
        """Takes one frame's intents, and returns each class's smoothed lead, which is always 0 for a rest class.

        `intent` is None for a blocked frame, which counts as rest.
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
    """The state of a continuous game's inputs after one frame."""

    axes: Sequence[float]
    """The levels of the X and Y axes, from −1 to 1."""
    buttons: tuple[str, ...]
    """The buttons that are held down."""
    pressed: str | None
    """The button that this frame pressed, or None."""


_NEUTRAL = SteeringOutput(axes=(0.0, 0.0), buttons=(), pressed=None)


class Steering:
    """Turns one run's intents and commands into axes and buttons, and changes the mode when the pilot rests."""

    def __init__(self, control: ControlSettings, classes: Sequence[str]) -> None:
        self._control = control
        self._classes = classes
        self._modes = control.modes(classes)
        self.mode = 0 if len(self._modes) > 1 else None
        """The index of the present mode, or None if there is only one."""
        self.reset()

    def reset(self) -> None:
        """Centres the axes and releases the buttons. The mode stays, since the pilot has not asked for another."""
        self._leads = Leads(self._classes, self._control.axis_smoothing)
        self._rest_frames = 0
        self._button = ""
        self._press_frames_left = 0

    def step(self, intent: Sequence[float], blocked: bool, fired: int | None) -> SteeringOutput:
        """Returns the axes and buttons for one frame.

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
        """Counts a frame as rest or as steering, and returns the next mode after `switch_s` of rest, or else `mode`."""
        if is_active:
            self._rest_frames = max(0, self._rest_frames - _REST_FRAMES_UNDONE)
        else:
            self._rest_frames += 1
        if self._rest_frames >= self._control.switch_s * FRAME_RATE:
            self._rest_frames = 0
            return (mode + 1) % len(self._modes)
        return mode
