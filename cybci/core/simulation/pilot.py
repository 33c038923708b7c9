"""A simulated pilot: scenes in, raw samples out."""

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
"""The change in log amplitude at skill 1."""
_EFFORT_SPREAD = 0.2


class SimulatedPilot:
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
        self._mind.see(self._position / self._rate, scene)

    def samples(self, count: int) -> Array:
        task = self._mind.task(self._position / self._rate)
        if task != self._task:
            self._change = self._attempt(task)
            self._clench = self._random.normal(1, _EFFORT_SPREAD) if task == self._traits.clench else 0.0
            self._task = task
        self._position += count
        return self._head.samples(count, self._change, self._clench)

    def _attempt(self, task: str | None) -> Array:
        """No two attempts at a task are equally good."""
        traits = self._traits
        if task == traits.lost:
            task = None
        if task and len(tasks := tasks_in(task)) > 1:
            task = str(self._random.choice(tasks))
        if task and traits.tasks and task not in traits.tasks and not is_rest(task):
            task = str(self._random.choice(traits.tasks))
        return _FULL_DEPTH * traits.skill_today * self._random.normal(1, _EFFORT_SPREAD) * pattern(task, traits.move)
