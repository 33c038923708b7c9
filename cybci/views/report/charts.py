"""Charts of a pilot's results over the runs, after Figures 3 to 6 of Tortora et al. 2022."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cybci.core.analysis.history import History
from cybci.views.figures import BLUE, GREEN, ORANGE, PALETTE, RED, new_figure
from cybci.views.report.timeline import (
    WIDTH,
    Measure,
    mark_timeline,
    plot_baseline,
    plot_first_and_last,
    plot_runs,
    rows_with,
)


def command_figure(history: History) -> Figure | None:
    """Returns a figure of each race's command accuracy and precision, or None if no race has them."""
    rows = rows_with(history.values("command_accuracy"))
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 2.8)
    panels = {"command_accuracy": "Sections with the right command", "command_precision": "Commands that were right"}
    for axes, (column, name) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        mark_timeline(axes, history, rows, "Race")
        plot_baseline(axes, history.values(f"no_control_{column}")[rows], "No control")
        plot_runs(axes, history, rows, Measure.of(history, column, "Pilot", GREEN))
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
    rows = rows_with(*map(history.values, charted))
    if not len(rows):
        return None
    panel_rows = math.ceil(len(charted) / 2)
    figure = new_figure(WIDTH, 2.7 * panel_rows)
    for axes, (column, name) in zip(figure.subplots(panel_rows, 2).flat, charted.items(), strict=False):
        mark_timeline(axes, history, rows, "Game")
        baseline = history.values(f"no_control_{column}")[rows]
        if np.isfinite(baseline).any():
            plot_baseline(axes, baseline, "No control")
        plot_runs(axes, history, rows, Measure.of(history, column, name, GREEN))
        axes.set_ylim(0, 1.04 * float(np.nanmax(history.values(column), initial=1)))
    return figure


def heart_figure(history: History) -> Figure | None:
    """Returns a figure of each run's heart rate, or None if no run has one.

    A run is coloured by its occasion, such as practice or competition, or else by its kind.
    """
    rates = history.values("heart_rate_bpm")
    rows = rows_with(rates)
    if not len(rows):
        return None
    figure = new_figure(WIDTH, 2.6)
    axes = figure.subplots()
    mark_timeline(axes, history, rows, "Run")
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
    measures_by_panel = [
        [
            Measure.of(history, column, name, colour)
            for (name, column), colour in zip(panel.columns.items(), colours, strict=True)
        ]
        for panel in panels
    ]
    all_measures = [measure for measures in measures_by_panel for measure in measures]
    rows = rows_with(*(measure.values for measure in all_measures))
    if not len(rows):
        return None
    widths = [3.4, 1, 1] if any(measure.has_statistics for measure in all_measures) else [1]
    figure = new_figure(WIDTH, 3.1 * len(panels))
    grid = figure.subplots(len(panels), len(widths), width_ratios=widths, sharey="row", squeeze=False)
    for panel, measures, (timeline, *ends) in zip(panels, measures_by_panel, grid, strict=True):
        mark_timeline(timeline, history, rows, "Run")
        for measure in measures:
            plot_runs(timeline, history, rows, measure, by_trials=True)
        for measure, axes in zip(measures, ends, strict=False):
            plot_first_and_last(axes, history, measure)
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
        plot_baseline(timeline, history.values("chance")[rows_with(history.values("accuracy"))])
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
