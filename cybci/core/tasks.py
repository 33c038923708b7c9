"""The mental tasks: their usual names and order, and what each usually sends."""

from collections.abc import Iterable, Sequence

DEFAULT_CLASSES = ("hands", "feet")
USUAL_CLASSES = ("hands", "feet", "left", "right", "rest")
REST = "rest"
REST_NAMES = (REST, "idle", "nc", "relax", "none")
DIRECTIONS = {"left": (0, -1), "right": (0, 1), "up": (1, 1), "down": (1, -1)}
"""Of a continuous game, each with its (axis, sign)."""
BUTTONS = ("a", "b")
INPUTS = (*DIRECTIONS, *BUTTONS, "none")
InputMap = tuple[tuple[str, ...], ...]
"""For each class, one of `INPUTS` in each mode. A pilot with few tasks steps through several modes."""
_SWITCHED = {"left": ("left", "up", "a"), "right": ("right", "down", "b")}
_OR = "-or-"
_USUAL_SLOTS = {"hands": 0, "feet": 1, "left": 0, "right": 1}


def is_rest(name: str) -> bool:
    return name.lower() in REST_NAMES


def one_task_classes(classes: Sequence[str]) -> tuple[str, str]:
    """All tasks as one class, as in `hands-or-feet`, and rest."""
    return _OR.join(name for name in classes if not is_rest(name)), next(filter(is_rest, classes), REST)


def tasks_in(name: str) -> list[str]:
    """The tasks that a class stands for."""
    return name.split(_OR)


def tasks_of(classes: Iterable[str]) -> frozenset[str]:
    """Returns the mental tasks that these classes stand for, without rest."""
    return frozenset(task for name in classes for task in tasks_in(name) if not is_rest(task))


def cued_classes(classes: Sequence[str]) -> tuple[str, ...]:
    """Returns what a calibration cues for these classes. Tasks that were taken as one are cued apart, with no rest."""
    tasks = tuple(task for name in classes for task in tasks_in(name))
    return tasks if len(tasks) == len(classes) else tuple(task for task in tasks if not is_rest(task))


def class_of(task: str | None, classes: Sequence[str]) -> str | None:
    """The task itself, unless one of the classes takes it in with others."""
    return task if task in classes else next((name for name in classes if task in tasks_in(name)), task)


def usual_order(classes: Iterable[str]) -> tuple[str, ...]:
    """Hands before feet, left before right, rest last, and the others as they came."""
    names = list(dict.fromkeys(classes))
    usual = [name for name in _USUAL_SLOTS if name in names]
    others = [name for name in names if name not in usual and not is_rest(name)]
    return (*usual, *others, *filter(is_rest, names))


def without_needless_rest(classes: tuple[str, ...]) -> tuple[str, ...]:
    """Rest stays only where there would otherwise be fewer than two classes."""
    tasks = tuple(name for name in classes if not is_rest(name))
    return tasks if len(tasks) > 1 else classes


def default_slots(classes: Sequence[str]) -> tuple[int | None, ...]:
    """For each class, its action's place among a game's three; None for a class that sends nothing.

    Hands are left or spin, and feet are right or jump. Rest sends nothing, and nor does a class after the third.
    """
    slots: dict[str, int] = {}
    for name in sorted(set(classes) & set(_USUAL_SLOTS), key=lambda name: (name not in ("left", "right"), name)):
        if _USUAL_SLOTS[name] not in slots.values():
            slots[name] = _USUAL_SLOTS[name]
    others = (name for name in classes if name not in slots and not is_rest(name))
    slots |= dict(zip(others, [slot for slot in range(3) if slot not in slots.values()], strict=False))
    return tuple(slots.get(name) for name in classes)


def _senders(classes: Sequence[str], slots: Sequence[int | None]) -> list[int]:
    """The tasks, in the order of their slots, without those whose usual action was taken away."""
    usual = default_slots(classes)
    tasks = [
        index
        for index, name in enumerate(classes)
        if slots[index] is not None or (usual[index] is None and not is_rest(name))
    ]
    return sorted(tasks, key=lambda index: len(classes) if (slot := slots[index]) is None else slot)


def slots_among(n_actions: int, classes: Sequence[str], slots: Sequence[int | None]) -> tuple[int | None, ...]:
    """For a game that has not three actions: the tasks take them in order, so a lone task takes the first."""
    places = {index: place for place, index in enumerate(_senders(classes, slots)[:n_actions])}
    return tuple(places.get(index) for index in range(len(classes)))


def inputs_among(directions: Sequence[str], classes: Sequence[str], slots: Sequence[int | None]) -> InputMap:
    """For a continuous game that has only these: the tasks take them in order."""
    places = slots_among(len(directions), classes, slots)
    return tuple(("none" if place is None else directions[place],) for place in places)


def default_inputs(classes: Sequence[str], slots: Sequence[int | None], *, switching: bool) -> InputMap:
    """The first two slots are X. A third task is the button; of more, the next two are Y, and then the buttons."""
    senders = _senders(classes, slots)
    inputs = {index: "right" if slots[index] else "left" for index in senders if slots[index] in (0, 1)}
    others = [index for index in senders if index not in inputs]
    inputs |= dict(zip(others, ("a",) if len(others) == 1 else ("up", "down", *BUTTONS), strict=False))
    if switching and len(senders) == 1:
        return tuple((*DIRECTIONS, "a") if index in senders else ("none",) for index in range(len(classes)))
    names = [inputs.get(index, "none") for index in range(len(classes))]
    return tuple(_SWITCHED.get(name, (name,)) if switching and len(senders) == 2 else (name,) for name in names)
