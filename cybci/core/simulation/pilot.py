"""A simulated pilot, who watches the screen and produces synthetic EEG."""

from collections.abc import Sequence

import numpy as np

from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.simulation.head import Head
from cybci.core.simulation.mind import Mind
from cybci.core.simulation.patterns import pattern
from cybci.core.simulation.traits import Traits
from cybci.core.tasks import is_rest, tasks_in
from cybci.core.types import Array

_FULL_DEPTH = 0.4
"""The factor from a mental task's scalp pattern to the change in the μ and β rhythms' log amplitude.

It holds for a simulated pilot with the highest skill, 1.
"""
_EFFORT_SPREAD = 0.2
"""The standard deviation, around 1, of the effort that a simulated pilot puts into one attempt at a task."""


class SimulatedPilot:
    """A pilot who does the task that the screen asks for, and whose synthetic EEG changes accordingly."""

    def __init__(
        self, traits: Traits, task_mapping: TaskMapping, channels: Sequence[str], rate: float, seed: int
    ) -> None:
        self._traits = traits
        self._rate = rate
        self._mind = Mind(task_mapping, traits.reaction)
        self._head = Head(traits, channels, rate, seed)
        self._random = np.random.default_rng([4, seed])
        self._position = 0
        self._task: str | None = None
        self._change = pattern(None, 0)
        self._clench = 0.0

    def see(self, scene: Scene) -> None:
        """Shows the simulated pilot what is on the screen, at the time of the latest EEG sample."""
        self._mind.see(self._position / self._rate, scene)

    def samples(self, count: int) -> Array:
        """Returns the next (n_channels, count) samples of the simulated pilot's EEG, in µV."""
        task = self._mind.task(self._position / self._rate)
        if task != self._task:
            self._change = self._attempt(task)
            if task == self._traits.clench:
                self._clench = self._random.normal(1, _EFFORT_SPREAD)
            else:
                self._clench = 0.0
            self._task = task
        self._position += count
        return self._head.samples(count, self._change, self._clench)

    def _attempt(self, task: str | None) -> Array:
        """Returns each scalp site's change in μ and β log amplitude for one attempt at a task, with a random effort."""
        traits = self._traits
        if task == traits.lost:
            task = None
        if task and len(tasks_in(task)) > 1:
            task = str(self._random.choice(tasks_in(task)))
        if task and traits.tasks and task not in traits.tasks and not is_rest(task):
            task = str(self._random.choice(traits.tasks))
        return _FULL_DEPTH * traits.skill_today * self._random.normal(1, _EFFORT_SPREAD) * pattern(task, traits.move)
