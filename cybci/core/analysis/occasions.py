"""Practice, rehearsal and competition, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.averages import mean_or_none

EVERYDAY = ("practice", None)
"""Races that were imported, or recorded by an earlier release, have no occasion."""
NEAREST_RACES = 5
_ORDER = (*EVERYDAY, "rehearsal", "competition")


class Occasion(NamedTuple):
    name: str | None
    rows: list[int]

    def mean(self, values: Sequence[float]) -> float | None:
        return mean_or_none([values[row] for row in self.rows if np.isfinite(values[row])])


def occasions_of(history: History) -> list[Occasion]:
    """Of one course. Only the practice that led up to the others counts: a beginner's would flatter them."""
    races = [index for index, row in enumerate(history.rows) if row.course and row.figures]
    times = history.race_times[0]
    by_name = {name: [index for index in races if history.rows[index].occasion == name] for name in _ORDER}
    for name, rows in by_name.items():  # A race that was stopped has no time, but then some games never give one.
        by_name[name] = [index for index in rows if np.isfinite(times[index])] or rows
    staged = [*by_name["rehearsal"], *by_name["competition"]] or [len(history.rows)]
    for name in EVERYDAY:
        before = [[index for index in by_name[name] if index < race][-NEAREST_RACES:] for race in staged]
        by_name[name] = sorted({index for own in before for index in own}) or by_name[name][:NEAREST_RACES]
    return [Occasion(name, rows) for name, rows in by_name.items() if rows]


def times_with_no_control(history: History) -> list[float]:
    """Beside a race that was cut off at the limit, a time with no limit would look like a lead."""
    blind = history.values("no_control_race_time_s")
    times, unfinished = history.race_times
    return np.where(unfinished, np.minimum(blind, times), blind).tolist()
