"""A pilot's measured runs, in time order."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from cybci.core.analysis.learning import Signature, without_reference
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.statistics import training_periods
from cybci.core.analysis.trend import Series
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import Finish
from cybci.core.types import Array, BoolArray, IntArray, Json


@dataclass
class History:
    break_days: int
    rows: list[MetricsRow] = field(default_factory=list)
    decoders: list[Json] = field(default_factory=list)
    """Each time that another came into use: `id`, `preset`, `reads`, and the `row` of its first run."""
    _scores: dict[str, dict[str, list[float]]] = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))

    def add(self, row: MetricsRow, signature: Signature, decoder: Json | None) -> None:
        if decoder and (not self.decoders or self.decoders[-1]["id"] != decoder["id"]):
            self.decoders.append(decoder | {"row": len(self.rows)})
        for name, score in zip(signature.channels, signature.fisher.get("beta", ()), strict=False):
            self._scores[row.date[:7]][name].append(score)
        self.rows.append(row)

    @property
    def days(self) -> list[date]:
        return [date.fromisoformat(row.date) for row in self.rows]

    @property
    def periods(self) -> IntArray:
        return training_periods(self.days, self.break_days)

    def values(self, column: str) -> Array:
        """NaN where a run has none, or where the figure would flatter.

        That is accuracy on a run that trained the decoder, and the reference run's distance from itself.
        """
        values = np.array([row.columns().get(column) for row in self.rows], dtype=np.float64)
        if column in ("accuracy", "rejection", "chance") or column.startswith("f_"):
            values[[bool(row.in_training) for row in self.rows]] = np.nan
        return without_reference(column, values)

    def series(self, values: Array) -> Series:
        return Series.of(values, self.days, self.days, self.break_days)

    def by_session(self, values: Array) -> dict[date, float]:
        """The mean of each session that has a value."""
        days = np.array(self.days)
        known = np.isfinite(values)
        return {day: float(values[known & (days == day)].mean()) for day in dict.fromkeys(days[known])}

    @property
    def race_times(self) -> tuple[Array, BoolArray]:
        """(Seconds, whether the race hit the time limit). Such a race counts as the limit: to omit it would flatter."""
        unfinished = np.array(
            [row.figures.get("finished") is False and row.end == Finish.TIME_LIMIT for row in self.rows]
        )
        return np.where(unfinished, LIMIT_S, self.values("race_time_s")), unfinished

    @property
    def monthly_discriminancy(self) -> dict[str, dict[str, float]]:
        """By month, then channel: the mean Fisher score in β."""
        return {
            month: {name: float(np.mean(scores)) for name, scores in own.items()} for month, own in self._scores.items()
        }
