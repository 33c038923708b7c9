"""Decides which task a pilot does, from the screen alone and after a reaction time."""

from collections import deque

from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.games import GAMES
from cybci.core.games.view import IDLE, RaceView


class Mind:
    def __init__(self, task_mapping: TaskMapping, reaction_s: float) -> None:
        self._task_mapping = task_mapping
        self._reaction_s = reaction_s
        self._seen: deque[tuple[float, Scene]] = deque()
        self._scene = Scene("blank")

    def see(self, t: float, scene: Scene) -> None:
        self._seen.append((t + self._reaction_s, scene))

    def task(self, t: float) -> str | None:
        """What the pilot is doing at `t`; None is relaxing."""
        while self._seen and self._seen[0][0] <= t:
            self._scene = self._seen.popleft()[1]
        scene = self._scene
        if scene.phase == "race" and (view := scene.game) and view.state == "racing":
            if isinstance(view, RaceView):
                return self._racing(view)
            asked = view.section or IDLE
            return scene.offered.get(asked) or self._task_mapping.sections.get(asked)
        return scene.cue if scene.phase in ("cue", "feedback") else None

    def _racing(self, view: RaceView) -> str | None:
        """Returns the task for this section, which the pilot keeps up to its end.

        For a pair, they do the first task until the racer shows its command, then the second, and then rest.
        """
        sections = self._task_mapping.sections
        first, second, third = GAMES[view.game].actions
        if view.section != third or third in sections or self._task_mapping.paradigm != "sequence":
            return sections.get(view.section or IDLE, sections.get(IDLE))
        if view.held == third:
            return sections.get(IDLE)
        return sections.get(second if view.held == first else first)
