"""Groups a pilot's races by occasion, so that practice, rehearsals and competitions can be compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.averages import mean_or_none

PRACTICE_OCCASIONS = ("practice", None)
"""The occasions that count as practice. A race that was imported, or recorded by an earlier release, has None."""
NEAREST_RACES = 5
"""The number of practice races before a rehearsal or a competition with which it is compared."""
_ORDER = (*PRACTICE_OCCASIONS, "rehearsal", "competition")


class OccasionRaces(NamedTuple):
    """The races of one occasion, such as the rehearsals."""

    name: str | None
    rows: list[int]
    """The indices of the races in the history's rows."""

    def mean(self, values: Sequence[float]) -> float | None:
        """Returns the mean of these races' finite values, or None. `values` has one for each row of the history."""
        return mean_or_none([values[row] for row in self.rows if np.isfinite(values[row])])


def occasions_of(history: History) -> list[OccasionRaces]:
    """Returns the races of each occasion, from the history of one course.

    Only the practice races that led up to a rehearsal or a competition count, since a beginner's would flatter it.
    """
    races = [index for index, row in enumerate(history.rows) if row.course and row.figures]
    times = history.race_times.seconds
    by_name = {name: [index for index in races if history.rows[index].occasion == name] for name in _ORDER}
    for name, rows in by_name.items():
        # Races that were stopped have no time and are left out, unless none has one: some games never give a time.
        by_name[name] = [index for index in rows if np.isfinite(times[index])] or rows
    # With no rehearsal or competition, the practice that counts is that before the end of the history.
    big_races = [*by_name["rehearsal"], *by_name["competition"]] or [len(history.rows)]
    for name in PRACTICE_OCCASIONS:
        lead_ups = [[index for index in by_name[name] if index < race][-NEAREST_RACES:] for race in big_races]
        by_name[name] = sorted({index for lead_up in lead_ups for index in lead_up}) or by_name[name][:NEAREST_RACES]
    return [OccasionRaces(name, rows) for name, rows in by_name.items() if rows]


def times_with_no_control(history: History) -> list[float]:
    """Returns each run's race time under the no-control baseline, or NaN where it has none.

    For a race that was cut off at the time limit, the baseline is cut off too. Otherwise the pilot would seem to lead.
    """
    baseline = history.values("no_control_race_time_s")
    times, unfinished = history.race_times
    return np.where(unfinished, np.minimum(baseline, times), baseline).tolist()
