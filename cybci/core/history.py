"""What a run's header keeps of an imported recording's history: an earlier filter, and a day that was only guessed."""

from enum import StrEnum
from typing import NamedTuple

from cybci.core.recording import Header

PREFILTER_KEY = "prefilter"
DAY_GUESS_KEY = "day_guessed_from"


class Prefilter(NamedTuple):
    """The cutoffs, in Hz, of the filters that a signal passed before it was saved. None means that none is stated."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None

    @classmethod
    def plausible(cls, high_pass_hz: object, low_pass_hz: object, rate: float) -> "Prefilter":
        """Returns the filters that a file states, without any cutoff that is no number between 0 and half the rate.

        Some programs write the two cutoffs the other way round, so the lower one is taken for the high-pass.
        """
        lower, upper = (hz if isinstance(hz, int | float) and hz > 0 else None for hz in (high_pass_hz, low_pass_hz))
        if lower and upper and lower > upper:
            lower, upper = upper, lower
        return cls(*(float(f"{hz:.4g}") if hz and hz < rate / 2 else None for hz in (lower, upper)))

    @property
    def text(self) -> str:
        """The filters as EDF's prefiltering field spells them, such as `HP:8Hz LP:30Hz`, or "" if there are none."""
        return " ".join(f"{name}:{hz:g}Hz" for name, hz in zip(("HP", "LP"), self, strict=True) if hz)


class DayGuess(StrEnum):
    """What a run's day was taken from, where that may well not be the day on which it was recorded."""

    LAST_CHANGE = "the file's last change"
    UNSET_CLOCK = "a clock that was not set"
    OUTER_FOLDER = "an outer folder's name"


def prefilter_of(header: Header) -> Prefilter:
    """Returns the filters that the file from which a run was imported states."""
    stated = header.details.get(PREFILTER_KEY)
    if not isinstance(stated, dict):
        return Prefilter()
    return Prefilter.plausible(stated.get("high_pass_hz"), stated.get("low_pass_hz"), header.rate)


def day_guess_of(header: Header) -> DayGuess | None:
    """Returns what a run's day was guessed from, or None if the day is known."""
    return next((guess for guess in DayGuess if header.details.get(DAY_GUESS_KEY) == guess), None)
