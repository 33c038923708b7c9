"""A pilot's measured runs, in time order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from cybci.core.analysis.learning import Signature, without_reference
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.statistics import training_periods
from cybci.core.analysis.trend import Series
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import Finish
from cybci.core.skill import Skill, Stretch, judge_skill
from cybci.core.types import Array, BoolArray, IntArray, Json


@dataclass
class History:
    break_days: int
    rows: list[MetricsRow] = field(default_factory=list)
    decoders: list[Json] = field(default_factory=list)
    """Each time that another came into use: `id`, `preset`, `reads`, and the `row` of its first run."""
    scored_by: Json | None = None
    """The decoder that scored the runs that were recorded without one."""
    weights: list[int] = field(default_factory=list)
    """Each run's trials."""
    answered: list[Stretch] = field(default_factory=list)
    """Each run's trials that a decoder answered."""
    starts: dict[int, datetime] = field(default_factory=dict)
    """Of each row whose start is known."""
    _scores: dict[str, dict[str, list[tuple[float, int]]]] = field(default_factory=dict)

    def add(
        self,
        row: MetricsRow,
        signature: Signature,
        decoder: Json | None,
        cued_trials: int,
        start: datetime | None = None,
        answered: Stretch = (),
    ) -> None:
        if start:
            self.starts[len(self.rows)] = start
        if decoder and not decoder["drove"]:
            self.scored_by = decoder
        elif decoder and (not self.decoders or self.decoders[-1]["id"] != decoder["id"]):
            self.decoders.append(decoder | {"row": len(self.rows)})
        self.rows.append(row)
        self.answered.append(answered)
        self.weights.append(row.trials or cued_trials or 1)
        for name, score in zip(signature.channels, signature.fisher.get("beta", ()), strict=False):
            self._scores.setdefault(row.date[:7], {}).setdefault(name, []).append((score, self.weights[-1]))

    def by_course(self) -> dict[str, "History"]:
        """For each game and paradigm, the latest first: this history with no figures of any other."""
        courses = dict.fromkeys(row.course for row in reversed(self.rows) if row.course)
        return {
            course: replace(self, rows=[row if row.course == course else replace(row, figures={}) for row in self.rows])
            for course in courses
        }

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

    def by_session(self, values: Array, *, by_trials: bool = True) -> dict[date, float]:
        """The mean of each session that has a value. Unless told otherwise, a run counts for as much as its trials."""
        weights = np.array(self.weights) if by_trials else np.ones(len(values))
        return {day: float(np.average(values[rows], weights=weights[rows])) for day, rows in self._sessions(values)}

    def skill_by_session(self, accuracies: Array) -> dict[date, Skill]:
        """Returns the verdict on each session by itself, from its runs that have one of these accuracies.

        Where a session changed its number of classes, the runs that are like its last one count.
        """
        skills = {}
        for day, rows in self._sessions(accuracies):
            runs = [self.answered[row] for row in rows if self.answered[row]]
            if runs:
                n_classes = len(runs[-1][0].shares)
                skills[day] = judge_skill([run for run in runs if len(run[0].shares) == n_classes], n_classes)
        return skills

    def _sessions(self, values: Array) -> list[tuple[date, IntArray]]:
        """Each day, with its rows that have a value."""
        days, known = np.array(self.days), np.isfinite(values)
        return [(day, np.flatnonzero(known & (days == day))) for day in dict.fromkeys(days[known])]

    @property
    def limits_s(self) -> Array:
        """Each run's time limit, which is the competition's unless `--limit` gave another."""
        return np.nan_to_num(self.values("limit_s"), nan=LIMIT_S)

    @property
    def race_times(self) -> tuple[Array, BoolArray]:
        """(Seconds, whether the race hit the time limit). Such a race counts as the limit: to omit it would flatter."""
        unfinished = np.array(
            [row.figures.get("finished") is False and row.end == Finish.TIME_LIMIT for row in self.rows]
        )
        return np.where(unfinished, np.maximum(self.limits_s, LIMIT_S), self.values("race_time_s")), unfinished

    @property
    def monthly_discriminancy(self) -> dict[str, dict[str, float]]:
        """By month, then channel: the mean Fisher score in β, over trials."""
        return {
            month: {name: _weighted_mean(runs) for name, runs in channels.items()}
            for month, channels in self._scores.items()
        }


def _weighted_mean(runs: Sequence[tuple[float, int]]) -> float:
    return sum(score * weight for score, weight in runs) / sum(weight for _, weight in runs)
