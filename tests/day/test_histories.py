"""These tests follow pilots over days, and check their levels, their goals and every sentence of their farewells."""

import re
from pathlib import Path

import pytest
from farewells import checked_days
from shell import cybci, metrics, on_day

from benchmarks.levels import NO_SKILL, SLOW_LEARNERS, lead_through_days, simulated_pilot

CLAIMS_OF_SKILL = (
    r"Well done|That is more than luck|above luck|went well|best on|first win|faster than|full speed|moved up|goal of"
)


def is_success(game):
    return bool(game.time_s) and game.time_s <= game.header.get("goal_s", game.time_s)


def ten_days(traits, number):
    said = list(lead_through_days(simulated_pilot(traits, number), Path("pilot")))
    days = checked_days("pilot", said)
    games = [game for day in days for game in day.games]
    outcomes = "".join("+" if is_success(game) else "-" for game in games)
    assert "---" not in outcomes
    assert all(day.games and day.said.count("Today's goal: ") == 1 for day in days)
    return days, games


@pytest.mark.evaluation
@pytest.mark.timeout(1500)
@pytest.mark.parametrize(("number", "traits"), list(enumerate(SLOW_LEARNERS, 1)))
def test_a_slow_learner_mostly_succeeds_and_reaches_the_whole_track_with_skill(number, traits):
    days, games = ten_days(traits, number)
    assert 0.6 <= sum(map(is_success, games)) / len(games) <= 0.9
    for day in days:
        if int(dict(day.sentences).get("done.right", {"share": 0})["share"]) >= 80:
            assert any(game.level >= 3 for each in (*day.before, day) for game in each.games)
    cybci("replay", days[-1].folder, "--verify")


@pytest.mark.evaluation
@pytest.mark.timeout(1500)
def test_a_pilot_with_no_skill_plays_each_day_and_is_never_told_of_skill():
    days, games = ten_days(NO_SKILL, 0)
    assert {game.level for game in games} == {0}
    assert not any(re.search(CLAIMS_OF_SKILL, day.said) for day in days)
    assert ["outlook.screening" in day.keys for day in days[:5]] == [False, False, False, True, False]
    cybci("use", "--dir", "pilot", status=1)


def test_a_first_day_climbs_the_levels_and_its_farewell_recalls_its_firsts(first_day):
    (day,) = checked_days(first_day, [(first_day.parent / "said.txt").read_text()])
    assert [game.level for game in day.games] == [1, 2, 3]
    assert day.keys[0] == "first.skill" and day.keys.count("first.finish") == 3
    rows = [row for row in metrics(day.folder) if row["kind"] == "race"]
    assert [(row["level"], row["succeeded"], bool(row["race_time_s"])) for row in rows] == [
        ("turns", True, False),
        ("headlights", True, False),
        ("whole", True, True),
    ]


def test_a_best_is_marked_a_bad_day_has_games_and_a_worn_out_pilot_is_let_go(first_day, pilot):
    def day(number, traits="", minutes=14):
        return cybci("session", pilot, *on_day(number, traits), "--minutes", minutes, "--no-report").err

    said = [(first_day.parent / "said.txt").read_text(), day(2, "skill=1"), day(3, "skill=0")]
    _, good, bad = checked_days(pilot, said)
    assert "Your best on the whole track" in good.said.partition("For the simulated")[0]
    assert {"best.time", "day.goal-met"} <= set(good.keys)
    assert {game.level for game in bad.games} == {0} and "day.harder" in bad.keys
    assert not re.search(CLAIMS_OF_SKILL, bad.said)
    cybci("note", "--dir", pilot, "--tiredness", 5, "--date", "2026-03-04T09:50")
    assert "You are worn out" in day(4) and not list(pilot.glob("2026-03-04/*.bdf"))
    assert "only 9 minutes" in day(4)


def test_after_two_unfinished_games_the_next_cannot_be_failed(pilot):
    messages = cybci("session", pilot, *on_day(2), "--limit", 10, "--no-report").err
    rows = [row for row in metrics(pilot / "2026-03-02") if row["kind"] == "race"]
    assert [row["succeeded"] for row in rows] == [False, False, True] * 2
    assert [row["level"] for row in rows[2::3]] == ["short"] * 2 and "Games finished: 2 of 6" in messages
