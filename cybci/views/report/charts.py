"""The pilot's own versions of Tortora's Figures 3 to 6."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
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

ENDS = 15
WIDTH = 10.5


def _p(value: float | None) -> str:
    return "" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _frame(axes: Axes, history: History, rows: IntArray, noun: str) -> None:
    """Marks sessions, decoder updates and breaks on an axis that counts these rows from 1."""
    days = [history.rows[row].date for row in rows]
    periods = history.periods[rows]
    starts = [place for place, (before, after) in enumerate(pairwise(days), 1) if before != after]
    axes.vlines(
        np.add(starts, 0.5), 0, 1, transform=axes.get_xaxis_transform(), color="#e4e4e4", linewidth=0.6, zorder=0
    )
    for decoder in history.decoders[1:]:
        if 0 < (place := np.searchsorted(rows, decoder["row"])) < len(rows):
            axes.axvline(place + 0.5, color="black", linewidth=1.3)
    for place in np.flatnonzero(np.diff(periods)):
        axes.axvline(place + 1.5, color=RED, linewidth=2, linestyle=(0, (4, 2)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(
        xlim=(0.3, len(rows) + 0.7), xlabel=f"{noun} ({days[0]}{f' to {days[-1]}' if days[-1] != days[0] else ''})"
    )


def _points(
    axes: Axes, history: History, rows: IntArray, values: Array, colour: str, name: str, *, by_trials: bool = False
) -> None:
    """With a straight line and Pearson's r for each training period."""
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
            fits.append(f"r = {r:.2f}, {_p(p)}")
    races = np.array([history.rows[row].kind == RunKind.RACE for row in rows])
    label = f"{name} ({'; '.join(fits[:3])})" if fits else name
    for marker, own in (("o", ~races), ("^", races)):
        if own.any():
            size = 4 if len(rows) > 40 else 6
            axes.plot(places[own], values[own], marker, color=colour, markersize=size, alpha=0.75, label=label)
            label = ""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, handletextpad=0.2)


def _dashes(axes: Axes, values: Array, label: str = "") -> None:
    """What each run would score without the pilot."""
    places = np.arange(1, len(values) + 1)
    axes.plot(
        places, values, "_", color=GREY, markersize=5 if len(values) > 40 else 14, markeredgewidth=1.5, label=label
    )


def _boxes(axes: Axes, groups: Mapping[str, Array], colour: str) -> None:
    axes.boxplot(list(groups.values()), widths=0.6, showfliers=False, medianprops={"color": "black"})
    axes.set_xticks(
        range(1, len(groups) + 1),
        [f"{name.split()[0]}\n{counted(len(values), 'run').removeprefix('1 ')}" for name, values in groups.items()],
        fontsize=8 if len(groups) < 4 else 6.5,
    )
    for place, values in enumerate(groups.values(), 1):
        axes.plot(place + np.linspace(-0.15, 0.15, len(values)), values, ".", color=colour, markersize=4)


def _name_periods(axes: Axes, history: History, values: Array) -> None:
    """Under each pair of boxes, the month in which its training period began."""
    known = np.isfinite(values)
    own = [np.flatnonzero(known & (history.periods == period)) for period in np.unique(history.periods)]
    months = [f"{history.days[rows[0]]:%b %Y}" for rows in own if len(rows) > 1]
    if sum(len(rows) > 0 for rows in own) > 1:
        axes.set_xticks(
            1.5 + 2 * np.arange(len(months)), [f"\n\nfrom\n{month}" for month in months], minor=True, size=7
        )
        axes.tick_params(axis="x", which="minor", length=0, pad=9)


def _first_and_last(axes: Axes, history: History, values: Array, colour: str, name: str) -> None:
    groups = {label: own for label, own in history.series(values).ends_of_periods(ENDS, False).items() if len(own)}
    if not groups:
        axes.set_axis_off()
        return
    _boxes(axes, groups, colour)
    _name_periods(axes, history, values)
    test = (
        f"rank-sum {_p(rank_sum(*groups.values()))}"
        if len(groups) == 2
        else f"Kruskal-Wallis {_p(kruskal_tukey(groups, pairs=False)[0])}"
    )
    axes.set_title(f"{name}\n{test if 'p' in test else ''}", fontsize=8.5)


def _rows_with(*columns: Array) -> IntArray:
    return np.flatnonzero(np.isfinite(columns).any(axis=0))


