"""The report's scalp maps."""

import math

import numpy as np
from matplotlib.figure import Figure

from cybci.core.analysis.erds import SCALP_BANDS
from cybci.core.analysis.history import History
from cybci.core.analysis.readout import MUSCLE_BAND, PATTERN_BANDS
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.averages import evenly
from cybci.views.figures import new_figure
from cybci.views.report.charts import WIDTH
from cybci.views.scalp import draw_changes, draw_scalp, is_drawable, scalp_grid

_IN_A_ROW = 6


def discriminancy_figure(history: History) -> Figure | None:
    """All months share one colour scale."""
    if not (months := {month: own for month, own in history.monthly_discriminancy.items() if is_drawable(own)}):
        return None
    top = max(max(own.values()) for own in months.values())
    rows = math.ceil(len(months) / _IN_A_ROW)
    figure = new_figure(WIDTH, 2.1 * rows)
    grid = scalp_grid(figure, rows, _IN_A_ROW)
    for (month, own), axes in zip(months.items(), grid.flat, strict=False):
        image = draw_scalp(axes, own, 0, top)
        axes.set_title(month)
    figure.colorbar(image, ax=grid[:, : len(months)], label="Fisher score, β", aspect=12 * rows)
    return figure


def erds_figure(signals: ReportSignals) -> Figure | None:
    if not is_drawable(signals.channels) or not (sessions := signals.scalp_changes):
        return None
    shown = {str(day): sessions[day] for day in evenly(list(sessions), _IN_A_ROW)}
    tasks = {own.task for session in shown.values() for own in session}
    figure = new_figure(WIDTH, 0.3 + 1.42 * len(tasks) * len(SCALP_BANDS))
    draw_changes(figure, shown, _IN_A_ROW)
    return figure


def pattern_figure(signals: ReportSignals) -> Figure | None:
    """Two classes mirror each other, so only the first is shown."""
    if not is_drawable(signals.channels) or (patterns := signals.patterns_db) is None:
        return None
    patterns = patterns[: 1 if len(patterns) == 2 else None]
    top = float(np.abs(patterns).max()) + 1e-6
    figure = new_figure(WIDTH, 0.3 + 1.75 * len(patterns))
    grid = scalp_grid(figure, len(patterns), len(PATTERN_BANDS))
    for task, pattern, row in zip(signals.classes, patterns, grid, strict=False):
        row[0].set_ylabel(f"Leaning to {task}")
        for values, axes in zip(pattern.T, row, strict=True):
            image = draw_scalp(axes, dict(zip(signals.channels, values, strict=True)), -top, top)
    for (low, high), axes in zip(PATTERN_BANDS, grid[0], strict=True):
        axes.set_title(f"{low}–{high} Hz{' (muscle)' if (low, high) == MUSCLE_BAND else ''}")
    figure.colorbar(image, ax=grid, label="Change in power (dB)", aspect=12 * len(patterns))
    return figure
