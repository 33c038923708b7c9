"""The family's chart: how often the computer could tell the pilot's task on each day, against guessing."""

from collections.abc import Mapping
from datetime import date

from cybci.core.skill import Skill
from cybci.views.report.svg import Scale, drawing, label, line_through, path

_WIDTH, _HEIGHT = 480, 236
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 474, 34, 204
_LEAST_DAYS = 6
"""The fewest days from the chart's first date to its last, so that a first day stands at the start of a week."""
_MOST_DATES = 5
_DAYS_IN_YEAR = 365
_MANY_DAYS = 40
"""The number of days with a result above which the chart's dots are smaller."""
TITLE = "How often the computer could tell the pilot's task"


def weeks_chart(skills: Mapping[date, Skill], *, simulated: bool) -> str:
    """Returns the chart as SVG. `skills` holds the verdict of at least one session, in time order.

    A day's dot is filled only if that day's verdict is that skill (above-chance decoding) was shown.
    """
    first = min(skills).toordinal()
    last = max(max(skills).toordinal(), first + _LEAST_DAYS)
    across = Scale(first, last, _LEFT + 20, _RIGHT - 20)
    up = Scale(0, 1, _BOTTOM, _TOP)
    shapes = []
    for share in (0, 0.25, 0.5, 0.75, 1):
        shapes.append(path("grid", [line_through([(_LEFT, up(share)), (_RIGHT, up(share))])]))
        shapes.append(label(_LEFT - 6, up(share) + 5, f"{share:.0%}", "end"))
    days_between_dates = (last - first) // _MOST_DATES + 1
    for number in range(first, last + 1, days_between_dates):
        day = date.fromordinal(number)
        text = f"{day:%b %Y}" if last - first > _DAYS_IN_YEAR else f"{day.day} {day:%b}"
        shapes.append(label(across(number), _BOTTOM + 17, text, "middle"))
    guesses = [(across(day.toordinal()), up(skill.guess)) for day, skill in skills.items()]
    shapes.append(path("guess", [line_through([(_LEFT, guesses[0][1]), *guesses, (_RIGHT, guesses[-1][1])])]))
    radius = 2.5 if len(skills) > _MANY_DAYS else 5
    for day, skill in skills.items():
        shapes.append(_dot(across(day.toordinal()), up(skill.accuracy), radius, is_filled=skill.is_shown))
    return drawing(_WIDTH, _HEIGHT, TITLE, [*shapes, *_key()], simulated=simulated)


def _dot(x: float, y: float, radius: float, *, is_filled: bool) -> str:
    style = "shown" if is_filled else "unproven"
    return f'<circle class="{style}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>'


def _key() -> list[str]:
    """Returns the row above the chart that says what its dots and its dashed line mean."""
    return [
        _dot(8, 10, 5, is_filled=True),
        label(19, 15, "More than luck"),
        _dot(160, 10, 5, is_filled=False),
        label(171, 15, "Could be luck"),
        path("guess", [line_through([(296, 10), (324, 10)])]),
        label(331, 15, "Guessing"),
    ]
