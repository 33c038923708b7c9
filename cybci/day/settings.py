"""What a day is asked for, and how long its runs may last."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cybci.core.games.track.builtin import ARENA_WAIT_S, COUNTDOWN_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.day.steps import RACES, Label

AROUND_RACE_S = COUNTDOWN_S + 2
"""A race's run has so many seconds besides the race: the countdown, and a moment after the finish."""
USUAL_BREAK_S = 45.0


@dataclass(frozen=True, kw_only=True)
class DaySettings:
    """What a day is asked for. None leaves a choice to the current decoder."""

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
    keys: str | None
    """The keys that the tasks tap, where the game is `keys`."""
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

    def cost_s(self, label: Label, seconds: float) -> float:
        """Returns the time that a run of this length takes, with its instructions or its break."""
        return seconds + (self.reading_s if label == Label.REST else max(self.break_s, 2 * self.reading_s))

    def longest_cost_s(self, *labels: Label) -> float:
        """Returns the time to book for one run of each of these kinds."""
        return sum(self.cost_s(label, self.seconds_of(label)) for label in labels)

    def capped_s(self, seconds: float) -> float:
        """Returns this length of a run, or the longest that any may last."""
        return min(seconds, self.run_s) if self.run_s else seconds
