"""Turns posteriors into game actions: rejection, integration, thresholds, refractory period and command mapping."""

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
    """Returns the probability that the pilot intends each class, allowing for the probability `idle` of doing no task.

    `p` and the result are (n_frames, n_classes), and `idle` is (n_frames,). Task k gets (1 − idle) · p_k / Σ p, with
    the sum over the tasks. A rest class gets `idle`. If there is no rest class, a frame's intents sum to only 1 − idle.
    """
    if len({is_rest(name) for name in classes}) == 1:
        return p * (1 - idle[:, None])
    resting = np.array([is_rest(name) for name in classes])
    tasks = (p + 1e-300) * ~resting
    return tasks * ((1 - idle) / tasks.sum(axis=1))[:, None] + np.outer(idle, resting / resting.sum())


class Decision(NamedTuple):
    """The controller's result for one decoder output frame: the accumulated evidence, and any command and action."""

    rejected: bool
    """Whether this decoder output frame is rejected, since its highest posterior is under the rejection threshold."""
    evidence: Sequence[float]
    command: int | None
    """The index of the class whose accumulated evidence reached its threshold and fired a command, or None."""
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
        """Each class's index, and the lowest threshold at which its command can fire.

        That threshold applies to the second of two different commands in quick succession, which may need less
        evidence.
        """
        self._classes_with_actions = [
            (index, lowest_threshold)
            for index, lowest_threshold in self._all_classes
            if control.slots[index] is not None
        ]
        self.cued = False
        """Whether a cued trial is under way, in which every class can fire, even rest, and no action is sent."""
        self.armed = True
        """Whether the controller may fire commands. It is False between cued trials."""

    def reset(self) -> None:
        """Resets the integrator's evidence and forgets earlier commands. A refractory period in progress continues."""
        self._integrator.reset()
        self._paradigm.reset()
        self._last_command = None

    def step(self, t: float, p: Sequence[float], blocked: bool, intent: Sequence[float] | None = None) -> Decision:
        """Returns the evidence, command and action at time `t`, given the posteriors of one decoder output frame.

        A frame that is `blocked`, as by an artifact, leaves the accumulated evidence unchanged.
        """
        if blocked:
            command = None
            evidence = self._integrator.evidence
        else:
            command = self.command(t, p, intent)
            evidence = self._evidence
        return Decision(max(p) < self._control.rejection, evidence, command, self.slot(t, command, blocked))

    def slot(self, t: float, command: int | None, blocked: bool) -> int | None:
        """Returns the index of the game action to send at time `t`, or None. `command` is the class that fired.

        It must be called for every decoder output frame, even with no command, since the `timeout` paradigm sends an
        action after a period without commands.
        """
        if self.cued:
            return None
        class_slot = None if command is None else self._control.slots[command]
        return self._paradigm.step(t, class_slot, blocked)

    def command(self, t: float, p: Sequence[float], intent: Sequence[float] | None = None) -> int | None:
        """Adds the posteriors of one artifact-free decoder output frame to the evidence, and returns what fires.

        The result is the index of the class whose command fires, or None. Evidence also accumulates during the
        refractory period. If the decoder has an idle state, the integrator takes `intent` (see `intents`) in place of
        `p`. Where the evidence must sum to 1, the idle probability is shared equally among the classes, which draws the
        evidence back towards its starting value.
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
