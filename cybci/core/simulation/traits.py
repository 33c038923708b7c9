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
"""The lowest and the highest value of each numeric setting."""
_TEXT_SETTINGS = ("tasks", "clench", "lost")


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The settings that make a simulated pilot good or poor, steady or drifting, and calm or restless."""

    skill: float = 0.7
    """How strongly tasks change the rhythms on day 0, from 0 (not at all) to 1.

    At 0.7, about 90% of frames are right.
    """
    learning: float = 0.0
    """The share of the gap to a skill of 1 that each day closes."""
    day: float = 0.0
    """The number of days for which the pilot has trained. It also selects that day's drift."""
    drift: float = 0.0
    """How far the cap, the gains and the rhythms differ from day to day. A value of 1 biases a fixed decoder."""
    move: float = 0.0
    """The share of each task's pattern that has moved to other sites."""
    blinks: float = 4.0
    """The mean number of blinks in a minute."""
    twitches: float = 0.0
    """The mean number of bursts of muscle activity in a minute."""
    reaction: float = 0.3
    """The seconds from a change on the screen until the pilot changes task."""
    pilot: float = 0.0
    """The number that selects the head's anatomy.

    A run's seed selects only the noise, so runs with different seeds are of the same person.
    """
    tasks: tuple[str, ...] = ()
    """The tasks that have a pattern of their own, or empty for all. Any other task evokes one of these at random."""
    clench: str = ""
    """A task during which the pilot cheats, by clenching the jaw."""
    lost: str = ""
    """A task that changes no rhythm today."""

    @property
    def skill_today(self) -> float:
        """The skill after `day` days of learning: 1 − (1 − skill) (1 − learning)^day."""
        return 1 - (1 - self.skill) * (1 - self.learning) ** self.day

    @classmethod
    def parse(cls, settings: dict[str, str]) -> "Traits":
        """Returns the traits from settings given as text. Raises a UsageError for an unknown name or a bad number."""
        numbers = {}
        for name, text in settings.items():
            if name in _TEXT_SETTINGS:
                continue
            if name not in _RANGES:
                raise UsageError(
                    f"The simulated pilot has no setting {name}.",
                    suggestion(name, [*_RANGES, *_TEXT_SETTINGS, "start"]),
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
