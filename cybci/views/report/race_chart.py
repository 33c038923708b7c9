"""Charts one race on a common time axis: its track sections, commands, accumulated evidence and time lost."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cybci.core.decoders.decoder import Decoder
from cybci.core.games.track.losses import Cause, CommandVerdict, RaceAccount
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.track.timeline import LINK
from cybci.core.games.view import IDLE
from cybci.views.figures import BLUE, GREEN, GREY, RED, new_figure
from cybci.views.report.charts import WIDTH

_PINK = "#cc79a7"
CAUSE_COLOURS = {Cause.LATE: BLUE, Cause.WRONG: RED, Cause.FALSE: _PINK, Cause.BLOCKED: GREY}
_COMMAND_MARKERS = {
    "Right": ((CommandVerdict.RIGHT,), "o", GREEN),
    "First of a pair": ((CommandVerdict.FIRST_HALF,), "D", BLUE),
    "Wrong": ((CommandVerdict.WRONG, CommandVerdict.UNDOING), "X", RED),
    "False": ((CommandVerdict.FALSE,), "^", _PINK),
}
"""The race chart's legend entries, each with the kinds of command that it covers, its marker and its colour."""
_SECTION_COLOUR = "#cfe8de"

LEAST_SHOWN_LOSS_S = 0.05
"""The least loss of time, in seconds, that a race's page shows. A smaller one would be printed as 0.0 s."""


def race_chart(account: RaceAccount, game: TrackRules, decoder: Decoder | None) -> Figure:
    """Returns the chart of one race, with a panel of each class's accumulated evidence if a decoder was running."""
    classes = decoder.classes if decoder and account.timeline.frames else ()
    heights = [1.7, *[0.7] * len(classes), 1.8]
    figure = new_figure(WIDTH, sum(heights) + 0.7)
    track, *evidence, lost = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    _plot_track(track, account, game)
    if decoder and evidence:
        _plot_evidence(evidence, account, decoder)
    _plot_losses(lost, account)
    for axes in figure.axes:
        edges = [leg.start for leg in account.timeline.legs[1:] if leg.kind != LINK]
        axes.vlines(edges, 0, 1, transform=axes.get_xaxis_transform(), color="#dddddd", linewidth=0.6, zorder=0)
    lost.set(xlim=(0, account.timeline.legs[-1].stop), xlabel="Seconds into the race, without pauses")
    figure.align_ylabels()
    return figure


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, ncols=6, handletextpad=0.4)


def _plot_track(axes: Axes, account: RaceAccount, game: TrackRules) -> None:
    """Draws a lane for each action, with the sections that ask for that action and the commands that sent it."""
    used = {leg.kind for leg in account.timeline.legs} | {command.action for command in account.commands}
    lanes = [kind for kind in (*game.actions, IDLE) if kind in used]
    sections = [leg for leg in account.timeline.legs if leg.kind in lanes]
    places = [lanes.index(leg.kind) for leg in sections]
    widths = [leg.stop - leg.start for leg in sections]
    starts = [leg.start for leg in sections]
    axes.barh(places, widths, height=0.8, left=starts, color=_SECTION_COLOUR, edgecolor="white", label="Section")
    for number, (leg, place) in enumerate(zip(sections, places, strict=True), 1):
        axes.annotate(str(number), (leg.start, place - 0.4), (1.5, -1.5), textcoords="offset points", size=6, va="top")
    for name, (verdicts, marker, colour) in _COMMAND_MARKERS.items():
        commands = [command for command in account.commands if command.verdict in verdicts and command.action in lanes]
        if commands:
            times = [command.t for command in commands]
            heights = [lanes.index(command.action) + 0.1 for command in commands]
            axes.plot(times, heights, marker, color=colour, markersize=7, mec="white", mew=0.5, label=name)
    axes.set_yticks(range(len(lanes)), lanes)
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    _legend(axes)


def _plot_evidence(rows: list[Axes], account: RaceAccount, decoder: Decoder) -> None:
    """Plots each class's accumulated evidence, scaled so that its command threshold is 1.

    The times when an artifact gate or a faulty electrode blocked commands are shaded.
    """
    frames = account.timeline.frames
    times = [frame.t for frame in frames]
    shares_by_class = np.array([decoder.control.bars(frame.evidence) for frame in frames]).T
    blocked = [(span.start, span.stop - span.start) for span in account.blocked]
    for axes, name, shares in zip(rows, decoder.classes, shares_by_class, strict=True):
        axes.plot(times, shares, color="#333333", linewidth=0.7, label="Evidence")
        axes.axhline(1, color=GREEN, linestyle="--", linewidth=0.8, label="Threshold")
        if blocked:
            axes.broken_barh(blocked, (0, 1.1), color=GREY, alpha=0.35, linewidth=0, label="Blocked")
        axes.set_yticks([0.5], [name])
        axes.tick_params(axis="y", length=0)
        axes.set_ylim(0, 1.1)
    _legend(rows[0])


def _plot_losses(axes: Axes, account: RaceAccount) -> None:
    """Plots the cumulative seconds lost against the time in the race, stacked by cause, such as late commands."""
    end = account.timeline.legs[-1].stop
    times = [0, *(edge for loss in account.losses for edge in (loss.start, loss.stop)), end]
    steps = [
        [0, *(step for loss in account.losses for step in (0, loss.seconds * (loss.cause == cause))), 0]
        for cause in Cause
    ]
    labels = [cause.capitalize() if account.lost_s(cause) >= LEAST_SHOWN_LOSS_S else "" for cause in Cause]
    axes.stackplot(times, np.cumsum(steps, axis=1), colors=list(CAUSE_COLOURS.values()), labels=labels, linewidth=0)
    axes.set(ylabel="Seconds lost so far", ylim=(0, max(1.0, 1.03 * account.lost_s())))
    if any(labels):
        _legend(axes)
