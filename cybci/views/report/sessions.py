"""Figures with one point for each session, after Figure 3 of Perdikis et al. 2018 and Figure 5 of Turi et al. 2021."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cybci.core.analysis.history import History
from cybci.core.analysis.statistics import shortfall
from cybci.core.errors import counted
from cybci.core.games import TRACK_GAMES
from cybci.core.types import Array
from cybci.views.figures import GREY, PALETTE, new_figure
from cybci.views.report.timeline import WIDTH

_END_SESSIONS = 4
"""The greatest number of sessions, at each end of a pilot's history, whose command accuracy a bar chart compares."""
_MOST_DATES = 7


def _plot_sessions(
    axes: Axes, history: History, lines: Mapping[str, Array], dashed: Mapping[str, tuple[Array, str]]
) -> None:
    """Plots each session's mean of several measures, each of which has a value for every run.

    `lines` holds the measures for solid lines, and `dashed` those for dashed lines with their colours, each by its name
    in the legend.
    """
    days = list(history.by_session(np.fmax.reduce(list(lines.values()))))

    def heights(values: Array) -> list[float]:
        """Returns a measure's mean in each plotted session, or NaN where the session has none."""
        sessions = history.by_session(values)
        return [sessions.get(day, np.nan) for day in days]

    drawn = [
        axes.plot(heights(values), "o-", color=PALETTE[place % len(PALETTE)], markersize=4, linewidth=1.2)[0]
        for place, values in enumerate(lines.values())
    ]
    drawn += [
        axes.plot(heights(values), "_--", color=colour, markersize=10, linewidth=1.4)[0]
        for values, colour in dashed.values()
    ]
    ticks = range(len(days) - 1, -1, -math.ceil(len(days) / _MOST_DATES))
    axes.set_xticks(ticks, [str(days[tick]) for tick in ticks], fontsize=8)
    axes.set(xlim=(-0.5, len(days) - 0.5), ylim=(0, 1.04), xlabel="Session")
    axes.legend(drawn, [*lines, *dashed], loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, ncols=6)


def _measures_with_values(history: History, columns: Mapping[str, str]) -> dict[str, Array]:
    """Returns the values of each of these columns by its name, leaving out the columns that are empty in every run."""
    measures = {name: history.values(column) for name, column in columns.items()}
    return {name: values for name, values in measures.items() if np.isfinite(values).any()}


def command_accuracy_figure(history: History) -> Figure | None:
    """Returns a figure of each game action's command accuracy by session, or None if no race has any.

    Command accuracy is the share of the sections asking for an action in which that action was sent.

    Bars at the figure's side compare the first sessions with the last, if there are enough races.
    """
    actions = _measures_with_values(
        history, {kind: f"{kind}_accuracy" for game in TRACK_GAMES.values() for kind in game.actions}
    )
    if not actions:
        return None
    widths = [2.6, 1] if can_compare_ends(history) else [1]
    figure = new_figure(WIDTH, 3)
    timeline, *ends = figure.subplots(1, len(widths), width_ratios=widths, sharey=True, squeeze=False)[0]
    overall, baseline = history.values("command_accuracy"), history.values("no_control_command_accuracy")
    _plot_sessions(timeline, history, actions, {"All commands": (overall, "black"), "No control": (baseline, GREY)})
    timeline.set_ylabel("Sections with the right command")
    timeline.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in ends:
        _plot_ends(axes, history, actions)
    return figure


def can_compare_ends(history: History) -> bool:
    """Returns whether the first sessions and the last each have enough races for their commands to be compared."""
    first, last, _ = history.series(history.values("command_accuracy")).ends(_END_SESSIONS, by_session=True)
    return not shortfall(min(len(first), len(last)), "race")


def _plot_ends(axes: Axes, history: History, actions: Mapping[str, Array]) -> None:
    """Draws bars of the command accuracy in the first sessions and in the last, for each action and for all."""
    overall = history.values("command_accuracy")
    colours = [*(PALETTE[place % len(PALETTE)] for place in range(len(actions))), "black"]
    for place, (values, colour) in enumerate(zip((*actions.values(), overall), colours, strict=True)):
        first, last, size = history.series(values).ends(_END_SESSIONS, by_session=True)
        if shortfall(min(len(first), len(last)), "race"):
            continue
        for shift, races, alpha in ((-0.2, first, 0.35), (0.2, last, 1)):
            axes.bar(place + shift, races.mean(), 0.38, yerr=races.std(), color=colour, alpha=alpha, ecolor=GREY)
    axes.set_xticks(range(len(colours)), [*actions, "all"], fontsize=8)
    axes.set_title(f"First {counted(size, 'session')} (pale) and last {size}", size=9)


def f_score_figure(history: History) -> Figure | None:
    """Returns a figure of each task's F-score by session, or None if no run has one."""
    columns = dict.fromkeys(column for row in history.rows for column in row.figures if column.startswith("f_"))
    tasks = _measures_with_values(history, {column.removeprefix("f_"): column for column in columns})
    if not tasks:
        return None
    task_counts = np.isfinite(list(tasks.values())).sum(axis=0)
    figure = new_figure(WIDTH, 2.8)
    axes = figure.subplots()
    _plot_sessions(axes, history, tasks, {"Guessing": (1 / np.where(task_counts > 1, task_counts, np.nan), GREY)})
    axes.set_ylabel("F-score")
    return figure
