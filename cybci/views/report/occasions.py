"""The report's table that compares races in practice, in rehearsals and in competitions."""

from collections.abc import Callable, Iterator

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.occasions import (
    NEAREST_RACES,
    PRACTICE_OCCASIONS,
    OccasionRaces,
    occasions_of,
    times_with_no_control,
)
from cybci.core.analysis.statistics import LEAST_VALUES, shortfall
from cybci.core.games import GAMES
from cybci.core.games.track.losses import Cause
from cybci.core.types import Array
from cybci.views.report.markup import section, small_print, table


def occasion_section(history: History) -> str:
    """Returns an HTML section that compares practice, rehearsal and competition, or "" if no race has a result.

    The history must have the results of only one game under one paradigm.
    """
    occasions = occasions_of(history)
    rows = [row for row in _table_rows(history, occasions) if any(row[1:])]
    if not rows:
        return ""
    counts = ["Races", *(len(occasion.rows) for occasion in occasions)]
    body = table(["", *((occasion.name or "not marked").capitalize() for occasion in occasions)], [counts, *rows])
    return section("Practice, rehearsal and competition", body + small_print(_caption(occasions)))


def _mean_or_each(values: list[float], text: Callable[[float], str]) -> str:
    """Returns the mean of these values, or each of them if they are too few for a mean, formatted by `text`."""
    if shortfall(len(values), "race"):
        return ", ".join(map(text, values))
    return text(float(np.mean(values)))


def _table_rows(history: History, occasions: list[OccasionRaces]) -> Iterator[list[str]]:
    """Yields a table row for each race measure: its title, and a cell for each occasion, such as practice.

    A cell is empty if its occasion has no value.
    """

    def means(values: list[float], text: Callable[[float], str]) -> list[str]:
        """Returns the mean of these values for each occasion, such as practice or competition, formatted by `text`."""
        return [_mean_or_each(occasion.known(values), text) for occasion in occasions]

    def column(name: str) -> list[float]:
        return history.values(name).tolist()

    def means_with_baselines(name: str, text: Callable[[float], str]) -> list[str]:
        """Returns a measure's mean for each occasion, such as practice, with any no-control (chance) baseline."""
        cells = zip(means(column(name), text), means(column(f"no_control_{name}"), text), strict=True)
        return [f"{value} (no control: {baseline})" if baseline else value for value, baseline in cells]

    seconds, share = "{:.0f} s".format, "{:.0%}".format
    times, unfinished = history.race_times
    distances = np.where(unfinished, history.values("distance_m"), np.nan)
    if any(occasion.known(history.race_times.finished_s.tolist()) for occasion in occasions):
        baseline_times = times_with_no_control(history)
        yield ["Race time", *means(times.tolist(), seconds)]
        yield ["Best and worst race time", *(_time_range(times[occasion.rows]) for occasion in occasions)]
        yield ["Race time with no control", *means(baseline_times, seconds)]
        yield ["Time gained over no control", *means((baseline_times - times).tolist(), seconds)]
    yield ["Races not finished", *(str(unfinished[occasion.rows].sum() or "") for occasion in occasions)]
    yield ["Distance of those races", *means(distances.tolist(), "{:.0f} m".format)]
    yield ["Sections with the right command", *means_with_baselines("command_accuracy", share)]
    yield ["Commands that were right", *means_with_baselines("command_precision", share)]
    for cause in Cause:
        yield [f"Time lost to {cause} commands", *means(column(f"lost_{cause}_s"), seconds)]
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    for name, title in game.charted.items():
        yield [title, *means_with_baselines(name, "{:.2f}".format)]
    yield ["Heart rate", *means(column("heart_rate_bpm"), "{:.0f} beats per minute".format)]


def _time_range(times: Array) -> str:
    """Returns the shortest and the longest time as text, or an empty string if all are equal or any is missing."""
    if np.ptp(times) > 0:
        return f"{times.min():.0f} to {times.max():.0f} s"
    return ""


def _caption(occasions: list[OccasionRaces]) -> str:
    """Returns the note under the table of practice and competition races, on how the races were chosen and averaged."""
    method = (
        f"A mean needs {LEAST_VALUES} races. With fewer, a cell gives each race's own result. “No control” is the "
        "no-control baseline, which is what the same commands score when they are replayed in games that they were not "
        "meant for. A race that was not finished counts as the time limit, and as no gain over that baseline."
    )
    if all(occasion.name in PRACTICE_OCCASIONS for occasion in occasions):
        return f"The table shows the latest races. No race is marked as a rehearsal or a competition yet. {method}"
    has_few_races = shortfall(min(len(occasion.rows) for occasion in occasions), "race")
    warning = " With so few races, a difference may be due to chance." if has_few_races else ""
    return (
        f"Only the {NEAREST_RACES} practice races before each rehearsal or competition are counted, because the "
        f"pilot's early races would make those occasions look good by comparison. {method}{warning}"
    )
