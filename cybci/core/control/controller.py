"""From posteriors to actions: rejection, integration, the refractory period and the paradigm."""

from collections.abc import Sequence
from math import inf

from cybci.core.control.integrators import INTEGRATOR_TYPES
from cybci.core.control.paradigms import PARADIGM_TYPES
from cybci.core.control.settings import Control


class Controller:
    def __init__(self, control: Control, n_classes: int) -> None:
        self._control = control
        self._integrator = INTEGRATOR_TYPES[control.integrator](control, n_classes)
        self._paradigm = PARADIGM_TYPES[control.paradigm](control)
        self._ready_at = -inf
        self._every = list(enumerate(control.thresholds))
        self._acting = [(index, threshold) for index, threshold in self._every if control.slots[index] is not None]
        self.cued = False
        """In a cued trial every class can fire, rest included, and there are no actions."""
        self.armed = True
        """False between cued trials."""

    def reset(self) -> None:
        self._integrator.reset()
        self._paradigm.reset()

    def step(
        self, t: float, posteriors: Sequence[float], artifact: bool
    ) -> tuple[bool, Sequence[float], int | None, int | None]:
        """(rejected, evidence, the class that fired, the action's slot).

        Evidence gathers during the refractory period, and stands still during an artifact.
        """
        control, integrator = self._control, self._integrator
        rejected = max(posteriors) < control.rejection
        fired = None
        if not artifact:
            integrator.step(None if rejected else posteriors)
        evidence = integrator.evidence
        if not artifact and self.armed and t >= self._ready_at:
            for index, threshold in self._every if self.cued else self._acting:
                if evidence[index] >= threshold and (fired is None or evidence[index] > evidence[fired]):
                    fired = index
        if fired is not None:
            integrator.reset()
            self._ready_at = t + control.refractory_s - 1e-9
        if self.cued:
            return rejected, evidence, fired, None
        return (
            rejected,
            evidence,
            fired,
            self._paradigm.step(t, None if fired is None else control.slots[fired], artifact),
        )
