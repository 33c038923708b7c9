"""The result of a screening of pairs of mental tasks, and the rule by which a pair takes the place of a pilot's own."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum, auto
from typing import NamedTuple

from cybci.core.tasks import tasks_of


class PairScore(NamedTuple):
    """How well one pair of mental tasks was told apart in a screening."""

    tasks: tuple[str, ...]
    accuracy: float
    """The cross-validated accuracy, as its median over the task period."""
    chance: float
    """The accuracy that the pair must exceed, which allows for the number of pairs that were tried."""

    @property
    def beats_chance(self) -> bool:
        """Whether the pair was told apart better than chance, even allowing for the number of pairs."""
        return self.accuracy > self.chance


class Finding(StrEnum):
    """What a screening found, and what was done about it."""

    NOTHING = auto()
    """No pair beat chance, so the pilot keeps their tasks."""
    OWN_PAIR = auto()
    """The pilot's own pair beat chance, so they keep it."""
    CHANGED = auto()
    """Another pair beat chance, and became the pilot's tasks."""
    NOT_USED = auto()
    """Another pair beat chance, but the pilot's tasks were left as they were."""


@dataclass(frozen=True, kw_only=True)
class ScreeningResult:
    """The scores of all pairs of tasks in one screening, with the pilot's tasks before and after it."""

    session: date
    """The session of the screening's last run."""
    runs: int
    trials: int
    simulated: bool
    pairs: tuple[PairScore, ...]
    """The pairs of tasks, the best first."""
    tasks_before: tuple[str, ...]
    tasks_after: tuple[str, ...]

    @property
    def chosen(self) -> PairScore | None:
        """The pair that the pilot should use, or None if no pair beats chance.

        That is their own pair if it beats chance, since they have practised it, and otherwise the best.
        """
        above_chance = [pair for pair in self.pairs if pair.beats_chance]
        for pair in above_chance:
            if tasks_of(pair.tasks) == tasks_of(self.tasks_before):
                return pair
        return above_chance[0] if above_chance else None

    @property
    def finding(self) -> Finding:
        """What the screening found, and whether it changed the pilot's tasks."""
        if self.chosen is None:
            return Finding.NOTHING
        if tasks_of(self.chosen.tasks) == tasks_of(self.tasks_before):
            return Finding.OWN_PAIR
        if tasks_of(self.chosen.tasks) == tasks_of(self.tasks_after):
            return Finding.CHANGED
        return Finding.NOT_USED
