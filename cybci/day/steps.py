"""A step, and what a day is asked for."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.performance import drill_in
from cybci.core.games.track.builtin import ARENA_WAIT_S, COUNTDOWN_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import Header, RunKind

AROUND_RACE_S = COUNTDOWN_S + 2
"""A race's run has so many seconds besides the race: the countdown, and a moment after the finish."""
USUAL_BREAK_S = 45.0
SCREENED_TASKS = 5


class Label(StrEnum):
    """What a step is for. Those from `REST` on leave runs, by which a day knows that they are done."""

    CHECK = auto()
    TRAIN = auto()
    USE = auto()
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
RUNS = (Label.REST, Label.CALIBRATION, Label.SCREENING, Label.ONLINE, Label.WARM_UP, *RACES)


def label_of(header: Header, tasks: tuple[str, ...]) -> Label:
    if header.kind == RunKind.CALIBRATION and len(header.classes) >= SCREENED_TASKS > len(tasks) + 1:
        return Label.SCREENING
    if header.details.get("warm_up"):
        return Label.WARM_UP
    if header.details.get("occasion") == Label.REHEARSAL:
        return Label.REHEARSAL
    return Label.DRILL if drill_in(header) else Label(header.kind)


class Step(NamedTuple):
    label: Label
    words: tuple[str, ...]
    """The command line, without `cybci`."""
    reason: str
    seconds: float = 0.0
    """Of the pilot's time."""
    decoder: Path | None = None
    """That it makes current, if it is sure to."""
    is_optional: bool = False
    """Whether the day is none the worse if it fails."""

    @property
    def line(self) -> str:
        reason = " ".join("".join(letter if letter.isprintable() else " " for letter in self.reason).split())
        return f"{shlex.join(('cybci', *self.words))}  # {reason}"


def words_of(options: Mapping[str, object]) -> tuple[str, ...]:
    """True is a switch, and what is None or False is left out."""
    words = []
    for name, value in options.items():
        text = f"{value:g}" if isinstance(value, float) else str(value)
        if value is True:
            words.append(f"--{name}")
        elif value is not None and value is not False:
            words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return tuple(words)


@dataclass(frozen=True, kw_only=True)
class DaySettings:
    """None leaves a choice to the current decoder."""

    pilot: Path
    minutes: float
    break_s: float
    reading_s: float
    run_s: float | None
    """The longest that any run may last."""
    live: tuple[str, ...]
    """The options that each live command gets, besides the folder's settings."""
    seed: int | None
    classes: tuple[str, ...] | None
    preset: str | None
    game: str | None
    decoder: Path | None
    """For a folder that has no current one."""
    competition: date | None
    trust: tuple[str, ...]
    report: bool
    refit: bool
    """Whether the thresholds are fitted again after each cued run."""
    limit_s: float
    """The time limit of a race on the built-in track. A rehearsal has the competition's."""

    def seconds_of(self, label: Label) -> float:
        """The longest that such a run lasts. A short day has shorter ones, but a race cannot be cut."""
        day_s = 60 * self.minutes
        longest = {
            Label.REST: min(60.0, round(day_s / 8)),
            Label.ONLINE: min(240.0, round(0.3 * day_s)),
            Label.WARM_UP: 120.0,
            **dict.fromkeys(RACES, max(self.limit_s, LIMIT_S) + AROUND_RACE_S),
            Label.REHEARSAL: LIMIT_S + AROUND_RACE_S + ARENA_WAIT_S[1],
        }
        return min(longest.get(label, 0.0), self.run_s or day_s)
