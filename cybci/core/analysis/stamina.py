"""How control and the pilot's ratings change with the minutes into a session.

Only like is compared with like: runs of one sitting, of one kind and under one decoder. Days are the unit of every
test, because the runs of one day share that day's luck.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.notes import RATINGS, Note
from cybci.core.recording import RunKind

LEAST_DAYS, RECENT_DAYS = 4, 20
RACES, CUED = "races", "cued runs"
_LONGEST_BREAK = timedelta(hours=1)
_LATEST_RATING = timedelta(minutes=20)
_CLOCK_SLACK = timedelta(seconds=5)


class Line(NamedTuple):
    """Values of one sitting that can be compared, each with its minute."""

    day: str
    minutes: list[float]
    values: list[float]


class Change(NamedTuple):
    """A mean over days, and half the width of its 95% interval; None with too few days for one."""

    days: int
    mean: float
    margin: float | None

    @classmethod
    def of(cls, by_day: Sequence[float]) -> "Change":
        from scipy.special import stdtrit

        days = len(by_day)
        if days < LEAST_DAYS:
            return cls(days, float(np.mean(by_day)) if days else 0.0, None)
        return cls(days, float(np.mean(by_day)), float(stdtrit(days - 1, 0.975) * np.std(by_day, ddof=1) / days**0.5))

    @property
    def is_clear(self) -> bool:
        return self.margin is not None and abs(self.mean) > self.margin + 1e-9


class Stamina(NamedTuple):
    accuracy: dict[str, list[Line]]
    """For `RACES` and for `CUED`."""
    ratings: dict[str, list[Line]]


class _Run(NamedTuple):
    row: int
    start: datetime
    stop: datetime


def stamina_of(history: History, notes: Sequence[Note]) -> Stamina:
    """Of the latest days. A calibration with feedback has no decoder of its own and never counts: its model learns."""
    accuracies = history.values("accuracy")
    stamina = Stamina({RACES: [], CUED: []}, {name: [] for name in RATINGS})
    recent = sorted({row.date for row in history.rows})[-RECENT_DAYS:]
    for sitting in _sittings(history):
        began, day = sitting[0].start, history.rows[sitting[0].row].date
        if day not in recent:
            continue
        alike: dict[Hashable, list[_Run]] = defaultdict(list)
        for run in sitting:
            row = history.rows[run.row]
            if row.decoder and np.isfinite(accuracies[run.row]):
                alike[row.kind, row.decoder, row.game, row.paradigm, row.drill, row.occasion].append(run)
        for runs in (runs for runs in alike.values() if len(runs) > 1):
            minutes = [_minutes(run.start + (run.stop - run.start) / 2, began) for run in runs]
            kind = RACES if history.rows[runs[0].row].kind == RunKind.RACE else CUED
            stamina.accuracy[kind].append(Line(day, minutes, [float(accuracies[run.row]) for run in runs]))
        for name in RATINGS:
            if rated := _ratings(sitting, notes, name):
                minutes = [_minutes(time, began) for time, _ in rated]
                stamina.ratings[name].append(Line(day, minutes, [rating for _, rating in rated]))
    return stamina


def _minutes(moment: datetime, began: datetime) -> float:
    return (moment - began) / timedelta(minutes=1)


def _sittings(history: History) -> list[list[_Run]]:
    """Runs with no long break between. Where runs overlap, as imports with only a date do, their times are not real."""
    sittings: list[list[_Run]] = []
    for index, start in history.starts.items():
        run = _Run(index, start, start + timedelta(seconds=history.rows[index].duration_s or 0))
        if not sittings or start - sittings[-1][-1].stop > _LONGEST_BREAK:
            sittings.append([])
        sittings[-1].append(run)
    return [runs for runs in sittings if all(one.stop < other.start + _CLOCK_SLACK for one, other in pairwise(runs))]


def _ratings(sitting: Sequence[_Run], notes: Sequence[Note], name: str) -> list[tuple[datetime, int]]:
    """The last one after each run, which corrects any before it."""
    edges = [*(run.start for run in sitting), sitting[-1].stop + _LATEST_RATING]
    rated = [(note.time, rating) for note in notes if (rating := getattr(note, name))]
    by_break = ([own for own in rated if start < own[0] <= stop] for start, stop in pairwise(edges))
    return [own[-1] for own in by_break if own]


def slope(lines: Sequence[Line]) -> Change:
    """For each minute. A day's is the least-squares slope that its lines share, each at a level of its own."""
    sums: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for line in lines:
        if (centred := np.subtract(line.minutes, np.mean(line.minutes))).any():
            sums[line.day].append((float(centred @ line.values), float(centred @ centred)))
    return Change.of([float(np.divide(*np.sum(own, axis=0))) for own in sums.values()])


def change_within(lines: Sequence[Line], start: float, stop: float) -> Change:
    """Of the values in these minutes, each from the first of its line."""
    by_day = defaultdict(list)
    for line in lines:
        for minute, value in zip(line.minutes[1:], line.values[1:], strict=True):
            if start <= minute < stop:
                by_day[line.day].append(value - line.values[0])
    return Change.of([float(np.mean(own)) for own in by_day.values()])
