"""Gathers the chart of a pilot's own weeks from their runs."""

import math
from collections.abc import Sequence
from datetime import date

from cybci.core.games.track.figures import no_control_time_s
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.progress.chart import CHARTED_DAYS, ChartPanel, ChartPoint
from cybci.core.texts import Text
from cybci.pilot.feedback_days import feedback_days_latest_first
from cybci.pilot.games import games_in, opened_game
from cybci.pilot.runs import RunEntry


def chart_of_weeks(entries: Sequence[RunEntry], today: date, game: TrackGame) -> tuple[ChartPanel, ...]:
    """Returns the panels of the pilot's chart: their accuracy in cued trials, and their times on the whole track.

    `entries` are all of the pilot's runs. A panel with nothing to show is left out.
    """
    recent = [entry for entry in entries if 0 <= (today - entry.header.session).days <= CHARTED_DAYS]
    panels = (_accuracy_panel(entries, today), _race_panel(recent, today, game))
    return tuple(panel for panel in panels if panel)


def _accuracy_panel(entries: Sequence[RunEntry], today: date) -> ChartPanel | None:
    """Returns the panel with each recent day's accuracy in percent, or None if no day has enough cued trials."""
    points: list[ChartPoint] = []
    for day in feedback_days_latest_first(entries):
        days_ago = (today - day.session).days
        if days_ago > CHARTED_DAYS:
            break
        if days_ago >= 0 and day.skill and day.skill.standard_error is not None:
            points.insert(0, ChartPoint(days_ago, 100 * day.skill.accuracy, 100 * day.skill.guess))
    if not points:
        return None
    return ChartPanel(Text("chart.accuracy"), Text("chart.guessing"), "chart.percent", tuple(points), low=0, high=100)


def _race_panel(entries: Sequence[RunEntry], today: date, game: TrackGame) -> ChartPanel | None:
    """Returns the panel with each day's middle race on the whole track, or None if there was no such race.

    The middle race is charted since the best would flatter. An unfinished race counts as the slowest, and of two middle
    races the slower is taken. Only the races under the paradigm of the latest one count.
    """
    races = {path: record for path, record in games_in(entries, game.name).items() if not record.drill}
    if not races:
        return None
    latest = list(races.values())[-1]
    comparable = [path for path, record in races.items() if record.is_comparable_with(latest)]
    points = []
    for day in sorted({races[path].session for path in comparable}):
        paths = [path for path in comparable if races[path].session == day]
        middle = sorted(paths, key=lambda path: races[path].time_s or math.inf)[len(paths) // 2]
        played = opened_game(middle)
        by_chance = no_control_time_s(played, game) if played else None
        points.append(ChartPoint((today - day).days, races[middle].time_s, by_chance))
    slowest_s = max(LIMIT_S, *(max(point.value or 0, point.by_chance or 0) for point in points))
    return ChartPanel(
        Text("chart.race-time"),
        Text("chart.no-control"),
        "chart.seconds",
        tuple(points),
        low=50 * math.floor(game.best_time_s() / 50),
        high=50 * math.ceil(slowest_s / 50),
    )
