"""Control and the pilot's ratings over the minutes of a session."""

import math
from collections.abc import Iterator, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cybci.core.analysis.notes import TOP_RATING
from cybci.core.analysis.stamina import CUED, LEAST_DAYS, RECENT_DAYS, Change, Line, Stamina, change_within, slope
from cybci.core.errors import counted
from cybci.views.figures import BLUE, GREEN, ORANGE, RED, new_figure
from cybci.views.report.charts import WIDTH
from cybci.views.report.markup import listed, picture, quiet, section, table

_TITLE = "Through a session"
_STEP_MINUTES = 10
_CAPTION = (
    f"The last {RECENT_DAYS} days of training. A line joins one sitting's ratings, or its runs of one kind under one "
    "decoder. Runs that trained a decoder are left out."
)


def stamina_section(stamina: Stamina, *, simulated: bool) -> str:
    measures = [
        *((f"Accuracy in {kind}", lines, True) for kind, lines in stamina.accuracy.items() if lines),
        *((name.capitalize(), lines, False) for name, lines in stamina.ratings.items() if lines),
    ]
    sentences = [_sentence(*measure) for measure in measures]
    if not any(stamina.accuracy.values()):
        sentences.insert(0, "There is too little to tell how control lasts: no sitting has two like runs to compare.")
    if not any(stamina.ratings.values()):
        sentences.append("The pilot has not rated effort or tiredness after a run.")
    body = listed(sentences)
    if any(stamina.ratings.values()) or max((slope(lines).days for _, lines, _ in measures), default=0) >= LEAST_DAYS:
        body += picture(_figure(stamina), _TITLE, _CAPTION, simulated=simulated)
    if rows := list(_bands(measures)):
        body += table(["Minutes", *(name for name, _, _ in measures)], rows)
        body += quiet(f"The change from a sitting's first value, with its 95% interval over {LEAST_DAYS} days or more.")
    if slope(stamina.accuracy[CUED]).margin is not None:
        body += quiet("Where a cued run is repeated because it went badly, the next tends to look better by luck.")
    return section(_TITLE, body)


def _amount(change: Change, is_share: bool, minutes: int = 1) -> str:
    scale, unit = (100 * minutes, " points") if is_share else (minutes, "")
    return f"{scale * change.mean:+.1f} ± {scale * (change.margin or 0):.1f}{unit}".replace("-", "−")


def _sentence(name: str, lines: Sequence[Line], is_share: bool) -> str:
    change = slope(lines)
    if change.margin is None:
        return f"{name}: too little to tell, with {counted(change.days, 'day')} of the {LEAST_DAYS} that it takes."
    verdict = "shows no clear change" if not change.is_clear else "rises" if change.mean > 0 else "falls"
    amount = _amount(change, is_share, _STEP_MINUTES)
    return f"{name} {verdict} as a session goes on: {amount} in {_STEP_MINUTES} minutes, over {change.days} days."


def _bands(measures: Sequence[tuple[str, list[Line], bool]]) -> Iterator[list[str]]:
    longest = max((line.minutes[-1] for _, lines, _ in measures for line in lines), default=0)
    for start in range(0, math.ceil(longest), _STEP_MINUTES):
        changes = [(change_within(lines, start, start + _STEP_MINUTES), is_share) for _, lines, is_share in measures]
        if any(change.margin is not None for change, _ in changes):
            cells = (
                "too few days" if change.margin is None else f"{_amount(change, is_share)} ({change.days} days)"
                for change, is_share in changes
            )
            yield [f"{start} to {start + _STEP_MINUTES}", *cells]


def _figure(stamina: Stamina) -> Figure:
    figure = new_figure(WIDTH, 2.8)
    control, ratings = figure.subplots(1, 2, sharex=True)
    _draw(control, stamina.accuracy, (BLUE, GREEN), shift=0)
    control.set(ylim=(0, 1.02), ylabel="Accuracy")
    control.yaxis.set_major_formatter(PercentFormatter(1))
    _draw(ratings, stamina.ratings, (ORANGE, RED), shift=0.06)
    ratings.set(ylim=(0.7, TOP_RATING + 0.3), yticks=range(1, TOP_RATING + 1), ylabel="The pilot's rating")
    control.set_xlim(left=0)
    return figure


def _draw(axes: Axes, groups: Mapping[str, list[Line]], colours: Sequence[str], shift: float) -> None:
    """`shift` keeps equal ratings from hiding each other."""
    for place, ((name, lines), colour) in enumerate(zip(groups.items(), colours, strict=True)):
        if lines:
            minutes = [minute for line in lines for minute in (*line.minutes, math.nan)]
            values = [value + shift * (place - 0.5) for line in lines for value in (*line.values, math.nan)]
            axes.plot(minutes, values, "o-", color=colour, markersize=3, linewidth=1, alpha=0.7, label=name)
    if any(groups.values()):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, ncols=2)
    else:
        axes.text(0.5, 0.5, "None yet", transform=axes.transAxes, ha="center", color="grey")
    axes.set_xlabel("Minutes into the session")
