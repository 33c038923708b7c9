"""The training effect in one column of a table of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cybci.core.analysis.statistics import Ends, kruskal_tukey, pearson, rank_sum, training_periods
from cybci.core.averages import mean_or_none
from cybci.core.types import Array, Columns, IntArray


@dataclass(frozen=True)
class Series:
    """A column's known values, in time order."""

    values: Array
    sessions: IntArray
    periods: IntArray

    @classmethod
    def of(cls, values: Array, sessions: Sequence[object], days: Sequence[date] | None, break_days: int) -> "Series":
        """Breaks are found among all runs, including those with no value in this column."""
        known = np.isfinite(values)
        numbers = {session: number for number, session in enumerate(dict.fromkeys(sessions))}
        periods = training_periods(days, break_days) if days else np.zeros(len(values), dtype=np.int64)
        return cls(
            values[known], np.array([numbers[session] for session in sessions], dtype=np.int64)[known], periods[known]
        )

    @property
    def index(self) -> Array:
        return np.arange(1.0, len(self.values) + 1)

    @property
    def fit(self) -> Array | None:
        """(slope, intercept) against the run index."""
        return np.polyfit(self.index, self.values, 1) if len(self.values) > 1 else None

    def by_period(self) -> list["Series"]:
        return [
            Series(*(array[self.periods == period] for array in vars(self).values()))
            for period in np.unique(self.periods)
        ]

    def ends(self, size: int, by_session: bool) -> tuple[Array, Array, int]:
        ends = Ends.of(self.sessions if by_session else np.arange(len(self.values)), size)
        return self.values[ends.first], self.values[ends.last], ends.size

    def ends_of_periods(self, size: int, by_session: bool) -> dict[str, Array]:
        periods = self.by_period()
        return {
            f"{side} {number}" if len(periods) > 1 else side: values
            for number, period in enumerate(periods, 1)
            for side, values in zip(("first", "last"), period.ends(size, by_session)[:2], strict=True)
        }


def trend_columns(series: Series, size: int, by_session: bool) -> Columns:
    (r, p) = pearson(series.index, series.values)
    fit = series.fit
    first, last, used = series.ends(size, by_session)
    columns: Columns = {"n": len(series.values), "r": r, "p": p, "slope": None if fit is None else fit[0]}
    columns["compare"] = f"{used}{'sessions' if by_session else 'runs'}" if used else None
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
