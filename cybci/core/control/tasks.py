"""What the pilot is asked to do: which class goes with which action, and which samples belong to which task."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cybci.core.games.rules import IDLE, Game
from cybci.core.recording import Event
from cybci.core.signal.frames import event_span

DEFAULT_CLASSES = ("hands", "feet")
USUAL_CLASSES = ("hands", "feet", "left", "right", "rest")
REST_NAMES = ("rest", "idle", "nc", "relax", "none")
_USUAL_SLOTS = {"hands": 0, "feet": 1, "left": 0, "right": 1}
_OPEN_ENDED = 2**62


def is_rest(name: str) -> bool:
    return name.lower() in REST_NAMES


def usual_order(classes: Iterable[str]) -> tuple[str, ...]:
    """Hands before feet, left before right, rest last, and the others as they came."""
    usual = list(_USUAL_SLOTS)
    return tuple(
        sorted(dict.fromkeys(classes), key=lambda name: (usual.index(name) if name in usual else 4) + is_rest(name))
    )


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


def section_classes(classes: Sequence[str], slots: Sequence[int | None], game: Game) -> dict[str, str]:
    """The class that each kind of section asks for. A kind that no single class serves is left out."""
    pairs = sorted(zip(classes, slots, strict=True), key=lambda pair: not is_rest(pair[0]))
    return {IDLE if slot is None else game.actions[slot]: name for name, slot in reversed(pairs)}


class Period(NamedTuple):
    """Samples `start` to `stop`, in which the pilot was asked for `task`."""

    start: int
    stop: int
    task: str


class Timeline:
    """Follows events, in time order, to know the task period that is open."""

    def __init__(self, rate: float, sections: Mapping[str, str]) -> None:
        self._rate = rate
        self._sections = sections
        self.current: Period | None = None

    def apply(self, event: Event) -> Period | None:
        """Returns the period that this event ends, if any."""
        if event.name not in ("fixation", "cue", "result", "section", "section_end", "race_start", "race_finish"):
            return None
        start, stop = event_span(event, self._rate)
        ended = self.current and self.current._replace(stop=min(self.current.stop, start))
        task = (
            event.value
            if event.name == "cue"
            else self._sections.get(event.value or "")
            if event.name == "section"
            else None
        )
        self.current = Period(start, stop if event.duration else _OPEN_ENDED, task) if task else None
        return ended


def task_periods(events: Iterable[Event], rate: float, sections: Mapping[str, str], length: int) -> list[Period]:
    timeline = Timeline(rate, sections)
    periods = [*map(timeline.apply, events), timeline.current]
    return [period._replace(stop=min(period.stop, length)) for period in periods if period and period.start < length]
