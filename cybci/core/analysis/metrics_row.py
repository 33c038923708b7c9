"""A run's row of `metrics`. docs/metrics.md defines each column."""

from collections.abc import Sequence
from dataclasses import dataclass

from cybci.core.analysis.learning import SPACES
from cybci.core.games.track.figures import NO_CONTROL_FIGURES
from cybci.core.types import Columns

COLUMNS = (
    *("run", "date", "time", "kind", "simulated", "decoder", "in_training"),
    *("accuracy", "chance", "accuracy_accepted", "rejection", "artifact", "bias", "bias_class", "trials"),
    *("hit_rate", "time_to_command_s", "finished", "race_time_s", "distance_m", "command_accuracy", "idle_accuracy"),
    *("left_time_s", "right_time_s", "headlight_time_s", "idle_time_s"),
    *("fisher_mu", "fisher_beta", "fisher_medial", "fisher_lateral"),
    *(f"{distance}_{space}" for distance in ("bc", "wc") for space in SPACES),
    # Scripts may cut the columns above by their place, so later ones follow.
    *("balanced_accuracy", "command_precision"),
    *(f"no_control_{name}" for name in NO_CONTROL_FIGURES),
)
"""Those that lead every table."""
_OF_THE_EEG = (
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
)


def depends_on_game(column: str) -> bool:
    """As against the columns that are of the decoder's frames or of the signals alone."""
    return not column.startswith(_OF_THE_EEG)


@dataclass(kw_only=True)
class MetricsRow:
    run: str
    date: str
    time: str
    kind: str
    simulated: bool
    decoder: str | None
    in_training: bool | None
    accuracy: float | None = None
    chance: float | None = None
    trials: int | None = None
    duration_s: float | None = None
    end: str | None = None
    game: str | None = None
    paradigm: str | None = None
    occasion: str | None = None
    drill: str | None = None
    figures: Columns
    """The columns that only some runs have, such as those that a class or a game names."""

    @property
    def shows_other_racer(self) -> bool:
        """Whether the game did not show the pilot's commands, so that this may be a bot's race."""
        return self.figures.get("commands_shown") is False

    @property
    def course(self) -> str:
        """Races can be compared only on the same course. It is empty for drills and other runs."""
        return "" if self.drill else ", ".join(filter(None, (self.game, self.paradigm)))

    def columns(self) -> Columns:
        named = {name: value for name, value in vars(self).items() if name != "figures"}
        return dict.fromkeys((*COLUMNS, "luck_hit_rate")) | self.figures | named


def as_table(rows: Sequence[MetricsRow]) -> list[Columns]:
    """Each row with every column that any has."""
    table = [row.columns() for row in rows]
    names = dict.fromkeys(name for row in table for name in row)
    return [names | row for row in table]
