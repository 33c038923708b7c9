"""These tests cover what the pilot is told after a game on a track."""

import random
import re
from datetime import UTC, datetime

import numpy as np
from games import GAME, game

from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.games.track.bots import bots_on
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.levels import Level
from cybci.core.progress.race_result import RaceBackground
from cybci.core.recording import Frame, Header
from cybci.core.texts import Text
from cybci.live.pages import message_pages

ADVICE = ("done.practise", "done.practise-next", "done.practise-gain", "done.slowest", "done.time-to-win")


def driven(choose, earlier=(), seed=1, has_skill=False, bot_skill=None, **details):
    """Returns a race after its end. `choose` gives each moment's action."""
    track = GAME.track(seed)
    link = BuiltInGame(GAME, track, opponents=[] if bot_skill is None else bots_on(GAME, track, 2, bot_skill, seed))
    header = Header(
        name="race",
        kind="race",
        start=datetime(2026, 3, 10, tzinfo=UTC),
        rate=128,
        channels=("Cz",),
        game=GAME.name,
        decoder={"control": {"paradigm": "sequence"}, "gates": []},
        details={"evidence": True, **details},
    )
    background = RaceBackground(header=header, earlier=earlier, has_skill=has_skill)
    race = Race(GAME, link, TaskMapping({"left": "hands", "right": "feet"}, "sequence"), background=background)
    for t in np.arange(0, 250, 0.5).tolist():
        race.step(t, Frame(t, None, (0.5, 0.5), False, False, (0.5, 0.5), None, choose(link.racer)))
    return race


def right(racer, slow=()):
    kind = racer.section.kind
    is_due = kind not in slow or racer.progress > 0.3
    return kind if kind in GAME.actions and not racer.boosted and is_due else None


def late_headlights(racer):
    return right(racer, ["headlight"])


def test_a_best_and_a_first_win_head_the_screen():
    race = driven(right, [game(Level.WHOLE, 200)])
    assert "personal best" in race.result_title() and "It was 200.0 s" in race.result()[0]
    race = driven(right, [game(Level.WHOLE, 130)], bot_skill=0)
    assert race.result_title() == "A first!" and "first win" in race.result()[0] and "Place 1 of 3" in race.result()


def test_a_race_ends_with_its_figures_then_something_good_and_only_then_advice():
    race = driven(late_headlights, [game(Level.WHOLE, 140)], goal_s=150)
    time, no_control, goal, best, good, advice = race.result()
    assert race.result_title() is None and goal.key == "done.goal-missed"
    assert "time: 159." in time and "best: 140.0 s" in best
    assert float(re.search(r"no control: ([\d.]+) s", no_control)[1]) > 240
    assert good.key.startswith(("well.", "done.went-well")) and advice.key in ADVICE and "HEADLIGHT" in advice


def test_the_same_race_is_worded_differently_from_game_to_game():
    results = [driven(late_headlights, [game(Level.WHOLE, 140)] * count).result() for count in (1, 2, 3)]
    assert len({lines[-2].key for lines in results}) == len({lines[-1].key for lines in results}) == 3


def test_an_unfinished_race_gives_the_distance_and_no_time():
    keys = [line.key for line in driven(lambda _: None, bot_skill=0).result()]
    assert keys == ["done.unfinished", "done.covered", "well.kept-going"]


def test_commands_at_random_earn_no_praise_even_for_a_best_time_and_no_blame():
    draw = random.Random(0)
    earlier = [game(Level.WHOLE, 239)]
    races = [driven(lambda _: draw.choice([*GAME.actions, None, None]), earlier * seed, seed) for seed in range(1, 7)]
    keys = {line.key for race in races for line in race.result()}
    assert "done.time" in keys and not any(race.result_title() for race in races)
    assert not keys & {"best.time", "done.went-well", "well.quick", "well.ahead", "well.faster", *ADVICE}


def test_a_time_shares_its_page_with_the_time_by_chance():
    figures = Text("done.time", seconds=180), Text("done.no-control", seconds=240)
    for count in range(9):
        lines = (*["A first"] * count, *figures, "Advice")
        pages = [page.scene.lines for page in message_pages("Break", lines, 1)]
        assert sum(pages, ()) == lines and max(map(len, pages)) <= 4
        assert any(set(figures) <= set(page) for page in pages)
