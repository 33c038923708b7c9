"""Continuous control: from what the pilot means to the levels of two axes, and to buttons.

A task's lead is its intent less the mean intent of the other tasks, so it is 0 at rest and 1 at certainty. It is
smoothed, s ← α·s + (1 − α)·lead. Its level is exactly 0 within the dead zone z, and beyond that 2·(s − z) / (1 − z), up
to 1: few pilots get near certainty, so the full level lies halfway there.
"""

from collections.abc import Sequence

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import BUTTONS, DIRECTIONS, is_rest

PRESS_FRAMES = FRAME_RATE // 4
"""A button stays down this long, so that a game which looks now and then sees it."""
_UNDOING = 2
"""A frame of steering takes back this many of rest, so that a stray one does not keep the mode from switching."""
_DECIMALS = 4


class Leads:
    """The smoothed lead of each class. A rest class has none."""

    def __init__(self, classes: Sequence[str], smoothing: float) -> None:
        self._tasks = [index for index, name in enumerate(classes) if not is_rest(name)]
        self._others = max(1, len(self._tasks) - 1)
        self._smoothing = smoothing
        self.values = [0.0] * len(classes)

    def step(self, intent: Sequence[float] | None) -> list[float]:
        """None is a blocked frame, which counts as rest."""
        values, tasks, kept = self.values, self._tasks, self._smoothing
        total = 0.0
        for task in tasks:
            total += intent[task] if intent else 0.0
        for task in tasks:
            lead = intent[task] - (total - intent[task]) / self._others if intent else 0.0
            values[task] = kept * values[task] + (1 - kept) * lead
        return values


class Steering:
    def __init__(self, control: ControlSettings, classes: Sequence[str]) -> None:
        self._control = control
        self._classes = classes
        self._modes = control.modes(classes)
        self._mode = 0
        self.reset()

    def reset(self) -> None:
        """The mode stays, since the pilot has not asked for another."""
        self._leads = Leads(self._classes, self._control.axis_smoothing)
        self._rest_frames = 0
        self._button = ""
        self._press_left = 0

    @property
    def mode(self) -> int | None:
        return self._mode if len(self._modes) > 1 else None

    def step(
        self, intent: Sequence[float], blocked: bool, fired: int | None
    ) -> tuple[Sequence[float], tuple[str, ...], str | None]:
        """(The axes, the buttons that are down, the one just pressed). A class's command presses its button."""
        leads = self._leads.step(None if blocked else intent)
        if blocked:
            self._press_left = 0
            return (0.0, 0.0), (), None
        dead_zone = self._control.dead_zone
        is_active = max(leads) > dead_zone
        if len(self._modes) > 1:
            self._count_rest(is_active)
        if not (is_active or self._press_left) and fired is None:
            return (0.0, 0.0), (), None
        inputs = self._modes[self._mode]
        pressed = inputs[fired] if fired is not None and inputs.get(fired) in BUTTONS else None
        if pressed:
            self._button = pressed
            self._press_left = PRESS_FRAMES
        buttons = (self._button,) if self._press_left else ()
        self._press_left = max(0, self._press_left - 1)
        axes = [0.0, 0.0]
        for index, name in inputs.items():
            if leads[index] > dead_zone and name in DIRECTIONS:
                axis, sign = DIRECTIONS[name]
                axes[axis] += sign * min(1.0, 2 * (leads[index] - dead_zone) / (1 - dead_zone))
        return [round(max(-1.0, min(1.0, level)), _DECIMALS) for level in axes], buttons, pressed

    def _count_rest(self, is_active: bool) -> None:
        self._rest_frames = max(0, self._rest_frames - _UNDOING) if is_active else self._rest_frames + 1
        if self._rest_frames >= self._control.switch_s * FRAME_RATE:
            self._rest_frames = 0
            self._mode = (self._mode + 1) % len(self._modes)
