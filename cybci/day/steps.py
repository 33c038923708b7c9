"""What a plan answers with: a step, or the end of the pilot's day."""

import shlex
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path

from cybci.core.analysis.performance import drill_in
from cybci.core.recording import Header, RunKind

SCREENED_TASKS = 5


class Label(StrEnum):
    """What a step is for. Those from `REST` on leave runs, by which a day knows that they are done."""

    CHECK = auto()
    TRAIN = auto()
    ONE_TASK = "one-task"
    CHALLENGER = auto()
    USE = auto()
    WEIGH = auto()
    THRESHOLDS = auto()
    SCREEN = auto()
    REPORT = auto()
    REST = auto()
    CALIBRATION = auto()
    SCREENING = auto()
    ONLINE = auto()
    WARM_UP = "warm-up"
    DRILL = auto()
    RACE = auto()
    REHEARSAL = auto()


RACES = (Label.DRILL, Label.RACE, Label.REHEARSAL)
CUED_RUNS = (Label.CALIBRATION, Label.SCREENING, Label.ONLINE, Label.WARM_UP)
RUNS = (Label.REST, *CUED_RUNS, *RACES)
OPTIONAL = (Label.ONE_TASK, Label.CHALLENGER, Label.WEIGH, Label.THRESHOLDS, Label.SCREEN)
"""The day is none the worse if one of these fails."""


def label_of(header: Header, tasks: tuple[str, ...]) -> Label:
    """Returns the kind of step that leaves such a run."""
    if header.kind == RunKind.CALIBRATION and len(header.classes) >= SCREENED_TASKS > len(tasks) + 1:
        return Label.SCREENING
    if header.details.get("warm_up"):
        return Label.WARM_UP
    if header.details.get("occasion") == Label.REHEARSAL:
        return Label.REHEARSAL
    return Label.DRILL if drill_in(header) else Label(header.kind)


@dataclass(frozen=True)
class Step:
    """One command line of the day, with its reason and the time that is booked for it."""

    label: Label
    words: tuple[str, ...]
    """The command line, without `cybci`."""
    reason: str
    seconds: float = 0.0
    """The most of the pilot's time that it records for, with any breaks between its runs."""
    usual_seconds: float | None = None
    """The time that a dry run books for it, if it usually stops early."""
    decoder: Path | None = None
    """The decoder that it trains, or makes current."""
    position: int | None = None
    """Its place in a team's own plan, from 0."""
    passed_over: tuple[str, ...] = ()
    """Why steps of a team's own plan that come before it are left out."""

    @property
    def line(self) -> str:
        reason = " ".join("".join(letter if letter.isprintable() else " " for letter in self.reason).split())
        return f"{shlex.join(('cybci', *self.words))}  # {reason}"


class Ending(StrEnum):
    """How a day ended, as its log names it."""

    DONE = auto()
    STOPPED = auto()
    """Someone pressed Q."""
    CAP = auto()
    FAULT = auto()
    INTERRUPTED = auto()


@dataclass(frozen=True)
class End:
    """The end of the pilot's day, with its reason."""

    ending: Ending
    reason: str
    passed_over: tuple[str, ...] = ()
    """Why the last steps of a team's own plan are left out."""
