"""The operator's settings for a day's session, and the time that they allow for each kind of run."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cybci.core.games.track.builtin import ARENA_WAIT_S, COUNTDOWN_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.day.steps import RACES, StepLabel

AROUND_RACE_S = COUNTDOWN_S + 2
"""The seconds that a race's run lasts besides the race itself: the countdown, and a moment after the finish."""
SURE_LIMIT_S = 150.0
"""A time limit within which the racer finishes the short track of either track game, whatever the pilot does."""
USUAL_BREAK_S = 45.0
"""The seconds of a break between runs, unless `--break` is given or the session is short."""
LONGEST_DAY_MINUTES = 600
"""The largest value that `--minutes` accepts."""

_LONGEST_REST_S = 60.0
_LONGEST_CUED_RUN_S = 240.0
_WARM_UP_S = 120.0
_REST_SHARE = 1 / 8
"""The largest share of the session's time limit that the rest run may take."""
_CUED_RUN_SHARE = 0.3
"""The largest share of the session's time limit that one cued run may take."""


@dataclass(frozen=True, kw_only=True)
class DaySettings:
    """The options of `cybci session`, parsed. A `classes`, `preset` or `game` of None follows the current decoder."""

    pilot: Path
    """The pilot's folder."""
    minutes: float
    """The longest that the day's session may last, in minutes, including its breaks."""
    break_s: float
    reading_s: float
    """The seconds for which a page of instructions is shown."""
    run_limit_s: float | None
    """The longest that any run may last, in seconds, or None for no such limit."""
    live_arguments: tuple[str, ...]
    """The command-line arguments that are added to each session step which uses the amplifier, such as `--source`."""
    seed: int | None
    classes: tuple[str, ...] | None
    preset: str | None
    game: str | None
    keys: str | None
    """The text of `--keys`, which says what key each task taps if the game is `keys`."""
    decoder: Path | None
    """The file of the decoder to start with, if the pilot's folder has no current decoder."""
    competition: date | None
    trust: tuple[str, ...]
    """The modules whose code a decoder is allowed to run."""
    report: bool
    """Whether the session ends by writing the pilot's report."""
    refit: bool
    """Whether the decoder's command thresholds are fitted again after each cued run."""
    limit_s: float
    """The time limit of a practice race on the built-in track, in seconds.

    A rehearsal race has the competition's limit instead.
    """
    are_classes_typed: bool = False
    """Whether `classes` was typed as an option, so that no screening may change the pilot's tasks."""

    def longest_run_s(self, label: StepLabel) -> float:
        """Returns the longest that a run of this kind may last, in seconds, or 0 if the kind has no fixed length.

        A short session has a shorter rest run and shorter cued runs, but its races keep their full length.
        """
        day_s = 60 * self.minutes
        longest = {
            StepLabel.REST: min(_LONGEST_REST_S, round(_REST_SHARE * day_s)),
            StepLabel.ONLINE: min(_LONGEST_CUED_RUN_S, round(_CUED_RUN_SHARE * day_s)),
            StepLabel.WARM_UP: _WARM_UP_S,
            **dict.fromkeys(RACES, max(self.limit_s, LIMIT_S) + AROUND_RACE_S),
            StepLabel.SHORT: SURE_LIMIT_S + AROUND_RACE_S,
            StepLabel.REHEARSAL: LIMIT_S + AROUND_RACE_S + ARENA_WAIT_S[1],
        }
        return min(longest.get(label, 0.0), self.run_limit_s or day_s)

    def cost_s(self, label: StepLabel, seconds: float) -> float:
        """Returns the seconds of a session that a run of this kind and length takes, with its instructions or break."""
        if label == StepLabel.REST:
            return seconds + self.reading_s
        return seconds + max(self.break_s, 2 * self.reading_s)

    def longest_cost_s(self, *labels: StepLabel) -> float:
        """Returns the seconds to set aside for one run of each of these kinds, at its longest and with its break."""
        return sum(self.cost_s(label, self.longest_run_s(label)) for label in labels)

    def capped_s(self, seconds: float) -> float:
        """Returns this length of a run, cut down to the operator's `--seconds` if that was given."""
        return min(seconds, self.run_limit_s) if self.run_limit_s else seconds
