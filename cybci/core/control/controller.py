"""From posteriors to actions: rejection, integration, the refractory period and the paradigm."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.control.integrators import INTEGRATOR_TYPES
from cybci.core.control.paradigms import PARADIGM_TYPES
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tasks import is_rest
from cybci.core.types import Array


def intents(p: Array, idle: Array, classes: Sequence[str]) -> Array:
    """(n_frames, n_classes): the probability that the pilot means each class, rest taken into account.

    The tasks share 1 − idle as they share p. A rest class gets idle; without one, nobody does.
    """
    if len({is_rest(name) for name in classes}) == 1:
        return p * (1 - idle[:, None])
    resting = np.array([is_rest(name) for name in classes])
    tasks = (p + 1e-300) * ~resting
    return tasks * ((1 - idle) / tasks.sum(axis=1))[:, None] + np.outer(idle, resting / resting.sum())


class Decision(NamedTuple):
    rejected: bool
    evidence: Sequence[float]
    command: int | None
    """The class that fired."""
    slot: int | None
    """The place of the action among the game's."""


class Controller:
    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._control = control
        self._integrator = INTEGRATOR_TYPES[control.integrator](control, n_classes)
        self._paradigm = PARADIGM_TYPES[control.paradigm](control)
        self._sums_to_one = control.start > 0
        self._ready_at = self._repeat_at = -inf
        self._last_command: int | None = None
        eased = control.second_share * np.array(control.thresholds) + (1 - control.second_share) * control.start
        self._every = list(enumerate(eased.tolist()))
        """Each class, with the least evidence at which it can fire, which is as the second of a pair."""
        self._acting = [(index, least) for index, least in self._every if control.slots[index] is not None]
        self.cued = False
        """In a cued trial every class can fire, rest included, and there are no actions."""
        self.armed = True
        """False between cued trials."""

    def reset(self) -> None:
        self._integrator.reset()
        self._paradigm.reset()
        self._last_command = None

    def step(self, t: float, p: Sequence[float], blocked: bool, intent: Sequence[float] | None = None) -> Decision:
        """Evidence stands still during an artifact."""
        command = None if blocked else self.command(t, p, intent)
        evidence = self._integrator.evidence if blocked else self._evidence
        return Decision(max(p) < self._control.rejection, evidence, command, self.slot(t, command, blocked))

    def slot(self, t: float, command: int | None, blocked: bool) -> int | None:
        """Returns the place of the action that the paradigm makes of this frame's command, or of its having none."""
        if self.cued:
            return None
        return self._paradigm.step(t, None if command is None else self._control.slots[command], blocked)

    def command(self, t: float, p: Sequence[float], intent: Sequence[float] | None = None) -> int | None:
        """The class that fires at this frame, if any. Evidence gathers also during the refractory period.

        It is gathered from `intent`, where the decoder has an idle state: see `intents`. If the evidence must sum to
        1, all classes share what is left equally, which draws it back to where it starts.
        """
        control, integrator = self._control, self._integrator
        if intent and self._sums_to_one and (left := (1 - sum(intent)) / len(intent)) > 0:
            intent = [share + left for share in intent]
        integrator.step(None if max(p) < control.rejection else intent or p)
        evidence = self._evidence = integrator.evidence
        if not self.armed or t < self._ready_at:
            return None
        fired = None
        for index, least in self._every if self.cued else self._acting:
            if evidence[index] < least:
                continue
            is_due = evidence[index] >= control.thresholds[index] or self._completes_pair(t, index)
            if is_due and (fired is None or evidence[index] > evidence[fired]):
                fired = index
        if fired is None:
            return None
        integrator.reset()
        if fired == self._last_command and t < self._repeat_at:
            return None
        self._last_command = fired
        self._ready_at = t + control.refractory_s - 1e-9
        repeat_s = control.repeat_s
        if self._completes_pair(t, fired):
            repeat_s = min(repeat_s, control.repeat_after_pair_s)
        self._repeat_at = t + repeat_s - 1e-9
        return fired

    def _completes_pair(self, t: float, index: int) -> bool:
        return not self.cued and self._paradigm.completes_pair(t, self._control.slots[index])
