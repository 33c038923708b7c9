"""The integrators, which accumulate posteriors into evidence.

The integrators use plain floats, which are faster than NumPy for so few values.
"""

from collections import deque
from collections.abc import Callable, Sequence
from math import pi, sin
from typing import Protocol

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.signal.frames import FRAME_RATE


class Integrator(Protocol):
    """A filter that accumulates one frame's posteriors at a time into evidence for each class."""

    evidence: Sequence[float]
    """The accumulated evidence for each class. It sums to 1 over classes, except under the `separate` integrator."""

    def reset(self) -> None:
        """Resets the accumulated evidence of every class to its starting value."""

    def step(self, posteriors: Sequence[float] | None) -> None:
        """Updates the accumulated evidence with one frame's posteriors, which are None if too uncertain to use."""


class Dynamic:
    """The dynamical-system integrator for two classes (Tortora 2022, "BCI implementation").

    The first class's evidence y starts at ½, and is kept within 0 to 1. With its posterior x, and dt = 1/16 s:

        y ← y + dt · χ · [φ · F_free(y) + (1 − φ) · F_bmi(x)]
        F_bmi(x) = 6.4 · (x − ½)³ + 0.4 · (x − ½), or 0 for a rejected frame

    Within ω of ½, the free force F_free(y) = −ψ · sin(π · (y − ½) / ω) pulls y back to ½. Further out, it is a half
    sine that pushes y towards the nearer end.
    """

    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._omega = control.omega
        self._psi = control.psi
        self._free_gain = control.chi * control.phi / FRAME_RATE
        self._input_gain = control.chi * (1 - control.phi) / FRAME_RATE
        self.reset()

    def reset(self) -> None:
        self.evidence: Sequence[float] = (0.5, 0.5)

    def step(self, posteriors: Sequence[float] | None) -> None:
        y = self.evidence[0]
        omega = self._omega
        if y < 0.5 - omega:
            free = -sin(pi * y / (0.5 - omega))
        elif y <= 0.5 + omega:
            free = -self._psi * sin(pi * (y - 0.5) / omega)
        else:
            free = sin(pi * (y - 0.5 - omega) / (0.5 - omega))
        x = 0.0 if posteriors is None else posteriors[0] - 0.5
        y += self._free_gain * free + self._input_gain * (6.4 * x * x * x + 0.4 * x)
        if y >= 1:
            self.evidence = (1.0, 0.0)
        elif y <= 0:
            self.evidence = (0.0, 1.0)
        else:
            self.evidence = (y, 1 - y)


class Exponential:
    """An exponential moving average of the posteriors P: y ← α · y + (1 − α) · P (Perdikis 2018, "BCI implementation").

    α is the `smoothing` setting, and a rejected frame leaves y unchanged. This class also serves as the `separate`
    integrator, in which each task's evidence starts from 0, and P is (1 − idle) times its posterior.
    """

    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._smoothing = control.smoothing
        self._start = [control.start] * n_classes
        self.reset()

    def reset(self) -> None:
        self.evidence: Sequence[float] = self._start

    def step(self, posteriors: Sequence[float] | None) -> None:
        if posteriors is not None:
            old_weight = self._smoothing
            new_weight = 1 - self._smoothing
            self.evidence = [old_weight * y + new_weight * p for y, p in zip(self.evidence, posteriors, strict=True)]


class Average:
    """A moving average of the posteriors over the last `average_s` seconds (Statthaler 2017, Step 4).

    A rejected decoder output frame (one whose posteriors are too uncertain) counts as equal posteriors for all classes.
    """

    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._length = round(control.average_s * FRAME_RATE)
        self._uniform = [1 / n_classes] * n_classes
        self.reset()

    def reset(self) -> None:
        self.evidence: Sequence[float] = self._uniform
        self._recent = [deque([share] * self._length, maxlen=self._length) for share in self._uniform]

    def step(self, posteriors: Sequence[float] | None) -> None:
        for recent, share in zip(self._recent, posteriors or self._uniform, strict=True):
            recent.append(share)
        self.evidence = [sum(recent) / self._length for recent in self._recent]


INTEGRATOR_TYPES: dict[str, Callable[[ControlSettings, int], Integrator]] = {
    "dynamic": Dynamic,
    "exponential": Exponential,
    "average": Average,
    "separate": Exponential,
}
