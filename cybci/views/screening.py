"""The best combination of tasks and its ERD/ERS maps, in the terminal and as a figure."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.text import Text

from cybci.core.analysis.erds import FREQUENCIES, ErdsMaps, ScalpChanges
from cybci.core.analysis.screening import Combination
from cybci.core.types import Array
from cybci.views.console import printable, rich_console, say
from cybci.views.plots import text_plot
from cybci.views.tables import show_confusion

_ROW_HZ, _COLUMN_STEP = 4, 3
_TERMINAL_CHANNELS = 4
_STRONG = 0.4


def show_best(best: Combination, times: Array) -> None:
    say(f"\nBest: {', '.join(best.tasks)}. Accuracy over the trial (·: chance level)")
    say(text_plot(times, best.curve, line=np.full(2, best.chance), label="end of the window, s from the cue", height=8))
    say()
    show_confusion(best.tasks, best.confusion.shares.tolist(), best.confusion.f_scores)


def show_maps(maps: Sequence[ErdsMaps]) -> None:
    say("\nERD (-, =: less power) and ERS (+, #: more), where significant; │ is the cue")
    for erds in maps:
        columns = np.arange(0, len(erds.times), _COLUMN_STEP)
        cue = int(np.searchsorted(erds.times[columns], 0))
        width = len(columns) + 3
        text = Text(f"{printable(erds.task)} ({erds.trials} trials)\n", "bold")
        text.append(
            " " * 8 + "".join(printable(name)[: width - 1].ljust(width) for name in erds.channels[:_TERMINAL_CHANNELS]),
            "not bold",
        )
        for low in range(28, 4, -_ROW_HZ):
            rows = (low <= FREQUENCIES) & (low + _ROW_HZ > FREQUENCIES)
            text.append(f"\n{low + _ROW_HZ // 2:>3} Hz  ", "dim not bold")
            for change, significant in list(zip(erds.change, erds.significant, strict=True))[:_TERMINAL_CHANNELS]:
                values = (change[rows].mean(axis=0) * (significant[rows].mean(axis=0) >= 0.5))[columns]
                for index, value in enumerate(values):
                    if index == cue:
                        text.append("│", "dim not bold")
                    text.append(*_cell(value))
                text.append("  ")
        rich_console().print(text, soft_wrap=True)


def _cell(change: float) -> tuple[str, str]:
    if not change:
        return "·", "dim not bold"
    return ("=" if change < -_STRONG else "-", "red") if change < 0 else ("#" if change > _STRONG else "+", "blue")


def save_figure(
    path: Path,
    best: Combination,
    times: Array,
    maps: Sequence[ErdsMaps],
    scalp: Sequence[ScalpChanges],
    *,
    simulated: bool,
) -> None:
    from cybci.views.figures import new_figure, plain_text
    from cybci.views.scalp import draw_changes, is_drawable

    with plain_text():
        columns = max((len(erds.channels) for erds in maps), default=1)
        heads = {head.task: [replace(head, task="")] for head in scalp if is_drawable(head.channels)}
        heights = [3.2, 2 * len(maps) + 0.01, 3.6 if heads else 0.01]
        figure = new_figure(max(8.0, 2.8 * columns + 1), sum(heights))
        top, bottom, scalps = figure.subfigures(3, 1, height_ratios=heights, squeeze=False)[:, 0]
        if heads:
            draw_changes(scalps, heads, 4)
        top.suptitle(", ".join(best.tasks) + (" (simulated)" if simulated else ""))
        curve, confusion = top.subplots(1, 2, width_ratios=[2, 1])
        curve.plot(times, best.curve, marker=".")
        curve.axhline(best.chance, color="grey", linestyle="--", label="chance level")
        curve.set(xlabel="End of the 1 s window (s from the cue)", ylabel="Held-out accuracy", ylim=(0, 1))
        curve.legend(loc="lower right")
        confusion.imshow(best.confusion.shares, vmin=0, vmax=1, cmap="Blues")
        confusion.set_xticks(range(len(best.tasks)), best.tasks, rotation=30, ha="right")
        confusion.set_yticks(range(len(best.tasks)), best.tasks)
        confusion.set(xlabel="Answered", ylabel="Asked")
        for (row, column), share in np.ndenumerate(best.confusion.shares):
            confusion.text(
                column, row, f"{share:.0%}", ha="center", va="center", color="white" if share > 0.6 else "black"
            )
        if maps:
            grid = bottom.subplots(len(maps), columns, sharex=True, sharey=True, squeeze=False)
            for erds, axes in zip(maps, grid, strict=True):
                shown = 100 * np.where(erds.significant, erds.change, np.nan)
                for name, percent, plot in zip(erds.channels, shown, axes, strict=True):
                    mesh = plot.pcolormesh(
                        erds.times, FREQUENCIES, percent, cmap="RdBu", vmin=-100, vmax=100, rasterized=True
                    )
                    plot.axvline(0, color="black", linewidth=0.8)
                    plot.set_title(f"{erds.task}: {name}")
            bottom.supxlabel("Seconds from the cue", fontsize="medium")
            bottom.supylabel("Hz", fontsize="medium")
            bottom.colorbar(
                mesh,
                ax=grid,
                label="Change in power (%), where p < 0.05 uncorrected",
                extend="max",
                shrink=0.8,
                aspect=35,
            )
        figure.savefig(path, dpi=110)
