"""The pages with which the pilot's window opens and closes a day."""

from collections import Counter
from collections.abc import Sequence

from cybci.core.control.scene import Scene
from cybci.core.progress.chart import ChartPanel
from cybci.core.texts import Text
from cybci.day.farewell import Farewell
from cybci.day.goal import Goal
from cybci.day.settings import DaySettings
from cybci.day.steps import RUNS, Step
from cybci.live.pages import Page, message_page, message_pages

_FAREWELL_FACTOR = 1.5
"""The time for which each page of the farewell is shown, as a multiple of the time for a page of instructions."""
_TEAM_FACTOR = 4
"""The time for which a reason to call the team is shown, as a multiple of the time for a page of instructions."""


def opening_pages(goal: Goal | None, steps: Sequence[Step], settings: DaySettings) -> list[Page]:
    """Returns a page with the day's goal, if it has one, and a page with each kind of run among these steps."""
    counts = Counter(Text(f"run.{step.label}") for step in steps if step.label in RUNS)
    lines = [Text("day.step", run=run, count=count) if count > 1 else run for run, count in counts.items()]
    lines.append(Text("day.minutes", minutes=f"{settings.minutes:g}"))
    pages = [message_page(Text("day.title"), lines, settings.reading_s)]
    if goal:
        pages.insert(0, message_page(Text("goal.title"), (goal.aim, goal.reason), settings.reading_s))
    return pages


def summary_pages(farewell: Farewell, reading_s: float) -> list[Page]:
    """Returns the farewell's first pages: what went well, the day's figures, and what comes next."""
    seconds = _FAREWELL_FACTOR * reading_s
    pages = message_pages(Text("day.over"), farewell.opening, seconds)
    for caption, lines in ((Text("day.figures"), farewell.figures), (Text("day.next"), farewell.outlook)):
        if lines:
            pages += message_pages(caption, lines, seconds)
    return pages


def closing_pages(chart: Sequence[ChartPanel], farewell: Farewell, reading_s: float) -> list[Page]:
    """Returns the day's last pages: the chart of the pilot's weeks, and then any reason to call the team."""
    seconds = _FAREWELL_FACTOR * reading_s
    pages = [Page(Scene("message", caption=Text("chart.title"), chart=panel), seconds) for panel in chart]
    if farewell.team:
        pages.append(message_page(Text("day.for-family"), farewell.team, _TEAM_FACTOR * reading_s))
    return pages
