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
"""The lowest and the highest value of each numeric setting of a simulated pilot."""
_TEXT_SETTINGS = ("tasks", "clench", "lost")


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The settings that make a simulated pilot good or poor, steady or drifting, and calm or restless."""

    skill: float = 0.7
    """How strongly mental tasks change the simulated μ and β rhythms before any training, from 0 (not at all) to 1.

    At 0.7, about 90% of EEG windows are classified correctly.
    """
    learning: float = 0.0
    """How fast the simulated pilot learns: the share of the gap to the highest skill, 1, that each day closes."""
    day: float = 0.0
    """The number of days for which the simulated pilot has trained.

    It also seeds that day's random drift of the EEG.
    """
    drift: float = 0.0
    """How far the simulated cap's position, the channels' gains and the rhythms' strengths differ from day to day.

    At 0 they do not differ, and 1 is enough to bias a decoder that does not adapt.
    """
    move: float = 0.0
    """The share of each mental task's pattern of μ and β changes that has moved to other scalp sites, from 0 to 1."""
    blinks: float = 4.0
    """The mean number of blinks in a minute of simulated EEG."""
    twitches: float = 0.0
    """The mean number of bursts of muscle activity in a minute of simulated EEG."""
    reaction: float = 0.3
    """The seconds from a change on the screen until the simulated pilot changes task."""
    pilot: float = 0.0
    """The number that selects the simulated head's anatomy.

    A run's seed selects only the noise, so runs with different seeds are of the same person.
    """
    tasks: tuple[str, ...] = ()
    """The mental tasks that evoke an EEG pattern of their own, or an empty tuple if all do.

    Any other task evokes the pattern of one of these, drawn at random.
    """
    clench: str = ""
    """A mental task during which the simulated pilot cheats, by clenching the jaw."""
    lost: str = ""
    """A mental task that the simulated pilot has lost: it changes no rhythm, and so looks like rest."""

    @property
    def skill_today(self) -> float:
        """The simulated pilot's skill (how strongly tasks change the EEG) after `day` days of learning.

        It is 1 − (1 − skill) (1 − learning)^day.
        """
        return 1 - (1 - self.skill) * (1 - self.learning) ** self.day

    @classmethod
    def parse(cls, settings: dict[str, str]) -> "Traits":
        """Returns a simulated pilot's traits from settings given as text.

        Raises a UsageError for an unknown name or a bad number.
        """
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
