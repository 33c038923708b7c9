"""Charts of a pilot's results over the runs, after Figures 3 to 6 of Tortora et al. 2022."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cybci.core.analysis.history import History
from cybci.core.analysis.statistics import kruskal_tukey, pearson, rank_sum
from cybci.core.errors import counted
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE
from cybci.core.recording import RunKind
from cybci.core.types import Array, IntArray
from cybci.views.figures import BLUE, GREEN, GREY, ORANGE, PALETTE, RED, new_figure

_END_RUNS = 15
"""The greatest number of runs, at each end of a spell of training with no long break, that box plots compare."""
WIDTH = 10.5
"""The width of every figure in the reports, in inches."""
_MANY_RUNS = 40
"""The number of runs above which a chart uses smaller markers."""


def _p_text(value: float | None) -> str:
    """Returns a p-value as text, or an empty string if there is none."""
    if value is None:
        return ""
    if value < 0.001:
        return "p < 0.001"
    return f"p = {value:.3f}"


def _mark_timeline(axes: Axes, history: History, rows: IntArray, noun: str) -> None:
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


def _plot_runs(
    axes: Axes, history: History, rows: IntArray, values: Array, colour: str, name: str, *, by_trials: bool = False
) -> None:
    """Plots a measure for these runs (`rows` of the history), with a least-squares line and Pearson's r.

    Each training period, a spell with no long break, gets its own line.

    `values` has an entry for every row of the history. Races are triangles, and other runs are dots. With `by_trials`,
    the fit weights each run by its number of trials.
    """
    places = np.arange(1.0, len(rows) + 1)
    values, periods = values[rows], history.periods[rows]
    weights = np.take(history.weights, rows) if by_trials else np.ones(len(rows))
    fits = []
    for period in np.unique(periods):
        known = (periods == period) & np.isfinite(values)
        r, p = pearson(places[known], values[known], weights[known])
        if r is not None:
            line = np.polyfit(places[known], values[known], 1, w=np.sqrt(weights[known]))
            axes.plot(places[known], np.polyval(line, places[known]), color=colour, linewidth=1.4)
            fits.append(f"r = {r:.2f}, {_p_text(p)}")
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


def _plot_baseline(axes: Axes, values: Array, label: str = "") -> None:
    """Plots a grey dash at each run's chance level, or at its no-control baseline (its commands' score by chance)."""
    places = np.arange(1, len(values) + 1)
    size = 5 if len(values) > _MANY_RUNS else 14
    axes.plot(places, values, "_", color=GREY, markersize=size, markeredgewidth=1.5, label=label)


def _plot_boxes(axes: Axes, groups: Mapping[str, Array], colour: str) -> None:
    """Draws a box plot of each group, with its values as dots, labelled with its name's first word and its size."""
    axes.boxplot(list(groups.values()), widths=0.6, showfliers=False, medianprops={"color": "black"})
    axes.set_xticks(
        range(1, len(groups) + 1),
        [f"{name.split()[0]}\n{counted(len(values), 'run').removeprefix('1 ')}" for name, values in groups.items()],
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
    months = [f"{history.days[rows[0]]:%b %Y}" for rows in rows_by_period if len(rows) > 1]
    if sum(len(rows) > 0 for rows in rows_by_period) > 1:
        axes.set_xticks(
            1.5 + 2 * np.arange(len(months)), [f"\n\nfrom\n{month}" for month in months], minor=True, size=7
        )
        axes.tick_params(axis="x", which="minor", length=0, pad=9)


def _plot_first_and_last(axes: Axes, history: History, values: Array, colour: str, name: str) -> None:
    """Draws box plots of the first and last runs of each spell of training, titled with a test of their difference.

    The test is Wilcoxon's rank-sum test for two groups, and the Kruskal-Wallis test for more.
    """
    ends = history.series(values).ends_of_periods(_END_RUNS, by_session=False)
    groups = {label: group for label, group in ends.items() if len(group)}
    if not groups:
        axes.set_axis_off()
        return
    _plot_boxes(axes, groups, colour)
    _label_periods(axes, history, values)
    if len(groups) == 2:
        test_name = "rank-sum"
        p = rank_sum(*groups.values())
    else:
        test_name = "Kruskal-Wallis"
        p = kruskal_tukey(groups, pairs=False)[0]
    test = "" if p is None else f"{test_name} {_p_text(p)}"
    axes.set_title(f"{name}\n{test}", fontsize=8.5)


def _rows_with(*columns: Array) -> IntArray:
    """Returns the indices of the rows in which any of these columns has a value."""
    return np.flatnonzero(np.isfinite(columns).any(axis=0))


def race_figure(history: History) -> Figure | None:
    """Returns a figure of the race times, above the time in each kind of section; or None if no race has a time."""
    times, unfinished = history.race_times
    rows = _rows_with(times)
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 5.4)
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.2, 1], squeeze=False)[:, 0]
    timeline, ends = top.subplots(1, 2, width_ratios=[3.4, 1], sharey=True)
    _mark_timeline(timeline, history, rows, "Race")
    timeline.axhline(LIMIT_S, color=GREY, linestyle="--", linewidth=1)
    if unfinished.any():
        timeline.plot(
            np.flatnonzero(unfinished[rows]) + 1,
            times[unfinished],
            "x",
            color=RED,
            markersize=8,
            zorder=3,
            label=f"Not finished: {unfinished.sum()}",
        )
    # An unfinished race counts as the time limit. Its baseline has no limit, and would make it look better than chance.
    _plot_baseline(timeline, np.where(unfinished, np.nan, history.values("no_control_race_time_s"))[rows], "No control")
    _plot_runs(timeline, history, rows, times, BLUE, "Race time")
    timeline.set_ylabel("Seconds")
    _plot_first_and_last(ends, history, times, BLUE, "Race time")
    _plot_section_times(bottom, history)
    return figure