def race_figure(history: History) -> Figure | None:
    times, unfinished = history.race_times
    if not len(rows := _rows_with(times)):
        return None
    figure = new_figure(WIDTH, 5.4)
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.2, 1], squeeze=False)[:, 0]
    course, ends = top.subplots(1, 2, width_ratios=[3.4, 1], sharey=True)
    _frame(course, history, rows, "Race")
    course.axhline(LIMIT_S, color=GREY, linestyle="--", linewidth=1)
    if unfinished.any():
        course.plot(
            np.flatnonzero(unfinished[rows]) + 1,
            times[unfinished],
            "x",
            color=RED,
            markersize=8,
            zorder=3,
            label=f"Not finished: {unfinished.sum()}",
        )
    # Beside a race that was cut off at the limit, a time with no limit would look like a lead.
    _dashes(course, np.where(unfinished, np.nan, history.values("no_control_race_time_s"))[rows], "No control")
    _points(course, history, rows, times, BLUE, "Race time")
    course.set_ylabel("Seconds")
    _first_and_last(ends, history, times, BLUE, "Race time")
    kinds = [
        kind
        for kind in (*(action for game in TRACK_GAMES.values() for action in game.actions), IDLE)
        if len(_rows_with(history.values(f"{kind}_time_s")))
    ]
    for index, (kind, axes) in enumerate(
        zip(kinds, bottom.subplots(1, max(len(kinds), 1), sharey=True, squeeze=False)[0], strict=False)
    ):
        series = history.series(history.values(f"{kind}_time_s"))
        first, last, size = series.ends(ENDS, False)
        _boxes(axes, {"first": first, "last": last} if size else {"all": series.values}, GREEN)
        axes.set_title(f"{kind} sections\n{_p(rank_sum(first, last))}", fontsize=8.5)
        axes.set_ylabel("" if index else "Crossing time (s)")
    bottom.set_visible(bool(kinds))
    return figure


def command_figure(history: History) -> Figure | None:
    if not len(rows := _rows_with(history.values("command_accuracy"))):
        return None
    figure = new_figure(WIDTH, 2.8)
    panels = {"command_accuracy": "Sections with the right command", "command_precision": "Commands that were right"}
    for axes, (column, name) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        _frame(axes, history, rows, "Race")
        _dashes(axes, history.values(f"no_control_{column}")[rows], "No control")
        _points(axes, history, rows, history.values(column), GREEN, "Pilot")
        axes.set(ylim=(0, 1.04), ylabel=name)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def game_figure(history: History, charted: Mapping[str, str]) -> Figure | None:
    """A game's own columns, each with what no control would score, where the game gives that."""
    if not charted or not len(rows := _rows_with(*map(history.values, charted))):
        return None
    lines = math.ceil(len(charted) / 2)
    figure = new_figure(WIDTH, 2.7 * lines)
    for axes, (column, name) in zip(figure.subplots(lines, 2).flat, charted.items(), strict=False):
        _frame(axes, history, rows, "Game")
        if np.isfinite(blind := history.values(f"no_control_{column}")[rows]).any():
            _dashes(axes, blind, "No control")
        _points(axes, history, rows, history.values(column), GREEN, name)
        axes.set_ylim(0, 1.04 * float(np.nanmax(history.values(column), initial=1)))
    return figure


def heart_figure(history: History) -> Figure | None:
    rates = history.values("heart_rate_bpm")
    if not len(rows := _rows_with(rates)):
        return None
    figure = new_figure(WIDTH, 2.6)
    axes = figure.subplots()
    _frame(axes, history, rows, "Run")
    names = np.array([row.occasion or row.kind for row in history.rows])[rows]
    for name, colour in zip(dict.fromkeys(names), cycle(PALETTE), strict=False):
        axes.plot(np.flatnonzero(names == name) + 1, rates[rows][names == name], "o", color=colour, label=name)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, handletextpad=0.2, ncols=7)
    axes.set_ylabel("Beats a minute")
    return figure


def _paired_figure(
    history: History, panels: Sequence[tuple[str, Mapping[str, str]]], colours: Sequence[str]
) -> Figure | None:
    """For each (axis label, {name: column}): the columns over the runs, and each one's first and last runs."""
    values = [{name: history.values(column) for name, column in columns.items()} for _, columns in panels]
    if not len(rows := _rows_with(*(own for panel in values for own in panel.values()))):
        return None
    figure = new_figure(WIDTH, 3.1 * len(panels))
    for (label, _), panel, (course, *ends) in zip(
        panels,
        values,
        figure.subplots(len(panels), 3, width_ratios=[3.4, 1, 1], sharey="row", squeeze=False),
        strict=True,
    ):
        _frame(course, history, rows, "Run")
        for (name, own), colour, axes in zip(panel.items(), colours, ends, strict=True):
            _points(course, history, rows, own, colour, name, by_trials=True)
            _first_and_last(axes, history, own, colour, name)
        course.set_ylabel(label)
        course.set_ylim(bottom=0)
    return figure


def accuracy_figure(history: History) -> Figure | None:
    if figure := _paired_figure(
        history, [("Share of frames", {"Accuracy": "accuracy", "Rejection": "rejection"})], (GREEN, RED)
    ):
        course = figure.axes[0]
        _dashes(course, history.values("chance")[_rows_with(history.values("accuracy"))])
        course.set_ylim(0, 1.02)
        course.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def distance_figure(history: History, distance: str) -> Figure | None:
    """`distance` is `bc` or `wc`."""
    panels = [
        (f"Distance in {title}", {"μ": f"{distance}_{domain}_mu", "β": f"{distance}_{domain}_beta"})
        for domain, title in (("channels", "band power"), ("riemann", "covariance"))
    ]
    return _paired_figure(history, panels, (BLUE, ORANGE))
