"""The settings of a simulated pilot."""

import math
from dataclasses import dataclass

from cybci.core.errors import UsageError, suggestion

_RANGES = {
    "skill": (0, 1),
    "learning": (0, 1),
    "day": (0, 100_000),
    "drift": (0, 10),
    "move": (0, 1),
    "blinks": (0, 120),
    "twitches": (0, 120),
    "reaction": (0, 5),
    "pilot": (0, 2**31),
}
_WORDS = ("tasks", "clench", "lost")


@dataclass(frozen=True, kw_only=True)
class Traits:
    skill: float = 0.7
    """0 changes no rhythm; 0.7 gives about 90% frame accuracy."""
    learning: float = 0.0
    """The share of the missing skill that each day adds."""
    day: float = 0.0
    drift: float = 0.0
    """How far the cap, the gains and the rhythms differ from day to day; 1 is enough to bias a fixed decoder."""
    move: float = 0.0
    """The share of each task's pattern that has moved to other sites."""
    blinks: float = 4.0
    """A minute."""
    twitches: float = 0.0
    """Bursts of muscle activity, a minute."""
    reaction: float = 0.3
    """Seconds."""
    pilot: float = 0.0
    """Picks the head. A run's seed picks only the noise, so runs with different seeds are of one person."""
    tasks: tuple[str, ...] = ()
    """The tasks that have a pattern of their own; all, if empty. Any other evokes one of these at random."""
    clench: str = ""
    """A task during which the pilot cheats, by clenching the jaw."""
    lost: str = ""
    """A task that changes no rhythm today."""

    @property
    def skill_today(self) -> float:
        return 1 - (1 - self.skill) * (1 - self.learning) ** self.day

    @classmethod
    def parse(cls, settings: dict[str, str]) -> "Traits":
        numbers = {}
        for name, text in settings.items():
            if name in _WORDS:
                continue
            if name not in _RANGES:
                raise UsageError(
                    f"The simulated pilot has no setting {name}.", suggestion(name, [*_RANGES, *_WORDS, "start"])
                )
            try:
                numbers[name] = float(text)
            except ValueError:
                numbers[name] = math.nan
            low, high = _RANGES[name]
            if not low <= numbers[name] <= high:
                raise UsageError(f"The simulated pilot's {name} is '{text}'.", f"Give a number from {low} to {high}.")
        tasks = tuple(filter(None, settings.get("tasks", "").split("+")))
        return cls(tasks=tasks, clench=settings.get("clench", ""), lost=settings.get("lost", ""), **numbers)