def _plot_section_times(figure: SubFigure, history: History) -> None:
    """Draws box plots of the time in each kind of section, for the first and the last races."""
    actions = [action for game in TRACK_GAMES.values() for action in game.actions]
    kinds = [kind for kind in (*actions, IDLE) if len(_rows_with(history.values(f"{kind}_time_s")))]
    panels = figure.subplots(1, max(len(kinds), 1), sharey=True, squeeze=False)[0]
    for index, (kind, axes) in enumerate(zip(kinds, panels, strict=False)):
        series = history.series(history.values(f"{kind}_time_s"))
        first, last, size = series.ends(_END_RUNS, by_session=False)
        groups = {"first": first, "last": last} if size else {"all": series.values}
        _plot_boxes(axes, groups, GREEN)
        axes.set_title(f"{kind} sections\n{_p_text(rank_sum(first, last))}", fontsize=8.5)
        axes.set_ylabel("" if index else "Crossing time (s)")
    figure.set_visible(bool(kinds))


def command_figure(history: History) -> Figure | None:
    """Returns a figure of each race's command accuracy and precision, or None if no race has them."""
    rows = _rows_with(history.values("command_accuracy"))
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 2.8)
    panels = {"command_accuracy": "Sections with the right command", "command_precision": "Commands that were right"}
    for axes, (column, name) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        _mark_timeline(axes, history, rows, "Race")
        _plot_baseline(axes, history.values(f"no_control_{column}")[rows], "No control")
        _plot_runs(axes, history, rows, history.values(column), GREEN, "Pilot")
        axes.set(ylim=(0, 1.04), ylabel=name)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def game_figure(history: History, charted: Mapping[str, str]) -> Figure | None:
    """Returns a figure of a game's own measures over the runs, or None if no run has any.

    `charted` gives the title of each column to draw. A column's no-control (chance) baseline is drawn too, if the game
    has one.
    """
    if not charted:
        return None
    rows = _rows_with(*map(history.values, charted))
    if not len(rows):
        return None
    panel_rows = math.ceil(len(charted) / 2)
    figure = new_figure(WIDTH, 2.7 * panel_rows)
    for axes, (column, name) in zip(figure.subplots(panel_rows, 2).flat, charted.items(), strict=False):
        _mark_timeline(axes, history, rows, "Game")
        baseline = history.values(f"no_control_{column}")[rows]
        if np.isfinite(baseline).any():
            _plot_baseline(axes, baseline, "No control")
        _plot_runs(axes, history, rows, history.values(column), GREEN, name)
        axes.set_ylim(0, 1.04 * float(np.nanmax(history.values(column), initial=1)))
    return figure


