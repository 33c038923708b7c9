"""A pilot's runs with their metrics, in time order, from which the report draws its trends."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.learning import Signature, without_reference
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.statistics import shortfall, training_periods
from cybci.core.analysis.trend import Series
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import Finish
from cybci.core.skill import Skill, Stretch, e_value, head_start_from, judge_skill
from cybci.core.types import Array, BoolArray, IntArray, Json


class RaceTimes(NamedTuple):
    """The race time of each of a pilot's runs, and which races were cut off at the time limit."""

    seconds: Array
    """Each run's race time, or NaN for a run that has none."""
    unfinished: BoolArray
    """Whether each run is a race that was cut off at the time limit."""

    @property
    def finished_s(self) -> Array:
        """Each run's race time if it is a race that was finished, and otherwise NaN."""
        return np.where(self.unfinished, np.nan, self.seconds)


@dataclass
class History:
    """A pilot's measured runs, in time order. Arrays of values have one entry for each of `rows`."""

    break_days: int
    """The number of days without a run after which a new period of training starts."""
    rows: list[MetricsRow] = field(default_factory=list)
    decoders: list[Json] = field(default_factory=list)
    """An entry for each change of decoder: its `id`, its `preset`, what it `reads`, and the `row` of its first run.

    `reads` is the model's description of its own features, and `row` is an index into `rows`. A drill (a practice race)
    changes no decoder, since a pilot who has no current decoder may play drills under one that is at chance.
    """
    scored_by: Json | None = None
    """The description of the decoder that scored, by replay, the runs that were recorded without one."""
    weights: list[int] = field(default_factory=list)
    """The weight of each run in a mean over runs: the run's number of trials, or 1 if it has no trials."""
    answered: list[Stretch] = field(default_factory=list)
    """The trials of each run that a decoder classified, each with its cue and its share of answers by class."""
    starts: dict[int, datetime] = field(default_factory=dict)
    """The start time of each run for which it is known, by the run's index in `rows`."""
    _scores: dict[str, dict[str, list[tuple[float, int]]]] = field(default_factory=dict)
    """The β band's Fisher score and the weight of each run, by month and then by channel."""

    def add(
        self,
        row: MetricsRow,
        signature: Signature,
        decoder: Json | None,
        cued_trials: int,
        start: datetime | None = None,
        answered: Stretch = (),
    ) -> None:
        """Appends a run's metrics. `decoder` describes the decoder whose outputs were scored, if there is one."""
        if start:
            self.starts[len(self.rows)] = start
        if decoder and not decoder["drove"]:
            self.scored_by = decoder
        elif decoder and not row.drill and (not self.decoders or self.decoders[-1]["id"] != decoder["id"]):
            self.decoders.append(decoder | {"row": len(self.rows)})
        self.rows.append(row)
        self.answered.append(answered)
        self.weights.append(row.trials or cued_trials or 1)
        for name, score in zip(signature.channels, signature.fisher.get("beta", ()), strict=False):
            self._scores.setdefault(row.date[:7], {}).setdefault(name, []).append((score, self.weights[-1]))

    def by_course(self) -> dict[str, "History"]:
        """Returns a history for each course (a game with a paradigm), starting with the one that was raced last.

        Each history has every row, but the rows of runs that were not on its course have an empty `figures`, so they
        add no race results.
        """
        courses = dict.fromkeys(row.course for row in reversed(self.rows) if row.course)
        return {course: self._with_figures_of(course) for course in courses}

    def _with_figures_of(self, course: str) -> "History":
        rows = [row if row.course == course else replace(row, figures={}) for row in self.rows]
        return replace(self, rows=rows)

    @property
    def days(self) -> list[date]:
        """The date of each run."""
        return [date.fromisoformat(row.date) for row in self.rows]

    @property
    def periods(self) -> IntArray:
        """The number of each run's period of training. A long break starts a new period."""
        return training_periods(self.days, self.break_days)

    def values(self, column: str) -> Array:
        """Returns a metrics column's value for each run, or NaN where the run has none or the value would mislead.

        A decoder's scores would mislead on a run that trained it, and if it was used only for drills. So would the
        within-class distance (wcDist) of the run from which that distance is measured.
        """
        values = np.array([row.columns().get(column) for row in self.rows], dtype=np.float64)
        if column in ("accuracy", "rejection", "chance") or column.startswith("f_"):
            drill_decoders = self.drill_decoders
            values[[bool(row.in_training) or row.decoder in drill_decoders for row in self.rows]] = np.nan
        return without_reference(column, values)

    @property
    def drill_decoders(self) -> set[str]:
        """The ids of the decoders that drove drills (practice races), and no other run."""
        of_drills = {row.decoder for row in self.rows if row.decoder and row.drill}
        return of_drills - {row.decoder for row in self.rows if not row.drill}

    def has_enough(self, values: Array) -> BoolArray:
        """Returns whether each run lies in a period of training that has enough of these values for a trend."""
        periods = self.periods
        counts = np.bincount(periods, np.isfinite(values)).astype(int)
        return np.array([not shortfall(count, "run", groups=2) for count in counts])[periods]

    def trend_shortfall(self, values: Array, noun: str) -> str:
        """Returns a clause on how many runs a trend in these values needs, or "" if a period of training has enough."""
        most = int(np.bincount(self.periods, np.isfinite(values)).max())
        return shortfall(most, noun, groups=2)

    def series(self, values: Array) -> Series:
        """Returns these values, one for each run, as a `Series` that can be tested for a trend over training."""
        return Series.of(values, self.days, self.days, self.break_days)

    def by_session(self, values: Array, *, by_trials: bool = True) -> dict[date, float]:
        """Returns the mean of these values in each session that has any. `by_trials` weights runs by their trials."""
        weights = np.array(self.weights) if by_trials else np.ones(len(values))
        return {day: float(np.average(values[rows], weights=weights[rows])) for day, rows in self._sessions(values)}

    def skill_by_session(self, accuracies: Array) -> dict[date, Skill]:
        """Returns each session's verdict on skill (above-chance decoding), from its runs with a finite accuracy.

        `accuracies` has one value for each run. Each session is a block of the sequential test, so that a long history
        does not show skill by luck. If the number of classes changed within a session, only the runs with as many
        classes as its last run count.
        """
        skills = {}
        earlier: list[float] = []
        for day, rows in self._sessions(accuracies):
            runs = [self.answered[row] for row in rows if self.answered[row]]
            if runs:
                n_classes = len(runs[-1][0].shares)
                runs = [run for run in runs if len(run[0].shares) == n_classes]
                skills[day] = judge_skill(runs, n_classes, head_start_from(reversed(earlier), len(earlier)))
                earlier.append(e_value(runs))
        return skills

    def _sessions(self, values: Array) -> list[tuple[date, IntArray]]:
        """Returns each day on which a run has a finite value, with the indices of those runs."""
        days, known = np.array(self.days), np.isfinite(values)
        return [(day, np.flatnonzero(known & (days == day))) for day in dict.fromkeys(days[known])]

    @property
    def limits_s(self) -> Array:
        """Each run's time limit in seconds, which is the competition's unless `--limit` gave another."""
        return np.nan_to_num(self.values("limit_s"), nan=LIMIT_S)

    @property
    def race_times(self) -> RaceTimes:
        """Each run's race time. A race that was cut off counts as the time limit.

        Leaving such races out would flatter the pilot.
        """
        unfinished = np.array(
            [row.figures.get("finished") is False and row.end == Finish.TIME_LIMIT for row in self.rows]
        )
        seconds = np.where(unfinished, np.maximum(self.limits_s, LIMIT_S), self.values("race_time_s"))
        return RaceTimes(seconds, unfinished)

    @property
    def monthly_discriminancy(self) -> dict[str, dict[str, float]]:
        """The mean Fisher score in the β band, by month and then by channel. Runs are weighted by their trials."""
        return {
            month: {name: _weighted_mean(runs) for name, runs in channels.items()}
            for month, channels in self._scores.items()
        }


def _weighted_mean(runs: Sequence[tuple[float, int]]) -> float:
    return sum(score * weight for score, weight in runs) / sum(weight for _, weight in runs)
