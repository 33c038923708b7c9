"""Measures how accuracy and the pilot's ratings change with the minutes into a session.

Only like is compared with like: runs of one sitting, of one kind and under one decoder. A sitting is a series of runs
with no long break. Every test uses one value for each day, because the runs of one day are not independent.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.notes import RATINGS, Note
from cybci.core.analysis.statistics import shortfall
from cybci.core.recording import RunKind

RECENT_DAYS = 20
"""The number of latest days with runs over which changes in accuracy and ratings during a session are measured."""
RACES, CUED = "races", "cued runs"
_LONGEST_BREAK = timedelta(hours=1)
"""The longest break after which the next run still belongs to the same sitting (an unbroken series of runs)."""
_LATEST_RATING = timedelta(minutes=20)
"""The time after the last of a series of runs within which a rating of effort or tiredness still belongs to it."""
_CLOCK_SLACK = timedelta(seconds=5)
"""The time by which two runs may seem to overlap before their start times are taken to be false."""


class SittingSeries(NamedTuple):
    """Comparable accuracies, or ratings, from one sitting (a series of runs with no long break).

    `minutes` holds the time of each value, counted from the start of the sitting.
    """

    day: str
    minutes: list[float]
    values: list[float]


class MeanChange(NamedTuple):
    """The change in accuracy or in a rating during a session, as a mean over days with its uncertainty."""

    days: int
    mean: float
    margin: float | None
    """Half the width of the mean's 95% confidence interval, or None if there are too few days for one."""

    @classmethod
    def of(cls, by_day: Sequence[float]) -> "MeanChange":
        """Returns the mean of one value for each day, with a 95% interval from Student's t."""
        from scipy.special import stdtrit

        days = len(by_day)
        mean = float(np.mean(by_day)) if days else 0.0
        if shortfall(days, "day"):
            return cls(days, mean, margin=None)
        margin = float(stdtrit(days - 1, 0.975) * np.std(by_day, ddof=1) / days**0.5)
        return cls(days, mean, margin)

    @property
    def is_clear(self) -> bool:
        """Whether the 95% confidence interval of the mean change excludes zero."""
        return self.margin is not None and abs(self.mean) > self.margin + 1e-9


class Stamina(NamedTuple):
    """The course of accuracy and of the pilot's ratings through each recent sitting (runs with no long break)."""

    accuracy: dict[str, list[SittingSeries]]
    """The runs' accuracies through each sitting (runs with no long break), under the keys `RACES` and `CUED`."""
    ratings: dict[str, list[SittingSeries]]
    """The pilot's ratings through each sitting (runs with no long break), under the keys "effort" and "tiredness"."""


class _TimedRun(NamedTuple):
    """A run's index in the `rows` of a `History`, with the times at which it started and stopped."""

    row: int
    start: datetime
    stop: datetime


def stamina_of(history: History, notes: Sequence[Note]) -> Stamina:
    """Returns the accuracies and the pilot's ratings through each recent sitting (runs with no break over an hour).

    A calibration with feedback gives no accuracy here, because its model learns as it goes.
    """
    accuracies = history.values("accuracy")
    stamina = Stamina({RACES: [], CUED: []}, {name: [] for name in RATINGS})
    recent = sorted({row.date for row in history.rows})[-RECENT_DAYS:]
    for sitting in _sittings(history):
        began, day = sitting[0].start, history.rows[sitting[0].row].date
        if day not in recent:
            continue
        alike: dict[Hashable, list[_TimedRun]] = defaultdict(list)
        for run in sitting:
            row = history.rows[run.row]
            if row.decoder and np.isfinite(accuracies[run.row]):
                alike[row.kind, row.decoder, row.game, row.paradigm, row.drill, row.occasion].append(run)
        for runs in (runs for runs in alike.values() if len(runs) > 1):
            minutes = [_minutes(run.start + (run.stop - run.start) / 2, began) for run in runs]
            kind = RACES if history.rows[runs[0].row].kind == RunKind.RACE else CUED
            stamina.accuracy[kind].append(SittingSeries(day, minutes, [float(accuracies[run.row]) for run in runs]))
        for name in RATINGS:
            rated = _ratings(sitting, notes, name)
            if rated:
                minutes = [_minutes(time, began) for time, _ in rated]
                stamina.ratings[name].append(SittingSeries(day, minutes, [rating for _, rating in rated]))
    return stamina


def _minutes(moment: datetime, began: datetime) -> float:
    return (moment - began) / timedelta(minutes=1)


def _sittings(history: History) -> list[list[_TimedRun]]:
    """Returns the runs in groups that have no break of over an hour.

    A group in which runs overlap is left out, since its times are not real: an import may have only a date.
    """
    sittings: list[list[_TimedRun]] = []
    for index, start in history.starts.items():
        run = _TimedRun(index, start, start + timedelta(seconds=history.rows[index].duration_s or 0))
        if not sittings or start - sittings[-1][-1].stop > _LONGEST_BREAK:
            sittings.append([])
        sittings[-1].append(run)
    return [runs for runs in sittings if all(one.stop < other.start + _CLOCK_SLACK for one, other in pairwise(runs))]


def _ratings(sitting: Sequence[_TimedRun], notes: Sequence[Note], name: str) -> list[tuple[datetime, int]]:
    """Returns the time and value of the pilot's last rating of `name`, such as effort, after each run's start.

    Only the last one before the next run counts, since a later rating corrects an earlier one.
    """
    edges = [*(run.start for run in sitting), sitting[-1].stop + _LATEST_RATING]
    rated = [(note.time, getattr(note, name)) for note in notes if getattr(note, name)]
    last_ratings = []
    for start, stop in pairwise(edges):
        between_runs = [(time, rating) for time, rating in rated if start < time <= stop]
        if between_runs:
            last_ratings.append(between_runs[-1])
    return last_ratings


def slope(sittings: Sequence[SittingSeries]) -> MeanChange:
    """Returns the change in accuracy or in a rating per minute of a sitting (a series of runs), as a mean over days.

    A day's slope is Σ (t − t̄)·y / Σ (t − t̄)² over all of its series, for the minutes t, each series' mean minute t̄
    and the values y. That is the least-squares slope which the series share when each has an intercept of its own.
    """
    sums: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for series in sittings:
        centred = np.subtract(series.minutes, np.mean(series.minutes))
        if centred.any():
            sums[series.day].append((float(centred @ series.values), float(centred @ centred)))
    slopes = []
    for day_sums in sums.values():
        numerator, denominator = np.sum(day_sums, axis=0)
        slopes.append(float(numerator / denominator))
    return MeanChange.of(slopes)


def change_within(sittings: Sequence[SittingSeries], start: float, stop: float) -> MeanChange:
    """Returns how far accuracy or a rating, from minute `start` to `stop` of a sitting, lies above its first value.

    A sitting is a series of runs with no long break. The result is a mean over days.
    """
    by_day = defaultdict(list)
    for series in sittings:
        for minute, value in zip(series.minutes[1:], series.values[1:], strict=True):
            if start <= minute < stop:
                by_day[series.day].append(value - series.values[0])
    return MeanChange.of([float(np.mean(changes)) for changes in by_day.values()])
