"""The parts from which charts over a pilot's runs are built: the time axis, trend lines, baselines and box plots."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cybci.core.analysis.history import History
from cybci.core.analysis.statistics import kruskal_tukey, pearson, rank_sum
from cybci.core.recording import RunKind
from cybci.core.types import Array, IntArray
from cybci.views.figures import GREY, RED

END_RUNS = 15
"""The greatest number of runs, at each end of a spell of training with no long break, that box plots compare."""
WIDTH = 10.5
"""The width of every figure in the reports, in inches."""
_MANY_RUNS = 40
"""The number of runs above which a chart uses smaller markers."""


def p_text(value: float | None) -> str:
    """Returns a p-value as text, or an empty string if there is none."""
    if value is None:
        return ""
    if value < 0.001:
        return "p < 0.001"
    return f"p = {value:.3f}"


def mark_timeline(axes: Axes, history: History, rows: IntArray, noun: str) -> None:
    """Sets up an x axis that counts these runs (`rows` of the history) from 1, and labels it with `noun` and the dates.

    Vertical lines mark each new session, each new decoder and each long break.
    """
    days = [history.rows[row].date for row in rows]
    periods = history.periods[rows]
    starts = [place for place, (before, after) in enumerate(pairwise(days), 1) if before != after]
    axes.vlines(
        np.add(starts, 0.5), 0, 1, transform=axes.get_xaxis_transform(), color="#e4e4e4", linewidth=0.6, zorder=0
    )
    for decoder in history.decoders[1:]:
        place = np.searchsorted(rows, decoder["row"])
        if 0 < place < len(rows):
            axes.axvline(place + 0.5, color="black", linewidth=1.3)
    for place in np.flatnonzero(np.diff(periods)):
        axes.axvline(place + 1.5, color=RED, linewidth=2, linestyle=(0, (4, 2)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    dates = days[0] if days[-1] == days[0] else f"{days[0]} to {days[-1]}"
    axes.set(xlim=(0.3, len(rows) + 0.7), xlabel=f"{noun} ({dates})")


class Measure(NamedTuple):
    """A measure to be charted over the runs. Its arrays have an entry for every row of the history."""

    name: str
    colour: str
    values: Array
    tested: Array
    """The values from which statistics are drawn, which are NaN in each period of training that has too few."""

    @classmethod
    def of(cls, history: History, column: str, name: str, colour: str) -> "Measure":
        """Returns the measure in one column of the pilot's table of results."""
        values = history.values(column)
        return cls(name, colour, values, np.where(history.has_enough(values), values, np.nan))

    @property
    def has_statistics(self) -> bool:
        """Whether any period of training has enough runs for a trend line and box plots."""
        return bool(np.isfinite(self.tested).any())


def plot_runs(axes: Axes, history: History, rows: IntArray, measure: Measure, *, by_trials: bool = False) -> None:
    """Plots a measure for these runs (`rows` of the history), with a least-squares line and Pearson's r.

    Each training period, a spell with no long break, gets its own line if it has enough runs. Races are triangles, and
    other runs are dots. With `by_trials`, the fit weights each run by its number of trials.
    """
    places = np.arange(1.0, len(rows) + 1)
    name, colour = measure.name, measure.colour
    values, periods = measure.values[rows], history.periods[rows]
    weights = np.take(history.weights, rows) if by_trials else np.ones(len(rows))
    fits = []
    for period in np.unique(periods):
        known = (periods == period) & np.isfinite(measure.tested[rows])
        r, p = pearson(places[known], values[known], weights[known])
        if r is not None:
            line = np.polyfit(places[known], values[known], 1, w=np.sqrt(weights[known]))
            axes.plot(places[known], np.polyval(line, places[known]), color=colour, linewidth=1.4)
            fits.append(f"r = {r:.2f}, {p_text(p)}")
    races = np.array([history.rows[row].kind == RunKind.RACE for row in rows])
    label = f"{name} ({'; '.join(fits[:3])})" if fits else name
    size = 4 if len(rows) > _MANY_RUNS else 6
    for marker, is_of_kind in (("o", ~races), ("^", races)):
        if is_of_kind.any():
            axes.plot(
                places[is_of_kind], values[is_of_kind], marker, color=colour, markersize=size, alpha=0.75, label=label
            )
            label = ""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, handletextpad=0.2)


def plot_baseline(axes: Axes, values: Array, label: str = "") -> None:
    """Plots a grey dash at each run's chance level, or at its no-control baseline (its commands' score by chance)."""
    places = np.arange(1, len(values) + 1)
    size = 5 if len(values) > _MANY_RUNS else 14
    axes.plot(places, values, "_", color=GREY, markersize=size, markeredgewidth=1.5, label=label)


def plot_boxes(axes: Axes, groups: Mapping[str, Array], colour: str) -> None:
    """Draws a box plot of each group, with its values as dots, labelled with its name's first word and its size."""
    axes.boxplot(list(groups.values()), widths=0.6, showfliers=False, medianprops={"color": "black"})
    axes.set_xticks(
        range(1, len(groups) + 1),
        [f"{name.split()[0]}\n{len(values)} runs" for name, values in groups.items()],
        fontsize=8 if len(groups) < 4 else 6.5,
    )
    for place, values in enumerate(groups.values(), 1):
        axes.plot(place + np.linspace(-0.15, 0.15, len(values)), values, ".", color=colour, markersize=4)


def _label_periods(axes: Axes, history: History, values: Array) -> None:
    """Labels the box plots of each training period (a spell with no long break) with its first month.

    Nothing is written if there is only one period.
    """
    known = np.isfinite(values)
    rows_by_period = [np.flatnonzero(known & (history.periods == period)) for period in np.unique(history.periods)]
    months = [f"{history.days[rows[0]]:%b %Y}" for rows in rows_by_period if len(rows)]
    if len(rows_by_period) > 1:
        axes.set_xticks(
            1.5 + 2 * np.arange(len(months)), [f"\n\nfrom\n{month}" for month in months], minor=True, size=7
        )
        axes.tick_params(axis="x", which="minor", length=0, pad=9)


def plot_first_and_last(axes: Axes, history: History, measure: Measure) -> None:
    """Draws box plots of the first and last runs of each spell of training, titled with a test of their difference.

    The test is Wilcoxon's rank-sum test for two groups, and the Kruskal-Wallis test for more.
    """
    groups = history.series(measure.tested).ends_of_periods(END_RUNS, by_session=False)
    if not groups:
        axes.set_axis_off()
        return
    plot_boxes(axes, groups, measure.colour)
    _label_periods(axes, history, measure.tested)
    if len(groups) == 2:
        test_name = "rank-sum"
        p = rank_sum(*groups.values())
    else:
        test_name = "Kruskal-Wallis"
        p = kruskal_tukey(groups, pairs=False)[0]
    test = "" if p is None else f"{test_name} {p_text(p)}"
    axes.set_title(f"{measure.name}\n{test}", fontsize=8.5)


def rows_with(*columns: Array) -> IntArray:
    """Returns the indices of the rows in which any of these columns has a value."""
    return np.flatnonzero(np.isfinite(columns).any(axis=0))
