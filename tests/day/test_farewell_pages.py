"""These tests meet a day's goal, its firsts, its tips and the chart of the weeks as the pilot's window shows them."""

import numpy as np
import pygame
import pytest
from shell import cybci, metrics, on_day
from watching import watching

from cybci.core.games import TRACK_GAMES
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.weeks import chart_of_weeks
from cybci.views.window.painter import paint

pytestmark = pytest.mark.usefixtures("short_sleeps")


def paced_day(pilot, traits, *words):
    source = ("--source", f"sim:start=2026-03-02T10:00,{traits}", "--rate", 128, "--seed", 1)
    return cybci("session", pilot, *source, "--display", "window", "--instructions", 1, "--no-report", *words)


def test_a_day_opens_with_its_goal_marks_a_best_at_once_and_closes_with_the_weeks(pilot, monkeypatch):
    window = watching(monkeypatch)
    paced_day(pilot, "skill=1", "--minutes", 9.5, "--break", 1)
    assert window.captions[:3] == ["Today", "Today's goal", "Break"]
    assert window.captions[-1] == "Your weeks"
    marked = [scene for scene in window.scenes if any("Your best on the whole" in line for line in scene.lines)]
    assert {scene.caption for scene in marked} & {"A first!", "A new personal best!"}
    assert marked[-1].caption == "That is all for today"
    charts = list(dict.fromkeys(scene.chart for scene in window.scenes if scene.chart))
    races = [row for row in metrics(pilot) if row["race_time_s"]]
    assert [(point.days_ago, point.value, point.by_chance) for point in charts[1].points] == [
        (days_ago, row["race_time_s"], pytest.approx(row["no_control_race_time_s"]))
        for days_ago, row in zip((1, 0), races, strict=True)
    ]
    told = next(line for scene in reversed(window.scenes) for line in scene.lines if line.key == "done.right")
    assert round(charts[0].points[-1].value) == told.values["share"]
    pygame.font.init()
    surface = pygame.Surface((512, 320))
    paint(surface, next(scene for scene in window.scenes if scene.chart))
    assert np.all(pygame.surfarray.array3d(surface) == (0x56, 0xB4, 0xE9), axis=2).any()


def test_an_unfinished_race_is_charted_as_the_slowest_and_a_drill_not_at_all(pilot):
    for words in (("--limit", 10), ("--limit", 10), ("--short",), ()):
        cybci("race", "--dir", pilot, *on_day(2), *words)
    entries = runs_of_pilot(pilot, simulated=True)
    _, races = chart_of_weeks(entries, entries[-1].header.session, TRACK_GAMES["braindriver"])
    assert [point.value is None for point in races.points] == [False, True]


@pytest.mark.usefixtures("brief_trials")
def test_a_weak_task_gets_a_tip_after_something_that_went_well(pilot, monkeypatch):
    window = watching(monkeypatch)
    source = ("--source", "sim:start=2026-03-02T10:00,skill=0", "--rate", 128, "--seed", 1)
    cybci("online", "--dir", pilot, *source, "--trials", 10, "--display", "window", "--instructions", 1)
    keys = list(dict.fromkeys(line.key for scene in window.scenes for line in scene.lines))
    assert keys[-2] == "well.trials" and keys[-1].startswith("tip.")
