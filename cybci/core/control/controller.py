"""From posteriors to actions: rejection, integration, the refractory period and the paradigm."""

from collections.abc import Sequence
from math import inf

import numpy as np

from cybci.core.control.integrators import INTEGRATOR_TYPES
from cybci.core.control.paradigms import PARADIGM_TYPES
from cybci.core.decoders.control_settings import Control
from cybci.core.tasks import is_rest
from cybci.core.types import Array


def intents(p: Array, idle: Array, classes: Sequence[str]) -> Array:
    """(n_frames, n_classes): the probability that the pilot means each class, rest taken into account.

    The tasks share 1 − idle as they share p. A rest class gets idle; without one, all classes share it equally, which
    draws the evidence back to where it starts.
    """
    if len({is_rest(name) for name in classes}) == 1:
        return p + (1 / len(classes) - p) * idle[:, None]
    resting = np.array([is_rest(name) for name in classes])
    tasks = (p + 1e-300) * ~resting
    return tasks * ((1 - idle) / tasks.sum(axis=1))[:, None] + np.outer(idle, resting / resting.sum())


class Controller:
    def __init__(self, control: Control, n_classes: int) -> None:
        self._control = control
        self._integrator = INTEGRATOR_TYPES[control.integrator](control, n_classes)
        self._paradigm = PARADIGM_TYPES[control.paradigm](control)
        self._ready_at = -inf
        self._last: tuple[int | None, float] = None, -inf
        """The last command, and when it may come again."""
        self._every = list(enumerate(control.thresholds))
        self._acting = [(index, threshold) for index, threshold in self._every if control.slots[index] is not None]
        self.cued = False
        """In a cued trial every class can fire, rest included, and there are no actions."""
        self.armed = True
        """False between cued trials."""

    def reset(self) -> None:
        self._integrator.reset()
        self._paradigm.reset()
        self._last = None, -inf

    def step(
        self, t: float, posteriors: Sequence[float], artifact: bool, intent: Sequence[float] | None = None
    ) -> tuple[bool, Sequence[float], int | None, int | None]:
        """(rejected, evidence, the class that fired, the action's slot).

        Evidence gathers during the refractory period, and stands still during an artifact. It is gathered
        from `intent`, where the decoder has an idle state: see `intents`.
        """
        control, integrator = self._control, self._integrator
        rejected = max(posteriors) < control.rejection
        fired = None
        if not artifact:
            integrator.step(None if rejected else intent or posteriors)
        evidence = integrator.evidence
        if not artifact and self.armed and t >= self._ready_at:
            for index, threshold in self._every if self.cued else self._acting:
                if evidence[index] >= threshold and (fired is None or evidence[index] > evidence[fired]):
                    fired = index
        if fired is not None:
            integrator.reset()
            if fired == self._last[0] and t < self._last[1]:
                fired = None
            else:
                self._ready_at = t + control.refractory_s - 1e-9
                self._last = fired, t + control.repeat_s - 1e-9
        if self.cued:
            return rejected, evidence, fired, None
        return (
            rejected,
            evidence,
            fired,
            self._paradigm.step(t, None if fired is None else control.slots[fired], artifact),
        )
