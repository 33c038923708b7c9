"""The report's scalp maps."""

import math

import numpy as np
from matplotlib.figure import Figure

from cybci.core.analysis.erds import SCALP_BANDS
from cybci.core.analysis.history import History
from cybci.core.analysis.readout import MUSCLE_BAND, PATTERN_BANDS
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.averages import evenly_spaced
from cybci.views.figures import new_figure
from cybci.views.report.timeline import WIDTH
from cybci.views.scalp import draw_changes, draw_scalp, is_drawable, scalp_grid

_MAPS_PER_ROW = 6


def discriminancy_figure(history: History) -> Figure | None:
    """Returns a scalp map of the Fisher score in the β band for each month, all on one colour scale.

    Returns None if no month has a score on a channel with a known position.
    """
    months = {month: scores for month, scores in history.monthly_discriminancy.items() if is_drawable(scores)}
    if not months:
        return None
    top = max(max(scores.values()) for scores in months.values())
    rows = math.ceil(len(months) / _MAPS_PER_ROW)
    figure = new_figure(WIDTH, 2.1 * rows)
    grid = scalp_grid(figure, rows, _MAPS_PER_ROW)
    for (month, scores), axes in zip(months.items(), grid.flat, strict=False):
        image = draw_scalp(axes, scores, 0, top)
        axes.set_title(month)
    figure.colorbar(image, ax=grid[:, : len(months)], label="Fisher score, β", aspect=12 * rows)
    return figure


def erds_figure(signals: ReportSignals) -> Figure | None:
    """Returns ERD/ERS scalp maps of up to six evenly spaced sessions, or None if there is nothing to draw."""
    if not is_drawable(signals.channels):
        return None
    sessions = signals.scalp_changes
    if not sessions:
        return None
    shown = {str(day): sessions[day] for day in evenly_spaced(list(sessions), _MAPS_PER_ROW)}
    tasks = {changes.task for session in shown.values() for changes in session}
    figure = new_figure(WIDTH, 0.3 + 1.42 * len(tasks) * len(SCALP_BANDS))
    draw_changes(figure, shown, _MAPS_PER_ROW)
    return figure


def pattern_figure(signals: ReportSignals) -> Figure | None:
    """Returns scalp maps of the change in band power as the decoder's score for each class rises.

    The result is None if the decoder's activation patterns or the electrodes' positions are unknown.

    Two classes mirror each other, so with two classes only the first is shown.
    """
    if not is_drawable(signals.channels):
        return None
    patterns = signals.patterns_db
    if patterns is None:
        return None
    if len(patterns) == 2:
        patterns = patterns[:1]
    top = float(np.abs(patterns).max()) + 1e-6
    figure = new_figure(WIDTH, 0.3 + 1.75 * len(patterns))
    grid = scalp_grid(figure, len(patterns), len(PATTERN_BANDS))
    for task, pattern, row in zip(signals.classes, patterns, grid, strict=False):
        row[0].set_ylabel(f"Pattern for {task}")
        for values, axes in zip(pattern.T, row, strict=True):
            image = draw_scalp(axes, dict(zip(signals.channels, values, strict=True)), -top, top)
    for (low, high), axes in zip(PATTERN_BANDS, grid[0], strict=True):
        remark = " (muscle)" if (low, high) == MUSCLE_BAND else ""
        axes.set_title(f"{low}–{high} Hz{remark}")
    figure.colorbar(image, ax=grid, label="Change in power (dB)", aspect=12 * len(patterns))
    return figure
