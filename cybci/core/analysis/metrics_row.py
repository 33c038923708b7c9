"""One run's row in the table that `cybci metrics` prints. docs/metrics.md defines each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from cybci.core.analysis.signature import SPACES
from cybci.core.games.track.figures import NO_CONTROL_FIGURES
from cybci.core.recording import Event
from cybci.core.signal.losses import Losses
from cybci.core.types import Columns

COLUMNS = (
    *("run", "date", "time", "kind", "simulated", "decoder", "in_training"),
    *("accuracy", "chance", "accuracy_accepted", "rejection", "artifact", "bias", "bias_class", "trials"),
    *("hit_rate", "time_to_command_s", "finished", "race_time_s", "distance_m", "command_accuracy", "idle_accuracy"),
    *("left_time_s", "right_time_s", "headlight_time_s", "idle_time_s"),
    *("fisher_mu", "fisher_beta", "fisher_medial", "fisher_lateral"),
    *(f"{distance}_{space}" for distance in ("bc", "wc") for space in SPACES),
    # Scripts may select the columns above by position, so any new column goes after them.
    *("balanced_accuracy", "command_precision"),
    *(f"no_control_{name}" for name in NO_CONTROL_FIGURES),
)
"""The columns with which every table of `cybci metrics` starts, in their order."""
_GAME_INDEPENDENT_PREFIXES = (
    "accuracy",
    "balanced_accuracy",
    "chance",
    "rejection",
    "artifact",
    "bias",
    "f_",
    "fisher_",
    "heart_",
    "bc_",
    "wc_",
    "shuffled_",
    "gain",
    "samples_lost",
)


def depends_on_game(column: str) -> bool:
    """Returns whether a metrics column depends on the game, and not just on the decoder's outputs or on the signals."""
    return not column.startswith(_GAME_INDEPENDENT_PREFIXES)


def baseline_of(column: str) -> str:
    """Returns the name of the column that says what this one would be by chance. A table need not have that column.

    For a measure of the EEG it is the level with shuffled trials, and for a game's result the no-control baseline.
    """
    if column in ("accuracy", "hit_rate"):
        return "chance" if column == "accuracy" else "luck_hit_rate"
    if column.startswith(("bc_", "fisher")):
        return f"shuffled_{column}"
    return f"no_control_{column}"


class Replayed(StrEnum):
    """How much of a row comes from decoding the run afterwards, and not from what happened while it was recorded."""

    SCORES = auto()
    """The run had no decoder, so the pilot's current one gave the frames' scores. Hits and races are as recorded."""
    ALL = auto()
    """The user asked for a replay under another decoder, which also decided the trials and sent the commands."""


@dataclass(kw_only=True)
class MetricsRow:
    """The metrics of one run, as a row of the table that `cybci metrics` prints. docs/metrics.md defines each."""

    run: str
    date: str
    time: str
    kind: str
    simulated: bool
    decoder: str | None = None
    in_training: bool | None = None
    accuracy: float | None = None
    chance: float | None = None
    trials: int | None = None
    duration_s: float | None = None
    end: str | None = None
    game: str | None = None
    paradigm: str | None = None
    occasion: str | None = None
    drill: str | None = None
    replayed: str | None = None
    pilot: str | None = None
    figures: Columns
    """The columns that only some runs have, such as those that are named after a class or that a game supplies."""

    @property
    def shows_other_racer(self) -> bool:
        """Whether the racer in the game did not follow the pilot's commands, so the recorded race may be a bot's."""
        return self.figures.get("commands_shown") is False

    @property
    def course(self) -> str:
        """The race's game and paradigm (its rule from commands to actions). Races compare only if these match.

        It is "" for a run that is no race, and for a drill, which is a practice race on only some kinds of section.
        """
        if self.drill:
            return ""
        return ", ".join(filter(None, (self.game, self.paradigm)))

    @property
    def weight(self) -> float:
        """The number of trials or race sections behind the run's figures, or 1 if it has none."""
        return self.trials or self.figures.get("cued_trials") or 1

    def note_ending(self, reason: str, duration_s: float | None, events: Sequence[Event]) -> None:
        """Notes why the run ended, and if that is known, how long it lasted and what share of its samples was lost."""
        self.end, self.duration_s = reason, duration_s
        if duration_s is not None:
            self.figures["samples_lost"] = Losses.among(events).share(duration_s)

    def get(self, column: str) -> Any:
        """Returns the value in a column, or None if the run has none."""
        return vars(self).get(column, self.figures.get(column))

    def columns(self) -> Columns:
        """Returns the row as one dictionary, in which each standard column that the run lacks is None."""
        fields = {name: value for name, value in vars(self).items() if name != "figures"}
        return dict.fromkeys((*COLUMNS, "luck_hit_rate")) | self.figures | fields


def as_table(rows: Sequence[MetricsRow]) -> list[Columns]:
    """Returns the rows as dictionaries with the same keys, filled with None where a row lacks a column."""
    return with_all_columns([row.columns() for row in rows])


def with_all_columns(table: Sequence[Columns]) -> list[Columns]:
    """Returns a table in which each row has every column, with None in those that it lacked."""
    names = dict.fromkeys(name for row in table for name in row)
    return [names | row for row in table]
