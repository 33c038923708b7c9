"""The screens that teach a pilot how to do a mental task, before the first run with that task."""

from collections.abc import Collection, Sequence

from cybci.core.control.scene import Scene
from cybci.core.tasks import MOVEMENTS, REST, is_rest, tasks_in
from cybci.core.texts import Text, capitals, name_of


def teaching_scenes(classes: Sequence[str], known: Collection[str]) -> list[Scene]:
    """Returns the screens that teach the tasks in `classes` which are new to the pilot.

    `known` lists the classes that the pilot has been cued with before.
    """
    known_tasks = {task for name in known for task in tasks_in(name)}
    new_tasks = [task for name in classes for task in tasks_in(name) if task not in known_tasks and not is_rest(task)]
    pages = []
    if new_tasks and not known_tasks.intersection(MOVEMENTS):
        lines = Text("teach.feel"), Text("teach.attempt"), Text("teach.face")
        pages.append(Scene("message", caption=Text("teach.title"), lines=lines))
    for task in new_tasks:
        lesson = Text(f"lesson.{task}"), Text("teach.same")
        pages.append(Scene("message", tuple(classes), task, caption=capitals(name_of(task)), lines=lesson))
    if new_tasks and not known_tasks:
        pages.append(Scene("message", cue=REST, caption=capitals(name_of(REST)), lines=(Text("teach.rest"),)))
    return pages
