"""Turns posteriors into actions, through rejection, integration, the refractory period and the paradigm."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.control.integrators import INTEGRATOR_TYPES
from cybci.core.control.paradigms import PARADIGM_TYPES
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tasks import is_rest
from cybci.core.types import Array

_SLACK_S = 1e-9
"""The allowance for rounding when two times are compared."""


def intents(p: Array, idle: Array, classes: Sequence[str]) -> Array:
    """Returns the probability that the pilot intends each class, once the idle state is taken into account.

    `p` and the result are (n_frames, n_classes), and `idle` is (n_frames,). Task k gets (1 − idle) · p_k / Σ p, with
    the sum over the tasks. A rest class gets `idle`. If there is no rest class, a frame's intents sum to only 1 − idle.
    """
    if len({is_rest(name) for name in classes}) == 1:
        return p * (1 - idle[:, None])
    resting = np.array([is_rest(name) for name in classes])
    tasks = (p + 1e-300) * ~resting
    return tasks * ((1 - idle) / tasks.sum(axis=1))[:, None] + np.outer(idle, resting / resting.sum())


class Decision(NamedTuple):
    """The controller's result for one frame."""

    rejected: bool
    """Whether the frame's highest posterior is under the rejection threshold."""
    evidence: Sequence[float]
    command: int | None
    """The index of the class whose command fired, or None."""
    slot: int | None
    """The index of the game action to send, or None."""


class Controller:
    """Integrates one run's posteriors frame by frame, fires commands at the thresholds, and maps them to actions."""

    def __init__(self, control: ControlSettings, n_classes: int) -> None:
        self._control = control
        self._integrator = INTEGRATOR_TYPES[control.integrator](control, n_classes)
        self._paradigm = PARADIGM_TYPES[control.paradigm](control)
        self._sums_to_one = control.start > 0
        self._ready_at = self._repeat_at = -inf
        self._last_command: int | None = None
        lowest_thresholds = (
            control.second_share * np.array(control.thresholds) + (1 - control.second_share) * control.start
        )
        self._all_classes = list(enumerate(lowest_thresholds.tolist()))
        """Each class's index and lowest threshold, which is the one for the second command of a pair."""
        self._classes_with_actions = [
            (index, lowest_threshold)
            for index, lowest_threshold in self._all_classes
            if control.slots[index] is not None
        ]
        self.cued = False
        """Whether this is a cued trial, in which every class can fire, even rest, and no action is sent."""
        self.armed = True
        """Whether commands can fire. They cannot between cued trials."""

    def reset(self) -> None:
        """Clears the evidence and forgets earlier commands. A refractory period that is running goes on."""
        self._integrator.reset()
        self._paradigm.reset()
        self._last_command = None

    def step(self, t: float, p: Sequence[float], blocked: bool, intent: Sequence[float] | None = None) -> Decision:
        """Returns the decision for the frame at `t`, given its posteriors. A blocked frame changes no evidence."""
        if blocked:
            command = None
            evidence = self._integrator.evidence
        else:
            command = self.command(t, p, intent)
            evidence = self._evidence
        return Decision(max(p) < self._control.rejection, evidence, command, self.slot(t, command, blocked))

    def slot(self, t: float, command: int | None, blocked: bool) -> int | None:
        """Returns the index of the action that the paradigm sends for this frame, or None if it sends none.

        It must be called for frames with no command too, since the `timeout` paradigm acts on silence.
        """
        if self.cued:
            return None
        class_slot = None if command is None else self._control.slots[command]
        return self._paradigm.step(t, class_slot, blocked)

    def command(self, t: float, p: Sequence[float], intent: Sequence[float] | None = None) -> int | None:
        """Adds an unblocked frame to the evidence, and returns the index of the class that fires, or None.

        Evidence also accumulates during the refractory period. If the decoder has an idle state, the integrator takes
        `intent` (see `intents`) in place of `p`. Where the evidence must sum to 1, the idle probability is shared
        equally among the classes, which draws the evidence back towards its starting value.
        """
        control, integrator = self._control, self._integrator
        if intent and self._sums_to_one:
            idle_share = (1 - sum(intent)) / len(intent)
            if idle_share > 0:
                intent = [share + idle_share for share in intent]
        if max(p) < control.rejection:
            integrator.step(None)
        else:
            integrator.step(intent or p)
        evidence = self._evidence = integrator.evidence
        if not self.armed or t < self._ready_at:
            return None
        fired = None
        candidates = self._all_classes if self.cued else self._classes_with_actions
        for index, lowest_threshold in candidates:
            if evidence[index] < lowest_threshold:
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
        self._ready_at = t + control.refractory_s - _SLACK_S
        repeat_s = control.repeat_s
        if self._completes_pair(t, fired):
            repeat_s = min(repeat_s, control.repeat_after_pair_s)
        self._repeat_at = t + repeat_s - _SLACK_S
        return fired

    def _completes_pair(self, t: float, index: int) -> bool:
        return not self.cued and self._paradigm.completes_pair(t, self._control.slots[index])
