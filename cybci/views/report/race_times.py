"""Charts of a pilot's race times, of the distances of unfinished races, and of the times of drills."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cybci.core.analysis.history import History
from cybci.core.analysis.statistics import rank_sum
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE, TRACK_M
from cybci.core.progress.records import GameRecord
from cybci.core.types import Array
from cybci.views.figures import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from cybci.views.report.summary import covered_text
from cybci.views.report.timeline import (
    END_RUNS,
    WIDTH,
    Measure,
    mark_timeline,
    p_text,
    plot_baseline,
    plot_boxes,
    plot_first_and_last,
    plot_runs,
    rows_with,
)

_MOST_LABELLED_RACES = 15
"""The most races for which a chart has room to write how far each unfinished one got."""


def race_figure(history: History) -> Figure | None:
    """Returns a figure of the race times, or None if no race was finished."""
    races = history.race_times
    times, unfinished = races
    if not len(rows_with(races.finished_s)):
        return None
    rows = rows_with(times)
    measure = Measure("Race time", BLUE, times, np.where(history.has_enough(races.finished_s), times, np.nan))
    widths = [3.4, 1] if measure.has_statistics else [1]
    figure = new_figure(WIDTH, 3)
    timeline, *ends = figure.subplots(1, len(widths), width_ratios=widths, sharey=True, squeeze=False)[0]
    mark_timeline(timeline, history, rows, "Race")
    timeline.axhline(LIMIT_S, color=GREY, linestyle="--", linewidth=1)
    _mark_unfinished(timeline, np.where(unfinished, times, np.nan)[rows])
    # An unfinished race counts as the time limit. Its baseline has no limit, and would make it look better than chance.
    plot_baseline(timeline, np.where(unfinished, np.nan, history.values("no_control_race_time_s"))[rows], "No control")
    plot_runs(timeline, history, rows, measure)
    timeline.set_ylabel("Seconds")
    for axes in ends:
        plot_first_and_last(axes, history, measure)
    return figure


def _mark_unfinished(axes: Axes, heights: Array) -> None:
    """Draws a cross for each race that was not finished. `heights` is NaN for the other races."""
    count = np.isfinite(heights).sum()
    if count:
        places = np.arange(1, len(heights) + 1)
        axes.plot(places, heights, "x", color=RED, markersize=8, zorder=3, label=f"Not finished: {count}")


def unfinished_figure(history: History) -> Figure | None:
    """Returns a figure of how far each unfinished race got, or None if none is known."""
    times, unfinished = history.race_times
    distances = np.where(unfinished, history.values("distance_m"), np.nan)
    if not len(rows_with(distances)):
        return None
    rows = rows_with(times)
    figure = new_figure(WIDTH, 2.6)
    axes = figure.subplots()
    mark_timeline(axes, history, rows, "Race")
    places = np.flatnonzero(np.isfinite(distances[rows]))
    bars = axes.bar(places + 1, distances[rows][places], width=0.6, color=ORANGE)
    if len(rows) <= _MOST_LABELLED_RACES:
        axes.bar_label(bars, fmt="%.0f m", label_type="center")
    axes.axhline(TRACK_M, color=GREY, linestyle="--", linewidth=1, label=f"The finish, at {TRACK_M:.0f} m")
    axes.set(ylim=(0, 1.04 * TRACK_M), ylabel="Metres covered")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
    return figure


def section_time_figure(history: History) -> Figure | None:
    """Returns box plots of the time in each kind of section in the first and the last races, or None with too few."""
    actions = [action for game in TRACK_GAMES.values() for action in game.actions]
    measures = [Measure.of(history, f"{kind}_time_s", kind, GREEN) for kind in (*actions, IDLE)]
    measures = [measure for measure in measures if measure.has_statistics]
    if not measures:
        return None
    figure = new_figure(WIDTH, 2.5)
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for measure, axes in zip(measures, panels, strict=True):
        first, last, _ = history.series(measure.tested).ends(END_RUNS, by_session=False)
        plot_boxes(axes, {"first": first, "last": last}, measure.colour)
        axes.set_title(f"{measure.name} sections\n{p_text(rank_sum(first, last))}", fontsize=8.5)
    panels[0].set_ylabel("Crossing time (s)")
    return figure


def drill_figure(history: History, games: Mapping[int, GameRecord]) -> Figure | None:
    """Returns a figure with a panel of times for each kind of drill, or None if there is no drill.

    `games` holds the result of each race and drill, by the index of its row in the history.
    """
    kinds: dict[str, dict[int, GameRecord]] = defaultdict(dict)
    for row, record in sorted(games.items(), key=lambda item: item[1].level):
        if record.drill:
            kinds[f"{', '.join(record.drill)} ({record.game.name}, {history.rows[row].paradigm})"][row] = record
    if not kinds:
        return None
    columns = min(len(kinds), 2)
    panel_rows = math.ceil(len(kinds) / columns)
    figure = new_figure(WIDTH, 2.5 * panel_rows)
    for place, (name, drills) in enumerate(kinds.items(), 1):
        axes = figure.add_subplot(panel_rows, columns, place)
        _plot_drills(axes, history, drills)
        axes.set_title(name, loc="left", fontsize=9, fontweight="bold")
    return figure


def _plot_drills(axes: Axes, history: History, drills: Mapping[int, GameRecord]) -> None:
    """Plots the times of these drills of one kind, and above them how far each unfinished one got."""
    rows = np.array(list(drills))
    times = history.values("drill_time_s")[rows]
    is_finished = np.isfinite(times)
    baselines = np.where(is_finished, history.values("no_control_drill_time_s")[rows], np.nan)
    seconds_played = [record.time_s or record.limit_s for record in drills.values()]
    top = 1.1 * float(np.nanmax([*seconds_played, *baselines]))
    mark_timeline(axes, history, rows, "Drill")
    axes.plot(np.arange(1, len(rows) + 1), times, "^", color=BLUE, alpha=0.75, label="Time")
    plot_baseline(axes, baselines, "No control")
    _mark_unfinished(axes, np.where(is_finished, np.nan, top))
    for place, record in enumerate(drills.values(), 1):
        if not record.is_finished and record.covered and len(rows) <= _MOST_LABELLED_RACES:
            axes.annotate(
                covered_text(record.covered), (place, top), (0, 6), textcoords="offset points", ha="center", size=8
            )
    axes.set(ylim=(0, 1.2 * top), ylabel="Seconds")
    axes.legend(loc="lower left", ncols=3, handletextpad=0.2)