def heart_figure(history: History) -> Figure | None:
    """Returns a figure of each run's heart rate, or None if no run has one.

    A run is coloured by its occasion, such as practice or competition, or else by its kind.
    """
    rates = history.values("heart_rate_bpm")
    rows = _rows_with(rates)
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 2.6)
    axes = figure.subplots()
    _mark_timeline(axes, history, rows, "Run")
    names = np.array([row.occasion or row.kind for row in history.rows])[rows]
    for name, colour in zip(dict.fromkeys(names), cycle(PALETTE), strict=False):
        axes.plot(np.flatnonzero(names == name) + 1, rates[rows][names == name], "o", color=colour, label=name)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, handletextpad=0.2, ncols=7)
    axes.set_ylabel("Beats per minute")
    return figure


class _PairedPanel(NamedTuple):
    """One row of a figure, which shows two measures on one y axis."""

    y_label: str
    columns: Mapping[str, str]
    """The column of the pilot's table of results for each of the panel's two measures, by its name in the legend."""


def _paired_figure(history: History, panels: Sequence[_PairedPanel], colours: Sequence[str]) -> Figure | None:
    """Returns a figure with a row for each panel, or None if no run has any of their measures.

    A row shows its two measures over the runs, and then box plots of each measure's first and last runs.
    """
    measures_by_panel = [{name: history.values(column) for name, column in panel.columns.items()} for panel in panels]
    rows = _rows_with(*(values for measures in measures_by_panel for values in measures.values()))
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 3.1 * len(panels))
    grid = figure.subplots(len(panels), 3, width_ratios=[3.4, 1, 1], sharey="row", squeeze=False)
    for panel, measures, (timeline, *ends) in zip(panels, measures_by_panel, grid, strict=True):
        _mark_timeline(timeline, history, rows, "Run")
        for (name, values), colour, axes in zip(measures.items(), colours, ends, strict=True):
            _plot_runs(timeline, history, rows, values, colour, name, by_trials=True)
            _plot_first_and_last(axes, history, values, colour, name)
        timeline.set_ylabel(panel.y_label)
        timeline.set_ylim(bottom=0)
    return figure


def accuracy_figure(history: History) -> Figure | None:
    """Returns a figure of each run's accuracy, chance level and rejection, or None if no run has tested a decoder.

    Rejection is the share of decoder outputs whose highest posterior was under the rejection threshold.
    """
    panel = _PairedPanel("Share of frames", {"Accuracy": "accuracy", "Rejection": "rejection"})
    figure = _paired_figure(history, [panel], (GREEN, RED))
    if figure:
        timeline = figure.axes[0]
        _plot_baseline(timeline, history.values("chance")[_rows_with(history.values("accuracy"))])
        timeline.set_ylim(0, 1.02)
        timeline.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def distance_figure(history: History, distance: str) -> Figure | None:
    """Returns a figure of the between-class (`bc`) or within-class (`wc`) distance, or None if no run has it.

    The distance is shown for the μ and β bands, in one row for band power and in another for covariances.
    """
    panels = [
        _PairedPanel(f"Distance in {title}", {"μ": f"{distance}_{domain}_mu", "β": f"{distance}_{domain}_beta"})
        for domain, title in (("channels", "band power"), ("riemann", "covariance"))
    ]
    return _paired_figure(history, panels, (BLUE, ORANGE))
