"""Groups a pilot's races by occasion, so that practice, rehearsals and competitions can be compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.history import History

PRACTICE_OCCASIONS = ("practice", None)
"""The values of a race's `occasion` (what the race was for) that count as practice.

A race that was imported, or recorded by an earlier release of cybci, has None.
"""
NEAREST_RACES = 5
"""The number of practice races, just before a rehearsal or a competition, with which that race is compared."""
_ORDER = (*PRACTICE_OCCASIONS, "rehearsal", "competition")


class OccasionRaces(NamedTuple):
    """The races that a pilot drove on one kind of occasion: practice, rehearsal or competition."""

    name: str | None
    rows: list[int]
    """The indices of these races in the `rows` of the pilot's `History`."""

    def known(self, values: Sequence[float]) -> list[float]:
        """Returns the finite `values` of these races. `values` has an entry for each run in the pilot's `History`."""
        return [values[row] for row in self.rows if np.isfinite(values[row])]


def occasions_of(history: History) -> list[OccasionRaces]:
    """Returns the races grouped into practice, rehearsal and competition, from a history of one game and paradigm.

    Only the practice races that led up to a rehearsal or a competition count. The pilot's slow first races would make
    the competition look better than practice.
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
    """Returns the time that each race would take if its commands bore no relation to the track, or NaN if unknown.

    For a race that was cut off at the time limit, this no-control baseline is cut off too. Otherwise a pilot who never
    finished would seem faster than the baseline.
    """
    baseline = history.values("no_control_race_time_s")
    times, unfinished = history.race_times
    return np.where(unfinished, np.minimum(baseline, times), baseline).tolist()
