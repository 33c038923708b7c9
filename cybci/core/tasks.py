"""The mental tasks: their usual names and order, and the action that each usually sends."""

from collections.abc import Iterable, Sequence

DEFAULT_CLASSES = ("hands", "feet")
USUAL_CLASSES = ("hands", "feet", "left", "right", "rest")
REST_NAMES = ("rest", "idle", "nc", "relax", "none")
_USUAL_SLOTS = {"hands": 0, "feet": 1, "left": 0, "right": 1}


def is_rest(name: str) -> bool:
    return name.lower() in REST_NAMES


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
