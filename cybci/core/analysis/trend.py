"""Tests one metric, such as accuracy, for a trend over a pilot's runs that would show an effect of training."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.statistics import Ends, kruskal_tukey, pearson, rank_sum, training_periods
from cybci.core.averages import mean_or_none
from cybci.core.types import Array, Columns, IntArray


class EndValues(NamedTuple):
    """A metric's values in the first few and in the last few runs or sessions."""

    first: Array
    last: Array
    size: int
    """The number of runs or sessions that are taken from the start of the series, and again from its end."""


@dataclass(frozen=True)
class Series:
    """The finite values of one metric over a pilot's runs, in time order."""

    values: Array
    sessions: IntArray
    """The number of each value's session."""
    periods: IntArray
    """The number of each value's period of training. A long break starts a new period."""

    @classmethod
    def of(cls, values: Array, sessions: Sequence[object], days: Sequence[date] | None, break_days: int) -> "Series":
        """Returns the series of the finite `values`, given each run's value, session and day.

        The breaks of `break_days` or more, which part the periods of training, are found among all runs, including
        those with no value. Without `days` there is only one period.
        """
        known = np.isfinite(values)
        numbers = {session: number for number, session in enumerate(dict.fromkeys(sessions))}
        session_numbers = np.array([numbers[session] for session in sessions], dtype=np.int64)
        periods = training_periods(days, break_days) if days else np.zeros(len(values), dtype=np.int64)
        return cls(values[known], session_numbers[known], periods[known])

    @property
    def index(self) -> Array:
        """The run index of each value, counted from 1."""
        return np.arange(1.0, len(self.values) + 1)

    @property
    def fit(self) -> Array | None:
        """The slope and intercept of the least-squares line against the run index, or None with under two values."""
        return np.polyfit(self.index, self.values, 1) if len(self.values) > 1 else None

    def by_period(self) -> list["Series"]:
        """Returns one series for each period of training."""
        masks = [self.periods == period for period in np.unique(self.periods)]
        return [Series(self.values[mask], self.sessions[mask], self.periods[mask]) for mask in masks]

    def ends(self, size: int, by_session: bool) -> EndValues:
        """Returns the values of the first and of the last `size` runs, or sessions, or the two halves if too few."""
        units = self.sessions if by_session else np.arange(len(self.values))
        ends = Ends.of(units, size)
        return EndValues(self.values[ends.first], self.values[ends.last], ends.size)

    def ends_of_periods(self, size: int, by_session: bool) -> dict[str, Array]:
        """Returns the first and the last values of each period of training, which a long break ends.

        The keys are "first 1", "last 1", "first 2" and so on. With only one period, the keys are "first" and "last".
        """
        periods = self.by_period()
        groups = {}
        for number, period in enumerate(periods, 1):
            ends = period.ends(size, by_session)
            suffix = f" {number}" if len(periods) > 1 else ""
            groups[f"first{suffix}"] = ends.first
            groups[f"last{suffix}"] = ends.last
        return groups


def trend_columns(series: Series, size: int, by_session: bool) -> Columns:
    """Returns the tests of a training effect in a series, as a table's columns.

    They are Pearson's r against the run index, and a rank-sum test of the first `size` runs or sessions against the
    last. If long breaks part the training into periods, each period gets its own r, and the periods' first and last
    values get the Kruskal-Wallis and Tukey-Kramer tests.
    """
    r, p = pearson(series.index, series.values)
    fit = series.fit
    first, last, end_size = series.ends(size, by_session)
    columns: Columns = {"n": len(series.values), "r": r, "p": p, "slope": None if fit is None else fit[0]}
    unit = "sessions" if by_session else "runs"
    columns["compare"] = f"{end_size}{unit}" if end_size else None
    for side, values in (("first", first), ("last", last)):
        columns |= {
            f"{side}_n": len(values),
            f"{side}_mean": mean_or_none(values),
            f"{side}_sd": values.std(ddof=1) if len(values) > 1 else None,
        }
    periods = series.by_period()
    columns |= {"ranksum_p": rank_sum(first, last), "periods": len(periods)}
    if len(periods) > 1:
        columns["period_r"], columns["period_p"] = zip(
            *(pearson(period.index, period.values) for period in periods), strict=True
        )
        columns["kruskal_p"], columns["tukey_p"] = kruskal_tukey(series.ends_of_periods(size, by_session))
    return columns
