"""The mental tasks: their usual names and order, and the game action or input that each one sends by default.

A slot is the index of an action among a game's actions. An input is a direction or button of a continuous game.
"""

from collections.abc import Iterable, Sequence

MOVEMENTS = ("hands", "feet", "left", "right")
"""The mental tasks that are imagined movements."""
DEFAULT_CLASSES = ("hands", "feet")
USUAL_CLASSES = ("hands", "feet", "left", "right", "rest")
REST = "rest"
REST_NAMES = (REST, "idle", "nc", "relax", "none")
"""The class names that mean rest."""
DIRECTIONS = {"left": (0, -1), "right": (0, 1), "up": (1, 1), "down": (1, -1)}
"""The directions of a continuous game, each with the index of its axis and its sign on that axis."""
BUTTONS = ("a", "b")
INPUTS = (*DIRECTIONS, *BUTTONS, "none")
"""Everything that a class can send to a continuous game."""
InputMap = tuple[tuple[str, ...], ...]
"""The direction or button that each class sends to a continuous game, in each of the game's input modes.

Changing mode lets a pilot with few mental tasks reach more inputs.
"""
_INPUTS_BY_MODE = {"left": ("left", "up", "a"), "right": ("right", "down", "b")}
"""The game inputs that each of two mental tasks sends in successive input modes, keyed by its input in the first."""
_TASK_SEPARATOR = "-or-"
"""The text that joins the names of several tasks into the name of one class, as in `hands-or-feet`."""
_USUAL_SLOTS = {"hands": 0, "feet": 1, "left": 0, "right": 1}


def is_rest(name: str) -> bool:
    """Returns whether a class name means rest, as `rest`, `idle` and `relax` do."""
    return name.lower() in REST_NAMES


def one_task_classes(classes: Sequence[str]) -> tuple[str, str]:
    """Returns the two classes of a one-task decoder: all tasks joined into one, as in `hands-or-feet`, and rest."""
    joined = _TASK_SEPARATOR.join(name for name in classes if not is_rest(name))
    return joined, next(filter(is_rest, classes), REST)


def tasks_in(name: str) -> list[str]:
    """Returns the tasks that a class stands for: hands and feet for `hands-or-feet`, and hands alone for `hands`."""
    return name.split(_TASK_SEPARATOR)


def tasks_of(classes: Iterable[str]) -> frozenset[str]:
    """Returns the mental tasks that these classes stand for, without rest."""
    return frozenset(task for name in classes for task in tasks_in(name) if not is_rest(task))


def cued_classes(classes: Sequence[str]) -> tuple[str, ...]:
    """Returns the classes that a calibration cues for a decoder with these classes.

    If one class joins several tasks, each of those is cued by itself, and rest is not cued.
    """
    tasks = tuple(task for name in classes for task in tasks_in(name))
    if len(tasks) == len(classes):
        return tasks
    return tuple(task for task in tasks if not is_rest(task))


def class_of(task: str | None, classes: Sequence[str]) -> str | None:
    """Returns the class that includes a task, such as `hands-or-feet` for hands, or the task itself if none does."""
    if task in classes:
        return task
    return next((name for name in classes if task in tasks_in(name)), task)


def usual_order(classes: Iterable[str]) -> tuple[str, ...]:
    """Returns the distinct classes in their usual order: hands, feet, left, right, any others, and then rest."""
    names = list(dict.fromkeys(classes))
    usual = [name for name in _USUAL_SLOTS if name in names]
    others = [name for name in names if name not in usual and not is_rest(name)]
    return (*usual, *others, *filter(is_rest, names))


def without_needless_rest(classes: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the classes without rest, unless that would leave fewer than two."""
    tasks = tuple(name for name in classes if not is_rest(name))
    return tasks if len(tasks) > 1 else classes


def default_slots(classes: Sequence[str]) -> tuple[int | None, ...]:
    """Returns the index of the game action (0, 1 or 2) that each class sends by default, or None for no action.

    Hands send left or spin, and feet send right or jump. Other tasks take the free actions in order. Rest sends
    nothing, and nor does a task for which no action is left.
    """
    slots: dict[str, int] = {}
    for name in sorted(set(classes) & set(_USUAL_SLOTS), key=lambda name: (name not in ("left", "right"), name)):
        if _USUAL_SLOTS[name] not in slots.values():
            slots[name] = _USUAL_SLOTS[name]
    others = (name for name in classes if name not in slots and not is_rest(name))
    free_slots = [slot for slot in range(3) if slot not in slots.values()]
    slots |= dict(zip(others, free_slots, strict=False))
    return tuple(slots.get(name) for name in classes)


def _sending_tasks(classes: Sequence[str], slots: Sequence[int | None]) -> list[int]:
    """Returns the indices of the classes that can send something to a game, ordered by their action indices (`slots`).

    This leaves out a task whose default action was set to none, and a rest class that has no action.
    """
    usual = default_slots(classes)
    tasks = [
        index
        for index, name in enumerate(classes)
        if slots[index] is not None or (usual[index] is None and not is_rest(name))
    ]

    def slot_or_last(index: int) -> int:
        slot = slots[index]
        return len(classes) if slot is None else slot

    return sorted(tasks, key=slot_or_last)


def slots_among(n_actions: int, classes: Sequence[str], slots: Sequence[int | None]) -> tuple[int | None, ...]:
    """Returns the index of each class's action in a game that has `n_actions` actions in place of the usual three.

    The tasks take the actions in the order of their usual action indices (`slots`), so a lone task takes the first
    action.
    """
    places = {index: place for place, index in enumerate(_sending_tasks(classes, slots)[:n_actions])}
    return tuple(places.get(index) for index in range(len(classes)))


def inputs_among(directions: Sequence[str], classes: Sequence[str], slots: Sequence[int | None]) -> InputMap:
    """Returns the direction that each class sends in a continuous game that has only these `directions`.

    The tasks take the directions in the order of their usual action indices (`slots`).
    """
    places = slots_among(len(directions), classes, slots)
    return tuple(("none" if place is None else directions[place],) for place in places)


def default_inputs(classes: Sequence[str], slots: Sequence[int | None], *, switching: bool) -> InputMap:
    """Returns the direction or button that each class sends by default in each input mode of a continuous game.

    The tasks whose action index (`slots`) is 0 or 1 send left and right. A single further task presses button A.
    Several further tasks send up, down and then the buttons. With `switching`, a pilot with one or two tasks gets
    several modes.
    """
    senders = _sending_tasks(classes, slots)
    if switching and len(senders) == 1:
        return tuple((*DIRECTIONS, "a") if index in senders else ("none",) for index in range(len(classes)))
    inputs = {}
    for index in senders:
        if slots[index] == 0:
            inputs[index] = "left"
        elif slots[index] == 1:
            inputs[index] = "right"
    others = [index for index in senders if index not in inputs]
    further_inputs = ("a",) if len(others) == 1 else ("up", "down", *BUTTONS)
    inputs |= dict(zip(others, further_inputs, strict=False))
    names = [inputs.get(index, "none") for index in range(len(classes))]
    if switching and len(senders) == 2:
        return tuple(_INPUTS_BY_MODE.get(name, (name,)) for name in names)
    return tuple((name,) for name in names)
