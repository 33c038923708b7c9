"""What the pilot and the operator have asked for with the switch and the keys, such as to end the day."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum


class StepStopped(SystemExit):
    """The exception that ends a command or a step of the day without an error, because someone asked for that."""


class WishedEnd(Enum):
    """The way in which someone asked for the day to end. Its value is a sentence for the day's log."""

    KEY = "The day was ended with Q."
    FINISH = "The pilot chose to finish for today."
    WORN_OUT = "The pilot was worn out."


@dataclass
class Wishes:
    """What the pilot and the operator have asked of `cybci session`, or of a command that runs by itself."""

    note_rating: Callable[[str, int], None] = lambda name, value: None
    """A function that stores a rating by the pilot, from its name, such as "effort", and its value."""
    note_call: Callable[[str], None] = lambda sentence: None
    """A function that logs a sentence which says that the carer was called, or has answered."""
    wants_skip: bool = False
    """Whether S was pressed, to skip the present step of the day."""
    wants_easier: bool = False
    """Whether the pilot chose "something easier", which stops the present or the waiting run."""
    end: WishedEnd | None = None
    """The way in which the end of the day was asked for, or None if it was not."""
    accepts_bad_cap: bool = False
    """Whether Enter was pressed during the check of the EEG cap, to go on although an electrode is bad."""
    tiredness: int | None = None
    """The pilot's latest rating of tiredness, from 1 to 5, or None if there is none."""

    @property
    def wants_end(self) -> bool:
        """Whether anyone has asked for the day to end."""
        return self.end is not None

    @property
    def stops_check(self) -> bool:
        """Whether the check of the cap, or the wait for the amplifier, is to stop. Neither has an easier form."""
        return self.wants_skip or self.wants_end

    @property
    def stops_run(self) -> bool:
        """Whether the present or the waiting run is to stop."""
        return self.stops_check or self.wants_easier

    def why_stopped(self) -> str:
        """Returns a sentence for the day's log on who stopped a run."""
        if self.end and self.end is not WishedEnd.KEY:
            return self.end.value
        if self.wants_easier:
            return "The pilot asked for something easier."
        return "A key stopped it."
