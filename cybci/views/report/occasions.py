"""The table of practice, rehearsal and competition."""

from collections.abc import Callable, Iterator

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.occasions import EVERYDAY, NEAREST_RACES, Occasion, occasions_of, times_with_no_control
from cybci.core.games import GAMES
from cybci.core.games.track.losses import Cause
from cybci.views.report.markup import quiet, section, table

_FEW_RACES = 5


def occasion_sections(history: History) -> Iterator[str]:
    courses = history.by_course()
    for course, raced in courses.items():
        occasions = occasions_of(raced)
        if not (lines := [line for line in _lines(raced, occasions) if any(line[1:])]):
            continue
        counts = ["Races", *(len(own.rows) for own in occasions)]
        body = table(["", *((own.name or "not marked").capitalize() for own in occasions)], [counts, *lines])
        title = "Practice, rehearsal and competition" + (f": {course}" if len(courses) > 1 else "")
        yield section(title, body + quiet(_caption(occasions)))


def _lines(history: History, occasions: list[Occasion]) -> Iterator[list[str]]:
    def line(title: str, values: list[float], text: Callable[[float], str]) -> list[str]:
        return [title, *("" if (mean := own.mean(values)) is None else text(mean) for own in occasions)]

    def column(name: str) -> list[float]:
        return history.values(name).tolist()

    def against_no_control(title: str, name: str, text: Callable[[float], str]) -> list[str]:
        own, blind = line(title, column(name), text), line(title, column(f"no_control_{name}"), text)
        cells = zip(own[1:], blind[1:], strict=True)
        return [title, *(f"{value} (no control: {luck})" if luck else value for value, luck in cells)]

    seconds, share = "{:.0f} s".format, "{:.0%}".format
    times, unfinished = history.race_times
    blind = times_with_no_control(history)
    yield line("Race time", times.tolist(), seconds)
    spans = (times[own.rows] for own in occasions)
    yield ["Best and worst", *(f"{own.min():.0f} to {own.max():.0f} s" if np.ptp(own) > 0 else "" for own in spans)]
    yield ["Not finished", *(str(unfinished[own.rows].sum() or "") for own in occasions)]
    yield line("Time with no control", blind, seconds)
    yield line("Gained over no control", (blind - times).tolist(), seconds)
    yield against_no_control("Sections with the right command", "command_accuracy", share)
    yield against_no_control("Commands that were right", "command_precision", share)
    for cause in Cause:
        yield line(f"Lost to {cause} commands", column(f"lost_{cause}_s"), seconds)
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    for name, title in game.charted.items():
        yield against_no_control(title, name, "{:.2f}".format)
    yield line("Heart rate", column("heart_rate_bpm"), "{:.0f} a minute".format)


def _caption(occasions: list[Occasion]) -> str:
    method = (
        "Each figure is a mean over races. No control is the same commands in games that they were not meant for. "
        "A race that was not finished counts as the limit, and gains nothing."
    )
    if all(own.name in EVERYDAY for own in occasions):
        return f"The latest races. None is marked as a rehearsal or a competition yet. {method}"
    few = min(len(own.rows) for own in occasions) < _FEW_RACES
    return (
        f"Practice is the {NEAREST_RACES} races before each rehearsal or competition, so that early days do not make "
        f"those look good. {method}{' With so few races, a difference may be luck.' if few else ''}"
    )
