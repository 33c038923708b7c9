"""The drift view: the same points in every panel, of which each colours some."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cybci.core.analysis.drift import CALIBRATION, LEAST_POINTS, RACE, SESSION, Stretch, embedded
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.tasks import usual_order
from cybci.core.types import Array
from cybci.views.figures import PALETTE, new_figure
from cybci.views.report.charts import WIDTH

_MARKERS = {CALIBRATION: "P", SESSION: "o", RACE: "s"}
_PALE = "#dcdcdc"


def drift_figure(signals: ReportSignals) -> Figure | None:
    stretches = signals.stretches
    if len(stretches) < LEAST_POINTS or len(signals.channels) < 2:
        return None
    points = embedded(stretches)
    first = "Calibration" if signals.is_calibration else "First session"
    titles = {CALIBRATION: first, SESSION: "Other cued runs", RACE: "Races"}
    others = [group for group in (SESSION, RACE) if any(own.group == group for own in stretches)]
    tasks = usual_order(name for own in stretches for name in (own.asked, own.answered) if name)
    colours = {task: PALETTE[place % len(PALETTE)] for place, task in enumerate(tasks)}
    # The calibration has no panel of answers, which would flatter: the decoder has learnt those trials.
    asked = [(group, "asked") for group in (CALIBRATION, *others)]
    answered = [(group, "answered") for group in others if any(own.answered for own in stretches)]
    rows: list[Sequence[tuple[str, str] | None]] = [asked, [None, *answered]] if answered else [[*asked, None]]
    figure = new_figure(WIDTH, 3.4 * len(rows))
    for panels, row in zip(rows, figure.subplots(len(rows), len(rows[0]), squeeze=False), strict=True):
        for panel, axes in zip(panels, row, strict=True):
            axes.set_axis_off()
            if panel is None:
                _by_day(axes, points, stretches)
                continue
            group, what = panel
            names = [getattr(own, what) if own.group == group else None for own in stretches]
            _by_task(axes, points, names, colours, _MARKERS[group], f"{titles[group]}: what was {what}")
    return figure


def _legend(axes: Axes, colours: Mapping[str, Any], marker: str) -> None:
    keys = [Line2D([], [], linestyle="", marker=marker, color=colour) for colour in colours.values()]
    axes.legend(
        keys, list(colours), loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, fontsize=7.5, handletextpad=0
    )


def _by_task(
    axes: Axes, points: Array, names: Sequence[str | None], colours: Mapping[str, str], marker: str, title: str
) -> None:
    own = np.array([name is not None for name in names])
    shades = [colours[name] for name in names if name]
    axes.scatter(points[~own, 0], points[~own, 1], 7, _PALE, linewidths=0)
    axes.scatter(points[own, 0], points[own, 1], 17, shades, marker=marker, linewidths=0, alpha=0.8)
    axes.set_title(title if own.any() else f"{title} is not known", fontsize=9)
    counts = Counter(names)
    _legend(axes, {f"{name} {counts[name] / own.sum():.0%}": colours[name] for name in colours if counts[name]}, marker)


def _by_day(axes: Axes, points: Array, stretches: Sequence[Stretch]) -> None:
    days = sorted({own.day for own in stretches})
    colours = dict(zip(days, colormaps["turbo"](np.linspace(0.05, 0.95, len(days))), strict=True))
    axes.scatter(points[:, 0], points[:, 1], 12, [colours[own.day] for own in stretches], linewidths=0)
    axes.set_title("All runs, by day", fontsize=9)
    _legend(axes, {str(day): colour for day, colour in colours.items()}, "o")
