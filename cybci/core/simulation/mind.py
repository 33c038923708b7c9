"""Decides which mental task a simulated or spliced pilot does, from the screen alone and after a reaction time."""

from collections import deque

from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.games import GAMES
from cybci.core.games.view import IDLE, RaceView


class Mind:
    """The part of a simulated or spliced pilot that reads the screen, and chooses the task that the screen asks for."""

    def __init__(self, task_mapping: TaskMapping, reaction_s: float) -> None:
        self._task_mapping = task_mapping
        self._reaction_s = reaction_s
        self._seen: deque[tuple[float, Scene]] = deque()
        self._scene = Scene("blank")

    def see(self, t: float, scene: Scene) -> None:
        """Notes the scene that the screen shows at `t` seconds.

        The simulated pilot acts on it after a reaction time.
        """
        self._seen.append((t + self._reaction_s, scene))

    def task(self, t: float) -> str | None:
        """Returns the mental task that the simulated pilot is doing at `t` seconds, or None if they are relaxing."""
        while self._seen and self._seen[0][0] <= t:
            self._scene = self._seen.popleft()[1]
        scene = self._scene
        view = scene.game
        if scene.phase == "race" and view and view.state == "racing":
            if isinstance(view, RaceView):
                return self._task_in_race(view)
            asked = view.section or IDLE
            return scene.offered.get(asked) or self._task_mapping.sections.get(asked)
        if scene.phase in ("cue", "feedback"):
            return scene.cue
        return None

    def _task_in_race(self, view: RaceView) -> str | None:
        """Returns the mental task for the track section that the racer is in. The pilot keeps it up throughout.

        Where the section's action takes a pair of commands in quick succession, the pilot does the first task until the
        racer shows that task's action, then the second task, and then rests.
        """
        sections = self._task_mapping.sections
        first, second, third = GAMES[view.game].actions
        needs_pair = view.section == third and third not in sections and self._task_mapping.paradigm == "sequence"
        if not needs_pair:
            return sections.get(view.section or IDLE, sections.get(IDLE))
        if view.held == third:
            return sections.get(IDLE)
        if view.held == first:
            return sections.get(second)
        return sections.get(first)
