"""Integrators gather posteriors into evidence. They use plain floats, which beat NumPy at this size."""

from collections import deque
from collections.abc import Callable, Sequence
from math import pi, sin
from typing import Protocol

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.signal.frames import FRAME_RATE


class Integrator(Protocol):
    evidence: Sequence[float]
    """For each class. Unless they are `separate`, they sum to 1."""

    def reset(self) -> None: ...

    def step(self, posteriors: Sequence[float] | None) -> None:
        """Take one frame; None is a rejected one."""


class Dynamic:
    """y ← y + dt·χ·[φ·F_free(y) + (1 − φ)·F_bmi(x)], held within 0 to 1, for two classes.

    y is the first class's evidence and x its posterior. See Tortora 2022, "BCI implementation".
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
        self.evidence = (1.0, 0.0) if y >= 1 else (0.0, 1.0) if y <= 0 else (y, 1 - y)


class Exponential:
    """y ← α·y + (1 − α)·P (Perdikis 2018, "BCI implementation").

    As `separate`, each task's evidence is its own: it starts from 0, and P is (1 − idle) times its posterior.
    """

    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._smoothing = control.smoothing
        self._start = [control.start] * n_classes
        self.reset()

    def reset(self) -> None:
        self.evidence: Sequence[float] = self._start

    def step(self, posteriors: Sequence[float] | None) -> None:
        if posteriors is not None:
            old = self._smoothing
            new = 1 - self._smoothing
            self.evidence = [old * y + new * p for y, p in zip(self.evidence, posteriors, strict=True)]


class Average:
    """The mean posterior of the last frames (Statthaler 2017, Step 4). A rejected frame counts as uniform."""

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
